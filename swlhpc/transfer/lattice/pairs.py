"""The density of pairs at a distance, by marching in that distance."""

from __future__ import annotations

import bisect
import math
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

from swlhpc.potential import Potential
from swlhpc.transfer.chain import Chain
from swlhpc.transfer.lattice.extrapolation import extrapolate, lattices
from swlhpc.transfer.lattice.interpolation import POINTS, interpolate
from swlhpc.transfer.lattice.operator import Lattice, quotient
from swlhpc.transfer.lattice.tree import Tree, sum_steps

MARCH_SECONDS = 0.4  # on any one lattice
MOST_CELLS = 1200
TOLERANCE = 1e-10
SURE_LEVELS = 6  # every distance gets this many lattices, whatever they cost


class Weights(NamedTuple):
    """Those of `LatticeOperator.weights` over the eigenvalue, with the two eigenvectors."""

    own: np.ndarray
    steps: np.ndarray
    tables: np.ndarray
    left: np.ndarray
    right: np.ndarray


def pair_density(
    potential: Potential, temperature: float, pressure: float, r: ArrayLike, first_neighbour: int = 1
) -> tuple[np.ndarray, np.ndarray]:
    """Density times g(r), from the neighbours `first_neighbour` and beyond, and its error at each r.

    On an edge of the potential this is the limit from outside.
    """
    r = np.asarray(r, dtype=float)
    if not np.isfinite(r).all():
        raise ValueError("the distances must be finite")
    beta, beta_p = 1 / temperature, pressure / temperature
    found = np.zeros((2, *r.shape))
    # Neighbours within range are followed one by one, since each has a Boltzmann factor to divide out.
    within = r < potential.range + 0.25
    for part, singles in (within, potential.neighbours), (~within, 0):
        part = part & (r >= first_neighbour)
        if part.any():
            singles = max(singles, first_neighbour - 1)
            found[:, part] = _refine(potential, beta, beta_p, r[part], first_neighbour, singles)
    return np.maximum(found[0], 0), found[1]


def _refine(
    potential: Potential, beta: float, beta_p: float, at: np.ndarray, first: int, singles: int
) -> tuple[np.ndarray, np.ndarray]:
    """Finer lattices march less far: only as far as is affordable, and as some error is still large."""

    def reach(lattice: Lattice) -> float:
        return MARCH_SECONDS / ((singles + 2) * lattice.cells * lattice.seconds)

    near = min(at.max(), 2 * potential.range)
    most = bisect.bisect(range(1, MOST_CELLS), -near, key=lambda n: -reach(Lattice(potential, n)))
    value, error, wanted = np.zeros(at.size), np.full(at.size, np.inf), np.arange(at.size)
    used: list[Lattice] = []
    history = np.empty((0, 2, wanted.size))
    for lattice in lattices(potential, beta, beta_p, math.inf, most):
        kept = at[wanted] <= (max(reach(lattice), near) if len(used) >= SURE_LEVELS else math.inf)
        kept &= at[wanted] <= at[wanted][error[wanted] >= TOLERANCE * value.max(initial=0)].max(initial=0)
        wanted = wanted[kept]
        if not wanted.size:
            break
        used.append(lattice)
        latest = _on_lattice(lattice, beta, beta_p, at[wanted], first, singles)
        history = np.concatenate((history[..., kept], [latest]))
        size = np.abs(history).sum(axis=1).max(axis=0)
        value[wanted], error[wanted] = extrapolate(used, history[:, 0], quotient(history[:, 1], size))
        error[wanted] += latest[1]
    return value, error


def _on_lattice(
    lattice: Lattice, beta: float, beta_p: float, at: np.ndarray, first: int, singles: int
) -> np.ndarray:
    """Two rows: the pair density, and the doubt that interpolation leaves."""
    potential, cells, operator = lattice.potential, lattice.cells, lattice.operator(beta, beta_p)
    chain = Chain(operator)
    own, steps, tables = operator.weights(0)
    weights = Weights(own / chain.eigenvalue, steps / chain.eigenvalue, tables, chain.left, chain.right)
    tree, count = operator.tree, math.ceil(at.max() * cells) + 2 * POINTS
    newest = np.append(-1, tree.gap[tree.mirror[1:]])
    runs = 1 + np.flatnonzero(np.diff(newest, append=-2))
    shares = _march(tree, weights, runs, cells, beta_p / cells, singles, count)
    total = np.zeros((2, at.size))
    for n in range(first, singles + 3):
        # A pair's own Boltzmann factor has jumps. What remains without it is continuous.
        nodes, factor = shares[n, n * cells + n // 2 :], 1.0
        if not nodes.size:
            continue
        if n <= min(singles, potential.neighbours):
            length = min(nodes.size, lattice.lengths[n - 1])
            nodes[:length] = quotient(nodes[:length], lattice.rules[n - 1].table(beta, length))
            factor = np.exp(-beta * potential(at))
        smooth = interpolate(potential, nodes, n + n / (2 * cells), cells, at, beta_p)
        total += np.where(at >= n, factor * smooth * cells, 0.0)
    return total


@njit(cache=True, nogil=True)
def _march(
    tree: Tree, weights: Weights, runs: np.ndarray, cells: int, decay: float, singles: int, count: int
) -> np.ndarray:
    """Row n holds the probability that n gaps span t cells, and half a cell more if n is odd.

    The last two rows sum over n, n + 2, n + 4, ... Each row comes from a function of the state, the weight of
    all futures that hold a particle at that distance. Its values wait in a delay line, as long as the state's
    newest gap, until the next row needs them. `runs` are the borders between states of different newest gaps.
    """
    size, linked, tail = tree.total.size, tree.limits[1], tree.limits[0]
    lags = cells + tree.gap[tree.mirror[runs[:-1]]]
    lines = np.zeros(runs.size, dtype=np.int64)
    lines[1:] = np.cumsum((lags + 1) * np.diff(runs))
    waiting = np.zeros((singles + 2, lines[-1]))
    roots = np.zeros((singles + 2, count + cells + tail + 1))  # backwards in t, with zeros for t < 0
    tails, shares = np.zeros(singles + 2), np.zeros((singles + 3, count))
    x, terms, rest, out = np.zeros((singles + 3, size)), np.zeros(size), np.zeros(size), np.zeros(size)
    arrived = np.zeros(size)
    for t in range(count):
        for n in range(singles + 2):
            if t < (n + 1) * cells:
                continue
            late = n % 2
            for run in range(lags.size):
                first, width = runs[run], runs[run + 1] - runs[run]
                line = lines[run] + (t + 1 - late) % (lags[run] + 1) * width
                _copy(waiting[n, line : line + width], arrived[first : first + width])
            for step in range(1, size):
                terms[step] = weights.steps[step] * arrived[np.uint32(tree.after[step])]
            past = roots[n, count - t + cells + late :]
            tails[n] = tails[n] * math.exp(-decay) - math.expm1(-decay) * past[tail]
            rest[0] = weights.own[tail] * tails[n] + _dot(weights.own[linked:tail], past[linked:tail])
            sum_steps(tree, weights.tables, 1.0, terms, rest, x[n + 1])
            shares[n + 1, t] = _dot(weights.left, x[n + 1])
        x[0] = weights.right if t == 0 else out
        if t >= cells:
            x[singles] += x[singles + 2]
        for n in range(singles + 2):
            roots[n, count - t] = x[n, 0]
            for run in range(lags.size):
                first, width = runs[run], runs[run + 1] - runs[run]
                line = lines[run] + t % (lags[run] + 1) * width
                _copy(x[n, first : first + width], waiting[n, line : line + width])
    return shares


@njit(cache=True, nogil=True, inline="always")
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for i in range(source.size):
        target[i] = source[i]


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def _dot(a: np.ndarray, b: np.ndarray) -> float:
    total = 0.0
    for i in range(a.size):
        total += a[i] * b[i]
    return total
