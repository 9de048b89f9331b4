"""Perturbation-projection (PP; Eq. 1), and its heterogeneous form (HPP; Section IV).

Choi, Kam, Lai, Tong and Wong, "Exploration Enhancement of Nature-Inspired Swarm-based Optimization
Algorithms" (2021), arXiv:2103.11113.
"""

import math
from collections.abc import Sequence

import attrs
import numpy as np

import gapso
from gapso_methods.validators import above, at_least, between


@attrs.define
class Perturbation(gapso.Modifier):
    """Bring proposals into the box and add noise, so that the swarm never stops exploring."""

    share: float = attrs.field(default=1.0, validator=between(0, 1))
    """The share of a move's particles that get noise, counted from its first: 1 for PP, 0.5 for
    HPP. It is rounded down, but a positive share is at least one particle."""
    sigma: float = attrs.field(default=0.005, validator=at_least(0))
    """The standard deviation of the noise."""
    relative: bool = False
    """Whether `sigma` is a share of each variable's range, or in the variable's own units."""
    degrees_of_freedom: float | None = attrs.field(default=None, validator=above(2))
    """Makes the noise Student's t, with the same deviation; by default it is Gaussian."""

    def idle_parts(self) -> Sequence[str]:
        zero = [name for name in ("share", "sigma") if not getattr(self, name)]
        return [f"The perturbation adds no noise, since its {name!r} is 0." for name in zero]

    def modify(self, move: gapso.Move, swarm: gapso.Swarm, rng: np.random.Generator) -> gapso.Move:
        if self.share == 0:
            return move
        # Eq. (1): project, add noise, and leave the second projection to the engine.
        x, velocity = swarm.repair(move.x), move.velocity
        if velocity is None and isinstance(move.accept, str) and move.accept == "always":
            # The velocity that the move would have set, so that the noise stays out of it.
            velocity = (x - swarm.x[move.members]) * (x == move.x)
        count = max(1, math.floor(self.share * len(x) + 1e-9))
        deviation = self.sigma * swarm.width if self.relative else self.sigma
        x[:count] += deviation * self._unit_noise(x[:count].shape, rng)
        # The others stay unrepaired, so that the engine still sees which left the box.
        x[count:] = move.x[count:]
        return gapso.Move(move.members, x, velocity, move.accept)

    def _unit_noise(self, shape: tuple[int, ...], rng: np.random.Generator) -> gapso.Array:
        freedom = self.degrees_of_freedom
        if freedom is None:
            return rng.standard_normal(shape)
        # Section V-C (ii).
        return math.sqrt((freedom - 2) / freedom) * rng.standard_t(freedom, shape)
