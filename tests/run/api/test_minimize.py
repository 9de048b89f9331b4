import inspect
import itertools
import pickle
import random
from decimal import Decimal
from fractions import Fraction
from unittest import mock

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.optimize import Bounds

import gapso

BOX = [(-5, 5)] * 3
# The default as it runs on a large budget, without a Gaussian process's cost.
AMPLE = {"extends": "default", "planner": {"facts": {"scarce": 1}}}


def sphere(x):
    return np.sum((x - 1.0) ** 2, axis=-1)


def run(fun=sphere, bounds=BOX, **arguments):
    return gapso.minimize(fun, bounds, **{"budget": 300, "seed": 1, **arguments})


def test_the_result_is_the_best_evaluated_point_with_its_own_value(spy):
    result = run(fun := spy())
    best = int(np.argmin(fun.values))
    assert result.fun == fun.values[best] < 1e-6
    assert (result.x == fun.points[best]).all()
    assert result.success
    assert result.history[-1].tolist() == [300, result.fun]
    assert sum(s.evaluations for s in [*result.behaviors.values(), *result.other.values()]) == 300
    assert pickle.loads(pickle.dumps(result))["fun"] == result.fun


@pytest.mark.parametrize("config", ["default", "m-gapso"])
@pytest.mark.parametrize("budget", [1, 37])
def test_the_budget_is_spent_exactly_failures_included(spy, config, budget):
    fun = spy(lambda x: np.nan if x[0] > 0 else sphere(x))
    result = run(fun, budget=budget, config=config)
    assert len(fun.points) == result.nfev == budget
    assert result.failures == np.isnan(fun.values).sum()
    assert "budget" in result.message


@settings(max_examples=12)
@given(st.integers(0, 2**70), st.integers(1, 120), st.sampled_from([AMPLE, "m-gapso-pd"]))
@example(2**70, 20, "default")
def test_serial_vectorized_and_told_runs_agree(seed, budget, config):
    settings = {"seed": seed, "budget": budget, "config": config, "target": 0.5, "patience": 50}
    optimizer = gapso.Optimizer(BOX, **settings)
    while not optimizer.done:
        points = optimizer.ask(4)[::-1]
        optimizer.tell(points, sphere(points))
    serial = run(**settings)
    for other in (run(vectorized=True, **settings), optimizer.result()):
        assert (other.message, other.nfev, other.nit) == (serial.message, serial.nfev, serial.nit)
        assert (other.x == serial.x).all()
        assert (other.history == serial.history).all()


def test_seed_zero_repeats_ties_included_and_leaves_global_generators_alone(assert_same):
    before = random.getstate(), pickle.dumps(np.random.get_state())  # noqa: NPY002
    assert_same(*(run(lambda x: round(x[0]), seed=0) for _ in range(2)))
    assert before == (random.getstate(), pickle.dumps(np.random.get_state()))  # noqa: NPY002


def test_a_drawn_seed_is_reported_and_repeats_the_run(assert_same):
    first, second = run(seed=None, budget=12), run(seed=None, budget=12)
    assert first.seed != second.seed
    assert_same(first, run(seed=first.seed, budget=12, config=first.config))
    drawn = run(seed=np.random.default_rng(5), budget=12)
    assert drawn.seed == run(seed=np.random.default_rng(5), budget=1).seed
    assert_same(drawn, run(seed=drawn.seed, budget=12))


def test_maximize_mirrors_minimize_in_the_users_sign():
    low = run(target=1e-3)
    high = gapso.maximize(lambda x: -sphere(x), BOX, budget=300, seed=1, target=-1e-3)
    assert high.fun == -low.fun >= -1e-3
    assert "target" in high.message
    assert (high.history == low.history * [1, -1]).all()
    assert high.optima[0].fun == high.fun
    assert inspect.signature(gapso.maximize) == inspect.signature(gapso.minimize)


@pytest.mark.parametrize(
    "bad", [np.nan, np.inf, -np.inf, np.ma.masked, pytest.param(10**400, id="huge")]
)
def test_a_value_that_is_not_finite_ranks_last(bad):
    result = run(lambda x: bad if x[0] < 0 else sphere(x))
    assert result.fun < 1e-2
    assert result.failures > 0


def test_a_run_with_no_finite_value_ends_in_failure():
    result = run(lambda x: np.nan)
    assert not result.success
    assert np.isnan(result.fun)
    assert "No evaluation gave a finite value" in result.message


@pytest.mark.parametrize(
    "value", [[2.0], np.array([[2.0]]), np.float32(2), 2, Fraction(2), Decimal(2), (2,)]
)
def test_any_single_number_is_accepted(value):
    assert run(lambda x: value, budget=2).fun == 2.0


@pytest.mark.parametrize(
    ("value", "words"),
    [
        (None, "return statement"),
        ([1.0, 2.0], "2 numbers"),
        ([], "0 numbers"),
        ("1.5", "'1.5'"),
        (1 + 2j, "real numbers"),
        ({"loss": 1}, "real numbers"),
        ((1.0, [1.0, 2.0]), "real numbers"),
    ],
)
def test_a_wrong_return_stops_the_run_at_once_even_when_skipping(spy, value, words):
    with pytest.raises(gapso.ObjectiveError, match=words):
        run(fun := spy(lambda x: value), on_error="skip")
    assert len(fun.points) == 1


@pytest.mark.parametrize("fun", [np.sum, lambda x: x.sum(axis=0), lambda x: x])
def test_a_vectorized_objective_of_the_wrong_shape_is_named(fun):
    with pytest.raises(gapso.ObjectiveError, match=r"returns shape \(n,\)"):
        run(fun, vectorized=True, config="de")


@pytest.mark.parametrize("error", [KeyError("mine"), KeyboardInterrupt(), StopIteration()])
@pytest.mark.parametrize("constraints", [(), lambda x: -1.0])
def test_an_exception_propagates_with_every_finished_value(spy, error, constraints):
    fun = spy(fail_at=45, error=error)
    with pytest.raises(type(error)) as caught:
        run(fun, config="de", constraints=constraints)
    assert caught.value is error
    assert error.gapso_result.nfev == 44
    assert error.gapso_result.fun == min(fun.values)


def test_an_interrupt_while_the_engine_books_a_batch_loses_nothing(spy, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr("gapso.engine.evaluation.evaluator.Evaluator.enter", interrupt)
    with pytest.raises(KeyboardInterrupt) as caught:
        run(fun := spy(), config="de")
    result = caught.value.gapso_result
    assert (result.nfev, result.fun) == (len(fun.values), min(fun.values))
    assert result.message == "Interrupted."


def test_skipped_errors_count_as_failures_and_the_first_is_told():
    def fragile(x):
        if x[0] < 0:
            raise ArithmeticError("diverged")
        return sphere(x)

    skipped = run(fragile, on_error="skip", config="de")
    failed = run(lambda x: np.nan if x[0] < 0 else sphere(x), config="de")
    assert (skipped.fun, skipped.failures) == (failed.fun, failed.failures)
    assert "ArithmeticError: diverged" in skipped.message


def test_ctrl_c_is_never_skipped(spy):
    with pytest.raises(KeyboardInterrupt):
        run(spy(fail_at=3, error=KeyboardInterrupt()), on_error="skip")


@pytest.mark.parametrize("vectorized", [False, True])
def test_arrays_may_be_edited_or_kept(assert_same, vectorized):
    kept, buffer = [], np.empty(1000)

    def vandal(x):
        buffer[: x.size // 3] = sphere(x)
        x[...] = 99.0
        kept.append(x)
        return buffer[: x.size // 3]

    def callback(result):
        result.x[:] = result.history[:] = 0.0
        result.config.clear()

    arguments = {"budget": 60, "config": AMPLE}
    result = run(vandal, vectorized=vectorized, callback=callback, **arguments)
    assert_same(result, run(**arguments))
    assert all((x == 99.0).all() for x in kept)


@pytest.mark.parametrize(("value", "size"), [(1e-30, 1), (1e200, 1), (1, 1e-12), (1, 1e9)])
def test_scale_does_not_change_the_answer(value, size):
    result = run(lambda x: value * sphere(x / size), np.array(BOX) * size)
    np.testing.assert_allclose(result.x / size, 1.0, atol=1e-3)


def test_a_large_offset_is_no_convergence():
    result = run(lambda x: 1e6 + sphere(x), budget=1000)
    assert result.nfev == 1000
    assert result.fun < 1e6 + 1e-6


def test_an_optimum_on_the_boundary_is_never_overstepped_and_equal_bounds_hold(spy):
    result = run(fun := spy(), [(2, 5), (0.1, 0.1), (-5, 0)])
    points = np.array(fun.points)
    assert (points >= [2, 0.1, -5]).all()
    assert (points <= [5, 0.1, 0]).all()
    np.testing.assert_allclose(result.x, [2, 0.1, 0], atol=1e-4)


@pytest.mark.parametrize("bounds", [[(-5, 5)], np.array([[-5, 5]]), Bounds([-5], [5])])
def test_one_variable_in_every_form(bounds):
    assert run(bounds=bounds, budget=40, config=AMPLE).x == pytest.approx([1.0], abs=1e-4)


def test_named_variables_arrive_as_plain_values(spy):
    bounds = {
        "rate": gapso.Real(1e-5, 1, log=True),
        "layers": gapso.Integer(0, 1.5),
        "kind": gapso.Choice([None, len, "a"]),
    }
    result = run(fun := spy(lambda p: p["rate"] - p["layers"] - (p["kind"] is len)), bounds)
    assert {(type(p["rate"]), type(p["layers"])) for p in fun.points} == {(float, int)}
    assert {p["layers"] for p in fun.points} == {0, 1}
    assert (result.x["layers"], result.x["kind"]) == (1, len)


def test_a_small_space_is_exhausted_without_repeats(spy):
    result = run(fun := spy(), [gapso.Integer(0, 3), gapso.Choice([1, 10, 100])])
    assert sorted(map(tuple, fun.points)) == list(itertools.product(range(4), [1, 10, 100]))
    assert "Exhausted" in result.message


def test_start_points_come_first_as_given_and_args_follow(spy):
    run(fun := spy(), x0=[[0.1, 0.2, 0.3], [5, 5, 5]])
    assert np.array(fun.points[:2]).tolist() == [[0.1, 0.2, 0.3], [5, 5, 5]]
    assert run(lambda x, a, b: a - b, args=(5, 2), budget=1).fun == 3
    assert run(lambda x, data: data.sum(), args=np.ones(4), budget=1).fun == 4


def test_patience_stops_a_flat_run():
    result = run(lambda x: 1.0, patience=40, config={"behaviors": ["pso"], "population": 20})
    assert 41 <= result.nfev <= 60
    assert "patience" in result.message


@pytest.mark.parametrize("constraints", [(), lambda x: -1.0])
def test_the_time_limit_stops_within_a_batch(spy, monkeypatch, constraints):
    fun = spy()
    for module in ("api.call", "evaluation.serial"):
        monkeypatch.setattr(f"gapso.run.{module}.monotonic", lambda: len(fun.values))
    result = run(fun, time_limit=7, config="de", constraints=constraints)
    assert (result.nfev, result.fun) == (7, min(fun.values))
    assert "time limit" in result.message


@pytest.mark.parametrize("arguments", [{}, {"noisy": True}, {"asynchronous": True}])
def test_a_result_that_a_callback_keeps_is_the_same_when_read_later(arguments):
    at_once, kept = [], []
    config = {"extends": "default", "planner": {"facts": {"scarce": 1}}}
    arguments = {"config": config, "budget": 400, "seed": 1, **arguments}
    for callback in (lambda so_far: at_once.append(dict(so_far)), kept.append):
        gapso.minimize(lambda x: np.cos(3 * x).sum(), [(-5, 5)] * 2, callback=callback, **arguments)
    assert kept == at_once
    assert len({result.nfev for result in kept}) > 5
    copied = pickle.loads(pickle.dumps(kept[3]))
    assert (type(copied), copied) == (gapso.Result, at_once[3])
    assert len(copied.to_dataframe()) == copied.nfev


def test_a_callback_pays_only_for_the_fields_that_it_reads():
    with mock.patch("gapso.run.session.snapshot.copied") as copy_config:
        result = run(callback=lambda so_far: so_far.fun < -1, config="de")
    assert copy_config.call_count == 1 < result.nit


def test_the_callback_sees_each_iteration_and_may_stop_the_run():
    seen = []
    result = run(callback=lambda so_far: seen.append(so_far.nit) or so_far.nit == 3, config="de")
    assert seen == [1, 2, 3]
    assert (result.nit, result.message) == (3, "Stopped by the callback.")
    assert run(callback=lambda so_far: next(iter(()))).nit == 1


def test_observers_go_by_name_or_instance_and_leave_the_run_alone(assert_same):
    class Count(gapso.Observer):
        seen = 0

        def observe(self, iteration):
            self.seen += 1

        def findings(self):
            return self.seen

    result = run(observers=[{"name": "diameter", "of": "bests"}, mine := Count()], config="de")
    assert result.observations["Count"] == len(result.observations["diameter"]["diameter"]) > 0
    assert mine.seen == 0
    assert_same(result, run(config="de"))


def test_a_noisy_result_is_a_mean_and_not_the_luckiest_draw(spy):
    rng = np.random.default_rng(0)
    result = run(fun := spy(lambda x: sphere(x) + rng.normal()), noisy=True, budget=2000)
    assert result.fun > min(fun.values) + 1
    assert result.fun == pytest.approx(sphere(result.x), abs=0.5)


def test_a_start_point_just_outside_shows_the_digits_that_differ():
    with pytest.raises(gapso.ConfigError, match=r"variable x0 is 0.3333333, .* 0.33333333 to 1\."):
        run(bounds=[(0.33333333, 1)], x0=[0.3333333])


def test_a_count_of_one_reads_in_the_singular():
    assert run(budget=1).message == "Used the budget of 1 evaluation."
    assert run(bounds=[(1, 1)]).message == "Exhausted the space: its only point is evaluated."


def test_progress_goes_to_stderr_and_changes_nothing(capsys, assert_same):
    assert_same(run(progress=True, config="de"), run(config="de"))
    captured = capsys.readouterr()
    assert captured.out == ""
    assert "300/300" in captured.err


def test_history_stays_bounded_when_every_evaluation_improves():
    counter = itertools.count(0, -1)
    result = run(
        lambda x: [next(counter) for _ in x],
        budget=25_000,
        vectorized=True,
        config={"behaviors": ["pso"], "population": 1000},
    )
    assert len(result.history) <= 10_000
    assert result.history[-1].tolist() == [25_000, result.fun]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"bounds": [(0, 1), (5, -5)]}, "Variable 1"),
        ({"bounds": {"mass": (0, np.nan)}}, "'mass'"),
        ({"bounds": [(0, np.inf)]}, "finite"),
        ({"bounds": (-5, 5)}, "pair"),
        ({"budget": 0}, "budget"),
        ({"budget": 2.5}, "budget"),
        ({"budget": True}, "budget"),
        ({"budget": "100"}, "budget"),
        ({"budget": np.inf}, "budget"),
        ({"budget": np.nan}, "budget"),
        ({"target": np.nan}, "target"),
        ({"time_limit": 0}, "time_limit"),
        ({"time_limit": np.ones(2)}, "time_limit"),
        ({"patience": -1}, "patience"),
        ({"seed": -1}, "seed"),
        ({"seed": 1.5}, "seed"),
        ({"config": "defualt"}, "default"),
        ({"x0": [9, 0, 0]}, "x0"),
        ({"x0": [0, 0]}, "3 variables"),
        ({"vectorized": "no"}, "vectorized"),
        ({"noisy": None}, "noisy"),
        ({"constraints": [3]}, "constraints"),
        ({"equality_tolerance": -1}, "equality_tolerance"),
        ({"workers": 0}, "workers"),
        ({"workers": 10**6}, "1,024"),
        ({"workers": "4"}, "executor"),
        ({"batch_size": 0}, "batch_size"),
        ({"evaluation_timeout": -1}, "evaluation_timeout"),
        ({"on_error": "ignore"}, "'skip'"),
        ({"callback": 3}, "callback"),
        ({"observers": ["diamter"]}, "diameter"),
        ({"observers": ["diameter"] * 2}, "twice"),
        ({"checkpoint": True}, "checkpoint"),
    ],
)
def test_bad_arguments_are_refused_before_any_evaluation(spy, arguments, words):
    with pytest.raises(gapso.ConfigError, match=words):
        run(fun := spy(), **arguments)
    assert fun.points == []


def test_swapped_arguments_are_refused():
    with pytest.raises(gapso.ConfigError, match="fun must be a function"):
        gapso.minimize(BOX, sphere)


@pytest.mark.parametrize(
    "bounds",
    [
        [(-5, 5)] * 2,
        {"a": (-5, 5), "b": gapso.Choice([np.ones(2), (8, np.zeros(2))])},
        [(-5, 5), gapso.Choice([np.ones(2), "text"])],
    ],
)
def test_results_compare_by_their_values(bounds):
    def run(seed, fun=lambda x: x["a" if isinstance(x, dict) else 0] ** 2):
        return gapso.minimize(fun, bounds, budget=20, seed=seed, config="de")

    first, second = run(1), run(2)
    assert [first, second].index(run(2)) == 1
    assert pickle.loads(pickle.dumps(first)) == first == dict(first)
    assert first.optima[0] in run(1).optima
    assert first.optima[0] not in second.optima
    assert first != "first"
    assert run(1, lambda x: np.nan) == run(1, lambda x: np.nan)
