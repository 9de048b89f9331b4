"""Constraints that come before the objective, and objectives that mostly fail."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, NonlinearConstraint

import gapso
from gapso.engine.evaluation import feasibility
from gapso.engine.evaluation.projection import Projection
from gapso.state.space import Space

both_ways = pytest.mark.parametrize("asynchronous", [False, True])


def run(fun, allowed, bounds=((-5, 5),) * 3, budget=120, **arguments):
    calls = []
    result = gapso.minimize(
        lambda x: calls.append(x) or fun(x), bounds, budget=budget, seed=1, **arguments
    )
    assert all(map(allowed, calls))
    assert result.nfev == len(calls)
    return result


@both_ways
@pytest.mark.parametrize(
    ("constraint", "allowed", "lowest"),
    [
        (LinearConstraint([1, 1, 1], ub=3, keep_feasible=True), lambda x: x.sum() <= 3, 3),
        (
            NonlinearConstraint(np.linalg.norm, 0, 3**0.5, keep_feasible=True),
            lambda x: np.linalg.norm(x) <= 3**0.5,
            3,
        ),
    ],
)
def test_the_objective_never_runs_outside_and_the_edge_is_found(
    constraint, allowed, lowest, asynchronous
):
    arguments = {"constraints": constraint, "asynchronous": asynchronous}
    result = run(
        lambda x: np.sum((x - 2) ** 2), allowed, budget=5000, target=lowest + 1e-7, **arguments
    )
    assert result.nfev < 120
    assert result.failures == 0
    assert result.fun == pytest.approx(lowest, abs=1e-6)


@both_ways
def test_a_run_with_no_feasible_point_ends(asynchronous, monkeypatch):
    monkeypatch.setattr(feasibility, "REFUSALS", 200)
    monkeypatch.setattr(feasibility, "REFUSALS_PER_VARIABLE", 0)
    never = NonlinearConstraint(lambda x: x @ x, -np.inf, -1, keep_feasible=True)
    result = run(np.sum, lambda x: False, constraints=never, config="de", asynchronous=asynchronous)
    assert not result.success
    assert result.message.startswith("Gave up after")
    assert result.violation == pytest.approx(1 + result.x @ result.x)


def test_a_finite_space_is_exhausted_with_its_refused_points():
    even = NonlinearConstraint(lambda x: x.sum() % 2, -np.inf, 0, keep_feasible=True)
    result = run(
        np.sum, lambda x: x.sum() % 2 == 0, [gapso.Integer(0, 3)] * 2, constraints=even, config="de"
    )
    assert (result.nfev, result.fun) == (8, 0)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.integers(0, 2**32))
def test_a_projection_is_the_nearest_feasible_point(seed):
    rng, space = np.random.default_rng(seed), Space([(-1, 1)] * 4)
    matrix, inside = rng.normal(size=(3, 4)), rng.uniform(-1, 1, 4)
    limit, x = matrix @ inside + 0.1, rng.uniform(-1, 1, (300, 4))
    moved = Projection(matrix, limit, space)(x[:3])
    assert (moved @ matrix.T <= limit).all()
    assert (np.abs(moved) <= 1).all()
    feasible = np.vstack([inside, x[(x @ matrix.T <= limit).all(axis=1)]])
    for given_point, point in zip(x, moved, strict=False):
        assert ((feasible - point) @ (given_point - point) <= 1e-9).all()


@both_ways
@pytest.mark.parametrize("config", ["default", "cma-es", "pso"])
def test_the_space_is_filled_until_a_value_is_finite(config, asynchronous):
    def island(x):
        return np.sum((x - [3, -2]) ** 2) if np.abs(x - [3, -2]).max() < 0.5 else np.nan

    arguments = {"config": config, "asynchronous": asynchronous, "target": 1}
    assert run(island, lambda x: True, [(-5, 5)] * 2, 4000, **arguments).success


def test_the_archive_shows_constraints_and_failures():
    seen = []

    class Reader(gapso.Behavior):
        def step(self, swarm, members, rng):
            yield gapso.Probe(np.array([[1.0], [2.0], [4.0]]))
            archive = swarm.archive
            seen.extend([archive.x, archive.objective, archive.constraints, archive.failed])
            yield gapso.Finish()

    config = {"behaviors": [Reader()], "initializer": "deferred", "restart": None}
    gapso.minimize(
        lambda x: np.nan if x[0] == 2 else x[0],
        [(0, 5)],
        constraints=lambda x: x - 3,
        config=config,
    )
    assert [array.tolist() for array in seen] == [[[1], [4]], [1, 4], [[-2], [1]], [[2]]]


def run_in_corner(monkeypatch, time_limit, most=3, **arguments):
    """Search a grid where x.sum() <= most, on a clock that counts the constraint's calls."""
    checked = []

    def total(x):
        checked.append(x.tolist())
        return x.sum()

    for module in ("api.call", "evaluation.serial"):
        monkeypatch.setattr(f"gapso.run.{module}.monotonic", lambda: len(checked))
    arguments |= {"constraints": NonlinearConstraint(total, -np.inf, most, keep_feasible=True)}
    bounds = [gapso.Integer(0, 49)] * 2
    result = gapso.minimize(np.sum, bounds, seed=1, time_limit=time_limit, **arguments)
    return result, checked


@both_ways
def test_the_time_limit_ends_a_search_whose_points_are_refused(monkeypatch, asynchronous):
    arguments = {"config": "de", "asynchronous": asynchronous, "most": 0, "x0": [0, 0]}
    result, checked = run_in_corner(monkeypatch, 300, **arguments)
    assert result.message == "Reached the time limit of 300 s."
    assert len(checked) < 400
    _, longer = run_in_corner(monkeypatch, 500, **arguments)
    assert longer[: len(checked)] == checked


@both_ways
def test_a_run_that_the_time_limit_ended_among_refused_points_resumes_exactly(
    monkeypatch, tmp_path, asynchronous
):
    arguments = {"config": "de", "asynchronous": asynchronous}
    unbroken, _ = run_in_corner(monkeypatch, 900, **arguments)
    first, _ = run_in_corner(monkeypatch, 500, checkpoint=tmp_path / "run.db", **arguments)
    resumed, _ = run_in_corner(monkeypatch, 900, checkpoint=tmp_path / "run.db", **arguments)
    assert first.nfev > 0
    assert resumed.message == unbroken.message
    assert resumed.to_dataframe()[: unbroken.nfev].equals(unbroken.to_dataframe())


def test_an_asynchronous_run_finds_rare_feasible_points_before_it_ends(monkeypatch):
    class NoStages(gapso.Planner):
        def plan(self, search, rng):
            yield from ()

    monkeypatch.setattr("gapso.engine.policies.asynchronous.FILLING_TRIES", 30)
    config = {"behaviors": ["de"], "planner": NoStages()}
    result, _ = run_in_corner(monkeypatch, None, config=config, asynchronous=True)
    assert result.nfev == 10
    assert result.message.startswith("Exhausted the space")
