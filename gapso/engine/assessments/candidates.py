"""The points that may belong to the front of a noisy run."""

import numpy as np

from gapso.engine.assessments.smoothing import Smoother
from gapso.engine.assessments.spread import scaled_to_front, well_spread
from gapso.engine.evaluation.evaluator import Evaluator
from gapso.engine.merit import violation
from gapso.state.arrays import Array, Indices, row_keys
from gapso.state.columns import exact_mean, widened
from gapso.state.table import DONE, Table

# Each extra candidate is the mean position of this many samples.
AVERAGED = 8
# A point counts as feasible if its constraints are at least this many standard errors below 0.
SAFETY = 1.0


class Candidates:
    """Up to `count` samples, spread evenly along the front of the smoothed values."""

    def __init__(self, evaluator: Evaluator, known: Table, count: int) -> None:
        space = evaluator.context.space
        self._evaluator = evaluator
        self._count = count
        self._limits = evaluator.context.front.limits
        smoother = Smoother((known.x - space.lower) / space.width)
        self._x = known.x[smoother.distinct]
        self._objectives = smoother.means(known.objectives)
        self._constraint_noise = smoother.noise(known.constraints)
        margins = SAFETY * self._constraint_noise
        self._violations = violation(smoother.means(known.constraints) + margins)
        self._chosen = self._best(self._objectives, self._violations)

    @property
    def samples(self) -> Array:
        return self._x[self._chosen]

    def with_averages(self) -> Array:
        """Return the samples, followed by an average of similar samples for each of them.

        An average position is less affected by noise than one sample. But the average of two good
        points can be a bad point, so the samples stay candidates too.
        """
        space = self._evaluator.context.space
        scaled = scaled_to_front(self._objectives, self._violations == 0, self._limits)
        averages = []
        for point in scaled[self._chosen]:
            order = np.lexsort(((scaled - point).max(axis=1), self._violations))
            averages.append(exact_mean(self._x[order[:AVERAGED]]))
        x = space.snap(np.clip(averages, space.lower, space.upper))
        if (guard := self._evaluator.guard) is not None:
            x, constraints = guard.admit(x)
            x = x[(constraints <= 0).all(axis=1)]
        x = np.vstack([self.samples, x])
        keys = row_keys(x)
        return x[[keys.index(key) for key in dict.fromkeys(keys)]]

    def choose(self, x: Array, draws: list[Table]) -> Array:
        """Return the best of the points from `with_averages`, judged by their new evaluations."""
        counts = np.array([table.count(DONE) for table in draws])
        rows = np.flatnonzero(counts)
        # An asynchronous run may have gone on without waiting for the draws.
        is_waiting = not all(table.answered.any() for table in draws)
        if is_waiting or not len(rows):
            return self.samples
        means = Table.concat([draws[row].mean() for row in rows])
        errors = self._constraint_noise / np.sqrt(counts[rows, None])
        violations = violation(widened(means.constraints, errors.shape[1]) + SAFETY * errors)
        return x[rows[self._best(means.objectives, violations)]]

    def _best(self, objectives: Array, violations: Array) -> Indices:
        """Return feasible rows along the front. If there are too few, add the least infeasible."""
        is_feasible = violations == 0
        rows = np.argsort(violations, kind="stable")
        if is_feasible.any():
            scaled = scaled_to_front(objectives, is_feasible, self._limits)
            spread = rows[well_spread(scaled[is_feasible], self._count)]
            rows = np.append(spread, rows[is_feasible.sum() :])
        return rows[: self._count]
