"""Searches on one scalarization at a time, for runs with several objectives."""

import math
from typing import Literal

import attrs
import numpy as np

import gapso
from gapso_methods.arms.common import anywhere, best_point, whole_batches
from gapso_methods.validators import between

# A random start lies within this middle fraction of each range.
START_SPAN = 0.8


@attrs.define
class Scalarized(gapso.Arm):
    """Run a stage in rounds: on each objective alone, and then on gaps in the front.

    Searches on single objectives find the ends of the front. With a single objective, every stage
    is a restart from the best point or from a random one.
    """

    budget: gapso.Budget = "20*D"
    """The most evaluations of a stage in the first round."""
    factor: float = attrs.field(default=1.0, validator=between(1, 100))
    """How much longer the stages of each round are than those of the round before."""
    kind: Literal["tchebycheff", "sum"] = "sum"
    """The kind of scalarization for a gap."""
    gaps: int = attrs.field(default=1, validator=between(0, 1_000))
    """The stages for gaps in each round."""
    rounds: int | None = attrs.field(default=None, validator=between(1, 1_000_000))
    """After this many rounds, it is passed over while any other arm can run."""
    random_starts: float = attrs.field(default=0.5, validator=between(0, 1))
    """The chance that a stage after the first round starts at a random point. The others start at
    the best known point of their scalarization."""
    patience: int | None = attrs.field(default=None, validator=between(0, 1_000_000))
    """The stage's hint of that name. With 0, a local search ends at the first bad sign."""

    _started: int = attrs.field(default=0, init=False, repr=False)

    @property
    def brief(self) -> bool:
        return True

    def ready(self, search: gapso.Search) -> bool:
        return self.rounds is None or self._rounds_done(search) < self.rounds

    def _rounds_done(self, search: gapso.Search) -> int:
        return self._started // (search.objective_count + self.gaps)

    def expected_cost(self, search: gapso.Search) -> float:
        # With many workers, a generation is large, and the stage still needs several.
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
