"""The portfolio's rules, one at a time, on stages whose results are scripted."""

import itertools

import attrs
import numpy as np
import pytest

import gapso


@attrs.define
class Scripted(gapso.Behavior):
    """Evaluate ten new points in each iteration, whose values are about `level`.

    The level falls by `fall` with each evaluation of the run. It finishes after `iterations`.
    """

    level: float = 100.0
    fall: float = 0.0
    iterations: int = 1

    def step(self, swarm, members, rng):
        level = self.level - self.fall * len(swarm.archive)
        yield gapso.Probe(np.column_stack([np.full(10, level), rng.random(10)]))
        if swarm.iteration + 1 >= self.iterations:
            yield gapso.Finish(converged=False)


@attrs.define
class Plain(gapso.Arm):
    is_brief: bool = True

    @property
    def brief(self):
        return self.is_brief

    def next_stage(self, search, rng):
        return gapso.Stage(self.stage)


def run(stages, seed, budget=2000, **planner):
    """Each stage has an arm of its own name, unless the planner has `arms`."""
    planner.setdefault("arms", {name: {"name": Plain, "stage": name} for name in stages})
    config = {
        "population": 1,
        "initializer": "deferred",
        "restart": None,
        "stages": {name: {"behaviors": [behavior]} for name, behavior in stages.items()},
        "planner": {"name": "portfolio", **planner},
    }
    bounds = [(-1000, 1000), (0, 1)]
    options = {"budget": budget, "seed": seed, "config": config, "vectorized": True}
    return gapso.minimize(lambda x: x[:, 0], bounds, **options)


def spent(result, step):
    return sum(stage.evaluations for stage in result.stages if stage.step == step)


def steps(result):
    return [stage.step for stage in result.stages]


@pytest.fixture(params=[1, 2, 3])
def seed(request):
    return request.param


def test_the_arm_that_sets_the_records_gets_six_times_the_budget_of_the_other(seed):
    stages = {"stuck": Scripted(500), "gaining": Scripted(fall=0.1)}
    adapted = run(stages, seed)
    assert spent(adapted, "gaining") / spent(adapted, "stuck") == pytest.approx(6, rel=0.15)
    fixed = run(stages, seed, adaptation=None)
    assert spent(fixed, "gaining") == spent(fixed, "stuck")


@pytest.mark.parametrize(("floor", "ratio"), [(1, 1), (0.2, 0.2)])
def test_the_share_of_local_searches_fades_while_they_find_nothing(floor, ratio, seed):
    arms = {
        "plain": {"name": Plain, "stage": "one"},
        "local": {"name": "multistart", "stage": "one", "floor": floor, "halving": 1},
    }
    result = run({"one": Scripted()}, seed, arms=arms, adaptation=None)
    assert spent(result, "local") / spent(result, "plain") == pytest.approx(ratio, rel=0.15)


@pytest.mark.parametrize(("level", "ratio"), [(500, 0.6**3), (100, 6 * 0.6**3)])
def test_large_populations_fade_unless_they_find_the_best_value_again(level, ratio, seed):
    arms = {
        "plain": {"name": Plain, "stage": "one"},
        "growing": {"name": "growing-population", "stage": "two", "factor": 1},
    }
    result = run({"one": Scripted(), "two": Scripted(level)}, seed, arms=arms, adaptation=None)
    assert spent(result, "growing") / spent(result, "plain") == pytest.approx(ratio, rel=0.15)


def test_the_polish_follows_each_new_best_point_and_nothing_else(seed):
    stages = {"gaining": Scripted(fall=0.1), "stuck": Scripted(500), "finish": Scripted(900)}
    arms = {name: {"name": Plain, "stage": name} for name in ("gaining", "stuck")}
    polish = [{"name": Plain, "stage": "finish", "label": "polish"}]
    names = steps(run(stages, seed, 300, arms=arms, polish=polish))
    followers = {(first, second == "polish") for first, second in itertools.pairwise(names)}
    assert followers == {("gaining", True), ("stuck", False), ("polish", False)}


@pytest.mark.parametrize(("fall", "is_interrupted"), [(0.1, False), (0, True)])
def test_a_long_stage_is_interrupted_only_while_it_sets_no_record(fall, is_interrupted, seed):
    stages = {"long": Scripted(fall=fall, iterations=1000), "brief": Scripted(500)}
    arms = {
        "long": {"name": Plain, "stage": "long", "is_brief": False},
        "brief": {"name": Plain, "stage": "brief"},
    }
    assert (spent(run(stages, seed, arms=arms), "brief") > 0) == is_interrupted


def test_an_arm_gets_its_least_fraction_even_while_another_sets_records(seed):
    stages = {"long": Scripted(fall=0.1, iterations=1000), "brief": Scripted(500)}
    arms = {
        "long": {"name": Plain, "stage": "long", "is_brief": False},
        "brief": {"name": Plain, "stage": "brief", "share": 0.01, "least_fraction": 0.3},
    }
    result = run(stages, seed, arms=arms)
    assert 0.22 * 2000 < spent(result, "brief") <= 0.31 * 2000
    assert result.stages[1].why == "it was below its least fraction"


@pytest.mark.parametrize("as_turn", [False, True])
@pytest.mark.parametrize("budget", ["600*D", "60%"])
def test_a_step_of_the_opening_keeps_to_its_budget(budget, as_turn):
    timed = {"name": "timed-runs", "stage": "long", "budget": budget}
    arms = {"later": {"name": Plain, "stage": "long"}, **({"timed": timed} if as_turn else {})}
    opening = [{"arm": "timed"} if as_turn else timed, {"arm": "later"}]
    result = run({"long": Scripted(fall=0.1, iterations=1000)}, 1, arms=arms, opening=opening)
    assert [stage.evaluations for stage in result.stages] == [1200, 800]


def test_a_turn_ends_when_its_stages_have_spent_its_budget():
    opening = [{"arm": "one", "label": "turn", "repeat": 1000, "budget": "10%"}]
    assert spent(run({"one": Scripted()}, 1, opening=opening), "turn") == 200


def test_steps_run_by_their_conditions_and_the_run_says_why():
    step = {"name": Plain, "stage": "one"}
    opening = [
        step | {"label": "in-noise", "if": ["noisy"]},
        step | {"label": "if-real", "if_not": ["discrete"]},
        step | {"label": "if-scarce", "if": ["scarce"], "if_not": ["noisy"]},
        step | {"label": "if-ample", "if_not": ["scarce"]},
    ]
    result = run({"one": Scripted()}, 1, 30, opening=opening, facts={"scarce": 100})
    assert steps(result)[:3] == ["if-real", "if-scarce", "one"]
    text = result.explain()
    assert "in-noise was skipped because 'noisy' does not hold" in text
    assert "if-ample was skipped because 'scarce' holds" in text
    assert "ran because it is in the opening, and 'scarce' holds" in text
