"""Chooses a few points that represent a whole front. All objectives are minimized."""

import numpy as np

from gapso.state import dominance
from gapso.state.arrays import Array, Indices, Mask
from gapso.state.front import extended
from gapso.state.table import Table

LEAST_DIRECTIONS = 200
MOST_DIRECTIONS = 2_000
DIRECTIONS_PER_POINT = 10


def non_dominated(objectives: Array) -> Array:
    count = len(objectives)
    table = Table.of_results(np.zeros(count), x=np.empty((count, 0)), objectives=objectives)
    front = extended(None, table)[0]
    return objectives if front is None else front.objectives


def scaled_to_front(objectives: Array, is_feasible: Mask, limits: Array) -> Array:
    """Scale objectives (n, M) so that the ideal point is 0 and the reference point is 1.

    If no point is within the `limits`, the point nearest to them is used as the ideal point.
    """
    points = non_dominated(objectives[is_feasible] if is_feasible.any() else objectives)
    is_acceptable = (points < limits).all(axis=1)
    if not is_acceptable.any():
        scale = dominance.ranges(*dominance.extent(points))
        nearest = points[dominance.compromise(points, limits)]
        return dominance.normalized(objectives, nearest, dominance.MARGIN * scale)
    ideal = dominance.extent(points[is_acceptable])[0]
    reference = dominance.reference_point(points, limits)
    return dominance.normalized(objectives, ideal, dominance.ranges(ideal, reference))


def well_spread(scaled: Array, count: int) -> Indices:
    """Choose up to `count` rows greedily: each adds the most hypervolume to the earlier ones.

    When no remaining row adds any, the selection starts again with the remaining rows alone. The
    hypervolume is estimated along rays from the reference point.
    """
    size = np.clip(DIRECTIONS_PER_POINT * count, LEAST_DIRECTIONS, MOST_DIRECTIONS)
    directions = np.abs(np.random.default_rng(0).standard_normal((size, scaled.shape[1])))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    lengths = np.full((len(scaled), size), np.inf)
    for margins, components in zip(np.maximum(1 - scaled, 0).T, directions.T, strict=True):
        np.minimum(lengths, margins[:, None] / components, out=lengths)
    volumes = lengths ** scaled.shape[1]
    chosen: list[int] = []
    covered = np.zeros(size)
    bounds = volumes.sum(axis=1)
    while len(chosen) < count and (covered.any() or bounds.any()):
        row = _largest_gain(volumes, covered, bounds)
        if bounds[row] > 0:
            chosen.append(row)
            covered = np.maximum(covered, volumes[row])
            volumes[row] = 0
        else:
            covered = np.zeros(size)
            bounds = volumes.sum(axis=1)
    # The rows that are left lie beyond the reference point. The nearest ones come first.
    others = np.argsort(scaled.max(axis=1), kind="stable")
    return np.append(np.array(chosen, np.intp), others[~np.isin(others, chosen)])[:count]


def _largest_gain(volumes: Array, covered: Array, bounds: Array) -> int:
    """Return the row that adds the most hypervolume.

    A row's gain can only decrease, so its last computed gain in `bounds` is an upper bound.
    """
    while True:
        row = int(bounds.argmax())
        bounds[row] = np.maximum(volumes[row] - covered, 0).sum()
        if bounds[row] == bounds.max():
            return row
