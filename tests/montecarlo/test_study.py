"""The study: its refusals, its rows, and resuming and extending them."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from swlhpc.config import InputError, parse
from swlhpc.montecarlo import run
from swlhpc.montecarlo.samplers import SAMPLERS
from swlhpc.montecarlo.simulation import simulate
from swlhpc.studies import STUDIES

STUDY = STUDIES["montecarlo"]
SHORT = "particles = 40\nreplicas = 9\nequilibration = 50\nsweeps = 333\n"


def point(keys, state="temperature = 0.5\ndensity = 0.1", potential=""):
    text = f"[potential]\n{potential}\n[state]\n{state}\n[montecarlo]\n{keys}"
    return parse(text, Path("test.ini")).sections[0].points[0]


class Paused(Exception):
    pass


class Link:
    """A job that keeps every snapshot, and may stop the part at each."""

    comm = None

    def __init__(self, saved=None, stops=False):
        self.saved, self.stops = saved, stops

    def report(self, fraction, snapshot=None):
        self.saved = snapshot()
        if self.stops and fraction < 1:
            raise Paused


def row(point, links):
    parts = []
    while len(parts) < STUDY.parts(point):
        try:
            parts.append(STUDY.run(point, len(parts), links[len(parts)]))
        except Paused:
            continue
    return STUDY.combine(point, parts)


def assert_same(first, second):
    for column in STUDY.columns:
        if not column.timing:
            np.testing.assert_array_equal(first[column.name], second[column.name], column.name)


def test_the_row_has_the_declared_columns_and_equals_the_notebook_function():
    given = point(SHORT + "structure = yes")
    found = row(given, [Link(), Link()])
    assert set(found) == {column.name for column in STUDY.columns} | {"status"}
    assert found["attempts"] == 40 * 9 * 383
    assert_same(found, simulate(given.potential, 0.5, density=0.1, **given.options))


@pytest.mark.parametrize("algorithm", SAMPLERS)
def test_a_run_stopped_all_the_time_and_then_extended_equals_an_unbroken_one(algorithm, monkeypatch):
    longer = point(SHORT + f"algorithm = {algorithm}")
    unbroken = row(longer, [Link(), Link()])
    work = run.Run.work
    monkeypatch.setattr(run, "STEPS", 777)
    monkeypatch.setattr(run.Run, "work", lambda self, seconds: work(self, 0))
    links = [Link(stops=True), Link(stops=True)]
    for sweeps in (3, 101):
        row(replace(longer, options={**longer.options, "sweeps": sweeps}), links)
    assert_same(row(longer, links), unbroken)


def test_a_snapshot_does_not_grow_with_sweeps():
    sizes = []
    for sweeps in (100, 20_000):
        row(point(f"particles = 40\nreplicas = 1\nsweeps = {sweeps}"), [link := Link()])
        sizes.append(sum(value.nbytes for value in link.saved.values()))
    assert sizes[0] == sizes[1]


def test_a_pressure_becomes_its_exact_density():
    found = row(point(SHORT, "temperature = 0.5\npressure = 0.03794803474295"), [Link(), Link()])
    assert found["density"] == pytest.approx(0.1, rel=1e-8)


@pytest.mark.parametrize(
    ("keys", "state", "potential", "words"),
    [
        ("particles = 3", "density = 0.9", "", "at least 4 particles"),
        ("start = equilibrium", "density = 0.1", "kappa = 7", "use uniform"),
        ("", "pressure = 0.1", "kappa = 7", "give a density"),
        ("sweeps = 1e14", "density = 0.1", "", "sweeps"),
    ],
)
def test_what_cannot_run_is_refused_with_a_remedy(keys, state, potential, words):
    with pytest.raises(InputError, match=words):
        point(keys, f"temperature = 0.5\n{state}", potential)
