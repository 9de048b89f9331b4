"""Judges told points that lie outside the bounds, or between two steps.

The run file keeps such a point as it was told, so it counts in full once the bounds are wider.
"""

import numpy as np

from gapso.state.arrays import Array, Mask
from gapso.state.space import Space
from gapso.state.variables import Real

# A point within this fraction of each variable's range of another may stand for it.
MAX_SHIFT = 0.01
# On a log scale or an open side, the range around a value is this many times its size.
RANGE_IN_SIZES = 10


def ranges_at(space: Space, rows: Array) -> Array:
    """Return what differences from these rows are measured by; 0 for discrete variables."""
    smooth = np.array([isinstance(v, Real) and v.step is None for v in space.variables])
    by_size = np.array(
        [isinstance(v, Real) and (v.log or v.is_open or bool(v.scale)) for v in space.variables]
    )
    ranges = np.where(smooth, space.high - space.low, 0.0)
    return np.where(by_size, np.minimum(ranges, RANGE_IN_SIZES * np.abs(rows)), ranges)


def stands_for_nearest(space: Space, rows: Array) -> Mask:
    """Say which rows are inside, between steps, or only a little past a bound."""
    reach = MAX_SHIFT * ranges_at(space, rows)
    for column, grid in space.grids.items():
        reach[:, column] = grid.step / 2
    return np.asarray((np.abs(rows - np.clip(rows, space.low, space.high)) <= reach).all(axis=1))
