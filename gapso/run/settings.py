"""A run's arguments, already checked."""

from collections.abc import Mapping
from typing import Any

import attrs

from gapso.components.config import Config
from gapso.components.observer import Observer
from gapso.state.arrays import Array
from gapso.state.problem_spec import ProblemSpec


@attrs.frozen
class Settings:
    """The problem, and how to search it."""

    problem: ProblemSpec
    config: Config
    seed: int
    budget: int
    x0: Array
    """The start points as rows in the user's units. There may be none."""
    batch_size: int = 1
    target: float | None = None
    patience: int | None = None
    observers: Mapping[str, Observer] = attrs.Factory(dict)

    def with_problem(self, **changes: Any) -> "Settings":
        """Return the same settings with some fields of the problem changed."""
        return attrs.evolve(self, problem=attrs.evolve(self.problem, **changes))
