"""Records the points that join a run's front, with the number of each point's evaluation."""

import numpy as np
import numpy.typing as npt

from gapso.campaign.fronts.scoring import FrontPoints
from gapso.state.arrays import Array
from gapso.state.front import extended
from gapso.state.objectives import ObjectiveSet
from gapso.state.table import DONE, Table

# Dominated points are dropped after this many evaluations. In a shorter run, that happens only
# at the end, so it does not count in the run's CPU time.
EVALUATIONS_AT_ONCE = 50_000


class FrontRecorder:
    solved = False
    """A run never counts as solved, because it may exceed the best known hypervolume."""

    def __init__(self, objectives: ObjectiveSet) -> None:
        self.evaluations = 0
        self._signs = objectives.signs
        self._front: Table | None = None
        self._waiting: list[tuple[npt.NDArray[np.int64], Array]] = []
        self._sorted_until = 0
        self._joined_at = [np.empty(0, np.int64)]
        self._joined = [np.empty((0, len(objectives)))]

    def note(self, table: Table) -> None:
        """Take a batch of evaluations in order. Only the feasible ones count."""
        if len(rows := np.flatnonzero(table.usable)):
            numbers = self.evaluations + 1 + rows.astype(np.int64)
            self._waiting.append((numbers, self._signs * table.objective_values[rows]))
        self.evaluations += len(table)
        if self.evaluations - self._sorted_until >= EVALUATIONS_AT_ONCE:
            self._drop_dominated()

    def points(self) -> FrontPoints:
        self._drop_dominated()
        return FrontPoints(np.concatenate(self._joined_at), np.concatenate(self._joined))

    def _drop_dominated(self) -> None:
        waiting = self._waiting
        self._waiting = []
        self._sorted_until = self.evaluations
        if not waiting:
            return
        numbers, objectives = map(np.concatenate, zip(*waiting, strict=True))
        table = Table(status=np.full(len(numbers), DONE), objectives=objectives)
        self._front, joined = extended(self._front, table)
        self._joined_at.append(numbers[joined])
        self._joined.append(objectives[joined])
