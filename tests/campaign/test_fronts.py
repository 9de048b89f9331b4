"""Campaigns on problems with several objectives."""

import json
from pathlib import Path

import attrs
import moocore
import numpy as np
import pytest

import gapso
from gapso.campaign.fronts import curves, recorder
from gapso.campaign.statistics import HYPERVOLUME_TARGETS, hitting_times

MODEL = """
def beam(x):
    return {"<b>mass": x[0] * x[1], "stiffness": x[0] * x[1] ** 3}

def slender(x):
    return x[1] - 4 * x[0]
"""
BEAM = {
    "objective": "model.py:beam",
    "bounds": [[1, 5], [1, 10]],
    "constraints": ["model.py:slender"],
    "objectives": {"<b>mass": "min", "stiffness": "max"},
}
LISTED = "bench --suite list.json --workers 0"


def write_list(*problems):
    Path("model.py").write_text(MODEL)
    Path("list.json").write_text(json.dumps({"runs": 2, "budget": 30, "problems": problems}))


def plane(**fields):
    """The objectives are the variables: the first is minimized, and the second maximized."""
    usual = {"objectives": ["min", "max"], "bounds": [(0, 10)] * 2}
    return gapso.Problem("plane", lambda x: x, **usual | fields)


def visiting(*points):
    def solve(fun, bounds, budget, seed, objectives):
        for point in points:
            fun(point)

    return solve


def rows_of(problem, solvers, budget):
    result = gapso.bench(problem, solvers, runs=1, budget=budget)
    return result, result.to_dataframe().set_index("config")


@pytest.mark.parametrize("at_once", [1, 50_000])
def test_all_feasible_points_count_and_no_others(monkeypatch, at_once):
    monkeypatch.setattr(recorder, "EVALUATIONS_AT_ONCE", at_once)
    problem = plane(reference=(10, 0), ideal=(0, 10), hypervolume=80)
    problem = attrs.evolve(problem, constraints=lambda x: x[:, 1] - 9)
    _, rows = rows_of(problem, {"a": visiting([0, 10], [2, 4], [3, 3], [2, 9], [1, 2])}, 5)
    row = rows.loc["a"]
    assert (row.hypervolume, row.error) == pytest.approx((8 * 9 + 2, 0.06))
    assert (row["evaluations_to_1e0"], row["evaluations_to_1e-1"]) == (2, 4)


def test_an_unstated_reference_comes_from_the_joint_front_of_all_runs():
    solvers = {"poor": visiting([9, 1], [4, 4]), "good": visiting([1, 2], [6, 8])}
    result, rows = rows_of(plane(), solvers, 2)
    for reference in rows.reference:
        assert json.loads(reference) == pytest.approx({"f0": 6.5, "f1": 1.4})
    assert rows.hypervolume.tolist() == pytest.approx([2.5 * 2.6, 5.5 * 0.6 + 0.5 * 6])
    assert rows.best_hypervolume.tolist() == pytest.approx([3.3 + 2.5 * 2 + 0.5 * 4] * 2)
    assert "Reference point of plane in 2-D: f0 = 6.5, f1 = 1.4" in str(result)


@pytest.mark.parametrize("fields", [{"reference": (1, 9)}, {"constraints": lambda x: x[:, 0]}])
def test_runs_without_any_hypervolume_hit_no_target(fields):
    result, rows = rows_of(plane(**fields), {"a": visiting([1.1, 8.9], [5, 9.5])}, 2)
    assert (rows.hypervolume["a"], rows.share["a"]) == (0, 0)
    assert "every hypervolume is 0" in " ".join(str(result).split())
    result.export("paper")


def test_no_method_sees_what_it_is_scored_against():
    limits = set()

    class Spy(gapso.Behavior):
        def propose(self, swarm, members, rng):
            limits.update(swarm.front.limits.tolist())
            return rng.uniform(0, 10, (len(members), 2))

    # The first few points pass this hypervolume, which must not end the run either.
    problem = plane(reference=(9, 1), ideal=(0, 10), hypervolume=0.01)
    _, rows = rows_of(problem, {"spy": {"behaviors": [Spy], "population": 5}}, 100)
    assert (limits, rows.evaluations["spy"]) == ({np.inf}, 100)


@pytest.mark.parametrize("count", [2, 3, 5])
def test_a_curve_is_exact_for_every_target(count):
    points = np.random.default_rng(0).random((60, count))
    points[:3] += 1
    best = curves.hypervolume(points)
    assert best == pytest.approx(moocore.hypervolume(points, ref=np.ones(count)), abs=0.005)
    rows, errors = curves.error_curve(points, best, np.array([], int))
    every = [best - curves.hypervolume(points[: row + 1]) for row in range(3, 60)]
    expected = hitting_times(np.arange(3, 60), every, HYPERVOLUME_TARGETS[3:])
    assert np.array_equal(hitting_times(rows, errors, HYPERVOLUME_TARGETS[3:]), expected)
    assert errors[0] == pytest.approx(best + np.linalg.norm(points[0] - 1))


def test_a_solver_gets_minimized_rows_in_which_feasible_points_dominate():
    answers = []

    def solve(fun, bounds, budget, seed, objectives=None):
        answers.extend([objectives, fun([1, 2]), fun([[0, 9], [0, 10], [7, 7]])])

    def model(x):
        return np.nan if x[0] == 7 else gapso.Evaluation(x, [x[1] - 8])

    rows_of(attrs.evolve(plane(vectorized=False), fun=model), solve, 4)
    count, feasible, (near, far, failed) = answers
    assert (count, feasible.tolist()) == (2, [1, -2])
    assert ((feasible < near) & (near < far) & (far < failed)).all()


def test_with_one_objective_a_parameter_named_objectives_keeps_its_default():
    given = []

    def solve(fun, bounds, budget, seed, objectives="its own"):
        given.append(objectives)
        fun([0, 0])

    gapso.bench("classic", solve, functions="sphere", dims=2, runs=1, budget=1)
    assert given == ["its own"]


def test_a_list_is_continued_and_every_output_speaks_of_hypervolume(cli, table):
    write_list(BEAM)
    cli(f"{LISTED} --configs pso,pymoo-nsga2,optuna-tpe --out whole")
    cli(f"{LISTED} --configs pso --runs 1")
    ranking = cli(f"{LISTED} --configs pso,pymoo-nsga2,optuna-tpe").text
    assert table() == table("whole")
    cli(f"{LISTED} --configs pso --redo pso")
    assert table() == table("whole")
    assert all(float(row["hypervolume"]) > 0 and row["evaluations"] == "30" for row in table())
    assert json.loads(Path("results/campaign.json").read_text())["version"] == 2
    cli("report results --export paper --out page.html")
    page = Path("page.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;mass = " in page
    for text in (ranking, page, *(path.read_text("utf-8") for path in Path().glob("paper/*.md"))):
        assert "hypervolume" in text
        assert "solved" not in text.lower() and "minimum" not in text


def test_a_papers_table_has_the_highest_hypervolume_as_the_best():
    solvers = {"poor": visiting([5, 5]), "good": visiting([2, 10])}
    result, _ = rows_of(plane(reference=(10, 0), hypervolume=100), solvers, 1)
    result.export("paper")
    assert list(result.areas) == ["good", "poor"]
    assert "| 0.25000 | **0.80000**" in Path("paper/errors.md").read_text("utf-8")


@pytest.mark.parametrize(
    ("problems", "flags", "message"),
    [
        ([BEAM, "branin"], "", "'branin' has one objective, and 'beam' has several"),
        ([BEAM], "--configs scipy-de", "as in the config default+scipy-de"),
        ([BEAM], "--stop-at 0.1", "--stop-at is for one objective"),
        ([BEAM | {"noisy": True}], "", "would reward lucky draws"),
        ([BEAM | {"minimum": 0}], "", "'minimum' is for one objective"),
        ([BEAM | {"hypervolume": 3}], "", "needs a 'reference' for every objective"),
        ([BEAM | {"reference": [9, 1], "ideal": [1, 0]}], "", "better than its 'reference'"),
        ([BEAM | {"reference": {"stifness": 1}}], "", "'stiffness'"),
        ([BEAM | {"objectives": 1, "reference": [1, 2]}], "", "is for several objectives"),
    ],
)
def test_mistakes_are_refused_before_any_run(cli, problems, flags, message):
    write_list(*problems)
    assert message in cli(f"{LISTED} {flags}", status=2).text
    assert not Path("results").exists()


def test_a_folder_holds_one_kind_of_problem(cli):
    write_list(BEAM, "branin")
    cli(f"{LISTED} --configs pso --functions branin")
    assert "have one objective" in cli(f"{LISTED} --configs pso --functions beam", status=2).text


def test_tuning_needs_scores_that_other_runs_do_not_change(cli):
    tune = "tune pso --suite list.json --workers 0 --tuning-runs 20"
    write_list(BEAM)
    assert "'reference', 'ideal' and 'hypervolume'" in cli(tune, status=2).text
    write_list(BEAM | {"reference": [55, 0], "ideal": [1, 5000], "hypervolume": 140_000})
    assert "No run came within" not in cli(tune).text
    assert Path("tuned.json").is_file()
