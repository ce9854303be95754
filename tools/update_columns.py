"""Rewrite the reference of columns in docs/results.md from the studies."""

from pathlib import Path

from swlhpc.job.reference import updated

page = Path(__file__).parent.parent / "docs" / "results.md"
page.write_text(updated(page.read_text(encoding="utf-8")), encoding="utf-8")
