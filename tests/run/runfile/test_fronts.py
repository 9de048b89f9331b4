"""Run files of runs with several objectives."""

import io
import pickle

import numpy as np
import pandas
import pytest

import gapso
from gapso.config.writing import plain
from gapso.run.asktell.tell_arguments import read_tell
from gapso.run.runfile import reader
from gapso.run.runfile.export import write_evaluations
from gapso.run.runfile.salvage import open_leniently
from gapso.state import front

OBJECTIVES = {"cost": "min", "time": "max"}
BOUNDS = [(-1, 2)] * 2


def design(x):
    """It raises in one corner, and fails in one objective in another."""
    if x[0] > 1.6:
        raise ValueError("out of range")
    time = np.nan if x[1] < -0.7 else -((x - 1) @ (x - 1))
    return gapso.Evaluation([x @ x, time], [0.2 - x[0]], outputs={"sum": float(x.sum())})


def run(file, fun=design, bounds=BOUNDS, **options):
    usual = {"objectives": OBJECTIVES, "budget": 150, "seed": 1, "config": "pso"}
    return gapso.minimize(fun, bounds, checkpoint=file, on_error="skip", **usual | options)


def shown(result):
    fields = ("x", "fun", "front", "outputs", "success", "feasible", "violation", "nfev")
    accounts = {"behaviors": result.behaviors, "other": result.other}
    return plain([[result[name] for name in fields], result.hypervolume(), accounts])


def failing_after(count):
    calls = iter(range(count))

    def fun(x):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return design(x)

    return fun


def exported(file):
    with open_leniently(file) as opened:
        write_evaluations(opened, text := io.StringIO())
    return pandas.read_csv(io.StringIO(text.getvalue()))


@pytest.mark.filterwarnings("ignore:The objective or its data")
@pytest.mark.parametrize("options", [{}, {"asynchronous": True}, {"noisy": True}], ids=str)
def test_a_run_that_is_broken_off_is_read_and_resumed_as_it_was(file, options):
    options = {"budget": 200, **options}
    for count in (37, 90):
        with pytest.raises(KeyboardInterrupt) as caught:
            run(file, failing_after(count), **options)
        assert shown(gapso.read_run(file)) == shown(caught.value.gapso_result)
    resumed = run(file, **options)
    unbroken = run(None, **options)
    table = unbroken.to_dataframe()
    for result in (resumed, gapso.read_run(file), pickle.loads(pickle.dumps(resumed))):
        assert shown(result) == shown(unbroken)
        assert result.message.startswith("Used the budget of 200 evaluations.")
        assert "new search" not in result.message
        assert result.stages == unbroken.stages
        pandas.testing.assert_frame_equal(result.to_dataframe(), table)
    columns = ["cost", "time", "g0", "front"]
    pandas.testing.assert_frame_equal(exported(file)[columns], table[columns])


def test_the_file_has_the_same_of_equal_points_and_the_same_thinned_front(file, monkeypatch):
    monkeypatch.setattr(front, "MAX_POINTS", 12)
    monkeypatch.setattr(reader, "CHUNK_ROWS", 17)
    with gapso.Optimizer(
        BOUNDS, objectives=2, budget=300, seed=1, config="pso", checkpoint=file
    ) as optimizer:
        while not optimizer.done:
            for x in optimizer.ask()[::-1]:
                optimizer.tell(x, [round(8 * x[0]), -round(8 * x[0])])
    assert shown(gapso.read_run(file)) == shown(optimizer.result())
    marked = exported(file).query("front").sort_values("f0")
    assert np.allclose(marked[["x0", "x1"]], [one.x for one in optimizer.result().front])


@pytest.mark.parametrize(
    ("objectives", "words"),
    [
        ({"time": "max", "cost": "min"}, "in another order"),
        ({"cost": "min", "time": "min"}, "'time': 'max'}, not objectives="),
        ({"cost": "min", "speed": "max"}, "'speed'"),
        (3, r"not objectives=\['min', 'min', 'min'\]"),
        (None, "not a single objective"),
    ],
)
def test_other_objectives_are_refused(file, objectives, words):
    run(file, budget=3)
    before = file.read_bytes()
    with pytest.raises(gapso.ConfigError, match=words):
        run(file, objectives=objectives)
    assert file.read_bytes() == before


@pytest.mark.parametrize("noisy", [False, True])
def test_a_changed_or_removed_reference_starts_one_new_search(file, execute, noisy):
    first = run(file, budget=60, noisy=noisy)
    for searches, reference in [(2, {"cost": 0.5}), (3, None), (3, None)]:
        result = run(file, budget=60, noisy=noisy, reference=reference)
        assert "The reference has changed" in result.message
        assert result.front == first.front
        assert shown(gapso.read_run(file)) == shown(result)
        assert execute(file, "SELECT sum(fresh) FROM segments") == [(searches,)]
    wider = run(file, bounds=[(-2, 2)] * 2, budget=100, noisy=noisy)
    assert shown(gapso.read_run(file)) == shown(wider)


def test_a_corrected_value_reaches_the_front_and_its_means(file):
    options = {"objectives": 2, "noisy": True, "budget": 8, "seed": 1, "checkpoint": file}
    with gapso.Optimizer([(1, 1)], **options) as optimizer:
        while not optimizer.done:
            optimizer.tell(optimizer.ask(1), [1, 2])
        draws = optimizer._session.measurement.draws.item()
        table = read_tell(optimizer._session, [1], [1, 2 + draws], None)
        optimizer._pending._recorder.correct([8], table)
    assert gapso.read_run(file).fun == pytest.approx([1, 3])
    with gapso.Optimizer([(1, 1)], **options | {"budget": 9}) as optimizer:
        assert optimizer.result().fun == pytest.approx([1, 3])
        optimizer.ask()
    assert gapso.read_run(file).fun == pytest.approx([1, 3])


def test_an_evaluation_that_has_lost_an_objective_is_left_out(file, execute):
    whole = run(file, lambda x: [x[0], x[1]], budget=30).to_dataframe()
    execute(file, "DELETE FROM objective_values WHERE id > 25")
    with pytest.raises(gapso.ConfigError, match="may be damaged"):
        run(file, lambda x: [x[0], x[1]])
    execute(file, "DELETE FROM run WHERE key = 'objectives'")
    execute(file, "DELETE FROM run WHERE key = 'seed'")
    with pytest.warns(UserWarning) as caught:
        left = gapso.read_run(file).to_dataframe()
    assert "directions of its objectives" in str(caught[0].message)
    assert left[["f0", "f1"]].values.tolist() == whole[["cost", "time"]].values[:25].tolist()
