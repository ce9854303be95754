"""Work outside the rows that ranks divide: compiling before them, and drawing after."""

import sys

import pytest
from toy_jobs import ended, write

from swlhpc import results
from swlhpc.results import plots

pytestmark = pytest.mark.mpi

_ERRANDS = """
import functools, pytest
from swlhpc.runner.parallel import errands
from swlhpc.runner.parallel.world import World

def errand(failing_ranks, share, shares):
    if world.rank in failing_ranks:
        raise OSError(f"rank {world.rank} cannot")
    return share, shares, world.rank

world = World()
if world.rank == 0:
    assert errands.divide(world, functools.partial(errand, [1])) == [(0, 3, 0), (1, 3, 0), (2, 3, 2)]
    with pytest.raises(OSError, match="rank 0 cannot"):
        errands.divide(world, functools.partial(errand, [0]))
    with pytest.raises(Exception, match="pickle"):
        errands.divide(world, lambda share, shares: None)
    world.members[1] = world.members[1]._replace(host="another node")
    assert errands.divide(world, functools.partial(errand, [])) == [(0, 2, 0), (1, 2, 2)]
    errands.dismiss(world)
else:
    errands.serve(world)
world.leave()"""
_COMPILING = """
import functools, glob, numba
from swlhpc.runner.parallel import kernels
from swlhpc.runner.parallel.world import World
from swlhpc.runner.signals import Signals

def load(name):
    if not glob.glob(f"{name}.*.kernel"):
        numba.njit(lambda: 0)()
        open(f"{name}.{world.rank}.kernel", "w").close()

world = World()
kernels.warm(world, [[functools.partial(load, name) for name in study] for study in ("ab", "c")], Signals())
world.leave()"""


def test_a_share_that_fails_elsewhere_is_repeated_and_no_failure_hangs(program):
    ended(program(sys.executable, "-c", _ERRANDS)(ranks=3), 0)


def test_each_study_compiles_on_a_rank_of_its_own(program, tmp_path):
    ended(program(sys.executable, "-c", _COMPILING)(ranks=3), 0)
    assert sorted(path.stem for path in tmp_path.glob("*.kernel")) == ["a.0", "b.0", "c.1"]


def test_two_ranks_draw_the_same_files_as_one(swlhpc, tmp_path):
    sections = "".join(f"[virial:{name}]\ntemperature = 0.5, {i}\n" for i, name in enumerate("ab", 1))
    messages = ended(swlhpc(write(tmp_path, f"[run]\nfigures = two\n{sections}"), ranks=2), 0)
    alone = plots.draw(results.load(tmp_path / "job.h5"), tmp_path / "one")
    assert len(alone) >= 4 and f"{len(alone)} files in two" in messages
    together = {path.name: path.read_bytes() for path in (tmp_path / "two").iterdir()}
    assert together == {path.name: path.read_bytes() for path in alone}
