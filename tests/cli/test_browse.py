import json
import re

import jsonschema
import pytest
from click.testing import CliRunner

from gapso.cli.app import app
from gapso.cli.catalog import parameter_rows
from gapso.config import load_config
from gapso.config.reading import read_json
from gapso.plugins.registry import KINDS, get_registry

PLUGIN = '''
import attrs
import gapso

@attrs.define
class Jitter(gapso.Behavior):
    """Shake each particle."""

    sigma: float = 0.05
    """How hard."""

@gapso.hookimpl
def gapso_register(registry):
    registry.add("jitter", Jitter)
    registry.add_preset("shaky", {"behaviors": ["jiter"]})
'''


def gapso(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments])


@pytest.fixture
def plugin(tmp_path):
    (tmp_path / "idea.py").write_text(PLUGIN)
    return tmp_path / "idea.py"


@pytest.fixture(scope="module")
def validator():
    return jsonschema.Draft7Validator(json.loads(gapso("schema").stdout))


@pytest.mark.filterwarnings("default")
def test_list_gives_one_line_and_the_origin_despite_a_broken_preset(plugin):
    result = gapso("list", "--plugin", plugin)
    assert re.search(r"^  jitter +idea.py +Shake each particle.$", result.stdout, re.M)
    assert re.search(r"^  m-gapso +gapso +M-GAPSO", result.stdout, re.M)
    assert "The preset 'shaky' is broken" in result.stderr


def test_every_built_in_and_parameter_is_described():
    rows = json.loads(gapso("list", "--json").stdout)
    assert [row["name"] for row in rows if not row["description"]] == []
    classes = [get_registry().get(r["kind"], r["name"]) for r in rows if r["kind"] in KINDS]
    assert [(c, r.name) for c in classes for r in parameter_rows(c) if not r.meaning] == []


def test_show_gives_parameters_defaults_and_meanings(plugin):
    assert (
        "sigma = 0.05  (number)\n      How hard."
        in gapso("show", "Jitter", "--plugin", plugin).stdout
    )


def test_show_gives_a_preset_as_a_config():
    shown = json.loads(gapso("show", "m-gapso").stdout)
    assert load_config(shown).resolved == shown == load_config("m-gapso").resolved


def test_show_gives_both_of_a_shared_name_unless_a_kind_is_asked_for():
    assert re.findall(r"^pso: (\w+)", gapso("show", "pso").stdout, re.M) == ["behavior", "preset"]
    assert json.loads(gapso("show", "pso", "--kind", "preset").stdout)["population"] == 32


@pytest.mark.parametrize("arguments", [("show", "quadratik"), ("list", "behaviers")])
def test_a_misspelt_name_gets_the_nearest(arguments):
    result = gapso(*arguments)
    assert result.exit_code == 2
    assert "Did you mean" in result.stderr


def test_the_schema_is_valid_and_takes_the_presets(validator):
    jsonschema.Draft7Validator.check_schema(validator.schema)
    registry = get_registry()
    for name in registry.names("preset"):
        validator.validate(read_json(registry.get("preset", name)))
    for name in ("default", "m-gapso", "ampso", "cso-ma"):
        validator.validate(load_config(name).resolved)


@pytest.mark.parametrize(
    "config",
    [
        {"populaton": 3},
        {"behaviors": ["psoo"]},
        {"behaviors": [{"name": "pso", "crossover": 0.5}]},
        {"behaviors": [{"name": "pso", "inertia": []}]},
        {"behaviors": [{"name": "pso", "modifiers": ["pso"]}]},
        {"stages": {"one": {"restart": "never"}}},
        {"archive": {"index": "tree"}},
    ],
)
def test_the_schema_marks_mistakes(validator, config):
    assert not validator.is_valid(config)


def test_check_passes_good_files_and_reports_every_bad_one(tmp_path):
    files = {
        "config.json": '{"behaviours": ["PSO",], // mine\n"population": "1e2"}',
        "job.json": '{"objective": "sphere", "dim": 2, "config": "config.json"}',
        "typo.json": '{"behaviors": [{"name": "pso", "inertai": 1}]}',
        "twice.json": '{"extends": "pso",\n"extends": "de"}',
        "bad-job.json": '{"objective": "sphere", "dim": 2, "budgte": 5}',
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert gapso("check", tmp_path / "config.json", tmp_path / "job.json").exit_code == 0
    result = gapso("check", *(tmp_path / name for name in files))
    assert (result.exit_code, result.stdout.count(": OK")) == (2, 2)
    assert re.search(r"typo.json: behaviors\[0\].inertai: .*Did you mean 'inertia'", result.stderr)
    assert "twice.json, line 2" in result.stderr
    assert re.search(r"bad-job.json: .*Did you mean 'budget'", result.stderr)


def test_check_warns_of_idle_parts_in_configs_and_jobs_and_still_passes(tmp_path):
    config = {"behaviors": ["de"], "adaptation": "by-rank"}
    job = {"objective": "sphere", "dim": 2}
    files = {
        "idle": config,
        "inline": job | {"config": config},
        "job": job | {"config": "idle.json"},
    }
    for name, keys in files.items():
        (path := tmp_path / f"{name}.json").write_text(json.dumps(keys))
        result = gapso("check", path)
        assert (result.exit_code, result.stdout.count(": OK")) == (0, 1)
        assert re.match(rf"Warning: .*{name}.json: .*adaptation: It has no effect", result.stderr)


@pytest.mark.parametrize("name", ["default+de", "pso+de+bat", "mine.json+de", "a+b.json+de"])
def test_check_and_show_take_the_short_form(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for file in ("mine.json", "a+b.json"):
        (tmp_path / file).write_text('{"behaviors": ["pso"]}')
    checked = gapso("check", name)
    assert (checked.exit_code, checked.stderr) == (0, "")
    assert re.search(r": OK\. .*, de\b", checked.stdout)
    for flags in ([], ["--kind", "preset"]):
        shown = json.loads(gapso("show", name, *flags).stdout)
        assert load_config(shown).resolved == load_config(name).resolved


@pytest.mark.parametrize("command", ["check", "show"])
def test_a_mistake_in_the_short_form_is_named(command):
    result = gapso(command, "default+dee")
    assert result.exit_code == 2
    assert "Did you mean 'de'" in result.stderr
