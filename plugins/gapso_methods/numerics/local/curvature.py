"""Quasi-Newton estimates of the second derivatives. Lengths are in widths of the box."""

import contextlib
import math

import numpy as np

from gapso import Array, Mask
from gapso_methods.numerics.local.interior_point import LowRankMatrix
from gapso_methods.numerics.local.quadratic_programs import box_step

# One update scales the matrix down by at most this factor.
LEAST_SCALING = 0.25
# A damped update takes the curvature along the step to be this fraction of the modelled one.
DAMPED = 0.2
# The initial diagonal matrix is rescaled if the first step measures a curvature that is this many
# times as large.
FAR_TOO_FLAT = 100.0
# With at most this many variables it is not rescaled, because the updates soon correct it.
FEW = 20
# A curvature below this fraction of the modelled one is clearly concave.
CONCAVE = -0.05


class DenseCurvature:
    """BFGS, scaled down whenever it proves too stiff (Al-Baali, 1998), since the plain update
    is quick to raise a curvature and slow to lower one."""

    def __init__(self, matrix: Array) -> None:
        self.matrix = matrix

    @property
    def diagonal(self) -> Array:
        return self.matrix.diagonal()

    def step(self, gradient: Array, low: Array, high: Array) -> Array:
        """Return the step between `low` and `high` that is best for the quadratic model."""
        return box_step(self.matrix, gradient, low, high)

    def update(self, step: Array, change: Array, least: float = 1e-8) -> None:
        """Learn from the change of the gradient along a step.

        If the curvature along it is below `least` times the modelled one, the change is damped.
        """
        expected = self.matrix @ step
        modelled, measured = float(step @ expected), float(step @ change)
        if not (modelled > 0 and math.isfinite(measured)):
            return
        if measured < least * modelled:
            change, measured = _damped(change, expected, measured, modelled), DAMPED * modelled
        kept = self.matrix - (expected / modelled)[:, None] * expected
        kept *= min(1.0, max(measured / modelled, LEAST_SCALING))
        self.matrix = kept + (change / measured)[:, None] * change


def _damped(change: Array, expected: Array, measured: float, modelled: float) -> Array:
    """Return Powell's mix of the two changes, which keeps the matrix positive definite."""
    weight = 0.8 * modelled / (modelled - measured)
    return weight * change + (1 - weight) * expected


class LimitedCurvature:
    """L-BFGS on top of a diagonal, at a cost that is linear in the dimension.

    It uses the compact form of Byrd, Nocedal and Schnabel (1994), in which R is the upper triangle
    of S Y'. Each pair is scaled so that s.y is 1, which leaves the update as it is.
    """

    def __init__(self, diagonal: Array, memory: int = 30) -> None:
        self.diagonal = diagonal
        self._steps, self._changes = np.zeros((2, memory, len(diagonal)))
        """S and Y. A new pair overwrites the oldest one."""
        self._numbers = np.zeros(memory, int)
        """The order in which the pairs came, from 1; 0 for an unused row."""
        self._inverse = np.zeros((memory, memory))
        """The inverse of R, in the order of the rows."""
        self.updates = 0

    def step(self, gradient: Array, low: Array, high: Array) -> Array:
        """Return the quasi-Newton step, clipped to the box.

        Variables at active bounds stay fixed.
        """
        free = np.where(gradient > 0, low < 0, high > 0)
        step = np.minimum(np.maximum(self.direction(gradient, free), low), high)
        return step if step @ gradient < 0 else np.clip(-gradient / self.diagonal, low, high)

    def direction(self, gradient: Array, free: Mask | None = None) -> Array:
        """Return the quasi-Newton step in the free variables, by default in all."""
        count = min(self.updates, len(self._numbers))
        steps = self._steps[:count]
        changes = self._changes[:count]
        inverse = self._inverse[:count, :count]
        products = None
        if free is not None and np.count_nonzero(free) < len(free):
            gradient = gradient * free
            steps = steps * free
            changes = changes * free
            usable = np.vecdot(steps, changes) > 1e-8
            steps, changes, numbers = steps[usable], changes[usable], self._numbers[:count][usable]
            triangle = np.where(numbers[:, None] <= numbers, steps @ changes.T, 0.0)
            inverse = np.linalg.inv(triangle)
            products = triangle.diagonal()
        first = inverse.dot(steps.dot(gradient))
        rest = (first.dot(changes) - gradient) / self.diagonal
        second = changes.dot(rest) + (first if products is None else products * first)
        direction: Array = rest - second.dot(inverse).dot(steps)
        return direction

    def update(self, step: Array, change: Array) -> None:
        measured = float(step.dot(change))
        if not 0 < measured < math.inf:
            return
        row = self.updates % len(self._numbers)
        self.updates += 1
        self._numbers[row] = self.updates
        scale = 1 / math.sqrt(measured)
        np.multiply(step, scale, out=self._steps[row])
        change = np.multiply(change, scale, out=self._changes[row])
        inverse = self._inverse
        inverse[row] = inverse[:, row] = 0.0
        inverse[:, row] = -inverse.dot(self._steps.dot(change))
        inverse[row, row] = 1.0
        self.diagonal = self.diagonal * change.dot(change / self.diagonal)

    def low_rank_form(self) -> LowRankMatrix:
        """Return the matrix itself, rather than its inverse (Nocedal and Wright, 2006, 7.2)."""
        rows = np.argsort(self._numbers)[np.count_nonzero(self._numbers == 0) :]
        factors = np.zeros((2 * len(rows), len(self.diagonal)))
        signs = np.tile([-1.0, 1.0], len(rows))
        for index, row in enumerate(rows):
            step = self._steps[row]
            product = self.diagonal * step + (signs * (factors @ step)) @ factors
            if (curvature := step @ product) > 0:
                factors[2 * index] = product / math.sqrt(curvature)
                factors[2 * index + 1] = self._changes[row]
        return LowRankMatrix(self.diagonal, factors, signs)


Curvature = DenseCurvature | LimitedCurvature


class LagrangianCurvature:
    """The matrix of SQP. The Lagrangian need not be convex, so its updates are damped."""

    def __init__(self, first_step: float, dense: bool) -> None:
        self._first_step = first_step
        self._dense = dense
        self._estimate: Curvature | None = None
        self._is_first = True
        """Whether the estimate has had no update."""

    def matrix(self, gradient: Array) -> Array | LowRankMatrix:
        """Return the estimate. Without one, begin with a diagonal that suits this gradient."""
        if isinstance(self._estimate, DenseCurvature):
            matrix = self._estimate.matrix + np.diag(1e-12 * self._estimate.diagonal)
            with contextlib.suppress(np.linalg.LinAlgError):
                np.linalg.cholesky(matrix)
                return matrix
        elif self._estimate is not None:
            return self._estimate.low_rank_form()
        self._is_first = True
        size = math.sqrt(gradient @ gradient / len(gradient)) or 1.0
        diagonal = np.full(len(gradient), size / self._first_step)
        self._estimate = (
            DenseCurvature(np.diag(diagonal)) if self._dense else LimitedCurvature(diagonal)
        )
        return np.diag(diagonal) if self._dense else self.matrix(gradient)

    def update(self, step: Array, change: Array) -> None:
        if isinstance(self._estimate, DenseCurvature):
            ratio = float(step @ change / (step @ self._estimate.matrix @ step))
            if self._is_first and len(step) > FEW and FAR_TOO_FLAT < ratio < math.inf:
                self._estimate.matrix *= ratio
            self._is_first = False
            # Damping one concave step after another would soon make the matrix singular.
            if ratio >= CONCAVE:
                self._estimate.update(step, change, least=DAMPED)
        elif self._estimate is not None:
            expected = self._estimate.low_rank_form().times(step)
            modelled = float(step @ expected)
            # The diagonal is rescaled by each update, so any clearly positive curvature will do.
            if (measured := float(step @ change)) < 1e-6 * modelled:
                change = _damped(change, expected, measured, modelled)
            self._estimate.update(step, change)
