"""The three phases of AMPSO: Section 3.1, with the settings of Section 4.

Zhou, Zhan, Yang and Wei, "AMPSO: Artificial Multi-Swarm Particle Swarm Optimization" (2020),
arXiv:2004.07561.
"""

import math
from collections.abc import Sequence
from typing import Literal

import attrs
import numpy as np

import gapso
from gapso_methods.validators import between, one_of

EXPLORATION, EXPLOITATION, CONVERGENCE = RECIPES = ("exploration", "exploitation", "convergence")


@attrs.define
class Ampso(gapso.Planner):
    """Explore with sub-swarms and exploit their best point, in rounds; then converge on the best.

    The config's stages "exploration", "exploitation" and "convergence" say what each phase does.
    """

    sub_swarms: int = attrs.field(default=4, validator=between(1, 1000))
    """How many swarms explore side by side, sharing nothing."""
    exploration: float = attrs.field(default=0.02, validator=between(0, 1))
    """The share of the budget that one exploration spends on moves (alpha 1)."""
    exploitation: float = attrs.field(default=0.2, validator=between(0, 1))
    """The most that one exploitation may spend on moves (alpha 2)."""
    rounds_until: float = attrs.field(default=1 / 3, validator=between(0, 1))
    """No round starts once this share of the budget is spent."""
    converge_on: Literal["best", "exploited"] = attrs.field(
        default="best", validator=one_of("best", "exploited"), metadata={"tune": False}
    )
    """Where convergence starts: at the run's best point or, as Section 3.3 has it, at the best of
    the exploiting swarms."""

    def required_recipes(self) -> Sequence[str]:
        return RECIPES

    def plan(self, search: gapso.Search, rng: np.random.Generator) -> gapso.Plan:
        size = search.population(EXPLOITATION)
        scouts = self.sub_swarms * search.population(EXPLORATION)
        exploited: list[gapso.Stage] = []
        while True:
            why = "each round begins by exploring"
            explorers = [gapso.Stage(EXPLORATION, why=why) for _ in range(self.sub_swarms)]
            yield gapso.Turn(explorers, iterations=_iterations(self.exploration, search, scouts))
            for explorer in explorers:
                explorer.left_because = "its round's exploration was over"
            start = min(explorers, key=lambda stage: stage.best_value).best_x
            budget = size * (1 + _iterations(self.exploitation, search, size))
            why = "it refines the best point of its round's explorers"
            exploiter = gapso.Stage(EXPLOITATION, start=start, budget=budget, why=why)
            yield exploiter
            exploited = [min([*exploited, exploiter], key=lambda stage: stage.best_value)]
            if search.evaluations >= size * math.ceil(self.rounds_until * search.budget / size):
                break
        why = "the rounds were over"
        if self.converge_on == "exploited":
            yield gapso.Stage(CONVERGENCE, start=exploited[0].best_x, why=why)
        # This stage ends before the budget only if it has a restart manager or runs out of points.
        while True:
            yield gapso.Stage(CONVERGENCE, start=search.best_x, why=why)


def _iterations(share: float, search: gapso.Search, particles: int) -> int:
    return max(1, round(share * search.budget / particles))
