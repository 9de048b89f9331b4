"""The warnings of `gapso check` about idle parts and lost settings."""

import json

import attrs
import pytest

import gapso
from gapso.config import load_config
from gapso.config.review import review_config
from gapso.plugins.registry import get_registry
from gapso_methods.planners.restarts import Restarts

TWO = {"behaviors": ["pso", "de"]}
SPARE = {"behaviors": ["pso"], "stages": {"spare": {"behaviors": ["de"]}}}
BASE = {
    "behaviors": [
        {"name": "pso", "inertia": 0.5, "social": 1.4, "weight": 3, "modifiers": "perturbation"},
        {"name": "cma", "tuning": {"bound_penalty": 0.5, "most_pending": 3}},
    ],
    "restart": {"name": "stagnation", "patience": 7},
    "stages": {"last": {"behaviors": [{"name": "cma", "sigma": 0.1, "screening": 9}]}},
    "planner": {"name": "final-search", "stage": "last"},
}


class Undeclared(gapso.Planner):
    def plan(self, search, rng):
        yield from map(gapso.Stage, search.recipes)


class Declared(Undeclared):
    def required_recipes(self):
        return ["spare"]


class Replanned(Restarts):
    plan = Undeclared.plan


@attrs.define
class Lazy(gapso.Arm):
    answer: object = ("'speed' is never read.",)

    def idle_parts(self):
        return self.answer


def alone(name, **parameters):
    return {"behaviors": [{"name": name, **parameters}]}


def changed(**keys):
    return {"extends": BASE, **keys}


def last_stage(**keys):
    return changed(stages={"last": keys})


@pytest.mark.parametrize(
    ("config", "warning"),
    [
        ({"extends": "default", "adaptation": "by-rank"}, "adaptation: It has no effect, since in"),
        (last_stage(adaptation="by-rank"), "stages.last.adaptation: It has no effect"),
        ({"extends": "m-gapso-pda", "behaviors": ["bat"]}, "has only one behavior. An adaptation"),
        ({"behaviors": ["cma", "de"], "adaptation": "by-rank"}, "particles of 'cma' are fixed"),
        (TWO | {"adaptation": "by-rank", "dealing": "fixed"}, "'dealing' is \"fixed\""),
        (TWO | {"adaptation": "by-rank", "population": 2}, "leaves no particle beyond one"),
        (alone("de") | {"dealing": "fixed"}, "dealing: It has no effect"),
        (alone("de", weight=2), "The weight of 'de' has no effect"),
        ({"behaviors": ["pso", {"name": "de", "weight": 2}], "population": 2}, "weight of 'de'"),
        (
            {"behaviors": ["pso", {"name": "de", "weight": 0}], "dealing": "independent"},
            "No particle ever goes to 'de'",
        ),
        ({"behaviors": ["pso", "de", "bat"], "population": "min(D, 2)"}, "population of only 2"),
        (alone("quasi-newton", modifiers="perturbation"), "modifiers of 'quasi-newton'"),
        (alone("coordinate", modifiers="perturbation"), "modifiers of 'coordinate'"),
        (SPARE, "stages.spare: The planner never runs this stage"),
        (SPARE | {"planner": Declared}, "behaviors: The planner never runs the top-level"),
        ({"extends": "ampso", "behaviors": ["de"]}, "never runs the top-level behaviors"),
        (
            {"extends": {"repair": "reflect"}, "planner": Declared}
            | {"stages": {"spare": TWO | {"repair": "clip"}}},
            "repair: It has no effect, since every stage that runs sets its own",
        ),
        (TWO | {"archive": {"index": "scan", "rtree_up_to": 3}}, "archive.rtree_up_to: It has"),
        (alone("cma", screening_behind=5), "behaviors.cma: 'screening_behind' has no effect"),
        (alone("cma", screening=5, screening_behind=5), "it is not below 'screening'"),
        (alone("cma", model={"samples": 50}), "'model' has no effect, since 'screening' is 0"),
        (alone("pso", neighborhood="ring", informants=5), "'informants' has no effect"),
        (alone("pso", neighborhood="ring", social=0), "'neighborhood' has no effect"),
        (alone("dfo", rarity=10), "'rarity' has no effect"),
        (alone("dfo", unified=True, disturbance=0.1), "'disturbance' has no effect"),
        (alone("dfo", relocation="z5", disturbance=0), "'relocation' has no effect"),
        (alone("bat", pulse_rate=1, walk=0.1), "'walk' has no effect"),
        (alone("partial-reconstruction", share=0, sigma_low=0.15), "'sigma_low' has no effect"),
        (alone("full-reconstruction", midpoint=9, midpoint_share=0.1), "'midpoint' has no"),
        (alone("mixed-moves", moves=["jump"], learning_rate=0.5), "'learning_rate' has no"),
        (alone("mixed-moves", learning_rate=0, least_odds=0.5), "'least_odds' has no"),
        (alone("gaussian-process", cycle=["axis"], neighbours=9), "'neighbours' has no"),
        (alone("de", modifiers={"name": "perturbation", "share": 0}), "adds no noise"),
        (
            TWO | {"initializer": {"name": "spawn", "spread": None, "keep_start": False}},
            "initializer: 'keep_start' has no effect",
        ),
        (TWO | {"adaptation": {"name": "by-rank", "first": 1, "rest": 1}}, "are equal"),
        (
            TWO | {"planner": {"name": "guided-restarts", "near_best": 0, "near_width": 0.5}},
            "planner: 'near_width' has no effect",
        ),
        (changed(planner={"share": 1}), "The top-level behaviors never run"),
        (
            TWO | {"planner": {"name": "portfolio", "arms": {"mine": Lazy()}}},
            "planner.arms.mine: 'speed' is never read.",
        ),
        (
            TWO | {"planner": {"name": "portfolio", "arms": {"mine": Lazy(None)}}},
            "Lazy.idle_parts failed with TypeError",
        ),
    ],
)
def test_a_part_that_can_have_no_effect_draws_one_warning(config, warning):
    [found] = review_config(config)
    assert warning in found


@pytest.mark.parametrize(
    ("config", "lost"),
    [
        (
            last_stage(behaviors=[{"name": "cma", "sigma": 0.3}]),
            "stages.last.behaviors: The list replaces the inherited one, so 'cma' loses "
            '"screening": 9. To keep what it inherits, write "behaviors": {"cma": {...}}',
        ),
        (
            changed(Behaviours=["PSO", "de"]),
            """'pso' loses "inertia": 0.5, "weight": 3, "modifiers": "perturbation". To""",
        ),
        (changed(behaviors=["pso"]), '"inertia": 0.5, "modifiers": "perturbation". To'),
        (
            changed(**alone("cma", tuning={"most_pending": 4})),
            'loses "tuning.bound_penalty": 0.5. To',
        ),
        (changed(restart="stagnation"), "restart: Naming 'stagnation' again starts it from its"),
        (last_stage(restart="stagnation"), 'loses the inherited "patience": 7.'),
        (last_stage(restart={"name": "stagnation", "value_spread": 0.1}), '"patience": 7.'),
        ({"extends": "bipop-cma-es", "planner": "ipop"}, '"small_runs": true.'),
        ({"extends": changed(restart="stagnation"), "population": 9}, '"patience": 7.'),
    ],
)
def test_what_a_replacement_loses_is_named(config, lost):
    [found] = review_config(config)
    assert lost in found


@pytest.mark.parametrize(
    "config",
    [
        BASE,
        changed(adaptation="by-rank", add="de"),
        changed(restart={"name": "stagnation", "value_spread": 0.1}),
        changed(restart="evolution-rate", behaviors=["de"]),
        last_stage(behaviors=[{"name": "cma", "sigma": 0.3, "screening": 0}]),
        {"extends": changed(restart="stagnation"), "restart": None},
        {"extends": "m-gapso-pd", "behaviors": ["de", "pso"]},
        {"extends": "m-gapso-de", "population": 9},
        {"behaviors": ["pso", "de", "bat"], "population": "D"},
        {"behaviors": ["shade", {"name": "cma", "weight": 2}]},
        TWO | {"adaptation": "by-rank", "population": 2, "dealing": "independent"},
        SPARE | {"planner": Undeclared},
        SPARE | {"planner": Replanned},
        "default+de",
    ],
)
def test_a_sound_config_draws_no_warning(config):
    assert review_config(config) == []


def test_the_presets_draw_no_warning():
    for name in get_registry().names("preset"):
        assert review_config(name) == review_config({"extends": name}) == []
        # That preset keeps the weight that its one behavior has in the paper's mixtures.
        if name != "m-gapso-de":
            assert review_config(load_config(name).resolved) == [], name


def test_the_warning_of_loading_is_not_repeated():
    config = {
        "repair": "reflect",
        "planner": Declared,
        "stages": {"spare": TWO | {"repair": "clip"}},
    }
    with pytest.warns(UserWarning, match="'repair' has no effect"):
        load_config(config)
    assert review_config(config) == []


def test_a_loss_is_reported_in_the_file_that_causes_it(tmp_path):
    (tmp_path / "middle.json").write_text(json.dumps(changed(restart="stagnation")))
    [found] = review_config("middle.json+de", tmp_path)
    assert found.startswith(f"{tmp_path / 'middle.json'}: restart: ")
