"""Recognises an asked point that was rounded before it was told, or set a little off."""

from decimal import Decimal

import numpy as np

from gapso.run.session.outside import MAX_SHIFT
from gapso.state.arrays import Array, Mask

# A parser of text, or a change of units and back, may alter the last few bits of a float.
LAST_BITS = 1e-13
FLOAT32_ERROR = 2.0**-23
FLOAT32_DIGITS = 9
# 0.20 reads as 0.2, so where points crowd it may take another's match, which must then reach on.
LEEWAY = 1000
# Up to six significant digits, as %g prints, a rounded point stands for the asked one.
NEGLIGIBLE = 5e-6


def rounded_from(told: Array, asked: Array, ranges: Array, lenient: bool) -> int | None:
    """Return the nearest of the asked rows (n, D) that rounds to the told row, if any does."""
    shift = np.abs(asked - told)
    near = (shift <= np.maximum(MAX_SHIFT * ranges, FLOAT32_ERROR * np.abs(told))).all(axis=1)
    if not near.any():
        return None
    slack = np.array([_rounding_error(value) for value in told.tolist()])
    slack += LAST_BITS * np.maximum(np.abs(told), ranges)
    for leeway in (1, LEEWAY)[: 1 + lenient]:
        if (close := near & (shift <= leeway * slack).all(axis=1)).any():
            return _nearest(shift, close)
    return None


def set_off_from(told: Array, asked: Array, ranges: Array) -> int | None:
    """Return the nearest of the asked rows that an instrument may have turned into the told row.

    No instrument is exact to six digits, so a point that close is a neighbour chosen on purpose.
    """
    shift = np.abs(asked - told)
    near = np.asarray((shift <= MAX_SHIFT * ranges).all(axis=1))
    near &= (shift > NEGLIGIBLE * np.abs(asked)).any(axis=1)
    return _nearest(shift / np.where(ranges > 0, ranges, 1.0), near) if near.any() else None


def _nearest(shift: Array, among: Mask) -> int:
    return int(np.flatnonzero(among)[shift[among].max(axis=1).argmin()])


def is_negligible(told: Array, asked: Array, ranges: Array) -> bool:
    return bool((np.abs(told - asked) <= NEGLIGIBLE * np.maximum(np.abs(asked), ranges)).all())


def _rounding_error(value: float) -> float:
    """Return how far off a number may be, judging by the digits that it has."""
    _, digits, exponent = Decimal(repr(value)).normalize().as_tuple()
    if not isinstance(exponent, int):
        return 0.0
    error = 0.5 * 10.0**exponent
    with np.errstate(over="ignore"):
        single = len(digits) <= FLOAT32_DIGITS or float(np.float32(value)) == value
    return error + single * FLOAT32_ERROR * abs(value)
