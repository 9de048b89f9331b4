"""Uniform random placement."""

from typing import Literal

import attrs
import numpy as np

import gapso
from gapso_methods.numerics.swarms.sampling import distinct_pairs
from gapso_methods.validators import between, one_of


@attrs.define
class Uniform(gapso.Initializer):
    """Draw particles uniformly in the stage's region."""

    velocity: Literal["difference", "zero", "random", "point"] = attrs.field(
        default="difference", validator=one_of("difference", "zero", "random", "point")
    )
    """A particle's first velocity: half the difference of two random particles; none; uniform
    within half of the region's width; or a uniform point of the region, as in the CSO-MA paper."""
    share: float = attrs.field(
        default=1.0, validator=between(0, 1), kw_only=True, metadata={"tune": False}
    )
    """Use only this share of each of the region's sides, around its middle. Inside far wider
    bounds, a swarm then starts in one box and is free to leave it."""
    ignore_start: bool = attrs.field(default=False, kw_only=True, metadata={"tune": False})
    """Draw every particle, even if the planner gives the stage a start point."""

    @property
    def handles_start(self) -> bool:
        return self.ignore_start

    def propose(
        self, swarm: gapso.Swarm, members: gapso.Indices, rng: np.random.Generator
    ) -> gapso.Array:
        return rng.uniform(*self._region(swarm), (len(members), swarm.dimension))

    def step(
        self, swarm: gapso.Swarm, members: gapso.Indices, rng: np.random.Generator
    ) -> gapso.Steps:
        x = self.propose(swarm, members, rng)
        yield gapso.Move(members, x, self._velocities(x, swarm, rng))

    def _region(self, swarm: gapso.Swarm) -> tuple[gapso.Array, gapso.Array]:
        low, high = swarm.region
        margin = (1 - self.share) / 2 * (high - low)
        return low + margin, np.maximum(high - margin, low + margin)

    def _velocities(
        self, x: gapso.Array, swarm: gapso.Swarm, rng: np.random.Generator
    ) -> gapso.Array:
        if self.velocity == "point":
            return rng.uniform(*self._region(swarm), x.shape)
        if self.velocity == "random":
            low, high = self._region(swarm)
            return (rng.random(x.shape) - 0.5) * (high - low)
        if self.velocity == "zero" or len(x) < 2:
            return np.zeros_like(x)
        # Line 17 of M-GAPSO's Algorithm 1.
        plus, minus = distinct_pairs(len(x), len(x), rng)
        velocity: gapso.Array = (x[plus] - x[minus]) / 2
        return velocity
