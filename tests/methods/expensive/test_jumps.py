"""On a scarce budget, the search reaches all parts of a region that `keep_feasible` leaves."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import gapso
from gapso_methods.numerics.gp import modeller, rejection

pytestmark = pytest.mark.filterwarnings("error")

GAINS = np.array([0.3, 0.5, 0.9, 0.4, 0.2, 1.0, 0.6])
TWO_INGREDIENTS = NonlinearConstraint(np.count_nonzero, -np.inf, 2, keep_feasible=True)
TOTAL = LinearConstraint(np.ones(7), 10, 10, keep_feasible=True)
ISLANDS = np.array([[5.0, 5.0], [1.0, 8.5], [8.5, 1.5]])
ON_AN_ISLAND = NonlinearConstraint(
    lambda x: np.linalg.norm(ISLANDS - x, axis=1).min(), -np.inf, 0.9, keep_feasible=True
)


def loss(x):
    """Each ingredient is best at an amount of 5, so the minimum is -1.9."""
    amounts = np.asarray(x, float) / 5
    return -GAINS @ (amounts * np.exp(1 - amounts))


@pytest.mark.parametrize(
    ("amount", "constraints"),
    [
        (gapso.Real(0, 10), [TWO_INGREDIENTS]),
        (gapso.Integer(0, 10), [TWO_INGREDIENTS, TOTAL]),
    ],
)
def test_it_finds_the_best_two_ingredients_and_their_amounts(amount, constraints):
    for seed in 2, 3:
        result = gapso.minimize(loss, [amount] * 7, constraints=constraints, budget=50, seed=seed)
        assert np.flatnonzero(result.x).tolist() == [2, 5]
        assert result.fun < -1.85


def test_refused_points_neither_end_the_stage_nor_displace_values_from_the_model(monkeypatch):
    sizes = []
    readings = modeller.objective_readings
    monkeypatch.setattr(
        modeller, "objective_readings", lambda values: sizes.append(len(values)) or readings(values)
    )
    options = {"x0": [0, 0, 5, 0, 0, 5, 0], "budget": 58, "seed": 1}
    result = gapso.minimize(loss, [(0, 10)] * 7, constraints=[TWO_INGREDIENTS, TOTAL], **options)
    assert result.behaviors["gaussian-process"].evaluations >= 57
    assert max(sizes) == 57


def test_it_leaves_the_island_on_which_it_starts():
    def two_basins(x):
        return min(np.square(x - ISLANDS[0]).sum(), np.square(x - ISLANDS[1]).sum() - 2)

    result = gapso.minimize(two_basins, [(0, 10)] * 2, constraints=ON_AN_ISLAND, budget=30, seed=1)
    assert result.fun < -1.9


def test_jumps_fill_most_of_a_batch():
    sizes = []

    def losses(x):
        sizes.append(len(x))
        return [loss(row) for row in x]

    options = {"budget": 48, "seed": 1, "batch_size": 8, "vectorized": True}
    gapso.minimize(losses, [(0, 10)] * 7, constraints=TWO_INGREDIENTS, **options)
    assert np.mean(sizes) > 4


def test_draws_that_are_always_refused_cannot_fill_the_archive(monkeypatch):
    monkeypatch.setattr(rejection, "MAX_REFUSALS", 50)
    checks = []

    def distance(x):
        checks.append(x)
        return np.square(x - 5).sum()

    tiny = NonlinearConstraint(distance, -np.inf, 0.01, keep_feasible=True)
    box = [(1, 11)] * 3
    gapso.minimize(sum, box, x0=np.full(3, 5.0), constraints=tiny, budget=10, seed=1)
    assert len(checks) < 300
