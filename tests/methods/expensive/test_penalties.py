"""A huge finite penalty misleads the Gaussian process no more than a failure does."""

import numpy as np
import pytest

import gapso
from gapso_methods.numerics.gp.penalties import lowest_penalty

pytestmark = pytest.mark.filterwarnings("error")

CENTRE = np.array([1.3, -2.1, 0.7, -1.2])
BOX = [(-5.0, 5.0)] * 4
# Four points around the origin, and two farther out.
POINTS = np.array([[0, 0], [1, 0], [0, 1], [-1, -1], [2, 1], [1, 2]], dtype=float)


def basin(x):
    offset = x - CENTRE
    return float(np.log(np.cosh(offset)).sum() + 0.3 * offset.sum() ** 2)


def lowest(values, x=POINTS, ordinary=-np.inf):
    return lowest_penalty(x, np.array(values, float), ordinary, np.ones(2), np.zeros(2, bool))


@pytest.mark.parametrize(
    "penalty",
    [
        lambda _: 1e6,
        lambda _: 1e300,
        lambda excess: 1e10 * (1 + excess),
        lambda excess: 1e8 * excess,
    ],
)
def test_a_minimum_beside_a_penalty_is_found_to_many_digits(penalty):
    def objective(x):
        excess = x[1] - CENTRE[1] - 0.2
        return basin(x) + (penalty(excess) if excess > 0 else 0)

    assert gapso.minimize(objective, BOX, budget=60, seed=2).fun < 1e-4


def test_a_penalty_that_covers_the_first_sixty_points_does_not_end_the_search():
    result = gapso.minimize(lambda _: 1e6, BOX, budget=60, seed=1)
    assert result.behaviors["gaussian-process"].evaluations == 60


def test_the_search_stays_near_the_only_point_that_did_not_fail():
    points = []

    def objective(x):
        points.append(x)
        return np.nan if len(points) > 1 else 1.0

    gapso.minimize(objective, BOX, x0=CENTRE, budget=20, seed=1)
    assert np.median(np.linalg.norm(points[10:] - CENTRE, axis=1)) < 2


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([1, 3, 8, 5, 1e6, 1e6], 1e6),
        ([1, 3, 8, 5, 1e30, 1e6], 1e6),
        ([1, 3, 8, 5, np.inf, 1e6], 1e6),
        ([1, 3, 8, 200, 200, 200], 200),
        ([1, 1.01, 5, 6, 7, 8], np.inf),
        ([-1e6, -1e6 + 3, -1e6 + 8, -1e6 + 5, 0, 0], 0),
        ([-1e308, -0.99e308, -0.98e308, 1e308, 1e308, 1e308], 1e308),
        ([1, 10, 1e2, 1e3, 1e4, 1e5], np.inf),
        ([1, 1, 1, 1, 2, 2], np.inf),
        ([np.inf] * 6, np.inf),
    ],
)
def test_penalties_begin_at_a_jump(values, expected):
    assert lowest(values) == expected


@pytest.mark.parametrize(("scale", "curvatures"), [([1e-3, 1e-3], [1, 1]), ([1, 1e-3], [1, 1e6])])
def test_a_quadratic_has_no_penalty_around_converged_samples_or_a_narrow_valley(scale, curvatures):
    x = np.vstack([POINTS[:4] * scale, POINTS[4:] * [[1], [3]]])
    assert lowest(np.square(x) @ curvatures, x) == np.inf


def test_the_value_of_the_best_feasible_point_is_never_a_penalty():
    assert lowest([1, 3, 8, 5, 1e6, 1e6], ordinary=1e6) == np.inf
