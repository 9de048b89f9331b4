"""A run that does not wait: who gets a free worker, and what a behavior sees."""

import weakref

import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gapso
from gapso import Move, Probe
from gapso.engine.batch import Source
from gapso.engine.policies.requests import Request
from gapso.engine.policies.tasks import Lane, TaskLoop
from gapso.plugins.registry import get_registry

BOX = [(-5, 5)] * 2


def bowl(x):
    return float(np.sum((np.asarray(x) - 0.3) ** 2 * np.arange(1, len(x) + 1)))


def opened(bounds=BOX, **arguments):
    return gapso.Optimizer(bounds, **{"seed": 1, "budget": 100, **arguments}, asynchronous=True)


def drive(optimizer, workers, total, fun=bowl):
    """Answer points in a random order, and check that every free worker gets one."""
    rng, out, asked = np.random.default_rng(0), [], []
    while not optimizer.done:
        points = list(optimizer.ask(workers - len(out)))
        assert len(points) == min(workers - len(out), total - len(asked))
        out, asked = out + points, asked + points
        x = out.pop(rng.integers(len(out)))
        optimizer.tell([x], [fun(x)])
    return np.array(asked)


def scripted(step, population=1, **arguments):
    class Scripted(gapso.Behavior):
        def step(self, swarm, members, rng):
            return step(swarm, members)

    class Once(gapso.Planner):
        def plan(self, search, rng):
            yield gapso.Stage()

        def lane(self, search, rng):
            yield from ()

    config = {"behaviors": [Scripted()], "population": population, "initializer": "deferred"}
    config |= {"restart": None, "planner": Once()}
    return opened([(0, 10)], config=config, **arguments)


def tell(optimizer, *places):
    optimizer.tell([[place] for place in places], list(places))


@pytest.mark.parametrize("preset", get_registry().names("preset"))
def test_every_preset_keeps_all_workers_on_distinct_points(preset):
    budget = 20 if preset in ("expensive", "default") else 60
    optimizer = opened(config=preset, budget=budget, batch_size=12)
    asked = drive(optimizer, 12, budget)
    assert len(np.unique(asked, axis=0)) == optimizer.result().nfev == budget
    assert optimizer.result().fun == min(map(bowl, asked))


@pytest.mark.parametrize("config", ["cma-es", "de"])
def test_a_finite_space_is_exhausted_without_a_repeat(config):
    optimizer = opened([gapso.Integer(0, 3)] * 3, config=config, batch_size=7)
    assert len(np.unique(drive(optimizer, 7, 64), axis=0)) == 64
    assert optimizer.result().message.startswith("Exhausted")


@pytest.mark.parametrize("workers", [3, 40])
def test_a_noisy_run_ends_on_fresh_draws_without_idling(workers):
    noise, optimizer = np.random.default_rng(1), opened(budget=200, noisy=True, config="cma-es")
    asked = drive(optimizer, workers, 200, lambda x: bowl(x) + noise.normal(0, 0.01))
    result = optimizer.result()
    assert result.fun == pytest.approx(bowl(result.x), abs=0.02)
    draws = int(result.message.split("mean of ")[1].split()[0])
    assert (asked[-draws:] == result.x).all()


@pytest.mark.parametrize("arguments", [{}, {"noisy": True}, {"x0": [1, 2]}])
def test_the_whole_budget_can_be_asked_for_at_once(arguments):
    optimizer = opened(budget=150, config="bipop-cma-es", **arguments)
    points = optimizer.ask(1000)
    assert len(np.unique(points, axis=0)) == len(points) == 150
    assert not optimizer.done
    optimizer.tell(points, [bowl(x) for x in points])
    assert optimizer.done


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.integers(1, 6), st.integers(0, 6)), min_size=8, max_size=12))
def test_a_run_depends_on_the_order_of_points_and_not_on_their_grouping(rounds):
    together, singly, out = *(opened(batch_size=4, budget=5000) for _ in range(2)), []
    for asks, tells in rounds:
        points = together.ask(asks)
        assert np.array_equal(points, np.concatenate([singly.ask(1) for _ in range(asks)]))
        out += list(points)
        told, out = out[::-1][:tells], out[::-1][tells:]
        together.tell(told, [bowl(x) for x in told])
        for x in told:
            singly.tell([x], [bowl(x)])


def test_the_default_runs_its_long_stages_beside_its_descents():
    optimizer = opened(budget=5000, batch_size=16, target=1e-9)
    drive(optimizer, 16, 5000)
    spent = optimizer.result().behaviors
    assert optimizer.result().nfev < 300
    assert spent["cma"].evaluations > 0 < spent["quasi-newton"].evaluations


def test_a_proposing_particle_moves_as_soon_as_its_own_value_is_back():
    calls = []

    @attrs.define
    class Wander(gapso.Behavior):
        def propose(self, swarm, members, rng):
            calls.append((members.tolist(), len(swarm.pending)))
            return rng.uniform(swarm.lower, swarm.upper, (len(members), swarm.dimension))

    optimizer = opened(config={"behaviors": [Wander()], "population": 3})
    optimizer.tell(optimizer.ask(3), [1, 2, 3])
    optimizer.tell([optimizer.ask(3)[1]], [0])
    optimizer.ask(1)
    assert calls == [([0], 0), ([1], 1), ([2], 2), ([1], 2)]


def test_a_quick_behavior_does_not_wait_for_a_slow_one():
    @attrs.define
    class Within(gapso.Behavior):
        low: float

        def step(self, swarm, members, rng):
            yield Move(members, rng.uniform(self.low, self.low + 1, (len(members), 1)))

    config = {"behaviors": [Within(0), Within(5)], "population": 2, "initializer": "deferred"}
    optimizer = opened([(0, 10)], config=config)
    quick = min(optimizer.ask(2).ravel())
    for _ in range(5):
        tell(optimizer, quick)
        quick = optimizer.ask(1).item()
        assert quick < 1


def test_a_quorum_withdraws_what_is_not_out_and_fills_in_stragglers():
    probe, seen = Probe(np.array([[4.0], [1.0], [3.0], [2.0]]), quorum=2), []

    def step(swarm, members):
        seen.append((yield probe))
        seen.append(probe.pending.tolist())
        yield Probe(np.array([[9.0]]))
        seen.append(swarm.best_value.tolist())
        yield gapso.Finish()

    optimizer = scripted(step)
    assert optimizer.ask(3).ravel().tolist() == [4, 1, 3]
    tell(optimizer, 3, 4)
    assert optimizer.ask(1).item() == 9
    tell(optimizer, 1, 9)
    np.testing.assert_array_equal(seen[0], [4, np.nan, 3, np.nan])
    np.testing.assert_array_equal(probe.value, [4, 1, 3, np.nan])
    assert seen[1:] == [[False, True, False, False], [1]]


def test_a_move_with_a_quorum_leaves_its_stragglers_in_place():
    seen = []

    def step(swarm, members):
        yield Move(members, np.array([[1.0], [2.0]]), accept=np.array([True, True]), quorum=1)
        seen.append(swarm.x.ravel().tolist())
        yield gapso.Finish()

    optimizer = scripted(step, population=2)
    optimizer.ask(2)
    tell(optimizer, 2)
    optimizer.ask(1)
    assert seen == [[5, 2]]


def test_stragglers_can_count_toward_a_later_quorum():
    def step(swarm, members):
        yield Probe(np.array([[1.0]]), quorum=0)
        yield Probe(np.array([[2.0], [3.0]]), quorum=1, count_stragglers=True)
        yield Probe(np.array([[4.0]]))

    optimizer = scripted(step)
    assert optimizer.ask(2).ravel().tolist() == [1, 2]
    tell(optimizer, 1)
    assert optimizer.ask(1).item() == 4


def test_a_bad_quorum_is_named():
    def step(swarm, members):
        yield Probe(swarm.x, quorum=0.5)

    with pytest.raises(gapso.GapsoError, match=r"Scripted.* gave quorum=0.5"):
        scripted(step).ask(1)


def test_idle_workers_go_to_a_lane_and_come_back_to_the_plan():
    @attrs.define
    class Near(gapso.Behavior):
        def propose(self, swarm, members, rng):
            return swarm.start + rng.random((len(members), 1))

    class Lanes(gapso.Planner):
        def plan(self, search, rng):
            yield gapso.Stage(start=np.zeros(1))

        def lane(self, search, rng):
            yield gapso.Stage(start=np.full(1, 5.0))

    config = {"behaviors": [Near()], "population": 1, "initializer": "deferred"}
    optimizer = opened([(0, 10)], config=config | {"planner": Lanes(), "restart": None})
    points = optimizer.ask(3).ravel()
    assert np.floor(points).tolist() == [0, 5, 5]
    tell(optimizer, *points[::-1])
    assert np.floor(optimizer.ask(2).ravel()).tolist() == [0, 5]


def test_a_target_that_is_met_stays_met_and_late_values_count():
    optimizer = opened(patience=2, config="de")
    points = optimizer.ask(5)
    optimizer.tell(points[:3], [1, 2, 3])
    assert optimizer.done
    optimizer.tell(points[3:], [0, 4])
    assert optimizer.done
    assert (optimizer.result().fun, optimizer.result().nfev) == (0, 5)


@pytest.mark.parametrize(
    ("behavior", "budget"),
    [
        ("cma", 500),
        ({"name": "cma", "screening": 99}, 160),
        ("quasi-newton", 160),
        ("coordinate", 80),
    ],
)
def test_a_behavior_converges_on_values_that_come_out_of_order(behavior, budget):
    config = {"behaviors": [behavior], "initializer": "deferred", "restart": None}
    optimizer = opened(config=config | {"population": 8}, budget=budget, batch_size=6)
    drive(optimizer, 6, budget)
    assert optimizer.result().fun < 1e-6


def test_a_request_that_is_left_incomplete_is_freed_without_the_garbage_collector():
    requests = weakref.WeakSet()

    def work():
        request = Request(np.zeros((2, 1)), Source("probe"), quorum=0)
        requests.add(request)
        yield request

    def send(request, lane):
        request.sent += 1

    loop = TaskLoop()
    loop.spawn(work(), lane := Lane())
    list(loop.serve(lane, send))
    assert not requests
