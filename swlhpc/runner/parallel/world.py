"""The ranks of the job. MPI's own waits spin on a core, so every wait here polls and sleeps."""

from __future__ import annotations

import contextlib
import os
import re
import socket
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, NoReturn, TypeVar

from swlhpc import memory
from swlhpc.results.lock import alive, birth
from swlhpc.runner import outcome
from swlhpc.runner.outcome import JobError, describe, say
from swlhpc.runner.parallel import launcher

T = TypeVar("T")

_ANSWER = 5.0  # seconds for every rank's watching thread to answer rank 0's alarm
_DRAIN = 0.2  # seconds for what has been sent to arrive


def wait_for(poll: Callable[[], T | None], longest_pause: float = 0.02) -> T:
    """Poll until there is something, with pauses that grow, so that a short wait stays short."""
    pause = 5e-5
    while not (found := poll()):
        time.sleep(pause)
        pause = min(1.3 * pause, longest_pause)
    return found


def _unlink_shared_memory() -> None:
    """MPICH 5 names its segment after the job, and removes it only at a clean end.

    A requeued SLURM job has the same name, and would fail on what an abort or a kill had left there.
    """
    with contextlib.suppress(OSError):
        for path in set(re.findall(rb"/dev/shm/mpich_shm_\w+$", Path("/proc/self/maps").read_bytes(), re.M)):
            os.unlink(path)


class Member(NamedTuple):
    host: str
    pid: int
    born: float
    memory: int  # bytes that the job may use on the host


class World:
    def __init__(self) -> None:
        try:
            import mpi4py

            mpi4py.rc(initialize=False, finalize=True)
            from mpi4py import MPI
            from mpi4py.util import pkl5
        except (ImportError, RuntimeError) as error:
            remedy = "load your site's MPI module, or pip install mpich"
            raise JobError(f"cannot load MPI ({describe(error)[:120]}); {remedy}", outcome.FAILED) from error
        name, version = MPI.get_vendor()
        self.library = f"{name} {'.'.join(map(str, version))}"
        build = MPI.Get_library_version()
        started = launcher.prepare(build)
        if started and launcher.cannot_join(started, build):
            raise JobError(launcher.mismatch(started, self.library))
        if not MPI.Is_initialized():
            MPI.Init_thread(getattr(MPI, f"THREAD_{mpi4py.rc.thread_level.upper()}"))
        self.comm = MPI.COMM_WORLD
        self.rank, self.size = self.comm.rank, self.comm.size
        if started and started.size > 1 and self.size == 1:
            raise JobError(launcher.mismatch(started, self.library))
        self.threaded = self.size == 1 or MPI.Query_thread() == MPI.THREAD_MULTIPLE
        self._own = pkl5.Intracomm(self.comm.Dup())  # pkl5 carries messages past 2 GB
        self.members: list[Member] = self._own.allgather(
            Member(socket.gethostname(), os.getpid(), birth(os.getpid()), memory.allowance().size)
        )
        _unlink_shared_memory()  # every rank has mapped it by now
        self._parting = threading.Event()
        # SLURM answers an abort through PMI by killing the step, so srun would report 137 for any status.
        by_srun = all(self._own.allgather(bool(started and started.launcher == launcher.SRUN_PMI)))
        self._alarm = self.comm.Dup() if by_srun and self.threaded else None
        self._watcher = threading.Thread(target=self._watch, name="watch", daemon=True)
        if started:
            self._watcher.start()

    def node_of(self, rank: int) -> list[int]:
        """The ranks on the same host as this one, in order."""
        return [other for other, member in enumerate(self.members) if member.host == self.members[rank].host]

    def barrier(self) -> None:
        wait_for(self._own.Ibarrier().Test)

    def share(self, value: Any) -> Any:
        """Rank 0's value."""
        self.barrier()
        return self._own.bcast(value)

    def gather(self, value: T) -> list[T]:
        """Every rank's value, on every rank."""
        self.barrier()
        return self._own.allgather(value)

    def post(self, message: Any, rank: int) -> Any:
        """Start a send. Its request must be tested until it completes."""
        return self._own.isend(message, rank)

    def send(self, message: Any, rank: int) -> None:
        request = self.post(message, rank)
        wait_for(lambda: request.test()[0], longest_pause=0.002)

    def fetch(self) -> Any:
        """The next message from any rank, or None."""
        # A probe that finds nothing drives MPI's progress, so a second one may succeed.
        found = self._own.improbe() or self._own.improbe()
        return found.recv() if found else None

    def leave(self) -> None:
        """Wait for all ranks, after which one that exits has not died."""
        self.barrier()
        self._parting.set()
        if self._watcher.is_alive():
            self._watcher.join()  # it must make no call while MPI is being finalised
        self.barrier()

    def quit(self, status: int) -> NoReturn:
        """End all ranks, whatever they compute, so that the launcher reports `status`. For rank 0."""
        if self._alarm is not None:
            self._alarms = [self._alarm.isend(None, rank) for rank in range(1, self.size)]
            self._exit_together(status)
        self.abort(status)

    def abort(self, status: int) -> NoReturn:
        """End all ranks now, from any thread."""
        outcome.record(status)
        if self.size > 1:
            time.sleep(_DRAIN)  # launchers drop the output that is still on its way
            self.comm.Abort(status)
        os._exit(status)

    def _exit_together(self, status: int) -> None:
        """Returns only if some rank does not answer, as when a library holds its interpreter."""
        assert self._alarm is not None
        everyone, deadline = self._alarm.Ibarrier(), time.monotonic() + _ANSWER
        while time.monotonic() < deadline:
            if everyone.Test():
                time.sleep(_DRAIN)  # for the others to finish the barrier
                os._exit(status)
            time.sleep(0.01)

    def _watch(self) -> None:
        """End the job if the launcher or the next rank of this node dies: srun alone would let it hang."""
        parent = os.getppid()
        here = self.node_of(self.rank)
        rank = here[(here.index(self.rank) + 1) % len(here)]
        peer = self.members[rank]
        visible = alive(peer.pid, peer.born)  # not from a container of its own
        while not self._parting.wait(0.5):
            if os.getppid() != parent:
                os._exit(outcome.FAILED)
            if self._alarm is not None and (self._alarm.Iprobe() or self._alarm.Iprobe()):
                self._exit_together(outcome.DONE)
            if visible and not alive(peer.pid, peer.born) and not self._parting.wait(1):
                say(f"rank {rank} died; the same command resumes from the last checkpoint")
                self.abort(outcome.FAILED)
