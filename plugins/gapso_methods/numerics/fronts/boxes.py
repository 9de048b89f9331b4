"""Divides the region that a front does not dominate into boxes, in the units of a `Scale`."""

import numpy as np

from gapso import Array

# With many objectives there are too many boxes, and only the largest are kept.
MAX_BOXES = 400
# For comparing volumes, a lower side of minus infinity is replaced by this value.
_FLOOR = -0.1


def undominated_boxes(front: Array) -> tuple[Array, Array]:
    """Return the lower and the upper corners (k, M) of disjoint boxes below the reference point.

    The front must be sorted by its first objective. A lower corner may contain minus infinity.
    """
    front = front[(front < 1).all(axis=1)]
    dimension = front.shape[1]
    if dimension == 2:
        lower = np.column_stack([np.append(-np.inf, front[:, 0]), np.full(len(front) + 1, -np.inf)])
        return lower, np.column_stack([np.append(front[:, 0], 1), np.append(1, front[:, 1])])
    boxes = np.full((1, dimension), -np.inf), np.ones((1, dimension))
    for point in front:
        boxes = without_dominated(*boxes, point)
    return boxes


def without_dominated(lower: Array, upper: Array, point: Array) -> tuple[Array, Array]:
    """Remove the region that a point dominates from the boxes, and return the remaining boxes."""
    is_cut = (upper > point).all(axis=1)
    dimension = len(point)
    # Piece j of a box is better than the point in objective j, and worse in all earlier ones.
    earlier = np.arange(dimension) < np.arange(dimension)[:, None]
    new_lower = np.maximum(lower[is_cut, None], np.where(earlier, point, -np.inf))
    new_upper = np.minimum(upper[is_cut, None], np.where(np.eye(dimension), point, np.inf))
    has_volume = (new_lower < new_upper).all(axis=2)
    lower = np.concatenate([lower[~is_cut], new_lower[has_volume]])
    upper = np.concatenate([upper[~is_cut], new_upper[has_volume]])
    if len(lower) <= MAX_BOXES:
        return lower, upper
    volumes = np.abs(upper - np.maximum(lower, _FLOOR)).prod(axis=1)
    largest = np.argsort(-volumes, kind="stable")[:MAX_BOXES]
    return lower[largest], upper[largest]
