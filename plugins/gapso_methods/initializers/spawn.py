"""How AMPSO places its swarms: Eq. (14).

Zhou, Zhan, Yang and Wei, "AMPSO: Artificial Multi-Swarm Particle Swarm Optimization" (2020),
arXiv:2004.07561.
"""

from collections.abc import Sequence

import attrs
import numpy as np

import gapso
from gapso_methods.switches import switched_off
from gapso_methods.validators import between


@attrs.define
class Spawn(gapso.Initializer):
    """Scatter slow particles around the stage's start point, or uniformly if it has none."""

    spread: float | None = attrs.field(default=0.1, validator=between(0, 10))
    """The Gaussian's deviation, as a share of each variable's range. With none, the draw is
    always uniform."""
    max_speed: float = attrs.field(default=0.01, validator=between(0, 10))
    """Each coordinate of a velocity is uniform within this share of the variable's range."""
    keep_start: bool = True
    """Whether one particle takes the start point itself, as in the authors' code."""

    @property
    def handles_start(self) -> bool:
        return True

    def idle_parts(self) -> Sequence[str]:
        if self.spread is None:
            return switched_off(self, ["keep_start"], "'spread' is null")
        return ()

    def propose(
        self, swarm: gapso.Swarm, members: gapso.Indices, rng: np.random.Generator
    ) -> gapso.Array:
        shape = (len(members), swarm.dimension)
        if swarm.start is None or self.spread is None:
            return rng.uniform(*swarm.region, shape)
        offsets = self.spread * swarm.width * rng.standard_normal(shape)
        # With fewer members than particles, the user's own point is in the swarm already.
        if self.keep_start and len(members) == swarm.size:
            offsets[0] = 0.0
        return swarm.start + offsets

    def step(
        self, swarm: gapso.Swarm, members: gapso.Indices, rng: np.random.Generator
    ) -> gapso.Steps:
        x = self.propose(swarm, members, rng)
        yield gapso.Move(members, x, self.max_speed * swarm.width * rng.uniform(-1, 1, x.shape))
