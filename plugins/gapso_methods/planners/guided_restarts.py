"""M-GAPSO's guided restarts. Section 3.4 names the boxes; their chances and sizes are ours.

Okulewicz, Zaborski and Mańdziuk, "Generalized Self-Adapting Particle Swarm Optimization algorithm
with archive of samples" (2020), arXiv:2002.12485.
"""

from collections import deque
from collections.abc import Sequence

import attrs
import numpy as np

import gapso
from gapso_methods.switches import switched_off
from gapso_methods.validators import at_least, between

# Boxes are drawn between the latest optima only, so that memory does not grow with the budget.
MAX_OPTIMA = 1000


@attrs.define
class GuidedRestarts(gapso.Planner):
    """Restart in the whole box, between two earlier optima, or around the best of them."""

    whole: float = attrs.field(default=0.4, validator=at_least(0))
    """The weight of a restart in the whole box."""
    between_optima: float = attrs.field(default=0.4, validator=at_least(0))
    """The weight of a restart in the box that two random earlier optima span."""
    near_best: float = attrs.field(default=0.2, validator=at_least(0))
    """The weight of a restart around the best optimum."""
    near_width: float = attrs.field(default=0.1, validator=between(0, 2))
    """The side of the box around the best optimum, as a share of each variable's range."""
    min_width: float = attrs.field(default=0.01, validator=between(0, 2))
    """The least side of any box, as a share of each variable's range."""

    def __attrs_post_init__(self) -> None:
        if not self.whole + self.between_optima + self.near_best > 0:
            raise gapso.ConfigError(
                "One of 'whole', 'between_optima' and 'near_best' must be above 0."
            )

    def idle_parts(self) -> Sequence[str]:
        if self.near_best:
            return ()
        idle = switched_off(self, ["near_width"], "'near_best' is 0")
        if not self.between_optima:
            idle += switched_off(self, ["min_width"], "every restart is in the whole box")
        return idle

    def plan(self, search: gapso.Search, rng: np.random.Generator) -> gapso.Plan:
        optima: deque[gapso.Array] = deque(maxlen=MAX_OPTIMA)
        stage = gapso.Stage(why="it is the first swarm")
        yield stage
        while search.can_restart():
            if stage.best_x is not None and stage.best_value < np.inf:
                optima.append(stage.best_x)
            step, region = self._region(search, optima, rng)
            stage = gapso.Stage(region=region, step=step, why="this kind of restart was drawn")
            yield stage

    def _region(
        self, search: gapso.Search, optima: Sequence[gapso.Array], rng: np.random.Generator
    ) -> tuple[str, tuple[gapso.Array, gapso.Array] | None]:
        """Draw a kind of restart and its box, which the engine trims; None is the whole box."""
        draw = rng.random() * (self.whole + self.between_optima + self.near_best)
        if draw < self.near_best:
            if not optima or (centre := search.best_x) is None:
                return "whole", None
            step = "near-best"
            side = self.near_width * search.width
        elif draw < self.near_best + self.between_optima and len(optima) > 1:
            step = "between-optima"
            first, second = (optima[i] for i in rng.choice(len(optima), 2, replace=False))
            centre, side = first + (second - first) / 2, np.abs(second - first)
        else:
            return "whole", None
        # A discrete variable needs room to reach the values beside it.
        side = np.maximum(side, np.maximum(self.min_width * search.width, 2 * search.step))
        return step, (centre - side / 2, centre + side / 2)
