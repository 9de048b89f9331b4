"""Array types and small helpers. Points are rows: (n, D). Values are (n,)."""

import functools
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]

# numpy adds an array faster than a Python float.
_ZERO = np.zeros(())


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """Return a view that follows the array and cannot change it."""
    view = array.view()
    view.flags.writeable = False
    return view


def row_keys(rows: Array) -> list[bytes]:
    """Return one hashable key a row; equal rows get equal keys."""
    if rows.shape[1] == 0:
        return [b""] * len(rows)
    # Adding zero turns -0.0 into 0.0, whose bytes differ.
    packed = np.add(rows, _ZERO, order="C")
    keys: list[bytes] = np.frombuffer(packed, _row_type(rows.shape[1])).tolist()
    return keys


@functools.cache
def _row_type(columns: int) -> np.dtype[np.void]:
    return np.dtype((np.void, 8 * columns))
