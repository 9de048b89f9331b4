"""Configs that were written for one objective, on two."""

import numpy as np
import pytest

import gapso
from gapso.plugins.registry import get_registry

pytestmark = pytest.mark.filterwarnings("error")

BOX = [(-5, 5)] * 4
# The front runs from (0, 4e9) to (3.25, 0.25e9), and has a hypervolume of about 12.7e9.
REFERENCE = [4, 4e9]


def two_bowls(x):
    return np.column_stack([np.square(x).sum(axis=1), 1e9 * np.square(x - 1).sum(axis=1)])


def limit(x):
    return x[:, :1] - 0.5


def run(config, budget, objective=two_bowls):
    arguments = {"objectives": 2, "constraints": limit, "seed": 1, "vectorized": True}
    return gapso.minimize(objective, BOX, config=config, budget=budget, **arguments)


def run_asynchronously(config, budget):
    optimizer = gapso.Optimizer(
        BOX, objectives=2, config=config, budget=budget, seed=1, asynchronous=True, batch_size=4
    )
    out = list(optimizer.ask(3))
    while out:
        out += list(optimizer.ask(1))
        x = np.array([out.pop(0)])
        optimizer.tell(x, two_bowls(x), constraints=limit(x))
    return optimizer.result()


@pytest.mark.parametrize("preset", get_registry().names("preset"))
def test_every_preset_runs_under_a_constraint_and_failures(preset):
    def patchy(x):
        return np.where(x[:, 1:2] > 3, np.nan, two_bowls(x))

    budget = 24 if preset in ("expensive", "default-scarce") else 260
    result = run(preset, budget, patchy)
    assert result.nfev == budget
    points = np.array([point.x for point in result.front])
    assert (limit(points) <= 0).all()
    assert np.array_equal(patchy(points), [point.fun for point in result.front])


def test_a_slow_method_keeps_its_gains_from_one_subproblem_to_the_next():
    assert run("de", 3000).hypervolume(REFERENCE) > 10e9


def test_an_asynchronous_swarm_sees_which_of_its_moves_are_feasible():
    result = run_asynchronously("m-gapso-de", 400)
    assert result.behaviors["de"].evaluations > 200


def test_an_asynchronous_portfolio_goes_on_to_the_next_subproblem():
    result = run_asynchronously("default-noise", 300)
    assert result.behaviors["cma"].evaluations > 200


def test_values_near_the_largest_float_have_a_hypervolume():
    result = run("pso", 200, lambda x: np.tanh(x[:, :1]) * [1e308, -1e308])
    assert result.hypervolume() == np.inf
