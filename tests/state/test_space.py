import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gapso import Choice, ConfigError, Integer, Real, resolve_size
from gapso.state.repair import repair
from gapso.state.space import Space
from gapso.state.variables import as_mapping

MIXED = {
    "rate": Real(1e-5, 1, log=True),
    "layers": Integer(1, 8),
    "kind": Choice(["a", None, (1, 2)]),
    "fixed": (0.1, 0.1),
    "plain": (-1e9, 1e-12),
}


@given(st.lists(st.floats(0, 1), min_size=4, max_size=4))
def test_any_place_in_the_box_is_a_valid_point_that_reads_back_the_same(shares):
    space = Space(MIXED)
    x = np.minimum(space.lower + space.width * np.array([shares]), space.upper)
    rows = space.decode(space.snap(x))
    [point] = space.points(rows)
    assert 1e-5 <= point["rate"] <= 1
    assert type(point["layers"]) is int
    assert 1 <= point["layers"] <= 8
    assert point["kind"] in ["a", None, (1, 2)]
    assert point["fixed"] == 0.1
    assert np.array_equal(space.decode(space.encode(space.rows(point, "x0"))), rows)


def test_every_whole_value_gets_the_same_room():
    space = Space([Integer(0, 3)])
    x = np.linspace(space.lower, space.upper, 4000)
    assert np.unique(space.snap(x), return_counts=True)[1].tolist() == [1000] * 4


@pytest.mark.parametrize(
    ("rule", "expected"), [("clip", [0, 4, 10, 10]), ("reflect", [1, 4, 8, 3])]
)
def test_repair_changes_only_what_lies_outside(rule, expected):
    x = np.array([[-1.0, 4, 12, 23]])
    repaired = repair(x, np.zeros(4), np.full(4, 10.0), rule, np.random.default_rng(0))
    assert repaired[0] == pytest.approx(expected)
    assert x[0, 0] == -1


@pytest.mark.parametrize(("size", "count"), [("10*D", 1000), ("0.29*d", 29), ("4+3*log(D)", 17)])
def test_sizes_are_arithmetic_in_the_dimension(size, count):
    assert resolve_size(size, 100) == count


@pytest.mark.parametrize("size", ["__import__('os')", "9^9^9", "1/0", "D D", "1+" * 200])
def test_other_sizes_are_refused(size):
    with pytest.raises(ConfigError, match="size"):
        resolve_size(size, 3)


def scaled(bounds, starts, rule="guess"):
    space = Space(bounds)
    return space.scaled(space.rows(starts, "x0"), rule)


def test_without_a_guess_or_an_open_side_coordinates_are_the_users():
    for space in (Space([(-1e20, 1e20)], rule="guess"), scaled([(-1e20, 1e20)], [1.0], "box")):
        assert (space.knee[0], space.lower[0], space.upper[0]) == (0, -1e20, 1e20)
    assert Space([(0, 1)]).guess is None


def test_an_open_side_is_searched_in_asinh_around_the_guess():
    space = scaled([(0, None), (3, 3), (0, 1)], [2e-8, 3, 0.5], "box")
    assert space.knee[0] > 0 == space.knee[1]
    assert space.guess == pytest.approx([math.asinh(2e-8 / space.knee[0]), 0.5])
    assert space.to_linear(space.guess) == pytest.approx([2e-8, 0.5], rel=1e-12, abs=0)
    first, last = space.decode(np.array([space.lower, space.upper]))
    assert first.tolist() == [0, 3, 0]
    assert (space.at_reach(first), space.at_reach(last)) == ([], ["x0"])


FLOATS = st.floats(-1e307, 1e307)


@given(st.lists(FLOATS, min_size=3, max_size=3).map(sorted), st.booleans(), st.booleans(), FLOATS)
def test_mapped_variables_stay_inside_and_give_back_what_was_given(numbers, low, high, other):
    least, guess, most = numbers
    space = scaled([(least if low else None, most if high else None)], [guess])
    assert np.isfinite([space.lower, space.upper, space.width]).all()
    assert space.contains(space.decode(np.linspace(space.lower, space.upper, 9))).all()
    given = space.nearest(np.array([[guess], [np.nextafter(guess, 0)], [other], [least], [most]]))
    assert space.decode(space.encode(given)).tolist() == given.tolist()
    assert space.decode(space.guess[None]).tolist() == [[guess]]


def test_linear_coordinates_undo_every_map():
    bounds = [(None, None), Real(1, 9, log=True), Real(1, 9, step=0.5), Integer(1, 999, log=True)]
    space = scaled(bounds, [-2, 3, 4.5, 70])
    assert space.to_linear(space.guess) == pytest.approx([-2, 3, 4.5, 70], rel=1e-12)
    x = np.linspace(space.lower, space.upper, 6).reshape(2, 3, 4)
    assert space.from_linear(space.to_linear(x)) == pytest.approx(x)


def all_values(variable):
    space = Space([variable])
    x = np.array([space.grid_point([index]) for index in range(space.size)])
    assert np.array_equal(space.snap(x), x)
    assert np.array_equal(x, np.rint(x))
    assert np.array_equal(space.shift(x[:-1], 1), x[1:])
    rows = space.decode(x)
    assert np.array_equal(space.encode(rows), x)
    return [space.values(row)[0] for row in rows]


@pytest.mark.parametrize(
    ("variable", "values"),
    [
        (Real(0, 0.7, step=0.1), [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]),
        (Real(-0.3, 0.35, step=np.float32(0.15)), [-0.3, -0.15, 0, 0.15, 0.3]),
        (Real(0, 1, step=1 / 3), [0, 1 / 3, 2 / 3, 1]),
        (Real(0, 0.9, step=0.1 * 3), [0, 0.3, 0.6, 0.9]),
        (Real(1e-30, 4e-30, step=1e-30), [1e-30, 2e-30, 3e-30, 4e-30]),
        (Real(0, math.pi, step=math.pi / 2), [0, math.pi / 2, math.pi]),
        (Real(0.5, 2, log=True, step=0.5), [0.5, 1, 1.5, 2]),
        (Integer(-5, 12, step=5), [-5, 0, 5, 10]),
        (Integer(1, 2, log=True), [1, 2]),
        (Integer(1, 200, log=True), list(range(1, 201))),
        (Integer(16, 70, log=True, step=16), [16, 32, 48, 64]),
        (Integer(4, 4, log=True, step=2), [4]),
    ],
)
def test_a_grid_holds_each_clean_value_once(variable, values):
    space = Space([variable])
    assert (all_values(variable) if space.dimension else space.box[0].tolist()) == values


@given(st.integers(1, 10**12 - 1))
def test_neighbours_on_a_long_log_scale_stay_apart(value):
    space, rows = Space([Integer(1, 10**12, log=True)]), np.array([[value], [value + 1.0]])
    assert np.array_equal(space.decode(space.snap(space.encode(rows))), rows)


def test_a_log_integer_gives_each_decade_the_same_room():
    space = Space([Integer(100, 100_000, log=True)])
    values = space.decode(space.snap(np.linspace(space.lower, space.upper, 3000)))
    assert np.histogram(values, [100, 1e3, 1e4, 1e5])[0] == pytest.approx([1000] * 3, abs=5)


def test_only_rounding_is_forgiven_in_a_given_point():
    space = Space([(0, 0.1), Real(0, 1, step=0.1), (np.float32(0.1), 1)])
    assert space.rows(np.float32([0.1, 0.7, 0.5]), "x0").tolist() == [[0.1, 0.7, 0.5]]
    assert space.rows([0, 0.1 * 3, 0.1], "x0").tolist() == [[0, 0.3, float(np.float32(0.1))]]
    for point, words in [([0.1 + 1e-9, 0, 1], "0 to 0.1"), ([0, 0.25, 1], "steps of 0.1")]:
        with pytest.raises(ConfigError, match=words):
            space.rows(point, "x0")


@pytest.mark.parametrize(
    ("variable", "words"),
    [
        (Real(0, 1, step=0), "above 0"),
        (Real(0, 1, step=2), "longer than the range"),
        (Real(0, 1, step=1e-20), "lost in rounding"),
        (Real(None, 1, step=0.5), "counted from low"),
        (Real(0, 1, scale=math.inf), "scale must be"),
        (Real(0, None, log=True), "above zero"),
        (Integer(1, 9, step=1.5), "must be whole"),
        (Integer(1, 9, 2), "step=5"),
        (Integer(1, 10**14, log=True), "at most"),
        ((math.inf, None), "no number lies"),
        ((math.nan, None), "None for an open side"),
    ],
)
def test_bad_variables_are_refused_by_name(variable, words):
    with pytest.raises(ConfigError, match=f"'dose'.*{words}"):
        Space({"dose": variable})


def test_a_variable_reads_back_from_its_stored_form():
    variables = Space([Real(0, None, scale=2), Real(1, 2, True, 0.5), Integer(None, 9)]).variables
    assert Space([as_mapping(variable) for variable in variables]).variables == variables
    assert json.dumps(as_mapping(Integer(1, 8))) == '{"low": 1, "high": 8, "integer": true}'


@pytest.mark.parametrize("variable", [Real(0.5, None, step=0.5), Integer(1, None, log=True)])
def test_an_open_grid_takes_a_start_of_any_size(variable):
    space = scaled([variable], [7e6])
    assert space.decode(space.snap(space.guess[None])).tolist() == [[7e6]]
    assert space.decode(space.snap(space.upper[None]))[0, 0] > 7e8


@given(st.integers(1, 999))
def test_an_open_grid_ends_on_one_of_its_values(hundredths):
    space = scaled([Real(0, None, step=0.01)], [hundredths / 100])
    assert space.contains(space.decode(space.snap(space.upper[None]))).all()


def test_many_random_guesses_share_one_size():
    x0 = np.random.default_rng(0).normal(0, 0.1, 50)
    x0[:3] = 0, 1e-9, 1e4
    knees = Space([(None, None)] * 50, x0[None], "guess").knee
    assert len(set(np.delete(knees, [1, 2]))) == 1
    assert knees[:3] == pytest.approx([0.1, 1e-10, 1e3], rel=0.2)
    assert len(set(Space([(None, None)] * 5, x0[None, 3:8], "guess").knee)) == 5
    assert not Space([(-20, 20)] * 47, x0[None, 3:], "guess").knee.any()
