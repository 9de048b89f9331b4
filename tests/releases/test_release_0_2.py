"""What release 0.2 stored still opens. That release wrote release-0.2/, which is never remade."""

import csv
import json
import pickle
import runpy
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas
import pytest
from click.testing import CliRunner

import gapso
from gapso.cli.app import app
from gapso.config import load_config

STORED = Path(__file__).with_name("release-0.2")
model = SimpleNamespace(**runpy.run_path(str(STORED / "model.py")))
BOX = [(-5, 5)] * 3
FIT = {"bounds": [(0, None)] * 2, "x0": [1.0, 3.0], "budget": 60}


@pytest.fixture(autouse=True)
def _work_on_a_copy(tmp_path, monkeypatch):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def cli(command):
    outcome = CliRunner().invoke(app, command.split())
    assert outcome.exit_code == 0, outcome.output
    return outcome.output


def rows_of(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("name", ["plain", "constrained", "asynchronous", "noisy", "fit", "lab"])
def test_a_run_file_exports_as_it_did_and_stays_unchanged(name):
    cli(f"export {name}.db --out now.csv")
    # The new column comes last, so the others keep their places.
    then = [[*row.items(), ("step", row["recipe"])] for row in rows_of(f"{name}-export.csv")]
    assert [list(row.items()) for row in rows_of("now.csv")] == then
    assert Path(f"{name}.db").read_bytes() == (STORED / f"{name}.db").read_bytes()


@pytest.mark.parametrize(
    ("name", "count", "best", "arguments"),
    [
        ("plain", 60, 0.3765461672450418, {"budget": 300}),
        ("changed-default", 60, 0.3765461672450418, {"config": "changed-default.json"}),
        ("constrained", 45, 456.5287252919837, {"config": "de", "constraints": model.load}),
        ("noisy", 120, 3.210690651322993, {"noisy": True}),
    ],
)
def test_a_half_done_run_continues_and_pays_for_nothing_twice(name, count, best, arguments):
    stored = gapso.read_run(f"{name}.db")
    assert (stored.nfev, stored.fun) == (count, best)
    calls = []

    def counted(x):
        calls.append(x)
        return model.rosenbrock(x)

    arguments = {"budget": 300, "checkpoint": f"{name}.db", **arguments}
    result = gapso.minimize(counted, BOX, **arguments)
    assert (len(calls), result.nfev, result.seed) == (300 - count, 300, 1)
    assert result.fun < best
    table = gapso.read_run(f"{name}.db").to_dataframe()
    # A replay gives the stages the names of their steps, which release 0.2 did not store.
    before, after = (one.drop(columns="step") for one in (stored.to_dataframe(), table[:count]))
    pandas.testing.assert_frame_equal(after, before)
    assert gapso.minimize(counted, BOX, **arguments).fun == result.fun
    assert len(calls) == 300 - count


def test_a_published_method_goes_on_exactly_where_it_stopped():
    arguments = {"budget": 100, "seed": 1, "config": "de", "constraints": model.load}
    resumed = gapso.minimize(model.rosenbrock, BOX, checkpoint="constrained.db", **arguments)
    unbroken = gapso.minimize(model.rosenbrock, BOX, **arguments)
    pandas.testing.assert_frame_equal(resumed.to_dataframe(), unbroken.to_dataframe())


def test_a_run_of_the_default_goes_on_with_the_default_that_it_began_with():
    arguments = {"budget": 300, "noisy": True, "checkpoint": "noisy.db"}
    for _ in range(2):
        result = gapso.minimize(model.rosenbrock, BOX, **arguments)
        assert "cases" not in result.config
        assert "could not be replayed" not in result.message
    with pytest.raises(gapso.ConfigError, match="another config"):
        gapso.minimize(model.rosenbrock, BOX, config="default+de", **arguments)


def test_a_half_done_fit_keeps_its_residuals():
    stored = gapso.read_run("fit.db")
    np.testing.assert_allclose(stored.residuals, model.decay(stored.x), atol=1e-12)
    result = gapso.least_squares(model.decay, checkpoint="fit.db", **FIT)
    assert result.fun == pytest.approx(0.0005202361637954365)
    np.testing.assert_allclose(result.stderr, [0.00539441, 0.00466962], rtol=1e-4)
    np.testing.assert_array_equal(gapso.read_run("fit.db").residuals, result.residuals)


def test_an_asynchronous_run_waits_for_the_points_that_were_out():
    arguments = {"budget": 100, "config": "cma-es", "asynchronous": True}
    with gapso.Optimizer(BOX, checkpoint="asynchronous.db", **arguments) as optimizer:
        points = optimizer.ask(4)
        assert points.tolist() == json.loads(Path("asynchronous-points.json").read_text())
        while len(points):
            optimizer.tell(points, map(model.rosenbrock, points))
            points = optimizer.ask()
    assert optimizer.result().nfev == len(gapso.read_run("asynchronous.db").to_dataframe()) == 100


def test_a_sheet_that_was_out_can_be_told():
    sheet = pandas.read_csv("plate.csv").assign(value=[50, 70.5, 55, 60])
    sheet.to_csv("plate.csv", index=False)
    status = cli("tell lab.json plate.csv")
    for line in ("4 new", "Best value   70.5", "8 of 12 told, of which 1 failed", "out    none"):
        assert line in status
    assert "ids 9-12" in cli("ask lab.json --count 4 --out next.csv")


def test_a_campaign_continues():
    configs = "default,changed-default.json,de"
    text = cli(f"bench --suite problems.json --configs {configs} --workers 0 --out campaign")
    assert "6 of 12 runs are already finished" in text
    stored, now = (
        {(row["config"], row["function"], row["instance"], row["best"]) for row in rows_of(path)}
        for path in (STORED / "campaign/runs.csv", "campaign/runs.csv")
    )
    assert len(now) == 12
    assert stored < now


def test_a_tuning_folder_gives_its_result_again():
    Path("tuned.json").unlink()
    cli(
        "tune de --suite classic --functions sphere --dims 2 --budget 200 --workers 0 "
        "--parameters de.base,population --tuning-runs 60 --out tuned.json"
    )
    assert Path("tuned.json").read_text() == (STORED / "tuned.json").read_text()
    makers = {row["made_by"].split()[1] for row in rows_of("tuned.tuning/test/runs.csv")}
    assert makers == {"0.2.0"}


def test_pickled_results_keep_their_fields_and_tables():
    loaded = pickle.loads(Path("results.pickle").read_bytes())
    stored = pandas.read_csv("results-mixed.csv")
    stored["step"] = stored["recipe"]
    for result in (loaded["mixed"], loaded["read"], pickle.loads(pickle.dumps(loaded["mixed"]))):
        pandas.testing.assert_frame_equal(result.to_dataframe(), stored, check_dtype=False)
        assert result.fun == pytest.approx(stored.loc[stored["feasible"], "value"].max())
        assert f"{result.fun:.10g}" in str(result)
        assert sum(stage.evaluations for stage in result.stages) == stored["stage"].count()
        assert f"{result.fun:.10g}" in result.explain()
    np.testing.assert_allclose(loaded["fit"].stderr, [0.00539441, 0.00466962], rtol=1e-5)
    assert len(loaded["fit"].to_dataframe()) == loaded["fit"].nfev
    assert (loaded["evaluation"].value, loaded["evaluation"].constraints) == (1.5, [-1.0])
    assert (loaded["evaluation"].outputs, loaded["fit"].outputs) == (None, {})


def test_the_resolved_default_still_runs_as_it_did():
    result = gapso.minimize(model.rosenbrock, BOX, budget=300, seed=1, config="default.json")
    stored = pandas.read_csv("plain-export.csv")[:20]
    np.testing.assert_allclose(result.to_dataframe()["value"][:20], stored["value"], rtol=1e-4)


def test_a_config_that_changes_the_defaults_arms_and_stages_keeps_its_meaning():
    resolved = load_config("changed-default.json").resolved
    arms, stages = resolved["planner"]["arms"], resolved["stages"]
    assert (arms["hops"]["share"], arms["hops"]["steps"]) == (0.5, "D/2")
    assert "differential" not in arms.keys() | stages.keys()
    assert stages["evolution"]["behaviors"][0]["sigma"] == 0.3
    result = gapso.minimize(model.rosenbrock, BOX, budget=3000, seed=1, config=resolved)
    assert result.behaviors["pso"].evaluations > 0
