"""Functions like map, and executors of other makes."""

from concurrent.futures import Executor, Future, ThreadPoolExecutor
from multiprocessing.pool import ThreadPool

import numpy as np
import pytest

import gapso

# The default as it runs on a large budget, without a Gaussian process's cost.
AMPLE = {"extends": "default", "planner": {"facts": {"scarce": 1}}}


def run(fun=lambda x: np.sum((x - 1.0) ** 2), **arguments):
    arguments = {"budget": 60, "seed": 1, "config": AMPLE, **arguments}
    return gapso.minimize(fun, [(-5, 5)] * 2, **arguments)


def test_any_map_gives_the_serial_result(assert_same):
    def backwards(function, items):
        return [function(item) for item in reversed(items)]

    serial = run(batch_size=3)
    with ThreadPool(3) as pool, ThreadPoolExecutor(3) as executor:
        for workers in (pool, pool.map, pool.imap_unordered, executor.map):
            assert_same(run(workers=workers), serial)
    for workers in (map, backwards):
        assert_same(run(workers=workers, batch_size=3), serial)


def test_an_error_in_a_map_loses_none_of_the_other_values():
    start = [[0, 0], [1, 0], [2, 0]]
    with ThreadPool(1) as pool:
        with pytest.raises(ZeroDivisionError) as caught:
            run(lambda x: 1 / int(x[0]), workers=pool.map, x0=start)
        skipped = run(
            lambda x: 1 / int(x[0]), workers=pool.map, x0=start, budget=3, on_error="skip"
        )
    assert caught.value.gapso_result.fun == skipped.fun == 0.5
    assert skipped.failures == 1


@pytest.mark.parametrize("workers", [lambda f, items: None, lambda f, items: [], zip, len])
def test_a_function_that_is_no_map_is_refused(workers):
    with pytest.raises(gapso.ConfigError, match="like map"):
        run(workers=workers, on_error="skip")


class Job:
    """As submitit's: it can only be asked whether it is done."""

    def __init__(self, function, *arguments):
        self._result, self._asked = function(*arguments), 0

    def done(self):
        self._asked += 1
        return self._asked > 1

    def result(self):
        return self._result


def test_jobs_that_cannot_call_back_are_polled(assert_same, monkeypatch):
    class Queue:
        submit = Job

    monkeypatch.setattr("gapso.run.workers.executors.POLL_SECONDS", 0)
    assert_same(run(workers=Queue(), batch_size=4), run(batch_size=4))
    assert run(workers=Queue(), batch_size=4, asynchronous=True).nfev == 60


def test_a_resumed_run_fills_its_new_workers_and_replays_after_that(tmp_path):
    file, batches = tmp_path / "run.db", []

    class Eight:
        size = 8

        def map(self, function, items):
            batches.append(len(items))
            return list(map(function, items))

    run(budget=10, checkpoint=file)
    result = run(budget=200, checkpoint=file, workers=Eight())
    assert np.median(batches) >= 7
    assert run(pytest.fail, budget=200, checkpoint=file).message == result.message


class Failing(Executor):
    """An executor whose every job ends with an error of the executor's own."""

    def __init__(self, error):
        self.error = error

    def submit(self, function, *arguments):
        future = Future()
        future.set_exception(self.error)
        return future


@pytest.mark.parametrize(
    "workers",
    [
        Failing(ModuleNotFoundError("No module named 'gapso'")),
        Failing(ModuleNotFoundError("No module named 'gapso'")).map,
        Failing(AttributeError("Can't get attribute 'Shipped'")),
        Failing(
            RuntimeError("Job failed with trace:\nModuleNotFoundError: No module named 'gapso'")
        ),
    ],
)
def test_work_that_a_worker_cannot_load_is_no_failed_evaluation(workers):
    with pytest.raises(gapso.ConfigError, match=r"could not load.*Install") as caught:
        run(workers=workers, on_error="skip")
    assert caught.value.gapso_result.nfev == 0


def test_a_lost_job_and_an_import_inside_the_objective_are_failed_evaluations():
    def fun(x):
        raise ModuleNotFoundError("No module named 'solver'")

    lost = Failing(RuntimeError("Job 7 has no output. Its log ends with:\n  pickle.load(file)"))
    assert run(workers=lost, on_error="skip", budget=3).failures == 3
    with ThreadPoolExecutor(1) as threads:
        assert run(fun, workers=threads, on_error="skip", budget=3).failures == 3
