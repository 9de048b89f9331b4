"""Moves points onto the linear equalities, so that every method meets them exactly."""

import numpy as np

from gapso.state.arrays import Array, Mask
from gapso.state.problem_spec import ProblemSpec
from gapso.state.space import Space

# A point meets an equality if it misses by at most this fraction of the size of the terms.
MET = 1e-12
# The projection aims at this smaller relative error.
CLOSE = 1e-14
NEWTON_STEPS = 40
HALVINGS = 50
# The most numbers in the arrays for one group of points (32 MB).
MAX_NUMBERS = 4_000_000


class EqualityProjection:
    """Finds the nearest point in the box with `matrix @ row == target`.

    Only real variables move, and distances are in widths of the search's box near the point. A
    point that the real variables cannot bring onto the equalities is left as it is.
    """

    def __init__(self, matrix: Array, target: Array, space: Space) -> None:
        self._matrix = matrix
        self._target = target
        self._space = space
        self._axes = np.flatnonzero(space.step == 0)
        self._columns = space.columns[self._axes]

    @classmethod
    def of(cls, problem: ProblemSpec) -> "EqualityProjection | None":
        return None if problem.equalities is None else cls(*problem.equalities, problem.space)

    def __call__(self, x: Array) -> Array:
        """Return the points, which is x itself if none has moved."""
        rows = self._space.decode(x)
        off = np.flatnonzero(~self._meets(rows))
        if not len(off):
            return x
        x = x.copy()
        count = max(1, MAX_NUMBERS // self._matrix.size)
        for start in range(0, len(off), count):
            group = off[start : start + count]
            x[group] = self._project(x[group])
        return x

    def _meets(self, rows: Array) -> Mask:
        error = np.abs(rows @ self._matrix.T - self._target)
        return np.asarray((error <= MET * self._size(rows)).all(axis=1))

    def _size(self, rows: Array) -> Array:
        return np.asarray(np.abs(rows) @ np.abs(self._matrix.T) + np.abs(self._target))

    def _project(self, given: Array) -> Array:
        x = self._moved(given)
        # A long move loses digits, so a second, short move may be needed.
        if (off := ~self._meets(self._space.decode(x))).any():
            x[off] = self._moved(x[off])
        return np.where(self._meets(self._space.decode(x))[:, None], x, given)

    def _moved(self, x: Array) -> Array:
        space = self._space
        axes = self._axes
        rows = space.decode(x)
        start = rows[:, self._columns]
        unit = (space.linear_slope(x) * space.width)[:, axes]
        low, high = space.box[:, self._columns]
        normals = self._matrix[:, self._columns] * unit[:, None]
        lengths = np.linalg.norm(normals, axis=2)
        steps = _shortest_steps(
            normals / lengths[..., None],
            (self._target - rows @ self._matrix.T) / lengths,
            (low - start) / unit,
            (high - start) / unit,
            CLOSE * self._size(rows) / lengths,
        )
        values = space.to_linear(x)
        values[:, axes] = np.where(steps <= (low - start) / unit, low, start + steps * unit)
        values[:, axes] = np.where(steps >= (high - start) / unit, high, values[:, axes])
        moved = x.copy()
        inside = np.clip(space.from_linear(values), space.lower, space.upper)
        moved[:, axes] = np.where(np.isfinite(steps) & (steps != 0), inside[:, axes], x[:, axes])
        return moved


def _shortest_steps(
    normals: Array, needed: Array, low: Array, high: Array, tolerance: Array
) -> Array:
    """For each of n points, return the shortest step with normals @ step == needed.

    `normals` is (n, p, D), and the steps lie between `low` and `high`, (n, D). For multipliers y,
    the best step is clip(y @ normals). Newton's method maximizes the dual function over y, which is
    concave and piecewise quadratic (Hager and Zhang, "Projection onto a polyhedron", 2016).
    """

    def at(multipliers: Array) -> tuple[Array, Array, Array]:
        unclipped = (multipliers[:, None] @ normals)[:, 0]
        steps = np.clip(unclipped, low, high)
        return steps, steps == unclipped, needed - (normals @ steps[..., None])[..., 0]

    multipliers = np.zeros(needed.shape)
    steps, is_free, error = at(multipliers)
    identity = np.eye(needed.shape[1])
    is_open = np.ones(len(needed), bool)
    for _ in range(NEWTON_STEPS):
        is_open &= (np.abs(error) > tolerance).any(axis=1)
        if not is_open.any():
            break
        hessian = (normals * is_free[:, None]) @ normals.transpose(0, 2, 1)
        # Equalities may depend on each other, and all variables of one may be on their bounds.
        largest = hessian.max(axis=(1, 2), keepdims=True)
        hessian += identity * np.where(largest > 0, 1e-13 * largest, 1e-6)
        move = np.linalg.solve(hessian, error[..., None])[..., 0] * is_open[:, None]
        for _ in range(HALVINGS):
            new_steps, is_free, error = at(multipliers + move)
            overshoots = (np.vecdot(move, error) < 0) & (np.abs(error) > tolerance).any(axis=1)
            if not overshoots.any():
                break
            move[overshoots] /= 2
        multipliers += move
        # If the equalities cannot be met in the box, the multipliers diverge.
        is_open &= np.abs(multipliers).max(axis=1) < 1e12
        steps = new_steps
    return steps
