"""Changing one step, one behavior or one case of an inherited config, and facts from plugins."""

import json

import numpy as np
import pytest

import gapso
from gapso.config import load_config
from gapso.config.review import review_config
from gapso.experiments.tuning.parameters import Tunables
from gapso.job import check_job

BASE = {
    "stages": {"a": {"behaviors": ["de"]}, "b": {"behaviors": ["pso"]}},
    "planner": {
        "name": "sequence",
        "steps": [{"stage": "a", "budget": "20%"}, {"stage": "b", "budget": 50}, {"stage": "a"}],
    },
}
SWARM = {
    "behaviors": ["de", {"name": "de", "scale": 0.3, "weight": 2}, {"name": "pso", "label": "p"}]
}


def steps_after(*changes):
    config = BASE
    for change in changes:
        config = {"extends": config, "planner": {"steps": change}}
    steps = load_config(config).resolved["planner"]["steps"]
    return [(step["label"], step["stage"], step["budget"]) for step in steps]


def test_steps_are_changed_removed_and_added_by_name():
    assert steps_after({"b": {"budget": "5%"}}) == [
        ("a", "a", "20%"),
        ("b", "b", "5%"),
        ("a-2", "a", None),
    ]
    assert steps_after({"a": None}, {"a-2": {"budget": 7}}) == [("b", "b", 50), ("a-2", "a", 7)]
    added = steps_after({"last": {"stage": "b"}, "first": {"stage": "b", "before": "a"}})
    assert [label for label, *_ in added] == ["first", "a", "b", "a-2", "last"]
    assert steps_after([{"stage": "b"}]) == [(None, "b", None)]


def test_removing_a_stage_removes_its_steps():
    resolved = load_config({"extends": BASE, "stages": {"a": None}}).resolved
    assert [step["stage"] for step in resolved["planner"]["steps"]] == ["b"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"c": {"budget": 5}}, r"planner\.steps\.c: There is no step 'c'.*a, b, a-2"),
        ({"c": None}, "There is no step 'c'"),
        ({"b": 5}, "an object with the step's keys"),
        ({"c": {"stage": "a", "before": "d"}}, r"c\.before: There is no step 'd'"),
    ],
)
def test_a_faulty_change_to_the_steps_is_refused(change, message):
    with pytest.raises(gapso.ConfigError, match=message):
        steps_after(change)


def test_one_behavior_is_changed_by_its_label_and_keeps_its_other_parameters():
    before = load_config(SWARM).resolved["behaviors"]
    changes = {"DE-2": {"base": "random"}, "p": None}
    after = load_config({"extends": SWARM, "behaviors": changes}).resolved["behaviors"]
    assert after == [before[0], before[1] | {"base": "random"}]


@pytest.mark.parametrize("in_stage", [False, True])
def test_a_parameter_of_the_defaults_cma_is_changed_alone(in_stage):
    keys = {"behaviors": {"cma": {"sigma": 0.3}}}
    config = {"extends": "default", **({"stages": {"evolution": keys}} if in_stage else keys)}
    expected = load_config("default").resolved | {"description": ""}
    for stage in ["evolution"] if in_stage else ["evolution", "front-cma"]:
        expected["stages"][stage]["behaviors"][0]["sigma"] = 0.3
    assert load_config(config).resolved == expected
    assert not review_config(config)


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"extends": SWARM, "behaviors": {"pso": {}}}, "no behavior 'pso' to change.*de, de-2, p"),
        ({"behaviors": {"cma": {"sigma": 0.3}}}, "It inherits none.*write a list"),
        ({"extends": SWARM, "behaviors": {"p": 0.3}}, "an object with the parameters"),
        ({"extends": "default", "behaviors": {"cma": {"sigm": 1}}}, "^config: .*'sigma'"),
    ],
)
def test_a_faulty_change_to_a_behavior_is_refused(config, message):
    with pytest.raises(gapso.ConfigError, match=message):
        load_config(config)


def planners(**keys):
    cases = load_config({"extends": "default", **keys}).planner.cases
    return {name: case.planner for name, case in cases.items()}


def test_a_change_goes_to_every_case_that_has_the_part_or_to_the_case_that_it_names():
    change = {"arms": {"long-run": {"trend": 0.9}}, "start": "random"}
    changed = planners(planner=change, cases={"loose": {"planner": {"start": "center"}}})
    assert {name for name, one in changed.items() if one.start == "center"} == {"loose"}
    trends = [one.arms["long-run"].trend for one in changed.values() if "long-run" in one.arms]
    assert trends == [0.9] * 4
    assert all("de" in one.arms for one in planners(add=["de"]).values())


def test_a_new_step_goes_to_the_cases_that_have_the_step_that_it_precedes():
    step = {"name": "from-best", "stage": "evolution", "budget": "5%", "before": "descent"}
    for planner in planners(planner={"opening": {"mine": step}}).values():
        labels = " ".join(step.label for step in planner.opening)
        assert ("mine descent" in labels) == ("descent" in labels.split())


def test_a_new_case_comes_first_and_brings_its_stages():
    config = {"extends": "default", "cases": {"mine": {"if": ["guess"], "extends": "de"}}}
    for x0, case in (([1, 1], "mine"), (None, "box")):
        result = gapso.minimize(np.sum, [(0, 2)] * 2, budget=250, x0=x0, config=config, seed=1)
        assert {stage.case for stage in result.stages} == {case}
        assert (result.behaviors["de"].evaluations > 0) == (case == "mine")
    assert load_config(json.loads(json.dumps(result.config))).resolved == result.config
    assert result.config["planner"]["name"] == "portfolio"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"cases": {"boxx": {"if": []}}}, r"cases\.boxx: There is no such case.*'box'"),
        ({"cases": {"bx": {"planner": {"start": "random"}}}}, "no such case.*'box'"),
        ({"cases": {"box": None}}, "Some runs would have no case"),
        ({"cases": {"box": {"stages": {}}}}, "Unknown key 'stages'"),
        ({"cases": {"mine": {"extends": "default"}}}, "cannot extend a config with cases"),
        ({"cases": {"noise": {"if": ["rough"]}}}, "Put this condition on a step or an arm"),
        ({"cases": {"a": {"extends": "de"}, "b": {"extends": "pso"}}}, "share one stage 'main'"),
        ({"cases": {}, "planner": "restarts"}, "would replace the 'cases'"),
        ({"planner": {"arms": {"smal-cma": {"share": 1}}}}, "Did you mean 'small-cma'"),
        ({"planner": {"opening": {"decent": None}}}, "no step 'decent'"),
    ],
)
def test_faulty_cases_are_refused(keys, message):
    with pytest.raises(gapso.ConfigError, match=message):
        load_config({"extends": "default", **keys})


@pytest.mark.parametrize(
    ("keys", "warning"),
    [
        (
            {"cases": {"scarce": {"if": []}}},
            "'box' is never chosen, since the earlier case",
        ),
        ({"stages": {"evolutoin": {"behaviors": ["cma"]}}}, "adds a stage, and changes no"),
        ({"planner": {"arms": {"small-cma": {"share": 0}}}}, "never runs, since its share is 0"),
        ({"planner": {"opening": {"first-step": {"if": ["rough"]}}}}, "no step before it finds"),
        ({"planner": {"opening": {"descent": {"share": 2}}}}, "only count in 'arms'"),
        ({"planner": {"polish": {"polish": {"iterations": 2}}}}, "only count in the 'opening'"),
        ({"stages": {"axes": {"behaviors": ["de"]}}}, "'de' has a single particle"),
    ],
)
def test_check_warns_of_idle_cases_steps_and_arms(keys, warning):
    assert any(warning in one for one in review_config({"extends": "default", **keys}))


def test_check_warns_of_a_single_particle_that_comes_from_the_users_own_file():
    base = {**BASE, "stages": {**BASE["stages"], "b": {"behaviors": ["cma"], "population": 1}}}
    (warning,) = review_config({"extends": base, "stages": {"b": {"behaviors": ["pso"]}}})
    assert "'pso' has a single particle" in warning


@pytest.mark.parametrize(
    ("keys", "advice"),
    [
        ({"planner": {"opening": {"mine": {"stage": "evolution"}}}}, "'mine' needs a 'name'"),
        ({"planner": {"opening": {"descent": {"if": ["not noisy"]}}}}, '"if_not": ."noisy".'),
        ({"add": ["cma-es"]}, "among the presets. Did you mean 'cma'"),
    ],
)
def test_a_newcomers_mistake_is_answered_with_its_remedy(keys, advice):
    with pytest.raises(gapso.ConfigError, match=advice):
        load_config({"extends": "default", **keys})


def test_a_config_with_a_key_of_a_job_is_told_which_key(tmp_path):
    (file := tmp_path / "mixed.json").write_text('{"extends": "de", "budget": 500}')
    with pytest.raises(gapso.ConfigError, match="'budget' belongs to a job"):
        check_job(file)


@pytest.mark.parametrize(
    "stage", [{"behaviors": ["de"], "population": 1}, {"behaviors": ["trust-region"]}]
)
def test_a_single_particle_is_accepted_if_it_was_chosen_or_is_enough(stage):
    assert review_config({"extends": "default", "stages": {"axes": stage}}) == []


@pytest.mark.parametrize(
    "keys",
    [
        {"planner": {"arms": {"hops": {"share": 1}}}},
        {"planner": {"arms": {"mine": {"name": "timed-runs", "stage": "differential"}}}},
        {"planner": {"facts": {"scarce": 0}}},
        {"planner": {"shares": {"small": 1}}},
        {"planner": {"opening": [{"arm": "growing"}]}},
        {"planner": {"name": "final-search", "stage": "descent"}, "behaviors": ["de"]},
        {"stages": {"mixed-moves": None}},
    ],
)
def test_a_config_that_names_parts_of_release_0_2_extends_that_default(keys):
    config = {"extends": {"extends": "default"}, **keys}
    assert load_config(config).resolved == load_config(config | {"extends": "default-0.2"}).resolved
    assert "as release 0.2 had it" in review_config(config)[0]


def test_a_config_that_extends_expensive_and_names_a_former_arm_keeps_its_model():
    planner = load_config({"extends": "expensive", "planner": {"arms": {"hops": None}}}).planner
    assert planner.facts.scarce == 10**9


def test_a_tuned_default_changes_one_case_and_is_no_config_of_release_0_2():
    tunables = Tunables(load_config("default"), ["box.planner.opening.0.least_budget"])
    changed = planners(**tunables.keys_for({tunables.all[0].place: 5}))
    assert [changed[case].opening[0].least_budget for case in ("box", "fit")] == [5, 1]


@pytest.mark.parametrize(("share", "least_fraction"), [(None, 0.25), (0.1, 0)])
def test_an_added_arm_keeps_to_a_share_that_is_written(share, least_fraction):
    change = {} if share is None else {"share": share}
    config = {"extends": "default-box+de", "planner": {"arms": {"de": change}}}
    assert load_config(config).planner.arms["de"].least_fraction == least_fraction


PLUGIN = """
import gapso

@gapso.hookimpl
def gapso_register(registry):
    registry.add_fact("late-in-test", lambda search: search.progress > 0.4)
    registry.add_fact("broken-in-test", lambda search: 1 / 0)
    registry.add_fact("silent-in-test", lambda search: None)
"""


def test_a_plugins_fact_works_in_conditions_and_is_asked_only_where_it_is_named(tmp_path):
    (tmp_path / "facts.py").write_text(PLUGIN)
    gapso.load_plugin_file(tmp_path / "facts.py")

    def run(planner):
        config = {"extends": BASE, "planner": planner}
        return gapso.minimize(np.sum, [(0, 1)] * 2, budget=200, seed=1, config=config)

    late = {"if": ["late-in-test"]}
    result = run({"steps": {"b": late, "late": {"stage": "b", **late}, "a-2": {"budget": 10}}})
    assert [stage.step for stage in result.stages][:3] == ["a", "a-2", "late"]
    assert "late-in-test" in result.stages[2].facts
    arms = {"a": {"name": "timed-runs", "stage": "a", "budget": 1, "factor": 1}}
    arms["b"] = arms["a"] | {"stage": "b", **late}
    stages = run({"name": "portfolio", "arms": arms}).stages
    assert min(one.first_evaluation for one in stages if one.step == "b") > 80
    with pytest.raises(gapso.ComponentError, match="fact 'broken-in-test' raised ZeroDivision"):
        run({"steps": {"b": {"if": ["broken-in-test"]}}})
    with pytest.raises(gapso.ComponentError, match="fact 'silent-in-test' returned None"):
        run({"steps": {"b": {"if": ["silent-in-test"]}}})


@pytest.mark.parametrize(
    ("name", "function", "message"),
    [("rough", bool, "a fact 'rough' of its own"), ("mine", True, "must be a function")],
)
def test_a_faulty_fact_is_refused(name, function, message):
    with pytest.raises(gapso.ConfigError, match=message):
        gapso.Registry().add_fact(name, function)
