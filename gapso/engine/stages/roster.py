"""All stages of a run: their runners, the points that wait for them, and what they found."""

import functools
import weakref
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from gapso.components.observer import Iteration
from gapso.components.planner import Stage
from gapso.components.recipe import Recipe
from gapso.components.scalarization import Scalarization
from gapso.engine.batch import Tick
from gapso.engine.evaluation.evaluator import Evaluator
from gapso.engine.objectives.subproblem import Subproblem
from gapso.engine.objectives.weights import Subproblems
from gapso.engine.optima import Optima
from gapso.engine.stages.closing import OpenBehaviors
from gapso.engine.stages.endings import why_finished
from gapso.engine.stages.runner import Known, StageRunner
from gapso.engine.stages.stage_log import StageLog
from gapso.engine.stages.start_point import stored_value
from gapso.state.arrays import Array


class Stages:
    def __init__(
        self, recipes: Mapping[str, Recipe], evaluator: Evaluator, rng: np.random.Generator
    ) -> None:
        self._recipes = recipes
        self._evaluator = evaluator
        self._rng = rng
        self._context = evaluator.context
        self.optima = Optima(self._context.space)
        self.open_behaviors = OpenBehaviors()
        self.watched = False
        """Whether ticks should describe their iterations."""
        self.known: Known | None = None
        """Points from outside the search, for the next stage that starts or moves."""
        self.ending: str | None = None
        """Why the latest stage to finish did so, as a sentence."""
        # Weak, since a planner may drop a paused stage, and its swarm must then be freed.
        self._runners = weakref.WeakKeyDictionary[Stage, StageRunner]()
        self.log = StageLog()
        self._counts_by_recipe = Counter[str]()
        self._notes_by_recipe = defaultdict[str, dict[str, Any]](dict)
        has_front = self._context.problem.objective_set is not None
        self.subproblems = Subproblems(evaluator, rng) if has_front else None
        self._assigned = weakref.WeakKeyDictionary[Stage, Subproblem]()

    def runner(self, stage: Stage) -> StageRunner:
        """Return the runner of a stage whose turn begins."""
        self.open_behaviors.close_dropped()
        if stage not in self._runners:
            recipe = self._recipes[stage.recipe]
            link = weakref.proxy(stage)
            subproblem = self._subproblem_of(stage, recipe)
            values: Callable[[Array], float] = functools.partial(stored_value, self._evaluator)
            minimized = ""
            if subproblem is not None:
                values = subproblem.stored_value
                if recipe.front_readers < len(recipe.entries):
                    minimized = subproblem.describe()
            number = self.log.begin(stage, minimized)
            self._runners[stage] = StageRunner(
                link,
                number,
                recipe,
                self._context,
                self._rng,
                values,
                self.open_behaviors,
                subproblem,
            )
            name = stage.recipe
            self._runners[stage].follow(self._counts_by_recipe[name], self._notes_by_recipe[name])
            self._counts_by_recipe[name] += 1
        runner = self._runners[stage]
        self.log.run(runner.number)
        return runner

    def assign(self, stage: Stage, subproblem: Subproblem) -> None:
        """Let a stage work on this subproblem, unless it has a scalarization of its own."""
        self._assigned[stage] = subproblem

    def _subproblem_of(self, stage: Stage, recipe: Recipe) -> Subproblem | None:
        if self.subproblems is None:
            return None
        if stage.scalarization is None and stage in self._assigned:
            return self._assigned[stage]
        own = stage.scalarization or recipe.scalarization
        is_unplanned = stage.scalarization is None and not (
            recipe.has_weights or recipe.front_readers
        )
        if is_unplanned:
            # Treat the stage as a decomposition would: start it from the known points, and limit
            # its budget so that other scalarizations get a turn.
            population = stage.population or recipe.size(self._context.space.dimension)
            stage.budget = stage.budget or self.subproblems.length(population)
            self.start_from_front()
        if own is None and recipe.front_readers == len(recipe.entries):
            own = Scalarization(weights=[1.0] * self._evaluator.archive.objective_count)
        subproblem = self.subproblems.make(own or Scalarization())
        if stage.start is not None and (compromise := self.compromise()) is not None:
            best = subproblem.best()[0]
            if best is not None and np.array_equal(stage.start, compromise):
                stage.start = best.copy()
        return subproblem

    def compromise(self) -> Array | None:
        """With several objectives, return the point that a planner sees as the run's best."""
        if len(front := self._context.front):
            return np.asarray(front.x[front.compromise])
        best = self._evaluator.best
        return None if best is None else np.asarray(best.x[0])

    def start_from_front(self) -> None:
        """Let the next stage start from the best known points under its scalarization."""
        if (best := self._evaluator.best) is not None:
            self.offer(best.x, best.merit)

    def pause(self, stages: Iterable[Stage]) -> None:
        """Note that the turn of these stages is over, unless the end of the run cut it short."""
        guard = self._evaluator.guard
        if guard is not None and guard.given_up:
            return
        for stage in stages:
            if (runner := self._runners.get(stage)) is not None:
                self.log.pause(runner.number)

    def offer(self, x: Array, value: Array) -> None:
        """Add to the known points those that have not failed."""
        if self.known is not None:
            x = np.vstack([self.known[0], x])
            value = np.append(self.known[1], value)
        order = np.argsort(value, kind="stable")[: np.count_nonzero(value < np.inf)]
        self.known = (x[order], value[order]) if len(order) else None

    def end_iteration(self, runners: list[StageRunner], counts: bool) -> Tick:
        for runner in runners:
            runner.end()
            if runner.ending is not None:
                self.ending = runner.ending
                self.log.finish(runner.number, why_finished(runner.stage, runner.cause))
                if runner.stage.converged and self.subproblems is None:
                    self._note_optimum(runner)
                self.open_behaviors.close_stage(runner)
        return Tick(counts, [self._describe(runner) for runner in runners] if self.watched else [])

    def _note_optimum(self, runner: StageRunner) -> None:
        swarm = runner.swarm
        x = swarm.snap(swarm.best_x[swarm.leader])
        objective = self._objective_at(x, float(swarm.best_value[swarm.leader]))
        if not self._context.problem.noisy and objective < np.inf:
            self.optima.add(x, objective, self._context.archive)

    def _objective_at(self, x: Array, merit: float) -> float:
        """Return the objective value of an evaluated point; infinity if it is not feasible."""
        objective = self._evaluator.merit.to_objective(merit)
        best = self._evaluator.best
        if objective in (merit, np.inf) or best is None:
            return objective
        # The conversion has lost digits. Take the exact value from the archive, if it is there.
        archive = self._context.archive
        rows = np.flatnonzero(archive.value == merit)
        rows = rows[(archive.x[rows] == x).all(axis=1)]
        if len(rows):
            objective = archive.objective.item(rows[0])
        # Rounding must not make this point look better than the run's best point.
        return max(objective, best.objective.item())

    def _describe(self, runner: StageRunner) -> Iteration:
        best = self._evaluator.best
        objective = best.objective.item() if best is not None and best.usable[0] else np.inf
        if self.subproblems is not None:
            objective = np.nan
        return Iteration(
            runner.swarm,
            runner.number,
            runner.stage.recipe,
            runner.members,
            self._context.evaluations,
            self._context.problem.sign * objective,
        )
