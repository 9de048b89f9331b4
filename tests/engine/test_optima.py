import itertools

import numpy as np
import pytest

import gapso
from gapso.engine.optima import Optima
from gapso.state.space import Space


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
