"""The descent under constraints."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, NonlinearConstraint

import gapso
from gapso_methods.numerics.local.curvature import LimitedCurvature
from gapso_methods.numerics.local.interior_point import interior_step
from gapso_methods.numerics.local.quadratic_programs import constrained_step
from gapso_methods.numerics.local.sqp_model import SqpModel

ALONE = {"behaviors": ["quasi-newton"], "population": 1, "initializer": "deferred", "restart": None}


@pytest.mark.parametrize("count", [300, 301])
@pytest.mark.parametrize("lower", [-20, -np.inf])
def test_there_is_no_cliff_where_the_full_matrix_ends(count, lower):
    weights = np.linspace(1, 3, count)
    result = gapso.minimize(
        lambda x: weights @ x**2,
        [(-5, 5)] * count,
        constraints=LinearConstraint(np.ones(count), lower, -20),
        budget=3000,
        seed=1,
    )
    assert result.feasible
    assert result.fun == pytest.approx(400 / (1 / weights).sum(), rel=1e-4)


def test_one_step_meets_a_linear_constraint_with_open_bounds():
    # It starts at the objective's own minimum, where the first multipliers say nothing.
    guess = np.array([5.0, 60.0, 400.0])
    result = gapso.minimize(
        lambda x: x @ (np.log(x / guess) - 1),
        [(0.1, None)] * 3,
        x0=guess,
        constraints=NonlinearConstraint(np.sum, 930, 930),
        budget=80,
        seed=1,
        config=ALONE,
    )
    assert result.history[0, 0] <= 7
    assert result.x == pytest.approx(2 * guess, rel=1e-3)


def test_a_descent_from_outside_has_a_feasible_point_within_a_few_gradients():
    result = gapso.minimize(
        lambda x: x.sum(),
        [(-3, 3)] * 10,
        x0=np.linspace(-2, -1, 10),
        constraints=lambda x: x @ x - 1,
        budget=30,
        seed=1,
        config=ALONE,
    )
    assert result.feasible


@pytest.mark.parametrize("size", [1, 1e4, 1e7])
def test_a_steep_equality_is_met_at_the_end(size):
    band = NonlinearConstraint(lambda x: size * (x[0] * x[1] ** 2 - 2), 0, 0)
    result = gapso.minimize(
        lambda x: x @ x, [(0, None)] * 2, x0=[9, 0.2], constraints=band, budget=150, config=ALONE
    )
    assert result.feasible
    assert result.x == pytest.approx([1, np.sqrt(2)], rel=1e-3)


def test_linearized_constraints_that_contradict_each_other_are_relaxed():
    result = gapso.minimize(
        lambda x: x[0] + x[1],
        [(0, 20)] * 2,
        x0=[0.01, 0.01],
        constraints=lambda x: 100 - x[0] * x[1],
        budget=60,
        config=ALONE,
    )
    assert result.fun == pytest.approx(20, rel=1e-6)


def test_the_two_sides_of_an_equality_are_made_exactly_opposite():
    jacobian = np.array([[1.0, 1], [3, 4], [1, 0], [-3, -4 + 1e-7]])
    model = SqpModel(
        None, np.zeros(2), np.array([2 - 1e-4, -1, -2 - 1e-4]), jacobian, np.empty((0, 2))
    )
    assert model.normals[0] / 5 == pytest.approx(-model.normals[2] / model.lengths[2], abs=1e-15)
    assert model.depths == pytest.approx([1e-4, np.inf, 1e-4], rel=1e-3)


def limited_curvature(rng, count):
    curvature = LimitedCurvature(np.exp(rng.normal(size=count)), memory=4)
    true = np.exp(rng.normal(size=count))
    for step in rng.normal(size=(rng.integers(7), count)):
        curvature.update(step, true * step)
    low_rank = curvature.low_rank_form()
    return curvature, low_rank, np.array([low_rank.times(row) for row in np.eye(count)])


@given(st.integers(0, 1000))
def test_the_limited_matrix_is_the_inverse_of_the_limited_step(seed):
    rng = np.random.default_rng(seed)
    curvature, _, matrix = limited_curvature(rng, 12)
    gradient = rng.normal(size=12)
    assert matrix @ curvature.direction(gradient, np.ones(12, bool)) == pytest.approx(-gradient)


@given(st.integers(0, 1000), st.sampled_from([1e-6, 1, 1e3]))
def test_the_interior_point_method_agrees_with_the_active_set_method(seed, size):
    rng = np.random.default_rng(seed)
    _, low_rank, matrix = limited_curvature(rng, 12)
    normals = rng.normal(size=(5, 12))
    low, high = -rng.random(12), rng.random(12)
    program = (size * rng.normal(size=12), normals, normals @ rng.uniform(low, high), low, high)
    step, multipliers = interior_step(low_rank, *program, elastic=False)
    expected = constrained_step(matrix, *program)
    assert step == pytest.approx(expected[0], abs=1e-4)
    assert multipliers == pytest.approx(expected[1], abs=1e-3 * max(1, size))


def test_the_interior_point_method_says_when_no_step_fits():
    _, low_rank, _ = limited_curvature(np.random.default_rng(0), 3)
    program = (np.ones(3), -np.ones((1, 3)), np.array([-5.0]), -np.ones(3), np.ones(3))
    assert interior_step(low_rank, *program, elastic=False) is None
    assert interior_step(low_rank, *program, elastic=True)[0].tolist() == [1, 1, 1]


def test_concave_steps_do_not_ruin_the_matrix():
    result = gapso.minimize(
        np.sum,
        [(0.1, 10)] * 20,
        x0=np.random.default_rng(20).uniform(1, 3, 20),
        jac=np.ones_like,
        constraints=NonlinearConstraint(np.prod, 1, np.inf, jac=lambda x: x.prod() / x),
        budget=40,
        config=ALONE,
    )
    assert result.fun == pytest.approx(20)
