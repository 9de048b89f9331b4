"""Many cheap moves in one population, with odds that follow their successes.

The idea is that of Vaneev's BiteOpt, and of M-GAPSO's adaptation; the moves are textbook ones.
"""

import math
from collections.abc import Sequence

import attrs
import numpy as np

import gapso
from gapso import Array, Indices
from gapso_methods.numerics.progress import Progress, outclassed
from gapso_methods.numerics.swarms.cheap_moves import MOVES, MoveName
from gapso_methods.switches import switched_off
from gapso_methods.validators import above, at_least, between


@attrs.define
class MixedMoves(gapso.Behavior):
    """Replace the worst particles by cheap moves of many kinds, whose odds follow their successes.

    Each iteration uses one kind. A trial succeeds if it beats the swarm's worst particle. A
    coordinate that leaves the box is drawn anew, which keeps the population diverse.
    """

    moves: list[MoveName] = attrs.field(
        factory=lambda: list(MOVES), validator=attrs.validators.min_len(1)
    )
    """The kinds of move."""
    replaced: float = attrs.field(default=0.33, validator=between(0, 1))
    """The share of its particles, the worst, that get a trial in each iteration."""
    learning_rate: float = attrs.field(default=0.2, validator=between(0, 1))
    """The weight of the latest iteration in a kind's rate of success; with 0 the odds are even."""
    least_odds: float = attrs.field(default=0.05, validator=[above(0), between(0, 100)])
    """Added to each rate of success, so that no kind dies out."""
    window: int = attrs.field(default=30, validator=between(1, 10_000))
    """It has converged when the better half has had one value for so many iterations."""
    out_of_reach: float = attrs.field(default=30.0, validator=at_least(0))
    """It gives up when it lies this many times its values' recent range above its rival."""
    settled: float = attrs.field(default=1e-3, validator=between(0, 1))
    """Or when it is behind its rival and spans less than this fraction of each range."""

    _success: Array = attrs.field(init=False)
    _progress: Progress = attrs.field(init=False)

    def idle_parts(self) -> Sequence[str]:
        if len(set(self.moves)) == 1:
            return switched_off(self, ["learning_rate", "least_odds"], "'moves' has only one kind")
        if not self.learning_rate:
            return switched_off(self, ["least_odds"], "'learning_rate' is 0")
        return ()

    def start(self, swarm: gapso.Swarm, members: Indices, rng: np.random.Generator) -> None:
        self._success = np.full(len(self.moves), self.replaced)
        self._progress = Progress(self.window)

    def step(self, swarm: gapso.Swarm, members: Indices, rng: np.random.Generator) -> gapso.Steps:
        order, batch = swarm.best_value.argsort(kind="stable"), swarm.hints.batch
        x, bar = swarm.best_x[order], swarm.best_value[order[-1]]
        if len(members) < swarm.size:
            order = members[swarm.best_value[members].argsort(kind="stable")]
        worst = order[-batch * math.ceil(max(1, int(self.replaced * len(members))) / batch) :]

        odds = (self._success + self.least_odds).cumsum()
        kind = odds.searchsorted(rng.random() * odds[-1])
        trial = MOVES[self.moves[kind]](x, len(worst), swarm.width, rng)
        outside = (trial < swarm.lower) | (trial > swarm.upper)
        if np.count_nonzero(outside):
            trial = np.where(outside, swarm.lower + rng.random(trial.shape) * swarm.width, trial)
        values = yield gapso.Move(worst, trial, accept=np.less_equal)

        rate = np.count_nonzero(values < bar) / len(worst)
        self._success[kind] += self.learning_rate * (rate - self._success[kind])
        self._progress.add(swarm.best_value)
        if len(members) == swarm.size and (end := self._end(swarm, x)) is not None:
            yield end

    def _end(self, swarm: gapso.Swarm, x: Array) -> gapso.Finish | None:
        progress = self._progress
        if progress.flat:
            return gapso.Finish()
        if progress.best <= swarm.hints.rival:
            return None
        settled = not np.count_nonzero(np.abs(x - x[0]) > self.settled * swarm.width)
        if settled or outclassed(swarm, progress.best, self.out_of_reach * progress.range):
            return gapso.Finish(False, "outclassed")
        return None
