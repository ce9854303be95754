"""Loading numba's kernels on many ranks, with one of them compiling and none reading while it writes."""

from __future__ import annotations

import contextlib
import os
import stat
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import swlhpc
from swlhpc.job.outcome import Stop, say
from swlhpc.job.signals import Signals
from swlhpc.parallel.world import World


def find_cache() -> None:
    """Call before numba is imported: it refuses to load a kernel if it has nowhere to write its cache."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    usual = (os.environ.get("NUMBA_CACHE_DIR"), Path(swlhpc.__file__).parent / "__pycache__", f"{home}/numba")
    if any(folder and _writable(Path(folder)) for folder in usual):
        return
    private = Path(tempfile.gettempdir(), f"swlhpc-cache-{os.getuid()}")
    private.mkdir(mode=0o700, exist_ok=True)
    found = private.lstat()
    ours = stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o022
    os.environ["NUMBA_CACHE_DIR"] = str(private) if ours else tempfile.mkdtemp(prefix="swlhpc-cache-")


def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def warm(world: World, loaders: Sequence[Callable[[], None]], signals: Signals) -> None:
    """All ranks try the cache at once. While some miss, one rank compiles; then one a node; then the rest."""
    if not loaders:
        return
    ready = _load(loaders, may_compile=lambda: False)
    for turn in ("one", "one a node", "all"):
        states = world.gather((ready, signals.received()))
        missing = [rank for rank, (loaded, _) in enumerate(states) if not loaded]
        if not missing or any(signal for _, signal in states):
            return
        if turn == "one" and world.rank == 0:
            say("compiling the kernels; later runs load them from the cache")
        firsts = {world.members[rank].host: rank for rank in reversed(missing)}
        if world.rank in {"one": missing[:1], "one a node": firsts.values(), "all": missing}[turn]:
            ready = _load(loaders, may_compile=lambda: not signals.received())
        world.barrier()
        ready = ready or _load(loaders, may_compile=lambda: False)


def _load(loaders: Sequence[Callable[[], None]], may_compile: Callable[[], bool]) -> bool:
    try:
        with _guarded_compiler(may_compile):
            for loader in loaders:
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
