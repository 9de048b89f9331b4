"""What an objective finds in gapso's own worker processes."""

import contextlib
import errno
import math
import os
import random
import subprocess
import sys
import time

import loky
import numpy as np
import pytest
from scipy import stats

import gapso
from gapso.run.evaluation.objective import Objective
from gapso.run.workers import shipping
from gapso.run.workers.processes import Processes
from gapso.state.problem_spec import ProblemSpec
from gapso.state.space import Space

NESTED = """
import multiprocessing, numpy as np, gapso, model

def remember(value):
    global offset
    offset = value

def square(v):
    return v * v + offset

def pooled(x):
    with multiprocessing.Pool(1, remember, (1.0,)) as pool:
        return sum(pool.map(square, x))

def inside_a_pool():
    assert gapso.minimize(pooled, [(0, 3)], x0=[2], budget=1, evaluation_timeout=60).fun == 5
    assert multiprocessing.current_process().daemon

def draw(x):
    return model.rng.random() in model.FIRST or np.random.random() in model.FIRST

if __name__ == "__main__":
    assert gapso.minimize(draw, [(0, 1)], budget=1, evaluation_timeout=60).fun == 0
    with multiprocessing.Pool(1) as pool:
        pool.apply(inside_a_pool)
"""
MODEL = """
import numpy as np
np.random.seed(0)
rng = np.random.default_rng(0)
FIRST = np.random.default_rng(0).random(), np.random.RandomState(0).random()
"""


def test_pools_nest_both_ways_and_a_modules_generators_are_seeded_afresh(tmp_path):
    (tmp_path / "script.py").write_text(NESTED)
    (tmp_path / "model.py").write_text(MODEL)
    done = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    "draw",
    [
        np.random.default_rng(0).random,
        np.random.RandomState(0).random,
        random.Random(0).random,
        stats.norm().rvs,
    ],
)
def test_each_worker_draws_from_a_stream_of_its_own(draw):
    task = shipping.ship(
        Objective(lambda x: draw(), (), (), ProblemSpec(space=Space([(0, 1)])), False)
    )
    values = set()
    for _worker in range(2):
        shipping._unpack.cache_clear()
        values |= {task(shipping.Order(np.zeros((1, 1)))).outcome.value[0] for _ in range(5)}
    assert len(values) == 10


def pause_in_the_first_call(monkeypatch):
    """Hold the first call's `submit` until its process has left, so that `submit` replaces it."""
    ensure_running = loky.ProcessPoolExecutor._ensure_executor_running

    def paused(executor):
        # The first submission only prepares the worker.
        if executor._queue_count == 2:
            give_up = time.monotonic() + 30
            while executor._processes and time.monotonic() < give_up:
                time.sleep(0.01)
        ensure_running(executor)

    monkeypatch.setattr(loky.ProcessPoolExecutor, "_ensure_executor_running", paused)


def test_a_worker_that_loky_replaces_is_not_taken_for_timed_out(tmp_path, monkeypatch):
    class Leaky:
        """Loads for longer than an evaluation may take, and leaks at its first call."""

        def __init__(self):
            self.folder = tmp_path

        def __setstate__(self, state):
            vars(self).update(state)
            time.sleep(1.2)

        def __call__(self, x):
            import loky.process_executor as worker

            worker._MEMORY_LEAK_CHECK_DELAY = 0
            worker._MAX_MEMORY_LEAK_SIZE = -math.inf
            (self.folder / str(os.getpid())).touch()
            return 1.0

    pause_in_the_first_call(monkeypatch)
    result = gapso.minimize(Leaky(), [(0, 1)], budget=2, evaluation_timeout=1)
    assert result.nfev == len(list(tmp_path.iterdir())) == 2


@pytest.mark.filterwarnings("ignore:A worker")
def test_only_the_first_call_of_a_replacement_gets_more_time():
    def task(leaks):
        import loky.process_executor as worker

        if leaks:
            worker._MEMORY_LEAK_CHECK_DELAY = 0
            worker._MAX_MEMORY_LEAK_SIZE = -math.inf

    gets_more_time = []
    with contextlib.closing(Processes(task, 1)) as pool:
        for leaks in (False, True, False, False):
            while not pool.has_room():
                pool.finished(1)
            handle = pool.submit(leaks)
            while pool.finished(1) is None:
                pass
            gets_more_time.append(pool.delay(handle) > 0)
            pool.collect(handle)
    # The process that leaks may or may not have left when its own call is checked.
    del gets_more_time[1]
    assert gets_more_time == [False, True, False]


FEW_FILES = """
import multiprocessing, resource, gapso

# A worker opens several files, and any of them may be the one too many.
for limit in range(30, 40):
    resource.setrlimit(resource.RLIMIT_NOFILE, (limit, 40))
    try:
        gapso.minimize(sum, [(0, 1)], budget=10, workers=8, on_error="skip", config="de")
    except gapso.ConfigError as error:
        print(error)
        assert error.gapso_result.nfev == 0
    assert not multiprocessing.active_children()
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such limit.")
def test_more_workers_than_the_limit_on_open_files_allows_are_refused():
    done = subprocess.run([sys.executable, "-c", FEW_FILES], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert len(done.stdout.splitlines()) == done.stdout.count("'ulimit -n'") == 10
    assert "of 8 workers" in done.stdout


@pytest.mark.parametrize("is_borrowed", [False, True])
@pytest.mark.parametrize(
    ("number", "words"), [(errno.EMFILE, "open files.*ulimit -n"), (errno.EAGAIN, "ulimit -u")]
)
def test_a_limit_is_named_although_loky_hides_it(monkeypatch, number, words, is_borrowed):
    def fail(executor, *call):
        try:
            raise OSError(number, os.strerror(number))
        finally:
            raise UnboundLocalError("parent_r")

    monkeypatch.setattr(loky.ProcessPoolExecutor, "submit", fail)
    with loky.ProcessPoolExecutor(2) as executor, pytest.raises(gapso.ConfigError, match=words):
        gapso.minimize(sum, [(0, 1)], budget=10, workers=executor if is_borrowed else 2)
