"""Run files outlive releases, edits and other CPUs. Those in release-0.1/ are never remade."""

import json
import shutil
import sys
import warnings
from pathlib import Path

import attrs
import numpy as np
import pytest

import gapso
from gapso.run.programs.program import Program
from gapso.run.runfile.objective_code import objective_code
from gapso.state.space import Space

OLD = Path(__file__).with_name("release-0.1")
BOX = [(-5, 5)] * 3
EXTENDED = {"extends": "default", "planner": {"shares": {"hops": 0.5}, "start": "random"}}


def rosenbrock(x):
    return float(np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2))


def forbidden(x):
    raise AssertionError("an evaluation was paid for again")


@pytest.mark.parametrize(
    ("name", "count", "best", "arguments"),
    [
        ("default", 120, 2.1573075248947886e-07, {}),
        ("extended", 60, 0.2864586074829236, {"config": EXTENDED}),
        ("x0", 60, 2.0075488630044513, {"x0": [2.0, -3.0, 0.5]}),
        ("de", 60, 456.5287252919837, {"config": "de"}),
    ],
)
def test_a_half_done_run_of_the_first_release_continues(
    file, spy, execute, assert_same, name, count, best, arguments
):
    shutil.copy(OLD / f"{name}.db", file)
    before = gapso.read_run(file)
    assert (before.nfev, before.fun, before.message) == (count, best, "Interrupted.")
    arguments = {"budget": count + 25, "checkpoint": file, **arguments}
    result = gapso.minimize(fun := spy(rosenbrock), BOX, **arguments)
    assert (len(fun.values), result.nfev, result.seed) == (25, count + 25, 1)
    assert result.fun == min(best, *fun.values)
    assert "made by gapso 0.1.0" in result.message
    assert execute(file, "PRAGMA user_version") == [(3,)]
    assert_same(gapso.minimize(forbidden, BOX, **arguments), result)


def test_a_column_of_a_later_release_is_passed_over_and_kept(file, execute):
    gapso.minimize(rosenbrock, BOX, budget=20, seed=1, checkpoint=file)
    execute(file, "CREATE TABLE hessian (id INTEGER PRIMARY KEY, hessian BLOB NOT NULL)")
    execute(file, "INSERT INTO hessian VALUES (7, x'00')")
    assert gapso.minimize(rosenbrock, BOX, budget=30, checkpoint=file).nfev == 30
    assert len(gapso.read_run(file).to_dataframe()) == 30
    assert execute(file, "SELECT * FROM hessian") == [(7, b"\0")]


def test_a_run_that_uses_an_option_of_a_later_release_is_refused(file, execute):
    gapso.maximize(rosenbrock, BOX, budget=20, noisy=True, checkpoint=file)
    assert execute(file, "SELECT value FROM run WHERE key = 'requires'") == [
        ('["maximize", "noisy"]',)
    ]
    execute(file, "UPDATE run SET value = '[\"fidelity\"]' WHERE key = 'requires'")
    with pytest.raises(gapso.ConfigError, match=r"option 'fidelity'.*Upgrade gapso"):
        gapso.read_run(file)


def test_a_published_method_goes_on_exactly_where_the_first_release_left_it(file):
    shutil.copy(OLD / "de.db", file)
    arguments = {"budget": 120, "seed": 1, "config": "de"}
    resumed = gapso.minimize(rosenbrock, BOX, checkpoint=file, **arguments)
    assert (resumed.history == gapso.minimize(rosenbrock, BOX, **arguments).history).all()


def test_a_finished_run_of_the_first_release_is_not_rewritten(file):
    shutil.copy(OLD / "default.db", file)
    assert gapso.minimize(forbidden, BOX, budget=120, checkpoint=file).nfev == 120
    assert file.read_bytes() == (OLD / "default.db").read_bytes()
    with pytest.raises(gapso.ConfigError, match="another config, default"):
        gapso.minimize(forbidden, BOX, config="pso", checkpoint=file)


def test_points_that_the_first_release_handed_out_count_against_the_budget(file):
    shutil.copy(OLD / "open.db", file)
    out = np.array(json.loads((OLD / "open-points.json").read_text()))
    for told, points in [(15, out[:2]), (17, out[2:])]:
        with gapso.Optimizer(BOX, budget=25, checkpoint=file) as optimizer:
            optimizer.tell(points, map(rosenbrock, points))
            assert optimizer.result().nfev == told
    with gapso.Optimizer(BOX, budget=25, checkpoint=file) as optimizer:
        while not optimizer.done:
            points = optimizer.ask()
            optimizer.tell(points, map(rosenbrock, points))
            optimizer.tell([1, 1, 1], 0.0)
    assert (optimizer.result().nfev, len(gapso.read_run(file).to_dataframe())) == (25, 26)


def test_an_edited_description_changes_nothing(file, assert_same):
    def run(description, budget, checkpoint=file):
        config = {"behaviors": ["de"], "description": description}
        return gapso.minimize(
            rosenbrock, BOX, budget=budget, seed=1, config=config, checkpoint=checkpoint
        )

    run("first", 40)
    assert_same(run("second", 80), run("", 80, None))


def test_a_changed_preset_goes_on_with_a_word_but_a_changed_config_is_refused(file, execute):
    config = {"extends": "de", "population": 10}
    gapso.minimize(rosenbrock, BOX, budget=30, config=config, checkpoint=file)
    execute(file, "UPDATE run SET value = json_set(value, '$.repair', 'old') WHERE key = 'config'")
    with pytest.raises(gapso.ConfigError, match="another config"):
        gapso.minimize(forbidden, BOX, config={**config, "population": 11}, checkpoint=file)
    result = gapso.minimize(rosenbrock, BOX, budget=40, config=config, checkpoint=file)
    assert "A preset or component of the config has changed" in result.message


def test_a_component_may_gain_a_parameter(file):
    def wander(**fields):
        def propose(self, swarm, members, rng):
            return swarm.x[members] + rng.normal(size=(len(members), 3))

        fields = {name: attrs.field(default=value, type=float) for name, value in fields.items()}
        kind = attrs.make_class(
            "Wander", fields, (gapso.Behavior,), class_body={"propose": propose}
        )
        return {"behaviors": [kind()], "population": 5}

    gapso.minimize(rosenbrock, BOX, budget=20, config=wander(size=1.0), checkpoint=file)
    later = wander(size=1.0, decay=0.5)
    result = gapso.minimize(rosenbrock, BOX, budget=30, config=later, checkpoint=file)
    assert result.message == "Used the budget of 30 evaluations."


def test_other_built_in_code_is_named_for_good(file, execute):
    gapso.minimize(rosenbrock, BOX, budget=10, config="de", checkpoint=file)
    execute(file, """UPDATE run SET value = '"gapso (code 0)"' WHERE key = 'built_in'""")
    for budget in (20, 30):
        result = gapso.minimize(rosenbrock, BOX, budget=budget, config="de", checkpoint=file)
        assert result.message.count("made by gapso (code 0)") == 1


MODEL = """
import helper
OFFSET = {offset}
def loss(x):
    {comment}
    return helper.square(x - OFFSET)
BUDGET = {budget}
"""


@pytest.mark.parametrize("through_lambda", [False, True])
@pytest.mark.parametrize(
    ("edit", "named"),
    [({"offset": 2}, "model.py"), ({"power": 4}, "helper.py"), ({"comment": "# Hm"}, None)],
)
def test_an_edited_objective_is_never_merged_in_silence(
    file, monkeypatch, through_lambda, edit, named
):
    monkeypatch.syspath_prepend(file.parent)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def run(budget, offset=1, power=2, comment=""):
        (file.parent / "helper.py").write_text(f"def square(x): return sum(x ** {power})")
        text = MODEL.format(offset=offset, comment=comment, budget=budget)
        (file.parent / "model.py").write_text(text + "wrapped = lambda x: loss(x)")
        model = {"__name__": "model"}
        exec(compile((path := file.parent / "model.py").read_text(), str(path), "exec"), model)
        del sys.modules["helper"]
        fun = model["wrapped" if through_lambda else "loss"]
        return gapso.minimize(fun, BOX, budget=budget, config="de", checkpoint=file)

    run(5)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        run(10, **edit)
        message = run(15, **edit).message
    assert len(caught) == bool(named)
    assert (f"code in {named} was edited after evaluation 5." in message) == bool(named)


def test_a_programs_script_is_watched_but_not_its_log(tmp_path):
    def code(script, log):
        (tmp_path / "model.py").write_text(script)
        (tmp_path / "log.txt").write_text(log)
        return objective_code(Program("python model.py log.txt {x}", Space(BOX), tmp_path))

    assert code("a", "1") == code("a", "2") != code("b", "2")


@pytest.mark.parametrize("asynchronous", [False, True])
@pytest.mark.parametrize("config", ["cma-es", "default"])
def test_a_replay_follows_points_that_differ_in_their_last_bit(
    file, shift_points, config, asynchronous
):
    def run(budget, checkpoint):
        arguments = {"seed": 1, "config": config, "asynchronous": asynchronous}
        with gapso.Optimizer(BOX, budget=3000, checkpoint=checkpoint, **arguments) as optimizer:
            while optimizer.result().nfev < budget:
                points = optimizer.ask()
                optimizer.tell(points, map(rosenbrock, points))
            return optimizer.result()

    run(30, file)
    shift_points(file)
    shift_points(file, table="asks")
    assert (run(30, file).x == gapso.read_run(file).x).all()
    resumed, unbroken = run(50, file), run(50, None)
    assert resumed.message == unbroken.message
    assert resumed.fun == pytest.approx(unbroken.fun, rel=1e-3)
    assert resumed.nfev == unbroken.nfev


def test_a_search_takes_recorded_points_that_have_drifted_from_its_own(file, shift_points):
    arguments = {"budget": 100, "seed": 1, "config": "cma-es", "checkpoint": file}
    first = gapso.minimize(rosenbrock, BOX, **arguments)
    shift_points(file, change=lambda x: x * (1 - 1e-9))
    again = gapso.minimize(forbidden, BOX, **arguments)
    assert again.message == first.message
    assert (again.x == first.x * (1 - 1e-9)).all()


def test_optima_outlive_a_search_that_cannot_be_replayed(file, shift_points, execute):
    def himmelblau(x):
        return (x[0] ** 2 + x[1] - 11) ** 2 + (x[0] + x[1] ** 2 - 7) ** 2

    config = {"behaviors": ["quasi-newton"], "population": 1, "planner": "restarts"}
    arguments = {"budget": 300, "seed": 1, "config": config, "checkpoint": file}
    first = gapso.minimize(himmelblau, BOX[:2], **arguments)
    assert len(first.optima) > 1
    shift_points(file, "id = 2", lambda x: x / 2 + 1)
    execute(file, "DELETE FROM run WHERE key = 'ending'")
    again = gapso.minimize(forbidden, BOX[:2], **arguments)
    assert "could not be replayed" in again.message
    assert [one.fun for one in again.optima] == [one.fun for one in first.optima]


@pytest.mark.parametrize("asynchronous", [False, True])
def test_points_that_are_out_outlive_their_search(file, shift_points, asynchronous):
    arguments = {"budget": 12, "config": "de", "checkpoint": file, "asynchronous": asynchronous}
    with gapso.Optimizer(BOX, **arguments) as optimizer:
        first, out = optimizer.ask(3), optimizer.ask(4)
        optimizer.tell(first, map(rosenbrock, first))
    for table in ("evaluations", "asks"):
        shift_points(file, "id = 1", lambda x: x / 2, table)
    with gapso.Optimizer(BOX, **arguments) as optimizer:
        points = optimizer.ask(20)
        assert len(points) == 9
        assert (points[:4] == out).all()
        optimizer.tell(points[2:], map(rosenbrock, points[2:]))
    with gapso.Optimizer(BOX, **arguments) as optimizer:
        optimizer.tell(out[:2].round(3), map(rosenbrock, out[:2]))
        assert (optimizer.result().nfev, optimizer.done) == (12, True)
        assert optimizer.result().message.count("could not be replayed") == 1
