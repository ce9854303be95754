"""The manual's reference of result columns, made from the studies."""

from __future__ import annotations

from collections.abc import Iterator

from swlhpc.studies import STUDIES

MARK = "<!-- tools/update_columns.py writes everything below this line. -->"


def updated(page: str) -> str:
    """The page with a fresh reference after its `MARK`."""
    return "\n".join([page[: page.index(MARK)] + MARK, *_lines(), ""])


def _lines() -> Iterator[str]:
    for kind, study in STUDIES.items():
        yield from ("", f"### [{kind}]", "", "| Column | Holds | Description |", "| --- | --- | --- |")
        for column in study.columns:
            holds = column.kind + " array" * column.array + ", timing" * column.timing
            description = column.description.replace("|", "\\|")
            yield f"| `{column.name}` | {holds} | {description} |"
