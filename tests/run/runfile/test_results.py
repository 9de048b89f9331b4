"""Residuals, wider bounds and asynchronous runs in a run file, and reading one as a result."""

import itertools
import shutil
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import gapso
from gapso.run.runfile.encoding import pack
from gapso.run.runfile.recording import read_recording

BOX = [(-5, 5)] * 2
TIMES = np.linspace(0, 2, 12)


def bowl(x):
    return np.sum((np.asarray(x) - 7.0) ** 2, axis=-1)


def decay(x):
    return x[0] * np.exp(-x[1] * TIMES) - 2 * np.exp(-TIMES) - 0.01 * np.cos(40 * TIMES)


def forbidden(x):
    raise AssertionError("an evaluation was paid for again")


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"noisy": True},
        {"constraints": lambda p: p["a"] - 1},
        {"constraints": lambda p: 9 - p["a"]},
    ],
)
def test_a_run_file_reads_back_as_its_result(file, assert_same, arguments):
    def fun(p):
        return np.nan if p["a"] < -4 else -bowl([p["a"], p["n"]]) - (p["kind"] == "b")

    bounds = {"a": (-5, 5), "n": gapso.Integer(0, 9), "kind": gapso.Choice(["a", "b"])}
    result = gapso.maximize(
        fun, bounds, budget=90, seed=1, config="de", checkpoint=file, **arguments
    )
    read = gapso.read_run(file)
    for key in ("x", "fun", "success", "feasible", "violation", "message", "nfev", "failures"):
        assert read[key] == result[key], key
    if not arguments.get("noisy"):
        assert_same(read, result)


def test_the_result_in_a_file_equals_that_of_its_run(file):
    result = gapso.minimize(bowl, BOX, budget=20, seed=1, checkpoint=file)
    assert any(not spent.evaluations for spent in result.behaviors.values())
    assert gapso.read_run(file) == result


def test_a_run_can_be_read_while_it_is_going(file):
    with gapso.Optimizer(BOX, config="de", checkpoint=file) as optimizer:
        assert (gapso.read_run(file).x, gapso.read_run(file).nfev) == (None, 0)
        points = optimizer.ask(3)
        optimizer.tell(points, [3.0, 1.0, np.nan])
        optimizer.tell([0, 0], 2.0)
        read = gapso.read_run(file)
    assert (read.fun, read.nfev, read.failures, read.x.tolist()) == (1.0, 3, 1, points[1].tolist())
    assert "still going" in read.message
    assert read.to_dataframe()["value"].fillna(-1).tolist() == [3, 1, -1, 2]


def test_a_checkpoint_gives_the_table_what_memory_let_go(file, monkeypatch):
    monkeypatch.setattr("gapso.run.results.log.MAX_ROWS", 40)
    result = gapso.minimize(bowl, BOX, budget=100, config="de", checkpoint=file)
    assert len(result.to_dataframe()) == 100


def test_a_fit_resumes_with_its_residuals_and_standard_errors(file, spy, assert_same):
    arguments = {"bounds": [(0, None)] * 2, "x0": [1.0, 3.0], "budget": 30, "seed": 1}
    with pytest.raises(KeyboardInterrupt):
        gapso.least_squares(spy(decay, 25, KeyboardInterrupt), checkpoint=file, **arguments)
    resumed = gapso.least_squares(fun := spy(decay), checkpoint=file, **arguments)
    unbroken = gapso.least_squares(decay, **arguments)
    assert len(fun.points) == unbroken.nfev - 24
    assert_same(resumed, unbroken)
    assert np.isfinite(unbroken.stderr).all()
    again = gapso.least_squares(forbidden, checkpoint=file, **arguments)
    for result in (resumed, again, gapso.read_run(file)):
        assert np.array_equal(result.residuals, unbroken.residuals)
        assert np.array_equal(result.stderr, unbroken.stderr)
    with pytest.raises(gapso.ConfigError, match="least_squares=True"):
        gapso.minimize(forbidden, checkpoint=file, **arguments)


def test_a_replay_holds_few_residuals_at_once(file, monkeypatch):
    monkeypatch.setattr("gapso.run.runfile.reader.CHUNK_NUMBERS", 20_000)
    gapso.least_squares(
        lambda x: np.resize(x, 10_000), BOX, budget=60, config="de", checkpoint=file
    )
    tracemalloc.start()
    result = gapso.read_run(file)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.array_equal(result.residuals, np.resize(result.x, 10_000))
    assert peak < 60 * 80_000 / 4


def test_a_resume_without_the_start_point_keeps_its_scale(file, assert_same):
    arguments = {"bounds": [(-1e6, 1e6)] * 2, "budget": 20, "seed": 1}
    with pytest.raises(ZeroDivisionError):
        gapso.minimize(bowl, x0=[1, 2], checkpoint=file, callback=lambda _: 1 / 0, **arguments)
    resumed = gapso.minimize(bowl, checkpoint=file, **arguments)
    assert_same(resumed, gapso.minimize(bowl, x0=[1, 2], **arguments))


@pytest.mark.parametrize("wider", [[(-5, 9)] * 2, [gapso.Real(-5, None, scale=3)] * 2])
def test_wider_bounds_carry_every_evaluation_over(file, spy, assert_same, wider):
    first = gapso.minimize(bowl, BOX, budget=200, config="de", seed=1, checkpoint=file)
    arguments = {"budget": 400, "config": "de", "checkpoint": file}
    result = gapso.minimize(fun := spy(bowl), wider, **arguments)
    assert (len(fun.points), result.nfev) == (200, 400)
    assert result.fun < 8 <= first.fun
    assert "The bounds have changed" in result.message
    assert_same(gapso.minimize(forbidden, wider, **arguments), result)


def test_steps_may_be_refined_and_options_added_but_none_lost(file):
    def run(step, options, budget):
        bounds = [gapso.Real(0, 12, step=step), gapso.Choice(options)]
        return gapso.minimize(bowl, bounds, budget=budget, config="de", checkpoint=file)

    assert run(2, [1, 2], 99).nfev == 14
    with pytest.raises(gapso.ConfigError, match="between the new steps"):
        run(3, [1, 2], 99)
    with pytest.raises(gapso.ConfigError, match="options at its end"):
        run(2, [7, 1, 2], 99)
    result = run(1, [1, 2, 7], 99)
    assert (result.nfev, result.x.tolist()) == (39, [7, 7])


def test_a_point_outside_the_bounds_waits_for_wider_ones(file):
    with gapso.Optimizer(BOX, config="de", checkpoint=file) as optimizer:
        with pytest.warns(UserWarning, match="do not allow 1 of"):
            optimizer.tell([[7, 7], [0, 0]], [0.0, 98.0])
        assert optimizer.result().fun == gapso.read_run(file).fun == 98
        assert len(optimizer.result().to_dataframe()) == 2
    with gapso.Optimizer([(-5, 9)] * 2, config="de", checkpoint=file) as optimizer:
        assert optimizer.result().x.tolist() == [7, 7]


STEPS = st.lists(
    st.tuples(st.sampled_from(["ask", "ask", "tell", "moved", "prior"]), st.integers(1, 6)),
    min_size=5,
    max_size=10,
)


@settings(max_examples=6)
@given(STEPS, st.sampled_from(["cma-es", "m-gapso-pd", "default"]))
def test_an_asynchronous_run_is_the_same_however_often_it_is_reopened(
    tmp_path_factory, steps, config
):
    runs = []
    for restless in (False, True):
        arguments = {"budget": 2000, "seed": 1, "config": config, "asynchronous": True}
        arguments["checkpoint"] = tmp_path_factory.mktemp("run") / "run.db"
        optimizer, out, asked = gapso.Optimizer(BOX, **arguments), np.empty((0, 2)), []
        for step, (action, count) in enumerate([*steps, ("ask", 5)]):
            if action == "ask":
                asked.append(optimizer.ask(count))
                out = np.vstack([out, asked[-1]])
            elif action == "prior":
                optimizer.tell([np.sin(step), 4.0], 50.0 + step)
            else:
                told, out = out[-count:], out[:-count]
                measured = told * (0.9 if action == "moved" else 1)
                optimizer.tell(measured, bowl(measured), asked=told)
            if restless:
                optimizer.close()
                optimizer = gapso.Optimizer(BOX, **arguments)
                assert np.array_equal(optimizer.ask(len(out)), out)
        with optimizer:
            runs.append((np.vstack(asked).tolist(), optimizer.result().message))
    assert runs[0] == runs[1]


def test_a_killed_asynchronous_run_pays_for_nothing_twice(file, spy):
    killed = file.with_name("killed.db")

    def copy_as_if_killed(result):
        for suffix in ("", "-wal") if result.nfev >= 30 else ():
            shutil.copy(f"{file}{suffix}", f"{killed}{suffix}")
        return killed.exists()

    arguments = {"budget": 90, "seed": 1, "config": "cma-es", "asynchronous": True}
    with ThreadPoolExecutor(4) as threads:
        gapso.minimize(
            bowl, BOX, workers=threads, checkpoint=file, callback=copy_as_if_killed, **arguments
        )
    paid = read_recording(killed).evaluations.row.tolist()
    result = gapso.minimize(fun := spy(bowl), BOX, checkpoint=killed, **arguments)
    assert len(np.unique([*paid, *fun.points], axis=0)) == len(paid) + len(fun.points) == 90
    assert result.message == "Used the budget of 90 evaluations."


@pytest.mark.parametrize("blob", [9, 10])
def test_an_interrupt_in_the_middle_of_recording_loses_no_value(file, monkeypatch, blob):
    packed = itertools.count(1)

    def interrupted(array):
        if len(array) and next(packed) == blob:
            raise KeyboardInterrupt
        return pack(array)

    for module in ("encoding", "recorder"):
        monkeypatch.setattr(f"gapso.run.runfile.{module}.pack", interrupted)
    arguments = {"budget": 5, "seed": 1, "config": "de", "checkpoint": file}
    with pytest.raises(KeyboardInterrupt) as caught:
        gapso.least_squares(decay, BOX, asynchronous=True, **arguments)
    assert caught.value.gapso_result.nfev == gapso.read_run(file).nfev == 5
    assert gapso.least_squares(forbidden, BOX, asynchronous=True, **arguments).nfev == 5


def test_a_noisy_fit_reads_back_with_the_residuals_of_its_own_point(file):
    rng = np.random.default_rng(0)

    def noisy(x):
        return [x[0], x[1], 9 * rng.standard_normal()]

    result = gapso.least_squares(
        noisy, BOX, budget=80, seed=1, config="de", noisy=True, checkpoint=file
    )
    assert gapso.read_run(file).residuals[:2].tolist() == result.x.tolist()


def test_an_answer_from_far_outside_the_bounds_reads_back_as_a_failure(file):
    with gapso.Optimizer(BOX, config="de", checkpoint=file) as optimizer:
        with pytest.warns(UserWarning, match="do not allow"):
            optimizer.tell([[50, 0]], [1], asked=optimizer.ask(1))
        assert gapso.read_run(file).failures == optimizer.result().failures == 1


LEAVES = st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text("a'é")
LEAVES |= st.binary(max_size=2) | st.complex_numbers(allow_nan=False)
OPTIONS = st.recursive(
    LEAVES,
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.tuples(inner)
        | st.frozensets(LEAVES, max_size=1)
        | st.dictionaries(LEAVES, inner, max_size=2)
    ),
    max_leaves=4,
)


@settings(max_examples=25)
@given(option=OPTIONS, noisy=st.booleans())
@example(option=(8,), noisy=True)
@example(option=np.array([[1, 2]]), noisy=False)
def test_an_option_reads_back_with_its_types(tmp_path_factory, option, noisy):
    file = tmp_path_factory.mktemp("options") / "run.db"
    bounds = {"layers": gapso.Choice([[8], option])}
    result = gapso.minimize(
        lambda p: float(p["layers"] is not option),
        bounds,
        budget=12,
        seed=1,
        config="de",
        noisy=noisy,
        checkpoint=file,
    )
    assert repr(gapso.read_run(file).x) == repr(result.x) == repr({"layers": option})


@pytest.mark.parametrize("noisy", [False, True])
def test_options_that_look_alike_stay_apart(file, noisy):
    options = [(lambda: 1,), (lambda: 0,), (lambda: 2,)]
    bounds = {"f": gapso.Choice(options)}
    gapso.minimize(lambda p: p["f"][0](), bounds, budget=20, seed=1, noisy=noisy, checkpoint=file)
    assert gapso.read_run(file).fun == 0
    assert read_recording(file).best.row.tolist() == [[1]]


@pytest.mark.parametrize("violation", [lambda x: 1.0, lambda x: 1 + 1e-13 * x[0]])
def test_among_equal_points_the_file_names_the_one_that_the_run_did(file, violation):
    with gapso.Optimizer(BOX, budget=60, config="de", seed=1, checkpoint=file) as optimizer:
        while not optimizer.done:
            for x in optimizer.ask()[::-1]:
                optimizer.tell([x], [gapso.Evaluation(bowl(x), constraints=[violation(x)])])
        result = optimizer.result()
    assert gapso.read_run(file).x.tolist() == result.x.tolist()
