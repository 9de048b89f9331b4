"""The default with many variables."""

import tracemalloc

import numpy as np
import pytest

import gapso

N = 101
ROTATION = np.linalg.qr(np.random.default_rng(0).standard_normal((N, N)))[0]


def solve(fun, budget, dimension=N, **options):
    bounds = [(-5, 5)] * dimension
    return gapso.minimize(fun, bounds, budget=budget, seed=1, vectorized=True, **options)


def steps(result):
    return [stage.step for stage in result.stages]


def sphere(x):
    return np.square(x - np.linspace(-3, 3, x.shape[1])).mean(axis=1)


def bowl(x):
    return np.square((x - 1.3) @ ROTATION) @ np.linspace(1, 4, N) / N


def jagged(x):
    return bowl(x) + np.abs(np.sin(400 * (x - 1.3) @ ROTATION)).mean(axis=1)


def kinked(x):
    return np.abs(np.diff(x - np.linspace(-3, 3, N), axis=1)).mean(axis=1) + sphere(x)


@pytest.mark.parametrize(("dimension", "case"), [(100, "box"), (101, "wide")])
def test_the_case_begins_above_a_hundred_variables(dimension, case):
    assert solve(sphere, 400, dimension).stages[0].case == case


@pytest.mark.parametrize("start", [None, 1.0])
@pytest.mark.parametrize(
    ("dimension", "budget", "config"),
    [
        (300, 400, "default"),
        (300, 600, "default"),
        (300, 900, "default"),
        (1000, 1005, "default"),
        (30, 35, "default-box"),
        (100, 150, "default-box"),
    ],
)
def test_a_budget_of_one_gradient_and_a_line_search_solves_a_sphere(
    dimension, budget, config, start
):
    x0 = None if start is None else np.full(dimension, start)
    assert solve(sphere, budget, dimension, x0=x0, config=config).fun < 1e-8


def test_a_budget_below_one_gradient_goes_to_the_evolution_strategy():
    result = solve(sphere, 500, 600)
    assert steps(result) == ["first-nes"]
    assert result.fun < 0.8 * sphere(np.zeros((1, 600)))[0]


def test_a_budget_too_small_for_the_axes_goes_to_the_descent():
    result = solve(lambda x: np.square(x - 1.3) @ np.linspace(1, 9, N), 4 * N + 50)
    assert steps(result)[:2] == ["first-step", "descent"]


@pytest.mark.parametrize(
    ("fun", "opening"),
    [
        (jagged, ["first-nes"]),
        (lambda x: np.floor(100 * bowl(x)), ["short-nes", "descent", "first-nes"]),
        (kinked, ["descent", "axis-sweep", "first-nes"]),
    ],
    ids=["rough", "coarse", "kinked"],
)
def test_the_opening_follows_what_the_descent_finds(fun, opening):
    assert steps(solve(fun, 6000))[2:][: len(opening)] == opening


def test_on_a_rough_function_it_ends_lower_than_the_case_box():
    assert solve(jagged, 3000).fun < 0.7 * solve(jagged, 3000, config="default-box").fun


def test_changes_that_were_written_for_the_case_box_still_apply():
    config = {
        "extends": "default",
        "add": ["de"],
        "behaviors": {"cma": {"sigma": 0.3}},
        "planner": {"arms": {"large-cma": {"share": 2}}, "opening": {"early-sweep": None}},
    }
    assert {"first-nes", "de"} <= set(steps(solve(jagged, 3000, config=config)))


def test_no_matrix_of_all_pairs_of_variables_is_built():
    dimension = 5000
    tracemalloc.start()
    solve(sphere, 400, dimension)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * dimension**2 / 2
