"""The examples run, on smaller budgets, and find what they promise."""

import json
import runpy
import shutil
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from gapso.cli.app import app

EXAMPLES = Path(__file__).parents[1] / "examples"


def example(name):
    return runpy.run_path(str(EXAMPLES / name))


def test_the_pressure_vessel_is_sound_and_its_known_optimum_costs_what_is_stated():
    vessel = example("pressure_vessel.py")
    assert max(vessel["shortfalls"](vessel["main"](budget=500).x)) <= 0
    known = {"shell_steps": 13, "head_steps": 7, "radius": 42.0984455, "length": 176.6366}
    assert vessel["cost"](known) == pytest.approx(6059.71, abs=0.01)
    assert max(vessel["shortfalls"](known)) <= 0


def test_the_disc_brake_meets_its_requirement_and_is_drawn(tmp_path):
    pytest.importorskip("matplotlib")
    brake = example("disc_brake.py")
    chosen = brake["main"](budget=1000, picture=tmp_path / "front.png")
    assert max(brake["shortfalls"](chosen.x)) <= 0
    assert chosen.fun["stopping_time"] <= 2
    assert chosen.fun["mass"] < 2.6
    assert (tmp_path / "front.png").exists()


def test_the_epidemic_is_fitted():
    rates = example("epidemic.py")["main"](budget=60).x
    assert rates == pytest.approx({"infection": 1.67, "recovery": 0.44}, abs=0.02)


def test_the_classifier_is_tuned():
    pytest.importorskip("sklearn")
    assert example("tune_classifier.py")["main"](budget=12, workers=1).fun > 0.9


def test_the_simulators_job_gives_the_simulators_value(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent))
    job = Path(shutil.copytree(EXAMPLES / "simulator", tmp_path / "simulator")) / "job.json"
    (job.parent / "golf.db").unlink(missing_ok=True)
    done = CliRunner().invoke(app, ["run", str(job), "--budget", "2", "--json"])
    result = json.loads(done.stdout)
    assert result["fun"] == example("simulator/golf.py")["carry"](*result["x"].values())
