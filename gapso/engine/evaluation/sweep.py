"""Finds the points of a finite space that the search has not visited."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from gapso.engine.evaluation.cache import Cache
from gapso.state.arrays import Array
from gapso.state.space import Space


class Sweep:
    def __init__(self, space: Space, cache: Cache, rng: np.random.Generator) -> None:
        self._space = space
        self._cache = cache
        self._rng = rng
        self._walk = self._all_points()

    def unvisited(self, count: int) -> Array:
        """Return up to this many points that have never been evaluated."""
        cache = self._cache
        new = (x for x in self._walk if cache.keys(x[None])[0] not in cache.rows)
        points = list(islice(new, count))
        return np.array(points).reshape(len(points), self._space.dimension)

    def _all_points(self) -> Iterator[Array]:
        """Visit each point once, scattered by a stride near the golden section of their number."""
        space = self._space
        size = space.size or 0
        stride = size * 618_034 // 1_000_000 + 1
        while math.gcd(stride, size) != 1:
            stride += 1
        digits = _digits(int(self._rng.integers(2**62)), space.counts)
        increments = _digits(stride, space.counts)
        for _ in range(size):
            yield space.grid_point(digits)
            # Add digit by digit, since dividing a number of 100,000 digits takes seconds.
            carry = 0
            for axis, count in enumerate(space.counts):
                carry, digits[axis] = divmod(digits[axis] + increments[axis] + carry, count)


def _digits(number: int, counts: list[int]) -> list[int]:
    """Return the digits of a number in the mixed radix `counts`, the least significant first."""
    digits = []
    for count in counts:
        number, digit = divmod(number, count)
        digits.append(digit)
    return digits
