"""The cautions about contenders that are hardly rivals."""

import contextlib
import sqlite3
from pathlib import Path

import attrs
import pytest

import gapso
from gapso.campaign.caveats import caveats
from gapso.campaign.folder import read_folder
from gapso.campaign.reading import read_comparison

PSO = {"behaviors": ["pso"], "population": 30}
UNUSED = PSO | {"stages": {"spare": {"behaviors": ["de"]}}}
RARE = PSO | {"behaviors": ["pso", {"name": "de", "weight": 0}]}
EVEN = PSO | {"behaviors": ["pso", "de"]}


def compared(configs, **options):
    options = {"functions": ["ackley"], "dims": 2, "runs": 4, "budget": 120} | options
    gapso.bench("classic", configs, out="results", **options)
    return read_comparison(Path("results"))[0]


def cautions(comparison):
    return " ".join(caveats(comparison))


def test_identical_runs_are_pointed_out_also_between_later_contenders():
    text = cautions(compared({"first": "bat", "plain": PSO, "unused": UNUSED, "even": EVEN}))
    assert "The runs of unused are identical to those of plain." in text
    assert "In unused, 'de' got no evaluations." in text
    assert text.count("identical") == text.count(" got ") == 1


@pytest.mark.parametrize(("different", "is_said"), [(1, True), (2, False)])
def test_it_is_enough_that_most_runs_are_identical(different, is_said):
    comparison = compared({"plain": PSO, "copy": PSO})
    row = comparison.runs[1]
    row[:different] = [attrs.evolve(run, errors=run.errors / 2) for run in row[:different]]
    said = "Most runs of copy (3 of 4) are identical to the baseline's." in cautions(comparison)
    assert said == ("identical" in cautions(comparison)) == is_said


@pytest.mark.parametrize(
    ("configs", "is_said"),
    [({"rare": RARE, "plain": PSO}, True), ({"rare+de": RARE}, True), ({"rare": RARE}, False)],
)
def test_an_added_behavior_with_few_evaluations_is_given_with_its_fraction(configs, is_said):
    assert ("'de' got 2.5% of the evaluations." in cautions(compared(configs))) == is_said


def test_an_added_behavior_that_most_runs_lack_is_pointed_out():
    comparison = compared({"plain": PSO, "even": EVEN})
    counts = [{"de": 0}] * 3 + [{"de": 48}]
    pairs = zip(comparison.runs[1], counts, strict=True)
    comparison.runs[1] = [attrs.evolve(run, behaviors=count) for run, count in pairs]
    assert "got 10.0% of the evaluations, and none in 3 of 4 runs." in cautions(comparison)


def test_the_last_evaluations_of_a_solved_run_are_counted():
    [runs] = compared({"even": EVEN}, functions=["sphere"], budget=900, stop_at=1e-3).runs
    for run in runs:
        assert (run.ending, sum(run.behaviors.values())) == ("solved", run.evaluations - 30)


def test_a_folder_without_the_counts_opens_and_goes_on(cli):
    compared({"plain": PSO, "unused": UNUSED}, runs=2)
    with contextlib.closing(sqlite3.connect("results/runs.sqlite")) as database:
        database.execute("DROP TABLE behaviors")
    with read_folder(Path("results")) as folder:
        assert {run.behaviors for run in folder.records()["unused"].values()} == {None}
    assert " got " not in cautions(read_comparison(Path("results"))[0])
    compared({"plain": PSO, "unused": UNUSED}, runs=3)
    cli("report results")
    assert "got no evaluations" in Path("results/report.html").read_text(encoding="utf-8")
