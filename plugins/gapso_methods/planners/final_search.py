"""Restarts that leave the end of the budget to a local search, as the 2018 GAPSO did."""

from collections.abc import Sequence

import attrs
import numpy as np

import gapso
from gapso_methods.validators import between


@attrs.define
class FinalSearch(gapso.Planner):
    """Restart the config's swarm in the whole box, and end with a stage from the best point."""

    stage: str = "final"
    """The last stage: a key of the config's `stages`."""
    share: float = attrs.field(default=0.05, validator=between(0, 1))
    """The share of the budget that is kept for it."""

    def idle_parts(self) -> Sequence[str]:
        if self.share == 1 and self.stage != "main":
            return ["The top-level behaviors never run, since 'share' is 1."]
        return ()

    def required_recipes(self) -> Sequence[str]:
        return ("main", self.stage)

    def plan(self, search: gapso.Search, rng: np.random.Generator) -> gapso.Plan:
        while (left := round((1 - self.share) * search.budget) - search.evaluations) > 0:
            yield gapso.Stage(budget=left, why="the final search was not due yet")
            if not search.can_restart():
                break
        # This stage ends before the budget only if it has a restart manager or runs out of points.
        while True:
            yield gapso.Stage(self.stage, start=search.best_x, why="it refines the best point")
