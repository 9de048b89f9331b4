"""Pareto dominance and hypervolume. Points are rows (n, M) of objectives that are minimized."""

import numpy as np

from gapso.state.arrays import Array, Indices, Mask

# The most pairs of points that are compared at once.
MAX_PAIRS = 500_000
# The reference point of a front lies this fraction of its range beyond its worst values.
MARGIN = 0.1
# For each number of objectives, the largest front whose hypervolume is computed exactly. The exact
# method takes about a second at these sizes, and its cost grows steeply beyond them.
_EXACT_UP_TO = {1: np.inf, 2: np.inf, 3: np.inf, 4: np.inf, 5: 2_000, 6: 400, 7: 100, 8: 50}
_EXACT_OTHERWISE = 20
_ESTIMATE_OPERATIONS = 1_000_000_000
_ESTIMATE_SAMPLES = (2**13, 2**18)
_LARGEST = 1e300
# An objective's worst value is an outlier if it is this many times as far from the ideal point as
# all ordinary values.
OUTLIER_RATIO = 20.0
# Outliers are removed only if the other points still cover this fraction of the range of another
# objective.
_LEAST_SPAN = 0.3


def is_covered(points: Array, by: Array) -> Mask:
    """Say for each point whether some row of `by` is at least as good in every objective.

    The rows of `by` must be distinct, non-dominated, and sorted by the first objective.
    """
    if not (len(points) and len(by)):
        return np.zeros(len(points), bool)
    if points.shape[1] == 2:
        # The second objective falls as the first rises, so only one row needs to be compared.
        rows = by[:, 0].searchsorted(points[:, 0], "right") - 1
        covered: Mask = (rows >= 0) & (by[:, 1][rows] <= points[:, 1])
        return covered
    size = max(1, MAX_PAIRS // len(by))
    parts = (points[start : start + size] for start in range(0, len(points), size))
    return np.concatenate([covers(by, part).any(axis=0) for part in parts])


def covers(first: Array, second: Array) -> Mask:
    """Return (n, k): whether row i of `first` is at least as good as row j of `second`."""
    if len(first) > len(second):
        # numpy is much faster when the longer side is the last axis.
        return covers(-second, -first).T
    columns = np.ascontiguousarray(second.T)
    pairs: Mask = first[:, :1] <= columns[0]
    for axis in range(1, len(columns)):
        pairs &= first[:, axis, None] <= columns[axis]
    return pairs


def extent(points: Array) -> tuple[Array, Array]:
    """Return the best and the worst value of each objective: the ideal and the nadir point."""
    columns = np.ascontiguousarray(points.T)
    return columns.min(axis=1), columns.max(axis=1)


def usual_extent(front: Array, others: Array | None = None) -> tuple[Array, Array]:
    """Return the ideal and the nadir point of a front, without outliers in the nadir.

    A point with a large penalty in one objective stays on the front if it is the best in another.
    On its scale, the rest of the front would look like a single point. A value is an outlier if it
    is far above all ordinary values, and no value of the dominated points in `others` lies between.
    """
    ideal, nadir = extent(front)
    # The values are divided by 4 first, so that their differences cannot overflow.
    distances = np.ascontiguousarray(front.T) / 4 - ideal[:, None] / 4
    spans = distances.max(axis=1)
    for axis, column in enumerate(distances):
        is_usual = column <= spans[axis] / OUTLIER_RATIO
        if np.count_nonzero(is_usual) < max(2, len(column) / 2) or not column[is_usual].any():
            continue
        known = (
            column if others is None else np.append(column, others[:, axis] / 4 - ideal[axis] / 4)
        )
        has_gap = not ((known > spans[axis] / OUTLIER_RATIO) & (known < spans[axis] / 2)).any()
        if has_gap and (np.ptp(distances[:, is_usual], axis=1) > _LEAST_SPAN * spans).any():
            nadir[axis] = front[is_usual, axis].max()
    return ideal, nadir


def ranges(low: Array, high: Array, fallback: Array | None = None) -> Array:
    """Return `high - low`, changed where necessary to a positive and finite divisor.

    A range of zero is replaced by `fallback`, or else by the absolute value, or else by 1.
    """
    with np.errstate(over="ignore"):
        spans: Array = high - low
    for other in (fallback, np.abs(low), np.ones(len(low))):
        if other is not None:
            spans = np.where(spans > 0, spans, other)
    return np.clip(spans, 1 / _LARGEST, _LARGEST)


def normalized(points: Array, origin: Array, scale: Array) -> Array:
    """Return `(points - origin) / scale`, with no overflow for any finite points."""
    with np.errstate(over="ignore"):
        return np.clip((points - origin) / scale, -_LARGEST, _LARGEST)


def reference_point(points: Array, limits: Array) -> Array:
    """Return `limits`, with each infinite limit replaced by a value just beyond the front."""
    acceptable = points[(points <= limits).all(axis=1)]
    ideal, nadir = usual_extent(acceptable if len(acceptable) else points)
    with np.errstate(over="ignore"):
        return np.where(limits < np.inf, limits, nadir + MARGIN * ranges(ideal, nadir))


def compromise(points: Array, limits: Array) -> int:
    """Scale each objective to the front's range, and return the row with the lowest maximum.

    Only the points within `limits` count. If there are none, return the one nearest to them.
    """
    is_acceptable = (points <= limits).all(axis=1)
    rows = np.flatnonzero(is_acceptable) if is_acceptable.any() else np.arange(len(points))
    ideal, nadir = usual_extent(points[rows])
    scaled = normalized(
        points[rows], ideal if is_acceptable.any() else limits, ranges(ideal, nadir)
    )
    # The sum only decides between rows whose worst objectives are equal.
    return int(rows[np.lexsort((scaled.sum(axis=1), scaled.max(axis=1)))[0]])


def hypervolume(points: Array, reference: Array) -> float:
    """Return the volume that the points dominate, up to the reference point.

    For a large front of five or more objectives, it is a quasi-Monte Carlo estimate.
    """
    import moocore

    points = points[(points < reference).all(axis=1)]
    if not len(points):
        return 0.0
    ideal = extent(points)[0]
    # Near the largest float, the values are scaled down so that their range cannot overflow.
    unit = np.where(np.maximum(np.abs(ideal), np.abs(reference)) > _LARGEST / 2, 2.0**32, 1.0)
    scale = ranges(ideal / unit, reference / unit)
    scaled = normalized(points / unit, ideal / unit, scale)
    corner = np.ones(len(scale))
    if len(points) <= _EXACT_UP_TO.get(len(scale), _EXACT_OTHERWISE):
        fraction = moocore.hypervolume(scaled, ref=corner)
    else:
        samples = int(np.clip(_ESTIMATE_OPERATIONS // scaled.size, *_ESTIMATE_SAMPLES))
        fraction = moocore.hv_approx(scaled, ref=corner, nsamples=samples)
    # Mantissas and exponents are combined separately, so that no partial product overflows.
    mantissas, exponents = np.frexp(np.concatenate([scale, unit]))
    with np.errstate(over="ignore", under="ignore"):
        return float(np.ldexp(fraction * mantissas.prod(), exponents.sum()))


def least_crowded(points: Array, count: int) -> Indices:
    """Return `count` rows, in their order, after dropping points that have a close neighbour.

    The best point in each objective is kept, if `count` allows.
    """
    from scipy.spatial import KDTree

    ideal, nadir = extent(points)
    scaled = normalized(points, ideal, ranges(ideal, nadir))
    rows = np.arange(len(points))
    while len(rows) > count:
        kept = scaled[rows]
        # With many objectives, an exact search for neighbours would compare nearly all pairs.
        distances, nearest = KDTree(kept).query(kept, k=[2], eps=2.0 * (kept.shape[1] > 3))
        distances = np.ravel(distances)
        distances[kept.argmin(axis=0)] = np.inf
        neighbours = np.ravel(nearest).tolist()
        dropped: set[int] = set()
        # Removing a point changes the distances, so one pass removes only from the closer half.
        for row in distances.argsort(kind="stable")[: len(rows) // 2 + 1].tolist():
            if neighbours[row] not in dropped and len(rows) - len(dropped) > count:
                dropped.add(row)
        rows = np.delete(rows, list(dropped))
    return rows
