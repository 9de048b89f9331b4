import csv
import io
import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

import gapso
import gapso_problems
from gapso.cli.app import app
from gapso.job.keys import read_job
from gapso.job.preparing import prepare

MODEL = """
import os, sys
import gapso.errors
import prices_of_the_model
print("loading")
calls = 0

def loss(x):
    print("evaluating")
    return float(((x - 1) ** 2).sum())

def design(p):
    return p["rate"] + p["layers"] + prices_of_the_model.PRICE[p["kind"]]

def deep_enough(p):
    return 3 - p["layers"]

def offset(x):
    return x[..., 0] - 2

def stop_with(error):
    def fun(x):
        global calls
        calls += 1
        if calls == 5:
            raise error
        return calls
    return fun

crash, interrupted = stop_with(KeyError("oops")), stop_with(KeyboardInterrupt())
leave = stop_with(SystemExit(0))

terminated = stop_with(gapso.errors.Terminated())

def line(p):
    return [p["a"] + p["b"] * t - y for t, y in enumerate([1.1, 2.9, 4.9, 7.1])]

def guarded(x):
    assert x[0] <= 2
    return -x[0]

def nothing(x):
    return float("nan")
"""
JOB = {
    "objective": "model.py:design",
    "bounds": {
        "rate": {"low": 1e-5, "high": 1, "log": True},
        "layers": {"low": 1, "high": 8, "integer": True},
        "kind": {"choices": ["a", "b"]},
    },
    "constraints": "model.py:deep_enough",
    "budget": 300,
    "seed": 1,
    "config": "mine.json",
    "checkpoint": "run.db",
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "model.py").write_text(MODEL)
    (tmp_path / "prices_of_the_model.py").write_text('PRICE = {"a": 5, "b": 0}')
    (tmp_path / "mine.json").write_text('{"behaviors": ["de"], "population": 20}')
    (tmp_path / "job.json").write_text(json.dumps(JOB))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    return tmp_path


def cli(line, status=0):
    done = CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)
    assert done.exit_code == status, done.output
    assert "Traceback" not in done.output
    return done


def result_of(line, status=0):
    return json.loads(cli(f"{line} --json", status).stdout, parse_constant=pytest.fail)


def test_a_named_problem_gives_what_python_gives():
    printed = result_of("run --objective Rastrigin --dim 3 --instance 2 --budget 2e1 --seed 0")
    problem = gapso_problems.problem("rastrigin", 3, instance=2)
    result = gapso.minimize(problem.fun, problem.bounds, budget=20, seed=0, vectorized=True)
    assert printed.keys() == result.keys()
    assert (printed["x"], printed["fun"]) == (result.x.tolist(), result.fun)
    again = gapso.minimize(problem.fun, problem.bounds, budget=20, seed=0, config=printed["config"])
    assert again.fun == result.fun


def test_the_summary_says_what_was_found_why_it_stopped_and_who_earned_it():
    pytest.importorskip("cocoex")
    line = "run --objective bbob:15 --dim 2 --budget 200 --seed 1 --config m-gapso-pd"
    text, result = cli(f"{line} --observe diameter").stdout, result_of(line)
    for fact in (result["fun"], *result["x"], result["message"], "diameter"):
        assert str(fact) in text
    rows = [row.split() for row in text.splitlines()]
    for name, spent in result["behaviors"].items():
        share = f"{spent['evaluations'] / 200:.1%}"
        assert [name, str(spent["evaluations"]), share, str(spent["improvements"])] in rows


def test_a_file_may_print_and_import_and_json_stays_clean():
    done = cli("run --objective model.py:loss --bounds=-5:5 --dim 2 --budget 9 --x0 1,1 --json")
    assert json.loads(done.stdout)["x"] == [1, 1]
    assert done.stderr.count("evaluating") == 9


def test_compiled_code_and_child_processes_cannot_spoil_the_json(folder, monkeypatch):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    (folder / "loud.py").write_text(
        "import ctypes, os\n"
        "def loss(x):\n"
        "    os.system('echo child')\n"
        "    ctypes.CDLL(None).printf(b'compiled')\n"
        "    return 1.0\n"
    )
    flags = ["run", "--objective", "loud.py:loss", "--bounds", "0:1", "--budget", "1", "--json"]
    command = [sys.executable, "-c", "from gapso.cli import main; main()", *flags]
    done = subprocess.run(command, capture_output=True, check=True)
    assert json.loads(done.stdout)["fun"] == 1.0
    assert done.stderr.split() == [b"child", b"compiled"]


def test_a_jobs_paths_are_its_own_and_flags_override_it(folder, monkeypatch):
    (folder / "elsewhere").mkdir()
    monkeypatch.chdir(folder / "elsewhere")
    assert "3 variables" in cli("check ../job.json").stdout
    assert not (folder / "run.db").exists()
    result = result_of("run ../job.json")
    assert (result["x"]["layers"], result["x"]["kind"], result["nfev"]) == (3, "b", 300)
    assert (folder / "run.db").exists()
    assert result_of("run ../job.json --budget 7 --checkpoint here.db")["nfev"] == 7
    assert (folder / "elsewhere" / "here.db").exists()


def test_a_job_as_windows_saves_it(folder):
    text = '{"Objective": ".\\\\model.py:loss", "bounds": "0:1", "BUDGET": "12", "x0": null,}'
    (folder / "job.json").write_text(text, encoding="utf-16")
    assert result_of("run job.json")["nfev"] == 12


def test_a_worker_needs_only_the_code_that_was_loaded(folder):
    with (folder / "model.py").open("a") as file:
        file.write("def fragile(p):\n    return 1 / (p['layers'] - 5) + design(p)\n")
    # Loaded after the objective, and before the worker starts.
    (folder / "tidy.py").write_text(
        "from pathlib import Path\n"
        "for file in Path().glob('*model.py'):\n"
        "    file.unlink()\n"
        "def free(p):\n"
        "    return 0\n"
    )
    flags = "--objective model.py:fragile --bounds rate=0:1,layers=1:8:int,kind=a|b"
    flags += " --constraint tidy.py:free"
    done = cli(f"run {flags} --x0 0,4,a --x0 0,5,a --evaluation-timeout 60 --json", 1)
    assert json.loads(done.stdout)["fun"] == 8.0
    assert "ZeroDivisionError" in done.stderr
    assert "in fragile" in done.stderr


def test_maximize_noisy_equalities_and_plugins(folder):
    line = "run --objective model.py:offset --bounds=-5:5 --budget 300 --seed 1 --vectorized"
    assert result_of(f"{line} --maximize --config de")["fun"] == pytest.approx(3, abs=0.1)
    assert "fresh evaluations" in result_of(f"{line} --noisy --config de")["message"]
    held = result_of(f"{line} --equality model.py:offset --equality-tolerance 0.5")
    assert 1.5 <= held["x"][0] < 1.6
    (folder / "plugin.py").write_text(
        "import gapso\n"
        "@gapso.hookimpl\n"
        "def gapso_register(registry):\n"
        "    registry.add_preset('plugged', {'behaviors': ['bat']})\n"
    )
    (folder / "job.json").write_text('{"plugins": ["plugin.py"], "config": "plugged"}')
    assert list(result_of(f"{line} job.json")["behaviors"]) == ["bat"]


@pytest.mark.parametrize(("name", "status"), [("crash", 1), ("leave", 1), ("interrupted", 130)])
def test_a_run_that_is_cut_short_prints_the_best_so_far(name, status):
    done = cli(f"run --objective model.py:{name} --bounds 0:1 --dim 2", status)
    assert "Best value   1.0" in done.stdout
    assert ("model.py" in done.stderr) == (status == 1)
    assert "serial.py" not in done.stderr


def test_a_run_with_no_finite_value_fails_with_strict_json():
    result = result_of("run --objective model.py:nothing --bounds 0:1 --budget 5", 1)
    assert (result["fun"], result["success"], result["failures"]) == (None, False, 5)


@pytest.mark.skipif(sys.platform == "win32", reason="uses sh")
def test_a_command_runs_in_the_jobs_folder_and_its_failures_are_kept(folder, monkeypatch):
    (folder / "sim.sh").write_text('[ "$1" = 2 ] && echo no mesh >&2 && exit 4; echo "f = $1D+01"')
    job = {"command": ["sh", "sim.sh", "{n}"], "bounds": "n=1:3:int", "checkpoint": "run.db"}
    (folder / "job.json").write_text(json.dumps({**job, "on-error": "skip"}))
    (folder / "elsewhere").mkdir()
    monkeypatch.chdir(folder / "elsewhere")
    result = result_of("run ../job.json")
    assert (result["x"], result["fun"], result["failures"]) == ({"n": 1}, 10.0, 1)
    rows = {row["n"]: row for row in csv.DictReader(io.StringIO(cli("export ../run.db").stdout))}
    assert "exit status 4" in rows["2"]["error"]
    assert "no mesh" in rows["2"]["error"]


def test_a_run_file_knows_its_objective():
    line = "run --dim 2 --bounds=-1:1 --config de --checkpoint run.db --objective"
    first = result_of(f"{line} sphere --budget 20")
    assert result_of(f"{line} sphere --budget 20") == first
    for other in ("rastrigin", "sphere --instance 1", "model.py:loss"):
        assert "--same-objective" in cli(f"{line} {other}", 2).stderr
    assert result_of(f"{line} model.py:loss --budget 21 --same-objective")["nfev"] == 21
    assert result_of(f"{line} model.py:loss --budget 22")["nfev"] == 22


def test_a_report_needs_no_checkpoint_and_leaves_none(folder):
    pytest.importorskip("matplotlib")
    cli("run --objective sphere --dim 2 --budget 10 --report pages/run.html")
    assert "sphere" in (folder / "pages" / "run.html").read_text(encoding="utf-8")
    assert not list(folder.rglob("*.db"))


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("", "--objective"),
        ("--objective rastrigen --dim 2", "'rastrigin'"),
        ("--objective rastrigin", "--dim"),
        ("--objective bbbo:15 --dim 2", "'bbob'"),
        ("--objective sphere --dim two", "--dim"),
        ("--objective sphere --dim 2 --budget 0", "budget"),
        ("--objective sphere --dim 2 --x0 1", "--x0"),
        ("--objective sphere --bounds 5:-5", "--bounds"),
        ("--objective sphere --bounds a=0:1", "names"),
        ("--objective sphere --dim 2 --config nothing.json", "nothing.json"),
        ("--objective sphere --dim 2 --on-error ignore", "'skip'"),
        ("--objective sphere --dim 2 --command x", "not both"),
        ("--objective sphere --dim 2 --workers 2 --scheduler x", "not both"),
        ("--objective sphere --dim 2 --report run.db", "report.html"),
        ("--objective sphere --dim 2 --checkpoint model.py", "not a gapso run file"),
        ("--objective model.py --bounds 0:1", "FILE.py:FUNCTION"),
        ("--objective model.py:los --bounds 0:1", "'loss'"),
        ("--objective model.py:calls --bounds 0:1", "not a function"),
        ("--objective model.py:loss", "--bounds"),
        ("--objective model.py:loss --bounds 0:1 --instance 1", "--instance"),
        ("--objective absent.py:loss --bounds 0:1", "Cannot read"),
        ("--objective absent:loss --bounds 0:1", "absent"),
        ("--objective broken.py:loss --bounds 0:1", "line 1"),
        ("--command './absent {x}' --bounds 0:1", "no file"),
        ("absent.json", "Cannot read"),
        ("mine.json", "--config mine.json"),
        ("typo.json", "'budget'"),
        ("list.json", "an object"),
    ],
)
def test_a_mistake_is_named_and_exits_with_2(folder, flags, words):
    (folder / "broken.py").write_text("def loss(x:")
    (folder / "typo.json").write_text('{"objective": "sphere", "dim": 2, "budgte": 5}')
    (folder / "list.json").write_text("[]")
    assert words in cli(f"run {flags}", 2).stderr
    assert (folder / "model.py").read_text() == MODEL


def test_a_fit_needs_only_a_guess_and_shows_its_standard_errors():
    line = "run --objective model.py:line --least-squares --x0 a=3,b=1 --budget 150 --seed 1"
    assert result_of(line)["x"] == pytest.approx({"a": 1, "b": 2})
    # By the textbook's formulas, with a residual variance of 0.02.
    assert re.search(r"a = \S+ \+/- 0.118\n +b = \S+ \+/- 0.0632\n", cli(line).stdout)


def test_a_constraint_can_come_first():
    line = "run --objective model.py:guarded --keep-feasible model.py:offset --bounds 0:5"
    assert 1 < result_of(f"{line} --budget 30 --seed 1")["x"][0] <= 2


def test_sigterm_prints_the_result_so_far():
    done = cli("run --objective model.py:terminated --bounds 0:1", 143)
    assert "Best value   1.0" in done.stdout
    assert done.stderr.endswith("Terminated.\n")


@pytest.mark.parametrize(
    ("flags", "verdict"),
    [
        ("--x0 0,0", "0.0 (the known minimum)"),
        ("--x0 1,2", "5.0 (5 above the known minimum, 0)"),
        ("--x0 0,0 --maximize", "0.0"),
    ],
)
def test_the_summary_compares_with_a_known_minimum(flags, verdict):
    text = cli(f"run --objective sphere --dim 2 --budget 1 {flags}").stdout
    assert text.splitlines()[0] == f"Best value   {verdict}"


def test_a_job_without_an_objective_is_for_ask_and_tell(folder):
    (folder / "lab.json").write_text('{"bounds": {"heat": "20:80:step=5"}, "checkpoint": "a.db"}')
    assert "for gapso ask and tell" in cli("check lab.json").stdout
    assert "use gapso ask" in cli("run lab.json", 2).stderr
    assert not (folder / "a.db").exists()


def test_a_job_of_release_0_1_means_the_same():
    job = read_job(Path(__file__).with_name("release-0.1") / "job.json", {})
    settings = prepare(job, None)[0].settings
    assert settings.problem.space.variables == [
        gapso.Real(1e-5, 1, log=True),
        gapso.Integer(1, 8),
        gapso.Choice(["a", "b"]),
        gapso.Real(-1, 1),
        gapso.Integer(0, 3),
    ]
    assert settings.x0.tolist() == [[0.1, 2, 1, 0, 3], [1, 1, 0, 0.5, 0]]
    assert (settings.budget, settings.problem.maximize, len(settings.problem.constraints)) == (
        50,
        True,
        2,
    )
