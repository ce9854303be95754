"""Start programs on this machine under MPICH's or Open MPI's mpirun, for benchmarks, tools and tests."""

from __future__ import annotations

import contextlib
import os
import shutil
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import psutil

_OPEN_MPI = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "PRTE_MCA_hwloc_default_binding_policy": "none",
}


def environment() -> dict[str, str]:
    """Ours, as if this Python's venv were active, with Open MPI allowed to run as root and oversubscribe."""
    path = os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()])
    return {**_OPEN_MPI, **os.environ, "PATH": path}


def mpirun(ranks: int | None) -> list[str]:
    """The start of a command line; nothing for None."""
    if ranks is None:
        return []
    found = shutil.which("mpirun", path=environment()["PATH"])
    if found is None:
        raise FileNotFoundError("no mpirun on PATH; pip install mpich, or load an MPI module")
    return [found, "-n", str(ranks)]


def start(
    command: Sequence[object], ranks: int | None, folder: Path, env: Mapping[str, str] = {}, **options: Any
) -> subprocess.Popen[str]:
    pipes: dict[str, Any] = {
        "stdin": subprocess.DEVNULL,
        "stdout": subprocess.PIPE,
        "stderr": subprocess.PIPE,
    }
    words = [*mpirun(ranks), *map(str, command)]
    return subprocess.Popen(words, cwd=folder, env={**environment(), **env}, text=True, **(pipes | options))


def finish(process: subprocess.Popen[str], timeout: float) -> subprocess.CompletedProcess[str]:
    """Wait for a started program. One that hangs is killed, and the error holds what it printed."""
    try:
        output, messages = process.communicate(timeout=timeout)
    except subprocess.TimeoutExpired:
        raise TimeoutError(f"{process.args!r} ran past {timeout:g} s:\n{kill(process)}") from None
    return subprocess.CompletedProcess(process.args, process.returncode, output, messages)


def run(
    command: Sequence[object],
    ranks: int | None,
    folder: Path,
    timeout: float = 3600,
    env: Mapping[str, str] = {},
) -> None:
    """Run a program that must succeed."""
    ended = finish(start(command, ranks, folder, env), timeout)
    if ended.returncode:
        raise RuntimeError(f"{ended.args!r} exited with status {ended.returncode}:\n{ended.stderr}")


def kill(process: subprocess.Popen[str], family: Sequence[psutil.Process] = ()) -> str:
    """SIGKILL for a started program and its ranks, sooner if `family` lists them. Returns its messages."""
    with contextlib.suppress(psutil.NoSuchProcess):
        if not family and process.poll() is None:
            family = psutil.Process(process.pid).children(recursive=True)
    for member in reversed(family):
        with contextlib.suppress(psutil.NoSuchProcess):
            member.kill()
    process.kill()
    return process.communicate()[1]
