"""Outside solvers as behaviors."""

import contextlib
import functools
import gc
import io
import itertools
import json
import pickle
import random
import signal
import sys
import threading
import types
import warnings
from concurrent.futures import ThreadPoolExecutor

import attrs
import numpy as np
import pytest
from click.testing import CliRunner

import gapso
from gapso import testing
from gapso.campaign.contenders import read_config
from gapso.cli.app import app
from gapso.config.schema import config_schema
from gapso.engine.solvers import thread
from gapso.experiments.tuning.parameters import Tunables
from gapso.plugins.registry import get_plugins, get_registry

BOX = [(-1.0, 2.0), (0.0, 3.0)]


def bowl(x):
    return float(np.square(np.array(x) - 0.5).sum())


def alone(*solvers, **keys):
    single = {"population": len(solvers), "initializer": "deferred", "restart": None}
    return {"behaviors": list(solvers), **single, **keys}


def points_of(config, budget=30, fun=bowl, bounds=BOX, **keys):
    points = []

    def objective(x):
        points.append(list(x))
        return fun(x)

    gapso.minimize(objective, bounds, budget=budget, seed=1, config=config, **keys)
    return points


def sampler(fun, bounds, budget, seed):
    """Sample with both global generators."""
    while True:
        fun([np.random.normal(0.5, 0.1), random.random()])  # noqa: NPY002


@pytest.fixture(autouse=True)
def _no_thread_is_left():
    yield
    assert [one for one in threading.enumerate() if one.name.startswith("gapso solver")] == []


@pytest.fixture
def register():
    plugin = types.ModuleType("mine")

    def add(*arguments, **keys):
        plugin.gapso_register = gapso.hookimpl(
            lambda registry: registry.add_solver(*arguments, **keys)
        )
        get_plugins().add(plugin, "mine")

    yield add
    get_plugins().remove(plugin, "mine")


@pytest.mark.parametrize(
    ("config", "label"),
    [
        ("m-gapso+scipy-nelder-mead", "scipy-nelder-mead"),
        ("default+Scipy_Nelder_Mead", "scipy-nelder-mead"),
        ({"behaviors": ["pso", {"name": "mine", "weight": 2, "label": "own"}]}, "own"),
        ({"extends": "default", "add": [sampler]}, "sampler"),
        ({"behaviors": [functools.partial(sampler)]}, "sampler"),
        ({"behaviors": [lambda *arguments: sampler(*arguments)]}, "solver"),
    ],
)
def test_a_config_names_a_solver_and_the_result_gives_it_back(register, config, label):
    register("mine", sampler)
    result = gapso.minimize(bowl, BOX, budget=300, seed=1, config=config)
    assert result.behaviors[label].evaluations > 0
    again = gapso.minimize(bowl, BOX, budget=300, seed=1, config=result.config)
    assert (again.behaviors, again.config) == (result.behaviors, result.config)


def test_a_behavior_wins_over_a_solver_of_its_name(register):
    before = points_of({"behaviors": ["pso"]})
    register("pso", sampler)
    assert points_of({"behaviors": ["pso"]}) == before


def test_a_solver_need_not_be_copyable():
    class Licensed:
        def __init__(self):
            self.lock = threading.Lock()

        def __call__(self, *arguments):
            sampler(*arguments)

    assert "Licensed" in gapso.minimize(bowl, BOX, budget=5, config=alone(Licensed())).behaviors


def importer(fun, bounds, budget, seed):
    pass


importer.imports = ["no_such_library"]


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ("default+absent", "'absent' needs no_such_library. Run: pip install no_such_library"),
        (alone(importer), "'importer' needs no_such_library"),
        ("default+scipy-nelder-maed", "Did you mean 'scipy-nelder-mead'"),
        ("scipy-de", r"It is among the solvers.*default\+scipy-de"),
        (alone({"name": "scipy-de", "popsize": 3}), "Unknown key 'popsize'.*weight"),
        (alone(bowl), r"behaviors\[0\].*solve\(fun, bounds, budget, seed\), but bowl takes \(x\)"),
    ],
)
def test_a_mistake_is_refused_before_the_first_evaluation(register, config, message):
    register("absent", sampler, requires="no_such_library")
    with pytest.raises(gapso.ConfigError, match=message):
        gapso.minimize(pytest.fail, BOX, config=config)


def test_the_commands_and_the_schema_know_solvers(register):
    def output(command):
        return CliRunner().invoke(app, command.split()).output

    register("absent", sampler, requires="no_such_library")
    assert "works as a behavior" in output("list solvers")
    assert "absent" not in output("list solvers")
    assert "pip install no_such_library" in output("show absent")
    assert "default+scipy-de" in output("show scipy-de --kind behavior")
    assert json.loads(output("show pso+scipy-de"))["behaviors"][1]["name"] == "scipy-de"
    names = config_schema()["definitions"]["behavior"]["anyOf"][0]["anyOf"]
    assert "scipy-de" in [one["const"] for one in names]


def test_a_campaign_knows_a_solver_s_code_and_its_surrogate():
    def code(solve):
        return read_config(alone(solve)).entry().code

    partials = [functools.partial(lambda *_, size: None, size=size) for size in (1, 2)]
    assert code("scipy-de") == ""
    assert len({"", code(sampler), *map(code, partials)}) == 4
    assert read_config("pso+scipy-cobyqa").surrogates == ["scipy-cobyqa"]


@pytest.mark.parametrize("name", get_registry().names("solver"))
def test_two_copies_of_a_shipped_solver_go_on_from_a_corner(name):
    box = [(0.1, 0.7), (0.3, 1.1)]
    keys = {"budget": 16, "seed": 1, "x0": [0.1, 0.3], "config": alone(name, name)}
    result = gapso.least_squares(lambda x: x - 0.5, box, **keys)
    assert result.fun < bowl(keys["x0"])


def test_the_contract_of_a_behavior_holds():
    testing.check_behavior("scipy-slsqp")


class Polish(gapso.Planner):
    """Run one stage from a given point, and check its outcome."""

    def plan(self, search, rng):
        stage = gapso.Stage(start=np.array([0.6, 0.6]))
        yield stage
        assert (stage.converged, stage.best_value) == (True, 0)


@pytest.mark.parametrize("initializer", ["deferred", "uniform"])
def test_it_begins_at_the_stage_s_start_and_the_planner_sees_what_it_finds(initializer):
    starts = []

    def solve(fun, bounds, budget, seed, x0):
        starts.append(x0.tolist())
        fun([0.5, 0.5])

    points_of(alone(solve, planner=Polish, initializer=initializer))
    assert starts == [[0.6, 0.6]]


def test_it_begins_at_the_best_particle_and_again_with_a_new_seed():
    calls = []

    def solve(fun, bounds, budget, seed, x0):
        calls.append((seed, x0.tolist()))
        fun(x0 + 0.01)

    points = points_of({"behaviors": [solve, "pso"], "population": 8})
    assert calls[0][1] == min(points[:8], key=bowl)
    assert len(dict(calls)) == len(calls) > 1


def test_a_solver_that_only_spends_its_budget_has_not_converged():
    def solve(fun, bounds, budget, seed):
        for step in range(budget):
            fun([step / budget, 1])

    class Limited(gapso.Planner):
        def plan(self, search, rng):
            stage = gapso.Stage(budget=9)
            yield stage
            assert (stage.evaluations, stage.converged) == (9, False)

    assert len(points_of(alone(solve, planner=Limited))) == 9


def test_a_solver_that_begins_at_a_known_point_can_spend_the_whole_budget():
    config = alone("scipy-nelder-mead")
    result = gapso.minimize(bowl, BOX, budget=9, x0=[1, 1], config=config)
    assert result.nfev == 9
    assert "budget" in result.stages[0].ended


def test_batches_failures_integers_and_points_outside():
    replies = []

    def solve(fun, bounds, budget, seed, integrality):
        replies.extend([integrality.tolist(), fun([[9.0, 0.9], [0.0, 2.0]]).tolist(), fun([0, 0])])

    def objective(x):
        replies.append(x.tolist())
        return np.where(x[:, 1] == 2, np.nan, x.sum(axis=1))

    box = [(-1, 2), gapso.Integer(0, 3)]
    gapso.minimize(objective, box, budget=9, vectorized=True, config=alone(solve, repair="reflect"))
    assert replies == [[[2, 1], [0, 2]], [[0, 0]], [False, True], [3, np.inf], 0]


def test_constraints_come_as_a_merit_or_apart():
    replies = []

    def plain(fun, bounds, budget, seed):
        replies.append(fun([0.5, 0.5]) > fun([2, 3]))

    def aware(fun, bounds, budget, seed, constraints):
        replies.extend([fun([0.5, 0.5]), constraints([0.5, 0.5]).tolist()])

    def objective(x):
        return gapso.Evaluation(bowl(x), [1 - x[0]])

    points_of(alone(plain), fun=objective)
    # A noisy run has no cache, and measures its best point at the end.
    result = gapso.minimize(objective, BOX, budget=30, noisy=True, config=alone(aware))
    assert replies == [True, 0, [0.5]]
    assert result.behaviors["aware"].evaluations == 2


def global_state():
    generators = pickle.dumps((np.random.get_state(), random.getstate()))  # noqa: NPY002
    return generators, list(warnings.filters), sys.stdout


def test_the_solver_and_the_user_do_not_see_each_other_s_global_state():
    def hushed(fun, bounds, budget, seed):
        twins = np.random.RandomState(seed), random.Random(seed)

        def checked(x):
            assert x == [twins[0].normal(0.5, 0.1), twins[1].random()]
            assert sys.stdout is hidden
            fun(x)

        hidden = io.StringIO()
        with warnings.catch_warnings(action="ignore"), contextlib.redirect_stdout(hidden):
            sampler(checked, bounds, budget, seed)

    def watching(x):
        assert global_state() == before
        return bowl(x)

    def drawing(x):
        return bowl(x) + 0 * np.random.normal() * random.random()  # noqa: NPY002

    before = global_state()
    points = points_of(alone(hushed, hushed), fun=watching)
    assert global_state() == before
    assert points_of(alone(hushed, hushed), fun=drawing) == points


def test_runs_in_several_threads_and_inside_a_solver_keep_their_points():
    def nesting(*arguments):
        assert points_of(alone(sampler)) == points
        sampler(*arguments)

    points = points_of(alone(sampler))
    with ThreadPoolExecutor(3) as pool:
        configs = [alone(sampler), alone(nesting), alone(sampler)]
        assert list(pool.map(points_of, configs)) == [points] * 3


@pytest.mark.parametrize("asynchronous", [False, True])
def test_a_resumed_run_has_the_points_of_the_unbroken_one(tmp_path, asynchronous):
    config = {"behaviors": ["pycma", sampler, "pso"], "population": 6}
    keys = {"config": config, "budget": 60, "asynchronous": asynchronous}
    whole = points_of(**keys)
    calls = itertools.count()

    def breaking(x):
        if next(calls) == 35:
            raise KeyboardInterrupt
        return bowl(x)

    with pytest.raises(KeyboardInterrupt):
        points_of(fun=breaking, checkpoint=tmp_path / "run.db", **keys)
    assert points_of(fun=breaking, checkpoint=tmp_path / "run.db", **keys) == whole[35:]


@pytest.mark.parametrize("caught", [Exception, BaseException])
def test_a_solver_that_swallows_exceptions_is_ended(caught):
    def stubborn(fun, bounds, budget, seed):
        while True:
            try:
                sampler(fun, bounds, budget, seed)
            except caught:
                continue

    assert len(points_of(alone(stubborn), budget=5)) == 5


def test_a_solver_inside_another_behavior_is_spelled_out_and_ends_when_collected():
    @attrs.define
    class Wrapper(gapso.Behavior):
        inner: gapso.Behavior

        def step(self, swarm, members, rng):
            return self.inner.step(swarm, members, rng)

    config = alone({"name": Wrapper, "inner": "scipy-de"})
    resolved = gapso.minimize(bowl, BOX, budget=5, config=config).config
    assert resolved["behaviors"][0]["inner"] == "scipy-de"
    gc.collect()


def test_a_solver_that_cannot_be_ended_is_reported(monkeypatch):
    monkeypatch.setattr(thread, "GRACE_SECONDS", 0.01)
    release = threading.Event()
    threads = []

    def blocking(*arguments):
        threads.append(threading.current_thread())
        try:
            sampler(*arguments)
        finally:
            release.wait()

    with pytest.warns(UserWarning, match="'blocking' could not be stopped"):
        points_of(alone(blocking), budget=2)
    release.set()
    threads[0].join()


def test_ctrl_c_ends_a_solver_that_is_computing(monkeypatch):
    monkeypatch.setattr(thread, "MAX_LATE_CALLS", -1)

    def busy(fun, bounds, budget, seed):
        fun([1, 1])
        signal.raise_signal(signal.SIGINT)
        while True:
            random.random()

    before = global_state()
    with pytest.raises(KeyboardInterrupt) as caught:
        points_of(alone(busy))
    assert (caught.value.gapso_result.nfev, global_state()) == (1, before)


@pytest.mark.parametrize(
    ("solve", "message"),
    [
        (lambda fun, *_: fun([1, 1]) / 0, "'solver' raised ZeroDivisionError"),
        (lambda fun, *_: fun([1, 1, 1]), r"shape \(3,\), but fun takes one point of 2"),
        (lambda fun, *_: sys.exit(), "called sys.exit"),
        (lambda fun, *_: pickle.dumps(fun), "cannot be sent to another process"),
    ],
)
def test_a_solver_s_error_ends_the_run(solve, message):
    with pytest.raises(gapso.ComponentError, match=message):
        points_of(alone(solve))


def test_a_solver_that_evaluates_nothing_is_reported():
    with pytest.warns(UserWarning, match="returned without calling fun"):
        assert points_of(alone(lambda *_: None)) == []


def test_a_tuning_changes_a_solver_s_weight_and_nothing_inside_it():
    names = [one.name for one in Tunables(read_config("pso+scipy-de").config).all]
    assert [name for name in names if "scipy-de" in name] == ["scipy-de.weight"]
