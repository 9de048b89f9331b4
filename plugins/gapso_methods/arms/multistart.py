"""Local searches from random points."""

import attrs
import numpy as np

import gapso
from gapso_methods.arms.common import anywhere, best_point, log_uniform
from gapso_methods.numerics.local.sizes import typical_sizes
from gapso_methods.validators import above, between


@attrs.define
class LocalSearches(gapso.Arm):
    """The base of arms whose stages are brief, and whose share fades while they find nothing."""

    budget: gapso.Budget = "(50 + 10*D) * (D + 3)"
    """The most evaluations of one stage."""
    halving: float = attrs.field(default=15.0, validator=above(0))
    """The share halves after this many stages in a row without a new best value. It does not under
    constraints, which hamper populations more."""
    floor: float = attrs.field(default=0.2, validator=[above(0), between(0, 1)])
    """The least fraction of its share that it keeps."""
    steps: gapso.Size | None = None
    """The stage's hint `patience`: a descent judges by so many steps whether it can catch up."""
    side_by_side: bool = False
    """Whether to run one stage for each worker in parallel. It applies only if the user gives a
    gradient, since a descent then uses only one worker."""

    @property
    def brief(self) -> bool:
        return True

    def promise(self, search: gapso.Search) -> float:
        if "constrained" in self.facts:
            return 1.0
        return max(self.floor, 1 / (1 + self.record.misses / self.halving))

    def _stage(self, search: gapso.Search, start: gapso.Array, rival: float) -> gapso.Stage:
        budget = search.resolve_budget(self.budget)
        patience = None if self.steps is None else search.resolve_budget(self.steps)
        hints = gapso.Hints(rival=rival, patience=patience)
        return gapso.Stage(self.stage, start=start, budget=budget, hints=hints)


@attrs.define
class Multistart(LocalSearches):
    """Start a local search in a new place or near the guess, for a landscape of a few basins."""

    near_guess: float = attrs.field(default=0.0, validator=between(0, 1))
    """The chance of a Gaussian start around `x0`, or around the best point; else anywhere."""
    shortest: float = attrs.field(default=0.2, validator=[above(0), between(0, 100)])
    """Its least deviation, in each variable's typical size; drawn on a log scale."""
    longest: float = attrs.field(default=2.0, validator=[above(0), between(0, 100)])
    """The greatest."""
    least_size: float = attrs.field(default=0.05, validator=[above(0), between(0, 1)])
    """A typical size is at least this fraction of the range, unless the scale is the guess's."""
    candidates: int = attrs.field(default=8, validator=between(1, 1000))
    """A uniform start is the one of so many that is farthest from where earlier searches went."""
    samples: int = attrs.field(default=1, validator=between(1, 1000))
    """With more, so many of the farthest are evaluated, and it starts at the lowest of them. Not
    under constraints, where a random point's value says little but how infeasible it is."""
    span: float = attrs.field(default=0.85, validator=between(0, 1))
    """They lie within this middle fraction of each range, since the farthest tend to its ends."""
    remembered: int = attrs.field(default=100, validator=between(1, 10_000))
    """The latest searches whose first and best points are avoided."""

    _visited: list[gapso.Array] = attrs.field(factory=list, init=False, repr=False, eq=False)

    def learn(self, stage: gapso.Stage, search: gapso.Search) -> None:
        self._visited += [x for x in (stage.start, stage.best_x) if x is not None]
        del self._visited[: -2 * self.remembered]

    def next_stage(self, search: gapso.Search, rng: np.random.Generator) -> gapso.Stage:
        if search.guess is None or rng.random() >= self.near_guess:
            places = self._new_places(search, rng)
            stage = self._stage(search, places[0], search.best_value)
            stage.hints.other_starts = places[1:]
            return stage
        centre = search.guess if rng.random() < 0.5 else best_point(search, rng)
        deviation = log_uniform(self.shortest, self.longest, rng) * typical_sizes(
            search, centre, self.least_size
        )
        start = centre + deviation * rng.standard_normal(search.dimension)
        # Clipping would crowd the starts on the bounds, where a model often degenerates.
        inside = (search.lower <= start) & (start <= search.upper)
        halfway = (centre + np.clip(start, search.lower, search.upper)) / 2
        return self._stage(search, np.where(inside, start, halfway), search.best_value)

    def _new_places(self, search: gapso.Search, rng: np.random.Generator) -> gapso.Array:
        """Return the samples, the farthest first."""
        samples = 1 if "constrained" in self.facts else self.samples
        places = anywhere(search, rng, self.span, max(self.candidates, samples))
        visited = np.array([best_point(search, rng), *self._visited])
        new, known = ((x - search.lower) / search.width for x in (places, visited))
        # By products, since all the differences would take D times the memory.
        nearest = (np.vecdot(known, known) - 2 * new.dot(known.T)).min(axis=1) + np.vecdot(new, new)
        farthest: gapso.Array = places[(-nearest).argsort()[:samples]]
        return farthest
