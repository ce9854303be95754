"""A checked input."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from swlhpc.studies.contract import Column, Point, Study


@dataclass(frozen=True)
class Section:
    """One study section: a table of the result, with a row for each point."""

    name: str
    study: Study
    points: Sequence[Point]
    inputs: tuple[Column, ...]
    line: int = 0  # of its header in the input

    def input_values(self, point: Point) -> dict[str, Any]:
        """The point's value in each input column; NaN or empty where its model has no such key."""
        known = {**point.options, **point.model, "bond": point.potential.bond}
        known.update(temperature=point.temperature, density=point.density, pressure=point.pressure)
        known["points"] = ", ".join(f"{r!r}:{u!r}" for r, u in known.get("points", ()))
        return {column.name: known.get(column.name, math.nan) for column in self.inputs}


@dataclass(frozen=True)
class Settings:
    """Everything that an input asks for. Times are in seconds."""

    text: str
    path: Path
    output: Path
    seed: int
    walltime: float | None
    checkpoint: float
    figures: Path | None
    sections: tuple[Section, ...]
