"""Loading numba's kernels on many ranks, with few of them compiling."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from swlhpc.runner.outcome import Stop, say
from swlhpc.runner.parallel.world import World
from swlhpc.runner.signals import Signals

Loader = Callable[[], None]


def warm(world: World, loaders: Sequence[Sequence[Loader]], signals: Signals) -> None:
    """All ranks try the cache at once. While some miss, they compile in turns.

    `loaders` has a list for each study. First the ranks of one node take a study each; then one rank of
    each node takes all; then the rest do.
    """
    if not loaders:
        return
    ready = _load(loaders, may_compile=lambda: False)
    for turn in ("one node", "one a node", "all"):
        states = world.gather((ready, signals.received()))
        missing = [rank for rank, (loaded, _) in enumerate(states) if not loaded]
        if not missing or any(signal for _, signal in states):
            return
        if turn == "one node" and world.rank == 0:
            say("compiling the kernels; later runs load them from the cache")
        firsts = {world.members[rank].host: rank for rank in reversed(missing)}
        if turn == "one node":
            team = [rank for rank in world.node_of(missing[0]) if rank in missing]
            if world.rank in team:
                _load(loaders[team.index(world.rank) :: len(team)], lambda: not signals.received())
        elif world.rank in (missing if turn == "all" else firsts.values()):
            ready = _load(loaders, may_compile=lambda: not signals.received())
        world.barrier()
        ready = ready or _load(loaders, may_compile=lambda: False)


def _load(loaders: Sequence[Sequence[Loader]], may_compile: Callable[[], bool]) -> bool:
    try:
        with _guarded_compiler(may_compile):
            for loader in itertools.chain(*loaders):
                with contextlib.suppress(Exception):  # the rows that it affects will fail, and say why
                    loader()
    except Stop:
        return False
    return True


@contextlib.contextmanager
def _guarded_compiler(may_compile: Callable[[], bool]) -> Iterator[None]:
    from numba.core import event

    class Guard(event.Listener):
        def on_start(self, _: Any) -> None:
            if not may_compile():
                raise Stop

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:run_pass", Guard()):  # sent only when the cache has missed
        yield
