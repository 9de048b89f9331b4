"""Restarts with short steps (the small runs of Hansen's BIPOP-CMA-ES, 2009)."""

import math

import attrs
import numpy as np

import gapso
from gapso_methods.arms.common import anywhere, best_point, log_uniform, whole_batches
from gapso_methods.validators import above, between


@attrs.define
class ShortSteps(gapso.Arm):
    """Start with short steps and few particles, where a landscape has no trend, or a false one."""

    shortest: float = attrs.field(default=0.01, validator=[above(0), between(0, 1)])
    """The least factor on the first steps. It is drawn on a log scale."""
    longest: float = attrs.field(default=0.316, validator=[above(0), between(0, 1)])
    """The greatest factor on the first steps."""
    from_best: float = attrs.field(default=0.5, validator=between(0, 1))
    """The chance of starting on the best point."""
    span: float = attrs.field(default=0.8, validator=between(0, 1))
    """Other starts lie within this middle fraction of each range."""
    growth_from: gapso.Budget = "300*D"
    """Past so many evaluations, the largest population that it draws grows with the run."""
    budget: gapso.Budget = "500*D"
    """The evaluations that a stage may always spend."""
    budget_fraction: float = attrs.field(default=0.25, validator=between(0, 10))
    """It may also spend this fraction of what the run has spent."""

    def next_stage(self, search: gapso.Search, rng: np.random.Generator) -> gapso.Stage:
        most = max(1.0, search.evaluations / search.resolve_budget(self.growth_from))
        size = int(most ** (rng.random() ** 2) * search.population(self.stage))
        elsewhere = rng.random() < 1 - self.from_best
        start = anywhere(search, rng, self.span) if elsewhere else best_point(search, rng)
        factor = log_uniform(self.shortest, self.longest, rng)
        return gapso.Stage(
            self.stage,
            whole_batches(search, size),
            start=start,
            budget=max(
                search.resolve_budget(self.budget), int(self.budget_fraction * search.evaluations)
            ),
            hints=gapso.Hints(rival=search.best_value, step_factor=factor, model_fits=math.inf),
        )
