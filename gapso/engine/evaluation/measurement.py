"""The mean values from which a noisy run with several objectives reports its front."""

from functools import cached_property

import attrs
import numpy as np

from gapso.engine.merit import best_first
from gapso.state.arrays import Array, Indices
from gapso.state.front import extended
from gapso.state.table import DONE, Table


@attrs.frozen(eq=False, slots=False)
class Measurement:
    """Points that were chosen first, and then evaluated several times each."""

    means: Table
    """A row for each point, with the means of its evaluations. There is at least one."""
    draws: Indices
    """For each point, the number of evaluations in its means."""

    @cached_property
    def front(self) -> Table | None:
        """The feasible, non-dominated rows of `means`; None if no row is feasible."""
        return extended(None, self.means)[0]

    @property
    def least_infeasible(self) -> Table:
        return self.means.take(best_first(self.means)[:1])


def measurement_of(draws: list[Table], **points: Array) -> Measurement | None:
    """Average the draws of each point. Return None if all of them have failed.

    `points` are further columns, such as `x`, with a row for each point.
    """
    counts = np.array([table.count(DONE) for table in draws], np.intp)
    if not counts.any():
        return None
    means = Table.concat([table.mean() for table in draws]).with_columns(**points)
    return Measurement(means.take(counts > 0), counts[counts > 0])
