"""Keeps a column of large vectors for the latest points and the best one, in bounded memory."""

from collections.abc import Callable

import numpy as np

from gapso.state.arrays import Array, row_keys
from gapso.state.columns import Entries, as_matrix

# A store holds at most this many points, and this many numbers (64 MB).
MAX_POINTS = 5_000
MAX_NUMBERS = 8_000_000
# Searches read only the derivatives of recent points, so fewer of these are stored.
MAX_DERIVATIVES = 256


def latest_capacity(width: int, dimension: int) -> int:
    """Return how many points keep their vectors of this width.

    Up to four times the usual memory is taken to hold the probes of one central difference.
    """
    fitting = MAX_NUMBERS // max(1, width + dimension)
    return max(2, min(MAX_POINTS, fitting), min(2 * dimension + 2, 4 * fitting))


def derivative_capacity(width: int, dimension: int) -> int:
    """Return how many points keep their derivatives."""
    return max(8, min(MAX_DERIVATIVES, MAX_NUMBERS // (width + dimension)))


class LatestVectors:
    """A ring buffer, in which each new point replaces the oldest one other than the best.

    It holds the table's own vectors, which nothing changes, and copies none of them.
    """

    def __init__(self, ranges: Array, capacity: Callable[[int, int], int]) -> None:
        """`capacity` gives the number of points from the width of a vector and the dimension."""
        self._capacity = capacity
        self.width = 0
        """The length of a vector; 0 before the first."""
        self._ranges = ranges
        self._x = np.empty((0, len(ranges)))
        self._vectors: Entries = np.empty(0, object)
        self._keys: list[bytes] = []
        self._slots: dict[bytes, int] = {}
        self._next_slot = 0
        self._last_slot = 0
        self._best_slot = -1
        self._best_merit = np.inf

    def add(self, x: Array, merits: Array, vectors: Entries) -> None:
        for point, key, merit, vector in zip(x, row_keys(x), merits.tolist(), vectors, strict=True):
            if vector is None:
                continue
            if not self._keys:
                self.width = len(vector)
                capacity = self._capacity(self.width, len(point))
                self._x = np.empty((capacity, len(point)))
                self._vectors = np.empty(capacity, object)
            slot = self._slots[key] if key in self._slots else self._free_slot(key)
            self._last_slot = slot
            self._x[slot] = point
            self._vectors[slot] = vector
            if merit < self._best_merit:
                self._best_slot = slot
                self._best_merit = merit

    def _free_slot(self, key: bytes) -> int:
        slot = (self._next_slot + (self._next_slot == self._best_slot)) % len(self._x)
        self._next_slot = (slot + 1) % len(self._x)
        if slot < len(self._keys):
            del self._slots[self._keys[slot]]
        self._keys[slot : slot + 1] = [key]
        self._slots[key] = slot
        return slot

    def at(self, x: Array) -> Entries:
        """Return the column for points (n, D), with None for those that are not stored."""
        slots = map(self._slots.get, row_keys(x))
        vectors = (None if slot is None else self._vectors[slot] for slot in slots)
        return np.fromiter(vectors, object, len(x))

    def of(self, point: Array) -> Array | None:
        """Return the vector of one point (D,), or None if it is not stored."""
        if not self._keys:
            return None
        # It is usually the latest point, and comparing is faster than hashing.
        is_latest = point.tobytes() == self._keys[self._last_slot]
        slot = self._last_slot if is_latest else self._slots.get(row_keys(point[None])[0])
        return None if slot is None else self._vectors[slot]

    def nearest(self, point: Array, k: int) -> tuple[Array, Array]:
        """Return copies of the k nearest points and of their vectors, nearest first."""
        offsets = (self._x[: len(self._keys)] - point) / self._ranges
        distances = np.einsum("ij,ij->i", offsets, offsets)
        near = np.arange(len(distances))
        if 0 < k < len(near):
            near = np.flatnonzero(distances <= np.partition(distances, k - 1)[k - 1])
        slots = near[np.argsort(distances[near], kind="stable")[:k]]
        return self._x[slots], as_matrix(self._vectors[slots], self.width)
