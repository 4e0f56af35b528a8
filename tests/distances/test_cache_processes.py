"""The cache between processes, some of which are stopped or run out of disk."""

import os
import signal
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from eegclust.distances.cache import DistanceCache
from eegclust.distances.folder import cache_folder, clear_entries
from eegclust.distances.pairwise import pairwise_distances
from eegclust.distances.spec import Distance
from eegclust.distances.vectors import Euclidean
from eegclust.support.workers import Workers

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")

X = np.random.default_rng(0).normal(size=(700, 4))  # Bands of three, two and one tiles.
RUN = """
import resource, select, signal, sys
import numpy as np
from eegclust.distances.cache import DistanceCache
from eegclust.distances.vectors import Euclidean
from eegclust.distances.spec import Distance
from eegclust.support.errors import StorageError
from eegclust.support.workers import Workers

def pause():
    print("paused", flush=True)
    while not select.select([sys.stdin], [], [], 0.05)[0]:  # One long read could miss a signal.
        pass
    sys.stdin.readline()

def fill_disk():
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

def block(self, a, b, tiles=[], original=Euclidean.block):
    tiles.append(a)
    if len(tiles) == 4:
        {after_one_band}
    return original(self, a, b)

Euclidean.block = block
signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job inherits "ignore".
X = np.random.default_rng(0).normal(size=(700, 4))
{at_start}
try:
    with DistanceCache(Workers()) as cache:
        total = cache.matrix(X, Distance.of("euclidean")).sum(dtype=float)
        {at_end}
    print(cache.computed, total)
except StorageError as error:
    print(error)
"""


@pytest.fixture
def start():
    started = []

    def start(at_start="", after_one_band="pass", at_end=""):
        code = RUN.format(at_start=at_start, after_one_band=after_one_band, at_end=at_end)
        pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
        started.append(subprocess.Popen([sys.executable, "-c", code], text=True, **pipes))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


def tiles_needed_to_finish(monkeypatch):
    expected, tiles, original = pairwise_distances(X, metric="euclidean"), [], Euclidean.block
    monkeypatch.setattr(Euclidean, "block", lambda *args: tiles.append(1) or original(*args))
    with DistanceCache(Workers()) as cache:
        assert_array_equal(cache.matrix(X, Distance.of("euclidean")), expected)
    return len(tiles)


@pytest.mark.parametrize("stop", ["SIGKILL", "SIGINT"])
def test_a_stopped_builder_blocks_no_one_and_its_rows_are_kept(start, stop, monkeypatch):
    builder = start(after_one_band="pause()")
    assert builder.stdout.readline() == "paused\n"
    assert clear_entries(cache_folder()).in_use == 1
    builder.send_signal(getattr(signal, stop))
    assert builder.wait(60) != 0
    assert not list(cache_folder().glob("*.h5"))
    assert tiles_needed_to_finish(monkeypatch) == 3


def test_four_runs_on_a_cold_cache_compute_once_and_agree(start):
    runs = [start(at_start="pause()") for _ in range(4)]
    assert [run.stdout.readline() for run in runs] == ["paused\n"] * 4
    for run in runs:
        run.stdin.close()
    computed, totals = zip(*(run.stdout.read().split() for run in runs), strict=True)
    assert sorted(computed) == ["0", "0", "0", "1"]
    assert len(set(totals)) == 1


def test_the_lease_of_a_killed_run_does_not_hold_up_clear(start):
    reader = start(at_end="pause()")
    assert reader.stdout.readline() == "paused\n"
    assert clear_entries(cache_folder()).in_use == 1
    reader.kill()
    reader.wait()
    assert clear_entries(cache_folder()).removed == 1
    assert not list(cache_folder().iterdir())


@pytest.mark.parametrize(("moment", "tiles_left"), [("at_start", 6), ("after_one_band", 3)])
def test_a_disk_that_fills_gives_a_message_and_no_crash(start, moment, tiles_left, monkeypatch):
    run = start(**{moment: "fill_disk()"})
    output, errors = run.communicate(timeout=60)
    assert (run.returncode, errors) == (0, "")
    assert "Free some space" in output
    assert tiles_needed_to_finish(monkeypatch) == tiles_left


def test_hdf5_never_asks_for_a_lock(start, monkeypatch):
    import fcntl

    monkeypatch.setenv("HDF5_USE_FILE_LOCKING", "TRUE")
    assert tiles_needed_to_finish(monkeypatch) == 6
    with next(cache_folder().glob("*.h5")).open("rb+") as entry:
        fcntl.flock(entry, fcntl.LOCK_EX)
        assert start().communicate(timeout=60)[0].startswith("0 ")
