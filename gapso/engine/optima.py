"""The distinct points on which stages have converged."""

import numpy as np

from gapso.state.archive import Archive
from gapso.state.arrays import Array, Indices, Mask
from gapso.state.space import Space
from gapso.state.table import Table

MAX_OPTIMA = 100
# Two optima are one if no coordinate differs by more than this fraction of its range.
SAME_OPTIMUM = 1e-3
# Two optima can be duplicates only if their values agree to this absolute or relative tolerance.
SIMILAR_VALUE = 1e-3
# A variable counts as ignored after this many changes of only that variable have had no effect.
LEAST_CHANGES = 2
# Changes as tiny as those of finite differences count too, if there are this many.
LEAST_TINY_CHANGES = 10
TINY = 1e-7
# An ignored variable is checked again on this many of the latest evaluations.
RECHECKED = 1_000


class Optima:
    """Best first. Adding builds new arrays, so a shallow copy is independent.

    A descent converges with its integers held still, so a point may prove to have a better one
    a single step away. It is then left out, but kept to judge its own neighbours by.

    A variable that the objective and the constraints ignore does not make two optima distinct.
    Equal values cannot show that, since a symmetric function has them too. The evidence is pairs
    of evaluations that differ in that variable alone.
    """

    def __init__(self, space: Space) -> None:
        self._shift = space.shift
        self._width = space.width
        self._tolerance = np.where(space.step > 0, 0.5, SAME_OPTIMUM * space.width)
        self._integers = (space.step > 0) & ~space.unordered
        self._x: Array = np.empty((0, space.dimension))
        self._objective: Array = np.empty(0)
        self._beaten: Mask = np.empty(0, dtype=bool)
        self._ignored: Mask = np.zeros(space.dimension, dtype=bool)
        self._effective: Mask = np.zeros(space.dimension, dtype=bool)
        """The variables that are known to have an effect."""

    @property
    def x(self) -> Array:
        return self._x[~self._beaten]

    @property
    def objective(self) -> Array:
        return self._objective[~self._beaten]

    def add(self, x: Array, objective: float, evaluations: Archive | Table | None = None) -> None:
        """Add a point, ahead of equally good ones, unless a better one lies beside it."""
        differs = np.abs(self._x - x) > self._tolerance
        if evaluations is not None:
            similar = np.abs(self._objective - objective) <= SIMILAR_VALUE * (1 + abs(objective))
            self._find_ignored(differs[similar], evaluations)
        differs &= ~self._ignored
        better = self._objective < objective
        apart = np.asarray(differs.any(axis=1))
        beside = (self._x == self._shift(x, 1)) | (self._x == self._shift(x, -1))
        one_step = (differs.sum(axis=1) == 1) & (differs & beside & self._integers).any(axis=1)
        if better[~apart].any():
            # Also remove duplicates that were added before the variable was known to be ignored.
            if self._ignored.any():
                apart[apart.argmin()] = True
                self._keep(self._x[apart], self._objective[apart], self._beaten[apart])
            return
        beaten = self._beaten | (one_step & (self._objective > objective))
        self._keep(
            np.vstack([x, self._x[apart]]),
            np.append(objective, self._objective[apart]),
            np.append(better[one_step].any(), beaten[apart]),
        )

    def _keep(self, x: Array, objective: Array, beaten: Mask) -> None:
        order = np.argsort(objective, kind="stable")[:MAX_OPTIMA]
        self._x = x[order]
        self._objective = objective[order]
        self._beaten = beaten[order]

    def _find_ignored(self, differences: Mask, evaluations: Archive | Table) -> None:
        """Test whether the variables in which two optima differ are ignored.

        `differences` has a row for each pair of optima, which marks those variables.
        """
        tested = self._ignored.copy()
        for axis in np.flatnonzero(tested).tolist():
            self._test(axis, evaluations, slice(-RECHECKED, None))
        for differs in differences[~(differences & self._effective).any(axis=1)]:
            for axis in np.flatnonzero(differs & ~self._ignored).tolist():
                if not tested[axis]:
                    tested[axis] = True
                    self._test(axis, evaluations, slice(None))
                if not self._ignored[axis]:
                    break

    def _test(self, axis: int, evaluations: Archive | Table, rows: slice) -> None:
        x = evaluations.x[rows]
        pairs = _pairs_along(axis, x, self._width)
        # A tiny change may be lost in rounding, even if the variable has an effect.
        is_long = np.abs(x[pairs[0], axis] - x[pairs[1], axis]) > self._tolerance[axis]
        values = np.column_stack([evaluations.objective[rows], evaluations.constraints[rows]])
        is_axis = np.arange(len(self._width)) == axis
        if (values[pairs[0]] != values[pairs[1]]).any():
            self._effective = self._effective | is_axis
            self._ignored = self._ignored & ~is_axis
        elif (is_long.any() and len(is_long) >= LEAST_CHANGES) or (
            len(is_long) >= LEAST_TINY_CHANGES and self._shows_tiny_changes(x, values)
        ):
            self._ignored = self._ignored | is_axis

    def _shows_tiny_changes(self, x: Array, values: Array) -> bool:
        """Say whether the values are precise enough to show the steps of finite differences."""
        is_tiny = (np.abs(np.diff(x, axis=0)) <= TINY * self._width).all(axis=1)
        return bool((values[1:] != values[:-1])[is_tiny].any())


def _pairs_along(axis: int, x: Array, width: Array) -> Indices:
    """Return the row numbers, (2, pairs), of points (n, D) that differ on this axis alone."""
    # Two such points have the same weighted sum of their other coordinates. So they are
    # neighbours once the points are sorted by that sum.
    weights = np.sin(1.0 + np.arange(len(width))) / width
    weights[axis] = 0.0
    weighted_sum = np.einsum("ij,j->i", x, weights)
    order = weighted_sum.argsort()
    pairs = np.array([order[:-1], order[1:]])[:, np.diff(weighted_sum[order]) == 0]
    differs = x[pairs[0]] != x[pairs[1]]
    return pairs[:, differs[:, axis] & (differs.sum(axis=1) == 1)]
