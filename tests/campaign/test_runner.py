"""A campaign's folder over its life: starting, continuing, growing, failing and refusing."""

import json
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import pytest

import gapso
import gapso_problems
from gapso.campaign import pools
from gapso.campaign.folder import lock_folder


@pytest.fixture
def performed(monkeypatch):
    trials, perform = [], pools.perform
    monkeypatch.setattr(pools, "perform", lambda trial: trials.append(trial) or perform(trial))
    return trials


def contents(folder="results"):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def test_a_row_is_the_run_that_minimize_gives_for_its_seed(bench, table):
    result = bench("--configs pso,de")
    assert "win/tie/loss" in result.stdout
    assert "baseline" in result.stdout
    rows = table()
    assert [row["config"] + row["instance"] for row in rows] == ["pso1", "pso2", "de1", "de2"]
    for row in rows:
        problem = gapso_problems.problem("sphere", 2, instance=int(row["instance"]))
        alone = gapso.minimize(
            problem.fun, problem.bounds, budget=100, seed=int(row["seed"]), config=row["config"]
        )
        assert (float(row["best"]), int(row["evaluations"])) == (alone.fun, 100)
        assert int(row["evaluations_to_1e1"]) == alone.history[alone.history[:, 1] <= 10][0, 0]


def test_a_run_stops_at_the_evaluation_that_solves_it_unless_told_not_to(bench, table):
    bench("--stop-at 1")
    assert all(row["evaluations"] == row["evaluations_to_1e0"] != "100" for row in table())
    bench("--stop-at never --out whole")
    assert {row["evaluations"] for row in table("whole")} == {"100"}


def test_a_seed_depends_on_the_case_and_on_the_seed_given(bench, table):
    bench()
    bench("--instances 2 --functions ackley,sphere --configs de --out other")
    bench("--seed 5 --out seeded")
    assert table()[1]["seed"] == table("other")[1]["seed"] != table()[0]["seed"]
    assert table()[1]["seed"] != table("seeded")[1]["seed"]


def test_a_folder_grows_without_repeating_a_run(bench, table, performed):
    bench()
    more = "--configs pso,de --functions sphere,ackley --instances 1-3 --dims 2,3"
    assert "2 of 24 runs are already finished" in bench(more).text
    bench(more)
    assert len(performed) == len({(trial.label, trial.case) for trial in performed}) == 24
    bench(f"{more} --out at-once")
    assert table() == table("at-once")


def test_a_config_added_alone_is_compared_with_the_folders_baseline(bench):
    bench()
    lines = bench("--configs de").stdout.splitlines()
    assert [line.split()[0] for line in lines if line.endswith("baseline")] == ["pso"]


def test_a_config_with_fewer_runs_does_not_narrow_the_ranking_of_the_others(bench, cli):
    bench("--configs bat --functions ackley")
    assert "2 runs for each config" in bench("--configs pso,de").text
    assert "Choose some with --configs" in cli("report results", status=2).text


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--budget-per-dim 60", "--budget-per-dim 50, and this command has --budget-per-dim 60"),
        ("--seed 1", "no --seed, and this command has --seed 1"),
        ("--stop-at never", "this command has --stop-at never"),
        ("--dims 3", "Give --dims 2,3"),
        ("--suite ioh-bbob --functions 1", "the suite classic, not ioh-bbob"),
        ("--configs pso.json", "other settings for population in 'pso'. Add --redo pso"),
        ("--configs PSO.json", "a config named 'pso'"),
        ("--redo de", "--redo takes one of this command's configs"),
    ],
)
def test_other_settings_are_refused_and_the_folder_is_untouched(bench, flags, message):
    for name in ("pso.json", "PSO.json"):
        Path(name).write_text('{"extends": "pso", "population": 7}')
    bench()
    before = contents()
    assert message in bench(flags, status=2).text
    assert contents() == before


def test_changed_code_is_refused_but_comments_and_other_classes_are_not(bench, jitter, performed):
    bench(f"--configs pso {jitter}")
    plugin = Path("jitter.py")
    plugin.write_text(plugin.read_text() + "\n# A remark.\nclass Another: pass\n")
    bench(jitter)
    plugin.write_text(plugin.read_text().replace("SIGMA = 0.1", "SIGMA = 0.2"))
    assert "other code in a component of 'mine'" in bench(jitter, status=2).text
    bench(f"--configs pso {jitter} --redo mine")
    assert [trial.label for trial in performed] == ["pso", "mine", "pso", "mine", "mine", "mine"]


@pytest.mark.parametrize("fault", ["1 / 0", "raise SystemExit(3)"])
def test_a_failing_run_stops_no_other_and_is_tried_again(bench, jitter, table, performed, fault):
    Path("fault").write_text(fault)
    result = bench(f"--configs pso {jitter} --dims 2,3", status=1)
    assert "2 of 8 runs failed" in result.stderr
    assert "jitter.py" in result.stderr
    assert "baseline" in result.stdout
    failed = [(row["config"], row["dimension"]) for row in table() if row["status"] == "failed"]
    assert failed == [("mine", "3")] * 2
    Path("fault").unlink()
    bench(f"--configs pso {jitter} --dims 2,3")
    assert (len(performed), [row["status"] for row in table()]) == (10, ["finished"] * 8)


def test_ctrl_c_keeps_the_finished_runs(bench, jitter, table):
    Path("fault").write_text("raise KeyboardInterrupt")
    assert "the same command continues" in bench(f"{jitter} --dims 2,3", status=130).text
    assert len(table()) == 1


def test_a_folder_that_is_not_a_campaign_is_left_alone(bench):
    Path("results").mkdir()
    Path("results/runs.csv").write_text("mine")
    assert "is not a campaign" in bench(status=2).text
    assert "is not a campaign" in bench("--out results/runs.csv", status=2).text
    assert contents() == {Path("results/runs.csv"): b"mine"}


def test_a_folder_in_use_is_refused(bench):
    with lock_folder(Path("results")):
        assert "in use by another campaign" in bench(status=2).text


def test_a_newer_or_damaged_folder_is_refused(bench):
    bench()
    manifest, database = Path("results/campaign.json"), Path("results/runs.sqlite")
    content = json.loads(manifest.read_text())
    assert (content["format"], content["version"]) == ("gapso-campaign", 1)
    database.write_bytes(b"not a database" * 100)
    assert "runs.sqlite is damaged" in bench(status=2).text
    manifest.write_text(json.dumps({**content, "version": 2}))
    assert "format version 2" in bench(status=2).text
    manifest.write_text("[]")
    assert "campaign.json is damaged" in bench(status=2).text


def test_a_full_disk_is_explained_and_loses_nothing(bench, table, monkeypatch):
    connect = sqlite3.connect

    def limited(*arguments, **keywords):
        connection = connect(*arguments, **keywords)
        connection.execute("PRAGMA max_page_count = 11")
        return connection

    with monkeypatch.context() as patch:
        patch.setattr(sqlite3, "connect", limited)
        assert "disk is full" in bench("--instances 1-60", status=1).text
    with closing(connect("results/runs.sqlite")) as database:
        ((saved,),) = database.execute("SELECT count(*) FROM runs")
    assert f"{saved} of 60 runs are already finished" in bench("--instances 1-60").text
    assert len(table()) == 60


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--suite bbbo", "Did you mean 'bbob'"),
        ("--suite missing.json", "missing.json"),
        ("--configs psoo", "Did you mean 'pso'"),
        ("--configs ,", "--configs takes 1 to"),
        ("--functions spher", "no function 'spher'"),
        ("--functions booth --dims 5", "booth has 2 variables"),
        ("--suite bbob --functions 25", "functions 1 to 24"),
        ("--suite bbob --functions 1 --dims 2,4", "ioh-bbob"),
        ("--suite bbob --functions 1 --instances 0", "instances 1 to"),
        ("--suite cec2015 --functions 1 --dims 10 --data nowhere", "nowhere"),
        ("--instances 5-1", "Write 1-5"),
        ("--instances 1-999999999", "more than 1,000,000"),
        ("--instances 1-2000 --dims 1-2000", "at most 1,000,000 cases"),
        ("--dims 2.5", "whole numbers"),
        ("--dims ''", "--dims is empty"),
        ("--budget-per-dim 0", "--budget-per-dim must be from 1"),
        ("--budget-per-dim lots", "--budget-per-dim"),
        ("--budget 10", "not both"),
        ("--runs 3", "not both"),
        ("--workers -1", "--workers must be from 0"),
        ("--stop-at nan", "--stop-at takes"),
    ],
)
def test_a_mistake_is_found_before_any_folder_is_made(bench, flags, message):
    assert message in bench(flags, status=2).text
    assert not Path("results").exists()


def test_functions_without_the_dimension_are_left_out_and_named(cli, table):
    result = cli("bench --suite classic --configs pso --dims 3 --runs 1 --budget 1e1 --workers 0")
    assert "booth" in result.stderr
    assert {(row["dimension"], row["evaluations"]) for row in table()} == {("3", "10")}


def test_a_surrogate_is_refused_where_the_rules_bar_it(bench):
    cec = "--suite cec2017 --functions 1 --dims 10 --instances 1 --budget-per-dim 3"
    assert "Use the preset default-cec" in bench(f"{cec} --configs default", status=2).text
    bench(f"{cec} --configs default-cec,m-gapso --allow-surrogates")
    assert [path.name for path in Path("results/entries").iterdir()] == ["default-cec"]


@pytest.mark.parametrize(
    ("module", "flags", "extra"),
    [
        ("cocoex", "--suite bbob --functions 1 --instances 999", "bench"),
        ("ioh", "--suite ioh-bbob --functions 1", "bench"),
        ("minionpy", "--suite cec2022 --functions 1 --dims 10", "bench"),
        ("distributed", "--scheduler tcp://127.0.0.1:1", "dask"),
    ],
)
def test_a_missing_extra_is_named(bench, monkeypatch, module, flags, extra):
    monkeypatch.setitem(sys.modules, module, None)
    text = bench(flags, status=2).text
    assert "pip install" in text
    assert f"[{extra}]" in text or module in text


SUITE = """
import contextlib
import gapso

class Slopes(gapso.Suite):
    functions, instances = ("up",), (7, 8)

    def dimensions(self, function):
        return (1,)

    def problem(self, case, data):
        if case.instance == 8:
            raise LookupError("lost")
        return gapso.Problem("up", lambda x: x[0], [(0, 1)], -1.0, vectorized=False)

    def budget(self, case):
        return 11

    @contextlib.contextmanager
    def logged(self, problem, case, folder):
        yield problem
        (folder / "log").write_text(f"instance {case.instance}")

    def write_entry(self, folder, algorithm, records):
        (folder / algorithm).write_bytes(b" ".join(record.files["log"] for record in records))

@gapso.hookimpl
def gapso_register(registry):
    registry.add_suite("slopes", Slopes())
"""


def test_a_plugin_adds_a_suite(cli, table):
    Path("slopes.py").write_text(SUITE)
    line = "bench --plugin slopes.py --suite slopes --configs pso --instances 7-9 --workers 0"
    assert "LookupError: lost" in cli(line, status=1).text
    assert [row["evaluations"] for row in table()] == ["11", "", "11"]
    assert Path("results/entries/pso/pso").read_text() == "instance 7 instance 9"


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ('("up",)', "(1, 2)", "`functions` by name"),
        ("(7, 8)", "()", "`instances` as whole numbers"),
        ("def dimensions", "def sizes", "must define dimensions"),
    ],
)
def test_a_faulty_suite_is_told_what_it_lacks(cli, right, wrong, message):
    Path("slopes.py").write_text(SUITE.replace(right, wrong))
    assert message in cli("bench --plugin slopes.py --suite slopes", status=2).text


def test_a_cec_entry_starts_at_random_or_says_that_it_does_not(cli, table):
    command = "bench --suite CEC2022 --functions 1 --dims 10 --runs 2 --budget 300 --workers 0"
    assert "same point" not in cli(command).text
    assert {row["config"] for row in table()} == {"default-cec"}
    assert "Every run of default starts from the same" in cli(f"{command} --configs default").text
