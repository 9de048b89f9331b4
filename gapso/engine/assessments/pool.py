"""Keeps the samples that came closest to the front, since the archive is emptied when full."""

import numpy as np

from gapso.engine.assessments.spread import non_dominated, scaled_to_front
from gapso.engine.evaluation.evaluator import Evaluator
from gapso.engine.merit import violation
from gapso.state.arrays import Array
from gapso.state.table import DONE, Table

MAX_SAMPLES = 2_500
# New samples are copied from the archive this many at a time.
COPIED_AT_ONCE = 500
# A sample's distance from the front is computed from at most this many points of the front.
COMPARED = 200
_COLUMNS = ("status", "x", "objectives", "constraints")


class Pool:
    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._store = evaluator.archive
        self._generation = self._store.generation
        self._copied = 0
        self._samples = Table.pending(0)

    def keep_up(self) -> None:
        """Copy the archive's new samples, if there are many."""
        if self._store.generation != self._generation:
            self._generation = self._store.generation
            self._copied = 0
        new = self._store.samples.count - self._copied
        if new > min(COPIED_AT_ONCE, self._store.capacity // 10):
            self._copy()

    def samples(self) -> Table:
        """Return the successful evaluations. This is empty only if the archive never held one."""
        self.keep_up()
        self._copy()
        return self._samples

    def _copy(self) -> None:
        stored = self._store.samples
        new = stored.table.take(slice(self._copied, stored.count))
        self._copied = stored.count
        samples = Table.concat([self._samples, new.take(new.status == DONE)], _COLUMNS)
        if len(samples) > MAX_SAMPLES:
            limits = self._evaluator.context.front.limits
            order = np.lexsort((_distances(samples, limits), violation(samples.constraints)))
            samples = samples.take(np.sort(order[:MAX_SAMPLES]))
        self._samples = samples


def _distances(samples: Table, limits: Array) -> Array:
    """Return each sample's distance behind the front, or beyond the reference point."""
    scaled = scaled_to_front(samples.objectives, samples.feasible, limits)
    front = non_dominated(scaled[samples.feasible] if samples.feasible.any() else scaled)
    front = front[:: 1 + len(front) // COMPARED]
    gaps = np.full((len(scaled), len(front)), np.inf)
    for own, others in zip(scaled.T, front.T, strict=True):
        np.minimum(gaps, own[:, None] - others, out=gaps)
    return np.asarray(np.maximum(gaps.max(axis=1), scaled.max(axis=1) - 1))
