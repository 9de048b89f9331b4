import attrs
import numpy as np
import pytest

import gapso

BOX = [(-2, 3)] * 3
DESCENT = {
    "behaviors": ["quasi-newton"],
    "population": 1,
    "initializer": "deferred",
    "restart": None,
}


def distances(x):
    return np.array([x @ x, (x - 1) @ (x - 1)])


def solve(config, fun=distances, budget=600, **keys):
    return gapso.minimize(fun, BOX, objectives=2, config=config, budget=budget, seed=1, **keys)


def bests(result):
    return np.min([point.fun for point in result.front], axis=0)


@attrs.define
class Checker(gapso.Behavior):
    """Asserts that the reply, the probe, the particles and the archive agree on every value."""

    _stored: dict = attrs.field(factory=dict, init=False)

    def step(self, swarm, members, rng):
        probe = gapso.Probe(rng.uniform(swarm.lower, swarm.upper, (5, swarm.dimension)))
        values = yield probe
        assert np.allclose(probe.objectives, [distances(x) for x in probe.x])
        self._stored |= dict(zip(map(bytes, probe.x), values, strict=True))
        archived = dict(zip(map(bytes, swarm.archive.x), swarm.archive.value, strict=True))
        assert self._stored.items() <= archived.items()
        assert swarm.best_value.tolist() == [archived[bytes(x)] for x in swarm.best_x]
        is_feasible = swarm.archive.constraints[:, 0] <= 0
        assert swarm.archive.value[is_feasible].max() < swarm.archive.value[~is_feasible].min()


@pytest.mark.parametrize("asynchronous", [False, True])
def test_a_stage_sees_one_unchanging_value_for_each_point(asynchronous):
    config = {"behaviors": [Checker()], "population": 20, "restart": None}
    result = solve(config, constraints=lambda x: x[0] - 0.5, asynchronous=asynchronous)
    assert len(result.stages) >= 3


@pytest.mark.parametrize("planner", ["restarts", "sequence"])
def test_a_config_for_one_objective_takes_each_alone_and_then_fills_the_front(planner):
    result = solve(DESCENT | {"planner": planner})
    assert result.nfev == 600
    assert bests(result).max() < 1e-8
    assert result.hypervolume([3, 3]) > 6.9


def test_the_units_of_the_objectives_do_not_matter():
    units = np.array([2.0**-100, 2.0**600])
    plain = solve("pso")
    scaled = solve("pso", lambda x: units * distances(x))
    assert [point.x.tolist() for point in scaled.front] == [one.x.tolist() for one in plain.front]


def test_a_planner_sees_each_subproblem_as_a_whole_run():
    seen = []

    class Watcher(gapso.Planner):
        def plan(self, search, rng):
            seen.append((search.evaluations, search.progress, search.budget, search.remaining))
            stage = gapso.Stage(start=search.best_x)
            yield gapso.Turn([stage], iterations=2)
            assert search.best_value <= stage.best_value < np.inf
            yield stage

    solve({"behaviors": ["de"], "population": 10, "restart": None, "planner": Watcher()})
    assert seen[:4] == [(0, 0.0, 80, 80)] * 4


def test_a_tchebycheff_stage_finds_the_middle_of_a_concave_front_and_a_sum_does_not():
    def concave(x):
        place = (x[0] + 2) / 5
        return np.array([np.cos(place * np.pi / 2), np.sin(place * np.pi / 2)]) + x[1:] @ x[1:]

    def last_point(kind):
        config = {"extends": "cma-es", "scalarization": {"kind": kind, "weights": [1, 1]}}
        result = solve(config, concave, 300, x0=[[-2, 0, 0], [3, 0, 0], [0, 1, 1]])
        last = result.to_dataframe().query("stage == 0").tail(10)
        return last[["f0", "f1"]].median().to_numpy()

    assert last_point("tchebycheff") == pytest.approx([0.71, 0.71], abs=0.1)
    assert last_point("sum").min() < 0.1


def test_a_planner_that_chooses_scalarizations_runs_once_as_written():
    class Ends(gapso.Planner):
        def plan(self, search, rng):
            for name in ("f1", "f0"):
                weights = gapso.Scalarization("sum", {name: 1})
                yield gapso.Stage(start=search.best_x, scalarization=weights)

    result = solve(DESCENT | {"planner": Ends()})
    assert [stage.why for stage in result.stages] == [
        "it optimizes f1 alone",
        "it optimizes f0 alone",
    ]
    assert bests(result).max() < 1e-8


def test_an_added_behavior_moves_on_from_one_scalarization_to_the_next():
    config = {"extends": "default", "add": ["de"], "stages": {"front-surrogate": None}}
    stages = [stage for stage in solve(config, budget=3000).stages if stage.step == "de"]
    assert len({stage.why.partition(";")[2] for stage in stages}) >= 3
    assert sum(stage.improvements for stage in stages) > 30


def test_a_behavior_may_use_the_name_reads_front_for_something_else():
    class Old(gapso.Behavior):
        def __init__(self):
            self.reads_front = "yes"

        def propose(self, swarm, members, rng):
            return rng.uniform(swarm.lower, swarm.upper, (len(members), swarm.dimension))

    assert len(solve({"behaviors": [Old()], "restart": None}).stages) > 1
