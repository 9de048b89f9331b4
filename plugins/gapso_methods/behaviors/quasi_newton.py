"""Local descent by derivatives: BFGS or L-BFGS in a box, and SQP under constraints."""

import attrs
import numpy as np

import gapso
from gapso_methods.behaviors.local_search import Beginning, Iterating, LocalSearch
from gapso_methods.numerics.local.bfgs import Bfgs
from gapso_methods.numerics.local.descent import Descent
from gapso_methods.numerics.local.lbfgs import Lbfgs
from gapso_methods.numerics.local.probing import measure
from gapso_methods.numerics.local.sqp import Sqp
from gapso_methods.numerics.local.tuning import DescentTuning
from gapso_methods.validators import above, between


@attrs.define
class QuasiNewton(LocalSearch):
    """Run a quasi-Newton method from the swarm's best point. With constraints, run SQP.

    It moves the real variables only. With the user's gradient it is L-BFGS. Otherwise it is BFGS on
    finite differences, which stops if the function is not smooth enough.
    """

    uses_derivatives = True

    reach: float = attrs.field(default=0.1, validator=[above(0), between(0, 1)])
    """The length of the first step in each variable, as a fraction of its range."""
    dense_up_to: int = attrs.field(default=300, validator=between(0, 5000))
    """The most variables for which a full matrix is kept. Above it, only the latest steps are
    kept, as in L-BFGS."""
    tuning: DescentTuning = attrs.Factory(DescentTuning)
    """The lengths of differences, the line search, and when to give up."""

    _descent: Descent | Lbfgs | None = attrs.field(default=None, init=False)

    def _begin(self, swarm: gapso.Swarm) -> Beginning:
        points, rows = yield from measure(swarm.snap(swarm.best_x[swarm.leader].copy())[None])
        x = points[0]
        here = rows[0]
        if swarm.step.all() or not np.isfinite(here).all():
            return False
        dense = swarm.dimension <= self.dense_up_to
        if len(here) > 1:
            self._descent = Sqp(swarm, x, here, self.reach, dense, self.tuning)
        elif swarm.has_gradient:
            self._descent = Lbfgs(swarm, x, here, self.reach, self.tuning)
        else:
            self._descent = Bfgs(swarm, x, here, self.reach, dense, self.tuning)
        return True

    def _iterate(self, rng: np.random.Generator) -> Iterating:
        assert self._descent is not None
        return self._descent.iterate()
