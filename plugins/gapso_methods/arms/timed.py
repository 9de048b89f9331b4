"""Restarts that know their length, for methods whose settings follow the budget."""

import attrs
import numpy as np

import gapso
from gapso_methods.arms.common import best_point, whole_batches
from gapso_methods.planners.ipop import largest_population
from gapso_methods.validators import above, between


@attrs.define
class Timed(gapso.Arm):
    """The base of arms whose stages get ever longer."""

    budget: gapso.Budget = "50*D"
    """The evaluations of the first stage."""
    factor: float = attrs.field(default=3.0, validator=between(1, 100))
    """How much longer each stage is than the last. After the opening, a stage takes all that is
    left if that is too little for two."""

    in_opening: bool = attrs.field(default=False, init=False, repr=False)

    _started: int = attrs.field(default=0, init=False, repr=False)
    _growth: float = attrs.field(default=1.0, init=False, repr=False)

    def expected_cost(self, search: gapso.Search) -> float:
        return self._growth * search.resolve_budget(self.budget)

    def _next_length(self, search: gapso.Search) -> int:
        cost = self.expected_cost(search)
        self._started += 1
        self._growth = min(self._growth * self.factor, search.budget)
        is_last = search.remaining <= 2 * cost and not self.in_opening
        return max(1, search.remaining) if is_last else int(cost)


@attrs.define
class TimedRuns(Timed):
    """Run any stage for ever longer, in turn over the whole box and around the best point."""

    generations: int = attrs.field(default=3, validator=between(1, 10_000))
    """The first stage is long enough for this many generations."""
    reach: float = attrs.field(default=0.1, validator=[above(0), between(0, 1)])
    """How far from the best point its particles start, as a fraction of each range."""

    def expected_cost(self, search: gapso.Search) -> float:
        least = self._growth * self.generations * search.population(self.stage)
        return max(least, super().expected_cost(search))

    def next_stage(self, search: gapso.Search, rng: np.random.Generator) -> gapso.Stage:
        near_best = self._started % 2 == 1
        hints = gapso.Hints(rival=search.best_value)
        stage = gapso.Stage(self.stage, budget=self._next_length(search), hints=hints)
        if near_best:
            stage.start, reach = best_point(search, rng), self.reach * search.width
            stage.region = (stage.start - reach, stage.start + reach)
        return stage


@attrs.define
class KeptRuns(TimedRuns):
    """Keep any stage alive between its turns, and renew it as `timed-runs` does when it finishes.

    Its stages have budgets only in an asynchronous run, where they are never paused.
    """

    @property
    def lasting(self) -> bool:
        return True

    def expected_cost(self, search: gapso.Search) -> float:
        return super().expected_cost(search) if search.asynchronous else 0.0

    def next_stage(self, search: gapso.Search, rng: np.random.Generator) -> gapso.Stage:
        stage = super().next_stage(search, rng)
        if not search.asynchronous:
            stage.budget = None
        return stage


@attrs.define
class ShrinkingPopulation(Timed):
    """Run a stage for ever longer, with a population that suits each length, as SHADE needs."""

    budget: gapso.Budget = "1000*D"
    """The evaluations of the first stage."""
    generations: int = attrs.field(default=150, validator=between(1, 10_000))
    """The first population is small enough for this many generations."""
    least_population: int = attrs.field(default=10, validator=between(1, 10_000))
    """It is never smaller than this."""

    def next_stage(self, search: gapso.Search, rng: np.random.Generator) -> gapso.Stage:
        length, own = self._next_length(search), search.population(self.stage)
        size = min(own, length // self.generations, largest_population(search))
        return gapso.Stage(
            self.stage,
            whole_batches(search, max(self.least_population, size)),
            budget=length,
            hints=gapso.Hints(rival=search.best_value, batch=whole_batches(search, 1)),
        )
