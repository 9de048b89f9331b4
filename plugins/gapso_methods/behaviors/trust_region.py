"""Local search on a quadratic model of the archive's samples."""

import math

import attrs
import numpy as np

import gapso
from gapso_methods.behaviors.local_search import Beginning, Iterating, LocalSearch
from gapso_methods.numerics.local.model_search import ModelSearch, ModelSettings
from gapso_methods.validators import between


@attrs.define(kw_only=True)
class TrustRegion(ModelSettings, LocalSearch):
    """Step to the minimum of a quadratic fitted to the samples near the swarm's best point.

    As in Powell's BOBYQA, a step costs one evaluation and is long, so rounding and jitter that
    wreck finite differences do little harm. The region takes the shape of the valley. It moves the
    real variables only, and treats a broken constraint as a wall.
    """

    most_variables: int = attrs.field(default=200, validator=between(1, 5000))
    """With more real variables than this, it finishes at once: a step's cost grows as D^3."""

    _search: ModelSearch | None = attrs.field(default=None, init=False, repr=False, eq=False)

    @property
    def uses_surrogate(self) -> bool:
        return True

    def _begin(self, swarm: gapso.Swarm) -> Beginning:
        x = swarm.snap(swarm.best_x[swarm.leader].copy())
        value = swarm.best_value[swarm.leader]
        if value == math.inf:
            value = (yield (probe := gapso.Probe(x[None])))[0]
            x = probe.x[0]
        if value == math.inf or not 0 < np.count_nonzero(swarm.step == 0) <= self.most_variables:
            return False
        if self._search is None or not self._search.follow(x, value):
            self._search = ModelSearch(swarm, x, value, self)
        return True

    def _iterate(self, rng: np.random.Generator) -> Iterating:
        assert self._search is not None
        return self._search.iterate(rng)

    def _best_known(self, swarm: gapso.Swarm) -> float:
        assert self._search is not None
        return self._search.value
