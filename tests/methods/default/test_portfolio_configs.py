"""The portfolio as data: names, conditions, `add`, and configs written for release 0.1."""

import itertools
import json
from pathlib import Path

import attrs
import numpy as np
import pytest

import gapso
from gapso import testing
from gapso.config import load_config

RELEASE_0_1 = Path(__file__).with_name("release-0.1")


def rippled(x):
    z = x - 1.3 + 0.3 * np.roll(x, 1, axis=1)
    return (z**2 + 5 * np.sin(np.pi * z) ** 2).sum(axis=1)


def run(config, budget=1000, bounds=((-5, 5),) * 2, **options):
    batches = []

    def recorded(x):
        batches.append(x)
        return rippled(x)

    options = {"budget": budget, "seed": 1, "vectorized": True, "config": config, **options}
    return gapso.minimize(recorded, bounds, **options), np.concatenate(batches)


def planner_of(config):
    return load_config(config).resolved["planner"]


@attrs.define
class Jitter(gapso.Behavior):
    sigma: float = 0.05

    def propose(self, swarm, members, rng):
        steps = rng.standard_normal((len(members), swarm.dimension))
        return swarm.best_x[members] + self.sigma * swarm.width * steps


@attrs.define
class Corners(gapso.Arm):
    def next_stage(self, search, rng):
        corner = np.where(rng.random(search.dimension) < 0.5, search.lower, search.upper)
        return gapso.Stage(self.stage, start=corner, budget=20)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"x0": [4, 4]},
        {"bounds": [gapso.Integer(-50, 50), (-5, 5)], "constraints": lambda x: x[:, 0]},
    ],
)
def test_renaming_every_stage_and_arm_changes_no_point(options):
    names = (f"n{number}" for number in itertools.count(99, -1))
    stages, arms = {}, {}

    def new(known, name):
        return known.setdefault(name, next(names))

    def renamed(data):
        if isinstance(data, list):
            return [renamed(item) for item in data]
        if not isinstance(data, dict):
            return data
        copy = {key: renamed(value) for key, value in data.items()}
        for one, many, known in (("stage", "stages", stages), ("arm", "arms", arms)):
            if one in copy:
                copy[one] = new(known, copy[one])
            if many in copy:
                copy[many] = {new(known, name): value for name, value in copy[many].items()}
        return copy

    config = renamed(load_config("default").resolved)
    assert not config["stages"].keys() & stages.keys()
    assert np.array_equal(run(config, 700, **options)[1], run("default", 700, **options)[1])


def two_arms(first=None, second=None, **planner):
    stage = {"population": 4, "restart": None}
    return {
        "stages": {
            label: {**stage, "behaviors": [{"name": Jitter, "label": label}]} for label in "ab"
        },
        "planner": {
            "name": "portfolio",
            "adaptation": None,
            "arms": {
                "one": {"name": Corners, "stage": "a", **(first or {})},
                "two": {"name": Corners, "stage": "b", **(second or {})},
            },
            **planner,
        },
    }


def ratio(config, **options):
    behaviors = run(config, **options)[0].behaviors
    return behaviors["a"].evaluations / behaviors["b"].evaluations


def test_arms_spend_by_their_shares_and_conditions():
    config = two_arms({"share": 2, "when": {"constrained": 2}, "unless": {"noisy": 1.5}})
    assert ratio(config) == pytest.approx(3, rel=0.15)
    assert ratio(config, constraints=lambda x: x[:, 0] - 9) == pytest.approx(6, rel=0.15)
    assert ratio(two_arms({"unless": {"discrete": 0}})) == 0


def test_an_adaptation_steers_the_shares_by_the_gains_of_each_stage():
    calls = []

    class Tilt(gapso.Adaptation):
        def weigh(self, weights, gains, proposals):
            calls.append((gains, proposals))
            return weights * [4, 1]

    assert ratio(two_arms(adaptation=Tilt())) == pytest.approx(4, rel=0.15)
    gains, proposals = np.transpose(calls, (1, 0, 2))
    assert gains.any()
    assert ((proposals > 0).sum(axis=1) == 1).all()
    assert not gains[proposals == 0].any()


def test_the_papers_adaptation_steers_the_default():
    config = {"extends": "default", "planner": {"adaptation": "global-improvement"}}
    result, points = run(config, 5000)
    assert result.nfev == 5000
    assert not np.array_equal(points, run("default", 5000)[1])


def test_removing_an_arm_removes_its_turns_and_gives_its_stage_to_nobody():
    config = {"extends": "default", "planner": {"arms": {"growing": None, "small": None}}}
    assert {"arm": "growing"} not in [{"arm": s.get("arm")} for s in planner_of(config)["opening"]]
    result = run(config)[0]
    assert result.behaviors["cma"].evaluations == 0
    assert load_config(result.config).resolved == result.config


@pytest.mark.parametrize(
    ("planner", "message"),
    [
        ({"arms": {"hopps": None}}, "no arm 'hopps' to remove.*hops"),
        ({"arms": {"hops": {"stage": "decent"}}}, "needs a stage named 'decent'.*'descent'"),
        ({"arms": {"hops": {"when": {"nosy": 0}}}}, r"hops\.when\.nosy.*'noisy'"),
        ({"arms": {"hops": {"share": -1}}}, r"hops\.share.*from 0"),
        ({"opening": [{"arm": "nobody"}]}, "names the arm 'nobody'"),
        ({"opening": [{"arm": "hops", "repet": 2}]}, r"opening\[0\].*'repeat'"),
        ({"opening": [{"name": "from-bets"}]}, r"opening\[0\].*'from-best'"),
        ({"arms": ["hops"]}, "arms: Expected an object"),
        ({"arms": None}, "arms: Expected an object"),
    ],
)
def test_a_faulty_portfolio_is_refused_with_its_cause(planner, message):
    with pytest.raises(gapso.ConfigError, match=message):
        load_config({"extends": "default", "planner": planner})


@pytest.mark.parametrize("preset", ["default", "m-gapso-pd", "ampso", "cma-es"])
def test_add_joins_a_behavior_to_any_preset(preset):
    result = run({"extends": preset, "add": [Jitter()]}, 600)[0]
    assert result.behaviors["Jitter"].evaluations > 30
    assert load_config(result.config).resolved == result.config


def test_the_short_form_of_add(tmp_path):
    long = {"extends": "default", "add": ["de", "pso"]}
    assert load_config("default+de+pso").resolved == load_config(long).resolved
    (tmp_path / "a+b.json").write_text('{"extends": "pso+de"}')
    behaviors = load_config("a+b.json+bat", tmp_path).resolved["behaviors"]
    assert [behavior["name"] for behavior in behaviors] == ["pso", "de", "bat"]
    with pytest.raises(gapso.ConfigError, match=r"default\+dee: add\[0\].*'de'"):
        load_config("default+dee")


def test_an_added_behavior_takes_its_stage_and_its_arm_from_the_same_config():
    resolved = load_config(
        {
            "extends": "default",
            "add": [{"name": "de", "weight": 2, "scale": 0.5}, "de"],
            "stages": {"de": {"population": 7}},
            "planner": {"arms": {"de": {"factor": 5}}},
        }
    ).resolved
    arms, stage = resolved["planner"]["arms"], resolved["stages"]["de"]
    assert (arms["de"]["share"], arms["de"]["factor"], arms["de-2"]["stage"]) == (2, 5, "de-2")
    assert (stage["population"], stage["behaviors"][0]["scale"]) == (7, 0.5)


@pytest.mark.parametrize("name", ["small", "shops", "growing"])
def test_a_users_stage_may_have_any_name(name):
    config = {"extends": "default", "stages": {name: {"behaviors": ["de"]}}}
    arms = planner_of(config | {"planner": {"shares": {name: 0.125}}})["arms"]
    assert [arm["share"] for arm in arms.values() if arm["stage"] == name] == [0.125]
    assert planner_of("default-0.2")["arms"].items() <= arms.items()


def test_a_stage_that_no_arm_runs_draws_a_warning():
    config = {"extends": "default", "behaviors": ["de"], "planner": {"arms": {"hops": None}}}
    with pytest.warns(UserWarning, match="No arm runs the stage 'main'"):
        load_config(config)


def test_only_a_descent_on_integers_still_spends_the_budget():
    others = load_config("default").recipes.keys() - {"descent"}
    config = {"extends": "default", "stages": dict.fromkeys(others)}
    assert run(config, 100, [gapso.Integer(-50, 50)] * 2)[0].nfev == 100


def test_the_default_takes_more_variables_than_a_large_swarm_could_hold():
    assert run("default", 50, [(-5, 5)] * 2001)[0].nfev == 50


@pytest.mark.parametrize("name", ["default", "extends-default", "own-stage"])
def test_configs_of_release_0_1_keep_their_meaning(name):
    file = RELEASE_0_1 / f"{name}.json"
    written, planner = json.loads(file.read_text())["planner"], planner_of(file)
    assert planner["start"] == written["start"]
    for arm, share in written["shares"].items():
        if (name, arm) != ("own-stage", "differential"):
            assert planner["arms"][arm]["share"] == share
    result = run(file)[0]
    assert result.behaviors["cma"].evaluations > 0 < result.behaviors["quasi-newton"].evaluations
    assert name != "own-stage" or result.behaviors["pso"].evaluations > 0


def test_a_planner_of_release_0_1_still_steers_by_notes():
    notes = {"sigma_factor": 1e-3, "screened": 0}

    class Timid(gapso.Planner):
        def plan(self, search, rng):
            yield gapso.Stage(start=np.ones(2), notes=notes)

    config = {
        "extends": "cma-es",
        "planner": Timid(),
        "behaviors": [{"name": "cma", "screening": 9}],
    }
    assert np.abs(run(config, 60)[1][:6] - 1).max() < 0.02
    assert notes["screened"] > 0


def test_check_arm_passes_a_sound_arm_and_names_what_is_wrong_with_others():
    class Stubborn(gapso.Arm):
        def next_stage(self, search, rng):
            return gapso.Stage("descent")

    class Lost(gapso.Arm):
        def next_stage(self, search, rng):
            return gapso.Stage(self.stage, start=search.lower[:1] * np.nan)

    testing.check_arm(Corners())
    with pytest.raises(AssertionError, match=r"Stubborn.*pass self\.stage"):
        testing.check_arm(Stubborn())
    with pytest.raises(AssertionError, match=r"Lost.*D finite numbers"):
        testing.check_arm(Lost())


@pytest.mark.parametrize(
    "keys",
    [
        {"planner": {"arms": {"hops": {"stage": "decent"}}}},
        {"add": [{"name": "de", "weight": 1e9}]},
    ],
)
def test_a_fault_is_laid_at_the_extending_config_and_not_at_the_preset(keys):
    with pytest.raises(gapso.ConfigError, match=r"^config: "):
        load_config({"extends": "default", **keys})


def test_a_change_to_an_unknown_arm_lists_the_arms():
    with pytest.raises(gapso.ConfigError, match=r"no arm 'hop' to change.*hops"):
        load_config({"extends": "default", "planner": {"arms": {"hop": {"share": 1}}}})


def test_an_arm_s_keys_may_have_any_letter_case(recwarn):
    stages = {"mine": {"behaviors": ["de"]}}
    planner = {"arms": {"extra": {"Name": "timed-runs", "STAGE": "mine"}}}
    first = {"extends": "default", "stages": stages, "planner": planner}
    assert "extra" in planner_of(first)["arms"] and not recwarn
    assert "extra" not in planner_of({"extends": first, "stages": {"mine": None}})["arms"]
