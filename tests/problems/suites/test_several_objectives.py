import pickle

import cocoex
import moocore
import numpy as np
import pytest
from pymoo.problems import get_problem

import gapso
from gapso.plugins.problems import suite_problem
from gapso_problems.suites.coco_biobj import BbobBiobj

TEXTBOOK = [*(f"zdt:{n}" for n in (1, 2, 3, 4, 6)), *(f"dtlz:{n}" for n in range(1, 8))]


@pytest.mark.parametrize("name", TEXTBOOK)
def test_the_values_are_pymoos(name):
    problem = pickle.loads(pickle.dumps(suite_problem(name, None)))
    theirs = get_problem(name.replace(":", ""), n_var=len(problem.bounds))
    assert np.array_equal(np.transpose(problem.bounds), theirs.bounds())
    points = np.random.default_rng(0).uniform(*theirs.bounds(), (20, theirs.n_var))
    assert problem.fun(points) == pytest.approx(theirs.evaluate(points), rel=1e-10)
    assert problem.fun(points[0]).shape == (problem.objectives,)


@pytest.mark.parametrize("name", TEXTBOOK)
def test_a_dense_front_comes_just_short_of_the_stated_hypervolume(name):
    problem = suite_problem(name, 3)
    line = np.linspace(0, 1, 20_000 if problem.objectives == 2 else 200)
    line = line ** (0.01 if name == "dtlz:4" else 1)
    rest = 0.5 if name.startswith("dtlz") and name[-1] in "12345" else 0.0
    axes = np.meshgrid(line, line if problem.objectives == 3 else rest, rest)
    values = problem.fun(np.column_stack([axis.ravel() for axis in axes]))
    found = moocore.hypervolume(values, ref=problem.reference) / problem.hypervolume
    assert 1 - (1e-3 if problem.objectives == 2 else 1e-2) < found < 1
    assert values.min(axis=0) == pytest.approx(problem.ideal, abs=2e-3)


def test_our_errors_are_those_in_cocos_log(campaign):
    entry, rows = campaign("--suite bbob-biobj --functions 1,2,46 --dims 2,5 --runs 2 --budget 90")
    for row in rows:
        (log,) = entry.rglob(f"*_f{row['function']:0>2}_d0{row['dimension']}_hyp.dat")
        text = log.read_text().split("% instance = ")[int(row["instance"])]
        counts, errors = np.loadtxt(text.splitlines()[1:], comments="%", usecols=(0, 1)).T
        assert float(row["error"]) == pytest.approx(errors[-1], rel=1e-9)
        for exponent in range(0, -6, -1):
            hits = counts[errors <= 10.0**exponent]
            assert row[f"evaluations_to_1e{exponent}"] == (f"{hits[0]:.0f}" if len(hits) else "")
    header, comment, *lines = (entry / "1-separable_1-separable_hyp.info").read_text().splitlines()
    assert "algorithm = 'de'" in header
    assert comment.endswith("searched in [-5, 5]^D")
    assert [line.count(":90|") for line in lines] == [2] * 4


def test_the_defaults_are_cocos():
    ours = BbobBiobj()
    for year in (2016, 2017, max(ours.years)):
        suite = cocoex.Suite(ours.name, f"year: {year}", "dimensions: 2")
        cases = {(str(problem.id_function), problem.id_instance) for problem in suite}
        assert cases == {(f, instance) for f in ours.functions for instance in ours.years[year]}
    assert ours.group("12") == "separable and moderate"
    with pytest.raises(gapso.ConfigError, match="instances 1 to 15"):
        suite_problem("bbob-biobj:1", 2, 16)
