"""Runs a config that was written for one objective on several, one subproblem after another."""

import copy
from collections.abc import Callable, Iterator, Mapping, Sequence

import attrs
import numpy as np

from gapso.components.cases import Cases
from gapso.components.planner import Plan, Planner, Search, Turn
from gapso.components.recipe import Recipe
from gapso.components.scalarization import Scalarization
from gapso.engine.objectives.subproblem import Subproblem
from gapso.engine.stages.roster import Stages
from gapso.state.context import Context

# A subproblem also ends after this many consecutive turns without an evaluation.
IDLE_TURNS = 10
NEXT_SUBPROBLEM = "the next scalarization began"


def recipes_in_use(planner: Planner, recipes: Mapping[str, Recipe], search: Search) -> list[Recipe]:
    if isinstance(planner, Cases):
        planner = planner.planner_for(search)
    return [recipes[name] for name in planner.required_recipes() or recipes]


class Decomposition(Planner):
    """Gives each subproblem a part of the budget and a fresh copy of the config's planner.

    That planner sees the subproblem as a whole run with one objective, which starts from the known
    points. If the planner yields a stage with its own scalarization, the decomposition stops, and a
    fresh copy of the planner controls the rest of the run.
    """

    def __init__(
        self,
        planner: Planner,
        recipes: Sequence[Recipe],
        context: Context,
        stages: Stages,
        search_of: Callable[[Subproblem], Search],
    ) -> None:
        self._original = planner
        self._population = max(recipe.size(context.space.dimension) for recipe in recipes)
        written = (recipe.scalarization for recipe in recipes if recipe.scalarization)
        self._scalarization = next(written, Scalarization())
        self._context = context
        self._stages = stages
        self._search_of = search_of
        self._present: tuple[Planner, Subproblem | None]

    def plan(self, search: Search, rng: np.random.Generator) -> Plan:
        subproblems = self._stages.subproblems
        assert subproblems is not None
        has_turns = True
        while has_turns:
            subproblem = subproblems.make(self._scalarization, subproblems.length(self._population))
            self._present = (planner := copy.deepcopy(self._original), subproblem)
            self._stages.start_from_front()
            has_turns = False
            for turn in self._follow(planner.plan(self._search_of(subproblem), rng), subproblem):
                has_turns = True
                if any(stage.scalarization for stage in turn.stages):
                    self._present = (planner := copy.deepcopy(self._original), None)
                    yield from planner.plan(search, rng)
                    return
                yield turn

    def lane(self, search: Search, rng: np.random.Generator) -> Plan:
        planner, subproblem = self._present
        if subproblem is None:
            return planner.lane(search, rng)
        self._stages.start_from_front()
        return self._follow(planner.lane(self._search_of(subproblem), rng), subproblem)

    def _follow(self, plan: Plan, subproblem: Subproblem) -> Iterator[Turn]:
        """Yield the turns of a plan, until the plan ends or the subproblem's budget is spent."""
        last = subproblem.scope.last or 0

        def remaining() -> int:
            return last - self._context.evaluations - self._context.out

        def is_over() -> bool:
            return remaining() <= 0

        idle = 0
        for order in plan:
            before = remaining()
            turn = Turn.of(order)
            if not turn.stages and turn.evaluations:
                # This turn only waits for other lanes. The wait must end when the subproblem does.
                turn = attrs.evolve(turn, evaluations=max(0, min(turn.evaluations, remaining())))
            for stage in turn.stages:
                self._stages.assign(stage, subproblem)
            yield turn.ending_when(is_over)
            idle = 0 if remaining() < before else idle + 1
            if is_over() or idle >= IDLE_TURNS:
                for stage in turn.stages:
                    stage.left_because = NEXT_SUBPROBLEM
                return
