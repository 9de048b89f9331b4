"""One long run of a population, planned to end with the budget."""

import math

import attrs
import numpy as np

import gapso
from gapso_methods.arms.common import whole_batches
from gapso_methods.planners.ipop import largest_population
from gapso_methods.validators import between


@attrs.define
class LongRun(gapso.Arm):
    """Run one population for the rest of the budget, on a rugged landscape that has no trend.

    Its first stage only evaluates a sample of points. If they are better the nearer they lie to the
    best point, the landscape has a trend, and the arm leaves the budget to the others. Otherwise it
    starts the long run. That suits a method which plans by the evaluations left, as `shade` does.
    """

    budget: gapso.Budget = "min(75%, max(2000*D, 20%))"
    """It waits until no more than this many evaluations are left."""
    least_budget: gapso.Budget = "500*D"
    """It starts no run with fewer evaluations than this left, which would be too few to pay off."""
    reserve: gapso.Budget = "3%"
    """Its run is planned to end this many evaluations before the budget does, for a polish."""
    sample: gapso.Budget = "min(2%, 400)"
    """The size of the sample. With 0 there is none, and the long run always takes place."""
    trend: float = attrs.field(default=0.35, validator=between(-1, 1))
    """There is a trend if the rank correlation of the sample's values with their distances from the
    best point is above this (the fitness-distance correlation of Jones and Forrest, 1995)."""
    generations: int = attrs.field(default=200, validator=between(1, 10_000))
    """Its population is small enough for the rest of the budget to last this many generations."""
    least_population: int = attrs.field(default=10, validator=between(1, 10_000))
    """It is never smaller than this, and neither is the sample."""

    _sampling: gapso.Stage | None = attrs.field(default=None, init=False, repr=False)
    _run: gapso.Stage | None = attrs.field(default=None, init=False, repr=False)
    _correlation: float | None = attrs.field(default=None, init=False, repr=False)

    @property
    def lasting(self) -> bool:
        return True

    def ready(self, search: gapso.Search) -> bool:
        if self._sampling is not None and self._correlation is None:
            return False
        if self._correlation is not None and self._correlation > self.trend:
            return False
        is_running = self._run is not None and not self._run.finished
        least = 0 if is_running else search.resolve_budget(self.least_budget)
        return least <= search.remaining <= search.resolve_budget(self.budget)

    def expected_cost(self, search: gapso.Search) -> float:
        return 0.0

    def next_stage(self, search: gapso.Search, rng: np.random.Generator) -> gapso.Stage:
        if self.sample != 0 and self._sampling is None:
            size = self._size(search, search.resolve_budget(self.sample))
            self._sampling = gapso.Stage(self.stage, size, budget=size)
            self._sampling.why = "a sample should show whether the landscape has a trend"
            return self._sampling
        size = min(search.population(self.stage), search.remaining // self.generations)
        # It gets no rival, since such a method is behind the best value for most of its run.
        hints = gapso.Hints(batch=whole_batches(search, 1))
        stage = self._run = gapso.Stage(self.stage, self._size(search, size), hints=hints)
        stage.budget = max(1, search.remaining - search.resolve_budget(self.reserve))
        if self._correlation is not None:
            stage.why = f"the sample showed no trend (a correlation of {self._correlation:.2f})"
        return stage

    def learn(self, stage: gapso.Stage, search: gapso.Search) -> None:
        if stage is not self._sampling:
            return
        self._correlation = _fitness_distance_correlation(stage, search)
        if self._correlation > self.trend:
            why = f"its sample showed a trend (a correlation of {self._correlation:.2f})"
            search.note_skipped(stage.step or self.stage, why)

    def _size(self, search: gapso.Search, wanted: int) -> int:
        size = min(wanted, largest_population(search))
        return whole_batches(search, max(self.least_population, size))


def _fitness_distance_correlation(stage: gapso.Stage, search: gapso.Search) -> float:
    """Return Spearman's coefficient, or 0 if all values are equal or no point has succeeded."""
    swarm = stage.swarm
    if swarm is None or search.best_x is None:
        return 0.0
    distances = np.square((swarm.best_x - search.best_x) / search.width).sum(axis=1)
    near = _centred_ranks(distances)
    good = _centred_ranks(swarm.best_value)
    spread = math.sqrt((near @ near) * (good @ good))
    return float(near @ good) / spread if spread else 0.0


def _centred_ranks(values: gapso.Array) -> gapso.Array:
    """Return ranks with a mean of 0. Equal values share their mean rank."""
    ordered = np.sort(values)
    ranks = (ordered.searchsorted(values, "left") + ordered.searchsorted(values, "right")) / 2
    centred: gapso.Array = ranks - ranks.mean()
    return centred
