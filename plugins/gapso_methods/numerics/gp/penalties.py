"""Recognises penalties: huge values that an objective returns where it has no real value.

A Gaussian process cannot fit the jump up to a penalty, so the models count it as a failure.
"""

import numpy as np

from gapso import Array, Mask
from gapso_methods.numerics.gp.frame import Frame

# A jump is a value that exceeds the lowest value by this many times the range of all lower values.
JUMP = 20.0
# A jump needs this many lower values, since two values are often close to each other by chance.
LEAST_LOWER = 3
# The values above a jump form a plateau if they are within this factor of each other.
PLATEAU = 2.0
# The least variance of the lower samples in any direction, as a fraction of their total variance.
LEAST_VARIANCE = 1e-6


def lowest_penalty(x: Array, values: Array, ordinary: float, span: Array, unordered: Mask) -> float:
    """Return the lowest of the values (n,) at the points x (n, D) that is a penalty, or infinity.

    Penalties begin at a jump that leads to a plateau, or that is too high for a quadratic. For
    example, the values 1, 3, 8, 1e6 and 1e6 give 1e6. No value up to `ordinary` is a penalty.
    """
    order = np.argsort(values, kind="stable")[: np.count_nonzero(np.isfinite(values))]
    values = values[order]
    gaps = values / 2 - values[:1] / 2
    is_jump = (gaps[:-1] > 0) & (gaps[1:] / JUMP > gaps[:-1]) & (values[1:] > ordinary)
    is_jump[: LEAST_LOWER - 1] = False
    for row in 1 + np.flatnonzero(is_jump):
        if row < len(gaps) - 1 and gaps[-1] / PLATEAU < gaps[row]:
            return float(values[row])
        growth = _quadratic_growth(x[order[:row]], x[order[row]], span, unordered)
        if gaps[row] / JUMP / growth > gaps[row - 1]:
            return float(values[row])
    return np.inf


def _quadratic_growth(lower: Array, point: Array, span: Array, unordered: Mask) -> float:
    """Return how many times higher a quadratic may be at a point than at the `lower` samples.

    This is the squared Mahalanobis distance from the first sample, and at least 1. It is large if
    the samples have converged, or if they lie along a narrow valley and the point does not.
    """
    frame = Frame(lower, lower[0], span, unordered)
    offset = frame(point[None])[0]
    _, singular_values, axes = np.linalg.svd(frame(lower), full_matrices=False)
    variances = np.square(singular_values) / len(lower) + LEAST_VARIANCE
    along = axes @ offset
    across = offset - along @ axes
    with np.errstate(over="ignore"):
        distance = (np.square(along) / variances).sum() + np.square(across).sum() / LEAST_VARIANCE
    return max(1.0, float(distance))
