"""The course of a job on each rank, from the input to the last save."""

from __future__ import annotations

import dataclasses
import functools
import gc
import time
from pathlib import Path
from typing import Protocol

from threadpoolctl import threadpool_limits

from swlhpc import config
from swlhpc.config import Settings
from swlhpc.results import Result
from swlhpc.runner import outcome
from swlhpc.runner.outcome import JobError, describe, say
from swlhpc.runner.parallel import kernels
from swlhpc.runner.parallel.coordinator import Coordinator
from swlhpc.runner.parallel.nodes import Nodes
from swlhpc.runner.parallel.worker import RemoteLink, Worker
from swlhpc.runner.parallel.world import World
from swlhpc.runner.schedule import Schedule
from swlhpc.runner.signals import Signals
from swlhpc.runner.store import Store
from swlhpc.source import Source
from swlhpc.studies.contract import Study
from swlhpc.words import counted

Plan = tuple[Settings, dict[str, list[int]]]  # with the rows still to run, by section


class Presenter(Protocol):
    def __call__(self, result: Result | None, settings: Settings) -> bool:
        """Show a job that has run to its end, or had done so before (None). False if that failed."""


def lead(
    world: World,
    signals: Signals,
    source: Source,
    output: Path | None,
    overwrite: bool,
    present: Presenter,
) -> int:
    """Rank 0's part."""
    store = None
    try:
        try:
            settings = config.load(source)
            settings = dataclasses.replace(settings, output=output or settings.output)
            _check_memory(world, settings)
            store = Store(settings, {"mpi_version": world.library})
            schedule = Schedule(store, world.size) if store.open(overwrite) else None
        except (config.InputError, JobError) as error:
            say(str(error))
            world.share(None)
            return getattr(error, "status", outcome.REFUSED)
        if schedule is None:
            say(f"{settings.output} is already complete; nothing to do")
            world.share(None)
        status = _coordinate(world, signals, schedule) if schedule else outcome.DONE
    finally:
        if store is not None:
            store.close()
    if status != outcome.STOPPED and not present(store.result() if schedule else None, settings):
        return outcome.FAILED
    return status


def follow(world: World, signals: Signals) -> None:
    """Every other rank's part."""
    if plan := world.share(None):
        _set_up(world, signals, plan)
        Worker(world, plan[0], RemoteLink(world), signals).work()


def _coordinate(world: World, signals: Signals, schedule: Schedule) -> int:
    store, start = schedule.store, time.monotonic()
    settings, rows = store.settings, counted(schedule.rows, "row")
    work = f"resuming with {schedule.rows_left} of {rows} left" if store.resumed else rows
    say(f"{work}, on {counted(world.size, 'rank')}, into {settings.output}")
    left: dict[str, list[int]] = {}
    for name, row in schedule.rows_to_run():
        left.setdefault(name, []).append(row)
    _set_up(world, signals, world.share((settings, left)))
    coordinator = Coordinator(world, schedule, signals)
    coordinator.start()
    Worker(world, settings, coordinator, signals).work()
    coordinator.join()
    if schedule.rows_left:
        say(coordinator.stop_message())
        return outcome.STOPPED
    if store.trouble:
        say(store.trouble)
    if schedule.failures:
        say(
            f"{len(schedule.failures)} of {rows} failed; the status column of {settings.output} says why; "
            "the same command tries them again"
        )
    if store.trouble or schedule.failures:
        return outcome.FAILED
    say(f"done in {time.monotonic() - start:.1f} s: {settings.output}")
    return outcome.DONE


def _check_memory(world: World, settings: Settings) -> None:
    """The reader has checked the rows that run on one rank."""
    shared = ((s, point) for s in settings.sections for point in s.points if s.study.collective(point))
    needed, section = max(((s.study.cost(point).memory, s.name) for s, point in shared), default=(0, ""))
    nodes = Nodes(world.members)
    if needed > (room := nodes.divided_room()):
        raise JobError(
            f"a row of [{section}] needs about {needed / 1e9:.3g} GB of memory, but this job has "
            f"{room / 1e9:.3g} GB on {counted(len(nodes), 'node')}; lower m, or ask for more memory or nodes"
        )


def _set_up(world: World, signals: Signals, plan: Plan) -> None:
    settings, left = plan
    loaders: dict[str, list[kernels.Loader]] = {}
    for section in settings.sections:
        study, rows = section.study, left.get(section.name)
        prepares, warms = (getattr(type(study), n) is not getattr(Study, n) for n in ("prepare", "warm"))
        if rows and (prepares or warms):
            points = section.points if len(rows) == len(section.points) else [section.points[r] for r in rows]
            try:
                study.prepare(points)
            except Exception as error:
                raise JobError(f"[{section.name}] cannot start: {describe(error)}", outcome.FAILED) from error
            signals.claim()
            if warms:
                loaders.setdefault(study.kind, []).append(functools.partial(study.warm, points))
    kernels.warm(world, list(loaders.values()), signals)
    threadpool_limits(1)
    gc.freeze()  # the libraries' objects stay to the end, and each collection would visit them all again
