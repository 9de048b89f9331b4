import attrs
import pytest

import gapso
import gapso_problems
from gapso.campaign.ablation import ablate
from gapso.campaign.contenders import ConfigContender, read_config
from gapso.config import load_config


def labels(contender):
    recipes = contender.config.recipes.items()
    return {name: [entry.label for entry in recipe.entries] for name, recipe in recipes}


def test_a_behavior_leaves_every_stage_and_an_emptied_stage_is_dropped():
    stages = {"one": {"behaviors": ["de"]}, "two": {"behaviors": ["de", "bat"]}}
    found = ablate(
        ConfigContender("x", load_config({"behaviors": ["pso", "de"], "stages": stages}))
    )
    assert labels(found.variants["de"]) == {"main": ["pso"], "two": ["bat"]}
    assert labels(found.variants["pso"]) == {"main": ["de"], "one": ["de"], "two": ["de", "bat"]}


def test_entries_of_one_behavior_go_one_by_one_and_together():
    config = load_config(
        {"behaviors": ["de", {"name": "de", "label": "wild"}, "pso"], "restart": None}
    )
    found = ablate(ConfigContender("x", config))
    assert {part: labels(variant)["main"] for part, variant in found.variants.items()} == {
        "de": ["wild", "pso"],
        "wild": ["de", "pso"],
        "pso": ["de", "wild"],
        "any-de": ["pso"],
    }


def test_a_part_that_the_planner_needs_is_named_as_essential():
    config = load_config({"behaviors": ["pso"], "stages": {"spare": {"behaviors": ["de"]}}})
    found = ablate(ConfigContender("x", config))
    assert (list(found.variants), list(found.essential)) == (
        ["de", "restart", "restart-in-main", "restart-in-spare"],
        ["pso"],
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("config", "base"),
    [
        ("default+pso", "default"),
        (
            {"extends": "default", "behaviors": ["pso"], "planner": {"shares": {"main": 2}}},
            "default-0.2",
        ),
    ],
)
def test_a_swarm_added_to_the_default_is_removed_whole(config, base):
    found = ablate(read_config(config))
    assert found.variants["pso"].config.resolved == load_config(base).resolved | {"description": ""}
    assert "arm-pso" not in found.variants


def test_a_part_of_the_default_is_removed_from_every_case_that_has_it():
    def parts(config):
        planners = config.planners.values()
        return [{*one.arms, *(step.label for step in one.opening)} for one in planners]

    whole = read_config("default")
    for name, variant in ablate(whole, ["axis-scans", "axis-sweep"]).variants.items():
        assert sum(name in names for names in parts(whole.config)) > 1
        assert parts(variant.config) == [names - {name} for names in parts(whole.config)]


def test_an_arm_is_removed_and_its_stage_stays():
    whole = read_config("default-0.2")
    arms = whole.config.resolved["planner"]["arms"]
    found = ablate(whole, ["hops", "growing"])
    for name, variant in found.variants.items():
        assert variant.config.resolved["planner"]["arms"].keys() == arms.keys() - {name}
        assert labels(variant) == labels(whole)
    assert [one.label for one in found.variants.values()] == [
        "default-0.2-without-hops",
        "default-0.2-without-growing",
    ]


def test_restart_managers_and_adaptations_go_together_and_one_by_one():
    two = {"behaviors": ["pso", "de"]}
    stages = {"same": two, "plain": two | {"restart": None, "adaptation": None}}
    found = ablate(read_config(two | {"adaptation": "by-rank", "stages": stages}))
    for key, other in (("restart", "adaptation"), ("adaptation", "restart")):
        for part, left in {"": [], "-in-main": ["same"], "-in-same": ["main"]}.items():
            recipes = found.variants[key + part].config.recipes.items()
            assert [name for name, recipe in recipes if getattr(recipe, key)] == left
            assert [name for name, recipe in recipes if getattr(recipe, other)] == ["main", "same"]
        assert f"{key}-in-plain" not in found.variants


def test_a_modifier_leaves_every_behavior_and_a_name_that_is_taken_gets_its_kind():
    behaviors = [
        {"name": "pso", "modifiers": ["perturbation", "boundary-mutation"]},
        {"name": "de", "label": "perturbation", "modifiers": ["perturbation"]},
    ]
    found = ablate(read_config({"behaviors": behaviors}))
    left = found.variants["modifier-perturbation"].config.resolved["behaviors"]
    assert [[m["name"] for m in one["modifiers"]] for one in left] == [["boundary-mutation"], []]
    assert labels(found.variants["perturbation"]) == {"main": ["pso"]}


def test_a_portfolio_loses_its_adaptation_and_each_step():
    planner = {
        "name": "portfolio",
        "opening": [{"name": "from-best", "budget": 50}, {"arm": "runs"}],
        "arms": {"runs": "timed-runs"},
        "polish": [{"name": "from-best", "budget": 9, "label": "last"}],
    }
    whole = read_config({"behaviors": ["de"], "planner": planner})
    planner = whole.config.resolved["planner"]
    changes = {
        "planner-adaptation": {"adaptation": None},
        "main": {"opening": planner["opening"][1:]},
        "step-runs": {"opening": planner["opening"][:1]},
        "last": {"polish": []},
    }
    for part, variant in ablate(whole, list(changes)).variants.items():
        assert variant.config.resolved["planner"] == planner | changes.pop(part)
    assert not changes


def test_a_step_goes_by_its_label():
    @attrs.define
    class Steps(gapso.Planner):
        steps: list[dict[str, str]]
        polish: list[int]

    steps = [{"label": "first"}, {"label": "de"}]
    planner = {"name": Steps, "steps": steps, "polish": [1]}
    found = ablate(read_config({"behaviors": ["de"], "restart": None, "planner": planner}))
    left = {part: variant.config.planner.steps for part, variant in found.variants.items()}
    assert left == {"first": steps[1:], "step-de": steps[:1]}


def test_a_part_that_never_had_a_turn_is_pointed_out(cli):
    flags = "--suite classic --functions sphere --dims 2 --runs 2 --budget 12 --workers 0"
    text = cli(f"ablate default --parts shade {flags}").text
    assert "1 problem in 2-D" in text
    assert "The runs of default-without-shade are identical" in text


def test_the_default_runs_without_each_of_its_parts():
    whole, rugged = read_config("default"), gapso_problems.problem("eggholder")
    found = ablate(whole)
    assert {label for stage in labels(whole).values() for label in stage} <= found.variants.keys()
    for part, variant in found.variants.items():
        # One step of each list stands for all.
        if part.startswith(("opening-", "polish-")) and not part.endswith("-1"):
            continue
        config = variant.config.resolved
        # Only a scarce budget gives the Gaussian process a turn, and its steps are slow.
        budget = 30 if part == "gaussian-process" else 210
        result = gapso.minimize(rugged.fun, rugged.bounds, budget=budget, seed=1, config=config)
        assert (result.nfev, part in result.behaviors) == (budget, False)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [("cma-es", "nothing to remove"), ("m-gapso-pd --parts dee", "Did you mean 'de'")],
)
def test_mistakes(cli, arguments, message):
    assert message in cli(f"ablate {arguments} --suite classic", status=2).text


def test_the_command_tells_a_part_that_helps_from_one_that_hurts(cli, table, tmp_path):
    (tmp_path / "mix.json").write_text(
        '{"population": 12, "behaviors": ["de", {"name": "pso", "label": "frozen",'
        ' "modifiers": [{"name": "perturbation", "sigma": 50}]}]}'
    )
    flags = "--suite classic --functions sphere --dims 2 --runs 8 --budget 180 --workers 0"
    lines = cli(f"ablate mix.json --parts de,frozen {flags}").stdout.splitlines()
    rows = {words[0]: words for words in map(str.split, lines[2:6])}
    assert rows["de"][-2:] == ["1/0/0", "helps"]
    assert rows["frozen"][-1] == "hurts"
    assert float(rows["de"][3]) == pytest.approx(
        float(rows["(nothing)"][1]) - float(rows["de"][1]), abs=0.0011
    )
    configs = {row["config"] for row in table("ablation")}
    assert configs == {"mix", "mix-without-de", "mix-without-frozen"}
