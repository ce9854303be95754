"""Work after a job, such as drawing, which rank 0 divides among a few ranks of its own node."""

from __future__ import annotations

import contextlib
import pickle
from collections.abc import Callable
from typing import TypeVar

from swlhpc.runner.parallel.world import World, wait_for

T = TypeVar("T")
Errand = Callable[[int, int], T]  # does one share, given its number and how many there are

_MOST_SHARES = 4  # each costs a copy of the errand's data, and a second or so of imports


def divide(world: World, errand: Errand[T]) -> list[T]:
    """What each share returns. Rank 0 repeats one that failed elsewhere, so that any error is raised here."""
    ranks = world.node_of(0)[:_MOST_SHARES]  # other nodes may not see the same folders
    message = pickle.dumps(errand) if len(ranks) > 1 else None  # if this fails, nobody is waiting for it yet
    world.share(ranks)
    for rank in ranks[1:]:
        world.send(message, rank)
    try:
        own = errand(0, len(ranks))
    finally:
        done: list[list[T]] = world.gather([])
    done[0] = [own]
    return [done[rank][0] if done[rank] else errand(share, len(ranks)) for share, rank in enumerate(ranks)]


def dismiss(world: World) -> None:
    """Rank 0 has no more errands."""
    world.share(None)


def serve(world: World) -> None:
    """Every other rank's part, until it is dismissed."""
    while ranks := world.share(None):
        done = []
        if world.rank in ranks:
            message = wait_for(world.fetch)
            with contextlib.suppress(Exception):
                done = [pickle.loads(message)(ranks.index(world.rank), len(ranks))]
        world.gather(done)
