"""Array types and small helpers. Points are rows: (n, D). Values are (n,)."""

import functools
import struct
from collections.abc import Callable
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
    # Adding zero turns -0.0 into 0.0, whose bytes differ.
    joined = (rows + _ZERO).tobytes()
    return [joined] if len(rows) == 1 else [*_splitter(*rows.shape)(joined)]


@functools.lru_cache(maxsize=64)
def _splitter(rows: int, columns: int) -> Callable[[bytes], tuple[bytes, ...]]:
    """Return a function that splits the bytes of a matrix into rows. numpy is slower at this."""
    return struct.Struct(f"{8 * columns}s" * rows).unpack
