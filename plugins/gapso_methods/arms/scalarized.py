"""Searches on one scalarization at a time, for runs with several objectives."""

from typing import Literal

import attrs
import numpy as np

import gapso
from gapso_methods.arms.common import anywhere, best_point, log_uniform, whole_batches
from gapso_methods.validators import between


@attrs.define
class Scalarized(gapso.Arm):
    budget: gapso.Budget = "20*D"
    growth: float = 1.0
    kind: Literal["tchebycheff", "sum"] = "sum"
    gaps: int = 1
    restart: float = 0.0
    step: float = 1.0
    patience: int | None = 0
    rival: bool = False

    _started: int = attrs.field(default=0, init=False, repr=False)

    @property
    def brief(self) -> bool:
        return True

    def expected_cost(self, search):
        return search.resolve_budget(self.budget) * self.growth ** (
            self._started // (search.objective_count + self.gaps)
        )

    def next_stage(self, search: gapso.Search, rng: np.random.Generator) -> gapso.Stage:
        count = search.objective_count
        turn = self._started % (count + self.gaps)
        budget = int(self.expected_cost(search))
        first = self._started < count + self.gaps
        self._started += 1
        weights = (
            list(np.eye(count)[turn])
            if turn < count
            else [1.0] * count
            if first
            else list(rng.dirichlet(np.ones(count)))
        )
        afresh = rng.random() < self.restart and not first
        return gapso.Stage(
            self.stage,
            start=anywhere(search, rng, 0.8) if afresh else best_point(search, rng),
            budget=budget,
            hints=gapso.Hints(
                patience=self.patience,
                step_factor=1 if afresh else self.step,
                rival=0 if self.rival else np.inf,
            ),
            scalarization=gapso.Scalarization(self.kind, weights),
        )
