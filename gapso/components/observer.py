"""Watching a run without changing it."""

from collections.abc import Mapping
from typing import Any

import attrs

from gapso.components.roles import Component
from gapso.state.arrays import Indices
from gapso.state.swarm import Swarm


@attrs.frozen(eq=False)
class Iteration:
    """A stage just after an iteration, or just after it was placed (`swarm.iteration` is 0)."""

    swarm: Swarm
    stage: int
    """The stage's number in the run, from 0."""
    recipe: str
    members: Mapping[str, Indices]
    """The particles that each behavior, by label, held in this iteration."""
    evaluations: int
    """Spent by the whole run."""
    best: float
    """The run's best objective value, in the user's sign; NaN with several objectives."""


class Observer(Component):
    """An instrument. A run works on its own copy, whose findings go in `Result.observations`.

    Example:
        @attrs.define
        class Sizes(gapso.Observer):
            _sizes: list[int] = attrs.field(factory=list, init=False)

            def observe(self, iteration):
                self._sizes.append(iteration.swarm.size)

            def findings(self):
                return self._sizes
    """

    def observe(self, iteration: Iteration) -> None:
        """Look at a stage after an iteration. Copy what you keep: the swarm's arrays change."""
        raise NotImplementedError(f"{type(self).__name__} must define observe")

    def findings(self) -> Any:
        """Return what was measured so far, as plain lists, dicts and numbers."""
        return None
