"""Moves points to the nearest place in the box that meets some linear constraints."""

import numpy as np

from gapso.state.arrays import Array
from gapso.state.space import Space

# How far inside a constraint a point is put, in sizes of its terms, to be safe from rounding.
MARGIN = 1e-13
# The way to the user's units and back rounds too, so a point may need a second, tiny move.
ATTEMPTS = 3


class Projection:
    """Onto `matrix @ row <= limit`. Distances are in widths of the search's box, near the point.

    Only continuous variables move. A point that they cannot bring inside is left as it is.
    """

    def __init__(
        self,
        matrix: Array,
        limit: Array,
        space: Space,
        equalities: tuple[Array, Array] | None = None,
    ) -> None:
        """With `equalities`, a point moves only in directions that do not change them."""
        self._matrix, self._limit, self._space = matrix, limit, space
        self._axes = np.flatnonzero(space.step == 0)
        self._columns = space.columns[self._axes]
        self._kept = (
            np.empty((0, len(self._axes)))
            if equalities is None
            else equalities[0][:, self._columns]
        )

    def __call__(self, x: Array) -> Array:
        broken = (self._space.decode(x) @ self._matrix.T > self._limit).any(axis=1)
        if not len(self._axes) or not broken.any():
            return x
        x = x.copy()
        for index in np.flatnonzero(broken).tolist():
            x[index] = self._project(x[index])
        return x

    def _project(self, given: Array) -> Array:
        space, axes, columns, x = self._space, self._axes, self._columns, given.copy()
        nudge = 1e-6 * space.width
        unit = 1e6 * (space.to_linear(x + nudge) - space.to_linear(x))[axes]
        unit = np.where(unit > 0, unit, space.width[axes])
        for _ in range(ATTEMPTS + 1):
            row = space.decode(x[None])[0]
            room = self._limit - self._matrix @ row
            margin = MARGIN * (np.abs(self._matrix) @ np.abs(row) + np.abs(self._limit))
            if (room >= margin / 4).all():
                return x
            low, high = (space.box[:, columns] - row[columns]) / unit
            normals = self._matrix[:, columns] * unit
            step = _shortest_step(normals, room - margin, low, high, self._kept * unit)
            if step is None:
                break
            values = space.to_linear(x)
            values[axes] += step * unit
            inside = np.clip(space.from_linear(values), space.lower, space.upper)
            x[axes] = np.where(step == 0, x[axes], inside[axes])
        return x if (self._matrix @ space.decode(x[None])[0] <= self._limit).all() else given


def _shortest_step(
    normals: Array, room: Array, low: Array, high: Array, kept: Array
) -> Array | None:
    """Return the shortest step from `low` to `high` with normals @ step <= room, if any.

    The step is orthogonal to the rows of `kept`.
    """
    from scipy.linalg import orth

    fixed = orth(kept.T) if kept.any() else np.empty((len(low), 0))

    def within_equalities(rows: Array) -> Array:
        if not fixed.size:
            return rows
        rest = rows - rows @ fixed @ fixed.T
        # What remains of a row that is parallel to an equality is only rounding.
        return np.where(np.abs(rest) > 1e-12 * np.abs(rows).max(axis=1, keepdims=True), rest, 0.0)

    bounded = np.zeros((2, len(low)), dtype=bool)
    while (step := _least_distance(within_equalities(normals), room)) is not None:
        # Bounds join in only once they are broken, since there may be thousands.
        broken = np.array([step < low, step > high]) & ~bounded
        if not broken.any():
            return np.clip(step, low, high)
        bounded |= broken
        sides, axes = broken.nonzero()
        walls = np.zeros((len(axes), len(low)))
        walls[np.arange(len(axes)), axes] = 2 * sides - 1
        normals = np.vstack([normals, walls])
        room = np.append(room, np.where(sides, high[axes], -low[axes]))
    return None


def _least_distance(normals: Array, room: Array) -> Array | None:
    """Lawson and Hanson's reduction to non-negative least squares (LDP; 1974, chapter 23)."""
    from scipy.optimize import nnls

    lengths = np.linalg.norm(normals, axis=1)
    movable = lengths > 0
    distances = -room[movable] / lengths[movable]
    farthest = float(distances.max(initial=0.0))
    if not 0 < farthest < np.inf or not np.isfinite(lengths).all():
        return None
    # Constraints that are far from binding would only spoil the scaling.
    system = np.vstack([-normals[movable].T / lengths[movable], distances / farthest])
    system = system[:, system[-1] > -1e8]
    aim = np.append(np.zeros(normals.shape[1]), 1.0)
    try:
        miss = system @ nnls(system, aim)[0] - aim
    except (RuntimeError, np.linalg.LinAlgError):
        return None
    return -farthest * miss[:-1] / miss[-1] if miss[-1] < -1e-14 else None
