"""`gapso.Derivatives`, as a plugin uses it."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import gapso

BOUNDS = [gapso.Real(1e-3, 1e3, log=True), (None, None), gapso.Integer(0, 5), (0, 2)]
X0 = np.array([4.0, -30.0, 2.0, 2.0])


def fun(x):
    return x[0] ** 2 + 3 * x[1] + x[2] + x[3] ** 3


def jac(x):
    return np.array([2 * x[0], 3, 1, 3 * x[3] ** 2])


def slopes_at_start(fun, bounds, x0, call=gapso.minimize, central=False, options=None, **arguments):
    """Return the slopes at x0, the swarm, and the evaluations that they took."""
    found = []

    class Reader(gapso.Behavior):
        def step(self, swarm, members, rng):
            derivatives = gapso.Derivatives(swarm, **options or {})
            slopes = yield from derivatives.at(swarm.guess, central=central)
            found.append((slopes, swarm, swarm.evaluations))
            yield gapso.Finish()

    config = {"behaviors": [Reader()], "population": 1, "initializer": "deferred", "restart": None}
    call(fun, bounds, x0=x0, config=config, budget=200, seed=1, **arguments)
    return found[0]


@pytest.mark.parametrize(
    ("arguments", "cost"), [({}, 3), ({"central": True}, 6), ({"jac": jac}, 4)]
)
@pytest.mark.parametrize("units", ["user", "search", "box"])
def test_differences_and_given_gradients_agree_in_all_units(units, arguments, cost):
    slopes, swarm, spent = slopes_at_start(fun, BOUNDS, X0, options={"units": units}, **arguments)
    step = 1e-7 * swarm.width
    per_coordinate = (swarm.to_linear(slopes.x + step) - swarm.to_linear(slopes.x)) / step
    factor = {"user": 1, "search": per_coordinate, "box": per_coordinate * swarm.width}[units]
    assert slopes.gradient == pytest.approx(jac(X0) * [1, 1, 0, 1] * factor, rel=1e-4)
    assert (slopes.values.tolist(), spent) == ([fun(X0)], cost)


def test_the_gradient_is_that_of_the_minimized_objective():
    for arguments in ({}, {"jac": jac}):
        slopes, *_ = slopes_at_start(
            fun, BOUNDS, X0, gapso.maximize, options={"units": "user"}, **arguments
        )
        assert slopes.gradient == pytest.approx([-8, -3, 0, -12], rel=1e-4)


def test_constraints_have_rows_after_the_objective():
    constraints = lambda x: [x[0] * x[1], x[3]]  # noqa: E731
    slopes, *_ = slopes_at_start(
        fun, BOUNDS, X0, options={"units": "user"}, constraints=constraints
    )
    assert slopes.jacobian[1:] == pytest.approx(np.array([[-30, 4, 0, 0], [0, 0, 0, 1]]), rel=1e-4)


@pytest.mark.parametrize("given", [False, True])
def test_under_a_robust_loss_the_residuals_and_the_objective_agree(given):
    matrix = np.array([[1.0, 2.0], [3.0, -1.0], [0.1, 0.0]])
    arguments = {"loss": "huber", "jac": (lambda x: matrix) if given else None}
    problem = (lambda x: matrix @ x, [(-9, 9)] * 2, [2, 1], gapso.least_squares)
    residuals, *_ = slopes_at_start(*problem, options={"of": "residuals"}, **arguments)
    objective, *_ = slopes_at_start(*problem, **arguments)
    assert residuals.values @ residuals.values == pytest.approx(objective.values[0])
    assert 2 * residuals.values @ residuals.jacobian == pytest.approx([8.04, 2], rel=1e-5)
    assert objective.gradient == pytest.approx([8.04, 2], rel=1e-5)


def test_a_step_that_is_far_too_long_is_corrected():
    slopes, *_ = slopes_at_start(lambda x: 1.5 + np.tanh(x[0] - 1e9), [(0, 2e9)], [1e9 + 0.5])
    assert slopes.gradient == pytest.approx([1 / np.cosh(0.5) ** 2], rel=1e-3)


def test_a_step_that_changes_nothing_is_lengthened():
    slopes, *_ = slopes_at_start(lambda x: round(3 * x[0], 5), [(0, 1)], [0.5])
    assert slopes.gradient == pytest.approx([3], rel=0.02)


def test_where_one_side_fails_the_other_is_used():
    slopes, *_ = slopes_at_start(lambda x: np.nan if x[0] > 0.5 else 3 * x[0], [(0, 1)], [0.5])
    assert slopes.gradient == pytest.approx([3])


def test_probes_stay_on_a_linear_equality_and_are_one_fewer():
    points = []
    slopes, _, spent = slopes_at_start(
        lambda x: points.append(x) or x @ [1, 2, 6],
        [(0, 1)] * 3,
        [0.25, 0.75, 0],
        constraints=LinearConstraint(np.ones(3), 1, 1),
    )
    assert slopes.gradient == pytest.approx([-2, -1, 3], rel=1e-5)
    assert slopes.equalities.tolist() == [[1, 1, 1]]
    assert spent == 2
    assert np.sum(points, axis=1) == pytest.approx(1, abs=1e-14)
