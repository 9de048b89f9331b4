"""The quadratic program of one iteration of SQP. Steps are in the units of `LinearSteps`."""

from typing import NamedTuple, TypeAlias

import numpy as np

from gapso import Array, Indices
from gapso_methods.numerics.local.interior_point import LowRankMatrix, interior_step
from gapso_methods.numerics.local.linear_steps import LinearSteps
from gapso_methods.numerics.local.probing import EPSILON
from gapso_methods.numerics.local.quadratic_programs import constrained_step, elastic_step

Matrix: TypeAlias = Array | LowRankMatrix

# If the linearized constraints are infeasible, a step must achieve this fraction of the largest
# possible decrease of their violation.
PROGRESS = 0.9
# Two constraints with opposite gradients form a band, as the two limits of an equality do.
# Gradients count as opposite if the cosine of their angle is this close to -1.
OPPOSITE = 1e-10


class Solution(NamedTuple):
    step: Array
    multipliers: Array
    """One for each constraint."""


class SqpModel:
    """The gradient of the objective, and the `normals` (k, n) of the constraints, at one point.

    `equalities` are the normals of the linear equalities, which the point meets already.
    """

    def __init__(
        self, steps: LinearSteps, x: Array, values: Array, jacobian: Array, equalities: Array
    ) -> None:
        self._steps = steps
        self._x = x
        self._values = values
        self._equalities = np.vstack([equalities, -equalities])
        self.gradient = jacobian[0]
        self.normals = normals = jacobian[1:].copy()
        self.lengths = np.linalg.norm(normals, axis=1) + 1e-300
        self.depths = np.full(len(values), np.inf)
        """For each constraint of a band, half the band's width. For others, infinity."""
        self._relaxation = np.zeros(len(values))
        first, second = _opposite_pairs(normals / self.lengths[:, None])
        # Make the two sides exactly parallel. With rounding errors they could cross nearby.
        normals[second] = -normals[first] * (self.lengths[second] / self.lengths[first])[:, None]
        distances = values / self.lengths
        half_widths = np.maximum(0.0, -(distances[first] + distances[second]) / 2)
        for side in (first, second):
            self.depths[side] = half_widths * self.lengths[side]

    def margins(self, normals: Array, origin: Array) -> Array:
        """Return how far inside each constraint to aim, so that rounding keeps a point feasible."""
        rounding = EPSILON * (0.1 + np.abs(self._steps.position(origin)))
        return np.asarray(100 * np.abs(normals) @ rounding)

    def best_step(self, matrix: Matrix) -> Solution | None:
        """Solve the program. If no step meets the constraints, relax them until one does.

        The relaxation is that of Burke and Han, "A robust sequential quadratic programming
        method", 1989. Unlike a penalty, it leaves the multipliers at their natural size.
        """
        normals = self.normals
        if solution := self._solve(matrix, self.gradient, normals, self._values, self._x):
            return solution
        identity = identity_like(matrix)
        zero = np.zeros(len(self.gradient))
        nearest = self._solve(identity, zero, normals, self._values, self._x, elastic=True)
        if nearest is None:
            return None
        remaining = self._values + PROGRESS * normals @ nearest.step
        self._relaxation = np.maximum(0.0, remaining + 2 * self.margins(normals, self._x))
        values = self._values - self._relaxation
        solution = self._solve(matrix, self.gradient, normals, values, self._x)
        return solution or self._solve(matrix, self.gradient, normals, self._values, self._x, True)

    def corrected_step(self, matrix: Matrix, step: Array, reached: Array) -> Array | None:
        """Solve the program again, with the constraint values that a step has really reached."""
        values = reached - self.normals @ step - self._relaxation
        solution = self._solve(matrix, self.gradient, self.normals, values, self._x)
        return None if solution is None else solution.step

    def step_inside(
        self, matrix: Matrix, normals: Array, values: Array, origin: Array
    ) -> Array | None:
        """Return the shortest step from `origin` that meets the linearized constraints."""
        solution = self._solve(matrix, np.zeros(len(self.gradient)), normals, values, origin)
        return None if solution is None else solution.step

    def _solve(
        self,
        matrix: Matrix,
        gradient: Array,
        normals: Array,
        values: Array,
        origin: Array,
        elastic: bool = False,
    ) -> Solution | None:
        count = len(values)
        normals = np.vstack([normals, self._equalities])
        room = -np.append(values, np.zeros(len(self._equalities))) - self.margins(normals, origin)
        room[count:] *= -1
        sizes = np.abs(normals).max(axis=1)
        # The real variables cannot change a constraint on discrete variables alone.
        rows = sizes > 0
        low, high = self._steps.room(origin)
        program = (gradient, normals[rows] / sizes[rows, None], room[rows] / sizes[rows], low, high)
        if isinstance(matrix, LowRankMatrix):
            solved = interior_step(matrix, *program, elastic)
        else:
            solved = (elastic_step if elastic else constrained_step)(matrix, *program)
        if solved is None:
            return None
        multipliers = np.zeros(len(rows))
        multipliers[rows] = solved[1] / sizes[rows]
        return Solution(solved[0], multipliers[:count])


def identity_like(matrix: Matrix) -> Matrix:
    if not isinstance(matrix, LowRankMatrix):
        return np.eye(len(matrix))
    return LowRankMatrix(np.ones(len(matrix.diagonal)), matrix.factors[:0], matrix.signs[:0])


def _opposite_pairs(directions: Array) -> tuple[Indices, Indices]:
    """Return the pairs of rows of length 1 that point in opposite directions."""
    # Sorting by the size of any projection puts such rows next to each other.
    order = np.abs(directions @ np.cos(np.arange(directions.shape[1]))).argsort()
    is_pair = np.vecdot(directions[order[:-1]], directions[order[1:]]) < OPPOSITE - 1
    return order[:-1][is_pair], order[1:][is_pair]
