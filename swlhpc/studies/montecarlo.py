"""Equilibrium averages on a ring by Monte Carlo, beside their exact values."""

from __future__ import annotations

import math
from collections.abc import Sequence
from operator import itemgetter

from swlhpc.exact.limits import PANEL_RANGE, check_range, check_temperature
from swlhpc.key import Key
from swlhpc.montecarlo.block import LANES, block_replicas, warm, width_for
from swlhpc.montecarlo.measurement import OBSERVABLES
from swlhpc.montecarlo.plan import BIN_WIDTH, WAVENUMBERS, Plan
from swlhpc.montecarlo.reference import COMPARED
from swlhpc.montecarlo.samplers import ALIASES, SAMPLERS
from swlhpc.montecarlo.shape import Shape, relative_cost
from swlhpc.montecarlo.simulation import system_at
from swlhpc.montecarlo.starts import STARTS
from swlhpc.montecarlo.system import MAX_PARTICLES, PARTICLES, System, check_size, likely_shape
from swlhpc.refusal import Refusal
from swlhpc.studies.contract import Column, Context, Cost, Point, Study, Values, with_error

MAX_REPLICAS = 10**5
MAX_ATTEMPTS = 2**53  # of one replica, whose clock is a double

STATES = tuple(("temperature", key) for key in ("density", "pressure", "chemical_potential"))
ALGORITHM = Key(
    "algorithm", "choice", "the sampler", Plan.algorithm, sweep=True, choices=tuple(SAMPLERS), aliases=ALIASES
)
RING_SIZE = Key(
    "particles", "count", "particles on the ring", PARTICLES, True, minimum=2, maximum=MAX_PARTICLES
)


def _measured(name: str, description: str, array: bool = False) -> tuple[Column, Column]:
    return Column(name, description, array=array), Column(f"{name}_error", "its standard error", array=array)


def _compared(name: str, description: str) -> tuple[Column, ...]:
    return (
        *_measured(name, description),
        Column(f"{name}_exact", f"{name} of the infinite chain at this density"),
        *with_error(f"{name}_ring", f"what {name} should be on this ring, from ring_source"),
        Column(f"{name}_deviation", f"{name} less {name}_ring, in standard errors; status tests this"),
        Column(f"{name}_shift", f"by how much this ring should differ from {name}_exact"),
    )


class MonteCarlo(Study):
    kind = "montecarlo"
    summary = "equilibrium averages on a ring by Monte Carlo, beside their exact values"
    states = STATES
    keys = (
        ALGORITHM,
        RING_SIZE,
        Key("replicas", "count", "independent runs", Plan.replicas, True, minimum=1, maximum=MAX_REPLICAS),
        Key("start", "choice", "the first configuration", Plan.start, sweep=True, choices=tuple(STARTS)),
        Key("equilibration", "count", "sweeps before measuring", Plan.equilibration, minimum=0, maximum=1e12),
        Key("sweeps", "count", "measured sweeps of each replica", Plan.sweeps, minimum=1, extends=True),
        Key("max_cluster", "count", "the largest n in K(n)", Plan.max_cluster, minimum=1, maximum=10**4),
        Key("structure", "flag", "measure S(k), and g(r) from every particle", Plan.structure),
        Key(
            "max_distance",
            "real",
            "how far g(r) and the gap distribution go",
            Plan.max_distance,
            minimum=1,
            maximum=1000,
            exclusive=True,
        ),
        Key("max_wavenumber", "real", "how far S(k) goes", Plan.max_wavenumber, minimum=0, exclusive=True),
    )
    columns = (
        Column("density", "particles over the length of the ring"),
        *(
            column
            for name, observable in OBSERVABLES.items()
            for column in (_compared if name in COMPARED else _measured)(name, observable.description)
        ),
        Column("gap_pressure_deviation", "gap_pressure less pressure_ring, in standard errors"),
        Column("ring_source", "quadrature, laplace, transfer, exchange (a second run), or none", "text"),
        *_measured(
            "cluster_distribution", "K(n), the fraction of particles in clusters of n, at n - 1", True
        ),
        Column("cluster_distribution_exact", "K(n) of the infinite chain", array=True),
        Column("gap", f"centres of the bins of gap_distribution, each {BIN_WIDTH} wide", array=True),
        *_measured("gap_distribution", "probability density of a gap, averaged over each bin", True),
        Column("distance", f"centres of the bins of pair_distribution, each {BIN_WIDTH} wide", array=True),
        *_measured("pair_distribution", "g(r), averaged over each bin", True),
        Column("wavenumber", "the k of structure_factor; each wave fits the ring", array=True),
        *_measured("structure_factor", "S(k), with structure = yes", True),
        *_measured("tau_energy", "integrated autocorrelation time of the energy, in sweeps; NaN if constant"),
        *_measured("tau_bound_fraction", "the same for the bound fraction"),
        Column("sweeps", "measured sweeps of each replica", "count"),
        Column("samples", "configurations measured, over all replicas", "count"),
        Column("independent_samples", "how many independent ones they are worth, by the longer tau"),
        Column("independent_per_second", "independent_samples for each CPU second of sampling", timing=True),
        Column(
            "attempts", "attempts of all replicas, equilibration included; a cluster of n counts n", "count"
        ),
        Column("seconds", "CPU seconds of those attempts and of measuring", timing=True),
    )
    headline = ("density", "energy", "energy_deviation", "bound_fraction", "pressure", "pressure_deviation")

    def check(self, point: Point) -> None:
        check_ring(point)

    def cost(self, point: Point) -> Cost:
        options, u = point.options, point.potential
        replicas, particles, sampler = (
            options["replicas"],
            options["particles"],
            SAMPLERS[options["algorithm"]],
        )
        width = width_for(replicas)
        lanes = 4 if width == 1 else LANES * self.parts(point)  # a lone replica is about four lanes' work
        nanoseconds = sampler.nanoseconds * relative_cost(shape_at(point))
        nanoseconds += options["structure"] * WAVENUMBERS / 2 / sampler.interval
        seconds = 1e-9 * nanoseconds * lanes * particles * (options["equilibration"] + options["sweeps"])
        tallies = options["max_cluster"] + 2 * options["max_distance"] / BIN_WIDTH + WAVENUMBERS
        memory = 8 * (particles * (3 * width + 8) + 3 * tallies * max(replicas, 64))
        return Cost(seconds + (0.02 if u.range <= PANEL_RANGE else 3), memory)

    def parts(self, point: Point) -> int:
        return math.ceil(point.options["replicas"] / LANES)

    def warm(self, points: Sequence[Point]) -> None:
        from swlhpc.montecarlo.run import warm_measuring

        for shape, replicas in {(shape_at(point), point.options["replicas"]) for point in points}:
            warm_measuring(shape, replicas)
        warm_samplers(points)

    def run(self, point: Point, part: int, context: Context) -> Values:
        from swlhpc.montecarlo.run import Run
        from swlhpc.montecarlo.summary import exact_values

        plan = _plan(point, system_of(point))
        run = Run(plan, block_replicas(plan.replicas, part), context.saved)
        while not run.done:
            run.work(0.1)
            if not run.done:
                context.report(run.fraction, run.snapshot)
        # The ring's values are found here, not in `combine`, where they would hold up the rank that gathers.
        sums = run.sums()
        exact = exact_values(plan, sums, lambda: context.report(0.99, run.snapshot)) if part == 0 else {}
        context.report(1.0, run.snapshot)  # kept, so that more sweeps can carry on from it
        return sums | exact | {"density": plan.system.density}

    def combine(self, point: Point, parts: Sequence[Values]) -> Values:
        from swlhpc.montecarlo.summary import summarise

        assert point.temperature is not None
        system = System(point.potential, point.temperature, parts[0]["density"], point.options["particles"])
        return summarise(_plan(point, system), parts, parts[0])


def system_of(point: Point) -> System:
    """The ring of a point that has the key `particles`."""
    assert point.temperature is not None
    return system_at(
        point.potential,
        point.temperature,
        point.density,
        point.pressure,
        point.options["particles"],
        point.chemical_potential,
    )


def check_ring(point: Point) -> None:
    """Refuse a point whose `particles`, `sweeps`, `start` or state no sampler can take."""
    assert point.temperature is not None
    options = point.options
    check_size(point.potential, options["particles"])
    if (options.get("equilibration", 0) + options["sweeps"]) * options["particles"] > MAX_ATTEMPTS:
        raise Refusal("sweeps", f"a replica makes at most {MAX_ATTEMPTS:.0e} attempts; use fewer sweeps")
    if point.density is not None:
        system_of(point)
    if point.density is None or options["start"] == "equilibrium":
        given = "chemical_potential" if point.pressure is None else "pressure"
        key, remedy = (given, "give a density") if point.density is None else ("start", "use uniform")
        try:
            check_range(point.potential)
            check_temperature(point.potential, point.temperature)
        except ValueError as failure:
            raise Refusal(key, f"this needs the exact solution, but {failure}; {remedy} instead") from None


def warm_samplers(points: Sequence[Point]) -> None:
    """Compile the moves, starts and exact solutions of points with the first four keys of this study."""
    from swlhpc.exact import bulk

    choices = itemgetter("algorithm", "start", "replicas")
    for shape, chosen in {(shape_at(point), choices(point.options)) for point in points}:
        warm(shape, *chosen)
    bulk.warm(point.potential for point in points)  # last, as another rank may be compiling these meanwhile


def shape_at(point: Point) -> Shape:
    assert point.temperature is not None
    return likely_shape(point.potential, point.options["particles"], point.temperature, point.density)


def _plan(point: Point, system: System) -> Plan:
    options = {key: value for key, value in point.options.items() if key != "particles"}
    return Plan(system, seed=point.seed, **options)
