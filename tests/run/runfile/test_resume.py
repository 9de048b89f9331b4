import itertools
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint

import gapso
from gapso.run.runfile.recording import read_recording

BOX = [(-5, 5)] * 3
# The default as it runs on a large budget, without a Gaussian process's cost.
AMPLE = {"extends": "default", "planner": {"facts": {"scarce": 1}}}


def sphere(x):
    return np.sum((x - 1.0) ** 2, axis=-1)


def forbidden(x):
    raise AssertionError("an evaluation was paid for again")


def run(file, fun=sphere, bounds=BOX, **arguments):
    arguments = {"budget": 150, "seed": 1, "config": "de", **arguments}
    return gapso.minimize(fun, bounds, checkpoint=file, **arguments)


def fragile(x):
    return sphere(x) if x[1] < 3 else np.inf if x[1] < 4 else 1 / 0


@pytest.mark.parametrize("config", [AMPLE, "m-gapso"])
@pytest.mark.parametrize(
    "arguments",
    [
        {"x0": [0, 0, 0]},
        {"noisy": True},
        {"constraints": lambda x: 2 - x[:2], "x0": [[0, 5, 0]]},
        {"bounds": [gapso.Real(1e-3, 5, log=True), gapso.Integer(0, 5), gapso.Choice([4, 1])]},
    ],
)
def test_a_run_broken_again_and_again_ends_as_an_unbroken_one(file, assert_same, config, arguments):
    calls = itertools.count(1)

    def breaking(x):
        if next(calls) % 41 == 0:
            raise KeyboardInterrupt
        return fragile(x)

    arguments = {**arguments, "config": config, "on_error": "skip"}
    for _ in range(3):
        with pytest.raises(KeyboardInterrupt):
            run(file, breaking, callback=lambda result: None, **arguments)
    assert_same(run(file, breaking, **arguments), run(None, fragile, **arguments))
    assert next(calls) == 150 + 3 + 1


@pytest.mark.parametrize("stop", [{}, {"target": 0.5}, {"patience": 20}, {"noisy": True}])
def test_a_finished_run_resumes_at_no_cost_and_is_left_alone(file, assert_same, stop):
    first, before = run(file, seed=None, batch_size=4, **stop), file.read_bytes()
    assert_same(run(file, forbidden, seed=None, **stop), first)
    assert file.read_bytes() == before
    assert list(file.parent.iterdir()) == [file]


@pytest.mark.parametrize("config", [AMPLE, "m-gapso-pd"])
def test_a_larger_budget_pays_the_difference_and_replays_too(
    file, execute, spy, assert_same, config
):
    run(file, fun := spy(), budget=47, config=config)
    run(file, fun, budget=100, batch_size=3, config=config)
    result = run(file, fun, budget=200, config=config)
    assert len({x.tobytes() for x in fun.points}) == len(fun.points) == result.nfev == 200
    assert_same(run(file, forbidden, budget=200, config=config), result)
    assert run(file, forbidden, budget=10, config=config).fun == result.fun
    assert execute(file, "SELECT start, fresh, batch_size FROM segments") == [
        (0, 1, 1),
        (47, 0, 3),
        (100, 0, 3),
    ]


def test_a_run_goes_on_past_a_target_that_is_dropped(file, assert_same):
    assert run(file, target=5.0).nfev < 150
    assert_same(run(file), run(None))


@pytest.mark.parametrize("config", ["de", AMPLE, {"extends": "de", "archive": {"cache": False}}])
def test_a_replay_that_diverges_keeps_every_evaluation(file, execute, spy, assert_same, config):
    arguments = {"config": config, "x0": [0, 0, 0]}
    first = run(file, fun := spy(), budget=90, **arguments)
    execute(file, "UPDATE evaluations SET place = place + 1000 WHERE id = 40")
    again = run(file, forbidden, budget=90, **arguments)
    assert (again.fun, again.nfev, again.behaviors) == (first.fun, 90, first.behaviors)
    assert (again.history == first.history).all()
    result = run(file, fun, budget=200, **arguments)
    assert len(fun.points) == result.nfev == 200
    assert not {x.tobytes() for x in fun.points[:90]} & {x.tobytes() for x in fun.points[90:]}
    assert result.fun == min(fun.values)
    assert "could not be replayed" in result.message
    assert_same(run(file, forbidden, budget=200, **arguments), result)


def test_a_noisy_estimate_survives_a_divergence(file, execute):
    rng = np.random.default_rng(1)
    first = run(file, lambda x: sphere(x) + rng.normal(), noisy=True)
    execute(file, "UPDATE evaluations SET place = 1000 WHERE id = 1")
    again = run(file, forbidden, noisy=True)
    assert again.fun == pytest.approx(first.fun, rel=1e-12)
    assert (again.x == first.x).all()


def test_a_new_start_point_is_tried_on_top_of_the_record(file):
    run(file, budget=40)
    result = run(file, budget=41, x0=[1, 1, 1])
    assert (result.fun, result.nfev) == (0.0, 41)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"bounds": [(-5, 5), (-5, 5), (-4, 6)]}, "variable 2"),
        ({"bounds": [(-5, 5)] * 2, "constraints": ()}, "3 variables"),
        ({"bounds": [gapso.Integer(-5, 5)] * 3}, "integer"),
        ({"bounds": dict(zip("abc", BOX, strict=True))}, "'a'"),
        ({"seed": 2}, "seed=1"),
        ({"noisy": True}, "noisy=False"),
        ({"config": "pso"}, "another config, de"),
        ({"constraints": ()}, "other constraints"),
        ({"constraints": LinearConstraint([1, 1, 1], 0, 2)}, "other constraints"),
    ],
)
def test_a_file_of_another_run_is_refused_untouched(file, change, words):
    arguments = {"budget": 5, "constraints": LinearConstraint([1, 1, 1], 0, 1)}
    run(file, **arguments)
    before = file.read_bytes()
    with pytest.raises(gapso.ConfigError, match=words):
        run(file, forbidden, **{**arguments, **change})
    assert file.read_bytes() == before
    assert list(file.parent.iterdir()) == [file]
    assert run(file, forbidden, **arguments).nfev == 5


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda file, execute: file.write_text("x,y\n1,2\n"), "not a gapso run file"),
        (lambda file, execute: execute(file, "PRAGMA application_id = 0"), "not a gapso run file"),
        (lambda file, execute: execute(file, "PRAGMA user_version = 4"), "Upgrade gapso"),
        (lambda file, execute: file.write_bytes(file.read_bytes()[:5000]), "damaged"),
        (lambda file, execute: execute(file, "DELETE FROM evaluations WHERE id = 9"), "missing"),
        (
            lambda file, execute: execute(file, "UPDATE evaluations SET x = x'00' WHERE id = 9"),
            "damaged",
        ),
        (
            lambda file, execute: execute(file, "UPDATE evaluations SET value = 'a' WHERE id = 9"),
            "damaged",
        ),
        (lambda file, execute: execute(file, "DELETE FROM run"), "damaged"),
    ],
)
def test_a_foreign_or_damaged_file_is_refused_untouched(file, execute, spoil, words):
    run(file, vectorized=True)
    spoil(file, execute)
    before = file.read_bytes()
    with pytest.raises(gapso.ConfigError, match=words):
        run(file, forbidden)
    assert file.read_bytes() == before
    assert list(file.parent.iterdir()) == [file]


def test_bad_places_are_refused_and_an_empty_file_is_new(file):
    for place in (file / "deeper.db", file.parent):
        with pytest.raises(gapso.ConfigError):
            run(place, forbidden)
    file.touch()
    assert run(file, budget=3).nfev == 3


def test_a_file_in_use_is_refused_but_can_be_read(file, assert_same):
    counts = []

    def intrude(result):
        with pytest.raises(gapso.ConfigError, match="in use"):
            run(file, forbidden)
        recording = read_recording(file)
        assert recording.ending is None
        counts.append((len(recording.evaluations.value), result.nfev))

    assert_same(run(file, callback=intrude), run(None))
    assert len(counts) >= 2
    assert all(saved == spent for saved, spent in counts)
    assert read_recording(file).ending["message"] == "Used the budget of 150 evaluations."


def test_the_file_says_who_asked_for_each_point(file, spy):
    result = run(file, fun := spy(), config="m-gapso-pd", x0=[0, 0, 0], constraints=lambda x: x[0])
    evaluations = read_recording(file).evaluations
    assert (evaluations.row == fun.points).all()
    assert evaluations.value.tolist() == fun.values
    assert (evaluations.constraints == evaluations.row[:, :1]).all()
    assert evaluations.stage[:2].tolist() == [-1, 0]
    for label, spending in {**result.behaviors, **result.other}.items():
        assert evaluations.source.tolist().count(label) == spending.evaluations


@pytest.fixture
def full_disk(monkeypatch):
    """Caps the file's pages, at which SQLite reports a full disk. Yields the open connections."""
    from gapso.run.runfile.writer import Writer

    connections, original = [], Writer._open

    def capped(self):
        connections.append(original(self))
        connections[-1].execute("PRAGMA max_page_count = 15")
        return connections[-1]

    monkeypatch.setattr(Writer, "_open", capped)
    return connections


def test_a_full_disk_gives_a_clear_error_and_the_best_so_far(
    file, spy, full_disk, monkeypatch, assert_same
):
    with pytest.raises(gapso.RunFileError, match="disk is full") as caught:
        run(file, fun := spy())
    result = caught.value.gapso_result
    assert (result.nfev, result.fun) == (len(fun.values), min(fun.values))
    monkeypatch.undo()
    assert_same(run(file, fun), run(None))
    assert len(fun.values) == 151


def test_an_optimizer_writes_what_it_held_once_there_is_room(file, full_disk, assert_same):
    with gapso.Optimizer(BOX, budget=150, seed=1, config="de", checkpoint=file) as optimizer:
        errors = 0
        while not optimizer.done:
            try:
                points = optimizer.ask(7)
                optimizer.tell(points, sphere(points))
            except gapso.RunFileError:
                errors += 1
                full_disk[0].execute("PRAGMA max_page_count = 1000")
    assert errors == 1
    assert_same(run(file, forbidden), run(None))


KILLED = """
import os, sys, gapso, numpy as np
def fun(x):
    fun.calls += 1
    if fun.calls == 50:
        print(flush=True)
        sys.stdin.read()
    return np.sum((x - 1.0) ** 2)
fun.calls = 0
gapso.minimize(fun, [(-5, 5)] * 3, budget=150, seed=1, config="de", checkpoint=sys.argv[1])
"""


@pytest.mark.skipif(sys.platform == "win32", reason="uses SIGKILL")
def test_a_kill_loses_only_the_evaluation_in_flight(file, spy, assert_same):
    for saved in (49, 98):
        command, pipe = [sys.executable, "-c", KILLED, file], subprocess.PIPE
        with subprocess.Popen(command, stdin=pipe, stdout=pipe) as process:
            assert process.stdout.readline()
            with pytest.raises(gapso.ConfigError, match="in use"):
                run(file, forbidden)
            os.kill(process.pid, signal.SIGKILL)
        assert len(read_recording(file).evaluations.value) == saved

    # A log that is left over must not leak into a new run of the same name.
    other = file.with_name("other.db")
    shutil.copy(f"{file}-wal", f"{other}-wal")
    assert_same(run(other, seed=2), run(None, seed=2))

    assert_same(run(file, fun := spy()), run(None))
    assert len(fun.points) == 150 - 98
    assert sorted(file.parent.iterdir()) == [file, other]


ACTIONS = st.lists(
    st.tuples(st.sampled_from(["ask", "tell", "prior", "budget"]), st.integers(1, 9)),
    min_size=4,
    max_size=8,
)


@settings(max_examples=5)
@given(ACTIONS, st.sampled_from([AMPLE, "de"]))
@example([("ask", 1), ("tell", 9), ("prior", 1), ("ask", 1), ("tell", 1), ("budget", 1)], "default")
def test_reopening_an_optimizer_at_any_moment_changes_nothing(tmp_path_factory, actions, config):
    """Both runs reopen when the budget changes; only one of them also does after every step."""
    results = []
    for restless in (False, True):
        arguments = {"budget": 10, "seed": 1, "config": config}
        arguments["checkpoint"] = tmp_path_factory.mktemp("run") / "run.db"
        optimizer, out = gapso.Optimizer([(-5, 5)], **arguments), []
        for step, (action, count) in enumerate([*actions, ("ask", 9), ("tell", 9)]):
            if action == "ask":
                optimizer.ask()
                out = optimizer.pending.tolist()
            elif action == "tell":
                told, out = np.array(out[-count:]).reshape(-1, 1), out[:-count]
                optimizer.tell(told, sphere(told))
            elif action == "prior":
                optimizer.tell([np.sin(step + 1)], sphere(np.sin([step + 1])))
            arguments["budget"] += 3 * count * (action == "budget")
            if restless or action == "budget":
                optimizer.close()
                optimizer = gapso.Optimizer([(-5, 5)], **arguments)
        with optimizer:
            result = optimizer.result()
            results.append((result.history.tolist(), result.message))
            optimizer.ask()
            results.append(optimizer.pending.tolist())
    assert results[:2] == results[2:]


def test_an_optimizer_is_told_days_later_from_a_csv_file(file, assert_same):
    arguments = {"budget": 150, "config": "de", "checkpoint": file}
    for seed in (1, None, None, None, None):
        points = gapso.Optimizer(BOX, seed=seed, **arguments).ask()
        written = [[float(f"{value:g}") for value in point] for point in points]
        with gapso.Optimizer(BOX, **arguments) as optimizer:
            optimizer.tell(written, sphere(points))
    with gapso.Optimizer(BOX, **arguments) as optimizer:
        optimizer.tell(points, sphere(points))
        assert_same(optimizer.result(), run(None))
    assert len(read_recording(file).evaluations.value) == 150


def test_choices_of_any_kind_are_recognised_again(file):
    def bounds():
        options = [lambda: 1, lambda: 2, object(), {"b", "a"}, (1, 2), [1, 2], np.nan, np.sin]
        return {"option": gapso.Choice(options), "size": (0, 1)}

    run(file, lambda point: point["size"], bounds(), budget=30)
    assert run(file, forbidden, bounds(), budget=30).nfev == 30
    assert len(read_recording(file).problem.space.variables[0].options) == 8


def test_a_file_of_the_first_format_still_resumes(file):
    """Holds whether the replay follows the record or, as on another BLAS, parts from it."""
    shutil.copy(Path(__file__).with_name("format-1.db"), file)
    bounds = {
        "rate": gapso.Real(1e-3, 1, log=True),
        "layers": gapso.Integer(1, 8),
        "kind": gapso.Choice(["a", "b"]),
    }
    recorded = read_recording(file).evaluations
    assert (len(recorded.value), recorded.paid.sum(), recorded.source[0]) == (71, 70, "told")
    best = np.nanmin(recorded.value[recorded.constraints[:, 0] <= 0])
    arguments = {"config": "m-gapso-pd", "seed": None, "constraints": lambda p: 3 - p["layers"]}
    result = run(file, forbidden, bounds, budget=70, **arguments)
    assert (result.seed, result.nfev, result.fun) == (7, 70, best)
    paid = []
    result = run(file, lambda point: paid.append(point) or 99.0, bounds, budget=80, **arguments)
    assert (len(paid), result.nfev, result.fun) == (10, 80, best)


def test_failures_that_were_told_before_the_first_constraints_are_replayed(tmp_path):
    arguments = {"budget": 1000, "seed": 0, "asynchronous": True, "batch_size": 5}
    for _ in range(2):
        with gapso.Optimizer([(-1, 2)] * 4, checkpoint=tmp_path / "a.gapso", **arguments) as run:
            for _ in range(2):
                for x in run.ask(5):
                    run.tell(x, np.nan if x[0] > 0.45 else gapso.Evaluation(x @ x, [0.2 - x.sum()]))
    assert "not be replayed" not in run.result().message
