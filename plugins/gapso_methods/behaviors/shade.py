"""Success-history differential evolution with a shrinking population.

L-SHADE is by Tanabe and Fukunaga (CEC 2014), and jSO by Brest, Maucec and Boskovic (CEC 2017).
"""

import math
from typing import Literal

import attrs
import numpy as np

import gapso
from gapso import Array, Indices
from gapso_methods.numerics.progress import Progress, outclassed
from gapso_methods.numerics.swarms.sampling import indices_below
from gapso_methods.validators import between, one_of

SMALLEST_POPULATION = 4
# The scale of the distributions from which each trial's F and CR are drawn.
DRAW_SPREAD = 0.1
# A run is given up when it lies this many times its recent range above its rival.
OUT_OF_REACH = 100.0


@attrs.define
class Shade(gapso.Behavior):
    """Differential evolution that learns its rates from its successes (L-SHADE or jSO).

    Alone in a swarm, it shrinks the population to 4 over the stage's budget.
    """

    variant: Literal["l-shade", "jso"] = attrs.field(
        default="jso", validator=one_of("l-shade", "jso")
    )
    """jSO adds schedules: early on, it crosses more and pulls less toward the best."""
    memory: int = attrs.field(default=5, validator=between(2, 1000))
    """How many generations' successful rates are remembered (H)."""
    elite: float = attrs.field(default=0.25, validator=between(0, 1))
    """The share of the best particles that attract the others (p); jSO halves it over time."""
    replaced: float = attrs.field(default=1.0, validator=between(0, 100))
    """How many replaced points are kept to draw differences from, for each particle."""

    _history: Array = attrs.field(init=False)
    """Rows for the scale (F) and the crossover rate (CR)."""
    _updates: int = attrs.field(default=0, init=False)
    _old_points: Array = attrs.field(init=False)
    _first_size: int = attrs.field(init=False)
    _first_remaining: int = attrs.field(init=False)
    _progress: Progress = attrs.field(factory=lambda: Progress(10), init=False)

    @property
    def fixed_members(self) -> bool:
        return True

    def start(self, swarm: gapso.Swarm, members: Indices, rng: np.random.Generator) -> None:
        self._history = np.full((2, self.memory), 0.5)
        if self.variant == "jso":
            self._history[:] = [[0.3], [0.8]]
            self._history[:, -1] = 0.9
        self._old_points = np.empty((0, swarm.dimension))
        self._first_size, self._first_remaining = len(members), max(1, swarm.remaining)

    def step(self, swarm: gapso.Swarm, members: Indices, rng: np.random.Generator) -> gapso.Steps:
        used = max(0.0, 1 - swarm.remaining / self._first_remaining)
        size = self._first_size + used * (SMALLEST_POPULATION - self._first_size)
        batch = swarm.hints.batch
        size = batch * math.ceil(round(size) / batch)
        if len(members) == swarm.size > size:
            yield gapso.Resize(swarm.best_value.argsort(kind="stable")[:size])
            members = np.arange(size)
        x, old = swarm.best_x[members], swarm.best_value[members]
        rates = self._draw_rates(len(members), used, rng)
        trial = x + self._steps(swarm, x, rates, used, rng)
        bounded = np.minimum(np.maximum(trial, swarm.lower), swarm.upper)
        trial = np.where(bounded == trial, trial, x + (bounded - x) / 2)
        new = yield gapso.Move(members, trial, accept=np.less_equal)

        won = (new < old).nonzero()[0]
        if len(won):
            self._remember(rates[:, won], np.minimum(old[won] - new[won], 1e300))
            points = np.concatenate([self._old_points, x[won]])
            self._old_points = points[rng.permutation(len(points))[: int(self.replaced * len(x))]]
        self._progress.add(swarm.best_value)
        if self._progress.flat:
            yield gapso.Finish()
        elif outclassed(swarm, self._progress.best, OUT_OF_REACH * self._progress.range):
            yield gapso.Finish(False, "outclassed")

    def _draw_rates(self, count: int, used: float, rng: np.random.Generator) -> Array:
        rates = self._history[:, indices_below(self.memory, count, rng)]
        # A Cauchy distribution cut off at zero, by its inverse distribution function.
        edge = np.arctan(-rates[0] / DRAW_SPREAD)
        rates[0] += DRAW_SPREAD * np.tan(edge + rng.random(count) * (math.pi / 2 - edge))
        rates[1] += DRAW_SPREAD * rng.standard_normal(count)
        most_scale, least_rate = 1.0, 0.0
        if self.variant == "jso" and used < 0.6:
            most_scale, least_rate = 0.7, 0.7 if used < 0.25 else 0.6 if used < 0.5 else 0.0
        limited: Array = np.minimum(np.maximum(rates, [[0.0], [least_rate]]), [[most_scale], [1.0]])
        return limited

    def _steps(
        self, swarm: gapso.Swarm, x: Array, rates: Array, used: float, rng: np.random.Generator
    ) -> Array:
        """Return current-to-pbest/1 mutations, in the coordinates that crossover picks."""
        pull, elite, count = 1.0, self.elite, len(x)
        if self.variant == "jso":
            pull, elite = 0.7 if used < 0.2 else 0.8 if used < 0.4 else 1.2, elite * (1 - used / 2)
        ranked = swarm.best_value.argsort(kind="stable")[: max(2, round(elite * swarm.size))]
        attractors = swarm.best_x[ranked[indices_below(len(ranked), count, rng)]]
        donors = np.concatenate([swarm.best_x, self._old_points])
        first = indices_below(swarm.size, count, rng)
        second = (first + 1 + indices_below(len(donors) - 1, count, rng)) % len(donors)
        crossed = rng.random(x.shape) < rates[1, :, None]
        crossed[np.arange(count), indices_below(swarm.dimension, count, rng)] = True
        steps = pull * (attractors - x) + (donors[first] - donors[second])
        chosen: Array = steps * (rates[0, :, None] * crossed)
        return chosen

    def _remember(self, rates: Array, gains: Array) -> None:
        """Store the Lehmer means of the successful rates, weighted by their gains."""
        weighted = rates * (gains / gains.max())
        means = (weighted * rates).sum(axis=1) / np.maximum(weighted.sum(axis=1), 1e-300)
        if self.variant == "jso":
            slot = self._updates % (self.memory - 1)
            self._history[:, slot] = (self._history[:, slot] + means) / 2
        else:
            self._history[:, self._updates % self.memory] = means
        self._updates += 1
