import itertools
import random
import threading

import attrs
import numpy as np
import pytest

import gapso
from gapso import testing
from gapso.plugins.registry import KINDS, get_registry

CHECKS = {
    "behavior": testing.check_behavior,
    "modifier": testing.check_modifier,
    "initializer": testing.check_initializer,
    "restart": testing.check_restart_manager,
    "adaptation": testing.check_adaptation,
    "planner": testing.check_planner,
    "arm": testing.check_arm,
    "observer": testing.check_observer,
}
CALLS = itertools.count()


@pytest.mark.parametrize(
    ("kind", "name"), [(kind, name) for kind in KINDS for name in get_registry().names(kind)]
)
def test_every_built_in_passes(kind, name, monkeypatch):
    if name == "gaussian-process":
        # It fits a model for each point, and 30 of them take it through every kind of step.
        monkeypatch.setattr(
            "gapso.testing.trials.minimize",
            lambda *given, **keys: gapso.minimize(*given, **keys | {"budget": 30}),
        )
    CHECKS[kind](name)


def near(swarm, members, rng):
    return swarm.x[members] + rng.standard_normal((len(members), swarm.dimension))


def writes(swarm, *_):
    swarm.x[0] = 0


def forces_a_write(swarm, members, rng):
    swarm.best_x.flags.writeable = True
    swarm.best_x[0] += 1
    return near(swarm, members, rng)


def shifts_in_place(move, swarm, rng):
    move.x += 1
    return move


def endless(swarm, members, rng):
    while True:
        yield gapso.Probe(np.empty((0, swarm.dimension)))


def unseeded_plan(search, rng):
    yield gapso.Stage(population=2 + next(CALLS) % 7)


FAULTY = {
    ("behavior", "propose"): [
        (lambda s, m, r: near(s, m, r).T, r"plain run.*shape \(8, 3\)"),
        (lambda s, m, r: None, "proposed None"),
        (lambda s, m, r: near(s, m, r) * np.inf, "points that are not finite"),
        (lambda s, m, r: near(s, np.arange(s.size), r), "share the swarm.*Index"),
        (lambda s, m, r: near(s, m, r) / (s.dimension - 1), "with one variable.*D - 1"),
        (lambda s, m, r: near(s, m, r) + s.x[r.choice(s.size, 2, False)[0]], "single particle"),
        (lambda s, m, r: near(s, m, r) + 0 * s.value.mean(), "evaluations fail.*np.isfinite"),
        (lambda s, m, r: near(s, m, r) + 0 * s.archive.objectives.sum(0), "two objectives"),
        (lambda s, m, r: s.x[m], "never proposes a new point"),
        (writes, r"wrote to the swarm.*copy\(\)"),
        (forces_a_write, "wrote to the swarm"),
        (lambda s, m, r: near(s, m, np.random), "uses np.random or random.*`rng`"),
        (lambda s, m, r: near(s, m, r) + random.random(), "uses np.random or random"),
        (lambda s, m, r: near(s, m, np.random.default_rng()), "two different runs"),
    ],
    ("behavior", "step"): [(near, "must yield its moves"), (endless, "never ends its step")],
    ("modifier", "modify"): [
        (shifts_in_place, "changed the move that it was given"),
        (lambda move, s, r: move.x, "modifier Faulty .*must return a Move"),
        (lambda move, s, r: attrs.evolve(move, x=move.x * np.nan), "not finite"),
    ],
    ("initializer", "propose"): [
        (lambda s, m, r: r.random((s.size, s.dimension)), r"shape \(7, 3\)"),
        (lambda s, m, r: near(s, m, r) * np.nan, "not finite"),
    ],
    ("restart", "should_restart"): [
        (lambda s, r: None, "Return True or False"),
        (lambda s, r: 1 / (s.size - 1) > 9, "single particle.*manager Faulty raised Zero"),
        (writes, "wrote to the swarm"),
    ],
    ("adaptation", "weigh"): [
        (lambda w, gains, p: gains / gains.sum(), "guard any division"),
        (lambda w, gains, p: -w, "weights >= 0"),
        (lambda w, gains, p: np.ones(2), "must return 3 weights"),
    ],
    ("planner", "plan"): [
        (lambda s, r: iter(()), "runs nothing"),
        (lambda s, r: iter([gapso.Stage("other")]), "no stage 'other'"),
        (unseeded_plan, "two different runs"),
    ],
    ("observer", "observe"): [(lambda iteration: writes(iteration.swarm), "wrote to the swarm")],
    ("observer", "findings"): [(lambda: np.zeros(2), "not plain data")],
}


@pytest.mark.parametrize(
    ("kind", "method", "body", "message"),
    [(*where, *fault) for where, faults in FAULTY.items() for fault in faults],
)
def test_a_fault_is_found_and_explained(kind, method, body, message):
    methods = {"observe": lambda self, iteration: None, method: staticmethod(body)}
    with pytest.raises(AssertionError, match=f"^Faulty.*{message}"):
        CHECKS[kind](type("Faulty", (KINDS[kind],), methods)())


def test_a_thread_must_be_ended_in_close(monkeypatch):
    monkeypatch.setattr("gapso.testing.trials.THREAD_END_SECONDS", 0.01)
    test_is_over = threading.Event()

    class Leaky(gapso.Behavior):
        def start(self, swarm, members, rng):
            threading.Thread(target=test_is_over.wait, daemon=True).start()

        def propose(self, swarm, members, rng):
            return near(swarm, members, rng)

    class Broken(Leaky):
        def close(self):
            raise OSError("stuck")

    with pytest.raises(AssertionError, match=r"Leaky leaves a thread running.*close"):
        testing.check_behavior(Leaky)
    with pytest.raises(AssertionError, match="Closing the behavior 'Broken' raised OSError"):
        testing.check_behavior(Broken)
    test_is_over.set()


def test_a_generator_of_its_own_is_found():
    @attrs.define
    class Seeded(gapso.Behavior):
        own: np.random.Generator = attrs.field(init=False, factory=lambda: np.random.default_rng(0))

    with pytest.raises(AssertionError, match="generator of its own, own"):
        testing.check_behavior(Seeded())


def test_a_parameter_that_a_config_cannot_set_is_found():
    @attrs.define
    class Heavy(gapso.Behavior):
        weight: float = 0.5

    with pytest.raises(AssertionError, match="parameter 'weight'"):
        testing.check_behavior(Heavy)


def test_undeclared_state_is_explained():
    @attrs.define
    class Forgetful(gapso.Behavior):
        def propose(self, swarm, members, rng):
            return self.last

    with pytest.raises(AssertionError, match="Declare state as a field"):
        testing.check_behavior(Forgetful())
