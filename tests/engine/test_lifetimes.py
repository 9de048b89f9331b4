"""How long a copy of each kind of component lasts, and how often a behavior steps."""

from collections import Counter, defaultdict

import attrs
import pytest

import gapso


def run(budget=60, asynchronous=False, **config):
    return gapso.minimize(
        lambda x: x @ x,
        [(-5, 5)] * 2,
        budget=budget,
        seed=1,
        config=config,
        asynchronous=asynchronous,
    )


class Anywhere(gapso.Behavior):
    def propose(self, swarm, members, rng):
        return rng.uniform(swarm.lower, swarm.upper, (len(members), swarm.dimension))


class InTurn(gapso.Planner):
    def plan(self, search, rng):
        yield from (gapso.Stage(name) for name in ["main", "main", "other", "main", "other"])

    def lane(self, search, rng):
        return iter(())


@pytest.mark.parametrize("asynchronous", [False, True])
def test_a_restart_manager_knows_the_earlier_stages_of_its_recipe(asynchronous):
    seen = []

    class Counting(gapso.RestartManager):
        def should_restart(self, swarm, rng):
            notes = swarm.recipe_notes
            notes["restarts"] = notes.get("restarts", 0) + 1
            seen.append((swarm.earlier_stages, notes["restarts"]))
            return True

    keys = {"population": 2, "behaviors": [Anywhere], "restart": Counting(), "planner": InTurn}
    for _ in range(2):
        run(60, asynchronous, stages={"other": {"behaviors": [Anywhere]}}, **keys)
    assert seen == [(0, 1), (1, 2), (0, 1), (2, 3), (1, 2)] * 2


def test_a_recipes_components_last_for_a_stage_and_a_portfolios_for_the_run():
    calls = defaultdict(list)

    @attrs.define(slots=False)
    class Counts:
        kind: str

        def count(self):
            self.calls = getattr(self, "calls", 0) + 1
            calls[self.kind].append(self.calls)

    class Behavior(Counts, Anywhere):
        def propose(self, swarm, members, rng):
            self.count()
            return swarm.best_x[members] / (2 + swarm.progress * 100)

    class Initializer(Counts, gapso.Initializer):
        def propose(self, swarm, members, rng):
            self.count()
            return Anywhere().propose(swarm, members, rng)

    class Modifier(Counts, gapso.Modifier):
        def modify(self, move, swarm, rng):
            self.count()
            return move

    class Restart(Counts, gapso.RestartManager):
        def should_restart(self, swarm, rng):
            self.count()
            return False

    class Adaptation(Counts, gapso.Adaptation):
        def weigh(self, weights, gains, proposals):
            self.count()
            return weights

    @attrs.define(slots=False)
    class Arm(gapso.Arm):
        kind: str
        count = Counts.count

        def next_stage(self, search, rng):
            self.count()
            return gapso.Stage(start=search.best_x, budget=5)

    planner = {"name": "portfolio", "arms": {"one": Arm("arm")}, "polish": [Arm("polish")]}
    run(
        population=2,
        behaviors=[{"name": Behavior("behavior"), "modifiers": [Modifier("modifier")]}],
        initializer=Initializer("initializer"),
        restart=Restart("restart"),
        adaptation=Adaptation("adaptation"),
        planner=planner | {"adaptation": Adaptation("shares")},
    )
    for kind in ("behavior", "modifier", "restart", "adaptation"):
        assert calls[kind][:4] == [1, 2, 1, 2]
    assert calls["initializer"][:3] == calls["polish"][:3] == [1, 1, 1]
    assert calls["arm"][:3] == calls["shares"][:3] == [1, 2, 3]


@pytest.mark.parametrize(
    ("points", "moves", "others", "expected"),
    [
        (1, False, [], [1] * 6),
        (1, True, [Anywhere], [1] * 6),
        (0, False, [Anywhere], [1] * 6),
        (1, False, [Anywhere], [3] * 6),
        (9, False, [Anywhere], [1, 0, 0] * 2),
    ],
)
def test_a_shared_behavior_that_only_probes_gets_a_point_for_each_particle(
    points, moves, others, expected
):
    steps = Counter()

    class Prober(Anywhere):
        fixed_members = True

        def step(self, swarm, members, rng):
            steps[swarm.iteration] += 1
            if points:
                yield gapso.Probe(self.propose(swarm, range(points), rng))
            if moves:
                yield gapso.Move(members, self.propose(swarm, members, rng))

    run(behaviors=[Prober, *others], population=6, restart=None)
    assert [steps[iteration] for iteration in range(6)] == expected
