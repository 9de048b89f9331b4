"""The bat algorithm (Yang, 2010), with constant loudness and pulse rate.

Steps are those of Section III-B, and the settings those of Section V-A, in
Choi, Kam, Lai, Tong and Wong, "Exploration Enhancement of Nature-Inspired Swarm-based Optimization
Algorithms" (2021), arXiv:2103.11113.
"""

from collections.abc import Sequence
from typing import Literal

import attrs
import numpy as np

import gapso
from gapso_methods.switches import switched_off
from gapso_methods.validators import at_least, between, one_of


@attrs.define
class Bat(gapso.Behavior):
    """Fly on, or try a point beside the best position; sometimes move, if it is no worse."""

    max_frequency: float = attrs.field(default=100.0, validator=between(0, 1_000_000))
    """The velocity grows by the offset from the best position, times a draw up to this (Q)."""
    pulse_rate: float = attrs.field(default=0.5, validator=between(0, 1))
    """The chance of a flight rather than a walk from the best position (r0)."""
    loudness: float = attrs.field(default=0.5, validator=between(0, 1))
    """The chance that a bat stays where it is, however good the new point (rA)."""
    walk: float = attrs.field(default=1e-4, validator=at_least(0))
    """The standard deviation of a walk."""
    relative: bool = True
    """Whether `walk` is a share of each variable's range, or in the variable's own units."""
    accept: Literal["no-worse", "always"] = attrs.field(
        default="no-worse", validator=one_of("no-worse", "always")
    )
    """Whether a bat that is not held back by `loudness` also goes to a worse point."""

    def idle_parts(self) -> Sequence[str]:
        if self.pulse_rate == 1:
            return switched_off(self, ["walk", "relative"], "'pulse_rate' is 1")
        return ()

    def step(
        self, swarm: gapso.Swarm, members: gapso.Indices, rng: np.random.Generator
    ) -> gapso.Steps:
        # The best position of step 4, and the velocity of step 1.
        x, best = swarm.x[members], swarm.x[swarm.value.argmin()]
        frequency, pulse, loudness = rng.random((3, len(members), 1))
        velocity = swarm.velocity[members] + self.max_frequency * frequency * (x - best)
        # Step 2 chooses between a flight and a walk, and step 3 whether to go there.
        deviation = self.walk * swarm.width if self.relative else self.walk
        walked = best + deviation * rng.standard_normal(x.shape)
        willing = loudness[:, 0] >= self.loudness
        yield gapso.Move(
            members,
            np.where(pulse < self.pulse_rate, x + velocity, walked),
            # Nothing damps this velocity, so it would throw another behavior out of the box.
            velocity if len(members) == swarm.size else swarm.velocity[members],
            accept=willing if self.accept == "always" else lambda new, old: willing & (new <= old),
        )
