"""Remembers evaluations, so that an exact repeat is not paid for."""

import itertools
import struct
import zlib

import numpy as np

from gapso.state.arrays import Array, row_keys
from gapso.state.growing import GrowingTable
from gapso.state.table import ARCHIVED, Table

_COLUMNS = ("status", "objective", "objectives", *ARCHIVED)
# This row stays pending, and stands for every point that is not stored.
_UNKNOWN = 0
_SPARE_ROWS = 10_000
# With more variables than this, the key is a hash of the point instead of its bytes.
_WIDE = 200
# Two quick hashes with 96 bits in all. A digest is never stored, so it may differ between
# processes.
_DIGEST = struct.Struct("qI")


class Cache:
    def __init__(self, permanent: bool) -> None:
        self.permanent = permanent
        self.rows: dict[bytes, int] = {}
        """For the key of each stored point, its row in the table."""
        self._stored = GrowingTable(_COLUMNS, Table.pending(1))

    def keys(self, x: Array) -> list[bytes]:
        keys = row_keys(x)
        if x.shape[1] > (4 if self.permanent else _WIDE):
            # A digest keeps the cache small, whatever the dimension.
            return [_DIGEST.pack(hash(key), zlib.crc32(key)) for key in keys]
        return keys

    def store(self, keys: list[bytes], table: Table) -> None:
        stored = self._stored
        self.rows.update(zip(keys, itertools.count(stored.count)))
        stored.append(table)
        # Storing a key again makes its old row unused. This is common for refused points.
        if stored.count > 2 * len(self.rows) + _SPARE_ROWS:
            self.keep_only(list(self.rows))

    def keep_only(self, keys: list[bytes]) -> None:
        kept = self.recall(keys)
        self.rows = dict(zip(keys, itertools.count(_UNKNOWN + 1)))
        self._stored.clear(keep=_UNKNOWN + 1)
        self._stored.append(kept)

    def recall(self, keys: list[bytes]) -> Table:
        """Return a row for each key, which is pending where the point is not stored."""
        return self._stored.table.take(np.array([self.rows.get(key, _UNKNOWN) for key in keys]))
