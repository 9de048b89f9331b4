"""Follows the planner. How it waits for values is a policy: for whole batches, or not at all."""

import copy
from collections.abc import Callable, Generator, Iterator

import attrs
import numpy as np

from gapso.components.config import Config
from gapso.components.planner import Plan, Search, Turn
from gapso.engine.assessments.assessment import Assessment, Back, Out
from gapso.engine.batch import Attribution, Source, Tick
from gapso.engine.component_errors import component_error, describe
from gapso.engine.evaluation.evaluator import Evaluator
from gapso.engine.evaluation.filling import Filling
from gapso.engine.objectives.decomposition import Decomposition, recipes_in_use
from gapso.engine.objectives.subproblem import Subproblem
from gapso.engine.policies.policy import START_POINTS, WaitingPolicy
from gapso.engine.stages.roster import Stages
from gapso.engine.stages.runner import COLLAPSED
from gapso.errors import suggestion
from gapso.state.archive import Archive, ArchiveStore
from gapso.state.arrays import Array
from gapso.state.context import Context
from gapso.state.problem_spec import ProblemSpec
from gapso.state.table import Table

# A plan ends after this many turns in a row that pay for nothing.
IDLE_TURNS = 200


class Engine:
    """`run` is a generator: it yields what its policy needs evaluated, and a tick an iteration."""

    def __init__(self, problem: ProblemSpec, config: Config, seed: int) -> None:
        space = problem.space
        store = ArchiveStore(
            config.archive, space.lower, space.width, problem.objective_count, problem.fit_loss
        )
        self._rng = np.random.default_rng(seed)
        self.context = Context(problem, Archive(store), latest=store.latest)
        self.evaluator = evaluator = Evaluator(self.context, store)
        self.stages = Stages(config.recipes, evaluator, self._rng)
        self.optima = self.stages.optima
        self.filling = Filling(evaluator, self._rng)
        self.assessment = _assessment(evaluator)
        self.ending = COLLAPSED
        """Why there is nothing more to ask, once that is so."""
        self._config = config
        self._planner = copy.deepcopy(config.planner)
        self._plans = self._planner
        """The config's planner, or the decomposition that runs it on one subproblem at a time."""
        self._search = Search(
            self.context, config.recipes, self._best, config.facts, self.stages.log.skip
        )
        self._x0: Array | None = None

    def set_limits(self, budget: int, batch_size: int) -> None:
        context = self.context
        context.budget = budget
        context.batch_size = batch_size
        context.reserve = 0 if self.assessment is None else self.assessment.reserve(budget)

    def absorb(self, table: Table, attribution: Attribution) -> None:
        """Take in points that the search did not ask for; with attribution, they count as spent."""
        self.stages.offer(table.x, self.evaluator.enter(table, attribution).merit)

    def run(self, policy: WaitingPolicy[Out, Back], x0: Array) -> Generator[Out | Tick, Back, None]:
        """Evaluate the start points, follow the plan, and finish what it has left."""
        context = self.context
        if context.space.dimension == 0:
            x0 = np.empty((1, 0))
        if len(x0):
            self._x0 = x0[0]
            yield from policy.start_from(x0, self._start_source())
        if context.space.dimension:
            if context.problem.objective_set is not None:
                self._decompose_if_needed()
            ended = yield from self._follow(policy, self._plans.plan)
            if ended and self.stages.ending != COLLAPSED:
                self.ending = (
                    f"The planner has no further stage. {self.stages.ending or ''}".rstrip()
                )
        yield from policy.conclude()

    def _start_source(self) -> Source:
        if not any(recipe.uses_derivatives for recipe in self._config.recipes.values()):
            return START_POINTS
        return attrs.evolve(START_POINTS, wants=self.context.wanted_derivatives)

    def lane(self, policy: WaitingPolicy[Out, Back]) -> Generator[Out | Tick, Back, object]:
        """Follow a further plan, beside those that are running."""
        return self._follow(policy, self._plans.lane)

    def _decompose_if_needed(self) -> None:
        """Use a decomposition, unless some stage of the config is made for several objectives."""
        config = self._config
        recipes = recipes_in_use(self._planner, config.recipes, self._search)
        if any(recipe.has_weights or recipe.front_readers for recipe in recipes):
            return

        def search_of(subproblem: Subproblem) -> Search:
            def best() -> tuple[Array | None, float]:
                x, value = subproblem.best()
                return self._x0 if x is None else x, value

            skip = self.stages.log.skip
            return Search(self.context, config.recipes, best, config.facts, skip, subproblem.scope)

        self._plans = Decomposition(config.planner, recipes, self.context, self.stages, search_of)

    def _follow(
        self, policy: WaitingPolicy[Out, Back], plan: Callable[[Search, np.random.Generator], Plan]
    ) -> Generator[Out | Tick, Back, bool]:
        """Return whether the plan came to its end, rather than to a standstill."""
        idle = 0
        guard = self.evaluator.guard
        for turn in self._turns(plan):
            before = policy.spent
            yield from policy.take(turn)
            self.stages.pause(turn.stages)
            paid_nothing = policy.spent == before and any(stage.finished for stage in turn.stages)
            if paid_nothing and self.filling.sweeps:
                yield from policy.sweep(1 + idle)
            idle = 0 if policy.spent > before else idle + 1
            if idle >= IDLE_TURNS or (guard is not None and guard.given_up):
                return False
        return True

    def _turns(self, plan: Callable[[Search, np.random.Generator], Plan]) -> Iterator[Turn]:
        search = self._search
        try:
            for order in plan(search, self._rng):
                turn = Turn.of(order)
                for stage in turn.stages:
                    if stage.recipe not in search.recipes:
                        hint = suggestion(stage.recipe, search.recipes)
                        raise LookupError(f"the config has no stage {stage.recipe!r}.{hint}")
                yield turn
        except Exception as error:
            raise component_error(describe("planner", self._planner), error) from error

    def _best(self) -> tuple[Array | None, float]:
        best = self.evaluator.best
        # An asynchronous plan begins while the user's start point is still out.
        if best is None:
            return self._x0, np.inf
        x = best.x[0] if self.stages.subproblems is None else self.stages.compromise()
        return x, best.merit.item()


def _assessment(evaluator: Evaluator) -> Assessment | None:
    if evaluator.context.problem.noisy and evaluator.context.problem.objective_set is not None:
        from gapso.engine.assessments.noisy_front import NoisyFront

        return NoisyFront(evaluator)
    if evaluator.context.problem.noisy:
        from gapso.engine.assessments.noise import Race

        return Race(evaluator)
    if evaluator.context.problem.least_squares:
        from gapso.engine.assessments.jacobian import Jacobian

        return Jacobian(evaluator)
    return None
