import importlib.util
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import gapso
from gapso.run.runfile.recording import read_recording
from gapso.run.workers.failure import Failure

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals")
BOX = [(-5, 5)] * 2
FIRST, SECOND, THIRD = -1.234, -2.345, -3.456
START = [[FIRST, 1], [SECOND, 2], [THIRD, 3], [0, 0]]
# The default as it runs on a large budget, without a Gaussian process's cost.
AMPLE = {"extends": "default", "planner": {"facts": {"scarce": 1}}}


def run(fun=lambda x: np.sum((x - 1.0) ** 2, axis=-1), **arguments):
    arguments = {"budget": 60, "seed": 1, "config": AMPLE, **arguments}
    return gapso.minimize(fun, BOX, **arguments)


def test_processes_give_the_serial_result_and_then_vanish(tmp_path, assert_same, is_running):
    def fun(x, folder):
        (folder / str(os.getpid())).write_text(os.environ["MKL_NUM_THREADS"])
        return np.sum((x - 1.0) ** 2)

    before, limit = set(threading.enumerate()), {"constraints": lambda x: 1.5 - x[0]}
    result = run(fun, args=(tmp_path,), workers=2, checkpoint=tmp_path / "run.db", **limit)
    assert_same(result, run(batch_size=2, **limit))
    assert_same(result, run(checkpoint=tmp_path / "run.db", **limit))
    notes = list(tmp_path.glob("[0-9]*"))
    assert {note.read_text() for note in notes} == {"1"}
    assert not any(is_running(note.name) for note in notes)
    assert not [t for t in set(threading.enumerate()) - before if not t.daemon]


def test_a_death_or_a_hang_costs_only_its_own_evaluation(tmp_path, is_running, eventually):
    def fun(x):
        if x[0] == FIRST:
            os.kill(os.getpid(), signal.SIGKILL)
        if x[0] == SECOND:
            (tmp_path / "child").write_text(str(subprocess.Popen(["sleep", "600"]).pid))
            time.sleep(600)
        if x[0] == THIRD:
            sys.exit(1)
        return x @ x

    file = tmp_path / "run.db"
    result = run(fun, x0=START, workers=2, evaluation_timeout=2, on_error="skip", checkpoint=file)
    assert (result.nfev, result.failures, result.fun) == (60, 3, 0.0)
    errors = " ".join(filter(None, read_recording(file).evaluations.error))
    assert all(word in errors for word in ("SIGKILL", "timeout of 2 s", "sys.exit(1)"))
    eventually(lambda: not is_running((tmp_path / "child").read_text()))


def test_a_timeout_without_workers_raises_with_the_best_so_far():
    with pytest.raises(TimeoutError) as caught:
        run(lambda x: time.sleep(600 * (x[0] == SECOND)) or 5.0, x0=START, evaluation_timeout=1)
    assert isinstance(caught.value, gapso.EvaluationError)
    assert (caught.value.gapso_result.nfev, caught.value.gapso_result.fun) == (1, 5.0)


def test_an_exception_keeps_its_type_and_its_place_and_waits_for_no_hang(monkeypatch):
    class Diverged(Exception):
        def __init__(self, step, reason):
            super().__init__(f"step {step}: {reason}")
            self.step = step

    def simulate(x):
        if x[0] == THIRD:
            raise Diverged(7, "too stiff")
        return time.sleep(600 * (x[0] == SECOND)) or 5.0

    monkeypatch.setattr("gapso.run.workers.parallel.GRACE_SECONDS", 0)
    with pytest.raises(Diverged, match=r"^step 7: too stiff$") as caught:
        run(simulate, x0=START, workers=2)
    assert caught.value.step == 7
    assert "in simulate" in str(caught.value.__cause__)
    assert caught.value.gapso_result.fun == 5.0


def test_an_exception_that_cannot_travel_is_described():
    error = Failure.of(RuntimeError("stuck", threading.Lock())).error()
    assert isinstance(error, gapso.EvaluationError)
    assert "RuntimeError: ('stuck'" in str(error)


def test_an_objective_that_cannot_travel_gets_early_advice(tmp_path):
    lock = threading.Lock()
    with pytest.raises(gapso.ConfigError, match="ThreadPoolExecutor"):
        run(lambda x: lock.locked(), workers=2, checkpoint=tmp_path / "run.db")
    assert not list(tmp_path.iterdir())
    with ThreadPoolExecutor(2) as threads:
        assert run(lambda x: lock.locked(), workers=threads).fun == 0


def test_an_objective_that_cannot_load_is_refused_even_when_skipping():
    class Stranded:
        def __call__(self, x):
            return 0.0

        def __reduce__(self):
            return importlib.import_module, ("a_module_that_is_not_there",)

    with pytest.raises(gapso.ConfigError, match="a_module_that_is_not_there"):
        run(Stranded(), evaluation_timeout=60, on_error="skip")


def test_start_points_run_at_once():
    barrier = threading.Barrier(4, timeout=60)
    with ThreadPoolExecutor(4) as threads:
        assert run(lambda x: barrier.wait(), x0=START, budget=4, workers=threads).nfev == 4


@pytest.mark.parametrize("vectorized", [False, True])
def test_threads_agree_with_a_serial_run_of_their_batch_size(assert_same, vectorized):
    with ThreadPoolExecutor(3) as threads:
        assert_same(run(workers=threads, vectorized=vectorized), run(batch_size=3))
        scarce = {"config": "default", "budget": 15}
        result = run(workers=threads, vectorized=vectorized, batch_size=1, **scarce)
        assert_same(result, run(**scarce))
        with pytest.raises(gapso.ConfigError, match="evaluation_timeout"):
            run(workers=threads, evaluation_timeout=1)
    with pytest.raises(gapso.ConfigError, match="takes no work"):
        run(workers=threads)


class Immediate(Executor):
    """An executor of unknown size. Past `capacity`, its work never starts."""

    def __init__(self, capacity, then=None):
        self.capacity, self.then, self.futures = capacity, then, []

    def submit(self, fun, *arguments):
        self.futures.append(future := Future())
        if len(self.futures) <= self.capacity:
            future.set_result(fun(*arguments))
        elif self.then is not None:
            raise self.then
        return future


def test_the_time_limit_keeps_what_finished_and_withdraws_the_rest():
    result = run(workers=(executor := Immediate(5)), config="de", time_limit=1)
    assert result.nfev == 5
    assert "time limit" in result.message
    assert all(future.cancelled() for future in executor.futures[5:])


def test_ctrl_c_keeps_values_that_were_not_yet_collected(tmp_path):
    with pytest.raises(KeyboardInterrupt) as caught:
        run(workers=Immediate(5, KeyboardInterrupt()), config="de", checkpoint=tmp_path / "run.db")
    assert caught.value.gapso_result.nfev == 5
    assert len(read_recording(tmp_path / "run.db").evaluations.value) == 5


def test_an_error_waits_for_the_evaluations_under_way(monkeypatch):
    monkeypatch.setattr("gapso.run.workers.parallel.GRACE_SECONDS", 60)
    barrier = threading.Barrier(4, timeout=60)

    def fun(x):
        barrier.wait()
        return 1 / 0 if x[0] == FIRST else time.sleep(0.05) or x @ x

    with ThreadPoolExecutor(4) as threads, pytest.raises(ZeroDivisionError) as caught:
        run(fun, x0=START, workers=threads)
    assert (caught.value.gapso_result.nfev, caught.value.gapso_result.fun) == (3, 0.0)


def test_a_process_pool_takes_any_function_and_its_end_is_explained(
    tmp_path, monkeypatch, assert_same
):
    (tmp_path / "far.py").write_text("def fun(x):\n    return ((x - 1.0) ** 2).sum()\n")
    spec = importlib.util.spec_from_file_location("loaded_by_path", tmp_path / "far.py")
    monkeypatch.setitem(sys.modules, spec.name, module := importlib.util.module_from_spec(spec))
    spec.loader.exec_module(module)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert_same(run(module.fun, workers=pool), run())
        with pytest.raises(gapso.EvaluationError, match="workers=N"):
            run(lambda x: os._exit(1), workers=pool, on_error="skip")


ORPHANING = """
import os, subprocess, time, gapso
def fun(x):
    print(os.getpid(), subprocess.Popen(["sleep", "600"]).pid, flush=True)
    time.sleep(600)
gapso.minimize(fun, [(0, 1)], evaluation_timeout=600)
"""


@pytest.mark.parametrize("ending", ["SIGKILL", "SIGTERM"])
def test_no_process_outlives_a_killed_or_interrupted_run(ending, is_running, eventually):
    script = f"import signal; signal.signal(signal.SIGINT, signal.default_int_handler){ORPHANING}"
    command, pipe = [sys.executable, "-c", script], subprocess.PIPE
    with subprocess.Popen(command, stdout=pipe, stderr=pipe) as process:
        worker, child = process.stdout.readline().split()
        assert is_running(child)
        process.send_signal(getattr(signal, ending))
        errors = process.communicate(timeout=60)[1].decode()
    assert ending == "SIGKILL" or "semaphore" not in errors
    eventually(lambda: not is_running(worker) and not is_running(child))
