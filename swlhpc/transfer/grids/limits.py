"""What a grid will take, and whether it can be had. Nothing here allocates or compiles."""

from __future__ import annotations

import functools
import math

import psutil

from swlhpc.potential import Potential
from swlhpc.transfer.grids.grid import SCHEMES, Grid

MAX_CELLS = 1_000_000
MAX_NEIGHBOURS = 100
BASIS = 16  # Krylov vectors
BYTES_A_STATE = 8 * (BASIS + 20)  # the basis, weights, indices and work vectors; measured
SECONDS_A_STATE = 3e-6  # three eigenvalue problems of some 40 products each; measured


def check(potential: Potential, scheme: str, m: int, *, reach: float = 1.0) -> None:
    """Raise ValueError, with the cause and the remedy, unless this machine can hold the grid."""
    grid = Grid(potential, scheme, m, reach)
    check_shape(grid)
    check_memory(grid, psutil.virtual_memory().total, "this machine has", "lower m")


def cost(potential: Potential, scheme: str, m: int, *, reach: float = 1.0) -> tuple[float, float]:
    """Core seconds and bytes for one pressure."""
    grid = Grid(potential, scheme, m, reach)
    return 0.005 + SECONDS_A_STATE * (count_states(grid) + m), memory(grid)


def check_shape(grid: Grid) -> None:
    if grid.scheme not in SCHEMES:
        raise ValueError(f"{grid.scheme!r} is not a grid scheme; choose from {', '.join(SCHEMES)}")
    if not 1 <= grid.m <= MAX_CELLS:
        raise ValueError(f"m must be from 1 to {MAX_CELLS}, not {grid.m}")
    if grid.tail > MAX_NEIGHBOURS + 1:
        raise ValueError(
            f"grids reach to r = {MAX_NEIGHBOURS + 1} at most, not {grid.tail:g}; shorten the range"
        )
    _ = grid.parts  # the two-part scheme refuses here


def check_memory(grid: Grid, available: float, owner: str, remedy: str) -> None:
    if (needed := memory(grid)) > available:
        raise ValueError(
            f"{describe(grid)} and needs about {needed / 1e9:.3g} GB, but {owner} {available / 1e9:.3g} GB; {remedy}"
        )


def check_indices(grid: Grid, bits: int) -> None:
    # A rank's columns overlap its neighbours', by a row for each depth at most.
    if count_states(grid) + grid.m * grid.potential.neighbours >= 2 ** (bits - 1):
        remedy = ", or build PETSc with --with-64-bit-indices" if bits < 64 else ""
        raise ValueError(
            f"{describe(grid)} ({memory(grid) / 1e9:.3g} GB), but this PETSc's {bits}-bit indices "
            f"count to {2 ** (bits - 1) - 1:.3g}; lower m{remedy}"
        )


def describe(grid: Grid) -> str:
    return f"m = {grid.m} with {grid.potential.neighbours} neighbours has {count_states(grid):.3g} states"


def memory(grid: Grid) -> float:
    """Bytes, summed over the ranks."""
    return BYTES_A_STATE * count_states(grid) + 8 * grid.m * (30 + 8 * len(grid.potential.edges))


@functools.lru_cache(maxsize=1024)
def count_states(grid: Grid) -> float:
    """About how many states differ: for each number of gaps, the volume in cells that the next can span."""
    (_, narrow, fine), (divide, wide, _) = grid.parts[0], grid.parts[-1]
    total = 1.0
    for gaps in range(1, grid.potential.neighbours if fine else 0):
        room = grid.potential.range - grid.shortest - gaps
        # Cells are fine everywhere, less the difference beyond the divide: include and exclude.
        volume = 0.0
        for coarse in range(gaps + 1):
            if (left := room - coarse * (divide - 1)) > 0:
                size = math.exp(min(gaps * math.log(left / narrow) - math.lgamma(gaps + 1), 600))
                volume += math.comb(gaps, coarse) * (narrow / wide - 1) ** coarse * size
        total += abs(volume)
    return total
