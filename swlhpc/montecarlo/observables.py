"""The kernel that measures energy, bound fraction and pressure in every lane."""

from __future__ import annotations

import math
from dataclasses import dataclass

from swlhpc.montecarlo.ring import Ring, Row, total
from swlhpc.montecarlo.vector.functions import exp
from swlhpc.montecarlo.vector.lanes import Cell, Value

TIE = 1e-9  # breaks this close are one


def measure(ring: Ring) -> None:
    """Fill the registers. The virial takes `ring.steps` particles, evenly spread from `ring.first` on."""
    code = ring.code
    energy, bound, long_gaps, excess, virial = (Cell(code.spread(0)) for _ in range(5))
    with code.count(ring.particles) as site:
        spans = ring.spans(site, 0, 1, ring.neighbours)
        energy.value += total([ring.pair_energy(r, j) for j, r in enumerate(spans, 1)])
        bound.value += (spans[0] < ring.bond).choose(1, 0)
        long_gaps.value += (spans[0] >= ring.range).choose(1, 0)
        excess.value += (spans[0] - ring.range).at_least(0)
    spacing = ring.particles / ring.steps.value.at_least(1)
    with code.count(ring.steps.value) as index:
        virial.value += _virial(ring, ring.wrap(ring.first + index * spacing))
    ring.registers[Row.ENERGY] = energy.value / ring.size
    ring.registers[Row.BOUND] = bound.value / ring.size
    ring.registers[Row.VIRIAL] = 1 - 1 / ring.size + virial.value / (2 * ring.steps.value.converted())
    # M gaps share their excess X freely, which weighs X^(M - 1). With fewer than two, that says nothing.
    ring.registers[Row.GAP_RATE] = (long_gaps.value > 1).choose(
        (long_gaps.value - 1) / excess.value, math.nan
    )


@dataclass(frozen=True)
class _Partner:
    """A neighbour of a particle at x, where x is measured from the particle behind."""

    neighbour: int
    position: Value
    side: int  # 1 ahead, -1 behind

    @property
    def reduced(self) -> Value:
        """Its position with the cores taken out of the ring."""
        return self.position - (self.side * self.neighbour + 1)

    def distance(self, x: Value) -> Value:
        return self.position - x if self.side > 0 else x - self.position


def _virial(ring: Ring, site: Value) -> Value:
    """The sum of (r - j) f(r) / T over one particle's j-th neighbours, averaged over where it could be.

    Its weight w(x) is exponential between breaks, so the average is a finite sum, and the delta functions
    at jumps need no histogram. Each pair adds (x - 1 - its partner's reduced position) times its share of
    dw; by parts, the x - 1 terms of all pairs add up to -1.
    """
    code, k = ring.code, ring.neighbours
    here = ring.gap(site, -1)
    partners = [
        *(_Partner(j, here + span, 1) for j, span in enumerate(ring.spans(site, 0, 1, k), 1)),
        *(_Partner(j, -span, -1) for j, span in enumerate([here * 0, *ring.spans(site, -2, -1, k - 1)], 1)),
    ]
    # Where a kink meets a jump the jump comes first, since the step in w belongs to its pair.
    breaks = [
        (p.position - line.outer * p.side + (0 if line.signs.jump else TIE / 2), p.reduced)
        for p in partners
        for line in ring.lines_for(p.neighbour)
    ]
    wall, room = partners[0].position - 1, partners[0].reduced
    origin = _energy(ring, partners, here)[0]
    x, weight, source, mass, moment = (Cell(code.spread(first)) for first in (1, 0, 0, 0, 0))
    with code.loop(lambda: x.value < wall):
        start, end, next_source = x.value, wall, room
        for position, partner in breaks:
            sooner = (position > start + TIE) & (position < end)
            end, next_source = sooner.choose(position, end), sooner.choose(partner, next_source)
        width, live = end - start, start < wall
        middle, slope, lever = _energy(ring, partners, (start + end) * 0.5)
        fall = slope * width * 0.5
        first, last = exp(origin - middle + fall), exp(origin - middle - fall)
        part = (fall * fall < 1e-8).choose((first + last) * 0.5 * width, (first - last) / slope)
        mass.value += live.choose(part, 0)
        moment.value += live.choose(lever * part - source.value * (first - weight.value), 0)
        x.value, weight.value, source.value = end, live.choose(last, weight.value), next_source
    return (mass.value > 0).choose((moment.value + room * weight.value) / mass.value - 1, 0)


def _energy(ring: Ring, partners: list[_Partner], x: Value) -> tuple[Value, Value, Value]:
    """Over T: the particle's energy at x, its derivative, and each pair's derivative times its place."""
    energies, slopes, levers = [], [], []
    for partner in partners:
        r, slope = partner.distance(x), ring.code.spread(0)
        for line in reversed(ring.lines_for(partner.neighbour)):
            slope = (r < line.outer).choose(line.slope * -partner.side if line.signs.slope else 0, slope)
        energies.append(ring.pair_energy(r, partner.neighbour))
        slopes.append(slope)
        levers.append(slope * partner.reduced)
    return total(energies), total(slopes), total(levers)
