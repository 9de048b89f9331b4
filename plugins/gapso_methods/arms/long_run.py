"""One long run of a population, planned to end with the budget."""

import attrs
import numpy as np

import gapso
from gapso_methods.arms.common import whole_batches
from gapso_methods.planners.ipop import largest_population
from gapso_methods.validators import between


@attrs.define
class LongRun(gapso.Arm):
    """Run one population until the budget ends, for a rugged landscape that short runs fail on.

    It suits a method that plans by the evaluations left, as `shade` does. The stage has no rival,
    since such a method is behind the best value for most of its run.
    """

    budget: gapso.Budget = "75%"
    """It waits until no more than this many evaluations are left."""
    generations: int = attrs.field(default=100, validator=between(1, 10_000))
    """Its population is small enough for the rest of the budget to last this many generations."""
    least_population: int = attrs.field(default=10, validator=between(1, 10_000))
    """It is never smaller than this."""
    xrival: bool = False
    xstart: bool = False
    xreserve: gapso.Budget = 0

    @property
    def lasting(self) -> bool:
        return True

    def ready(self, search: gapso.Search) -> bool:
        return search.remaining <= search.resolve_budget(self.budget)

    def expected_cost(self, search: gapso.Search) -> float:
        return 0.0

    def next_stage(self, search: gapso.Search, rng: np.random.Generator) -> gapso.Stage:
        most = min(search.population(self.stage), largest_population(search))
        size = max(self.least_population, min(most, search.remaining / self.generations))
        hints = gapso.Hints(batch=whole_batches(search, 1))
        if self.xrival:
            hints.rival = search.best_value
        budget = max(1, search.remaining - search.resolve_budget(self.xreserve))
        if self.xreserve and budget < search.resolve_budget(self.xreserve):
            budget = None
        return gapso.Stage(
            self.stage,
            whole_batches(search, size),
            hints=hints,
            budget=budget,
            start=search.best_x if self.xstart else None,
        )
