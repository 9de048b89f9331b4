"""Outside solvers: the harness's rules, and the ones that gapso ships."""

import contextlib
import copy
import functools
import pickle
import random
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import gapso
import gapso_solvers
from gapso.campaign import watchdog
from gapso.plugins.registry import Registry, get_registry

BOX = [(-1.0, 2.0), (0.0, 3.0)]


@pytest.fixture
def seen():
    """The points that reach the objective."""
    return []


@pytest.fixture
def run(seen):
    def bowl(x):
        seen.append(np.array(x))
        return float(np.square(np.array(x) - 0.5).sum())

    def invoke(solve, budget=30, problem=None, **options):
        keys = {"bounds": BOX, "minimum": 0.0, "vectorized": False} | (problem or {})
        result = gapso.bench(
            gapso.Problem("bowl", bowl, **keys), solve, runs=1, budget=budget, **options
        )
        return result, result.to_dataframe().iloc[0]

    return invoke


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(watchdog, "GRACE_SECONDS", 0.05)


def greedy(fun, bounds, budget, seed):
    while True:
        with contextlib.suppress(Exception):
            fun([[1, 1]] * 7)


def stubborn(fun, bounds, budget, seed):
    while True:
        with contextlib.suppress(BaseException):
            fun([1, 1])


def wrapping(fun, bounds, budget, seed):
    try:
        greedy(fun, bounds, budget, seed)
    except BaseException as error:
        raise RuntimeError("The objective failed.") from error


def copying(fun, bounds, budget, seed):
    greedy(copy.deepcopy(fun), bounds, budget, seed)


def by_keyword(fun, bounds, *, seed, budget):
    assert budget == 30
    greedy(fun, bounds, budget, seed)


def test_a_solver_s_threads_cannot_pass_the_budget_together(seen):
    def slow(x):
        seen.append(x)
        time.sleep(0.002)
        return 1.0

    def threaded(fun, bounds, budget, seed):
        with ThreadPoolExecutor(8) as pool:
            list(pool.map(fun, np.ones((40, 2))))

    gapso.bench(gapso.Problem("slow", slow, BOX, vectorized=False), threaded, runs=1, budget=10)
    assert len(seen) == 10


def test_a_solver_cannot_send_fun_to_a_process_that_counts_nothing(run):
    with pytest.warns(UserWarning, match="cannot be sent to another process"):
        run(lambda fun, bounds, budget, seed: pickle.dumps(fun))


@pytest.mark.parametrize("solve", [greedy, stubborn, wrapping, copying, by_keyword])
def test_the_budget_is_exact_whatever_the_solver_catches(run, seen, impatient, solve):
    _, row = run(solve)
    assert (len(seen), row.evaluations, row.ending, row.best) == (30, 30, "budget", 0.5)


def test_points_are_brought_into_the_box_and_that_is_said(run, seen):
    result, _ = run(lambda fun, *_: [fun(x) for x in ([9, -9], [np.nan, np.inf], [0, 1])], 3)
    assert np.array(seen).tolist() == [[2, 0], [-1, 3], [0, 1]]
    assert "2 of its points lay outside the box" in " ".join(str(result).split())


def test_a_solver_is_restarted_with_new_seeds_and_global_generators_follow_them(run, seen):
    def brief(fun, bounds, budget, seed):
        for _ in range(8 * (budget >= 8)):
            fun([np.random.uniform(), random.random()])  # noqa: NPY002

    before = random.getstate(), np.random.get_state()[1].tolist()  # noqa: NPY002
    result, row = run(brief)
    assert (row.starts, row.evaluations, row.ending) == (3, 24, "stopped")
    assert "3.0 starts a run" in " ".join(str(result).split())
    run(brief)
    run(brief, seed=1)
    assert np.array_equal(seen[:24], seen[24:48])
    assert len(np.unique(seen, axis=0)) == 48
    assert before == (random.getstate(), np.random.get_state()[1].tolist())  # noqa: NPY002


def test_a_solved_run_ends_at_that_evaluation(run, seen):
    _, row = run(lambda fun, *_: fun([[1, 1], [0.5, 0.5], [2, 2]]))
    assert (len(seen), row.evaluations, row.ending) == (2, 2, "solved")


def spinning(fun, bounds, budget, seed):
    fun([1, 1])
    while True:
        pass


def sleeping(fun, bounds, budget, seed):
    fun([1, 1])
    threading.Event().wait()


@pytest.mark.parametrize(
    ("solve", "message"),
    [
        (lambda *_: 1 / 0, "ZeroDivisionError"),
        (lambda *_: sys.exit(3), "SystemExit"),
        (lambda *_: None, "without calling fun"),
        (lambda fun, *_: fun([1, 2, 3]), "takes one point of 2 numbers"),
        (spinning, "The solver hung"),
        (sleeping, "The solver hung"),
    ],
)
def test_a_broken_solver_fails_alone(run, impatient, monkeypatch, solve, message):
    monkeypatch.setattr(watchdog, "IDLE_SECONDS", 0.1 if "hung" in message else 60)
    with pytest.warns(UserWarning, match=message):
        result, row = run({"broken": solve, "pso": "pso"})
    assert (row.status, list(result.areas)) == ("failed", ["pso"])


def test_an_error_of_the_problem_fails_the_run_though_the_solver_swallows_it(run):
    with pytest.warns(UserWarning, match="ZeroDivisionError"):
        assert run(greedy, problem={"constraints": [lambda x: 1 / 0]})[1].status == "failed"


def test_a_time_limit_keeps_what_a_run_has_reached(run, impatient):
    result, row = run(sleeping, time_limit=0.5)
    assert (row.ending, row.evaluations, row.best) == ("time limit", 1, 0.5)
    assert "The time limit cut short 1 of 1 runs" in str(result)
    _, row = run("pso", budget=10**12, time_limit=0.5, stop_at=None, problem={"noisy": True})
    assert (row.ending, row.evaluations > 0) == ("time limit", True)


def test_discrete_variables_are_rounded(run, seen):
    run(lambda fun, *_: fun([1.4, 0.7]), 1, {"bounds": [gapso.Integer(0, 3), (0, 1)]})
    assert seen[0].tolist() == [1, 0.7]


def test_under_constraints_a_plain_solver_is_told_that_feasible_is_better(run):
    def solve(fun, *_):
        far, near, feasible = fun([[0, 0], [0.5, 0.5], [2, 3]])
        assert far > near > feasible == 8.5

    _, row = run(solve, 3, {"constraints": [lambda x: 1 - x[0]]})
    assert row.best == 8.5


def test_a_points_value_and_constraints_are_one_evaluation(run, seen):
    def solve(fun, bounds, budget, seed, constraints, x0):
        assert (constraints(x0).tolist(), fun(x0), len(seen)) == ([1], 0.5, 1)
        while True:
            fun(x0)

    _, row = run(solve, 5, {"constraints": [lambda x: 1 - x[0]], "x0": [0, 0]})
    assert (row.evaluations, len(seen)) == (5, 5)


def test_a_file_is_a_solver_and_its_changed_code_is_refused(bench, table):
    Path("mine.py").write_text("def solve(fun, bounds, budget, seed):\n    fun([1, 1])\n")
    bench("--configs pso,mine.py:solve")
    assert [row["config"] for row in table()][-1] == "mine.py:solve"
    Path("mine.py").write_text("def solve(fun, bounds, budget, seed):\n    fun([1, 2])\n")
    assert "other code in the solver" in bench("--configs mine.py:solve", status=2).text
    bench("--configs mine.py:solve --redo mine.py:solve")


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("mine.py", "as in mine.py:solve"),
        ("mine.py:sole", "Did you mean 'solve'"),
        ("mine.py:solve", "is called as solve(fun, bounds, budget, seed), but mine.py:solve takes"),
        ("scipy-dee", "Did you mean 'scipy-de'"),
    ],
)
def test_mistakes(bench, source, message):
    Path("mine.py").write_text("def solve(fun): pass")
    assert message in bench(f"--configs {source}", status=2).text
    assert not Path("results").exists()


def test_a_solver_with_a_model_is_barred_where_surrogates_are(bench):
    flags = "--suite cec2017 --functions 1 --dims 10 --configs scipy-cobyqa"
    assert "bar surrogate models" in bench(flags, status=2).text


@pytest.mark.parametrize("name", get_registry().names("solver"))
def test_a_shipped_solver_makes_progress_and_repeats_itself(run, seen, name):
    def residuals(x):
        seen.append(np.array(x))
        return x - 0.5

    budget = {"optuna-tpe": 20, "scipy-cobyqa": 15}.get(name, 90)
    solve = functools.partial(run, name, budget, {"residuals": residuals}, stop_at=None)
    result, row = solve()
    assert (row.evaluations, row.best < 0.1) == (budget, True)
    assert "outside the box" not in str(result)
    solve()
    assert np.array_equal(seen[:budget], seen[budget:])
    assert list(Path().iterdir()) == []


@pytest.mark.parametrize("name", ["scipy-slsqp", "scipy-de", "pycma"])
def test_a_solver_that_takes_constraints_is_given_them(run, name):
    _, row = run(name, 300, {"constraints": [lambda x: 1 - x[0]], "minimum": 0.25}, stop_at=0.05)
    assert row.ending == "solved"


@pytest.mark.parametrize("name", ["scipy-de", "pycma"])
@pytest.mark.parametrize("bounds", [[gapso.Integer(-3, 9), (0, 3)], [(0, 3)]])
def test_integers_and_a_single_variable_are_solved(run, name, bounds):
    problem = {"bounds": bounds, "minimum": 0.25 * (len(bounds) - 1)}
    assert run(name, 300, problem, stop_at=0.02)[1].ending == "solved"


def test_a_solver_is_there_only_when_its_library_is(monkeypatch):
    monkeypatch.setattr("importlib.util.find_spec", lambda name: name == "cma" or None)
    gapso_solvers.gapso_register(registry := Registry())
    assert registry.names("solver") == ["pycma", "pycma-ipop"]
