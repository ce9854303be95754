"""The table of samplers. A new sampler is one file in `moves` and one line here."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from swlhpc.montecarlo.moves import cluster, event_chain, exchange, local
from swlhpc.montecarlo.ring import Ring
from swlhpc.montecarlo.system import System


@dataclass(frozen=True)
class Sampler:
    """A move, and how to measure it."""

    write: Callable[[Ring], None]  # writes the kernel
    settings: Callable[[System], list[float]]  # the numbers that the kernel reads from `Ring.settings`
    interval: int  # sweeps between samples
    nanoseconds: float  # of an attempt in a full block, roughly, for estimates of cost
    chains: bool = False  # whether the pressure comes from event chains
    gap_pressure: bool = False  # whether the long gaps may give it, where they beat the virial


SAMPLERS = {
    "mmc": Sampler(local.metropolis, local.settings, 16, 3),
    "hmc": Sampler(local.heat_bath, local.settings, 8, 3),
    "cmmc": Sampler(cluster.cluster_metropolis, cluster.settings, 16, 6),
    "chmc": Sampler(cluster.cluster_heat_bath, cluster.settings, 16, 6),
    "ecmc": Sampler(event_chain.event_chains, event_chain.settings, 16, 9, chains=True),
    "exchange": Sampler(exchange.exchange, exchange.settings, 2, 9, gap_pressure=True),
}
