"""How a run's hypervolume grows with its points.

Points are rows (n, M), in the order of their evaluation. They are scaled so that the ideal point
is 0 and the reference point is 1 in every objective.
"""

import bisect
import functools
from collections.abc import Callable

import numpy as np

from gapso.campaign.statistics import HYPERVOLUME_TARGETS
from gapso.state.arrays import Array, Indices, Mask

MOST_EXACT_OBJECTIVES = 3
"""With more objectives, hundreds of exact hypervolumes for each run would take minutes."""
# The number of directions along which a hypervolume is estimated.
DIRECTIONS = 2**12
_POINTS_AT_ONCE = 32


def hypervolume(points: Array) -> float:
    inside = points[_is_inside(points)]
    return _hypervolume_of_first(inside)(len(inside)) if len(inside) else 0.0


def error_curve(points: Array, best: float, wanted: Indices) -> tuple[Indices, Array]:
    """Return the rows that lower the error, and the error after each of them.

    The error is `best` minus the hypervolume. While no point dominates the reference point, the
    error is `best` plus the smallest distance from a point to the region that dominates it. This is
    the indicator of Brockhoff, Tušar, Tušar, Wagner, Hansen and Auger, "Biobjective Performance
    Assessment with the COCO Platform" (2016).

    The result includes the first row that reaches each target. It also gives the exact error at the
    `wanted` rows and at the last row.
    """
    is_inside = _is_inside(points)
    counts = is_inside.cumsum()
    distances = np.minimum.accumulate(np.hypot.reduce(np.maximum(points - 1, 0), axis=1))
    volume = functools.cache(_hypervolume_of_first(points[is_inside]))

    def error(row: int) -> float:
        return best - volume(int(counts[row])) if counts[row] else best + float(distances[row])

    def first_within(target: float) -> int:
        return bisect.bisect_left(range(len(points)), True, key=lambda row: error(row) <= target)

    hits = map(first_within, HYPERVOLUME_TARGETS.tolist())
    rows = np.unique([0, *hits, *wanted, len(points) - 1])
    rows = rows[(rows >= 0) & (rows < len(points))]
    errors = np.array([error(row) for row in rows])
    falls = errors < np.minimum.accumulate(np.append(np.inf, errors))[:-1]
    return rows[falls], errors[falls]


def _is_inside(points: Array) -> Mask:
    return np.asarray((points < 1).all(axis=1))


def _hypervolume_of_first(points: Array) -> Callable[[int], float]:
    """Return a function that gives the hypervolume of the first k points, for k from 1 to n."""
    import moocore

    if points.shape[1] <= MOST_EXACT_OBJECTIVES:
        corner = np.ones(points.shape[1])
        return lambda count: float(moocore.hypervolume(points[:count], ref=corner))
    estimates = _estimates(points)
    return lambda count: float(estimates[count - 1])


def _estimates(points: Array) -> Array:
    """Estimate the hypervolume after each point, (n,), in polar coordinates.

    Rays start at the reference point. Each ray leaves the dominated region at some radius r, where
    r = 1 is the opposite face of the unit cube. The hypervolume is the mean of r**M.
    """
    count = points.shape[1]
    slopes = _inverse_directions(count)
    reached = np.zeros(DIRECTIONS)
    estimates = np.empty(len(points))
    for start in range(0, len(points), _POINTS_AT_ONCE):
        sides = 1 - points[start : start + _POINTS_AT_ONCE]
        # A ray leaves the box that a point dominates through the face that it meets first. Raising
        # the sides to the power M is cheaper than raising every radius to it.
        with np.errstate(over="ignore", under="ignore"):
            sides = sides**count
            volumes = sides[:, :1] * slopes[0]
            for axis in range(1, count):
                np.minimum(volumes, sides[:, axis, None] * slopes[axis], out=volumes)
        for row, own in enumerate(volumes, start):
            estimates[row] = np.maximum(reached, own, out=reached).mean()
    return estimates


@functools.cache
def _inverse_directions(count: int) -> Array:
    """Return (M, DIRECTIONS): each direction's coordinates to the power -M. All runs share them."""
    from scipy.stats import qmc

    # A Sobol sequence contains zeros, so it is shifted by half of its spacing.
    cube = qmc.Sobol(count, scramble=False).random(DIRECTIONS) + 0.5 / DIRECTIONS
    directions = cube / cube.max(axis=1, keepdims=True)
    return np.ascontiguousarray(directions.T ** -float(count))
