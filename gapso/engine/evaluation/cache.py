"""Remembers evaluations, so that an exact repeat is not paid for."""

import hashlib

import numpy as np

from gapso.state.arrays import Array, row_keys
from gapso.state.table import ARCHIVED, Table

_COLUMNS = frozenset({"status", "objective", *ARCHIVED})
# This row stays pending, and stands for every point that is not stored.
_UNKNOWN = 0


class Cache:
    def __init__(self, permanent: bool) -> None:
        self.permanent = permanent
        self.rows: dict[bytes, int] = {}
        """For the key of each stored point, its row in the table."""
        self._table = Table.pending(1)

    def keys(self, x: Array) -> list[bytes]:
        keys = row_keys(x)
        if self.permanent and x.shape[1] > 4:
            # A digest keeps a cache that is never emptied small, whatever the dimension.
            return [hashlib.blake2b(key, digest_size=16).digest() for key in keys]
        return keys

    def store(self, keys: list[bytes], table: Table) -> None:
        known = self.rows
        start = len(known) + 1
        rows = [known.setdefault(key, len(known) + 1) for key in keys]
        end = len(known) + 1
        if end > len(self._table.status):
            self._table.reserve(2 * end)
        all_new = end - start == len(keys)
        self._table.put(slice(start, end) if all_new else np.array(rows), table, _COLUMNS)

    def keep_only(self, keys: list[bytes]) -> None:
        kept = self.recall(keys)
        self.rows = {}
        self.store(keys, kept)

    def recall(self, keys: list[bytes]) -> Table:
        """Return a row for each key, which is pending where the point is not stored."""
        return self._table.take(np.array([self.rows.get(key, _UNKNOWN) for key in keys]))
