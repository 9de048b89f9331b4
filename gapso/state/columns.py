"""The kinds of column that a table of evaluations can have."""

import enum
import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self, TypeAlias, overload

import numpy as np
from numpy.typing import DTypeLike, NDArray

from gapso.state.arrays import Array

Entries: TypeAlias = NDArray[Any]
"""The data of one column, with an entry for each row along the first axis."""


class Kept(enum.Enum):
    """Where a run keeps a column that the objective fills. The run file keeps all of them."""

    ARCHIVE = enum.auto()
    """With every point in the archive, the cache and the log. Probes get it too."""
    LATEST = enum.auto()
    """Only for the latest points and the best one, because it may be large. Probes get it too."""
    LOG = enum.auto()
    """Only in the log and with the best point. The search never sees it."""


class Column:
    """A column with one number or one object in each row.

    Declared in a class, it is an attribute of the instances. An instance that was never given the
    column reads it as `missing` in every row.
    """

    name: str

    def __init__(
        self, missing: object = None, dtype: DTypeLike = object, kept: Kept | None = None
    ) -> None:
        self.missing = missing
        self.dtype = np.dtype(dtype)
        self.kept = kept

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    @overload
    def __get__(self, table: None, owner: type) -> Self: ...

    @overload
    def __get__(self, table: object, owner: type) -> Entries: ...

    def __get__(self, table: Any, owner: type) -> Self | Entries:
        return self if table is None else self.blank(len(table.status))

    if TYPE_CHECKING:
        # At run time, an instance's own dict holds its columns, which is the fastest way.
        def __set__(self, table: object, entries: Entries) -> None: ...

    def blank(self, count: int) -> Entries:
        return np.full(count, self.missing, self.dtype)

    def stack(self, entries: Sequence[Any]) -> Entries:
        """Return the column with these entries, of which None is a missing one."""
        filled = (self.missing if entry is None else entry for entry in entries)
        return np.fromiter(filled, self.dtype, len(entries))

    def concat(self, parts: Sequence[Entries]) -> Entries:
        return np.concatenate(parts)

    def mean(self, entries: Entries) -> Any:
        """Return the entry that stands for repeated evaluations of a point; None if none does."""
        return None if self.dtype == object else exact_mean(entries)


class Vectors(Column):
    """A column of shape (n, m). NaN stands for an unknown number, and m is 0 until it is known."""

    def __init__(self, kept: Kept | None = None) -> None:
        super().__init__(np.nan, float, kept)

    def blank(self, count: int) -> Entries:
        return np.empty((count, 0))

    def stack(self, entries: Sequence[Any]) -> Entries:
        widths = {0 if entry is None else len(entry) for entry in entries}
        if len(widths) == 1 and 0 not in widths:
            return np.array(entries, dtype=float)
        return as_matrix(entries, max(widths, default=0))

    def concat(self, parts: Sequence[Entries]) -> Entries:
        widths = {part.shape[1] for part in parts}
        if len(widths) > 1:
            parts = [widened(part, max(widths)) for part in parts]
        return super().concat(parts)


class LargeVectors(Column):
    """A column with a separate vector in each row, or None. A row can so give up its memory."""

    def __init__(self) -> None:
        super().__init__(kept=Kept.LATEST)

    def split(self, matrix: Array) -> Entries:
        """Return the column with a copy of each row of a matrix."""
        return self.stack([vector.copy() for vector in matrix])


class NamedValues(Column):
    """A column with a dict of numbers and texts in each row, or None. Rows may differ in names."""

    def __init__(self) -> None:
        super().__init__(kept=Kept.LOG)

    def names(self, entries: Entries) -> list[str]:
        """Return the names of all rows, in the order in which they first appear."""
        return list(dict.fromkeys(itertools.chain.from_iterable(filter(None, entries))))

    def values(self, entries: Entries, name: str) -> list[Any]:
        """Return each row's value of this name, or None where the row lacks it."""
        return [entry.get(name) if entry else None for entry in entries]

    def mean(self, entries: Entries) -> dict[str, Any]:
        """Return the mean for each name. For a text or a bool, return the latest value."""
        means = {}
        for name in self.names(entries):
            given = [value for value in self.values(entries, name) if value is not None]
            varies = len(set(given)) > 1 and all(type(value) in (int, float) for value in given)
            means[name] = sum(given) / len(given) if varies else given[-1]
        return means


def widened(matrix: Array, width: int) -> Array:
    """Return a matrix that is filled up with columns of NaN to at least this width."""
    if matrix.shape[1] >= width:
        return matrix
    return np.hstack([matrix, np.full((len(matrix), width - matrix.shape[1]), np.nan)])


def as_matrix(vectors: Sequence[Any] | Entries, width: int) -> Array:
    """Return vectors as the rows of a matrix, with NaN where one is None or too short."""
    matrix = np.full((len(vectors), width), np.nan)
    for row, vector in enumerate(vectors):
        if vector is not None:
            matrix[row, : len(vector)] = vector
    return matrix


def exact_mean(rows: Array) -> Array:
    """Average around the first row, so that equal rows give back exactly that row."""
    mean: Array = rows[0] + (rows - rows[0]).mean(axis=0)
    return mean
