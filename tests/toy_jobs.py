"""Helpers for tests that run the studies of job_studies.py."""

import sys
import time

import job_studies
import numpy as np
import pytest

from swlhpc import results


@pytest.fixture
def toy(program):
    return program(sys.executable, job_studies.__file__)


def walk(temperature="0.2, 0.3, 0.4", run="", **keys):
    """The text of an input."""
    lines = "".join(f"{name} = {value}\n" for name, value in keys.items())
    return f"[run]\n{run}\n[walk]\ntemperature = {temperature}\n{lines}"


def write(folder, text):
    (folder / "job.ini").write_text(text)
    return "job.ini"


def table(folder):
    return results.load(folder / "job.h5").tables["walk"]


def assert_right(folder, temperatures, sweeps=3, replicas=1, seed=1):
    """The result is complete, and holds the walks as worked out here with no job at all."""
    result = results.load(folder / "job.h5")
    assert result.attributes["complete"]
    walks = [
        [
            sum(np.random.default_rng([seed, int(1e6 * t), part, step]).normal() for step in range(sweeps))
            for part in range(replicas)
        ]
        for t in temperatures
    ]
    stored = result.tables["walk"]
    np.testing.assert_array_equal(stored["temperature"], temperatures)
    np.testing.assert_allclose(stored["position"], walks, rtol=0, atol=1e-12)
    np.testing.assert_allclose(stored["share"], np.sum(walks, axis=1) / np.sum(walks), rtol=1e-9)


def ended(process, status):
    """Check a run's exit status, and return its messages."""
    assert process.returncode == status, process.stderr
    assert "Traceback" not in process.stderr
    return process.stderr


def until(condition, timeout=120):
    deadline = time.monotonic() + timeout
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)


def log_steps(folder):
    """Start the log. The function that comes back reads it: rows of part, step and time."""
    log = folder / "steps"
    log.write_text("")
    return lambda: np.array([line.split() for line in log.read_text().split("\n")[:-1]], float).reshape(-1, 3)
