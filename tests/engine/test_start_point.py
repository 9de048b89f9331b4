"""A stage starts from its start point, whatever its initializer."""

import numpy as np
import pytest

import gapso

BOX = [(-5, 5)] * 2
START = [4.0, -4.0]


def sphere(x):
    return float(x @ x)


class Corner(gapso.Initializer):
    def propose(self, swarm, members, rng):
        return swarm.lower + 0.01 * (1 + members[:, None])


class OwnWay(Corner):
    handles_start = True


def staged(plan, **keys):
    """Return a config that follows a plan, and a list that gets each swarm as it was placed."""
    swarms = []

    class Look(gapso.Behavior):
        def step(self, swarm, members, rng):
            swarms.append((swarm.x.tolist(), swarm.value.tolist(), swarm.evaluations))
            yield gapso.Finish()

    class Scripted(gapso.Planner):
        def plan(self, search, rng):
            return plan(search)

        def lane(self, search, rng):
            return iter(())

    return {"behaviors": [Look()], "planner": Scripted(), "population": 4, **keys}, swarms


def placed(plan, keys=None, **options):
    config, swarms = staged(plan, **keys or {})
    gapso.minimize(sphere, BOX, budget=100, seed=1, config=config, **options)
    return swarms


def from_start(**arguments):
    return lambda search: iter([gapso.Stage(start=np.array(START), **arguments)])


@pytest.mark.parametrize("asynchronous", [False, True])
@pytest.mark.parametrize("population", [1, 4])
@pytest.mark.parametrize("initializer", ["uniform", "sobol", "model", Corner()])
def test_one_particle_is_on_the_start_point(initializer, population, asynchronous):
    plan = from_start(population=population)
    [(x, value, paid)] = placed(plan, {"initializer": initializer}, asynchronous=asynchronous)
    assert (x[0], value[0], paid) == (START, 32, population)
    assert START not in x[1:]


@pytest.mark.parametrize(
    ("archive", "choose"),
    [
        ({}, np.argmax),
        ({"cache": False}, np.argmax),
        ({"cache": False, "keep_initial": False}, np.argmin),
    ],
)
def test_a_start_point_whose_value_is_known_costs_nothing(archive, choose):
    def plan(search):
        yield (first := gapso.Stage())
        yield gapso.Stage(population=1, start=first.swarm.x[choose(first.swarm.value)])

    (x, value, _), second = placed(plan, {"archive": archive})
    assert second == ([x[choose(value)]], [value[choose(value)]], 0)


def test_a_noisy_run_evaluates_the_start_point_again():
    def plan(search):
        yield gapso.Stage()
        yield gapso.Stage(population=1, start=search.best_x)

    (x, value, _), second = placed(plan, noisy=True)
    assert second == ([x[np.argmin(value)]], [min(value)], 1)


def test_the_start_point_may_lie_outside_the_region():
    [(x, _, _)] = placed(from_start(region=(np.zeros(2), np.ones(2))))
    assert x[0] == START
    assert 0 <= np.min(x[1:]) <= np.max(x[1:]) <= 1


@pytest.mark.parametrize(
    ("x0", "population", "expected"),
    [
        ([[2, 2], [1, 1]], 1, [START]),
        ([[2, 2], [1, 1]], 2, [START, [1, 1]]),
        ([[2, 2], [1, 1], START], 2, [START, [1, 1]]),
        ([[2, 2], [1, 1], START], 3, [[1, 1], [2, 2], START]),
    ],
)
def test_the_users_best_points_take_the_other_particles(x0, population, expected):
    [(x, _, paid)] = placed(from_start(population=population), x0=x0)
    assert (x, paid) == (expected, int(START not in x0))


def test_an_initializer_that_handles_the_start_places_every_particle():
    [(x, _, paid)] = placed(from_start(), {"initializer": OwnWay()})
    assert START not in x
    assert paid == 4


@pytest.mark.parametrize("asynchronous", [False, True])
def test_the_other_particles_do_not_wait_for_the_start_point(asynchronous):
    config, swarms = staged(from_start(), initializer=Corner())
    optimizer = gapso.Optimizer(
        BOX, budget=20, config=config, batch_size=4, asynchronous=asynchronous
    )
    points = optimizer.ask(4)
    assert points[0].tolist() == START
    assert points[1:, 0] == pytest.approx([-4.98, -4.97, -4.96])
    for point in points:
        assert not swarms
        optimizer.tell(point, sphere(point))


def test_a_portfolios_step_goes_on_from_the_best_point():
    firsts = {}

    class Firsts(gapso.Observer):
        def observe(self, iteration):
            first = iteration.swarm.first_best_value
            firsts.setdefault(iteration.recipe, (first, iteration.best))

    opening = [
        {"name": "from-best", "stage": "a", "budget": 60},
        {"name": "from-best", "stage": "b"},
    ]
    config = {
        "stages": {"a": {"behaviors": ["de"]}, "b": {"behaviors": ["cma"], "population": 1}},
        "planner": {"name": "portfolio", "opening": opening},
    }
    gapso.minimize(sphere, BOX, budget=100, seed=1, config=config, observers=[Firsts()])
    first, best = firsts["b"]
    assert first == best
