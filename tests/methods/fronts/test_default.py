import numpy as np
import pytest

import gapso
from gapso.config import load_config

BOX = [(-2, 3)] * 3
# The front of `distances` leaves a sixth of the square up to (3, 3) undominated.
BEST = 7.5


def distances(x):
    return np.array([x @ x, (x - 1) @ (x - 1)])


def alone(behavior):
    return {"behaviors": [behavior], "population": 5, "restart": None}


def solve(fun=distances, bounds=BOX, objectives=2, **keys):
    return gapso.minimize(fun, bounds, objectives=objectives, seed=1, **keys)


@pytest.mark.parametrize("keys", [{}, {"batch_size": 8}, {"batch_size": 8, "asynchronous": True}])
def test_forty_evaluations_outline_a_smooth_front(keys):
    result = solve(lambda x: distances(x) * [1e-9, 1e12], budget=40, **keys)
    assert result.hypervolume([3e-9, 3e12]) > 0.96e3 * BEST
    assert result.stages[0].step == "surrogate"


@pytest.mark.parametrize("bad", [np.nan, 1e10])
def test_failures_and_penalties_do_not_spoil_a_scarce_run(bad):
    result = solve(lambda x: [x @ x, (x - 1) @ (x - 1) if x[0] > 0.1 else bad], budget=50)
    assert result.hypervolume([3, 3]) > 0.94 * BEST
    assert result.fun.max() < 1.2


def test_a_reference_focuses_the_search_and_a_loose_one_changes_nothing():
    plain = solve(budget=35)
    focused = solve(budget=35, reference=[0.3, 2.5])
    inside = [
        sum((point.fun <= [0.3, 2.5]).all() for point in result.front)
        for result in (plain, focused)
    ]
    assert inside[1] > 2 * inside[0]
    assert (focused.fun <= [0.3, 2.5]).all()
    assert solve(budget=35, reference=[1e9, 1e9]).hypervolume([3, 3]) > 0.96 * BEST


def test_a_large_budget_skips_the_surrogate_and_finds_the_ends_exactly():
    result = solve(
        lambda x: np.stack([(x**2).sum(1), ((x - 1) ** 2).sum(1)], 1),
        vectorized=True,
        budget=10_001,
    )
    assert result.behaviors["expected-hypervolume"].evaluations == 0
    assert result.hypervolume([3, 3]) > 0.9995 * BEST
    assert max(result.front[0].fun[0], result.front[-1].fun[1]) < 1e-10


def test_the_local_model_follows_a_constraint_better_than_cheap_moves():
    def missing(behavior):
        result = solve(
            lambda x: x,
            [(-1, 1)] * 2,
            constraints=lambda x: x @ x - 1,
            config=alone(behavior),
            budget=400,
        )
        return np.pi / 4 - result.hypervolume([0, 0])

    assert missing("front-model") < min(0.01, 0.6 * missing("front-moves"))


def test_moves_do_not_keep_trying_a_gap_that_cannot_be_filled():
    def two_pieces(x):
        place = x[0] if x[0] < 0.5 else x[0] + 10
        return place, -place

    result = solve(two_pieces, [(0, 1)], config=alone("front-moves"), budget=400)
    places = np.sort([point.x[0] for point in result.front])
    assert np.mean(np.abs(places - 0.5) < 0.02) < 0.45
    assert np.diff(places).max() < 0.05


def test_mixed_variables_get_the_right_option_for_each_part_of_the_front():
    def fun(point):
        penalties = {"low": (0, 0.5), "high": (0.5, 0), "bad": (1, 1), "worse": (2, 2)}
        offset = (point["count"] - 7) ** 2 / 20 + np.log10(100 * point["rate"]) ** 2
        return np.add(penalties[point["kind"]], [point["t"], 1 - point["t"]]) + offset

    bounds = {
        "kind": gapso.Choice(["bad", "low", "worse", "high"]),
        "count": gapso.Integer(0, 30),
        "rate": gapso.Real(1e-5, 10, log=True),
        "t": (0, 1),
    }
    result = solve(fun, bounds, config=alone("front-moves"), budget=1500)
    assert (result.front[0].x["kind"], result.front[-1].x["kind"]) == ("low", "high")
    assert result.hypervolume([1.5, 1.5]) > 0.97 * 1.125


def test_moves_in_a_discrete_space_seldom_propose_known_points():
    weights = np.random.default_rng(0).random((2, 16)) - 0.5
    result = solve(
        lambda x: weights @ x, [gapso.Integer(0, 1)] * 16, config=alone("front-moves"), budget=1000
    )
    assert result.nfev == 1000 and result.nit < 250


@pytest.mark.parametrize("count", [3, 10])
def test_many_objectives_approach_the_front(count):
    # The front consists of the points on the segment from 0 to 1 of the diagonal.
    centres = np.linspace(0, 1, count)[:, None]
    config = {"extends": "default", "planner": {"opening": {"surrogate": {"budget": 20}}}}
    result = solve(
        lambda x: ((x - centres) ** 2).sum(axis=1), objectives=count, config=config, budget=600
    )
    x = np.array([point.x for point in result.front])
    assert len(x) > 50 and np.median(np.ptp(x, axis=1)) < 0.15
    assert x.mean(axis=1).min() < 0.05 and x.mean(axis=1).max() > 0.95
    assert result.x == pytest.approx([0.5] * 3, abs=0.15)


def test_the_surrogate_leaves_a_tiny_feasible_region_to_the_descents():
    result = solve(constraints=lambda x: np.log(1e-12 + (x - 2.1) @ (x - 2.1)) + 12, budget=300)
    assert result.stages[0].evaluations < 100 and "stopped gaining" in result.stages[0].ended
    assert result.success


def test_a_step_for_an_arm_of_other_cases_leaves_this_case_valid():
    opening = {"mine": {"arm": "large-cma"}}
    cases = load_config({"extends": "default", "planner": {"opening": opening}}).resolved["cases"]
    assert "large-cma" in [step.get("arm") for step in cases["noise"]["planner"]["opening"]]
    assert "large-cma" not in [step.get("arm") for step in cases["front"]["planner"]["opening"]]
