import numpy as np
import pytest

import gapso
from gapso_methods.numerics.swarms.crowding import crowding_distances, front_numbers
from gapso_methods.numerics.swarms.genetic import polynomial_steps, simulated_binary_crossover

pytestmark = pytest.mark.filterwarnings("error")

SMALL = {"extends": "nsga2", "population": 20}


def zdt1(x):
    g = 1 + 9 * x[:, 1:].mean(axis=1)
    return np.column_stack([x[:, 0], g - np.sqrt(x[:, 0] * g)])


def run(objective=zdt1, bounds=((0, 1),) * 5, config=SMALL, budget=1200, **arguments):
    arguments = {"objectives": 2, "seed": 1, "vectorized": True, **arguments}
    return gapso.minimize(objective, bounds, config=config, budget=budget, **arguments)


def test_crowding_is_measured_within_each_front_at_any_scale():
    points = np.array([[0, 8], [5, 9], [1, 4], [4, 0], [3, 2]]) * [1e-30, 1.9e307]
    fronts = front_numbers(points)
    assert (fronts - fronts.min()).tolist() == [0, 1, 0, 0, 0]
    expected = [np.inf, np.inf, 3 / 4 + 6 / 8, np.inf, 3 / 4 + 4 / 8]
    assert crowding_distances(points, fronts) == pytest.approx(expected)


def test_the_operators_have_their_distributions_and_stay_within_the_bounds():
    rng = np.random.default_rng(1)
    ones = np.ones((20_000, 1))
    low, high = simulated_binary_crossover(-ones, ones, (np.array([-1.0]), np.array([1e6])), 2, rng)
    assert low.min() >= -1
    # Far from a bound, a spread factor below b <= 1 has the chance b^(index + 1) / 2.
    assert np.mean(high < 0.8) == pytest.approx(0.8**3 / 2, abs=0.02)
    steps = polynomial_steps(0.01 * ones, 20, rng)
    assert steps.min() >= -0.01
    assert np.mean(steps > 0.1) == pytest.approx(0.9**21 / 2, abs=0.01)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"initializer": "deferred"},
        {"archive": {"capacity": 20}},
        {"behaviors": ["nsga2", "de"]},
    ],
)
def test_it_covers_the_front(changes):
    # The whole front has 0.877.
    assert run(config=SMALL | changes).hypervolume([1.1, 1.1]) > 0.8


def test_it_follows_a_constraint_among_failures():
    def patchy(x):
        return np.where(np.sin(997 * x[:, 1:2]) > 0.7, np.nan, zdt1(x))

    # The feasible part of the front has 0.218, and no point of the first population is feasible.
    result = run(patchy, constraints=lambda x: np.column_stack([0.9 - x[:, 0], x[:, 1:] - 0.3]))
    assert result.hypervolume([1.1, 1.1]) > 0.2


@pytest.mark.parametrize("noisy", [False, True])
def test_it_pays_for_no_point_twice_without_a_cache(noisy):
    batches = []

    def recorded(x):
        batches.append(x)
        return zdt1(x)

    run(recorded, config=SMALL | {"archive": {"cache": False}}, budget=300, noisy=noisy)
    assert len(np.unique(np.concatenate(batches)[:100], axis=0)) == 100


def test_it_finds_values_of_discrete_variables_that_its_population_lacks():
    bounds = [gapso.Integer(0, 1)] * 12 + [gapso.Choice(list(range(6)))] * 2
    config = SMALL | {"population": 2}
    result = gapso.minimize(lambda x: abs(sum(x) - 22), bounds, config=config, budget=500, seed=1)
    assert result.fun == 0
