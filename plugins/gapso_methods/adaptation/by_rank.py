"""The default's adaptation."""

from collections.abc import Sequence

import attrs
import numpy as np

import gapso
from gapso_methods.validators import between


@attrs.define
class ByRank(gapso.Adaptation):
    """Favour whoever improved the best value last, and whoever did so before that."""

    first: float = attrs.field(default=3.0, validator=between(0, 1000))
    """Multiplies the weight of the last to improve it."""
    second: float = attrs.field(default=1.0, validator=between(0, 1000))
    """Multiplies the weight of the one before, and all weights until there is a gain."""
    rest: float = attrs.field(default=0.5, validator=between(0, 1000))
    """Multiplies the other weights."""

    _leaders: list[int] = attrs.field(factory=list, init=False, repr=False, eq=False)

    def idle_parts(self) -> Sequence[str]:
        if self.first == self.second == self.rest:
            return ["It has no effect, since 'first', 'second' and 'rest' are equal."]
        return ()

    def weigh(
        self, weights: gapso.Array, gains: gapso.Array, proposals: gapso.Array
    ) -> gapso.Array:
        if gains.any() and self._leaders[:1] != [leader := int(gains.argmax())]:
            self._leaders = [leader, *self._leaders[:1]]
        factors = np.full(len(weights), self.rest if self._leaders else self.second)
        factors[self._leaders] = [self.first, self.second][: len(self._leaders)]
        return np.asarray(weights * factors)
