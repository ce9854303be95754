"""The quickstart's first run, with compiling and figures, against that of version 1.0. It needs a clone."""

from __future__ import annotations

import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks import launch
from benchmarks.ratio import Ratio

CLONE = Path(__file__).parents[2]
VERSION_1_0 = "cfab407"
TURNS = 3


def measure(baselines: Path) -> Iterator[Ratio]:
    with tempfile.TemporaryDirectory() as name:
        archive, released = Path(name, "released.tar"), Path(name, "released")
        subprocess.run(["git", "archive", "-o", archive, VERSION_1_0], cwd=CLONE, check=True)
        shutil.unpack_archive(archive, released)
        turns = [(_seconds(CLONE), _seconds(released)) for _ in range(TURNS)]
    ours, theirs = map(min, zip(*turns, strict=True))
    work = "The quickstart's first run on 2 ranks, over that of version 1.0"
    yield Ratio(work, ours / theirs, 0.5, f"{ours:.1f} s against {theirs:.1f} s", at_most=True)


def _seconds(source: Path) -> float:
    command = [sys.executable, "-m", "swlhpc", CLONE / "inputs" / "quickstart.ini"]
    with tempfile.TemporaryDirectory() as folder:
        began = time.monotonic()
        launch.run(command, 2, Path(folder), env={"PYTHONPATH": str(source), "NUMBA_CACHE_DIR": folder})
        return time.monotonic() - began
