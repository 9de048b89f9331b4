"""Runs one stage: places its swarm, deals its particles, and knows when it is over."""

import copy
import functools
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from gapso.components.moves import Steps
from gapso.components.planner import Stage
from gapso.components.recipe import Recipe
from gapso.components.roles import Behavior
from gapso.engine.batch import Source
from gapso.engine.component_errors import component_error, describe
from gapso.engine.objectives.subproblem import Subproblem
from gapso.engine.stages.activity import Activity
from gapso.engine.stages.closing import OpenBehaviors
from gapso.engine.stages.dealing import apportion, deal
from gapso.engine.stages.endings import Cause
from gapso.engine.stages.legacy_notes import read_notes, write_notes
from gapso.engine.stages.start_point import move_to_start
from gapso.engine.stages.step_runner import StepRunner
from gapso.errors import ComponentError
from gapso.state.arrays import Array, Indices, read_only
from gapso.state.context import Context
from gapso.state.swarm import Particles, StageState, Swarm

# A stage that proposes nothing new for this long has collapsed.
IDLE_ITERATIONS = 50
COLLAPSED = "The search has collapsed onto points already evaluated."
# With several objectives, up to this fraction of a new swarm starts on known points.
WARM_START = 0.8

Known: TypeAlias = tuple[Array, Array]
"""Points from outside the search and their values, best first."""


class StageRunner:
    def __init__(
        self,
        stage: Stage,
        number: int,
        recipe: Recipe,
        context: Context,
        rng: np.random.Generator,
        stored_value: Callable[[Array], float],
        open_behaviors: OpenBehaviors,
        subproblem: Subproblem | None = None,
    ) -> None:
        """`subproblem` is what the stage minimizes in a run with several objectives."""
        self._subproblem = subproblem
        self._rival = np.inf
        self._open_behaviors = open_behaviors
        self.stage = stage
        self.number = number
        self._recipe = recipe
        self._rng = rng
        self._context = context
        self._stored_value = stored_value
        space = context.space
        self._guarded = context.problem.keep_feasible is not None
        lower, upper = (
            read_only(np.clip(corner, space.lower, space.upper))
            for corner in stage.region or (space.lower, space.upper)
        )
        self._state = StageState(
            (lower, upper), None, stage.budget, stage.notes, recipe.repair, stage.hints
        )
        if stage.start is not None:
            self._state.start = read_only(np.clip(stage.start, space.lower, space.upper))
        size = recipe.size(space.dimension) if stage.population is None else stage.population
        if size < 1:
            raise ComponentError(f"The planner asked for a stage of {size} particles.")
        centre = lower + (upper - lower) / 2 if stage.start is None else self._state.start
        self._particles = Particles(np.tile(np.asarray(centre), (size, 1)))
        scope = None if subproblem is None else subproblem.scope
        self.swarm = stage.swarm = Swarm(context, self._particles, self._state, rng, scope)

        able = [
            e for e in recipe.entries if e.behavior.tolerates_noise or not context.problem.noisy
        ]
        self._entries = able or list(recipe.entries)
        self._behaviors: list[Behavior | None] = [None] * len(self._entries)
        self._activities = [
            Activity(
                Source(e.label, True, number, self._state, stage.recipe), copy.deepcopy(e.modifiers)
            )
            for e in self._entries
        ]
        self.ending: str | None = None
        """Why the stage has finished, as a sentence."""
        self.cause: Cause = "budget"
        """What has finished the stage, once `ending` is set."""
        self._restart, self._adaptation = copy.deepcopy((recipe.restart, recipe.adaptation))
        for activity in self._activities:
            activity.personal_gains = getattr(self._adaptation, "personal_gains", False)
        self._weights = self._initial_weights = np.array([e.weight for e in self._entries], float)
        self._groups: list[Indices] = []
        self._floating: list[int] = []
        self._active: list[int] = []
        self._placed = False
        self._paid = 0
        self._idle = 0
        self._best = np.inf

    def follow(self, earlier_stages: int, recipe_notes: dict[str, Any]) -> None:
        """Take over from the earlier stages of the same recipe."""
        self._state.earlier_stages = earlier_stages
        self._state.recipe_notes = recipe_notes

    @property
    def placed(self) -> bool:
        return self._placed

    @property
    def members(self) -> dict[str, Indices]:
        return {self._entries[i].label: self._activities[i].members for i in self._active}

    def moves_singly(self, index: int) -> bool:
        return self._entries[index].behavior.moves_singly

    def begin(self, known: Known | None) -> list[StepRunner]:
        """Start the next iteration, or the placing, with all of its steps at once."""
        if not self._placed:
            return self._begin_placing(known)
        return [self.launch(index, members) for index, members in self.deal(known).items()]

    def _read_stage_settings(self) -> None:
        self._state.budget = self.stage.budget
        if self.stage.notes:
            read_notes(self.stage)
        if self._subproblem is not None and self._subproblem.scope.last is None:
            # The planner's `rival` is not in the units of this stage's scalarization. So if it has
            # set one, replace it by the best known value under this scalarization.
            hints = self._state.hints
            if hints.rival not in (np.inf, self._rival):
                self._rival = hints.rival = self._subproblem.best()[1]

    def _rescalarized(self, known: Known | None, count: int) -> Known | None:
        """With several objectives, return up to `count` good points of this stage's subproblem."""
        if known is None or self._subproblem is None:
            return known
        if (points := self._subproblem.starting_points(count)) is not None:
            return points
        return known[0], np.full(len(known[0]), np.inf)

    def deal(self, known: Known | None) -> dict[int, Indices]:
        """Start an iteration; return the particles of each behavior that acts in it, by index."""
        self._read_stage_settings()
        known = self._rescalarized(known, 1)
        particles = self._particles
        if known is not None and known[1][0] < particles.best_value.min():
            particles.place(int(particles.best_value.argmax()), known[0][0], known[1][0])
        self._deal()
        record = None if self._adaptation is None else float(particles.best_value.min())
        dealt: dict[int, Indices] = {}
        while not dealt:
            for index, group in enumerate(self._groups):
                if len(group) and self._activities[index].begin(group, record):
                    dealt[index] = group
        self._active = list(dealt)
        return dealt

    def launch(self, index: int, members: Indices) -> StepRunner:
        """Start a step of a behavior."""
        activity = self._activities[index]
        again = None
        # Weights share out particles, so they must share out probes too.
        if len(self._entries) > 1 and members is activity.members:
            again = functools.partial(self._steps, index, members)
        return self._step_runner(activity, self._steps(index, members), members, again)

    def _step_runner(
        self,
        activity: Activity,
        steps: Steps,
        members: Indices,
        again: Callable[[], Steps] | None = None,
    ) -> StepRunner:
        rate = None if self._subproblem is None else self._subproblem.rate
        return StepRunner(
            activity,
            steps,
            members,
            self.swarm,
            self._particles,
            self._rng,
            self._context,
            again,
            rate,
        )

    def _begin_placing(self, known: Known | None) -> list[StepRunner]:
        self._read_stage_settings()
        known = self._rescalarized(known, max(1, int(WARM_START * self.swarm.size)))
        particles = self._particles
        members = particles.everyone
        source = Source("initializer", False, self.number, self._state, self.stage.recipe)
        runners = []
        if (start := self._start_to_place(known)) is not None:
            first, members = members[:1], members[1:]
            if (stored := self._stored_value(start)) < np.inf:
                particles.place(first, start, stored)
            else:
                steps = move_to_start(first, start)
                runners.append(self._step_runner(Activity(source), steps, first))
        if known is not None:
            x, value = (array[: len(members)] for array in known)
            if self._state.start is None:
                self._state.start = read_only(x[0].copy())
                particles.place(members, x[0], np.inf)
            particles.place(members[: len(x)], x, value)
            members = members[len(x) :]
        if not len(members):
            return runners
        steps = copy.deepcopy(self._recipe.initializer).step(self.swarm, members, self._rng)
        particles.unplaced = particles.everyone >= members[0]
        return [*runners, self._step_runner(Activity(source), steps, members)]

    def _start_to_place(self, known: Known | None) -> Array | None:
        """Return the stage's start point, unless the initializer or a known point covers it."""
        start = self._state.start
        if start is None or self._recipe.initializer.handles_start:
            return None
        is_known = known is not None and (known[0][: self.swarm.size] == start).all(axis=1).any()
        return None if is_known else start

    def _steps(self, index: int, members: Indices) -> Steps:
        behavior = self._behaviors[index]
        try:
            if behavior is None:
                behavior = self._behaviors[index] = copy.deepcopy(self._entries[index].behavior)
                self._open_behaviors.add(behavior, self._entries[index].label, self)
                behavior.start(self.swarm, self._activities[index].members, self._rng)
            steps = behavior.step(self.swarm, members, self._rng)
        except Exception as error:
            raise component_error(f"The behavior {self._entries[index].label!r}", error) from error
        if not hasattr(steps, "send"):
            raise ComponentError(
                f"The behavior {self._entries[index].label!r} must yield its moves from step. "
                "To return points, define propose instead."
            )
        return steps

    def _deal(self) -> None:
        everyone = self._particles.everyone
        if len(self._entries) == 1:
            self._groups = [everyone]
            return
        if not self._groups:
            self._floating = [
                index for index, e in enumerate(self._entries) if not e.behavior.fixed_members
            ]
            self._groups = apportion(everyone, self._weights)
            self._pool = np.concatenate([everyone[:0], *(self._groups[i] for i in self._floating)])
        elif self._recipe.dealing == "fixed":
            return
        if self._floating:
            weights = self._weights[self._floating]
            independent = self._recipe.dealing == "independent"
            groups = deal(self._pool, weights, self._rng, least=0 if independent else 1)
            for index, group in zip(self._floating, groups, strict=True):
                self._groups[index] = group
        for group in self._groups:
            group.flags.writeable = False

    def end(self) -> None:
        """Close the round, and mark the stage as finished if it is."""
        stage = self.stage
        state = self._state
        if self._placed:
            state.iteration += 1
            if state.iteration > 1 or self.swarm.size > 1:
                self._particles.unplaced = None
            self._idle = 0 if state.evaluations > self._paid or self._nearer() else self._idle + 1
            if self._adaptation is not None:
                self._adapt()
            if self._groups[1:] and sum(map(len, self._groups)) != self.swarm.size:
                self._groups = []
            self._check_behaviors()
            if not stage.finished and (self._idle >= IDLE_ITERATIONS or self._should_restart()):
                stage.finished = stage.converged = True
                stalled = self._idle >= IDLE_ITERATIONS
                self.cause = "collapse" if stalled else "restart"
                self.ending = COLLAPSED if stalled else "Its restart manager ended the last one."
        else:
            state.first_best_value = float(self._particles.best_value.min())
        if stage.notes:
            write_notes(stage)
        self._placed = True
        self._paid = state.evaluations
        if state.budget is not None and state.evaluations >= state.budget:
            stage.finished = True
            self.ending = self.ending or "The last one used up its own budget."

    def _nearer(self) -> bool:
        """Say whether points that were refused, and so cost nothing, came nearer to feasible."""
        if not self._guarded:
            return False
        best = self._best
        self._best = float(self._particles.best_value.min())
        return self._best < best

    def _check_behaviors(self) -> None:
        finishes = [f for i in self._active if (f := self._activities[i].finish) is not None]
        if not finishes:
            return
        if len(finishes) == sum(len(group) > 0 for group in self._groups):
            self.stage.finished = True
            self.cause = "behaviors"
            labels = ", ".join(repr(self._entries[index].label) for index in self._active)
            self.ending = f"In the last one, every behavior finished: {labels}."
            self.stage.converged = any(finish.converged for finish in finishes)
            self.stage.reason = next((f.reason for f in finishes if f.reason), None)
        for index in self._active:
            if self._activities[index].finish is not None:
                self._open_behaviors.close(self._behaviors[index])
                self._behaviors[index] = None

    def _should_restart(self) -> bool:
        try:
            return self._restart is not None and self._restart.should_restart(self.swarm, self._rng)
        except Exception as error:
            raise component_error(describe("restart manager", self._restart), error) from error

    def _adapt(self) -> None:
        assert self._adaptation is not None
        gains, proposals = np.zeros((2, len(self._entries)))
        for index in self._active:
            activity = self._activities[index]
            gains[index] = activity.gain
            proposals[index] = activity.proposals
        name = describe("adaptation", self._adaptation)
        try:
            weights = self._adaptation.weigh(self._initial_weights.copy(), gains, proposals)
            weights = np.asarray(weights, dtype=float)
        except Exception as error:
            raise component_error(name, error) from error
        if weights.shape != gains.shape or not weights.min() >= 0:
            raise ComponentError(f"{name} must return {len(gains)} weights >= 0, not {weights}.")
        self._weights = np.minimum(weights, np.finfo(float).max)
