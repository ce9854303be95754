"""The main thread of every rank, rank 0 included: run batches of tasks and report on them."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from swlhpc.config import Settings
from swlhpc.results import codec
from swlhpc.results.checkpoint import Place
from swlhpc.runner.outcome import Stop, describe
from swlhpc.runner.parallel.messages import Command, Order, Update
from swlhpc.runner.parallel.world import World, wait_for
from swlhpc.runner.schedule import batch_seconds
from swlhpc.runner.signals import Signals
from swlhpc.runner.tasks import Note, RunningContext, Task, execute
from swlhpc.studies.contract import Values

_POLL = 0.02  # seconds between looks for orders while at work
_NEWS = 1.0  # and between notes on a long task


class Link(Protocol):
    """A worker's line to the coordinator."""

    def send(self, update: Update) -> None: ...

    def poll(self) -> Order | None: ...


class RemoteLink:
    def __init__(self, world: World) -> None:
        self._world = world

    def send(self, update: Update) -> None:
        self._world.send(update, 0)

    def poll(self) -> Order | None:
        return self._world.fetch()


class Worker:
    def __init__(self, world: World, settings: Settings, link: Link, signals: Signals) -> None:
        self._world = world
        self._sections = {section.name: section for section in settings.sections}
        self._link = link
        self._batch_seconds = batch_seconds(world.size)
        self._signals = signals
        self._notes: list[Note] = []
        self._saving = self._stopping = self._signal_told = False
        self._polled = self._sent = 0.0
        self._mark = _Mark(("", 0, 0), resumed=False)

    def work(self) -> None:
        while (order := wait_for(self._poll)) is not Command.EXIT:
            if isinstance(order, list):
                self._run_batch(order)

    def _run_batch(self, tasks: list[Task]) -> None:
        self._saving = False
        self._sent = start = time.monotonic()
        unstarted: list[Place] = []
        for number, task in enumerate(tasks):
            # A batch that proves slower than estimated goes back, for other ranks to share.
            if number and (
                self._stopping or self._saving or time.monotonic() - start > 2 * self._batch_seconds
            ):
                unstarted = [rest.place for rest in tasks[number:]]
                break
            self._run(task)
            self._listen()
        self._signals.claim()
        self._send(unstarted=unstarted)

    def _run(self, task: Task) -> None:
        section = self._sections[task.place[0]]
        extends = any(key.extends for key in section.study.keys)
        comm = self._world.comm if task.collective else None
        if comm is not None:
            # PETSc waits with the GIL held, which would keep rank 0 from sending this task to the rest.
            self._world.barrier()
        context = RunningContext(
            None, comm, lambda done, snapshot: self._report(done, snapshot, extends, comm)
        )
        self._mark = mark = _Mark(task.place, resumed=task.saved is not None)
        try:
            values = execute(section, task, context)
            self._notes.append(mark.note(1.0, values=values))
        except Stop:
            pass
        except Exception as error:
            if not context.stopped:
                self._notes.append(mark.note(0.0, error=describe(error)))

    def _report(self, done: float, snapshot: Callable[[], Values] | None, extends: bool, comm: Any) -> None:
        self._listen()
        saving, stopping = self._saving, self._stopping
        if comm is not None:
            saving, stopping = _any_rank(comm, saving, stopping)
        ending = done >= 1
        keep = extends if ending else saving or stopping
        state = codec.encode(snapshot()) if keep and snapshot else None
        news = time.monotonic() - self._sent > max(_NEWS, self._batch_seconds)
        if keep or saving or self._mark.fraction is None or news:
            self._notes.append(self._mark.note(done, snapshot=state))
            if not ending:
                self._send(saved=keep)
        if stopping and not ending:
            raise Stop

    def _listen(self) -> None:
        if time.monotonic() - self._polled > _POLL:
            while self._poll():
                pass
            self._polled = time.monotonic()

    def _poll(self) -> Order | None:
        if not self._signal_told and self._signals.received():
            self._stopping = self._signal_told = True
            self._send()
        order = self._link.poll()
        self._saving |= order is Command.SAVE
        self._stopping |= order is Command.STOP
        return order

    def _send(self, saved: bool = False, unstarted: list[Place] | None = None) -> None:
        """Giving `unstarted` ends the batch."""
        notes, self._notes = self._notes, []
        free = unstarted is not None
        self._saving &= not saved
        self._link.send(
            Update(self._world.rank, notes, free, unstarted or [], saved, self._signals.received())
        )
        self._sent = time.monotonic()


class _Mark:
    """Where a task stood at its last note. A resumed one has no `fraction` until its first."""

    def __init__(self, place: Place, resumed: bool) -> None:
        self._place = place
        self.fraction = None if resumed else 0.0
        self._time = time.monotonic()

    def note(self, fraction: float, **news: Any) -> Note:
        fraction, now = min(max(0.0, fraction), 1.0), time.monotonic()
        pace = (0.0, 0.0) if self.fraction is None else (fraction - self.fraction, now - self._time)
        self.fraction, self._time = fraction, now
        return Note(self._place, fraction, *pace, **news)


def _any_rank(comm: Any, *flags: bool) -> list[bool]:
    votes = np.zeros(len(flags), dtype=np.intc)
    comm.Allreduce(np.array(flags, dtype=np.intc), votes)
    return [bool(count) for count in votes]
