"""The hook `Behavior.close`."""

import contextlib
import gc

import attrs
import pytest

import gapso

BOX = [(-5, 5)] * 2
EVENTS = []
both_policies = pytest.mark.parametrize("asynchronous", [False, True])


def bowl(x):
    return float(x @ x)


@attrs.define
class Holder(gapso.Behavior):
    steps: int = 10**9
    fails_in: str = ""
    state: str = attrs.field(default="new", init=False)

    def start(self, swarm, members, rng):
        self._pass("start", "new", "open")

    def step(self, swarm, members, rng):
        for _ in range(2):
            yield gapso.Probe(rng.uniform(swarm.lower, swarm.upper, (1, swarm.dimension)))
            assert self.state == "open"
        self.steps -= 1
        if not self.steps:
            yield gapso.Finish()

    def close(self):
        self._pass("close", "open", "closed")

    def _pass(self, event, before, after):
        EVENTS.append(event if self.state == before else f"{event} while {self.state}")
        self.state = after
        if self.fails_in == event:
            raise OSError("no licence")


class Short(gapso.Planner):
    def plan(self, search, rng):
        while True:
            yield gapso.Stage(budget=14)


class Fickle(gapso.Planner):
    def plan(self, search, rng):
        while True:
            yield gapso.Turn([gapso.Stage()], iterations=1)


class Keeper(gapso.Planner):
    def plan(self, search, rng):
        stages = []
        while True:
            stages.append(gapso.Stage(budget=6))
            yield stages[-1]


@pytest.fixture(autouse=True)
def _each_started_copy_is_closed_once():
    EVENTS.clear()
    yield
    assert set(EVENTS) <= {"start", "close"}
    assert EVENTS.count("start") == EVENTS.count("close")


def config(*behaviors, **keys):
    return {"behaviors": list(behaviors or [Holder]), "population": 2, "restart": None, **keys}


@both_policies
@pytest.mark.parametrize(
    "keys",
    [config(Holder(2), "pso"), config(planner=Keeper), config(planner=Fickle)],
    ids=["finished", "stage over", "stage dropped"],
)
def test_a_copy_is_closed_before_the_next_one_starts(keys, asynchronous):
    gapso.minimize(bowl, BOX, budget=60, seed=1, config=keys, asynchronous=asynchronous)
    assert EVENTS[:6] == ["start", "close"] * 3


@pytest.mark.parametrize("planner", [Short, Fickle])
def test_no_step_outlasts_its_closed_copy(planner):
    keys = config(Holder, Holder(3), "pso", planner=planner, population=6)
    with gapso.Optimizer(BOX, budget=150, seed=1, config=keys, asynchronous=True) as optimizer:
        out = []
        while not optimizer.done:
            out += list(optimizer.ask(4 - len(out)))
            point = out.pop(len(out) // 2)
            optimizer.tell(point, bowl(point))
    assert len(EVENTS) > 10


@both_policies
@pytest.mark.parametrize("error", [None, ValueError, KeyboardInterrupt])
def test_the_end_of_a_run_closes(error, asynchronous):
    def objective(x):
        if EVENTS and error:
            raise error
        return bowl(x)

    with pytest.raises(error) if error else contextlib.nullcontext():
        gapso.minimize(objective, BOX, budget=9, config=config(), asynchronous=asynchronous)
    assert EVENTS == ["start", "close"]


@pytest.mark.parametrize("ending", ["closed", "abandoned", "done"])
def test_the_end_of_an_optimizer_closes(ending):
    optimizer = gapso.Optimizer(BOX, budget=9, config=config())
    while not (optimizer.done if ending == "done" else EVENTS):
        points = optimizer.ask()
        optimizer.tell(points, [bowl(point) for point in points])
    if ending == "closed":
        optimizer.close()
    if ending == "abandoned":
        del optimizer
        gc.collect()
    assert EVENTS == ["start", "close"]


def test_a_replay_that_diverges_closes(tmp_path, monkeypatch):
    keys = {"config": config(), "seed": 1, "checkpoint": tmp_path / "run.db"}
    gapso.minimize(bowl, BOX, budget=9, **keys)
    monkeypatch.setattr(Holder, "step", gapso.Behavior.step)
    monkeypatch.setattr(Holder, "propose", lambda self, swarm, members, rng: swarm.x / 2)
    assert "could not be replayed" in gapso.minimize(bowl, BOX, budget=20, **keys).message
    assert EVENTS == ["start", "close"] * 3


def test_a_campaign_closes():
    problem = gapso.Problem("bowl", bowl, BOX, vectorized=False)
    gapso.bench(problem, [config()], runs=2, budget=9)
    assert EVENTS == ["start", "close"] * 2


@pytest.mark.parametrize("hook", ["start", "close"])
def test_an_error_names_the_behavior_and_the_others_are_closed(hook):
    keys = config(Holder, {"name": Holder(fails_in=hook), "label": "bad"}, Holder, population=3)
    with pytest.raises(gapso.ComponentError, match="'bad' raised OSError: no licence") as caught:
        gapso.minimize(bowl, BOX, budget=12, config=keys)
    assert caught.value.gapso_result.nfev >= 3


def test_an_error_in_close_does_not_hide_the_objective_s():
    with pytest.raises(ZeroDivisionError):
        keys = config(Holder(fails_in="close"))
        gapso.minimize(lambda x: 1 / (not EVENTS), BOX, budget=9, config=keys)


def test_older_behaviors_may_use_the_name_for_something_else():
    @attrs.define
    class WithParameter(gapso.Behavior):
        close: float = 0.5

        def propose(self, swarm, members, rng):
            return self.close * swarm.x[members]

    class WithHelper(gapso.Behavior):
        def close(self, one, other):
            return (one + other) / 2

        def propose(self, swarm, members, rng):
            return self.close(swarm.x[members], swarm.lower)

    assert gapso.minimize(bowl, BOX, budget=9, config=config(WithParameter, WithHelper)).nfev == 9
