"""An evaluation's extra outputs reach every place that shows evaluations."""

import contextlib
import csv
import io
import itertools
import math
import sqlite3
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

import gapso
from gapso import Evaluation
from gapso.cli.app import app
from gapso.run.evaluation.outputs import read_outputs
from gapso.run.runfile.encoding import decoded, encoded
from gapso.state.table import Table

BOX = [(-5, 5)] * 2


def outputs_at(x):
    return {"stress": float(x[0] * 2), **({"mesh": "fine"} if x[1] > 0 else {})}


def beam(x):
    return Evaluation(float((x - 1) @ (x - 1)), outputs=outputs_at(x))


def beams(x):
    outputs = {"stress": x[:, 0] * 2, "mesh": ["fine" if one > 0 else None for one in x[:, 1]]}
    return Evaluation(((x - 1) ** 2).sum(axis=1), outputs=outputs)


def check(result, count):
    table = result.to_dataframe()
    assert len(table) == count
    assert (table["stress"] == 2 * table["x0"]).all()
    assert (table["mesh"].notna() == (table["x1"] > 0)).all()
    assert set(table["mesh"].dropna()) == {"fine"}
    assert result.outputs == outputs_at(result.x)


def exported(file):
    outcome = CliRunner().invoke(app, ["export", str(file)])
    assert outcome.exit_code == 0, outcome.output
    return list(csv.DictReader(io.StringIO(outcome.stdout)))


@pytest.fixture
def file(tmp_path):
    return tmp_path / "run.db"


@pytest.mark.parametrize(
    ("fun", "arguments"),
    [
        (beam, {}),
        (beam, {"constraints": lambda x: x[0] - 0.5}),
        (beam, {"asynchronous": True}),
        (beam, {"workers": 2}),
        (beams, {"vectorized": True}),
        (lambda x: [beam(row) for row in x], {"vectorized": True}),
    ],
)
def test_outputs_reach_the_result_the_table_and_the_run_file(file, fun, arguments):
    check(gapso.minimize(fun, BOX, budget=60, seed=1, checkpoint=file, **arguments), 60)
    check(gapso.read_run(file), 60)


def test_outputs_change_no_point_of_the_search():
    with_outputs = gapso.minimize(beam, BOX, budget=400, seed=1)
    check(with_outputs, 400)
    plain = gapso.minimize(lambda x: beam(x).value, BOX, budget=400, seed=1)
    assert plain.outputs == {}
    table = with_outputs.to_dataframe().drop(columns=["stress", "mesh"])
    pandas.testing.assert_frame_equal(table, plain.to_dataframe())


def test_a_fit_has_outputs_too():
    fit = gapso.least_squares(lambda x: Evaluation(x - 1, outputs=outputs_at(x)), BOX, budget=40)
    check(fit, 40)


@pytest.mark.parametrize("bounds", [BOX, [(-6, 6)] * 2], ids=["replayed", "new search"])
def test_a_resumed_run_keeps_its_earlier_outputs(file, bounds):
    first = gapso.minimize(beam, BOX, budget=100, seed=1, checkpoint=file)
    assert gapso.minimize(beam, bounds, budget=100, checkpoint=file).outputs == first.outputs
    check(gapso.minimize(beam, bounds, budget=130, checkpoint=file), 130)


def test_tell_takes_outputs_for_one_point_for_several_and_unasked(file):
    with gapso.Optimizer(BOX, budget=40, seed=1, config="de", checkpoint=file) as optimizer:
        optimizer.tell([3.0, 3.0], beam(np.array([3.0, 3.0])))
        points = optimizer.ask(9)
        optimizer.tell(points[0], beam(points[0]))
        optimizer.tell(points[1:5], map(beam, points[1:5]))
        optimizer.tell(points[5:], beams(points[5:]))
    check(optimizer.result(), 10)
    with gapso.Optimizer(BOX, budget=40, config="de", checkpoint=file) as reopened:
        check(reopened.result(), 10)


def test_a_failed_evaluation_keeps_its_outputs(file):
    def solver(x):
        return Evaluation(math.nan, outputs={"why": "diverged"}) if x[0] > 0 else float(x @ x)

    result = gapso.minimize(solver, BOX, budget=30, seed=1, config="de", checkpoint=file)
    assert result.outputs == {}
    for table in (result.to_dataframe(), gapso.read_run(file).to_dataframe()):
        assert (table["why"] == "diverged").sum() == result.failures > 0


def test_a_vectorized_objective_may_reuse_its_dict_and_give_long_or_missing_numbers():
    def fun(points):
        outputs = {"gap": pandas.NA}
        evaluations = []
        for x in points:
            outputs.update(first=x[0], hash=2**64 - 1 if x[0] > 0 else None)
            evaluations.append(Evaluation(x @ x, outputs=outputs))
        return evaluations

    table = gapso.minimize(fun, BOX, budget=20, seed=1, config="de", vectorized=True).to_dataframe()
    assert table["first"].equals(table["x0"])
    assert set(table["hash"]) == {2**64 - 1, None}
    assert "gap" not in table


def test_a_dict_that_the_objective_reuses_is_copied():
    shared = {}

    def fun(x):
        shared["stress"] = x[0] * 2
        return Evaluation(x @ x, outputs=shared)

    table = gapso.minimize(fun, BOX, budget=30, config="de").to_dataframe()
    assert (table["stress"] == 2 * table["x0"]).all()


@pytest.mark.parametrize("asynchronous", [False, True])
def test_a_noisy_result_has_the_means_of_the_draws_that_gave_its_value(file, asynchronous):
    rng = np.random.default_rng(0)

    def noisy(x):
        value = x @ x + rng.normal()
        return Evaluation(value, outputs={"double": 2 * value, "cells": 7, "mesh": "fine"})

    arguments = {"noisy": True, "asynchronous": asynchronous, "checkpoint": file}
    result = gapso.minimize(noisy, BOX, budget=300, seed=1, **arguments)
    assert "mean of" in result.message
    assert result.outputs == {"double": pytest.approx(2 * result.fun), "cells": 7, "mesh": "fine"}
    assert gapso.read_run(file).outputs == result.outputs


def test_the_export_has_late_outputs_and_keeps_texts_as_texts(file):
    calls = itertools.count(1)

    def fun(x):
        late = {"=note": "=1+1", "seed": 2**62 + 1, "ok": True} if next(calls) == 9 else {}
        return Evaluation(x @ x, outputs=late)

    table = gapso.minimize(fun, BOX, budget=10, checkpoint=file).to_dataframe()
    assert table["seed"][8] == 2**62 + 1
    cells = [(row["'=note"], row["seed"], row["ok"]) for row in exported(file)]
    assert cells == [("", "", "")] * 8 + [("'=1+1", str(2**62 + 1), "true"), ("", "", "")]


def test_an_output_never_replaces_another_column(file):
    outputs = {name: name for name in ["value", "value_", "x0", "g0", "behavior", "time"]}

    def fun(x):
        return Evaluation(1.5, outputs=outputs)

    result = gapso.minimize(fun, BOX, budget=1, x0=[2, 2], checkpoint=file)
    assert result.outputs == outputs
    renamed = {"value__": "value", "value_": "value_", "x0_": "x0", "g0_": "g0"}
    renamed |= {"behavior_": "behavior", "behavior": "x0"}
    row = result.to_dataframe().iloc[0].to_dict()
    assert row.items() >= {**renamed, "time": "time", "value": 1.5, "x0": 2}.items()
    assert exported(file)[0].items() >= {**renamed, "time_": "time", "value": "1.5"}.items()


def test_a_damaged_file_gives_the_outputs_that_are_left(file):
    gapso.minimize(beam, BOX, budget=30, seed=1, checkpoint=file)
    with contextlib.closing(sqlite3.connect(file)) as connection, connection:
        connection.execute("DELETE FROM evaluations WHERE id = 2")
        connection.execute("UPDATE outputs SET outputs = '{' WHERE id = 1")
    with pytest.warns(UserWarning, match="damaged"):
        table = gapso.read_run(file).to_dataframe()
    assert (table["stress"] == 2 * table["x0"]).tolist() == [False] + [True] * 28


def test_long_texts_count_towards_the_memory_that_a_run_keeps(monkeypatch):
    monkeypatch.setattr("gapso.run.results.log.MAX_CELLS", 5000)

    def fun(x):
        return Evaluation(x @ x, outputs={"log": "a" * 800})

    with pytest.warns(UserWarning, match="even sample"):
        assert len(gapso.minimize(fun, BOX, budget=300, config="de").to_dataframe()) < 50


def test_a_printed_result_shows_the_outputs():
    result = gapso.minimize(beam, BOX, budget=1, x0=[1, 1])
    assert "Outputs         stress = 2, mesh = 'fine'" in str(result)


@pytest.mark.parametrize(
    ("value", "stored"),
    [
        (np.float32(0.5), 0.5),
        (np.int64(3), 3),
        (np.True_, True),
        (np.array([2.0]), 2.0),
        (np.str_("fine"), "fine"),
        (Fraction(1, 4), 0.25),
        (np.uint64(2**64 - 1), 2**64 - 1),
        (Path("case.vtk"), "case.vtk"),
        ("caf\udce9", "caf\\udce9"),
    ],
)
def test_an_output_becomes_a_plain_number_or_text(value, stored):
    (read,) = read_outputs({"it": value})["outputs"].values()
    assert (read, type(read)) == (stored, type(stored))


@settings(max_examples=60)
@given(
    st.dictionaries(
        st.text(min_size=1),
        st.floats() | st.integers() | st.booleans() | st.text(),
        min_size=1,
    )
)
def test_the_run_file_gives_outputs_back_exactly_and_as_strict_json(outputs):
    table = Table.pending(1, outputs=Table.outputs.stack([outputs]))
    stored = encoded(table, Table.outputs)
    assert repr(decoded(stored, Table.outputs)[0]) == repr(outputs)
    with contextlib.closing(sqlite3.connect(":memory:")) as connection:
        assert connection.execute("SELECT json_valid(?)", stored).fetchone() == (1,)


BAD = [
    ({"log": "a" * 1001}, "'log' has 1,001 characters, but the limit is 1,000"),
    ({"field": np.zeros(50)}, "'field' must be one real number .* ndarray of 50 items"),
    ({"lock": threading.Lock()}, r"'lock' must be one real number .* Convert it with str\(\)"),
    ({"z": 1j}, "'z' must be one real number"),
    ({3: 1.0}, "name of an output must be a text of 1 to 100 characters, not 3"),
    ({"n" * 101: 1.0}, "1 to 100 characters"),
    ({f"o{i}": i for i in range(100)}, "100 different outputs, and 'o99' is one more"),
]


@pytest.mark.parametrize(("bad", "words"), BAD)
@pytest.mark.parametrize("recorded", [False, True])
def test_a_bad_output_stops_the_run_at_once_and_its_value_is_kept(file, bad, words, recorded):
    calls = itertools.count(1)

    def fun(x):
        call = next(calls)
        return Evaluation(-call, outputs={"call": call, **(bad if call == 3 else {})})

    arguments = {"config": "de", "on_error": "skip", "checkpoint": file if recorded else None}
    with pytest.raises(gapso.ObjectiveError, match=f"{words}.*have been kept") as caught:
        gapso.minimize(fun, BOX, budget=50, **arguments)
    result = gapso.read_run(file) if recorded else caught.value.gapso_result
    assert (next(calls), result.nfev, result.fun, result.outputs["call"]) == (4, 3, -3, 3)


def test_the_limit_on_names_holds_for_the_whole_run_also_after_resuming(file):
    calls = itertools.count(1)

    def fun(x):
        return Evaluation(x @ x, outputs={f"at {next(calls)}": 1})

    gapso.minimize(fun, BOX, budget=100, config="de", checkpoint=file)
    with pytest.raises(gapso.ObjectiveError, match="'at 101' is one more"):
        gapso.minimize(fun, BOX, budget=200, config="de", checkpoint=file)
    table = gapso.read_run(file).to_dataframe()
    assert (len(table), len(table.filter(like="at ").columns)) == (101, 100)


@pytest.mark.parametrize(
    ("outputs", "words"),
    [([1.0], "outputs must be a dict"), ({"stress": [1, 2]}, "'stress' has 2 values for 8 points")],
)
def test_a_vectorized_objective_with_bad_outputs_keeps_all_its_values(outputs, words):
    def fun(x):
        return Evaluation(x.sum(axis=1), outputs=outputs)

    with pytest.raises(gapso.ObjectiveError, match=words) as caught:
        gapso.minimize(fun, BOX, budget=8, config="de", vectorized=True)
    assert caught.value.gapso_result.nfev == 8


def test_evaluations_under_way_are_awaited_after_a_bad_output():
    all_started = threading.Barrier(3)

    def fun(x):
        if all_started.wait():
            time.sleep(0.2)
            return x @ x
        return Evaluation(x @ x, outputs={"field": x})

    with ThreadPoolExecutor(3) as threads, pytest.raises(gapso.ObjectiveError) as caught:
        gapso.minimize(fun, BOX, budget=30, config="de", workers=threads)
    assert caught.value.gapso_result.nfev == 3


def test_tell_keeps_the_value_that_comes_with_a_bad_output():
    optimizer = gapso.Optimizer(BOX, budget=9)
    point = optimizer.ask(1)[0]
    with pytest.raises(gapso.ConfigError, match="limit is 1,000"):
        optimizer.tell(point, Evaluation(2.0, outputs={"log": "a" * 2000, "stress": 1.0}))
    optimizer.tell(point, 2.0)
    result = optimizer.result()
    assert (result.nfev, result.fun, result.outputs, optimizer.done) == (1, 2, {"stress": 1}, False)
