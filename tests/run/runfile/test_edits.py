"""What changes between two halves of a run, although the settings stay the same."""

import functools
import os
import runpy
import subprocess
import sys
import types
import warnings

import attrs
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.optimize import NonlinearConstraint

import gapso
from gapso.run.runfile.fingerprints import Fingerprints

BOX = [(-5, 5)] * 2


def bowl(x, *args, **keywords):
    return float(x @ x)


@pytest.fixture
def run(file):
    """Runs up to a budget, and returns the result and the warnings."""

    def run(budget, fun=bowl, bounds=BOX, **arguments):
        arguments = {"seed": 1, "config": "de", "checkpoint": file, **arguments}
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            result = gapso.minimize(fun, bounds, budget=budget, **arguments)
        return result, " ".join(str(one.message) for one in caught)

    return run


def cell(text, namespace=None):
    """Runs code as a notebook does, with no file behind it."""
    namespace = {"__name__": "__main__", "np": np} if namespace is None else namespace
    exec(compile(text, f"<cell {len(text)}>", "exec"), namespace)
    return namespace


NOTEBOOK = """
SHIFT = np.array([1.0, 2.0])
x = "a global with the name of an argument"
calls = []
class Model:
    scale = 2
    def __init__(self):
        self.weight = 1.0
        self.count = 0
    def square(self, x):
        self.count += 1
        return self.weight * (x @ x)
model = Model()
def loss(x, power=1):
    calls.append(x)
    total = 0
    for _ in range(2):
        if x[0] > 0:
            total += 1
        total += model.square(x - SHIFT) ** power
    return total
"""


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("x - SHIFT", "x + SHIFT", "loss"),
        ("        total += model", "            total += model", "loss"),
        ("power=1", "power=2", "the defaults of loss"),
        ("2.0]", "2.5]", "SHIFT"),
        ("weight = 1.0", "weight = 3.0", "model.weight"),
        ("(x @ x)", "(x @ x + 1)", "Model.square"),
        ("    total = 0\n", '    """Sum."""\n\n    total = (\n0)  # Hm\n', None),
        ("a global", "another global", None),
    ],
)
def test_an_objective_that_is_redefined_in_a_notebook_is_noticed(run, old, new, named):
    run(10, cell(NOTEBOOK)["loss"])
    edited = cell(NOTEBOOK.replace(old, new))["loss"]
    _, warned = run(20, edited)
    result, warned_again = run(30, edited)
    assert not warned_again
    if named is None:
        assert (warned, result.message) == ("", "Used the budget of 30 evaluations.")
    else:
        assert named in warned
        assert "changed after evaluation 10." in result.message


def test_what_a_run_changes_by_itself_is_not_an_edit(run):
    notebook = cell(NOTEBOOK)
    run(10, notebook["loss"])
    notebook["loss"](np.zeros(2))
    assert run(20, notebook["loss"])[1] == ""
    assert run(30, cell(NOTEBOOK)["loss"])[1] == ""
    notebook["model"].weight = 2.0
    assert "(model.weight)" in run(40, notebook["loss"])[1]


@attrs.define
class Slotted:
    number: float


@pytest.mark.parametrize(
    "make",
    [
        float,
        lambda n: f"case{n}",
        lambda n: np.full((3, 2), n),
        lambda n: {"a": {"b": {"c": [{n, "text"}]}}},
        lambda n: pd.DataFrame({"t": [1.0, n], "label": ["a", "b"]}),
        lambda n: sparse.csr_matrix([[0, n]]),
        lambda n: types.SimpleNamespace(rate=n, rng=np.random.default_rng()),
        Slotted,
    ],
)
def test_other_args_are_noticed_and_equal_ones_are_not(run, make):
    run(5, args=(7, make(1)))
    assert run(10, args=(7, make(1)))[1] == ""
    assert "(args[1]" in run(15, args=(7, make(2)))[1]


def test_the_arguments_of_a_partial_and_the_number_of_args_are_watched(run):
    run(5, functools.partial(bowl, rate=1))
    assert "(rate)" in run(10, functools.partial(bowl, rate=2))[1]
    assert "number of args" in run(15, functools.partial(bowl, rate=2), args=(1,))[1]


def test_a_value_that_is_endless_or_unreadable_does_not_hide_the_others():
    class Secret:
        def __getattribute__(self, name):
            raise RuntimeError(name)

    tangle = [[] for _ in range(30)]
    for node in tangle:
        node += tangle
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("gapso.run.runfile.fingerprints.MAX_ITEMS", 1000)
        found = Fingerprints()
    for name, value in {"tangle": tangle, "secret": Secret(), "plain": 1}.items():
        found.add_value(name, value)
    assert "tangle" not in found.digests()
    assert "plain" in found.digests()


SCRIPT = """
import sys, warnings, gapso
warnings.simplefilter("error")
NAMES = {"a", "b", "c", object}
gapso.minimize(
    lambda p, table: p["f"](p["x"]) + (p["x"] in {1.5, "u", "v"}) + len(NAMES),
    {"x": (-5, 5), "f": gapso.Choice([lambda x: x, lambda x: -x])},
    args=({name: 1 for name in NAMES},), constraints=lambda p: p["x"] - len(NAMES),
    budget=int(sys.argv[1]), config="de", checkpoint="run.db",
)
"""


def test_the_same_script_in_another_process_is_not_an_edit(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    for budget in ("5", "10"):
        environment = {**os.environ, "PYTHONHASHSEED": budget}
        command = [sys.executable, "script.py", budget]
        subprocess.run(command, cwd=tmp_path, env=environment, check=True)
    assert gapso.read_run(tmp_path / "run.db").message == "Used the budget of 10 evaluations."


def at_least(limit):
    return lambda x: limit - x[..., 0]


@pytest.mark.parametrize(
    ("make", "arguments"),
    [
        (at_least, {}),
        (at_least, {"asynchronous": True}),
        (lambda limit: cell(f"def g(x): return {limit} - x[0]")["g"], {}),
        (lambda limit: NonlinearConstraint(at_least(limit), -np.inf, 0, keep_feasible=True), {}),
        (lambda limit: {"type": "ineq", "fun": lambda x, a: x[0] - a, "args": (limit,)}, {}),
    ],
)
def test_an_edited_constraint_is_evaluated_again_and_no_value_is_lost(
    file, run, spy, make, arguments
):
    def fun(x):
        return gapso.Evaluation(bowl(x), constraints=[0.0, x[1] - 4])

    first, _ = run(100, fun, constraints=make(0), **arguments)
    assert first.x[0] < 2
    counted = spy(fun)
    for _ in range(2):
        result, warned = run(110, counted, constraints=make(2), **arguments)
        assert result.feasible
        assert result.x[0] >= 2
        assert "so the constraints were evaluated again" in result.message
    assert (len(counted.points), warned) == (10, "")
    table = gapso.read_run(file).to_dataframe()
    assert table["value"][:100].equals(first.to_dataframe()["value"])
    np.testing.assert_allclose(table["g0"], 2 - table["x0"])
    np.testing.assert_array_equal(table[["g1", "g2"]].T, [[0] * 110, table["x1"] - 4])


def test_a_finished_run_is_judged_by_the_edited_constraint_too(file, run, execute):
    first, _ = run(100, constraints=at_least(0))
    result, warned = run(100, constraints=at_least(2))
    assert "(limit) changed after evaluation 100" in warned
    assert result.x[0] == gapso.read_run(file).x[0] >= 2
    kept = [np.frombuffer(blob)[0] for _, blob in execute(file, "SELECT * FROM first_constraints")]
    assert kept == first.to_dataframe()["g0"].tolist()


def test_a_constraint_that_is_edited_while_its_run_is_going_is_noticed(file, run):
    model = file.parent / "model.py"

    def load(limit):
        model.write_text(f"def g(x): return {limit} - x[0]")
        return runpy.run_path(str(model))["g"]

    run(60, constraints=load(0), callback=lambda _: load(2) and None)
    assert run(70, constraints=load(2))[0].x[0] >= 2


@pytest.mark.parametrize(("seconds", "calls"), [(-1, 5), (1e9, 105)])
def test_a_constraint_with_new_code_and_the_old_values_is_tried_as_far_as_it_is_cheap(
    run, monkeypatch, seconds, calls
):
    monkeypatch.setattr("gapso.run.runfile.rechecking.CHEAP_SECONDS", seconds)
    run(100, constraints=cell("def g(x): return 1 - x[0]")["g"])
    notebook = cell("calls = []\ndef g(x): return calls.append(x) or 1 - x[0]")
    result, warned = run(100, constraints=notebook["g"])
    assert len(notebook["calls"]) == calls
    assert ("gave the same values" in warned) == bool(warned) == (calls == 5)
    assert "new search" not in result.message


def test_a_constraint_with_more_values_leaves_the_file_alone(file, run):
    run(10, constraints=at_least(0))
    before = file.read_bytes()
    with pytest.raises(gapso.ConfigError, match="1 values for a point, not 2"):
        run(20, constraints=lambda x: x)
    assert file.read_bytes() == before


SHARING = {
    "shares last": """
last = {"s": 0.0}
def f(x): last["s"] = x[0]; return x @ x
def g(x): return LIMIT - last["s"] + 0.1 * x[1]
""",
    "shares s": """
s = 0.0
def f(x): global s; s = x[0]; return x @ x
def g(x): return LIMIT - s + 0.1 * x[1]
""",
    "shares constraints[0].__self__": """
class Model:
    def f(self, x): self.s = x[0]; return x @ x
    def g(self, x): return LIMIT - getattr(self, "s", 0) + 0.1 * x[1]
model = Model()
f, g = model.f, model.g
""",
    "one value at every point": """
def f(x): path.write_text(str(x[0])); return x @ x
def g(x): return LIMIT - float(path.read_text())
""",
    "raises NameError": """
def f(x): global s; s = x[0]; return x @ x
def g(x): return LIMIT - s
""",
}


@pytest.mark.parametrize("reason", SHARING)
def test_a_constraint_that_reads_the_objectives_results_is_not_evaluated_alone(file, run, reason):
    def run_with(limit, budget):
        text = SHARING[reason].replace("LIMIT", limit)
        notebook = cell(text, {"__name__": "__main__", "path": file.parent / "out.txt"})
        return run(budget, notebook["f"], constraints=notebook["g"])

    first, _ = run_with("1.0", 40)
    result, warned = run_with("0.9", 50)
    assert reason in warned
    assert "counts as feasible may break it" in result.message
    assert gapso.read_run(file).to_dataframe()["g0"][:40].equals(first.to_dataframe()["g0"])


def test_data_and_counters_that_are_not_shared_state_allow_a_new_evaluation(run):
    text = """
DATA, calls, checks = {"k": [1.0]}, [], []
def f(x): calls.append(x); return DATA["k"][0] * x @ x
def g(x): checks.append(x); return LIMIT - DATA["k"][0] * x[0]
"""
    for limit in "02":
        notebook = cell(text.replace("LIMIT", limit))
        result, _ = run(60, notebook["f"], constraints=notebook["g"])
    assert result.x[0] >= 2
    assert "The constraints have changed, so a new search" in result.message


def test_options_that_are_functions_may_not_change_places(run):
    def with_options(budget, *bodies):
        options = [eval(f"lambda x: {body}") for body in bodies]
        return run(budget, lambda p: p["f"](p["x"]), {"x": (0, 1), "f": gapso.Choice(options)})

    with_options(10, "x", "-x")
    assert with_options(15, "x", "-x", "2 * x")[1] == ""
    with pytest.raises(gapso.ConfigError, match="variable 'f' are in another order"):
        with_options(20, "-x", "x", "2 * x")
    assert "option of a choice (f[1]) changed" in with_options(20, "x", "-3 * x", "2 * x")[1]


def test_digests_of_another_python_are_not_compared(run, monkeypatch):
    run(5, lambda x: x[0])
    monkeypatch.setattr(sys.implementation, "cache_tag", "cpython-399")
    assert run(10, lambda x: x[1])[1] == ""
    assert "<lambda>" in run(15, lambda x: x[0])[1]
