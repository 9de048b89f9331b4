"""The default's case for a given gradient."""

import numpy as np
import pytest
from scipy.optimize import minimize

import gapso
from gapso_methods.arms.adaptive_hopping import AdaptiveHopping


def ripples(x):
    return x @ x + 10 * np.sum(1 - np.cos(2 * np.pi * x)), 2 * x + 20 * np.pi * np.sin(
        2 * np.pi * x
    )


@pytest.mark.parametrize("bounds", [(-5, 5), (None, None), (0, 0.5)])
def test_a_descent_needs_about_as_few_evaluations_as_scipys(bounds):
    rng = np.random.default_rng(0)
    matrix = rng.normal(size=(150, 100)) * np.geomspace(1, 0.05, 100)
    data = matrix @ rng.uniform(-1, 2, 100).clip(0, 0.5)
    x0 = rng.normal(0, 0.1, 100).clip(bounds[0] or -9 * (bounds[0] is None), 0.5)
    values = []

    def fun(x):
        misfit = matrix @ x - data
        values.append(misfit @ misfit)
        return values[-1], 2 * misfit @ matrix

    minimize(fun, x0, jac=True, bounds=[bounds] * 100, options={"ftol": 0, "gtol": 1e-9})
    needed = 1 + np.argmax(np.array(values) < 1e-8)
    result = gapso.minimize(fun, [bounds] * 100, x0=x0, jac=True, target=1e-8, budget=2 * needed)
    assert result.nfev < 1.2 * needed


def test_a_separable_function_with_many_basins_is_still_solved_along_its_axes():
    arguments = {"x0": [9, -7, 8], "jac": True, "budget": 2500, "target": 1e-9, "seed": 1}
    assert gapso.minimize(ripples, [(-60, 60)] * 3, **arguments).fun < 1e-9


def test_kicks_grow_while_their_descents_return_to_the_same_minimum(monkeypatch):
    factors = []
    learn = AdaptiveHopping.learn
    monkeypatch.setattr(
        AdaptiveHopping,
        "learn",
        lambda arm, *rest: (learn(arm, *rest), factors.append(arm._factor)),
    )
    gapso.minimize(lambda x: (1 + x @ x, 2 * x), [(-1, 2)] * 3, jac=True, budget=200, seed=1)
    assert factors == sorted(factors)
    assert factors[-1] == pytest.approx(3)


def test_kicks_follow_the_directions_of_low_curvature():
    weights = np.array([1.0, 1e4, 1e4, 1e4])
    arm = {"gaussian_kicks": 1, "longest": 0.1}
    config = {"extends": "default-gradient", "planner": {"arms": {"adaptive-hops": arm}}}
    result = gapso.minimize(
        lambda x: (1 + weights @ x**2, 2 * weights * x),
        [(-1, 2)] * 4,
        jac=True,
        budget=200,
        seed=1,
        config=config,
    )
    table = result.to_dataframe()
    starts = table[table["step"] == "first-hops"].groupby("stage").first()[["x0", "x1"]][1:].abs()
    assert starts["x0"].median() > 100 * starts["x1"].median()


def test_descents_run_side_by_side_to_fill_a_batch():
    sizes = []

    def fun(points):
        sizes.append(len(points))
        return tuple(map(np.array, zip(*map(ripples, points), strict=True)))

    gapso.minimize(fun, [(-5, 6)] * 6, jac=True, vectorized=True, batch_size=8, budget=900, seed=1)
    assert max(sizes) == 8
    assert np.mean(sizes) > 3
