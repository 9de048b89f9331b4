"""Searches on one scalarization at a time, for runs with several objectives."""

import math
from typing import Literal

import attrs
import numpy as np

import gapso
from gapso_methods.arms.common import anywhere, best_point, whole_batches
from gapso_methods.validators import between

# A random start is drawn from the middle of each range, which covers this fraction of it.
START_SPAN = 0.8


@attrs.define
class Scalarized(gapso.Arm):
    """Run a stage in rounds: once for each objective alone, and then for gaps in the front.

    The searches on one objective find the ends of the front. In a run with a single objective,
    every stage is a restart from the best point or from a random point.
    """

    budget: gapso.Budget = "20*D"
    """The largest number of evaluations for a stage in the first round."""
    factor: float = attrs.field(default=1.0, validator=between(1, 100))
    """The stages' budget is multiplied by this factor after each round."""
    kind: Literal["tchebycheff", "sum"] = "sum"
    """The kind of scalarization for a gap."""
    gaps: int = attrs.field(default=1, validator=between(0, 1_000))
    """The number of stages for gaps in each round."""
    rounds: int | None = attrs.field(default=None, validator=between(1, 1_000_000))
    """After this many rounds, the arm runs only if no other arm can."""
    random_starts: float = attrs.field(default=0.5, validator=between(0, 1))
    """The chance that a stage after the first round starts at a random point. The others start at
    the best known point of their scalarization."""
    patience: int | None = attrs.field(default=None, validator=between(0, 1_000_000))
    """Passed to the stage as its hint `patience`. With 0, a local search gives up most readily."""

    _started: int = attrs.field(default=0, init=False, repr=False)

    @property
    def brief(self) -> bool:
        return True

    def ready(self, search: gapso.Search) -> bool:
        return self.rounds is None or self._rounds_done(search) < self.rounds

    def _rounds_done(self, search: gapso.Search) -> int:
        return self._started // (search.objective_count + self.gaps)

    def expected_cost(self, search: gapso.Search) -> float:
        # With many workers the population is larger, so the budget grows by the same factor.
        widening = self._population(search) / search.population(self.stage)
        return search.resolve_budget(self.budget) * self._growth(search) * widening

    def _population(self, search: gapso.Search) -> int:
        size = search.population(self.stage)
        return whole_batches(search, size) if size > 1 else 1

    def _growth(self, search: gapso.Search) -> float:
        return math.exp(
            min(self._rounds_done(search) * math.log(self.factor), math.log(search.budget))
        )

    def next_stage(self, search: gapso.Search, rng: np.random.Generator) -> gapso.Stage:
        count = search.objective_count
        rounds, turn = divmod(self._started, count + self.gaps)
        is_random = rounds > 0 and rng.random() < self.random_starts
        stage = gapso.Stage(
            self.stage,
            population=self._population(search),
            start=anywhere(search, rng, START_SPAN) if is_random else best_point(search, rng),
            budget=int(self.expected_cost(search)),
            hints=gapso.Hints(patience=self.patience),
            scalarization=gapso.Scalarization(
                self.kind, np.eye(count)[turn] if turn < count else None
            ),
        )
        self._started += 1
        return stage
