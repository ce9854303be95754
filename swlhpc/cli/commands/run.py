"""`swlhpc INPUT`: the only command that starts MPI."""

from __future__ import annotations

import contextlib
import functools
import os
import time
from pathlib import Path
from typing import TYPE_CHECKING

from swlhpc.runner import outcome
from swlhpc.runner.outcome import JobError, describe, say
from swlhpc.runner.signals import Signals
from swlhpc.words import counted

if TYPE_CHECKING:
    from swlhpc.config import Settings
    from swlhpc.results import Result
    from swlhpc.runner.parallel.world import World
    from swlhpc.source import Source

# Ranks are the only parallelism. Threads would crowd the cores, and make rounding depend on their number.
_THREAD_POOLS = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA")
_RANK_0_FIRST = 2.0  # seconds that other ranks keep an error to themselves, so that it is printed once
_UNFINISHED = ".unfinished"  # lies among the figures while they are being drawn


def begin() -> Signals:
    """What must come before the slow imports: hearing signals, and limiting threads."""
    signals = Signals()
    os.environ.update({f"{pool}_NUM_THREADS": "1" for pool in _THREAD_POOLS})
    return signals


def run(source: Source, output: Path | None, overwrite: bool, signals: Signals | None = None) -> int:
    """Run or resume a job. Rank 0 alone returns its status, which launchers then pass on unmixed."""
    signals = signals or begin()
    from swlhpc.runner.parallel import errands, launcher, ranks
    from swlhpc.runner.parallel.world import World

    try:
        world = World()
    except JobError as error:
        if (started := launcher.launch()) and started.rank:
            time.sleep(_RANK_0_FIRST)
        else:
            say(str(error))
        return error.status
    signals.claim()
    try:
        status = outcome.DONE
        if world.rank == 0:
            status = ranks.lead(world, signals, source, output, overwrite, functools.partial(_present, world))
            errands.dismiss(world)
        else:
            ranks.follow(world, signals)
            errands.serve(world)
        world.leave()
    except BaseException as error:  # any rank that left without the others would leave them hanging
        if world.rank:
            time.sleep(_RANK_0_FIRST)
        say(str(error) if isinstance(error, JobError) else f"rank {world.rank} failed: {describe(error)}")
        world.abort(outcome.FAILED)
    return status


def _present(world: World, result: Result | None, settings: Settings) -> bool:
    """Neither the table nor the figures depend on whether the other could be shown."""
    shown = True
    for show in (_print_table, functools.partial(_draw, world)):
        try:
            show(result, settings)
        except Exception as error:
            say(f"{settings.output} is saved, but showing it failed: {describe(error)}")
            shown = False
    return shown


def _print_table(result: Result | None, settings: Settings) -> None:
    if result is not None:
        from swlhpc.results.tables.show import summary

        with contextlib.suppress(BrokenPipeError):  # as from `| head`; the reader has what it wanted
            print(summary(result), flush=True)


def _draw(world: World, result: Result | None, settings: Settings) -> None:
    """A job that was complete before draws only if its figures are missing, unfinished or outdated."""
    folder = settings.figures
    if folder is None or (result is None and _drawn(folder, settings.output)):
        return
    from swlhpc import results
    from swlhpc.results import plots
    from swlhpc.runner.parallel import errands

    folder.mkdir(parents=True, exist_ok=True)
    (folder / _UNFINISHED).touch()
    result = result or results.load(settings.output)
    shares = errands.divide(world, functools.partial(plots.draw_share, result, folder.absolute()))
    (folder / _UNFINISHED).unlink(missing_ok=True)
    say(f"{counted(sum(map(len, shares)), 'file')} in {folder}")


def _drawn(folder: Path, result: Path) -> bool:
    if folder.exists() and not os.access(folder, os.W_OK):  # an archive, whose times may be those of a copy
        return True
    figures = [path.stat().st_mtime for path in folder.glob("*.png")]
    return bool(figures) and max(figures) >= result.stat().st_mtime and not (folder / _UNFINISHED).exists()
