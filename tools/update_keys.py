"""Rewrite the key reference in docs/input.md from the code."""

from pathlib import Path

from swlhpc.config.reference import updated

if __name__ == "__main__":
    page = Path(__file__).parent.parent / "docs" / "input.md"
    page.write_text(updated(page.read_text(encoding="utf-8")), encoding="utf-8")
