"""Chooses the weights of scalarizations for which the config gives none."""

import math

import numpy as np

from gapso.components.scalarization import Scalarization
from gapso.engine.evaluation.evaluator import Evaluator
from gapso.engine.objectives.subproblem import Subproblem, objective_scales
from gapso.state import dominance
from gapso.state.arrays import Array

# The number of random directions to try. The one farthest from all known points is chosen.
CANDIDATES = 32
# They are compared with at most this many points of the front, and as many earlier directions.
COMPARED = 500
# A subproblem lasts for at least this many generations of its swarm, if the budget allows.
GENERATIONS = 8
_TINY = 1e-9


class Subproblems:
    """Makes a run's subproblems: first for each objective alone, and then for gaps in the front."""

    def __init__(self, evaluator: Evaluator, rng: np.random.Generator) -> None:
        self._evaluator = evaluator
        self._rng = rng
        objectives = evaluator.context.problem.objective_set
        assert objectives is not None
        self._objectives = objectives
        self._unit_weights = list(np.eye(len(objectives)))
        self._tried = np.empty((0, len(objectives)))

    def length(self, population: int) -> int:
        """Return the number of evaluations for a subproblem that has no budget in the config.

        The number of subproblems and their length both grow as the square root of the budget.
        """
        context = self._evaluator.context
        budget = context.budget - context.reserve
        wanted = math.sqrt(2 * context.space.dimension * budget)
        # The budget must allow one subproblem for each objective, and one more for a compromise.
        most = budget / (len(self._objectives) + 1)
        return max(1, math.ceil(min(most, max(wanted, GENERATIONS * population))))

    def make(self, scalarization: Scalarization, evaluations: int | None = None) -> Subproblem:
        weights = scalarization.weights_for(self._objectives)
        if weights is not None:
            self._unit_weights = [
                one for one in self._unit_weights if not np.array_equal(one, weights)
            ]
        elif self._unit_weights:
            weights = self._unit_weights.pop(0)
        else:
            # A Tchebycheff search moves along the direction that is the inverse of its weights.
            inverse = 1 / np.maximum(self._emptiest_direction(), _TINY)
            weights = inverse / inverse.max()
        return Subproblem(self._evaluator, scalarization.kind, weights, evaluations)

    def _emptiest_direction(self) -> Array:
        """Return a direction from the ideal point, as fractions (M,) that add up to 1."""
        context = self._evaluator.context
        count = len(self._objectives)
        points = context.front.objectives[:: 1 + len(context.front) // COMPARED]
        taken = np.vstack([np.eye(count), self._tried])
        if (scales := objective_scales(context)) is not None:
            scaled = dominance.normalized(points, *scales) + _TINY
            taken = np.vstack([taken, scaled / scaled.sum(axis=1, keepdims=True)])
        candidates = self._rng.dirichlet(np.ones(count), CANDIDATES)
        distances = np.square(candidates[:, None] - taken).sum(axis=2).min(axis=1)
        direction: Array = candidates[distances.argmax()]
        self._tried = np.vstack([self._tried, direction])[-COMPARED:]
        return direction
