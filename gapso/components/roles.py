"""The components that make up a stage.

A component is usually an attrs class whose fields are its parameters. Every stage works on its
own deep copy of the components in this module. State goes in fields with `init=False`, or in
`swarm.recipe_notes` if it must outlast the stage. All randomness must come from `rng`.
"""

import copy
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from gapso.components.moves import Move, Steps
from gapso.state.arrays import Array, Indices
from gapso.state.swarm import Swarm

IMMUTABLE_TYPES = frozenset({bool, int, float, str, type(None)})


class Component:
    """The base of everything that a config can name."""

    @property
    def uses_surrogate(self) -> bool:
        """Whether it fits a model of the objective, which some competitions bar."""
        return False

    def idle_parts(self) -> Sequence[str]:
        """Return a sentence for each of its settings that can have no effect, for `gapso check`."""
        return ()

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        # The copying that attrs provides fails on a state field that `start` has yet to set.
        twin = memo[id(self)] = object.__new__(type(self))
        state: Any = object.__getstate__(self)
        for fields in state if isinstance(state, tuple) else [state]:
            for name, value in (fields or {}).items():
                own = value if type(value) in IMMUTABLE_TYPES else copy.deepcopy(value, memo)
                object.__setattr__(twin, name, own)
        return twin


class Behavior(Component):
    """A way to move particles. Override `propose`, or `step` for more control."""

    reads_front: bool = False
    """Whether the behavior reads the front itself, and so needs no scalarization. A config with
    such a behavior runs once. Other configs are run once for each scalarization."""
    uses_derivatives: bool = False
    """Whether the behavior asks for derivatives. In a config with such a behavior, the user's start
    points are evaluated with their derivatives, which saves evaluating them again."""

    @property
    def fixed_members(self) -> bool:
        """Whether it keeps the same particles for a whole stage."""
        return False

    @property
    def tolerates_noise(self) -> bool:
        """If false, it gets no particles in a noisy run, unless no other behavior can."""
        return True

    @property
    def only_probes(self) -> bool:
        """Whether it never yields a `Move`. `gapso check` then warns if it is given modifiers."""
        return False

    @property
    def moves_singly(self) -> bool:
        """Whether, in an asynchronous run, each particle steps as soon as its last value is back.

        Several steps then run at once, so a `step` that says so must keep no state across a yield.
        """
        return type(self).step is Behavior.step and not self.fixed_members

    def start(self, swarm: Swarm, members: Indices, rng: np.random.Generator) -> None:
        """Set up state. It is called once on each fresh copy, just before its first step."""

    def propose(self, swarm: Swarm, members: Indices, rng: np.random.Generator) -> Array:
        """Return a new point for each of the particles `members`: (len(members), D)."""
        raise NotImplementedError(f"{type(self).__name__} must define propose or step")

    def step(self, swarm: Swarm, members: Indices, rng: np.random.Generator) -> Steps:
        """Take one step: yield moves or probes, and receive their values.

        It is usually called once an iteration. Beside other behaviors, a step that only probes is
        repeated until it has probed as many points as there are `members`. If it probes more than
        that, the behavior sits out iterations. So weights divide the evaluations in either case.
        """
        yield Move(members, self.propose(swarm, members, rng))

    def close(self) -> None:
        """Release what this copy holds, such as a thread, a process or a file.

        It is called once on each copy whose `start` was called: when the copy has finished, when
        its stage is over, or when the run ends in any way.
        """


class Modifier(Component):
    """A change to the moves of any behavior, made before they are repaired and evaluated."""

    def modify(self, move: Move, swarm: Swarm, rng: np.random.Generator) -> Move:
        """Return a move of the same particles, leaving the given one as it is."""
        raise NotImplementedError(f"{type(self).__name__} must define modify")


class Initializer(Component):
    """A way to place a new swarm. Override `propose`, or `step` for more control.

    `members` are the particles that hold neither the stage's start point nor one of the user's
    points. Until they move, they sit unevaluated on `swarm.start`, or in the middle of
    `swarm.region`. If there are no such particles, the initializer is not called.
    """

    @property
    def handles_start(self) -> bool:
        """Whether it uses `swarm.start` itself. If not, the engine puts one particle there."""
        return False

    def propose(self, swarm: Swarm, members: Indices, rng: np.random.Generator) -> Array:
        """Return a first point for each of the particles `members`: (len(members), D)."""
        raise NotImplementedError(f"{type(self).__name__} must define propose or step")

    def step(self, swarm: Swarm, members: Indices, rng: np.random.Generator) -> Steps:
        """Yield moves and receive their values; by default one move, with no velocity."""
        at_rest = np.zeros((len(members), swarm.dimension))
        yield Move(members, self.propose(swarm, members, rng), at_rest)


class RestartManager(Component):
    """A rule that ends a stage.

    Each stage has a fresh copy, so a field cannot count restarts. Read `swarm.earlier_stages`.
    """

    def should_restart(self, swarm: Swarm, rng: np.random.Generator) -> bool:
        """Say, after each iteration, whether this swarm is done."""
        raise NotImplementedError(f"{type(self).__name__} must define should_restart")


class Adaptation(Component):
    """A way to share particles among behaviors by what they earn."""

    @property
    def personal_gains(self) -> bool:
        """Whether a move's gain is measured on the particle's own best value, not the swarm's."""
        return False

    def weigh(self, weights: Array, gains: Array, proposals: Array) -> Array:
        """Return the weights for the next iteration, none negative.

        Each argument has an entry for each behavior: its weight in the config, the sum of its
        improvements on the best value that the swarm had before this iteration, and the
        points it proposed in this iteration, probes and repeats included.
        """
        raise NotImplementedError(f"{type(self).__name__} must define weigh")
