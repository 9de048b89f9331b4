"""Computes how the hypervolume grew, and which evaluation found each point of the front."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gapso.run.results.front_view import FrontView, entries_of
from gapso.state import dominance
from gapso.state.arrays import Array, Indices, row_keys
from gapso.state.table import Table
from gapso.state.variables import Choice, Variable

BUDGETS = 60
# With more objectives than this, the growth of the hypervolume is estimated.
MAX_EXACT_OBJECTIVES = 3
# The estimate uses as many directions as this number of operations allows, within these limits.
_OPERATIONS = 200_000_000
_DIRECTIONS = (128, 4096)
_BLOCK = 128


class Growth(NamedTuple):
    """The hypervolume at some budgets, as a fraction of its last value."""

    evaluations: Array
    fractions: Array
    is_estimate: bool


def hypervolume_growth(front: FrontView, table: Table, counts: Array) -> Growth | None:
    """Return the growth of the hypervolume, with the reference point of `hypervolume()`.

    Return None if no point dominates the reference point. For each row of the table, `counts` holds
    the number of evaluations up to that row.
    """
    usable = np.flatnonzero(table.usable)
    if not (len(front) and len(usable)):
        return None
    reference = dominance.reference_point(front.minimized, front.objectives.limits)
    points = front.objectives.signs * table.objective_values[usable]
    inside = (points < reference).all(axis=1)
    if not inside.any():
        return None
    points = points[inside]
    found_at = counts[usable[inside]]
    # In these coordinates the reference point is the origin, and a larger value is better.
    scale = dominance.ranges(dominance.extent(points)[0], reference)
    gains = np.minimum(-dominance.normalized(points, reference, scale), 1.0)
    budgets = np.unique(np.rint(np.geomspace(found_at[0], counts[-1], BUDGETS)))
    parts = np.split(gains, np.searchsorted(found_at, budgets[:-1], "right"))
    is_estimate = len(reference) > MAX_EXACT_OBJECTIVES
    volumes = np.array(_estimated_volumes(parts) if is_estimate else _exact_volumes(parts))
    return Growth(budgets, volumes / volumes[-1], is_estimate) if volumes[-1] > 0 else None


def _exact_volumes(parts: Sequence[Array]) -> list[float]:
    """Return the hypervolume after each of these groups of points has been added."""
    import moocore

    kept = parts[0][:0]
    volumes = []
    for part in parts:
        kept = np.vstack([kept, -part])
        kept = kept[moocore.is_nondominated(kept)]
        volumes.append(float(moocore.hypervolume(kept, ref=np.zeros(kept.shape[1]))))
    return volumes


def _estimated_volumes(parts: Sequence[Array]) -> list[float]:
    """Estimate `_exact_volumes` times a constant factor, in one pass over the points.

    In polar coordinates, the volume is proportional to the mean over all directions of r**M, where
    r is how far a ray from the reference point runs within the dominated region.
    """
    dimension = parts[0].shape[1]
    count = int(np.clip(_OPERATIONS // sum(part.size for part in parts), *_DIRECTIONS))
    directions = np.abs(np.random.default_rng(0).standard_normal((dimension, count)))
    inverses = (np.linalg.norm(directions, axis=0) / directions).astype(np.float32)
    radii = np.zeros(count)
    volumes = []
    for part in parts:
        for start in range(0, len(part), _BLOCK):
            block = part[start : start + _BLOCK].astype(np.float32)
            lengths = block[:, :1] * inverses[0]
            for column in range(1, dimension):
                np.minimum(lengths, block[:, column, None] * inverses[column], out=lengths)
            radii = np.maximum(radii, lengths.max(axis=0))
        volumes.append(float(np.mean(radii**dimension)))
    return volumes


def as_rows(points: Sequence[Any], variables: Sequence[Variable]) -> Array:
    """Convert points to rows (n, D). A choice becomes its option's index, or NaN if unknown."""
    if not any(isinstance(variable, Choice) for variable in variables):
        plain = [entries_of(x) if isinstance(x, dict) else x for x in points]
        return np.array(plain, dtype=float).reshape(len(points), len(variables))
    rows = [
        [
            variable.index(value) if isinstance(variable, Choice) else value
            for variable, value in zip(variables, entries_of(x), strict=True)
        ]
        for x in points
    ]
    return np.array(rows, dtype=float).reshape(len(points), len(variables))


def finding_rows(front: FrontView, front_rows: Array, table: Table) -> Indices:
    """Return the index of the first evaluation of each point of the front, or -1 if it has none.

    Points are matched by their objective values. In a noisy run those are means, which no single
    evaluation has, so such points are matched by their variables.
    """
    if not (len(front) and len(table)):
        return np.full(len(front), -1)
    rows = first_equal(front.values, table.objective_values)
    missing = rows < 0
    rows[missing] = first_equal(front_rows[missing], table.row)
    return rows


def first_equal(wanted: Array, rows: Array) -> Indices:
    """Return for each row of `wanted` the index of the first equal row of `rows`, or -1."""
    # For speed, compare whole rows only if their first entries are equal.
    candidates = np.flatnonzero(np.isin(rows[:, 0], wanted[:, 0]))[::-1]
    first = dict(zip(row_keys(rows[candidates]), candidates.tolist(), strict=True))
    may_match = np.isin(wanted[:, 0], rows[candidates, 0])
    indices = np.full(len(wanted), -1, dtype=np.intp)
    indices[may_match] = [first.get(key, -1) for key in row_keys(wanted[may_match])]
    return indices
