"""Constraints that are checked before the objective, which never runs where they are broken."""

import numpy as np

from gapso.state.arrays import Array
from gapso.state.problem_spec import KeepFeasible
from gapso.state.space import Space

# A run ends once this many points are refused and none has been feasible.
REFUSALS = 10_000
REFUSALS_PER_VARIABLE = 2_000


class Guard:
    """Stands before the objective: projects points onto the linear constraints, and checks all."""

    def __init__(
        self, constraints: KeepFeasible, space: Space, equalities: tuple[Array, Array] | None
    ) -> None:
        from gapso.engine.evaluation.projection import Projection

        self._values = constraints.values
        self._space = space
        linear = constraints.linear
        self._projections: list[Projection] = []
        """Each one moves only the points that still break a constraint."""
        if linear and len(linear[1]):
            exact = [] if equalities is None else [Projection(*linear, space, equalities)]
            self._projections = [*exact, Projection(*linear, space)]
        self._refusal_limit = REFUSALS + REFUSALS_PER_VARIABLE * space.dimension
        self.refused = 0
        self.found = False
        """Whether any point has met the constraints."""

    @property
    def given_up(self) -> bool:
        return not self.found and self.refused >= self._refusal_limit

    def admit(self, x: Array) -> tuple[Array, Array]:
        """Return the points to evaluate in place of x, which is x itself if none has moved.

        Also return their constraint values. A point with any above zero, or NaN, must be refused.
        """
        for projection in self._projections:
            x = projection(x)
        limits = self._values(self._space.decode(x))
        met = int(np.count_nonzero((limits <= 0).all(axis=1)))
        self.refused += len(x) - met
        self.found |= met > 0
        return x, limits
