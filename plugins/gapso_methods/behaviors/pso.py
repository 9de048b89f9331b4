"""Particle swarm optimization (Kennedy and Eberhart, 1995), by default in its 2007 standard form.

The defaults are those of Table 1 in
Okulewicz, Zaborski and Mańdziuk, "Generalized Self-Adapting Particle Swarm Optimization algorithm
with archive of samples" (2020), arXiv:2002.12485.
"""

from collections.abc import Sequence
from typing import Literal

import attrs
import numpy as np

import gapso
from gapso_methods.numerics.swarms.sampling import indices_below
from gapso_methods.numerics.swarms.turns import turns
from gapso_methods.switches import switched_off
from gapso_methods.validators import above, between, one_of


@attrs.define
class Pso(gapso.Behavior):
    """Fly towards the particle's own best point and the best point among its neighbours."""

    inertia: float = attrs.field(default=0.64, validator=between(-2, 2))
    """The share of its velocity that a particle keeps (w)."""
    cognitive: float = attrs.field(default=1.4, validator=between(0, 10))
    """The pull of the particle's own best point (c1)."""
    social: float = attrs.field(default=1.4, validator=between(0, 10))
    """The pull of its neighbours' best point (c2)."""
    neighborhood: Literal["random", "ring", "global"] = attrs.field(
        default="random", validator=one_of("random", "ring", "global")
    )
    """Whom a particle hears: those linked to it at random, with links redrawn after an iteration
    without a new best; the two beside it; or the whole swarm."""
    informants: int = attrs.field(default=3, validator=between(1, 1000))
    """How many others each particle informs in the random neighborhood (K)."""
    max_speed: float | None = attrs.field(default=None, validator=above(0))
    """A limit on each coordinate of the velocity, as a share of the variable's range."""
    at_bounds: Literal["stop", "keep"] = attrs.field(
        default="stop", validator=one_of("stop", "keep")
    )
    """Whether a coordinate that leaves the box loses its velocity or keeps it."""
    sequential: bool = attrs.field(default=False, metadata={"tune": False})
    """Move particles one at a time, each seeing the outcome of those before it, as M-GAPSO's
    Algorithm 1 does. Each move is then a batch of its own."""

    _links: gapso.Indices | None = attrs.field(default=None, init=False, repr=False, eq=False)
    _record: float = attrs.field(default=np.inf, init=False, repr=False, eq=False)
    _linked_in: int = attrs.field(default=-1, init=False, repr=False, eq=False)

    def __attrs_post_init__(self) -> None:
        if abs(self.inertia) > 1 and self.at_bounds == "keep" and self.max_speed is None:
            raise gapso.ConfigError(
                f"With an 'inertia' of {self.inertia}, velocities would grow until they overflow. "
                "Set 'max_speed', or set 'at_bounds' to 'stop'."
            )

    @property
    def moves_singly(self) -> bool:
        # A subclass's own step may count on the whole group.
        return type(self).step is Pso.step

    def idle_parts(self) -> Sequence[str]:
        if not self.social:
            return switched_off(self, ["neighborhood", "informants"], "'social' is 0")
        if self.neighborhood != "random":
            return switched_off(self, ["informants"], "'neighborhood' is not \"random\"")
        return ()

    def step(
        self, swarm: gapso.Swarm, members: gapso.Indices, rng: np.random.Generator
    ) -> gapso.Steps:
        for group in turns(members, self.sequential):
            yield self.move(swarm, group, rng)

    def move(
        self, swarm: gapso.Swarm, members: gapso.Indices, rng: np.random.Generator
    ) -> gapso.Move:
        """Return one flight of these particles, for behaviors that fly as part of their step."""
        # v = w*v + c1*r1*(p - x) + c2*r2*(g - x) and x = x + v: Eqs. (1) and (2) of the AMPSO
        # paper, and steps 1 and 2 in Section III-A of the perturbation paper.
        x = swarm.x.take(members, axis=0)
        own, social = rng.random((2, *x.shape))
        own *= swarm.best_x.take(members, axis=0) - x
        own *= self.cognitive
        if self.neighborhood == "global":
            social *= swarm.best_x[swarm.leader] - x
        else:
            guides = self._guides(swarm, members, rng)
            social *= swarm.best_x.take(guides, axis=0) - x
            if self.neighborhood == "random":
                # The 2007 standard does not pull a particle to its own best point twice.
                social[guides == members] = 0.0
        social *= self.social
        velocity = swarm.velocity.take(members, axis=0)
        velocity *= self.inertia
        velocity += own
        velocity += social
        if self.max_speed is not None:
            limit = self.max_speed * swarm.width
            velocity = np.minimum(np.maximum(velocity, -limit), limit)
        x += velocity
        return gapso.Move(members, x, velocity if self.at_bounds == "keep" else None)

    def _guides(
        self, swarm: gapso.Swarm, members: gapso.Indices, rng: np.random.Generator
    ) -> gapso.Indices:
        """Return, for each member, the particle with the best point that it hears of."""
        size, best_value = swarm.size, swarm.best_value
        if self.neighborhood == "ring":
            heard = (members[:, None] + np.array([0, -1, 1])) % size
            guides: gapso.Indices = heard[np.arange(len(heard)), best_value[heard].argmin(axis=1)]
            return guides
        worst_first = best_value.argsort(kind="stable")[::-1]
        record = float(best_value[worst_first[-1]])
        # Particles that move one at a time share their iteration's links.
        new_iteration = True
        if self.sequential:
            new_iteration, self._linked_in = swarm.iteration != self._linked_in, swarm.iteration
        stalled = new_iteration and record >= self._record
        if self._links is None or len(self._links) != size or stalled:
            self._links = indices_below(size, (size, 1 + self.informants), rng)
            self._links[:, 0] = np.arange(size)
        if new_iteration:
            self._record = record
        # Everyone writes its index to those it informs; the last writer, the best, remains.
        guides = np.empty(size, dtype=np.intp)
        guides[self._links.take(worst_first, axis=0).ravel()] = worst_first.repeat(
            1 + self.informants
        )
        return guides[members]
