"""The particles of one stage, and the read-only swarm that components see."""

from typing import Any

import attrs
import numpy as np

from gapso.state.arrays import Array, Indices, Mask, read_only
from gapso.state.context import Context, ContextView, Scope
from gapso.state.hints import Hints
from gapso.state.repair import Repair, repair


class Particles:
    """The arrays behind a swarm, which only the engine writes."""

    def __init__(self, x: Array) -> None:
        unknown = np.full(len(x), np.inf)
        self._adopt(x.copy(), np.zeros_like(x), unknown, x.copy(), unknown.copy())

    def _adopt(self, *arrays: Array) -> None:
        self.x, self.velocity, self.value, self.best_x, self.best_value = self._arrays = arrays
        self.views = [read_only(array) for array in arrays]
        self.everyone: Indices = read_only(np.arange(len(self.x)))
        self.unplaced: Mask | None = None
        """The particles that have never moved, while there may be any."""

    def keep(self, rows: Indices) -> None:
        unplaced = None if self.unplaced is None else self.unplaced[rows]
        self._adopt(*(array[rows] for array in self._arrays))
        self.unplaced = unplaced

    def note_bests(self, members: Indices, x: Array, value: Array) -> None:
        """Make each point its particle's best one, if it beats that."""
        if members is self.everyone:
            np.copyto(self.best_x, x, where=(value < self.best_value)[:, None])
            np.minimum(self.best_value, value, out=self.best_value)
        elif len(improved := (value < self.best_value[members]).nonzero()[0]):
            improvers = members[improved]
            self.best_x[improvers] = x.take(improved, axis=0)
            self.best_value[improvers] = value[improved]

    def place(self, rows: Indices | int, x: Array, value: Array | float) -> None:
        """Put particles on points whose values are known, as their best points too."""
        self.x[rows] = self.best_x[rows] = x
        self.value[rows] = self.best_value[rows] = value


@attrs.define
class StageState:
    """What a stage was told by its planner, and what it has spent."""

    region: tuple[Array, Array]
    start: Array | None = None
    budget: int | None = None
    notes: dict[str, Any] = attrs.Factory(dict)
    repair: Repair = "clip"
    hints: Hints = attrs.Factory(Hints)
    evaluations: int = 0
    iteration: int = 0
    first_best_value: float = np.inf
    earlier_stages: int = 0
    recipe_notes: dict[str, Any] = attrs.Factory(dict)


class Swarm(ContextView):
    """The particles of one stage. Arrays are read-only and change as the swarm moves.

    Values are always minimized: the sign, constraints and failures are already folded in.
    Several objectives are combined by the stage's scalarization.
    A particle that failed, or has not been evaluated, has the value infinity.
    """

    __slots__ = ("_particles", "_rng", "_stage")

    def __init__(
        self,
        context: Context,
        particles: Particles,
        stage: StageState,
        rng: np.random.Generator,
        scope: Scope | None = None,
    ) -> None:
        super().__init__(context, scope)
        self._particles, self._stage, self._rng = particles, stage, rng

    @property
    def x(self) -> Array:
        """Positions, (size, D)."""
        return self._particles.views[0]

    @property
    def velocity(self) -> Array:
        return self._particles.views[1]

    @property
    def value(self) -> Array:
        """Values at the positions, (size,)."""
        return self._particles.views[2]

    @property
    def best_x(self) -> Array:
        """Each particle's best point, (size, D)."""
        return self._particles.views[3]

    @property
    def best_value(self) -> Array:
        return self._particles.views[4]

    @property
    def leader(self) -> int:
        """The particle with the best point of this stage; the first on a tie."""
        return int(self._particles.best_value.argmin())

    @property
    def size(self) -> int:
        return len(self._particles.value)

    @property
    def region(self) -> tuple[Array, Array]:
        """The corners of the box in which the swarm starts; particles may leave it."""
        return self._stage.region

    @property
    def start(self) -> Array | None:
        """The point that the planner or the user wants this stage to start from, if any."""
        return self._stage.start

    @property
    def hints(self) -> Hints:
        """The planner's advice for this stage."""
        return self._stage.hints

    @property
    def first_best_value(self) -> float:
        """The best value of the swarm as it was placed."""
        return self._stage.first_best_value

    @property
    def notes(self) -> dict[str, Any]:
        """A dict that the planner and this stage's components may all read and write."""
        return self._stage.notes

    @property
    def recipe_notes(self) -> dict[str, Any]:
        """A dict that all stages of this recipe share, for state that must outlast a restart."""
        return self._stage.recipe_notes

    @property
    def earlier_stages(self) -> int:
        """How many stages of this recipe began before this one: 0 at first, 1 after a restart."""
        return self._stage.earlier_stages

    @property
    def iteration(self) -> int:
        """Iterations that this stage has completed."""
        return self._stage.iteration

    @property
    def evaluations(self) -> int:
        """Evaluations that this stage has paid for, those that are pending included."""
        return self._stage.evaluations

    @property
    def remaining(self) -> int:
        """Evaluations left to this stage."""
        stage, in_run = self._stage, super().remaining
        if stage.budget is None:
            return in_run
        return max(0, min(in_run, stage.budget - stage.evaluations))

    def repair(self, x: Array) -> Array:
        """Return the points brought into the box by the config's rule."""
        space = self._context.space
        return repair(x, space.lower, space.upper, self._stage.repair, self._rng)
