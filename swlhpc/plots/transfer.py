"""Figures of the transfer study."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from swlhpc.plots.rows import Rows
from swlhpc.plots.sheet import Sheet
from swlhpc.plots.sweeps import ISOTHERM, SHAPE_KEYS, overlaid, sweep_sheets, swept


def figures(rows: Rows, others: Sequence[Rows]) -> Iterator[Sheet]:
    along = swept(rows, (*ISOTHERM, "temperature", *SHAPE_KEYS, "m"))
    found, x = overlaid(rows, others, along)
    yield from sweep_sheets("pressure", found, x, ("beta_pressure", "h"))
