"""What the text, the figure and the page of a run with several objectives show of its front."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from gapso.run.results.front import FrontPoint, values_of
from gapso.run.results.outline import counted
from gapso.state import dominance
from gapso.state.arrays import Array, Indices, Mask
from gapso.state.objectives import ObjectiveSet

LEAST_DIGITS = 5
MOST_DIGITS = 17
# Values are written with enough digits to show a difference of 10**-RANGE_DIGITS times the range.
RANGE_DIGITS = 3


@attrs.frozen(eq=False, slots=False)
class FrontView:
    """A result's front as arrays.

    Values are as the user's function returned them, so maximized objectives are not negated.
    """

    objectives: ObjectiveSet
    points: Sequence[FrontPoint]
    fun: Any
    """The result's `fun`: the compromise or, if the front is empty, the least infeasible point."""

    def __len__(self) -> int:
        return len(self.points)

    @cached_property
    def values(self) -> Array:
        """The objectives of the front, (n, M)."""
        return values_of(self.points, self.objectives)

    @cached_property
    def minimized(self) -> Array:
        return self.objectives.signs * self.values

    @cached_property
    def chosen(self) -> Array:
        """`fun` as an array (M,). It is NaN if no evaluation gave finite values."""
        return np.array(entries_of(self.fun), dtype=float)

    @property
    def has_values(self) -> bool:
        return bool(np.isfinite(self.chosen).all())

    @cached_property
    def compromise(self) -> int:
        """The index of the result's point in the front, which must not be empty."""
        equal = np.flatnonzero((self.values == self.chosen).all(axis=1))
        if len(equal):
            return int(equal[0])
        return dominance.compromise(self.minimized, self.objectives.limits)

    @property
    def reference(self) -> Array:
        """The user's reference, (M,), which is infinite for an objective that has no limit."""
        return self.objectives.signs * self.objectives.limits

    @property
    def has_reference(self) -> bool:
        return bool(np.isfinite(self.reference).any())

    @cached_property
    def acceptable(self) -> Mask:
        """A mask that is true for each point of the front that is within the reference."""
        return np.asarray((self.minimized <= self.objectives.limits).all(axis=1))

    def size_text(self) -> str:
        """Return, for example, "57 points, 12 within the reference"."""
        size = counted(len(self), "point")
        if not self.has_reference:
            return size
        within = int(self.acceptable.sum())
        how_many = {len(self): "all" if len(self) > 1 else "which is", 0: "none"}
        return f"{size}, {how_many.get(within, f'{within:,}')} within the reference"

    def spread(self, count: int, among: Mask) -> Indices:
        """Return the sorted indices of `count` points that represent a part of the front.

        The compromise and the part's best point in each objective are always among them. Each
        further point is the one that is farthest from those chosen so far.
        """
        if not len(self):
            return np.arange(0)
        indices = np.union1d(np.flatnonzero(among), [self.compromise])
        if len(indices) <= count:
            return indices
        points = self.minimized[indices]
        ideal, nadir = dominance.extent(points)
        scaled = dominance.normalized(points, ideal, dominance.ranges(ideal, nadir))
        columns = np.ascontiguousarray(scaled.T)
        compromise = int(indices.searchsorted(self.compromise))
        required = list(dict.fromkeys([compromise, *columns.argmin(axis=1).tolist()]))
        distances = np.full(len(indices), np.inf)
        for turn in range(max(count, len(required))):
            row = required[turn] if turn < len(required) else int(distances.argmax())
            distances = np.minimum(distances, ((columns - columns[:, [row]]) ** 2).sum(axis=0))
            distances[row] = -1.0
        return indices[distances < 0]

    def listed(self, count: int) -> list[int]:
        """Return the indices of about `count` points for a table.

        They are the compromise, the best point in each objective, and others between them. The
        others are within the reference, if enough points are.
        """
        everywhere = np.ones(len(self), bool)
        if self.acceptable.all() or self.acceptable.sum() < count:
            return [int(index) for index in self.spread(count, everywhere)]
        extremes = self.spread(0, everywhere)
        beyond = extremes[~self.acceptable[extremes]]
        within = self.spread(count - len(beyond), self.acceptable)
        return [int(index) for index in np.union1d(extremes, within)]

    def name(self, column: int, length: int) -> str:
        """Return an objective's name. A long one is cut in the middle, to keep both ends."""
        name = self.objectives.labels[column]
        if len(name) <= length:
            return name
        tail = (length - len("...")) // 3
        return f"{name[: length - len('...') - tail]}...{name[-tail:]}"

    def texts(self, values: Array) -> list[str]:
        """Write a value of each objective, with enough digits to tell the front's points apart."""
        pairs = zip(values.tolist(), self._digits, strict=True)
        return [
            f"{value + 0.0:.{digits}g}" if math.isfinite(value) else "-" for value, digits in pairs
        ]

    @cached_property
    def _digits(self) -> list[int]:
        columns = self.values.T if len(self) else self.chosen[:, None]
        return [digits_for(one.min(), one.max(), RANGE_DIGITS, LEAST_DIGITS) for one in columns]


def digits_for(low: float, high: float, range_digits: int, least: int) -> int:
    """Return the significant digits that show a difference of 10**-range_digits times the range."""
    span = float(high) - float(low)
    if not 0 < span < math.inf:
        return least
    size = max(abs(low), abs(high))
    shared = math.floor(math.log10(size)) - math.floor(math.log10(span))
    return min(max(shared + range_digits + 1, least), MOST_DIGITS)


def entries_of(point: Mapping[str, Any] | Iterable[Any]) -> list[Any]:
    """Return the entries of an `x` or a `fun`, whether or not they have names."""
    return list(point.values() if isinstance(point, Mapping) else point)
