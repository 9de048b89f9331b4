"""A result says what each stage did, whether it comes from the run or from its file."""

import contextlib
import csv
import io
import json
import math
import pickle
import re
import sqlite3
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import gapso
from gapso import Finish, Stage, Turn
from gapso.cli.app import app
from gapso.run.results import log

BOX = [(-5, 5)] * 2
CUT_SHORT = "the run ended (used the budget of {} evaluations)"


class Sampler(gapso.Behavior):
    """Moves to random points, or stays, and yields whatever the stage's notes hold as `finish`."""

    def step(self, swarm, members, rng):
        anywhere = rng.uniform(swarm.lower, swarm.upper, (len(members), swarm.dimension))
        yield gapso.Move(members, swarm.x[members] if "stay" in swarm.notes else anywhere)
        if "finish" in swarm.notes:
            yield swarm.notes["finish"]


class OnRequest(gapso.RestartManager):
    def should_restart(self, swarm, rng):
        return "restart" in swarm.notes


def config_of(plan):
    class Scripted(gapso.Planner):
        def plan(self, search, rng):
            return plan(search)

    parts = {"behaviors": [Sampler()], "restart": OnRequest(), "planner": Scripted()}
    return {**parts, "population": 2, "initializer": "uniform"}


def sphere(x):
    return float(x @ x)


def run(plan, fun=sphere, bounds=BOX, **arguments):
    return gapso.minimize(fun, bounds, config=config_of(plan), **{"seed": 1} | arguments)


def rounds(search):
    search.note_skipped("fit", "it needs residuals")
    yield Stage(budget=4, step="look", why="it comes first")
    while True:
        pair = [Stage(step="pair", why="it was due"), Stage(step="pair", why="it was due")]
        yield Turn(pair, iterations=1)
        pair[0].left_because = "its twin went on"
        yield Stage(step="single", notes={"finish": Finish()})
        yield Turn(pair[1:], iterations=1)


def endings(result):
    return [stage.ended for stage in result.stages]


def cli(*arguments):
    outcome = CliRunner().invoke(app, list(map(str, arguments)))
    assert outcome.exit_code == 0, outcome.output
    return outcome.stdout


def assert_agrees_with_table(result, sign=1):
    table = result.to_dataframe()
    value = sign * table["value"].where(table.get("feasible", table["value"].notna()))
    gains = -value.cummin().ffill().diff().fillna(0)
    assert [stage.stage for stage in result.stages] == list(range(len(result.stages)))
    for stage in result.stages:
        own = table[table["stage"] == stage.stage]
        assert (stage.evaluations, stage.failures) == (len(own), own["value"].isna().sum())
        assert stage.first_evaluation == min(own["evaluation"], default=None)
        assert stage.last_evaluation == max(own["evaluation"], default=None)
        np.testing.assert_equal(stage.best_value, sign * value[own.index].min())
        assert stage.gain == pytest.approx(gains[own.index].sum())
        assert stage.improvements >= (gains[own.index] > 0).sum()
        assert set(own["step"]) <= {stage.step}


def listed_evaluations(text):
    """Return the counts in the rows above the total, and the total."""
    table = text[text.index("Stage  Step") :].splitlines()
    end = table[0].index("Evaluations") + len("Evaluations")
    last = next(index for index, line in enumerate(table) if line.split()[0] == "Total")
    cells = [re.search(r"  ([\d,]+)$", line[:end]) for line in table[: last + 1]]
    *counts, total = [int(cell[1].replace(",", "")) for cell in cells if cell]
    return counts, total


@pytest.fixture
def file(tmp_path):
    return tmp_path / "run.db"


def test_each_stage_says_why_it_ended(file):
    def plan(search):
        for finish in (True, False):
            yield Stage(notes={"finish": Finish(finish)})
        for reason in ("rough", "kinked", "coarse", "outclassed"):
            yield Stage(notes={"finish": Finish(False, reason)})
        yield Stage(budget=4)
        yield Stage(notes={"restart": True})
        yield Stage(notes={"stay": True})
        yield Turn([Stage()], iterations=1)
        yield Turn([left := Stage(), resumed := Stage(budget=8)], iterations=1)
        resumed.left_because = "this is not the end of it"
        yield resumed
        left.left_because = "another was better"
        del left
        yield Stage()

    config = config_of(plan) | {"archive": {"cache": True}}
    result = gapso.minimize(sphere, BOX, budget=70, seed=1, config=config, checkpoint=file)
    assert endings(result) == [
        "it converged",
        "it could get no further",
        "it gave up: the objective is rough",
        "it gave up: the objective has kinks",
        "it gave up: the values are too coarse",
        "it gave up: it cannot catch up",
        "it used its own budget",
        "its restart rule ended it",
        "it collapsed onto known points",
        "it was still paused when the run ended",
        "another was better",
        "it used its own budget",
        CUT_SHORT.format(70),
    ]
    assert gapso.read_run(file).stages == result.stages


def test_a_stage_that_the_end_of_the_run_cut_short_gives_the_runs_reason():
    def interrupt(so_far):
        raise KeyboardInterrupt

    def plan(search):
        yield Stage()

    assert endings(run(plan, target=20.5)) == ["the run ended (reached the target of 20.5)"]
    assert endings(run(plan, callback=bool)) == ["the run ended (stopped by the callback)"]
    with pytest.raises(KeyboardInterrupt) as caught:
        run(plan, callback=interrupt)
    assert endings(caught.value.gapso_result) == ["the run ended (interrupted)"]


def test_records_are_in_the_users_sign_and_leave_out_what_is_not_feasible(file):
    def fun(x):
        return math.nan if x[1] > 3 else 100 - sphere(x)

    arguments = {"budget": 61, "seed": 3, "constraints": lambda x: 2 - x[0], "checkpoint": file}
    result = gapso.maximize(fun, BOX, config=config_of(rounds), **arguments)
    assert_agrees_with_table(result, sign=-1)
    assert np.nanmax([stage.best_value for stage in result.stages]) == result.fun
    assert "none feasible" in result.explain(full=True)
    assert gapso.read_run(file).stages == result.stages
    assert "all failed" in run(rounds, lambda x: math.nan, budget=5).explain()


def test_overlapping_stages_count_only_the_evaluations_that_came_back():
    arguments = {"config": config_of(rounds), "asynchronous": True, "seed": 1}
    optimizer = gapso.Optimizer(BOX, budget=100, **arguments)
    for _ in range(6):
        points = optimizer.ask(6)[:0:-1]
        optimizer.tell(points, [sphere(x) for x in points])
    result = optimizer.result()
    assert sum(stage.evaluations for stage in result.stages) == result.nfev == 30
    assert endings(result).count("it is still running") > 1
    assert_agrees_with_table(result)


def test_an_asynchronous_stage_is_paused_as_soon_as_its_own_part_of_the_turn_is_over():
    def plan(search):
        yield Turn([Stage(), Stage()], iterations=0)

    optimizer = gapso.Optimizer(BOX, config=config_of(plan), asynchronous=True, seed=1)
    optimizer.tell(optimizer.ask(4)[:2], [1.0, 2.0])
    assert endings(optimizer.result()) == ["it is paused", "it is still running"]


def test_a_callbacks_result_keeps_its_moment_and_a_sampled_log_loses_no_count(monkeypatch):
    whole = run(rounds, budget=120)
    monkeypatch.setattr(log, "MAX_ROWS", 40)
    kept, at_once = [], []
    assert run(rounds, budget=120, callback=kept.append).stages == whole.stages
    run(rounds, budget=120, callback=lambda so_far: at_once.append(so_far.stages))
    assert [so_far.stages for so_far in kept] == at_once
    assert endings(kept[2])[1:] == ["its twin went on", "it is paused", "it converged"]
    assert endings(kept[1])[1:] == ["it is still running"] * 2


def test_a_pickled_result_keeps_its_stages():
    result = gapso.minimize(sphere, BOX, budget=9, seed=1, config="de")
    assert endings(pickle.loads(pickle.dumps(result))) == [CUT_SHORT.format(9)]


@pytest.mark.parametrize("asynchronous", [False, True])
def test_a_resumed_run_has_the_records_of_an_unbroken_one(file, asynchronous):
    for budget in (11, 30, 45):
        resumed = run(rounds, budget=budget, checkpoint=file, asynchronous=asynchronous)
    unbroken = run(rounds, budget=45, asynchronous=asynchronous)
    assert resumed.stages == unbroken.stages == gapso.read_run(file).stages
    assert cli("explain", file, "--full") == unbroken.explain(full=True) + "\n"


def test_a_new_search_keeps_the_earlier_stages_and_numbers_on(file):
    first = run(rounds, budget=14, checkpoint=file)
    for budget in (25, 40):
        result = run(rounds, bounds=[(-6, 6)] * 2, budget=budget, checkpoint=file)
        assert result.stages[:3] == first.stages[:3]
        assert endings(result)[2:4] == [
            "it was still paused when the run ended",
            "the run was resumed with a new search",
        ]
        assert result.stages[4].step == "look"
        assert result.explain(full=True).count("fit was skipped") == 2
        assert gapso.read_run(file).explain(full=True) == result.explain(full=True)
        assert_agrees_with_table(result)


def test_the_file_of_a_run_that_is_going_is_up_to_date(file):
    seen = []

    def fun(x):
        seen.append(endings(gapso.read_run(file)))
        return sphere(x)

    run(rounds, fun, budget=5, checkpoint=file)
    going = "it is still running, or the run was killed"
    assert seen == [[going]] * 4 + [["it used its own budget", going, going]]


def test_a_damaged_note_costs_only_itself(file):
    result = run(rounds, budget=20, checkpoint=file)
    with contextlib.closing(sqlite3.connect(file)) as connection, connection:
        connection.execute("UPDATE stages SET facts = '[' WHERE id = 1")
    with pytest.warns(UserWarning, match="damaged"):
        salvaged = gapso.read_run(file)
    assert endings(salvaged)[:2] == [result.stages[0].ended, "unknown"]
    assert "fit was skipped" in salvaged.explain()


def test_the_text_has_cases_facts_and_skipped_steps_in_their_places():
    def plan(search):
        for case, facts in [("scarce", {"guess", "few"}), ("box", {"guess", "rough"})]:
            stage = Stage(budget=4, step=f"in-{case}", why="it is next", facts=frozenset(facts))
            stage.case = case
            yield stage
            for _ in range(2):
                search.note_skipped("polish", f"{case} has none")

    values = iter([9.0, 8, 7, 6, 5, 4.5, 6, 7, 8])
    assert run(plan, lambda x: next(values), x0=[1, 1], budget=9).explain().splitlines() == [
        "The run made 9 evaluations in 2 stages. Its best value is 4.5. Used the budget of 9 "
        "evaluations.",
        "Case: scarce, then box from stage 1.",
        "Facts: few (in stage 0), guess, rough (from stage 1).",
        "",
        "Stage  Step          Evaluations     Best value      Gain  Why it ended",
        "    0  in-scarce               5            4.5       4.5  it used its own budget",
        "         ran because it is next",
        "    -  polish was skipped because scarce has none",
        "    1  in-box                  3              6         -  the run ended (used the "
        "budget of 9",
        f"{'':59}evaluations)",
        "         ran because it is next",
        "Outside the stages:",
        "       start points            1              9     first",
        "       Total                   9            4.5       4.5",
    ]


@pytest.mark.parametrize(
    ("options", "name"), [({"noisy": True}, "re-evaluations"), ({"x0": [1, 1]}, "start points")]
)
def test_the_rows_add_up_to_the_run(options, name):
    optimizer = gapso.Optimizer(BOX, budget=50, seed=1, config=config_of(rounds), **options)
    with pytest.warns(UserWarning):
        optimizer.tell([[2, 2], [9, 9]], [8.0, -1.0])
    while not optimizer.done:
        optimizer.tell(points := optimizer.ask(), [sphere(x) for x in points])
    text = optimizer.result().explain(full=True)
    counts, total = listed_evaluations(text)
    assert sum(counts) == total == 50
    assert name in text
    assert re.search(r"told points +2 +8 +first +they cost no budget", text)


def test_a_long_run_is_summarized_on_one_screen():
    result = run(rounds, budget=1000)
    text = result.explain()
    counts, total = listed_evaluations(text)
    assert sum(counts) == total == 1000
    assert re.search(r"fit was skipped .*\n +0  look .*\n +ran because it comes first", text)
    assert re.search(r"\n +71 x  single +284 .* it converged\n", text)
    best = min(result.stages, key=lambda stage: stage.best_value)
    assert re.search(rf"improved the best value.*\n +{best.stage}  {best.step} ", text, re.S)
    assert len(listed_evaluations(result.explain(full=True))[0]) == len(result.stages) > 200


def test_a_summary_fits_whatever_the_planner_says():
    def plan(search):
        for number in range(100):
            words = f"word{number} " * 50
            search.note_skipped(words, words)
            stage = Stage(step=words, why=words, facts=frozenset({words}))
            stage.case = stage.left_because = words
            yield Turn([stage], iterations=0)

    text = run(plan).explain()
    assert len(text.splitlines()) <= 40
    assert max(map(len, text.splitlines())) <= 100
    counts, total = listed_evaluations(text)
    assert sum(counts) == total == 200


def test_a_steps_name_stays_text(file):
    def plan(search):
        search.note_skipped("\x1b[2J", "\a")
        yield Stage(step="=1+\x1b[2J\n\ud800", why="\x1b]0;title\a")

    run(plan, budget=4, checkpoint=file)
    assert all(line.isprintable() for line in gapso.read_run(file).explain().split("\n"))
    row = next(csv.DictReader(io.StringIO(cli("export", file))))
    assert row["step"] == "'=1+\x1b[2J\n\\ud800"


@pytest.mark.parametrize("keys", [{"step": 3}, {"why": None}, {"facts": "rough"}])
def test_a_reason_that_is_not_text_is_refused(keys):
    with pytest.raises(gapso.ComponentError, match=f"as `{next(iter(keys))}`. Give a"):
        run(lambda search: iter([Stage(**keys)]))


def test_json_has_the_stages():
    printed = cli("run", "--objective=sphere", "--dim=2", "--budget=9", "--config=de", "--json")
    (stage,) = json.loads(printed)["stages"]
    assert (stage["evaluations"], stage["ended"]) == (9, CUT_SHORT.format(9))


@pytest.mark.parametrize(
    ("planner", "steps"),
    [
        ("restarts", {"main", "restart"}),
        ("guided-restarts", {"main", "whole", "near-best", "between-optima"}),
        ({"name": "ipop", "small_runs": True}, {"first", "large", "small"}),
    ],
)
def test_the_built_in_planners_name_their_steps(planner, steps):
    restart = {"name": "stagnation", "patience": 1}
    config = {"behaviors": [Sampler()], "population": 2, "restart": restart, "planner": planner}
    stages = gapso.minimize(sphere, BOX, budget=150, seed=1, config=config).stages
    assert {stage.step for stage in stages} == steps
    assert all(stage.why for stage in stages)


@pytest.mark.parametrize("name", ["run/runfile/release-0.1/x0.db", "releases/release-0.2/fit.db"])
def test_a_file_of_an_earlier_release_is_explained_as_far_as_it_can_be(name, file):
    file.write_bytes((Path(__file__).parents[2] / name).read_bytes())
    result = gapso.read_run(file)
    assert_agrees_with_table(result)
    assert {(one.step == one.recipe, one.ended) for one in result.stages} == {(True, "unknown")}
    text = cli("explain", file)
    assert "Releases before 0.3 did not record" in text
    assert listed_evaluations(text)[1] == result.nfev
