import math
import multiprocessing
import os
import signal
import sys
import threading

import pytest

import gapso
from gapso.engine.evaluation.cache import Cache
from gapso.engine.merit import Merit
from gapso.run.runfile.reader import Reader
from gapso.run.session import Session
from gapso.run.workers.signals import sigterm_as_interrupt
from gapso.state.archive import ArchiveStore

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals")
BOX = [(-5, 5)] * 2


def test_sigterm_ends_a_run_with_the_result_so_far(spy):
    def signalled(x):
        if len(fun.points) == 30:
            signal.raise_signal(signal.SIGTERM)
        return x @ x

    with pytest.raises(KeyboardInterrupt) as caught:
        gapso.minimize(fun := spy(signalled), BOX, budget=60)
    assert (caught.value.gapso_result.nfev, caught.value.gapso_result.fun) == (29, min(fun.values))
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


def test_a_repeated_signal_does_not_cut_the_saving_short():
    with sigterm_as_interrupt():
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGTERM)
        signal.raise_signal(signal.SIGTERM)


def test_a_programs_own_handler_and_other_threads_are_left_alone():
    heard, results = [], []
    signal.signal(signal.SIGTERM, lambda *_: heard.append(1))
    try:
        gapso.minimize(lambda x: signal.raise_signal(signal.SIGTERM) or 1.0, BOX, budget=3)
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
    thread = threading.Thread(target=lambda: results.append(gapso.minimize(sum, BOX, budget=3)))
    thread.start()
    thread.join()
    assert len(heard) == results[0].nfev == 3


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_process_that_the_objective_forks_dies_of_sigterm_as_ever():
    def fun(x):
        context = multiprocessing.get_context("fork")
        child = context.Process(target=signal.raise_signal, args=(signal.SIGTERM,))
        child.start()
        child.join()
        return child.exitcode

    assert gapso.minimize(fun, BOX, budget=1).fun == -signal.SIGTERM


def test_a_point_whose_worker_got_sigterm_first_is_not_recorded_as_failed(tmp_path):
    def fun(x):
        if not (mark := tmp_path / "signalled").exists():
            mark.touch()
            os.kill(os.getpid(), signal.SIGTERM)
        return x @ x

    result = gapso.minimize(fun, BOX, x0=[0, 0], budget=2, evaluation_timeout=60, on_error="skip")
    assert (result.nfev, result.failures, result.fun) == (2, 0, 0)


@pytest.mark.parametrize("asynchronous", [False, True])
@pytest.mark.parametrize("step", [(Merit, "rate"), (ArchiveStore, "add"), (Cache, "store")])
def test_an_interrupt_while_a_value_is_stored_counts_it_once(monkeypatch, step, asynchronous):
    original = getattr(*step)
    values = []

    def interrupted(*arguments):
        if len(values) == 10:
            monkeypatch.undo()
            raise KeyboardInterrupt
        return original(*arguments)

    def fun(x):
        values.append(x @ x)
        return values[-1]

    monkeypatch.setattr(*step, interrupted)
    config = {"behaviors": ["pso"], "population": 5}
    with pytest.raises(KeyboardInterrupt) as caught:
        gapso.minimize(fun, [(-5, 5)] * 2, config=config, seed=1, asynchronous=asynchronous)
    result = caught.value.gapso_result
    assert result.nfev == 10
    assert result.to_dataframe()["value"].tolist() == values


@pytest.mark.parametrize(
    "step", [(Reader, "_read_header"), (Session, "answer"), (Reader, "unanswered")]
)
def test_sigterm_in_a_replay_gives_all_that_the_file_holds(tmp_path, monkeypatch, step):
    def run(budget):
        bounds = {"x": (-5, 5), "f": gapso.Choice([abs, math.exp])}
        arguments = {"budget": budget, "seed": 1, "config": "de", "checkpoint": tmp_path / "run.db"}
        return gapso.minimize(lambda p: p["f"](p["x"]), bounds, **arguments)

    def signalled(*arguments):
        monkeypatch.undo()
        signal.raise_signal(signal.SIGTERM)

    stored = run(100)
    monkeypatch.setattr(*step, signalled)
    with pytest.raises(KeyboardInterrupt) as caught:
        run(150)
    result = caught.value.gapso_result
    assert (result.nfev, result.x, result.message) == (100, stored.x, "Interrupted.")
    assert result.to_dataframe().equals(stored.to_dataframe())
    assert run(150).nfev == 150
