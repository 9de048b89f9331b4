"""The population of NSGA-II, and its selection by constrained domination and crowding distance."""

import attrs
import numpy as np

import gapso


@attrs.frozen(eq=False)
class Population:
    x: gapso.Array
    objectives: gapso.Array
    value: gapso.Array
    """The merit of each point, as in the archive. Among infeasible points, it grows with the total
    violation of the constraints."""
    feasible: gapso.Mask
    crowding: gapso.Array
    """The crowding distance within each point's own front; 0 where infeasible."""

    @classmethod
    def from_archive(cls, swarm: gapso.Swarm, rows: gapso.Indices) -> "Population":
        archive = swarm.archive
        objectives = archive.objectives[rows]
        feasible = (archive.constraints[rows] <= 0).all(axis=1) & np.isfinite(objectives[:, 0])
        return cls(archive.x[rows], objectives, archive.value[rows], feasible, np.zeros(len(rows)))

    def __len__(self) -> int:
        return len(self.x)

    def take(self, rows: gapso.Indices) -> "Population":
        return Population(*(column[rows] for column in attrs.astuple(self, recurse=False)))

    def joined(self, other: "Population") -> "Population":
        """Return both populations as one, in which each point appears only once."""
        pairs = zip(*(attrs.astuple(one, recurse=False) for one in (self, other)), strict=True)
        both = Population(*map(np.concatenate, pairs))
        first_rows: dict[bytes, int] = {}
        for row, point in enumerate(both.x):
            first_rows.setdefault(point.tobytes(), row)
        return both.take(np.fromiter(first_rows.values(), np.intp))

    def survivors(self, count: int, rng: np.random.Generator) -> "Population":
        """Return the best points. Feasible points come first, by Pareto rank and crowding distance.

        Infeasible points follow, by their total violation.
        """
        rank = self.value.copy()
        crowding = np.zeros(len(self))
        if self.feasible.any():
            objectives = self.objectives[self.feasible]
            rank[self.feasible] = fronts = front_numbers(objectives)
            crowding[self.feasible] = crowding_distances(objectives, fronts)
        order = np.lexsort((rng.random(len(self)), -crowding, rank, ~self.feasible))
        return attrs.evolve(self, crowding=crowding).take(order[:count])

    def tournament_winners(self, count: int, rng: np.random.Generator) -> gapso.Indices:
        """Hold binary tournaments, in which all points take part about equally often."""
        rounds = -(-2 * count // len(self))
        entrants = np.concatenate([rng.permutation(len(self)) for _ in range(rounds)])
        first = entrants[0 : 2 * count : 2]
        second = entrants[1 : 2 * count : 2]
        is_less_crowded = self.crowding[first] >= self.crowding[second]
        wins = self._dominates(first, second) | (is_less_crowded & ~self._dominates(second, first))
        return np.where(wins, first, second)

    def _dominates(self, first: gapso.Indices, second: gapso.Indices) -> gapso.Mask:
        ours = self.objectives[first]
        theirs = self.objectives[second]
        by_objectives = (ours <= theirs).all(axis=1) & (ours < theirs).any(axis=1)
        by_violation = self.value[first] < self.value[second]
        return np.where(self.feasible[first] & self.feasible[second], by_objectives, by_violation)


def front_numbers(objectives: gapso.Array) -> gapso.Indices:
    """Return the number of each point's front in non-dominated sorting; lower is better."""
    if objectives.shape[1] == 1:
        return np.unique(objectives[:, 0], return_inverse=True)[1]
    import moocore

    return np.asarray(moocore.pareto_rank(objectives), dtype=np.intp)


def crowding_distances(objectives: gapso.Array, fronts: gapso.Indices) -> gapso.Array:
    """Add up, over the objectives, the gap between each point's two neighbours on its front.

    A gap is a fraction of that front's range, and is infinite at the ends of the range.
    """
    sizes = np.unique(fronts, return_counts=True)[1]
    lasts = sizes.cumsum() - 1
    firsts = lasts - sizes + 1
    distances = np.zeros(len(fronts))
    # The values are halved first, so that their differences cannot overflow.
    for column in objectives.T / 2:
        order = np.lexsort((column, fronts))
        values = column[order]
        spans = np.repeat(values[lasts] - values[firsts], sizes)
        gaps = np.roll(values, -1) - np.roll(values, 1)
        gaps[firsts] = np.inf
        gaps[lasts] = np.inf
        distances[order] += np.divide(gaps, spans, out=np.zeros(len(gaps)), where=spans > 0)
    # In a front of one or two points, every point is an end.
    distances[np.argsort(fronts)[np.repeat(sizes <= 2, sizes)]] = np.inf
    return distances
