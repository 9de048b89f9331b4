"""Evaluations that judge the best point rather than look for a better one."""

from collections.abc import Callable, Generator
from typing import TypeAlias, TypeVar

from gapso.engine.batch import Source
from gapso.engine.evaluation.evaluator import Evaluator
from gapso.state.arrays import Array
from gapso.state.table import Table

Out = TypeVar("Out")
Back = TypeVar("Back")
Ask: TypeAlias = Callable[[Array, Source], Generator[Out, Back, Table]]
"""A waiting policy's way to have points evaluated. An asynchronous run that has no budget for
anything else does not wait, so some rows may still be pending."""


class Assessment:
    """It keeps the end of the budget for itself, and may also fall due earlier."""

    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator = evaluator
        self.context = evaluator.context
        self.running = False
        self.current = False
        """Whether the search has had no evaluation since the last assessment began."""
        self.may_hurry = False
        """Whether it has more to ask, and can do without the values that it waits for."""
        self.goal_met: Callable[[], bool] = bool
        """Says whether the run is about to stop for its target or its patience."""
        self._closed_budget = 0

    def reserve(self, budget: int) -> int:
        """Return the evaluations that are kept back."""
        raise NotImplementedError

    def early_cost(self) -> int:
        """Return the cost of an assessment that is due in mid-run, or 0."""
        return 0

    def cost_at_goal(self) -> int:
        """Return the cost of the one that a run owes before it stops at its goal, or 0."""
        return 0

    def cost_at_end(self) -> int:
        """Return the cost of the one that follows a search that has ended by itself, or 0."""
        raise NotImplementedError

    def _assess(self, cost: int, ask: Ask[Out, Back]) -> Generator[Out, Back, None]:
        raise NotImplementedError

    @property
    def owed(self) -> bool:
        """Whether a run at its goal must still go on."""
        return False

    def due(self) -> int:
        """Return the cost of the assessment that must start now, or 0."""
        context = self.context
        if self.evaluator.best is None:
            return 0
        if context.unspent <= context.reserve and self._closed_budget != context.budget:
            self._closed_budget = context.budget
            return max(0, context.unspent)
        if self.running:
            return 0
        return self.early_cost() or (self.cost_at_goal() if self.goal_met() else 0)

    def run(self, cost: int, ask: Ask[Out, Back]) -> Generator[Out, Back, None]:
        """Spend at most this many evaluations."""
        self.running = self.current = True
        try:
            yield from self._assess(cost, ask)
        finally:
            self.running = self.may_hurry = False
