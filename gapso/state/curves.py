"""The maps of real variables whose search coordinate is not their value.

A map and its inverse do not always give back the last bit, so each remembers the values that the
user gave, and returns those exactly.
"""

import math

import numpy as np

from gapso.state.arrays import Array, row_keys

# The largest ratio of a value to its knee, whose hyperbolic functions are still finite.
MAX_RATIO = 1e300


class Logarithm:
    """z = log(x), for one variable."""

    def __init__(self, low: float, high: float) -> None:
        self._low, self._high = low, high
        self._given: dict[float, float] = {}

    def decode(self, z: Array) -> list[float]:
        given, low, high = self._given, self._low, self._high
        return [given.get(t) or min(max(math.exp(t), low), high) for t in z.tolist()]

    def encode(self, values: Array) -> list[float]:
        given = values.tolist()
        logarithms = [math.log(max(value, math.ulp(0))) for value in given]
        self._given.update(zip(logarithms, given, strict=True))
        return logarithms


class Asinh:
    """z = asinh(x / knee), for m variables at once. The arguments are (m,), points are (n, m)."""

    def __init__(self, knee: Array, low: Array, high: Array, guess: Array) -> None:
        self._knee, self._low, self._high, self._guess = knee, low, high, guess
        self.first, self.last, self._at_guess = self.from_linear(np.array([low, high, guess]))
        self._given: dict[bytes, bytes] = {}
        self._first_coordinates: set[float] = set()

    def to_linear(self, z: Array) -> Array:
        limit = math.asinh(MAX_RATIO)
        with np.errstate(over="ignore"):
            return self._knee * np.sinh(np.clip(z, -limit, limit))

    def from_linear(self, values: Array) -> Array:
        with np.errstate(over="ignore"):
            return np.arcsinh(np.clip(values / self._knee, -MAX_RATIO, MAX_RATIO))

    def decode(self, z: Array) -> Array:
        inside = np.minimum(np.maximum(z, self.first), self.last)
        values: Array = np.minimum(np.maximum(self._knee * np.sinh(inside), self._low), self._high)
        # A variable that rests on a bound or on its guess shows that very number.
        ends = (self._low, z <= self.first), (self._high, z >= self.last)
        for exact, is_there in (*ends, (self._guess, z == self._at_guess)):
            if np.count_nonzero(is_there):
                np.copyto(values, exact, where=is_there)
        for index in range(len(z)) if self._given else ():
            # Compare the first coordinate first, which is much faster than making a key.
            if (
                z.item(index, 0) in self._first_coordinates
                and (key := row_keys(z[index][None])[0]) in self._given
            ):
                values[index] = np.frombuffer(self._given[key])
        return values

    def encode(self, values: Array) -> Array:
        z = self.from_linear(values)
        middle = (self.first + self.last) / 2
        for index, given in enumerate(values + 0.0):
            # Points that differ in their last bits may meet in z, and must stay two.
            wanted = given.tobytes()
            inward = np.where(z[index] < middle, math.inf, -math.inf)
            while self._given.setdefault(row_keys(z[index][None])[0], wanted) != wanted:
                z[index] = np.nextafter(z[index], inward)
            self._first_coordinates.add(z.item(index, 0))
        return z
