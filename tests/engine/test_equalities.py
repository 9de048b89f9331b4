"""Linear equalities, which every evaluated point meets."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, minimize

import gapso
from gapso.engine.evaluation.equalities import EqualityProjection
from gapso.state.space import Space

TARGET = np.array([0.9, 0.5, -0.2, 0.1])
SUM = LinearConstraint(np.ones(4), 1, 1)


def run(bounds, constraints=SUM, **arguments):
    points = []

    def fun(x):
        points.append(x)
        return np.square(x - TARGET).sum()

    arguments = {"x0": [0.1, 0.2, 0.3, 0.9], "budget": 300, "seed": 1, **arguments}
    return gapso.minimize(fun, bounds, constraints=constraints, **arguments), np.array(points)


@pytest.mark.parametrize("variable", [(0, 1), (0, None), gapso.Real(1e-9, 1e3, log=True)])
@pytest.mark.parametrize("arguments", [{}, {"config": "cma-es"}, {"asynchronous": True}])
def test_every_point_but_the_users_own_is_on_the_equality(variable, arguments):
    result, points = run([variable] * 4, **arguments)
    assert points[0].tolist() == [0.1, 0.2, 0.3, 0.9]
    assert points[1:].sum(axis=1) == pytest.approx(1, abs=1e-11)
    assert result.x == pytest.approx([0.7, 0.3, 0, 0], abs=1e-2 if arguments else 1e-6)


def test_it_stays_exact_beside_an_inequality_that_is_kept_feasible():
    limit = LinearConstraint([1, -1, 0, 0], -np.inf, 0.1, keep_feasible=True)
    result, points = run([(0, 1)] * 4, [SUM, limit], x0=None)
    assert (points[:, 0] - points[:, 1] <= 0.1).all()
    assert points.sum(axis=1) == pytest.approx(1, abs=1e-11)
    assert result.x == pytest.approx([0.55, 0.45, 0, 0], abs=1e-5)


def test_real_variables_make_up_for_an_integer():
    result, _ = run([gapso.Integer(0, 3), (0, 1), (0, 1), (0, 1)], x0=None)
    assert result.x == pytest.approx([1, 0, 0, 0], abs=1e-9)


@given(st.integers(0, 1000), st.integers(1, 4), st.booleans())
def test_the_projection_finds_the_nearest_point(seed, count, repeats_a_row):
    rng = np.random.default_rng(seed)
    matrix = rng.normal(size=(count, 6))
    target = matrix @ rng.random(6) ** 3
    x = rng.random((3, 6))
    rows = [*range(count), *[0] * repeats_a_row]
    found = EqualityProjection(matrix[rows], target[rows], Space([(0, 1)] * 6))(x)
    assert found @ matrix.T == pytest.approx(np.tile(target, (3, 1)), abs=1e-10)
    nearest = minimize(
        lambda y: np.square(y - x[0]).sum(),
        found[0],
        bounds=[(0, 1)] * 6,
        constraints=LinearConstraint(matrix, target, target),
    )
    assert np.square(found[0] - x[0]).sum() <= nearest.fun + 1e-6


def test_a_point_that_cannot_be_projected_stays_as_it_is():
    x = np.array([[0.2, 0.3]])
    projection = EqualityProjection(np.ones((1, 2)), np.array([5.0]), Space([(0, 1)] * 2))
    assert projection(x).tolist() == x.tolist()


@pytest.mark.parametrize(("total", "start"), [(1, 0.49996), (1e-6, 1e-7)])
def test_a_start_point_within_the_tolerance_does_not_beat_the_exact_ones(total, start):
    equality = LinearConstraint([1, 1], total, total)
    result = gapso.minimize(
        lambda x: x @ x, [(0, 9 * total)] * 2, x0=[start] * 2, constraints=equality, budget=20
    )
    assert result.x.sum() == pytest.approx(total, rel=1e-11)


@pytest.mark.parametrize("decimals", [4, 7, 16])
def test_a_redundant_equality_with_rounded_coefficients_takes_no_freedom(decimals):
    matrix = np.array([[1, 1, 1, 0], [0, 1, 2, 1], [1 / 3, 2 / 3, 1, 1 / 3]]).round(decimals)
    target = np.array([1, 1, 2 / 3]).round(decimals)
    result = gapso.minimize(
        lambda x: np.square(x - [0.1, 0.7, 0.4, 0]).sum(),
        [(0, 1)] * 4,
        constraints=LinearConstraint(matrix, target, target),
        budget=300,
        seed=1,
    )
    assert result.fun == pytest.approx(7 / 120, abs=1e-3)
