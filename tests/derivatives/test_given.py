"""Gradients and Jacobians that the user gives."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint, rosen, rosen_der

import gapso
from gapso import Evaluation

BOUNDS = [(-5, 5)] * 8
# Finite differences need several times as many.
BUDGET = 150


def both(x):
    return rosen(x), rosen_der(x)


def gradients(points):
    return np.array([rosen_der(x) for x in points])


def run(fun=rosen, bounds=BOUNDS, **arguments):
    return gapso.minimize(fun, bounds, **{"budget": BUDGET, "seed": 1, **arguments})


def test_the_budget_is_too_small_without_a_gradient():
    assert run(jac="2-point", config="default-box").fun > 1


@pytest.mark.parametrize(
    ("fun", "arguments"),
    [
        (both, {"jac": True}),
        (rosen, {"jac": rosen_der}),
        (lambda x: Evaluation(rosen(x), gradient=rosen_der(x)), {}),
        (lambda x: (Evaluation(rosen(x), outputs={"a": 1}), list(rosen_der(x))), {"jac": True}),
        (lambda x, a: a * rosen(x), {"jac": lambda x, a: a * rosen_der(x), "args": (2.0,)}),
        (lambda x: (rosen(x.T), gradients(x)), {"jac": True, "vectorized": True}),
        (lambda x: rosen(x.T), {"jac": gradients, "vectorized": True}),
        (lambda x: Evaluation(rosen(x.T), gradient=gradients(x)), {"vectorized": True}),
        (rosen, {"jac": rosen_der, "workers": map}),
        (rosen, {"jac": rosen_der, "asynchronous": True}),
        (both, {"jac": True, "bounds": None, "x0": np.zeros(8)}),
    ],
)
def test_every_form_of_gradient_is_used(fun, arguments):
    result = run(fun, **arguments)
    assert result.fun < 1e-12
    assert result.stages[-1].case == "gradient"


def test_worker_processes_give_the_points_of_a_serial_run():
    serial = run(jac=rosen_der, batch_size=2).to_dataframe()
    assert run(jac=rosen_der, workers=2).to_dataframe().equals(serial)


def test_a_separate_function_is_called_only_where_a_behavior_wants_it():
    values, slopes = [], []

    def counted(**arguments):
        values.clear(), slopes.clear()
        fun = lambda x: values.append(x.tobytes()) or rosen(x)  # noqa: E731
        jac = lambda x: slopes.append(x.tobytes()) or rosen_der(x)  # noqa: E731
        return run(fun, jac=jac, x0=np.zeros(8), **arguments)

    counted(config="de")
    assert slopes == []
    result = counted(budget=60)
    assert len(set(values)) == len(values) == result.nfev
    assert set(slopes) < set(values)
    stages = {"a": {"behaviors": ["de"]}, "b": {"behaviors": ["quasi-newton"], "population": 1}}
    steps = [{"stage": "a", "budget": 200}, {"stage": "b"}]
    planner = {"name": "sequence", "steps": steps}
    result = counted(budget=260, config={"stages": stages, "planner": planner})
    assert 0 < len(slopes) <= 1 + result.behaviors["quasi-newton"].evaluations < 100
    assert result.fun < 10


@pytest.mark.parametrize("form", [dict, pd.Series, lambda d: [d["rate"], d["size"], 9, np.nan, 0]])
def test_the_chain_rule_covers_every_kind_of_variable(form):
    bounds = {
        "rate": gapso.Real(1e-6, 1e3, log=True),
        "size": (None, None),
        "fixed": (2, 2),
        "count": gapso.Integer(0, 9),
        "kind": gapso.Choice(["u", "v"]),
    }

    def fun(p):
        real = np.log(p["rate"] / 0.01) ** 2 + (p["size"] - 300) ** 2
        return -real - (p["count"] - 3) ** 2 - (p["kind"] == "u")

    def jac(p):
        return form(
            {"rate": -2 * np.log(p["rate"] / 0.01) / p["rate"], "size": 600 - 2 * p["size"]}
        )

    x0 = {"rate": 1, "size": 1, "fixed": 2, "count": 8, "kind": "u"}
    result = gapso.maximize(fun, bounds, jac=jac, x0=x0, budget=120, seed=1)
    assert result.fun > -1e-12
    assert "wrong" not in result.message


def test_entries_that_are_not_given_come_from_differences():
    result = run(jac=lambda x: rosen_der(x) * [1, np.nan, *[1] * 6], budget=250)
    assert result.fun < 1e-8


def test_a_gradient_that_raises_under_skip_loses_no_value():
    def jac(x):
        if x[0] > 0.5:
            raise ArithmeticError
        return rosen_der(x)

    with pytest.warns(UserWarning, match="jac raised an exception"):
        result = run(jac=jac, on_error="skip", budget=800)
    assert result.message.count("jac raised") == 1
    assert (result.failures, result.fun < 1e-6) == (0, True)
    with pytest.raises(ArithmeticError):
        run(jac=jac)


def test_a_failed_evaluation_needs_no_gradient():
    result = run(lambda x: np.nan if x[1] > 0.4 else both(x), jac=True)
    assert result.failures > 0
    assert result.success


@pytest.mark.parametrize("arguments", [{"fun": both, "jac": True}, {"jac": rosen_der}])
def test_a_resumed_run_equals_the_unbroken_one(arguments, tmp_path):
    for budget in (30, BUDGET):
        resumed = run(**arguments, budget=budget, checkpoint=tmp_path / "run.db")
    assert resumed.to_dataframe().equals(run(**arguments).to_dataframe())
    assert "new search" not in resumed.message


def test_a_run_file_can_gain_a_gradient(tmp_path):
    run(budget=20, config="default", checkpoint=tmp_path / "run.db")
    result = run(jac=rosen_der, budget=220, checkpoint=tmp_path / "run.db")
    assert "went on with jac=True" in result.message
    assert result.stages[-1].case == "gradient"


@pytest.mark.parametrize(
    "told",
    [
        lambda points: [both(x) for x in points],
        lambda points: (rosen(points.T), gradients(points)),
        lambda points: Evaluation(rosen(points.T), gradient=gradients(points)),
    ],
)
def test_an_optimizer_is_told_gradients(told):
    with gapso.Optimizer(BOUNDS, budget=BUDGET, seed=1, jac=True) as optimizer:
        while not optimizer.done:
            points = optimizer.ask()
            optimizer.tell(points, told(points))
    assert optimizer.result().fun == run(both, jac=True).fun


def hs71(x):
    total = x[:3].sum()
    gradient = [x[3] * (x[0] + total), x[0] * x[3], x[0] * x[3] + 1, x[0] * total]
    return x[0] * x[3] * total + x[2], gradient


def hs71_in_one(x):
    value, gradient = hs71(x)
    limits = [25 - x.prod(), x @ x - 40]
    return Evaluation(value, limits, gradient=gradient, constraint_gradients=[-x.prod() / x, 2 * x])


PRODUCT = NonlinearConstraint(np.prod, 25, np.inf, jac=lambda x: x.prod() / x)
SPHERE = {"type": "eq", "fun": lambda x, r: x @ x - r, "jac": lambda x, r: 2 * x, "args": (40,)}


@pytest.mark.parametrize(
    "arguments",
    [{"fun": hs71, "jac": True, "constraints": [PRODUCT, SPHERE]}, {"fun": hs71_in_one}],
)
def test_the_jacobians_of_constraints_are_used(arguments):
    result = run(bounds=[(1, 5)] * 4, x0=[1, 5, 5, 1], budget=30, **arguments)
    assert result.feasible
    assert result.fun == pytest.approx(17.014017, abs=2e-5)


def test_a_linear_constraint_costs_no_differences():
    target = np.linspace(-1, 1, 500)
    result = run(
        lambda x: ((x - target) @ (x - target), 2 * (x - target)),
        [(-2, 2)] * 500,
        jac=True,
        constraints=LinearConstraint(np.ones(500), 50, np.inf),
        budget=20,
    )
    assert result.x == pytest.approx(target + 0.1)


def test_memory_is_linear_in_the_number_of_variables():
    weights = np.linspace(1, 10, 10_000)
    tracemalloc.start()
    try:
        result = run(
            lambda x: (weights @ (x - 1) ** 2, 2 * weights * (x - 1)),
            [(-5, 5)] * 10_000,
            jac=True,
            budget=40,
        )
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert result.fun < 1e-10
    # A full matrix would take 800 MB.
    assert peak < 100e6


@pytest.mark.parametrize(
    ("fun", "arguments", "words"),
    [
        (rosen, {"jac": True}, "must return a pair"),
        (both, {}, "pass jac=True"),
        (lambda x: both(x)[::-1], {"jac": True}, "the value first"),
        (rosen, {"jac": both}, "no value beside it"),
        (rosen, {"jac": lambda x: None}, "return statement"),
        (rosen, {"jac": lambda x: x[1:]}, r"shape \(7,\), but needs shape \(8,\)"),
        (rosen, {"jac": lambda x: {"x0": 1}}, "no names"),
        (lambda p: p["rate"], {"bounds": {"rate": (0, 1)}, "jac": lambda p: {"rat": 1}}, "'rate'"),
        (lambda x: rosen(x.T), {"jac": lambda x: gradients(x).T, "vectorized": True}, "first axis"),
        (lambda x: Evaluation(1, constraint_gradients=[x]), {}, "no constraints"),
        (lambda x: Evaluation(x[:2], gradient=x), {"objectives": 2}, "single objective"),
        (
            rosen,
            {"constraints": NonlinearConstraint(sum, 0, 1, jac=lambda x: x[1:]), "budget": 900},
            r"constraints\[0\] has shape",
        ),
    ],
)
def test_a_gradient_that_cannot_be_read_is_named(fun, arguments, words):
    with pytest.raises(gapso.ObjectiveError, match=words):
        run(fun, **arguments)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [({"jac": [1, 2]}, "jac must be"), ({"jac": True, "objectives": 2}, "single objective")],
)
def test_a_bad_jac_is_refused(arguments, words):
    with pytest.raises(gapso.ConfigError, match=words):
        run(**arguments)


@pytest.mark.parametrize(
    "arguments",
    [{}, {"workers": 2}, {"workers": map}, {"fun": lambda x: rosen(x.T), "vectorized": True}],
)
def test_the_value_is_stored_before_an_exception_in_jac_is_raised(arguments, tmp_path):
    with pytest.raises(ZeroDivisionError) as caught:
        run(jac=lambda x: 1 / 0, checkpoint=tmp_path / "run.db", **arguments)
    assert caught.value.gapso_result.nfev == gapso.read_run(tmp_path / "run.db").nfev == 1


def test_entries_for_discrete_variables_need_not_be_numbers():
    result = run(
        lambda p: ((p["a"] - 1) ** 2, {"a": 2 * p["a"] - 2, "n": np.zeros((), "V0")}),
        {"a": (-5, 5), "n": gapso.Integer(0, 3)},
        jac=True,
        budget=20,
    )
    assert result.fun < 1e-20


@pytest.mark.parametrize("form", [tuple, list])
@pytest.mark.parametrize("together", [False, True])
def test_an_optimizer_takes_pairs_of_plain_numbers_and_of_failures(form, together):
    with gapso.Optimizer([(-1, 2)], budget=30, seed=1, jac=True, batch_size=2) as optimizer:
        while not optimizer.done:
            points = optimizer.ask()
            pairs = [form([x**2, 2 * x] if x < 1 else [np.nan] * 2) for (x,) in points]
            for told in [(points, pairs)] if together else zip(points, pairs, strict=True):
                optimizer.tell(*told)
    assert optimizer.result().fun < 1e-20
    assert optimizer.result().failures
