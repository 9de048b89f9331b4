"""Going on from the best point."""

import attrs
import numpy as np

import gapso
from gapso_methods.arms.common import anywhere, best_point
from gapso_methods.validators import at_least


@attrs.define
class FromBest(gapso.Arm):
    """Start on the best point, whenever there is a new one."""

    budget: gapso.Budget | None = None
    """The most evaluations of one stage; with null, it runs until it finishes, in slices."""
    least_budget: gapso.Budget = 1
    """It is passed over while fewer evaluations than this are left."""
    patience: int | None = attrs.field(default=None, validator=at_least(0))
    """The stage's hint of that name. With 0 it is a first look, left at the first bad sign."""
    iterations: int | None = attrs.field(default=None, validator=at_least(1))
    """In the opening, pause after so many. A later step of the same stage goes on from there,
    unless the best value has changed meanwhile."""

    _last_best: float | None = attrs.field(default=None, init=False, repr=False)

    @property
    def brief(self) -> bool:
        return self.budget is not None

    @property
    def pause_after(self) -> int | None:
        return self.iterations

    def ready(self, search: gapso.Search) -> bool:
        affordable = search.remaining >= search.resolve_budget(self.least_budget)
        return affordable and self._last_best != search.best_value

    def next_stage(self, search: gapso.Search, rng: np.random.Generator) -> gapso.Stage:
        fresh = self._last_best != search.best_value
        self._last_best = search.best_value
        return gapso.Stage(
            self.stage,
            start=best_point(search, rng) if fresh else anywhere(search, rng),
            budget=None if self.budget is None else search.resolve_budget(self.budget),
            hints=gapso.Hints(patience=self.patience),
        )

    def learn(self, stage: gapso.Stage, search: gapso.Search) -> None:
        self._last_best = search.best_value


@attrs.define
class FirstDescent(FromBest):
    """Take a first look with a local search, and leave at the first sign that it does not suit."""

    budget: gapso.Budget | None = "(50 + 10*D) * (D + 3)"
    """The most evaluations of one stage."""
    patience: int | None = attrs.field(default=0, validator=at_least(0))
    """The stage's hint of that name."""
