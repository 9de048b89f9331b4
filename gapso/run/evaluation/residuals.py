"""Reads the residuals of one point, which may be complex or partly masked."""

from typing import Any

import numpy as np

from gapso.run.evaluation.values import as_numbers
from gapso.state.arrays import Array, Mask


def is_complex(given: Any) -> bool:
    try:
        return bool(np.iscomplexobj(_joined(given)))
    except (TypeError, ValueError, RuntimeError):
        return False


def _joined(given: Any) -> Any:
    """Join a list that holds masked arrays into one, since numpy would drop their masks."""
    if isinstance(given, list | tuple) and any(map(np.ma.isMaskedArray, given)):
        masks = [np.ma.getmaskarray(one).ravel() for one in given]
        return np.ma.masked_where(np.hstack(masks), np.hstack(list(map(np.ravel, given))))
    return given


def masked_entries(given: Any) -> Mask | None:
    """Return the flat mask of a masked array that has some, but not only, masked entries."""
    given = _joined(given)
    if type(given) is np.ndarray or not isinstance(given, np.ma.MaskedArray):
        return None
    mask = np.ma.getmaskarray(given).ravel()
    return mask if 0 < np.count_nonzero(mask) < len(mask) else None


def needs_reading_by_point(given: Any) -> bool:
    """Say whether the residuals of several points are complex, or have masked entries."""
    arrays = given if isinstance(given, list | tuple) else [given]
    return is_complex(given) or any(masked_entries(one) is not None for one in [given, *arrays])


def read_residuals(given: Any, what: str) -> Array:
    """Return the residuals (m,) that are fitted. `what` is the beginning of an error message."""
    return fitted_rows(real_or_complex(given, what).ravel(), given)


def real_or_complex(given: Any, what: str) -> Any:
    """Convert to an array like `as_numbers`, but allow complex numbers."""
    given = _joined(given)
    if not is_complex(given):
        return as_numbers(given, what)
    return np.ma.filled(np.ma.asarray(given, dtype=complex), np.nan)


def fitted_rows(rows: Any, residuals: Any) -> Array:
    """Convert an array with a row for each returned residual to one for each fitted residual.

    A masked residual is left out. A complex one counts as two: its real part, and then its
    imaginary part.
    """
    if (mask := masked_entries(residuals)) is not None:
        rows = rows[~mask]
    if is_complex(residuals):
        rows = np.stack([rows.real, rows.imag], axis=1).reshape(-1, *rows.shape[1:])
    return np.asarray(rows.real)
