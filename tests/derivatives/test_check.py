"""The check of the derivatives that the user gives."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, NonlinearConstraint, rosen, rosen_der

import gapso

BOUNDS = [(-5, 5)] * 5


def sphere_with_error(count, variable, factor):
    factors = np.where(np.arange(count) == variable, factor, 1.0)
    return lambda x: ((x - 1) @ (x - 1), 2 * factors * (x - 1))


@given(st.data(), st.sampled_from([1, 2, 7, 300]), st.sampled_from([-1, 0, 0.5, 1.2, 100]))
def test_the_wrong_variable_is_named(data, count, factor):
    variable = data.draw(st.integers(0, count - 1))
    fun = sphere_with_error(count, variable, factor)
    with pytest.warns(UserWarning, match=f"wrong for the variable x{variable}:"):
        gapso.minimize(
            fun, [(-5, 5)] * count, jac=True, budget=30, seed=1, config="default-gradient"
        )


def test_the_run_goes_on_without_a_wrong_gradient():
    calls = []

    def jac(x):
        calls.append(x)
        return -rosen_der(x) * [1, 1, 1, 2, 1]

    with pytest.warns(UserWarning, match="wrong") as caught:
        result = gapso.maximize(lambda x: -rosen(x), BOUNDS, jac=jac, budget=900, seed=1)
    slope = -rosen_der(calls[1])[3]
    assert (
        f"x3: it gave {2 * slope:.4g} where finite differences give {slope:.4g}." in result.message
    )
    assert (len(caught), len(calls)) == (1, 2)
    assert result.fun > -1e-8
    assert result.stages[-1].case == "box"


def test_an_error_that_vanishes_at_the_start_point_is_found():
    with pytest.warns(UserWarning, match="x1:"):
        gapso.minimize(
            lambda x: (x[0] + x[1] ** 2, [1, x[1]]), BOUNDS[:2], x0=[0, 0], jac=True, budget=30
        )


@pytest.mark.parametrize(
    "read",
    [
        lambda value, x: value,
        lambda value, x: value + 1e12,
        lambda value, x: float(np.float32(value)),
        lambda value, x: float(np.float32(value + 1e12)),
        lambda value, x: float(f"{value:.4e}"),
        lambda value, x: value * (1 + 1e-5 * np.sin(1e12 * x.sum())),
    ],
)
def test_coarse_values_raise_no_false_alarm(read):
    result = gapso.minimize(
        lambda x: (read(rosen(x), x), rosen_der(x)), BOUNDS, jac=True, budget=60, seed=1
    )
    assert "wrong" not in result.message


def test_the_check_of_a_correct_gradient_takes_three_evaluations():
    result = gapso.minimize(
        sphere_with_error(2000, 0, 1), [(-5, 5)] * 2000, jac=True, target=1e-20, budget=50, seed=1
    )
    # The others are the start, a first step, and the step to the minimum.
    assert result.nfev <= 3 + 4


def test_only_the_wrong_constraint_loses_its_gradient():
    constraints = [
        NonlinearConstraint(lambda x: x[0], -4, 4, jac=lambda x: [1, 0]),
        NonlinearConstraint(np.prod, 1, np.inf, jac=lambda x: x[::-1] * [1, 3]),
    ][::-1]
    constraints[1].lb = -np.inf
    with pytest.warns(UserWarning, match=r"of constraints\[0\] is wrong for the variable x1"):
        result = gapso.minimize(
            lambda x: (x @ x, 2 * x),
            [(0, 5)] * 2,
            jac=True,
            constraints=constraints,
            budget=90,
            seed=1,
        )
    assert result.x == pytest.approx([1, 1], abs=1e-4)
    assert result.stages[-1].case == "gradient"


def test_a_wrong_jacobian_spoils_neither_the_fit_nor_its_errors():
    t = np.arange(9.0)
    design = np.column_stack([t, np.ones(9)])
    data = 2 * t + np.cos(t)
    arguments = {"fun": lambda p: design @ p - data, "x0": [1, 1], "budget": 200, "seed": 1}
    with pytest.warns(UserWarning, match="Jacobian of residual 8 is wrong for the variable x0"):
        result = gapso.least_squares(jac=lambda p: design * [2, 1], **arguments)
    assert result.stderr == pytest.approx(gapso.least_squares(**arguments).stderr)


def test_a_corrected_gradient_is_used_after_resuming(tmp_path):
    def wrong(x):
        return -rosen_der(x)

    def run(jac, budget):
        return gapso.minimize(
            rosen, BOUNDS, jac=jac, budget=budget, seed=1, checkpoint=tmp_path / "run.db"
        )

    def first(x):
        return wrong(x)

    with pytest.warns(UserWarning, match="wrong"):
        run(first, 25)

    def first(x):
        return rosen_der(x)

    with warnings.catch_warnings(action="error"):
        result = run(first, 150)
    assert "derivatives have been edited" in result.message
    assert result.fun < 1e-12


@pytest.mark.parametrize("side", [500, 50_000])
def test_ripples_that_are_finer_than_its_steps_raise_no_false_alarm(side):
    result = gapso.minimize(
        lambda x: (x @ x + np.sin(1000 * x).sum(), 2 * x + 1000 * np.cos(1000 * x)),
        [(-side, 1.2 * side)] * 3,
        jac=True,
        budget=60,
        seed=1,
    )
    assert "wrong" not in result.message


def test_a_wrong_equality_is_reported_once():
    equality = {"type": "eq", "fun": lambda x: x @ x - 40, "jac": lambda x: x}
    with pytest.warns(UserWarning, match="wrong"):
        result = gapso.minimize(np.sum, BOUNDS, jac=np.ones_like, constraints=equality, budget=90)
    assert result.message.count("is wrong") == 1


def under_an_equality(fun):
    equality = LinearConstraint([1, 3, 1, 0.5, 0], 1, 1)
    return gapso.minimize(fun, BOUNDS, jac=True, constraints=equality, budget=200, seed=1)


def test_a_partial_gradient_passes_under_an_equality():
    assert "wrong" not in under_an_equality(sphere_with_error(5, 0, np.nan)).message


@pytest.mark.parametrize(
    ("variable", "where"), [(1, "along a step that meets"), (4, "for the variable x4")]
)
def test_no_variable_is_blamed_if_an_equality_moves_others_with_it(variable, where):
    with pytest.warns(UserWarning, match=f"wrong {where}"):
        under_an_equality(sphere_with_error(5, variable, -3))
