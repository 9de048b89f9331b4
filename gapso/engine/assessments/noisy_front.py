"""Chooses and measures the front of a noisy run, by evaluating candidates again."""

import math
from collections.abc import Generator

import numpy as np

from gapso.engine.assessments.assessment import Ask, Back, Out
from gapso.engine.assessments.candidates import Candidates
from gapso.engine.assessments.pool import Pool
from gapso.engine.assessments.reevaluation import REEVALUATION, Reevaluation
from gapso.engine.evaluation.evaluator import Evaluator
from gapso.engine.evaluation.measurement import measurement_of
from gapso.state.arrays import Array
from gapso.state.table import Table

# This fraction of an assessment's evaluations is used to choose among the candidates.
SELECTION_FRACTION = 0.4
# An assessment with fewer evaluations than this uses all of them to estimate the means.
LEAST_COST_TO_SELECT = 20
MAX_POINTS = 200


class NoisyFront(Reevaluation):
    """Chooses points along the front, and estimates their mean values by evaluating them again.

    The result is stored as the evaluator's `measurement`. The evaluations for the means are
    separate from those that chose the points. A small bias remains, because the reported front
    leaves out the points whose means are dominated.
    """

    final_fraction = 0.25
    early_fraction = 0.06
    least_search_ratio = 5

    def __init__(self, evaluator: Evaluator) -> None:
        super().__init__(evaluator)
        self._pool = Pool(evaluator)

    def due(self) -> int:
        self._pool.keep_up()
        return super().due()

    def _assess(self, cost: int, ask: Ask[Out, Back]) -> Generator[Out, Back, None]:
        if not len(known := self._pool.samples()):
            return
        # The number of points and the evaluations for each point both grow as the root of the cost.
        count = min(MAX_POINTS, math.isqrt(2 * cost))
        candidates = Candidates(self.evaluator, known, count)
        x = candidates.samples
        if cost >= LEAST_COST_TO_SELECT and len(rivals := candidates.with_averages()) > 1:
            repeats = max(1, math.floor(SELECTION_FRACTION * cost / len(rivals)))
            self.may_hurry = True
            draws = yield from _draws(rivals, repeats * len(rivals), ask)
            self.may_hurry = False
            cost -= repeats * len(rivals)
            x = candidates.choose(rivals, draws)
        measurement = measurement_of((yield from _draws(x, cost, ask)), x=x)
        earlier = self.evaluator.measurement
        has_earlier_front = earlier is not None and earlier.front is not None
        if measurement is not None and (measurement.front is not None or not has_earlier_front):
            self.evaluator.measurement = measurement


def _draws(x: Array, cost: int, ask: Ask[Out, Back]) -> Generator[Out, Back, list[Table]]:
    """Evaluate the points in turn, `cost` times in all, and return the table of each point."""
    table = yield from ask(x[np.arange(cost) % len(x)], REEVALUATION)
    return [table.take(slice(index, None, len(x))) for index in range(len(x))]
