"""What a behavior's `step` can yield."""

from collections.abc import Callable, Generator
from typing import Literal, TypeAlias

import attrs

from gapso.state.arrays import Array, Indices, Mask

Acceptance: TypeAlias = Literal["always", "better"] | Mask | Callable[[Array, Array], Mask]
Reason: TypeAlias = Literal["kinked", "rough", "coarse", "outclassed", "stalled", "coupled"]
"""The objective has sharp edges; it is rippled; its values are too coarse for differences; the
stage cannot beat its rival; it has stopped gaining; the variables interact."""


@attrs.define(eq=False)
class Move:
    """Send some of the behavior's particles to new points; the reply is their values.

    A particle's best point improves whether or not the move is accepted.

        values = yield gapso.Move(members, swarm.x[members] + steps, accept="better")  # (n,)
    """

    members: Indices
    """The particles that move, (n,)."""
    x: Array
    """Where to, (n, D). They may lie outside the box."""
    velocity: Array | None = None
    """The new velocities, set even if the move is rejected. By default an accepted move sets
    new minus old position, and zero in coordinates that had to be repaired."""
    accept: Acceptance = "always"
    """Who takes the new position: "always", "better", a mask, or a function of the new and the
    old values that returns a mask."""
    quorum: int | None = None
    """As for a `Probe`. The particles whose values are not back by then stay where they are."""


@attrs.define(eq=False)
class Probe:
    """Evaluate points that belong to no particle; the reply is their values.

    A probe that beats the whole swarm becomes the place of the behavior's best particle.

        probe = gapso.Probe(points)
        values = yield probe  # (n,), with constraints and failures folded in
        best = probe.x[values.argmin()]

    In an asynchronous run, a `quorum` lets the behavior go on without its stragglers. Their entries
    are NaN, and are filled in here, in place, when they come. A synchronous run always waits.
    """

    x: Array
    """The points, (n, D); after the yield, as repaired, or as the user really evaluated them."""
    quorum: int | None = None
    """Go on once this many values are back; by default all. Points go out in order, and those that
    have not by then are withdrawn. With 0, go on once all have gone out."""
    count_stragglers: bool = False
    """Whether values that come back meanwhile for the behavior's earlier requests count too."""
    derivatives: bool = attrs.field(default=False, kw_only=True)
    """Whether to ask for the derivatives that the user gives. `Derivatives.at` then has them
    without a further evaluation."""
    value: Array = attrs.field(init=False)
    """After the yield: the same as the reply, (n,)."""
    pending: Mask = attrs.field(init=False)
    """After the yield: which points are still out, (n,)."""
    objective: Array = attrs.field(init=False)
    """After the yield: the objective alone, to be minimized, (n,); infinity where it failed."""
    objectives: Array = attrs.field(init=False)
    """After the yield, the objective values (n, M), all minimized. A failed row is infinite."""
    constraints: Array = attrs.field(init=False)
    """After the yield: (n, m), feasible where at most zero; NaN where unknown."""
    residuals: Array = attrs.field(init=False)
    """After the yield: (n, m) in least squares, else (n, 0); NaN where unknown. Under a robust
    loss they are transformed, so that the objective is always the sum of their squares."""


@attrs.frozen(eq=False)
class Resize:
    """Keep only these particles, in this order; a repeated index makes a copy.

    Only a behavior that holds the whole swarm may resize it.
    """

    keep: Indices


@attrs.frozen
class Finish:
    """Say that the behavior has nothing more to do.

    The stage ends when all its behaviors finish in one iteration. Until then, one that has
    finished starts again as a fresh copy.
    """

    converged: bool = True
    """Whether it stopped at a local optimum, rather than gave up."""
    reason: Reason | None = None
    """Why it gave up, for the planner to read as `stage.reason`."""


Steps: TypeAlias = Generator[Move | Probe | Resize | Finish, Array, None]
