"""The runner: its start-up, how it scales with rows and particles, and what checkpoints cost."""

from __future__ import annotations

import os
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from swlhpc import results
from swlhpc.benchmarks import launch
from swlhpc.benchmarks.ratio import Ratio
from swlhpc.examples import shipped

# Nearest neighbours make the cheapest rows, in which the runner's own share is largest.
_SWEEP = "[transfer]\nlambda = 1.5\nkappa = 2\ntemperature = 0.5\npressure = logspace(0.01, 1, {})\n"
_CHAIN = "[montecarlo]\ntemperature = 0.5\ndensity = 0.1\nalgorithm = mmc\nreplicas = 32\nequilibration = 0\n"
_DEFAULT_PERIOD = 54.0  # seconds between checkpoints at the default interval


class Usage(NamedTuple):
    wall: float
    cpu: float
    memory: float  # peak bytes


def measure(baselines: Path) -> Iterator[Ratio]:
    with tempfile.TemporaryDirectory() as name:
        for part in (_quickstart, _start_up, _rows, _particles, _checkpoints):
            yield from part(Path(name))


def _run(folder: Path, text: str, ranks: int | None = None, **env: str) -> Usage:
    (folder / "job.ini").write_text(text)
    start = time.monotonic()
    command = ["swlhpc", "job.ini", "--overwrite"]
    with launch.start(command, ranks, folder, env, stdout=subprocess.DEVNULL) as job:
        messages = job.stderr.read() if job.stderr else ""
        _, status, usage = os.wait4(job.pid, 0)
    if status:
        raise RuntimeError(messages)
    return Usage(time.monotonic() - start, usage.ru_utime + usage.ru_stime, 1024 * usage.ru_maxrss)


def _quickstart(folder: Path) -> Iterator[Ratio]:
    first, second = (_run(folder, shipped()["quickstart"], 2, NUMBA_CACHE_DIR="cache") for _ in range(2))
    detail = f"with nothing compiled, figures included; {second.wall:.0f} s the second time"
    yield Ratio("Seconds of the quickstart on 2 ranks", first.wall, 60, detail, at_most=True)
    detail = f"while compiling; {second.memory / 1e6:.0f} the second time"
    yield Ratio("MB of its largest rank", first.memory / 1e6, 500, detail, at_most=True)


def _start_up(folder: Path) -> Iterator[Ratio]:
    text = f"[transfer]\ntemperature = 0.2\ndensity = 0.1\n{_CHAIN}sweeps = 100\n"
    _, *runs = (_run(folder, text, ranks=2).wall for _ in range(3))
    detail = "a whole job of one exact and one Monte Carlo row, on 2 ranks"
    yield Ratio("Seconds from a second start to its result", min(runs), 3, detail, at_most=True)


def _rows(folder: Path) -> Iterator[Ratio]:
    _, idle, small, large = (_run(folder, _SWEEP.format(rows)).cpu for rows in (2, 2, 10_000, 100_000))
    detail = (
        f"{large * 10:.0f} against {small * 100:.0f} µs of CPU; without the start-up, "
        f"{(large - idle) * 10:.0f} against {(small - idle) * 100:.0f}"
    )
    yield Ratio("Cost of a row, 100 000 rows against 10 000", large / small / 10, 1, detail, at_most=True)
    result, start = results.load(folder / "job.h5"), time.monotonic()
    results.save(result, folder / "job.h5")
    seconds = time.monotonic() - start
    detail = (
        f"{seconds:.2f} s to write {(folder / 'job.h5').stat().st_size / 1e6:.0f} MB, were it at every save"
    )
    yield Ratio(
        "Per cent spent saving 100 000 rows", 100 * seconds / _DEFAULT_PERIOD, 2, detail, at_most=True
    )


def _particles(folder: Path) -> Iterator[Ratio]:
    texts = (f"{_CHAIN}sweeps = 10\nparticles = {particles}\n" for particles in (1000, 10**5, 10**6))
    idle, small, large = (_run(folder, text).memory for text in texts)
    detail = (
        f"{large / 1e6:.0f} against {small / 1e5:.0f} bytes at the peak, snapshots included; without the "
        f"libraries, {(large - idle) / 1e6:.0f} against {(small - idle) / 1e5:.0f}"
    )
    yield Ratio("Memory of a particle, N = 10⁶ against 10⁵", large / small / 10, 1, detail, at_most=True)


def _checkpoints(folder: Path) -> Iterator[Ratio]:
    """One checkpoint in a minute is lost in the noise, so they are made 120 times as often."""
    text = f"{_CHAIN}sweeps = 400\nparticles = 1e5\n[run]\ncheckpoint = "
    never, often = (_run(folder, text + interval).wall for interval in ("1e9", "0.5"))
    each = max(often - never, 0) / (often / 0.45)
    detail = f"{often:.1f} s with one every 0.5 s and {never:.1f} s with none, so {1e3 * each:.0f} ms each"
    share = 100 * each / _DEFAULT_PERIOD
    yield Ratio("Per cent spent on checkpoints, N = 10⁵", share, 2, detail, at_most=True)
