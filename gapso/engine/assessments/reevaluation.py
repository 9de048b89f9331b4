"""When a noisy run evaluates points again, and how much it spends on that."""

import math
from typing import ClassVar

from gapso.engine.assessments.assessment import Assessment
from gapso.engine.batch import Source
from gapso.engine.evaluation.evaluator import Evaluator

REEVALUATION = Source("re-evaluation")
# Early assessments give an unbiased result also to a run that is stopped before its end. The first
# comes after this many evaluations, and each later one after SPACING times as many as the last.
FIRST_ASSESSMENT = 100
SPACING = 3


class Reevaluation(Assessment):
    """The schedule that noisy runs share, whether they have one objective or several."""

    final_fraction: ClassVar[float]
    """The fraction of the budget that the last assessment gets."""
    early_fraction: ClassVar[float]
    """An early assessment costs this fraction of the evaluations so far."""
    least_search_ratio: ClassVar[int]
    """An early assessment is skipped unless the search has more than this times its cost left."""

    def __init__(self, evaluator: Evaluator) -> None:
        super().__init__(evaluator)
        self._next_at = FIRST_ASSESSMENT

    def reserve(self, budget: int) -> int:
        return min(budget - 1, math.ceil(self.final_fraction * budget))

    def early_cost(self) -> int:
        context = self.context
        cost = round(self.early_fraction * context.evaluations)
        is_too_late = context.unspent - context.reserve <= self.least_search_ratio * cost
        if context.evaluations < self._next_at or is_too_late:
            return 0
        self._next_at = SPACING * context.evaluations
        return cost

    def cost_at_end(self) -> int:
        context = self.context
        # With every variable fixed, there is nothing else to spend the budget on.
        return min(context.reserve, context.unspent) if context.space.dimension else context.unspent
