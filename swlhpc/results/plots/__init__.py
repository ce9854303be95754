"""Figures from a result alone. A study's figures are one module and one line in `MODULES`.

Each module has `figures(rows: Rows, others: Sequence[Rows]) -> Iterator[Sheet]`, where `rows` is one section,
with at least one finished row, and `others` are the result's other sections, to overlay.
"""

from __future__ import annotations

import importlib
import itertools
import os
import re
from pathlib import Path

from swlhpc.results import Result
from swlhpc.results.plots.rows import sections

MODULES = {
    "transfer": "swlhpc.results.plots.transfer",
    "convergence": "swlhpc.results.plots.convergence",
    "matrix": "swlhpc.results.plots.matrix",
    "virial": "swlhpc.results.plots.virial",
    "crossover": "swlhpc.results.plots.crossover",
    "terminal": "swlhpc.results.plots.terminal",
    "montecarlo": "swlhpc.results.plots.montecarlo",
    "relaxation": "swlhpc.results.plots.relaxation",
    "profile": "swlhpc.results.plots.profile",
    "grandcanonical": "swlhpc.results.plots.profile",
}


def draw(result: Result, folder: str | os.PathLike[str]) -> list[Path]:
    """Save the figures that suit the result's studies as PNG and PDF, and return the files."""
    return draw_share(result, Path(folder), 0, 1)


def draw_share(result: Result, folder: Path, share: int, shares: int) -> list[Path]:
    """Save one in `shares` of those figures. All are made, to count them; saving takes most of the time."""
    from swlhpc.results.plots.sheet import house_style

    tables = {name: rows for name, rows in sections(result).items() if len(rows) and rows.kind in MODULES}
    files: list[Path] = []
    taken: set[str] = set()
    turns = itertools.cycle(range(shares))
    with house_style():
        for name, rows in tables.items():
            others = [other for other in tables.values() if other is not rows]
            for sheet in importlib.import_module(MODULES[rows.kind]).figures(rows, others):
                if sheet.is_blank:
                    continue
                stem = _stem(name, sheet.name, taken)
                if next(turns) == share:
                    files += sheet.save(folder / stem)
    return files


def _stem(section: str, figure: str, taken: set[str]) -> str:
    """A new file name, of letters, digits and hyphens whatever the section is called."""
    words = "-".join(re.findall("[a-z0-9]+", f"{section[:80]} {figure}".lower()))
    stem, count = words, 1
    while stem in taken:
        count += 1
        stem = f"{words}-{count}"
    taken.add(stem)
    return stem
