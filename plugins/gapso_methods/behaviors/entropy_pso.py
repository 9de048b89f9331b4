"""The flight of AMPSO, and the two reconstructions that are built on it.

Zhou, Zhan, Yang and Wei, "AMPSO: Artificial Multi-Swarm Particle Swarm Optimization" (2020),
arXiv:2004.07561. Where the paper and the authors' code differ, the defaults follow the code.
"""

import math
from collections.abc import Sequence
from typing import Literal

import attrs
import numpy as np

import gapso
from gapso_methods.behaviors.pso import Pso
from gapso_methods.numerics.swarms.diversity import entropy_diversity
from gapso_methods.numerics.swarms.evolution import (
    MAX_WINDOW,
    BestValues,
    iterations_left,
    window_for,
)
from gapso_methods.numerics.swarms.sampling import indices_below
from gapso_methods.switches import switched_off
from gapso_methods.validators import above, at_least, between, one_of


def s_curve(diversity: float, low: float, high: float) -> float:
    """Return the logistic curve that runs from `low` at diversity 0 to `high` at 1.

    Eqs. (11) to (13) are this curve, between different ends.
    """
    return 1 / (1 + math.pow(1 / low - 1, 1 - diversity) * math.pow(1 / high - 1, diversity))


def logistic(z: float) -> float:
    small = math.exp(-abs(z))
    return (1 if z >= 0 else small) / (1 + small)


@attrs.define
class EntropyPso(gapso.Behavior):
    """Global-best PSO whose inertia rises and falls with the swarm's entropy."""

    inertia_low: float = attrs.field(default=0.5, validator=between(0.01, 1))
    """The inertia of a swarm with no diversity."""
    inertia_high: float = attrs.field(default=0.8, validator=between(0.01, 1))
    """The inertia of a swarm with full diversity."""
    acceleration: float = attrs.field(default=1.49445, validator=between(0, 10))
    """The pull of a particle's own best point, and that of the swarm's (c1 = c2)."""
    max_speed: float = attrs.field(default=0.01, validator=above(0))
    """A limit on each coordinate of the velocity, as a share of the variable's range."""

    _flight: Pso = attrs.field(factory=Pso, init=False, repr=False, eq=False)

    def start(self, swarm: gapso.Swarm, members: gapso.Indices, rng: np.random.Generator) -> None:
        self._flight = Pso(
            cognitive=self.acceleration,
            social=self.acceleration,
            neighborhood="global",
            max_speed=self.max_speed,
            at_bounds="keep",
        )

    def step(
        self, swarm: gapso.Swarm, members: gapso.Indices, rng: np.random.Generator
    ) -> gapso.Steps:
        self._adapt(swarm)
        yield self._flight.move(swarm, members, rng)

    def _adapt(self, swarm: gapso.Swarm) -> float:
        """Set this iteration's inertia, and return the diversity that it came from."""
        diversity = entropy_diversity(swarm.x, swarm.value, swarm.lower, swarm.width)
        self._flight.inertia = s_curve(diversity, self.inertia_low, self.inertia_high)
        return diversity


@attrs.define
class _Rebuilding(EntropyPso):
    sigma_low: float = attrs.field(default=0.1, validator=between(0, 10))
    """The deviation of a rebuilt coordinate with no diversity, as a share of its range."""
    sigma_high: float = attrs.field(default=0.2, validator=between(0, 10))
    """The same with full diversity."""
    sigma_curve: Literal["linear", "logistic"] = attrs.field(
        default="linear", validator=one_of("linear", "logistic"), kw_only=True
    )
    """How it rises in between: as in the authors' code, or by the paper's Eq. (13)."""

    def __attrs_post_init__(self) -> None:
        ends = self.sigma_low, self.sigma_high
        if self.sigma_curve == "logistic" and not all(0 < end <= 1 for end in ends):
            raise gapso.ConfigError(
                "A logistic 'sigma_curve' needs 'sigma_low' and 'sigma_high' above 0 and at most 1."
            )

    def _rebuild(
        self, swarm: gapso.Swarm, chosen: gapso.Indices, diversity: float, rng: np.random.Generator
    ) -> gapso.Move:
        """Put particles on the best point, each with one coordinate changed: Eq. (15)."""
        count = len(chosen)
        if self.sigma_curve == "logistic":
            sigma = s_curve(diversity, self.sigma_low, self.sigma_high)
        else:
            sigma = self.sigma_low + (self.sigma_high - self.sigma_low) * diversity
        x = swarm.best_x[np.full(count, swarm.leader)]
        axes = indices_below(swarm.dimension, count, rng)
        x[np.arange(count), axes] += sigma * swarm.width[axes] * rng.standard_normal(count)
        return gapso.Move(chosen, x, swarm.velocity[chosen])


@attrs.define
class PartialReconstruction(_Rebuilding):
    """Rebuild the worst particles beside the best point, then fly a random selection."""

    share: float = attrs.field(default=0.25, validator=between(0, 1))
    """The share of the particles that are rebuilt (alpha 3), rounded up. As many do not fly."""

    def idle_parts(self) -> Sequence[str]:
        if not self.share:
            return switched_off(self, ["sigma_low", "sigma_high", "sigma_curve"], "'share' is 0")
        return ()

    def step(
        self, swarm: gapso.Swarm, members: gapso.Indices, rng: np.random.Generator
    ) -> gapso.Steps:
        diversity = self._adapt(swarm)
        flying = len(members) - math.ceil(self.share * len(members) - 1e-9)
        worst = members[swarm.best_value[members].argsort(kind="stable")[flying:]]
        yield self._rebuild(swarm, worst, diversity, rng)
        yield self._flight.move(swarm, rng.permutation(members)[:flying], rng)


@attrs.define
class FullReconstruction(_Rebuilding):
    """Fly, but rebuild every particle beside the best point once the swarm has stalled."""

    threshold: float = attrs.field(default=0.001, validator=at_least(0))
    """An iteration stalls if the evolution rate is below this (beta)."""
    window: int | None = attrs.field(default=None, validator=between(1, MAX_WINDOW))
    """The iterations that the rate looks back (K). By default 50 in a stage that may last more
    than 1,000 iterations, and otherwise 10."""
    midpoint: float = attrs.field(default=25.0, validator=at_least(0))
    """After this many stalls in a row, rebuilding is as likely as flying."""
    midpoint_share: float | None = attrs.field(default=None, validator=between(0, 1))
    """Replaces `midpoint` by this share of the run's iterations; the paper's Eq. (16) has 0.01."""
    signed: bool = attrs.field(default=False, kw_only=True, metadata={"tune": False})
    """Divide the rate by the best value, as Eq. (3) does, and not by its size. Below zero, every
    gain then counts as a stall."""

    _bests: BestValues = attrs.field(
        factory=lambda: BestValues(1), init=False, repr=False, eq=False
    )
    _stalls: int = attrs.field(default=0, init=False, repr=False, eq=False)
    _midpoint: float = attrs.field(default=0.0, init=False, repr=False, eq=False)

    def idle_parts(self) -> Sequence[str]:
        if self.midpoint_share is not None:
            return switched_off(self, ["midpoint"], "'midpoint_share' replaces it")
        return ()

    def start(self, swarm: gapso.Swarm, members: gapso.Indices, rng: np.random.Generator) -> None:
        super().start(swarm, members, rng)
        self._midpoint = self.midpoint
        if self.midpoint_share is not None and swarm.progress < 1:
            # The stage is the run's last, so what is left of it is what is left of the run.
            self._midpoint = self.midpoint_share * iterations_left(swarm) / (1 - swarm.progress)
        self._bests = BestValues(self.window or window_for(iterations_left(swarm)))

    def step(
        self, swarm: gapso.Swarm, members: gapso.Indices, rng: np.random.Generator
    ) -> gapso.Steps:
        self._bests.add(float(swarm.best_value.min()))
        self._stalls = self._stalls + 1 if self._bests.rate(self.signed) < self.threshold else 0
        diversity = self._adapt(swarm)
        # Eq. (16).
        if rng.random() < logistic(self._stalls - self._midpoint):
            self._stalls = 0
            yield self._rebuild(swarm, members, diversity, rng)
        else:
            yield self._flight.move(swarm, members, rng)
