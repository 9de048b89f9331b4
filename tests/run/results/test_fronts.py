"""The table of evaluations and the stages of a run with several objectives."""

import math

import numpy as np
import pytest

import gapso
from gapso.run.results import log
from gapso.run.results.explanation import explain

BOUNDS = [(-1, 2)] * 2


def distances(x):
    return np.column_stack([(x**2).sum(axis=1), ((x - 1) ** 2).sum(axis=1)])


def run(fun=distances, **options):
    usual = {"objectives": 2, "budget": 400, "seed": 1, "config": "pso", "vectorized": True}
    return gapso.minimize(fun, BOUNDS, **usual | options)


@pytest.mark.parametrize("most_rows", [1000, 40])
@pytest.mark.filterwarnings("ignore:Memory holds")
def test_the_table_and_a_sample_of_it_mark_the_whole_front(monkeypatch, most_rows):
    monkeypatch.setattr(log, "MAX_ROWS", most_rows)
    result = run(budget=777)
    table = result.to_dataframe()
    assert len(table) <= most_rows + len(result.front) + 40
    assert "value" not in table
    marked = table[table.front].sort_values("f0")
    assert marked[["f0", "f1"]].values.tolist() == [point.fun.tolist() for point in result.front]


def test_no_heading_hides_another_and_the_table_can_be_told():
    bounds = {"stage": (0, 1), "front": (0, 1), "g0": (0, 1)}
    objectives = {"stage": "min", "g0": "max"}

    def fun(point):
        return gapso.Evaluation([point["stage"], point["g0"]], [point["front"] - 0.5])

    result = gapso.minimize(fun, bounds, objectives=objectives, budget=30, seed=1, config="pso")
    table = result.to_dataframe()
    assert table.stage_.tolist() == table.stage.tolist()
    assert table.front_.sum() == len(result.front)
    with gapso.Optimizer(bounds, objectives=objectives) as optimizer:
        optimizer.tell(table)
    assert optimizer.result().front == result.front


def test_a_stage_counts_the_points_that_joined_the_front():
    result = run(budget=395)
    table = result.to_dataframe()
    values = table[["f0", "f1"]].to_numpy()
    table["joined"] = [
        not (values[:row] <= one).all(axis=1).any() for row, one in enumerate(values)
    ]
    for stage in result.stages:
        assert stage.improvements == table.joined[table.stage == stage.stage].sum()
        assert math.isnan(stage.best_value)
        assert math.isnan(stage.gain)
    text = explain(result._run_stages(), result.nfev, "", result.message, full=True)
    assert "Joined the front" in text
    assert "Best value" not in text
    assert text.splitlines()[-1].split() == ["Total", "395", str(table.joined.sum())]
