import json
import math

import numpy as np
import pytest

from gapso.errors import EvaluationError
from gapso.run.programs.objectives import read_objective_values
from gapso.state.objectives import ObjectiveSet

BEAM = ObjectiveSet.of({"mass": "min", "stiffness": "max"})


@pytest.mark.parametrize(
    "line",
    [
        "1.5 -20",
        "1.5,-20",
        "  0.15D+01;\t-2.0e+001\r\n\r\n",
        "[1.5, -20]",
        "[1] 1.5 -20.0",
        "(np.float64(1.5), np.float64(-20.0))",
        "tensor([  1.5000, -20.0000], device='cuda:0')",
        "objectives: [1.5 -20.]",
        "stiffness = -20, mass = 1.5",
        "{'stiffness': np.float64(-20.0), 'mass': 1.5}",
        '{"stiffness": [-20], "mass": [1.5]}',
    ],
)
def test_the_last_line_holds_the_values(line):
    assert read_objective_values(f"step 1\n7 8\n{line}\n", BEAM) == [1.5, -20]


@pytest.mark.parametrize("value", [[1.5, -20], {"stiffness": -20, "mass": 1.5}])
def test_json_may_add_constraints_and_outputs(value):
    outputs = {"note": "array(3) \u2212", "cells": 7}
    line = json.dumps({"value": value, "constraints": [0, -1], "outputs": outputs})
    read = read_objective_values(line, BEAM)
    assert (read.value, read.constraints, read.outputs) == ([1.5, -20], [0, -1], outputs)


def test_an_objective_may_be_named_value():
    objectives = ObjectiveSet.of({"value": "max", "cost": "min"})
    assert read_objective_values('{"cost": 2, "value": 1}', objectives) == [1, 2]
    assert read_objective_values('{"value": [1, 2]}', objectives).value == [1, 2]


def test_a_failure_needs_only_one_nan():
    np.testing.assert_equal(read_objective_values("NaN", BEAM), [math.nan] * 2)
    np.testing.assert_equal(read_objective_values("[1, null]", BEAM), [1, math.nan])
    np.testing.assert_equal(read_objective_values('{"value": null}', BEAM).value, [math.nan] * 2)


@pytest.mark.parametrize(
    ("output", "cause"),
    [
        ("", "printed nothing"),
        ("1.5\n20", "has 1 value, but there are 2"),
        ("[1] 20", "has 1 value"),
        ("7 1.5 20", "has 3 values"),
        ("1,5 2,5", "comma may mark decimals"),
        ("mass=1,5 stiffness=2,5", "comma may mark decimals"),
        ("1.0e+03 *\n\n 1.5 2.0", "scale factor"),
        ("[1.0 2.0\n 3.0 4.0]", "part of a list"),
        ("1.5 kg", "'kg' where a number is needed"),
        ("[true, 1]", "where a number is needed"),
        ("mass=1 stifness=2", "'stifness', which is not an objective"),
        ('{"mass": 1, "mass": 2}', "twice"),
        ('{"value": {"mass": 1}}', "no value for 'stiffness'"),
        ('{"value": [1, 2], "constraint": [1]}', "Did you mean 'constraints'"),
        ('{\n"value": [1, 2]\n}', "not a whole JSON object"),
    ],
)
def test_a_doubtful_line_is_refused(output, cause):
    with pytest.raises(EvaluationError, match=cause):
        read_objective_values(output, BEAM)
