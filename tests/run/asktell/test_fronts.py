"""Telling the values of several objectives."""

import numpy as np
import pandas
import pytest

import gapso
from gapso import Evaluation

OBJECTIVES = {"mass": "min", "stiffness": "max"}
NAN = float("nan")


def optimizer(**options):
    return gapso.Optimizer({"a": (0, 1)}, objectives=OBJECTIVES, config="pso", seed=1, **options)


def told(opened):
    return opened.result().to_dataframe()[["mass", "stiffness"]].fillna(-1).values.tolist()


@pytest.mark.parametrize(
    "values",
    [
        [1, 2],
        (1, 2),
        [[1, 2]],
        np.array([1, 2]),
        {"stiffness": 2, "mass": 1},
        [{"stiffness": 2, "mass": 1}],
        pandas.Series({"stiffness": 2, "mass": 1}),
        Evaluation({"stiffness": 2, "mass": 1}, [-1]),
        Evaluation([1, 2], outputs={"cost": 3}),
    ],
    ids=lambda values: type(values).__name__,
)
def test_one_point_takes_its_values_in_any_form(values):
    with optimizer() as opened:
        opened.tell(opened.ask(1)[0], values)
        opened.tell(opened.ask(1)[0], NAN)
    assert told(opened) == [[1, 2], [-1, -1]]


@pytest.mark.parametrize(
    "values",
    [
        [[1, 2], NAN],
        [(1, 2), (3, np.inf)],
        np.array([[1, 2], [NAN, 4]]),
        [{"stiffness": 2, "mass": 1}, NAN],
        {"stiffness": [2, NAN], "mass": [1, 3]},
        pandas.DataFrame({"stiffness": [2, None], "mass": [1, 3]}),
        pandas.DataFrame({"stiffness": [2, None], "mass": [1, 3]}, dtype="Int64"),
        [Evaluation({"stiffness": 2, "mass": 1}, [-1]), NAN],
        Evaluation([[1, 2], [NAN, NAN]], [-1, NAN]),
    ],
    ids=lambda values: type(values).__name__,
)
def test_two_points_take_their_values_in_any_form(values):
    with optimizer() as opened:
        opened.tell(opened.ask(2), values)
    assert told(opened) == [[1, 2], [-1, -1]]


@pytest.mark.parametrize("noisy", [False, True])
def test_a_repeat_is_a_point_with_the_same_value_in_every_objective(tmp_path, noisy):
    options = {"noisy": noisy, "checkpoint": tmp_path / "run.db"}
    with optimizer(**options) as opened:
        opened.tell({"a": 0.5}, [1, 2])
        opened.tell({"a": 0.5}, [1, 2])
    with optimizer(**options) as opened:
        opened.tell({"a": 0.5}, [1, 2])
        if noisy:
            opened.tell({"a": 0.5}, [1, 3])
        else:
            with pytest.raises(gapso.ConfigError, match=r"\(1.0, 3.0\).* told as \(1.0, 2.0\)"):
                opened.tell({"a": 0.5}, [1, 3])
    assert told(opened) == [[1, 2], [1, 3]][: 1 + noisy]
