import copy
import pickle
import sys

import numpy as np
import pandas
import pytest

import gapso
from gapso.run.results import log

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

BOX = [(-5, 5)] * 2


def sphere(x):
    return float(x @ x)


@pytest.fixture
def small_memory(monkeypatch):
    monkeypatch.setattr(log, "MAX_ROWS", 100)


def test_the_table_holds_every_call_in_the_users_terms():
    calls, options = [], [None, 1, "b", (1, 2)]

    def fun(p):
        calls.append({**p, "value_": np.nan if p["n"] == 3 else p["n"] - p["value"]})
        return calls[-1]["value_"]

    bounds = {
        "value": gapso.Real(1e-3, 1, log=True),
        "n": gapso.Integer(1, 4),
        "kind": gapso.Choice(options),
        "fixed": (2, 2),
    }
    result = gapso.maximize(
        fun, bounds, constraints=lambda p: 0.1 - p["value"], budget=70, seed=1, config="de"
    )
    frame = result.to_dataframe()
    assert list(frame) == [
        *("evaluation", *bounds, "value_", "g0", "feasible"),
        *("behavior", "stage", "recipe", "iteration", "step"),
    ]
    assert frame["evaluation"].tolist() == list(range(1, 71))
    for name in calls[0]:
        np.testing.assert_equal(frame[name].tolist(), [call[name] for call in calls])
    assert (frame["n"].dtype, frame["value_"].isna().sum()) == (np.int64, result.failures)
    assert frame.loc[frame["feasible"], "value_"].max() == result.fun
    spent = {name: one.evaluations for name, one in {**result.behaviors, **result.other}.items()}
    assert frame["behavior"].value_counts().to_dict() == spent


def test_an_objective_that_changes_its_argument_does_not_change_the_table():
    def spoiling(x):
        value, x[:] = sphere(x), 99
        return value

    frame = gapso.minimize(spoiling, BOX, budget=40, seed=1).to_dataframe()
    np.testing.assert_allclose(frame["x0"] ** 2 + frame["x1"] ** 2, frame["value"])


def test_each_result_of_a_callback_keeps_its_own_moment():
    results = []
    final = gapso.minimize(sphere, BOX, budget=90, seed=1, config="de", callback=results.append)
    for result in results:
        pandas.testing.assert_frame_equal(
            result.to_dataframe(), final.to_dataframe()[: result.nfev]
        )
    assert results[0].nfev < final.nfev


def test_told_points_and_half_a_batch():
    optimizer = gapso.Optimizer(BOX, seed=1, config="de")
    assert optimizer.result().to_dataframe().empty
    optimizer.tell([[1, 2]], [5.0])
    optimizer.tell(optimizer.ask()[:2], [7.0, np.inf])
    frame = optimizer.result().to_dataframe()
    np.testing.assert_array_equal(frame["value"], [5, 7, np.nan])
    assert (frame["behavior"][0], frame["stage"].isna().tolist()) == ("told", [True, False, False])


def test_past_the_limit_it_keeps_an_even_sample_and_the_best_and_says_so(small_memory):
    values = iter(np.r_[np.ones(776), -1, np.ones(1223)])
    result = gapso.minimize(lambda x: next(values), BOX, budget=2000, seed=1, config="de")
    with pytest.warns(UserWarning, match=r"holds (\d\d|100) of the 2,000 .* checkpoint keeps all"):
        frame = result.to_dataframe()
    assert frame.loc[frame["value"] < 0, "evaluation"].tolist() == [777]
    assert np.diff([0, *frame["evaluation"], 2000]).max() < 80


def test_the_limit_counts_coordinates_too(monkeypatch):
    monkeypatch.setattr(log, "MAX_CELLS", 1000)
    result = gapso.minimize(sphere, [(-5, 5)] * 50, budget=600, seed=1, config="pso")
    with pytest.warns(UserWarning, match="checkpoint"):
        assert 10 <= len(result.to_dataframe()) <= 22


def test_a_checkpoint_keeps_all(small_memory, tmp_path):
    path, search = tmp_path / "run.db", {"budget": 300, "config": "de"}
    result = gapso.minimize(sphere, BOX, seed=1, checkpoint=path, **search)
    frame = pickle.loads(pickle.dumps(result)).to_dataframe()
    assert len(frame) == 300
    pandas.testing.assert_frame_equal(frame, gapso.read_run(path).to_dataframe())
    path.unlink()
    gapso.minimize(sphere, BOX, seed=2, checkpoint=path, **search)
    with pytest.warns(UserWarning, match="Memory holds"):
        assert result.to_dataframe()["value"].min() == result.fun


def test_a_result_can_be_pickled_though_a_losing_option_cannot():
    bounds = {"f": gapso.Choice([abs, lambda x: 9]), "x": (1, 2)}
    result = gapso.minimize(lambda p: p["f"](p["x"]), bounds, budget=30, seed=1, config="de")
    for twin in (pickle.loads(pickle.dumps(result)), copy.deepcopy(result)):
        assert twin.to_dataframe()["value"].tolist() == result.to_dataframe()["value"].tolist()


def test_a_result_pickled_before_the_later_fields_existed():
    state = dict(gapso.minimize(sphere, BOX, budget=5))
    del state["residuals"], state["stderr"]
    old = object.__new__(gapso.Result)
    old.__setstate__(state)
    assert (old.nfev, old["stderr"]) == (5, None)
    with pytest.raises(gapso.GapsoError, match="read_run"):
        old.to_dataframe()


@pytest.mark.parametrize(
    ("package", "method"), [("pandas", "to_dataframe"), ("matplotlib", "plot")]
)
def test_a_missing_package_gets_its_command(monkeypatch, package, method):
    result = gapso.minimize(sphere, BOX, budget=5)
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(ImportError, match=f"Run: pip install {package}$"):
        getattr(result, method)()
