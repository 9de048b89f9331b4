"""Chooses the points of a front from which new points are made, and their neighbours."""

import attrs
import numpy as np
from numpy.typing import NDArray

import gapso
from gapso import Array, Indices
from gapso_methods.numerics.fronts.scale import Scale

# While nothing is feasible, this many of the least infeasible points serve as parents.
FALLBACK_PARENTS = 10
# With three or more objectives, neighbours are chosen among at most this many points. The same
# limit applies to parents, unless many of them are needed.
MAX_COMPARED = 2_000
# Limits on the estimate for four or more objectives: the number of rays, and the approximate number
# of rays times points.
MAX_RAYS = 256
MAX_PAIRS = 200_000
# On a front with at least LEAST_FOR_CAP points, each potential is limited to CAP_FACTOR times the
# quantile CAP_QUANTILE of all potentials.
LEAST_FOR_CAP = 20
CAP_FACTOR = 10.0
CAP_QUANTILE = 0.8


@attrs.frozen(eq=False)
class Parents:
    x: Array
    """(n, D)."""
    y: Array
    """Their objectives in the units of `scale`, (n, M), sorted by the first."""
    keys: NDArray[np.int64]
    """A number that identifies each point, also after the front has changed."""
    scale: Scale | None
    """None while there is no front."""

    @classmethod
    def of(cls, swarm: gapso.Swarm, margin: float) -> "Parents":
        """Return the parents for a swarm. Its archive or its front must hold at least one point."""
        front = swarm.front
        if not len(front):
            rows = np.argsort(swarm.archive.value, kind="stable")[:FALLBACK_PARENTS]
            ranks = np.arange(len(rows), dtype=float)[:, None]
            return cls(swarm.archive.x[rows], ranks, swarm.archive.value[rows].view(np.int64), None)
        scale = Scale.of(swarm, margin)
        # The key is the sum of the objectives' bit patterns. Two points rarely have the same sum.
        bits = np.ascontiguousarray(front.objectives).view(np.int64)
        keys = (
            bits[:, 0].copy() if bits.shape[1] <= 2 else bits @ (2 * np.arange(bits.shape[1]) + 1)
        )
        return cls(front.x, scale(front.objectives), keys, scale)

    def __len__(self) -> int:
        return len(self.x)

    def only(self, rows: Indices) -> "Parents":
        """Return some of the points, in their present order."""
        rows = np.sort(rows)
        return Parents(self.x[rows], self.y[rows], self.keys[rows], self.scale)

    def potential(self, rng: np.random.Generator) -> Array:
        """Estimate for each point how much hypervolume new points near it could add, (n,)."""
        y = self.y
        count, objectives = y.shape
        if self.scale is None or count == 1:
            return 1 / (1.0 + np.arange(count)) ** 2
        if objectives == 2:
            first, second = np.minimum(y, 1.0).T
            # A gap is the rectangle between two neighbours. Each end of the front also has a
            # rectangle, which extends to the reference point.
            gaps = np.diff(first) * -np.diff(second)
            ends = (
                (first[1] - first[0]) * (1 - second[0]),
                (second[-2] - second[-1]) * (1 - first[-1]),
            )
            return np.asarray(np.append(ends[0], gaps) + np.append(gaps, ends[1]))
        if objectives == 3:
            import moocore

            return np.asarray(moocore.hv_contributions(y, ref=np.ones(3)))
        return _estimated_contributions(y, rng)

    def neighbours(self, rows: Indices, count: int) -> Indices:
        """Return the indices of the nearest points to each of these rows, the nearest first.

        The shape is (len(rows), count), with fewer columns if the front is small. If the front has
        only one point, that point is its own neighbour.
        """
        size = len(self)
        count = max(1, min(count, size - 1))
        if self.y.shape[1] <= 2:
            steps = np.arange(2, 2 * count + 2)
            near = rows[:, None] + steps // 2 * (1 - 2 * (steps % 2))
            order = ((near < 0) | (near >= size)).argsort(axis=1, kind="stable")[:, :count]
            return np.asarray(np.take_along_axis(near, order, axis=1) % size)
        stride = 1 + size // MAX_COMPARED
        others = self.y[::stride]
        distances = np.square(others).sum(axis=1) - 2 * self.y[rows] @ others.T
        near = distances.argpartition(min(count, len(others) - 1), axis=1)[:, : count + 1]
        order = np.take_along_axis(distances, near, axis=1).argsort(axis=1, kind="stable")
        return np.asarray(stride * np.take_along_axis(near, order[:, min(1, size - 1) :], axis=1))


def _estimated_contributions(y: Array, rng: np.random.Generator) -> Array:
    """Estimate each point's hypervolume contribution: the volume that only this point dominates.

    Random rays start at the reference point. On each ray, one point dominates the longest part.
    That point is credited with the part that no other point dominates (after Deng and Zhang, 2019).
    """
    count, objectives = y.shape
    rays = np.abs(rng.standard_normal((min(MAX_RAYS, 16 + MAX_PAIRS // count), objectives)))
    rays /= np.linalg.norm(rays, axis=1, keepdims=True)
    to_reference = np.ascontiguousarray(1 - y.T)
    lengths = to_reference[0] / rays[:, :1]
    for axis in range(1, objectives):
        np.minimum(lengths, to_reference[axis] / rays[:, axis, None], out=lengths)
    winners = lengths.argmax(axis=1)
    longest = lengths.max(axis=1)
    lengths[np.arange(len(rays)), winners] = 0.0
    return np.asarray(np.bincount(winners, longest - lengths.max(axis=1), count), dtype=float)


def _capped(potential: Array) -> Array:
    """Limit the largest values, since a gap that cannot be filled may be by far the largest."""
    positive = potential[potential > 0]
    if len(positive) < LEAST_FOR_CAP:
        return np.maximum(potential, 0.0)
    rank = int(CAP_QUANTILE * len(positive))
    return np.clip(potential, 0.0, CAP_FACTOR * np.partition(positive, rank)[rank])


class Tries:
    """Counts how often each point of the front has been a parent."""

    def __init__(self) -> None:
        self._keys = np.empty(0, np.int64)
        self._counts = np.empty(0)

    def draw(self, parents: Parents, count: int, power: float, rng: np.random.Generator) -> Indices:
        """Draw rows at random, preferring those with a high potential and few earlier tries.

        Without counting tries, a gap that cannot be filled, as in a disconnected front, would get
        all the draws.
        """
        self._follow(parents.keys)
        stride = 1 if parents.y.shape[1] <= 2 else 1 + len(parents) // max(MAX_COMPARED, 20 * count)
        eligible = np.arange(rng.integers(stride), len(parents), stride)
        potential = (parents if stride == 1 else parents.only(eligible)).potential(rng)
        potential = _capped(potential) / (1 + self._counts[eligible])
        odds = ((potential / max(potential.max(), 1e-300)) ** power + 1e-100).cumsum()
        # Systematic sampling spreads the draws more evenly than independent draws would.
        rows = odds.searchsorted((np.arange(count) + rng.random()) / count * odds[-1])
        return rng.permutation(eligible[np.minimum(rows, len(eligible) - 1)])

    def add(self, rows: Indices) -> None:
        """Count one try for each of these rows. They refer to the parents of the last `draw`."""
        self._counts += np.bincount(rows, minlength=len(self._counts))

    def _follow(self, keys: NDArray[np.int64]) -> None:
        counts = np.zeros(len(keys))
        if len(self._keys):
            order = self._keys.argsort()
            old = order[np.minimum(self._keys[order].searchsorted(keys), len(order) - 1)]
            counts = np.where(self._keys[old] == keys, self._counts[old], 0.0)
        self._keys = keys
        self._counts = counts
