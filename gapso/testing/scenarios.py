"""The small runs in which a component is tried, and the stand-ins that it is tried with."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from gapso.components.moves import Move, Steps
from gapso.components.roles import Behavior, RestartManager
from gapso.state.arrays import Array, Indices
from gapso.state.swarm import Swarm
from gapso.state.variables import Integer

_BOX = ((-5.0, 5.0), (0.0, 1.0), (-100.0, 300.0))


def _bowl(x: Array) -> Array:
    values: Array = np.square(x - 0.25).sum(axis=1)
    return values


@attrs.frozen
class Scenario:
    when: str
    advice: str
    """What to change, if this is the first scenario to fail."""
    bounds: tuple[Any, ...] = _BOX
    population: int = 8
    budget: int = 120
    objective: Callable[[Array], Array] = _bowl
    shared: bool = False
    """Whether another behavior holds some of the particles."""
    arguments: dict[str, Any] = attrs.Factory(dict)


_FAILED = (
    "A failed evaluation has the value infinity, so sums, ratios and differences of values may "
    "be NaN. Compare or rank values, or keep those where np.isfinite(values)."
)
PLAIN = Scenario("in a plain run", "", budget=240)
SCENARIOS = (
    PLAIN,
    Scenario(
        "when behaviors share the swarm",
        "A behavior holds only the particles `members`, whose number may change and may be 1. "
        "Index the swarm's arrays by them, and size state by swarm.size.",
        shared=True,
    ),
    Scenario(
        "with one variable",
        "Take sizes from swarm.dimension, keep arrays (n, 1) rather than squeezing them, and "
        "do not divide by D - 1.",
        bounds=_BOX[:1],
    ),
    Scenario(
        "with more variables than particles",
        "Take sizes from swarm.dimension and len(members), and expect singular matrices.",
        bounds=_BOX * 4,
    ),
    Scenario(
        "with a single particle",
        "There may be no other particle to draw, and no spread to divide by. Fall back on "
        "something simple when swarm.size is too small.",
        population=1,
        budget=30,
    ),
    Scenario(
        "with two particles",
        "There may be too few distinct particles to draw. Draw with replacement, or fall back "
        "on something simple, when swarm.size is too small.",
        population=2,
        budget=40,
    ),
    Scenario(
        "when some evaluations fail",
        _FAILED,
        objective=lambda x: np.where(np.sin(997 * x[:, 0]) > 0, np.nan, _bowl(x)),
    ),
    Scenario("when every evaluation fails", _FAILED, objective=lambda x: np.full(len(x), np.nan)),
    Scenario(
        "on a flat objective",
        "All values may be equal. Guard any division by their spread.",
        objective=lambda x: np.zeros(len(x)),
    ),
    Scenario(
        "when values are negative",
        "Values may have any sign. Use their ranks or differences, not the values themselves.",
        objective=lambda x: _bowl(x) - 1e6,
    ),
    Scenario(
        "with integer variables",
        "Different positions may round to one point, and then have one value.",
        bounds=(Integer(0, 3), Integer(-50, 50), (0.0, 1.0)),
    ),
    Scenario(
        "under a constraint",
        "Values include a penalty, whose scale may change. Read them afresh from the swarm.",
        arguments={"constraints": lambda x: 1 - x[:, 0]},
    ),
    Scenario(
        "with two objectives",
        "Each stage minimizes its own combination of the objectives, and may start on known "
        "points, so do not compare the values of different stages. `objectives` of a probe, the "
        "archive or the front has a column for each: take their number from objective_count.",
        objective=lambda x: np.column_stack([_bowl(x), 1e3 * _bowl(x - 0.5)]),
        arguments={"objectives": 2},
    ),
)


@attrs.define
class Walk(Behavior):
    """Step at random, with or without a velocity, moving now all particles and now a few."""

    def step(self, swarm: Swarm, members: Indices, rng: np.random.Generator) -> Steps:
        steps = 0.2 * swarm.width * rng.standard_normal((len(members), swarm.dimension))
        x = swarm.best_x[members] + steps
        if swarm.iteration % 2:
            yield Move(members[::2], x[::2], accept="better")
        else:
            yield Move(members, x, steps)


@attrs.define
class Brief(RestartManager):
    """End every stage early, so that a small run has several."""

    def should_restart(self, swarm: Swarm, rng: np.random.Generator) -> bool:
        return swarm.iteration >= 4
