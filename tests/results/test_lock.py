import errno
import json
import os
import socket
import time
from unittest import mock

import psutil
import pytest

from swlhpc.results import ResultError, lock
from swlhpc.results.lock import Lock


@pytest.fixture(autouse=True, params=["with locks", "without locks"])
def file_system(request, monkeypatch):
    for name, seconds in {"HEARTBEAT": 0.05, "SILENCE": 0.6, "PATIENCE": 0.1}.items():
        monkeypatch.setattr(lock, name, seconds)
    if request.param == "without locks":
        monkeypatch.setattr("fcntl.flock", mock.Mock(side_effect=OSError(errno.ENOLCK, "No locks available")))


def test_a_second_job_is_refused_until_the_first_ends(tmp_path):
    first, second = Lock(tmp_path / "r.h5"), Lock(tmp_path / "r.h5")
    first.acquire()
    with pytest.raises(ResultError, match=f"another job .process {os.getpid()}"):
        second.acquire()
    second.release()
    first.verify()
    first.release()
    second.acquire()
    second.release()
    assert not os.listdir(tmp_path)


@pytest.mark.parametrize(
    "content",
    ["", '["half', json.dumps([socket.gethostname(), os.getpid(), -5.0]), json.dumps(["node7", 1, 5.0])],
    ids=["empty", "torn", "its pid has been reused", "on another node"],
)
def test_a_dead_job_does_not_block(tmp_path, content):
    mine = Lock(tmp_path / "r.h5")
    mine.path.write_text(content)
    mine.acquire()
    mine.verify()
    mine.release()


def test_a_job_on_another_node_is_known_by_its_heartbeat(tmp_path):
    with mock.patch("socket.gethostname", return_value="node7"), mock.patch("fcntl.flock"):
        other = Lock(tmp_path / "r.h5")
        other.acquire()
    with pytest.raises(ResultError, match="on node7"):
        Lock(tmp_path / "r.h5").acquire()
    other.release()


def test_setting_the_clock_does_not_make_a_job_look_dead():
    born, later = lock.birth(os.getpid()), psutil.Process().create_time() + 3600
    with (
        mock.patch("psutil.boot_time", return_value=psutil.boot_time() + 3600),
        mock.patch("psutil.Process.create_time", return_value=later),
    ):
        assert lock.alive(os.getpid(), born)


def test_a_job_that_lost_its_lock_stops_writing(tmp_path):
    mine = Lock(tmp_path / "r.h5")
    mine.acquire()
    mine.path.write_text(json.dumps(["node7", 1, time.time()]))
    with pytest.raises(ResultError, match="taken by another job"):
        mine.verify()
    mine.release()
    assert mine.path.exists()
