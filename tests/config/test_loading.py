import copy
import json
import os
import threading
from typing import Literal

import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gapso
from gapso.config import describe_config, load_config


@attrs.frozen
class Decay:
    rate: float = 0.5


@attrs.define
class Jitter(gapso.Behavior):
    sigma: float = 0.05
    shape: Literal["normal", "flat"] = "normal"
    span: tuple[float, float] = (0.0, np.inf)
    memory: gapso.Size | None = None
    decay: Decay = Decay()
    inner: gapso.Behavior | None = None
    calls: int = attrs.field(default=0, init=False)

    def propose(self, swarm, members, rng):
        self.calls += 1
        return swarm.best_x[members] + self.sigma * rng.standard_normal(swarm.x[members].shape)


class Plain(gapso.Behavior):
    def __init__(self, count: int = 1, weight=0.5):
        self.count = count


class Undecorated(Jitter):
    size: int = 1


@attrs.define
class Phases(gapso.Planner):
    def required_recipes(self):
        return ["explore"]


STAGED = {
    "population": 12,
    "restart": {"name": "stagnation"},
    "planner": Phases(),
    "stages": {"explore": {"behaviors": ["pso"]}, "polish": {"behaviors": "de", "population": 5}},
}


def write(path, data):
    path.parent.mkdir(exist_ok=True)
    path.write_text(json.dumps(data))
    return path


def resolved(source):
    return load_config(source).resolved


def run(config):
    return gapso.minimize(lambda x: x @ x, [(-1, 2)] * 2, budget=80, seed=1, config=config)


def test_behaviors_alone_are_a_config():
    recipe = load_config({"behaviors": ["pso"]}).recipes["main"]
    assert (recipe.size(3), recipe.adaptation, recipe.repair) == (30, None, "clip")
    assert type(recipe.restart).__name__ == "Stagnation"


def test_loose_spelling_gives_the_same_config():
    loose = {
        "$schema": "gapso.schema.json",
        "Extends": "M_GAPSO",
        "Population": "2e1",
        "BEHAVIOURS": [{"Name": "PSO", "Weight": "3", "Neighbourhood": "Ring"}],
        "Initialiser": "Uniform",
        "archive": {"Capacity": 1e5, "cache": "false"},
    }
    clean = {
        "extends": "m-gapso",
        "population": 20,
        "behaviors": [{"name": "pso", "weight": 3, "neighborhood": "ring"}],
        "initializer": "uniform",
        "archive": {"capacity": 100_000, "cache": False},
    }
    assert json.dumps(resolved(loose)) == json.dumps(resolved(clean))


def test_objects_merge_and_lists_replace():
    base = {"behaviors": ["pso", "de"], "archive": {"cache": False, "capacity": 9}}
    keys = resolved({"extends": base, "behaviors": ["de"], "archive": {"Capacity": 5}})
    assert [entry["name"] for entry in keys["behaviors"]] == ["de"]
    assert keys["archive"].items() >= {"capacity": 5, "cache": False, "index": "auto"}.items()


@pytest.mark.parametrize(
    ("own", "expected"),
    [
        ({}, {"name": "uniform", "velocity": "zero"}),
        ({"name": "Uniform"}, {"name": "uniform", "velocity": "zero"}),
        ("uniform", {"name": "uniform", "velocity": "difference"}),
        ({"name": "deferred"}, {"name": "deferred"}),
    ],
)
def test_a_component_merges_unless_it_is_a_bare_name_or_another(own, expected):
    base = {"behaviors": ["pso"], "initializer": {"name": "uniform", "velocity": "zero"}}
    assert (
        resolved({"extends": base, "initializer": own})["initializer"].items() >= expected.items()
    )


def test_a_nameless_object_adds_to_the_default_or_to_the_top_level():
    stage = {"behaviors": ["de"], "initializer": {"velocity": "zero"}}
    keys = resolved({**stage, "stages": {"extra": stage}})
    wanted = {"name": "uniform", "velocity": "zero"}
    assert keys["initializer"] == keys["stages"]["extra"]["initializer"]
    assert keys["initializer"].items() >= wanted.items()


def test_stages_inherit_merge_and_can_be_removed():
    sizes = {name: recipe.size(1) for name, recipe in load_config(STAGED).recipes.items()}
    assert sizes == {"explore": 12, "polish": 5}
    own = {"behaviors": ["de"], "stages": {"polish": None, "Explore": {"restart": None}}}
    recipes = load_config({"extends": STAGED, **own}).recipes
    assert list(recipes) == ["main", "explore"]
    assert (recipes["explore"].entries[0].label, recipes["explore"].restart) == ("pso", None)


def test_a_file_named_without_its_ending_is_suggested(tmp_path):
    (tmp_path / "mine.json").write_text('{"behaviors": ["de"]}')
    with pytest.raises(gapso.ConfigError, match=r"the file 'mine\.json'"):
        load_config("mine", tmp_path)


def test_a_key_that_no_stage_inherits_is_warned_of():
    with pytest.warns(UserWarning, match="'population' has no effect.*explore, polish"):
        load_config({"extends": resolved(STAGED), "population": 3})


def test_a_repeated_behavior_is_numbered_around_given_labels():
    behaviors = ["de", "de", {"name": "pso", "label": "de-2"}, Jitter()]
    assert list(run({"behaviors": behaviors}).behaviors) == ["de", "de-3", "de-2", "Jitter"]


def test_an_instance_is_never_changed_and_its_config_goes_round():
    jitter = Jitter(sigma=0.2)
    config = {"behaviors": [{"name": jitter, "weight": 2}, {"name": Jitter, "sigma": "0.1"}]}
    before, first = copy.deepcopy(config), run(config)
    assert config == before
    jitter.sigma = 9
    assert run(first.config).fun == first.fun


def test_every_type_of_parameter_is_spelled_out():
    given = {"name": Jitter, "memory": "2*D", "decay": {"rate": "1"}, "inner": "de", "span": [1, 2]}
    config = load_config({"behaviors": [given]})
    entry = config.resolved["behaviors"][0]
    assert (entry["shape"], entry["decay"], entry["span"]) == ("normal", {"rate": 1.0}, [1.0, 2.0])
    assert entry["inner"]["name"] == "de"
    assert load_config(config.resolved) == config


def test_a_plain_class_takes_parameters_too():
    config = load_config({"behaviors": [{"name": Plain, "count": "3"}]})
    assert load_config(config.resolved).recipes["main"].entries[0].behavior.count == 3


def test_a_description_of_instances_is_strict_json():
    config = {"behaviors": [{"name": Jitter(sigma=np.float32(0.5), decay=abs), "weight": 2}]}
    entry = json.loads(json.dumps(describe_config(resolved(config)), allow_nan=False))["behaviors"]
    wanted = {"name": "Jitter", "sigma": 0.5, "span": [0, "inf"], "decay": "<abs>", "weight": 2}
    assert wanted.items() <= entry[0].items()


def test_paths_are_relative_to_their_file_and_faults_name_it(tmp_path):
    write(tmp_path / "a b" / "bäse.json", {"behaviors": ["de"], "archive": {"cache": False}})
    own = write(tmp_path / "own.json", {"extends": "a b\\bäse.json", "archive": {"capacity": 5}})
    assert load_config("own.json", tmp_path).archive.cache is False
    write(tmp_path / "a b" / "bäse.json", {"behaviors": ["de"], "archive": {"cach": False}})
    with pytest.raises(gapso.ConfigError, match=r"bäse.json: archive.cach: .*mean 'cache'"):
        load_config(own)


def test_a_cycle_is_refused(tmp_path):
    write(tmp_path / "a.json", {"extends": "b.json"})
    write(tmp_path / "b.json", {"extends": "./a.json"})
    with pytest.raises(gapso.ConfigError, match=r"cycle: .*a.json -> .*b.json -> .*a.json"):
        load_config(tmp_path / "a.json")


def test_a_preset_is_built_once_until_its_file_changes(tmp_path):
    preset = write(tmp_path / "mine.json", {"behaviors": ["de"]})
    (tmp_path / "plugin.py").write_text(
        "import gapso\n@gapso.hookimpl\ndef gapso_register(registry):\n"
        f"    registry.add_preset('mine', {str(preset)!r})"
    )
    gapso.load_plugin_file(tmp_path / "plugin.py")
    first = load_config("mine")
    first.resolved["behaviors"].clear()
    assert load_config("mine").planner is first.planner
    assert resolved("mine")["behaviors"][0]["name"] == "de"
    os.utime(write(preset, {"behaviors": ["pso"]}), (0, 0))
    assert resolved("mine")["behaviors"][0]["name"] == "pso"


def itself():
    config = {}
    config["extends"] = config
    return config


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ("m-gapsoo", "Unknown preset 'm-gapsoo'. Did you mean 'm-gapso'"),
        ("cma", 'is a behavior, not a preset.*"behaviors": \\["cma"\\]'),
        ("missing.json", "Cannot read missing.json"),
        (["pso"], "a preset's name, the path of a JSON file or a dict"),
        ({}, "It has no behaviors"),
        (itself(), "nested past the limit"),
        ({"extends": ["pso", "de"]}, "extends: Expected one preset's name"),
        ({"extends": "pso", "populaton": 3}, "Did you mean 'population'"),
        ({"behaviors": ["de"], "behaviours": ["de"]}, "repeated"),
        ({"behaviors": []}, "one behavior at least"),
        ({"behaviors": ["de"] * 101}, "the limit is 100"),
        ({"behaviors": [0] * 100_001}, "limit of 100,000 values"),
        ({"behaviors": ["de", "psoo"]}, r"behaviors\[1\]: .*Did you mean 'pso'"),
        ({"behaviors": ["perturbation"]}, "It is among the modifiers"),
        ({"behaviors": [Phases()]}, "or a gapso.Behavior"),
        ({"behaviors": [{"weight": 2}]}, "'name' is missing"),
        ({"behaviors": [{"name": "de", "wieght": 2}]}, "Did you mean 'weight'"),
        ({"behaviors": [{"name": "de", "weight": -1}]}, r"\[0\].weight: .*not -1"),
        ({"behaviors": [{"name": "de", "weight": 0}]}, "Every weight is 0"),
        ({"behaviors": [{"name": "de", "crossover": 7}]}, r"\[0\].crossover: .*not 7"),
        ({"behaviors": [{"name": "de", "label": "x"}] * 2}, r"\[1\].label: 'x' is used twice"),
        ({"behaviors": [{"name": "de", "label": "a\nb"}]}, "one line"),
        ({"behaviors": [{"name": "de", "modifiers": ["de"]}]}, r"modifiers\[0\]: Unknown modifier"),
        ({"behaviors": [{"name": Jitter, "memory": "2*n"}]}, "memory: Cannot work out"),
        ({"behaviors": [{"name": Jitter, "calls": 1}]}, "Unknown key 'calls'"),
        ({"behaviors": [{"name": Jitter(), "sigma": 1}]}, "on an instance"),
        ({"behaviors": [{"name": Undecorated, "size": 2}]}, "put @attrs.define on Undecorated"),
        ({"behaviors": [{"name": Plain, "weight": 1}]}, "Rename the parameter"),
        ({"behaviors": [Jitter(decay=threading.Lock())]}, "cannot be copied"),
        ({"extends": "pso", "population": 0}, "population: Expected from 1 to"),
        ({"extends": "pso", "population": "10^12"}, "population: Expected from 1 to"),
        ({"extends": "pso", "population": "__import__('os')"}, "Cannot work out"),
        ({"extends": "pso", "initializer": None}, "initializer: Expected the name"),
        ({"extends": "pso", "repair": "clamp"}, "Did you mean 'clip'"),
        ({"extends": "pso", "stages": {"main": {"behaviors": ["de"]}}}, "already have this name"),
        ({"extends": "pso", "stages": {"extra": {}}}, "stages.extra.behaviors: A recipe needs"),
        ({"extends": STAGED, "stages": {"polsh": None}}, "Did you mean 'polish'"),
        ({"extends": STAGED, "stages": {"polsh": {"population": 9}}}, "Did you mean 'polish'"),
        ({"extends": STAGED, "stages": {"explore": None}}, "needs a stage named 'explore'"),
        ({"extends": STAGED, "planner": "restarts"}, "runs the top-level 'behaviors'"),
    ],
)
def test_a_fault_is_refused_with_its_path_and_a_remedy(config, message):
    with pytest.raises(gapso.ConfigError, match=message):
        load_config(config)


keys = st.sampled_from([*resolved("pso"), *resolved("pso")["behaviors"][0], "extends", "stages"])
words = st.sampled_from(["pso", "restarts", "stagnation", "D", "", "1e400", "\0", "~nobody/x"])
junk = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | words,
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(keys, inner, max_size=3),
    max_leaves=5,
)


@given(st.lists(st.tuples(keys, junk), min_size=4, max_size=4))
def test_any_data_is_refused_or_resolves_to_a_fixed_point(pairs):
    for key, value in pairs:
        for own in ({key: value}, {"behaviors": [{"name": "pso", key: value}]}):
            try:
                config = load_config({"extends": "m-gapso-pd", **own})
            except gapso.ConfigError:
                continue
            assert resolved(config.resolved) == config.resolved
