"""The figure of the virial study."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from swlhpc.plots.pages import pages
from swlhpc.plots.rows import Rows
from swlhpc.plots.sheet import Sheet
from swlhpc.plots.sweeps import SHAPE_KEYS, sweep_sheets, swept


def figures(rows: Rows, others: Sequence[Rows]) -> Iterator[Sheet]:
    x = swept(rows, ("temperature", *SHAPE_KEYS))
    for sheet in sweep_sheets("coefficients", pages([rows], [x]), x, ("b2", "b3")):
        for panel in sheet.panels:
            panel.rule(y=0)
        yield sheet
