"""Displace a run of linked particles, grown from one picked at random."""

from __future__ import annotations

import math

from swlhpc.montecarlo.moves import Sampler, local
from swlhpc.montecarlo.pairs import Pairs
from swlhpc.montecarlo.ring import Register, Ring
from swlhpc.montecarlo.system import System
from swlhpc.montecarlo.vector.lanes import INTEGER, REAL, SHORT, Value
from swlhpc.montecarlo.vector.memory import Cell

OWN_BITS, SHARED_BITS = 16, 46  # of the uniform number that decides an end's links
# Links tried before the lanes are asked whether to go on, a branch that the processor cannot predict.
# Of one to six, four and five were about the fastest on AVX2.
LINKS_AT_ONCE = 5


def link_depth(system: System) -> float:
    """Bound neighbours link with probability 1 - exp(-this): the deepest u within the bond, over T."""
    u = system.potential
    if u.lines is None:
        return -float(u(u.samples[u.samples < u.bond]).min(initial=0)) / system.temperature
    pieces = [i for i, edge in enumerate(u.edges[:-1]) if edge < u.bond]
    ends = [float(u.on_piece(i, r)) for i in pieces for r in (u.edges[i], min(u.edges[i + 1], u.bond))]
    return -min([0.0, *ends]) / system.temperature


def settings(system: System) -> list[float]:
    depth = link_depth(system)
    return [*local.settings(system), depth, -math.expm1(-depth)]


def cluster_metropolis(ring: Ring) -> None:
    _displace(ring, local.metropolis_step(ring))


def cluster_heat_bath(ring: Ring) -> None:
    _displace(ring, local.heat_bath_step(ring))


class _End:
    """One end of a growing cluster. All lanes walk the same gaps, and each stops at its own."""

    def __init__(self, ring: Ring, site: Value, direction: int) -> None:
        self.ring, self.direction, self.first = ring, direction, site
        none = ring.code.narrow(ring.code.spread(ring.code.constant(0, SHORT)))
        self.walk, self.growing, self.links = Cell(site), Cell(~none), Cell(none)

    def draw(self, own_bits: Value, shared_bits: Value) -> None:
        """n links in a row hold if one uniform number is under the n-th power of a link's probability."""
        self.high = self.ring.code.narrow(own_bits) & (2**OWN_BITS - 1)
        self.low = shared_bits.top_bits(SHARED_BITS)

    def grow(self, threshold: Value) -> Value:
        """Try the next link, against that probability as an integer. -1 where it holds, else 0."""
        ring, site = self.ring, self.walk.value
        bound = ring.code.narrow(ring.gap(site)) < ring.bond
        holds = bound & (self.high < ((threshold + self.low) >> SHARED_BITS).to(SHORT))
        self.growing.value = holds.choose(self.growing.value, 0)
        self.links.value -= self.growing.value
        self.walk.value = ring.next_to(site, self.direction)
        return self.growing.value

    def stop(self) -> None:
        """Find the gap at which each lane stopped."""
        ring = self.ring
        self.count = self.links.value.at_most(ring.particles.to(SHORT) - 1)  # a walk may pass its start
        self.site = ring.wrap(self.first.to(SHORT) + self.direction * self.count)
        self.gap = ring.gap(self.site)

    def beta_delta_u(self, pairs: Pairs, new: Value, size: Value, depth: Value) -> Value:
        """Of changing this end's gap, with the odds e^(-depth) of a bound gap's link being broken."""
        ring, sides = self.ring, []
        for direction, particles in (
            (-self.direction, size),
            (self.direction, ring.particles.to(SHORT) - size),
        ):
            spans = ring.spans(self.site, direction, direction, ring.neighbours - 1)
            # A pair that spans the other end too keeps its distance.
            sides.append([(particles > i).choose(pairs.length(r), math.inf) for i, r in enumerate(spans, 1)])
        after, before = (pairs.across(gap, *sides) + pairs.if_bound(gap, depth) for gap in (new, self.gap))
        return after - before


def _displace(ring: Ring, propose: local.Proposal) -> None:
    code, particles = ring.code, ring.particles.to(SHORT)
    depth, link, hold = ring.settings.number(1), ring.settings.number(2), ring.registers[Register.HOLD]
    terms = 4 * (ring.neighbours * (ring.neighbours + 1) // 2 + 1)  # pairs and a bond, for two gaps twice
    with ring.uneven_moves() as (clock, moves):
        draw = ring.draw()
        back, front = _End(ring, ring.next_to(draw.site, -1), -1), _End(ring, draw.site, 1)
        walked = Cell(code.constant(1, INTEGER))
        with ring.shortcut(ring.gap(back.first).at_most(ring.gap(front.first)) < ring.bond):
            own, shared = ring.short.bits(), ring.shared.bits()
            back.draw(own, shared)
            front.draw(own >> OWN_BITS, (shared << 32) | shared.top_bits(32))
            probability, going = Cell(link * 2.0 ** (OWN_BITS + SHARED_BITS)), Cell(code.number(True))
            with code.loop(lambda: going.value):
                for _ in range(LINKS_AT_ONCE if code.width > 1 else 1):
                    threshold = probability.value.to(INTEGER)
                    growing = (back.grow(threshold) | front.grow(threshold)) < 0
                    probability.value *= link
                    walked.value += 1
                going.value = growing.any() & (walked.value < ring.particles)
        ring.steps.value -= walked.value >> 3  # long clusters take time, and the call must return soon
        back.stop()
        front.stop()
        size, running = (back.count + front.count + 1).at_most(particles), clock.value < hold
        clock.value += running.choose(size.to(REAL), 0)
        moves.value += running.choose(1.0, 0)

        behind, ahead = back.gap, front.gap
        step = propose(draw.real, behind, ahead)
        new_behind, new_ahead = behind + step, ahead - step
        allowed = (new_behind.at_most(new_ahead) >= ring.core).choose(running.choose(step, 0), 0)
        taken = Cell(allowed)
        nearest = behind.at_most(ahead).at_most(new_behind.at_most(new_ahead))

        def beta_delta_u(pairs: Pairs) -> Value:
            return back.beta_delta_u(pairs, new_behind, size, depth) + front.beta_delta_u(
                pairs, new_ahead, size, depth
            )

        with code.when(((nearest < ring.range.at_least(ring.bond)).choose(allowed, 0) != 0).any()):
            taken.value = ring.metropolis(beta_delta_u, terms, draw.cell).choose(allowed, 0)
        with code.when(2 * walked.value > ring.particles, likely=False):  # a cluster of the whole ring stays
            taken.value = (size < particles).choose(taken.value, 0)
        ring.set_gaps(back.site, behind + taken.value)
        ring.set_gaps(front.site, ahead - taken.value)


SAMPLERS = (
    Sampler("cmmc", cluster_metropolis, settings, interval=16, nanoseconds=6, long_name="cluster-metropolis"),
    Sampler("chmc", cluster_heat_bath, settings, interval=16, nanoseconds=6, long_name="cluster-heat-bath"),
)
