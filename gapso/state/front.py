"""The Pareto front of a run: the feasible points that no other evaluation dominates."""

from functools import cached_property

import numpy as np

from gapso.state import dominance
from gapso.state.arrays import Array, Mask, read_only
from gapso.state.table import Table

# A front holds at most this many points, and fewer if they have many coordinates.
MAX_POINTS = 10_000
MAX_COORDINATES = 2_000_000
LEAST_CAPACITY = 200
# A full front is thinned to this fraction of its capacity.
THINNED = 0.8
# The rows of a batch are compared with each other in pieces of this size.
_PIECE = 512
_COLUMNS = ("status", "x", "row", "objectives", "outputs")


def extended(front: Table | None, table: Table) -> tuple[Table | None, Mask]:
    """Add evaluations to a front. Return the new front, and a mask of the rows that joined it.

    The front is sorted by its first objective. Of equal points it keeps the earliest. The given
    front is not changed, so that a result or a plugin can keep it.
    """
    joined = np.zeros(len(table), bool)
    usable = np.flatnonzero(table.usable)
    for start in range(0, len(usable), _PIECE):
        rows = usable[start : start + _PIECE]
        if front is not None:
            rows = rows[~dominance.is_covered(table.objectives[rows], front.objectives)]
        if len(rows) > 1:
            pairs = dominance.covers(table.objectives[rows], table.objectives[rows])
            is_new = ~np.asarray(np.triu(pairs, 1).any(axis=0))
            joined[rows[is_new]] = True
            rows = rows[is_new & ~(np.tril(pairs, -1) & is_new[:, None]).any(axis=0)]
        if len(rows):
            joined[rows] = True
            rows = rows[table.objectives[rows, 0].argsort(kind="stable")]
            front = _merged(front, table.only(_COLUMNS).take(rows))
    return front, joined


def capacity_for(dimension: int) -> int:
    """Return the most points that a front holds."""
    return min(MAX_POINTS, max(LEAST_CAPACITY, MAX_COORDINATES // max(1, dimension)))


def _merged(front: Table | None, new: Table) -> Table:
    """Add sorted points to the front. None may be dominated by, or equal to, any other point."""
    both = new
    rows = np.arange(len(new))
    if front is not None:
        both = Table.concat([front, new], _COLUMNS)
        is_beaten = dominance.is_covered(front.objectives, new.objectives)
        rows = np.append(np.flatnonzero(~is_beaten), len(front) + rows)
    capacity = capacity_for(both.x.shape[1])
    if len(rows) > capacity:
        rows = rows[dominance.least_crowded(both.objectives[rows], int(THINNED * capacity))]
    rows = rows[both.objectives[:, 0].take(rows).argsort(kind="stable")]
    # `take` is several times faster than indexing rows.
    return Table(**{name: entries.take(rows, axis=0) for name, entries in vars(both).items()})


class Front:
    """The feasible points that no other evaluation dominates, sorted by the first objective.

    All objectives are minimized: those that the user maximizes are negated. A `Front` never
    changes, so read `swarm.front` or `search.front` again after new evaluations. With a single
    objective, it holds the best feasible point.
    """

    def __init__(
        self, x: Array, objectives: Array, limits: Array, others: Array | None = None
    ) -> None:
        self._others = others
        self._x = read_only(x)
        self._objectives = read_only(objectives)
        self._limits = read_only(limits)

    def __len__(self) -> int:
        return len(self._x)

    @property
    def x(self) -> Array:
        """The points, (n, D). There are none until a feasible point has been evaluated."""
        return self._x

    @property
    def objectives(self) -> Array:
        """Their objectives, (n, M)."""
        return self._objectives

    @property
    def limits(self) -> Array:
        """The user's `reference`, (M,): the worst acceptable values, or infinity for no limit."""
        return self._limits

    def within(self, limits: Array) -> "Front":
        """Return the part of the front that is no worse than `limits` (M,) in any objective."""
        rows = (self._objectives <= limits).all(axis=1)
        return Front(self._x[rows], self._objectives[rows], limits, self._others)

    @cached_property
    def ideal(self) -> Array:
        """The best value of each objective, (M,). The front must not be empty."""
        return read_only(self._extent[0])

    @cached_property
    def nadir(self) -> Array:
        """The worst value of each objective on the front, (M,). The front must not be empty.

        It leaves out values that are far worse than all others, such as penalties.
        """
        return read_only(self._extent[1])

    @cached_property
    def compromise(self) -> int:
        """The row of the most balanced point, as in a result. The front must not be empty."""
        return dominance.compromise(self._objectives, self._limits)

    @cached_property
    def _extent(self) -> tuple[Array, Array]:
        return dominance.usual_extent(self._objectives, self._others)
