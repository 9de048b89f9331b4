"""How much hypervolume points would add to a front. All values are in the units of a `Scale`."""

import numpy as np

from gapso import Array, Indices

# The most numbers in one temporary array.
MAX_NUMBERS = 200_000


def epsilons(points: Array, front: Array) -> Array:
    """Return the amount by which each point could get worse in all objectives and still add volume.

    This is the additive epsilon indicator. It is negative for a dominated point.
    """
    columns = np.ascontiguousarray(front.T)
    result: Array = (1 - points).min(axis=1)
    size = max(1, MAX_NUMBERS // max(1, len(front)))
    for start in range(0, len(points) if len(front) else 0, size):
        part = points[start : start + size]
        lead = columns[0] - part[:, :1]
        for axis in range(1, len(columns)):
            np.maximum(lead, columns[axis] - part[:, axis, None], out=lead)
        np.minimum(result[start : start + size], lead.min(axis=1), out=result[start : start + size])
    return result


def gains(points: Array, front: Array) -> Array:
    """Return the hypervolume that each point alone would add to a front, which must be sorted.

    It is exact for two objectives. For more, it is the volume of the largest cube that is added.
    """
    if points.shape[1] != 2:
        return np.asarray(np.maximum(epsilons(points, front), 0.0) ** points.shape[1])
    inside = np.minimum(points, 1.0)
    # The front's boundary is a staircase: it has `heights[i]` from `edges[i]` to `edges[i + 1]`.
    edges = np.concatenate(
        [[min(inside[:, 0].min(), front[0, 0], 1.0)], np.minimum(front[:, 0], 1.0), [1.0]]
    )
    heights = np.concatenate([[1.0], np.minimum(front[:, 1], 1.0)])
    areas = np.concatenate([[0.0], (heights * (edges[1:] - edges[:-1])).cumsum()])
    first, second = inside.T
    left = edges[1:-1].searchsorted(first, "right")
    right = (-heights).searchsorted(-second)
    under_stairs = areas[right] - areas[left] - heights[left] * (first - edges[left])
    added = under_stairs - second * (edges[right] - first)
    return np.where(right > left, np.maximum(added, 0.0), 0.0)


def best_subset(points: Array, front: Array, count: int) -> Indices:
    """Return up to `count` rows that together add the most hypervolume to a front, the best first.

    The choice is greedy. A point's gain is approximated by the product of its distances to the
    dominated region along each axis.
    """
    dimension = points.shape[1]
    rows = np.flatnonzero((lead := epsilons(points, front)) > 0)
    if not len(rows):
        return rows
    lead = lead[rows]
    points = points[rows]
    columns = np.ascontiguousarray(points.T)
    extents = 1 - columns
    size = max(1, MAX_NUMBERS // points.size)
    for start in range(0, len(front), size):
        part = np.ascontiguousarray(front[start : start + size].T)
        extents = np.minimum(extents, _along_axes(part[:, :, None] - columns[:, None]).min(axis=1))
    chosen = []
    for _ in range(count):
        volumes = np.maximum(extents, 0.0).prod(axis=0)
        if dimension > 2:
            volumes *= np.maximum(lead, 0.0) ** (dimension - 2)
        best = int(volumes.argmax())
        if not volumes[best] > 0:
            break
        chosen.append(best)
        ahead = columns[:, best, None] - columns
        np.minimum(extents, _along_axes(ahead), out=extents)
        if dimension > 2:
            np.minimum(lead, ahead.max(axis=0), out=lead)
    return rows[chosen]


def _along_axes(ahead: Array) -> Array:
    """Return how far a point can move along each axis until another point dominates it.

    `ahead` is (M, ...): by how much the point is better than the other one in each objective.
    """
    is_ahead = ahead > 0
    return np.where(is_ahead.sum(axis=0) > is_ahead, np.inf, ahead)
