import itertools

import numpy as np
import pytest

import gapso
from gapso.engine.optima import Optima
from gapso.state.space import Space
from gapso.state.table import Table


def kept(bounds, found):
    optima = Optima(Space(bounds))
    for x, value in found:
        optima.add(np.array(x, dtype=float), value)
    assert len(optima.x) == len(optima.objective)
    return optima.x.tolist()


def test_a_slope_of_integers_has_one_optimum_in_whatever_order_it_is_found():
    slope = [([n, 0.5], n) for n in range(4)]
    for found in itertools.permutations(slope):
        assert kept([gapso.Integer(0, 9), (0, 1)], found) == [[0, 0.5]]


def test_points_that_differ_by_more_than_one_integer_step_are_all_kept():
    bounds = [gapso.Integer(0, 9), gapso.Integer(0, 9), gapso.Choice(["a", "b"]), (0, 1)]
    points = [[0, 0, 0, 0], [1, 1, 0, 0], [2, 0, 0, 0], [0, 0, 1, 0], [1, 0, 0, 1]]
    assert kept(bounds, zip(points, range(5), strict=True)) == points


def test_a_mixed_bowl_reports_only_its_bottom():
    bounds = [(0, 1), gapso.Integer(1, 4)]
    result = gapso.minimize(lambda x: (x - [0.3, 2]) @ (x - [0.3, 2]), bounds, budget=600, seed=1)
    assert [one.x.round(3).tolist() for one in result.optima] == [[0.3, 2]]


@pytest.mark.parametrize("capacity", [20_000, 7])
@pytest.mark.parametrize("upper", [3.1, 3.0001])
def test_the_optima_under_constraints_do_not_depend_on_the_first_value(upper, capacity):
    result = gapso.minimize(
        lambda x: x @ x,
        [(-3, upper)] * 2,
        constraints=lambda x: 1 - x[0] * x[1],
        budget=450,
        seed=1,
        config={"extends": "default", "archive": {"capacity": capacity}},
    )
    assert sorted(one.x.round(3).tolist() for one in result.optima) == [[-1, -1], [1, 1]]
    assert (result.optima[0].x.tolist(), result.optima[0].fun) == (result.x.tolist(), result.fun)
    for one in result.optima:
        assert one.fun == pytest.approx(one.x @ one.x, rel=1e-11)


def double_well(x):
    return (x[0] ** 2 - 1) ** 2 + x[1] ** 2


@pytest.mark.parametrize("ignored", [(-5, 5), gapso.Integer(0, 9), gapso.Choice([1, 2, 3])])
def test_optima_that_differ_only_in_an_ignored_variable_are_one(ignored, tmp_path):
    result = gapso.minimize(
        lambda x: (x[0] - 1) ** 2 + (x[1] + 2) ** 2,
        [(-5, 5), (-5, 5), ignored],
        constraints=lambda x: x[0],
        budget=500,
        seed=1,
        checkpoint=tmp_path / "run.db",
    )
    for optima in (result.optima, gapso.read_run(tmp_path / "run.db").optima):
        assert [list(one.x) for one in optima] == [list(result.x)]


@pytest.mark.parametrize(
    ("fun", "constraints", "bounds"),
    [
        (double_well, (), [(-5, 5)] * 2),
        (lambda x: x[1], lambda x: (x[0] ** 2 - 1) ** 2 - x[1], [(-2, 2)] * 3),
    ],
)
def test_equal_optima_that_differ_in_one_effective_variable_stay_distinct(fun, constraints, bounds):
    config = {"extends": "default", "planner": {"arms": {"new-starts": {"share": 100}}}}
    result = gapso.minimize(fun, bounds, constraints=constraints, budget=900, seed=1, config=config)
    assert sorted(one.x[:2].round(2).tolist() for one in result.optima) == [[-1, 0], [1, 0]]


def evaluated(points, fun):
    x = np.array(points, dtype=float)
    return Table.pending(len(x), x=x).with_columns(objective=np.array(list(map(fun, x))))


def test_copies_leave_the_list_once_their_variable_proves_to_be_ignored():
    optima = Optima(Space([(-5, 5)] * 3))
    for point in ([1, 0, 1], [1, 0, 2], [-1, 0, 3]):
        optima.add(np.array(point, dtype=float), 0.0)
    evidence = evaluated([[2, 2, 0], [2, 2, 1], [2, 2, 2], [3, 2, 2]], double_well)
    optima.add(np.array([1.0, 0, 4]), 1e-9, evidence)
    assert optima.x.tolist() == [[-1, 0, 3], [1, 0, 2]]


def test_changes_that_are_lost_in_rounding_do_not_make_a_variable_ignored():
    optima = Optima(Space([(-5, 5)] * 2))
    evidence = evaluated([[1, 0], [1 + 1e-9, 0], [1 - 1e-9, 0]], lambda x: 7 + double_well(x))
    for point in ([1.0, 0], [-1.0, 0]):
        optima.add(np.array(point), 7.0, evidence)
    assert len(optima.x) == 2


def test_a_variable_is_no_longer_ignored_once_it_has_an_effect_somewhere():
    def switched(x):
        return 1.0 if x[1] > 2 else double_well(x)

    optima = Optima(Space([(-5, 5)] * 2))
    flat = [[0, 3], [1, 3], [2, 3]]
    for point in flat:
        optima.add(np.array(point, dtype=float), 1.0, evaluated(flat, switched))
    assert len(optima.x) == 1
    for point in ([1.0, 0], [-1.0, 0]):
        optima.add(np.array(point), 0.0, evaluated([*flat, [0, 0], [1, 0]], switched))
    assert optima.objective.tolist() == [0, 0, 1]
