"""One job for each result.

A file system's own locks may be missing, or hold within one node only. So the lock file also names its
owner, who touches it every few seconds: a job on the same node asks whether the owner lives, and one on
another node watches for the next touch.
"""

from __future__ import annotations

import contextlib
import fcntl
import json
import os
import socket
import threading
import time
from pathlib import Path

import psutil

from swlhpc.results.model import ResultError

HEARTBEAT = 2.0  # seconds between touches
SILENCE = 20.0  # without a touch, after which an owner on another node counts as dead
PATIENCE = 3.0  # for the ranks of a job that has just been killed to go
_CLOCK_SKEW = 300.0  # that we allow between this node and the file server


def birth(pid: int) -> float:
    """When a process started, counted from the boot, since the wall clock may be reset under a long job."""
    boot = psutil.boot_time()
    return psutil.Process(pid).create_time() - boot


def alive(pid: int, born: float) -> bool:
    """Whether a process of this node still runs. Its time of birth tells it from a later one of that pid."""
    try:
        return abs(birth(pid) - born) < 2 and psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
    except psutil.AccessDenied:
        return True


class Lock:
    def __init__(self, result: Path) -> None:
        self.path = result.with_name(result.name + ".lock")
        self._result = result
        self._name = json.dumps([socket.gethostname(), os.getpid(), birth(os.getpid())]).encode()
        self._descriptor: int | None = None
        self._released = threading.Event()

    def acquire(self) -> None:
        """Take the lock, from a dead owner if need be. Raises `ResultError` if its owner lives."""
        deadline = time.monotonic() + PATIENCE
        while not self._try():
            if time.monotonic() > deadline:
                owner = self._owner()
                who = f" (process {owner[1]} on {owner[0]})" if owner else ""
                raise ResultError(
                    f"{self._result}: another job{who} is writing this result; "
                    "wait for it, or choose another output with -o"
                )
            time.sleep(0.1)
        threading.Thread(target=self._beat, name="heartbeat", daemon=True).start()

    def verify(self) -> None:
        """Call before writing: a job that was frozen for long may have been taken for dead."""
        if self._read() != self._name:
            raise ResultError(
                f"{self._result}: its lock was removed or taken by another job, so this one ends"
            )

    def release(self) -> None:
        self._released.set()
        if self._descriptor is not None:
            with contextlib.suppress(OSError):
                if self._read() in (self._name, b""):
                    self.path.unlink()
                os.close(self._descriptor)
            self._descriptor = None

    def _try(self) -> bool:
        descriptor = os.open(self.path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            free = True
        except BlockingIOError:
            free = False
        except OSError:  # this file system has no locks
            free = True
        if not free or self._owner_lives():
            os.close(descriptor)
            return False
        self._descriptor = descriptor
        os.ftruncate(descriptor, 0)
        os.write(descriptor, self._name)
        os.fsync(descriptor)
        time.sleep(0.05)  # of two jobs that got here together, the later to write wins
        if self._read() == self._name:
            return True
        os.close(descriptor)
        self._descriptor = None
        return False

    def _read(self) -> bytes | None:
        try:
            return self.path.read_bytes()
        except FileNotFoundError:
            return None

    def _owner(self) -> tuple[str, int, float] | None:
        try:
            host, pid, born = json.loads(self._read() or b"")
            return str(host), abs(int(pid)), float(born)
        except (ValueError, TypeError):
            return None

    def _owner_lives(self) -> bool:
        if (owner := self._owner()) is None:
            return False
        if owner[0] == socket.gethostname():
            return alive(*owner[1:])
        try:
            touched = self._touched()
            deadline = time.monotonic() + (SILENCE if time.time() - touched < _CLOCK_SKEW else 0)
            while time.monotonic() < deadline:
                time.sleep(HEARTBEAT / 4)
                if self._touched() != touched:
                    return True
        except FileNotFoundError:  # released meanwhile
            pass
        return False

    def _touched(self) -> float:
        with open(self.path, "rb") as stream:  # opening makes NFS ask the server afresh
            return os.fstat(stream.fileno()).st_mtime

    def _beat(self) -> None:
        while not self._released.wait(HEARTBEAT):
            with contextlib.suppress(OSError):
                os.utime(self.path)
