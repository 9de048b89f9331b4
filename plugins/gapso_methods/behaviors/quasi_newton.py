"""Local descent on finite differences: BFGS in a box, and SQP under constraints."""

import attrs
import numpy as np

import gapso
from gapso_methods.behaviors.local_search import Beginning, Iterating, LocalSearch
from gapso_methods.numerics.local.bfgs import Bfgs
from gapso_methods.numerics.local.descent import Descent
from gapso_methods.numerics.local.differences import measure
from gapso_methods.numerics.local.sqp import Sqp
from gapso_methods.numerics.local.tuning import DescentTuning
from gapso_methods.validators import above, between


@attrs.define
class QuasiNewton(LocalSearch):
    """Descend from the swarm's best point by BFGS on finite differences; SQP under constraints.

    It moves the real variables only, and leaves where lines prove too rough for a gradient.
    """

    reach: float = attrs.field(default=0.1, validator=[above(0), between(0, 1)])
    """The length of the first step in each variable, as a fraction of its range."""
    dense_up_to: int = attrs.field(default=300, validator=between(0, 5000))
    """The most variables for which a full matrix is kept. Above it, L-BFGS takes over, and
    problems with constraints are left to other behaviors."""
    tuning: DescentTuning = attrs.Factory(DescentTuning)
    """The lengths of differences, the line search, and when to give up."""

    _descent: Descent | None = attrs.field(default=None, init=False)

    def _begin(self, swarm: gapso.Swarm) -> Beginning:
        points, rows = yield from measure(swarm.snap(swarm.best_x[swarm.leader].copy())[None])
        x = points[0]
        here = rows[0]
        dense = swarm.dimension <= self.dense_up_to
        has_constraints = len(here) > 1
        if swarm.step.all() or not np.isfinite(here).all() or (has_constraints and not dense):
            return False
        if has_constraints:
            self._descent = Sqp(swarm, x, here, self.reach, self.tuning)
        else:
            self._descent = Bfgs(swarm, x, here, self.reach, dense, self.tuning)
        return True

    def _iterate(self, rng: np.random.Generator) -> Iterating:
        assert self._descent is not None
        return self._descent.iterate()
