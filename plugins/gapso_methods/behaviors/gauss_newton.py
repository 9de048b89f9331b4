"""Local search on a linear model of each residual."""

import math

import attrs
import numpy as np

import gapso
from gapso_methods.behaviors.local_search import Beginning, Iterating, LocalSearch
from gapso_methods.behaviors.trust_region import TrustRegion
from gapso_methods.numerics.local.levenberg_marquardt import Fit, FitSettings, probe_points
from gapso_methods.validators import between

# The most entries of a Jacobian (160 MB).
MAX_ENTRIES = 20_000_000


@attrs.define(kw_only=True)
class GaussNewton(FitSettings, LocalSearch):
    """Descend from the swarm's best point on a linear model of each residual (Levenberg-Marquardt).

    It moves the real variables only, and stops where a constraint is in its way. Where the
    objective gives no residuals, it does as `trust-region` does.
    """

    uses_derivatives = True

    most_variables: int = attrs.field(default=500, validator=between(1, 5000))
    """With more real variables than this, it finishes at once: a step's cost grows as D^3."""

    _fit: Fit | None = attrs.field(default=None, init=False, repr=False, eq=False)
    _stand_in: TrustRegion = attrs.field(factory=TrustRegion, init=False, repr=False, eq=False)

    @property
    def uses_surrogate(self) -> bool:
        return True

    def step(
        self, swarm: gapso.Swarm, members: gapso.Indices, rng: np.random.Generator
    ) -> gapso.Steps:
        if swarm.least_squares:
            return super().step(swarm, members, rng)
        return self._stand_in.step(swarm, members, rng)

    def _begin(self, swarm: gapso.Swarm) -> Beginning:
        here = (yield from probe_points(swarm.best_x[swarm.leader][None].copy()))[0]
        count = np.count_nonzero(swarm.step == 0)
        affordable = 0 < count <= self.most_variables and count * here.residuals.size <= MAX_ENTRIES
        if here.value == math.inf or not affordable:
            return False
        self._fit = Fit(swarm, here._replace(x=swarm.snap(here.x)), self)
        return True

    def _iterate(self, rng: np.random.Generator) -> Iterating:
        assert self._fit is not None
        return self._fit.iterate()
