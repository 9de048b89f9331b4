"""Quadratic programs with many variables, whose matrix is diagonal plus a low rank.

This is Mehrotra's predictor-corrector method (Nocedal and Wright, "Numerical Optimization", 2006,
section 16.6). An iteration takes time linear in the number of variables.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gapso import Array

ITERATIONS = 60
# It ends when the mean product of a slack and its multiplier is this small, in the scaled problem.
GAP = 1e-13
# A step goes this fraction of the way to the point at which a slack or a multiplier would be zero.
TO_BOUNDARY = 0.995
# The penalty for violating a constraint by one unit, in the scaled problem.
PRICE = 1e5
# Limits that are farther away than this, in the scaled problem, are moved to this distance.
FAR = 1e6
# The cost is cubic in the number of constraints, so only this many of the nearest ones count.
MAX_ROWS = 2_000


class LowRankMatrix(NamedTuple):
    """diag(diagonal) + factors' diag(signs) factors."""

    diagonal: Array
    factors: Array
    signs: Array

    def times(self, vector: Array) -> Array:
        return self.diagonal * vector + (self.signs * (self.factors @ vector)) @ self.factors


def interior_step(
    matrix: LowRankMatrix,
    gradient: Array,
    normals: Array,
    room: Array,
    low: Array,
    high: Array,
    elastic: bool,
) -> tuple[Array, Array] | None:
    """Return the best step with normals @ d <= room in the box, and the multipliers of those rows.

    If no step fits, return None, or with `elastic` a step that breaks the rows as little as it can.
    """
    # After this scaling the diagonal is 1, and the rows and the solution have lengths near 1.
    root = np.sqrt(matrix.diagonal)
    rows = normals / root
    lengths = np.linalg.norm(rows, axis=1) + 1e-300
    size = max(np.abs(gradient / root).max(), (-room / lengths).max(initial=0.0)) or 1.0
    near = np.sort((room / lengths).argsort()[:MAX_ROWS])
    limits = np.concatenate([(room / lengths)[near], high * root, -low * root]) / size
    program = _Program(
        LowRankMatrix(np.ones(len(root)), matrix.factors / root, matrix.signs),
        gradient / root / size,
        (rows / lengths[:, None])[near],
        np.minimum(limits, FAR),
    )
    multipliers = np.zeros(len(room))
    step, multipliers[near] = program.solve()
    if np.isnan(step).any() or (multipliers.max(initial=0.0) > PRICE / 2 and not elastic):
        return None
    return np.clip(step * size / root, low, high), multipliers * size / lengths


class _Program:
    """Minimizes g.d + d.B.d / 2 + PRICE sum(e), with rows @ d - e <= limits, bounds, and e >= 0.

    The slacks and the multipliers each form one vector with four parts: the rows, the upper bounds,
    the lower bounds, and e >= 0.
    """

    def __init__(self, matrix: LowRankMatrix, gradient: Array, rows: Array, limits: Array) -> None:
        self._matrix = matrix
        self._gradient = gradient
        self._rows = rows
        count, dimension = rows.shape
        self._limits = np.append(limits, np.zeros(count))
        self._cuts = np.cumsum([count, dimension, dimension])
        self._step = np.zeros(dimension)
        self._excess = np.zeros(count)
        self._slacks = np.maximum(self._limits, 1.0)
        self._multipliers = 1 / self._slacks
        self._slacks[self._cuts[2] :] = 1 / PRICE
        self._multipliers[self._cuts[2] :] = PRICE

    def _constraints(self, step: Array, excess: Array) -> Array:
        return np.concatenate([self._rows @ step - excess, step, -step, -excess])

    def solve(self) -> tuple[Array, Array]:
        for _ in range(ITERATIONS):
            products = self._slacks * self._multipliers
            if not products.mean() > GAP:
                break
            newton = self._newton_solver()
            *_, slacks, multipliers = newton(products)
            length = self._longest(slacks, multipliers)
            reached = (self._slacks + length * slacks) @ (self._multipliers + length * multipliers)
            target = products.mean() * (reached / products.sum()) ** 3
            step, excess, slacks, multipliers = newton(products + slacks * multipliers - target)
            if not np.isfinite(step).all():
                break
            length = TO_BOUNDARY * self._longest(slacks, multipliers)
            self._step += length * step
            self._excess += length * excess
            self._slacks += length * slacks
            self._multipliers += length * multipliers
        count = len(self._rows)
        _, at_high, at_low, _ = np.split(self._slacks < self._multipliers, self._cuts)
        # The method only approaches a bound, but the step should end on it.
        step = np.where(at_high, np.inf, np.where(at_low, -np.inf, self._step))
        is_active = self._slacks[:count] < self._multipliers[:count]
        return step, self._multipliers[:count] * is_active

    def _longest(self, slacks: Array, multipliers: Array) -> float:
        rates = np.append(-slacks / self._slacks, -multipliers / self._multipliers)
        return 1 / max(1.0, float(rates.max()))

    def _newton_solver(self) -> Callable[[Array], tuple[Array, Array, Array, Array]]:
        """Factor the Newton system.

        Return a function that solves it for a given complementarity residual.
        """
        from scipy.linalg import lu_factor, lu_solve

        matrix = self._matrix
        slacks = self._slacks
        multipliers = self._multipliers
        on_rows, on_high, on_low, on_excess = np.split(multipliers, self._cuts)
        stationarity = (
            matrix.times(self._step) + self._gradient + on_rows @ self._rows + on_high - on_low
        )
        price_error = PRICE - on_rows - on_excess
        feasibility = self._constraints(self._step, self._excess) + slacks - self._limits
        weights = multipliers / slacks
        row_weights, high_weights, low_weights, excess_weights = np.split(weights, self._cuts)
        diagonal = matrix.diagonal + high_weights + low_weights
        # By the Woodbury identity, only a system of the size of the rows and the rank is solved.
        outer = np.vstack([self._rows, matrix.factors])
        core = (outer / diagonal) @ outer.T
        core += np.diag(np.append(1 / row_weights + 1 / excess_weights + 1e-14, matrix.signs))
        factored = lu_factor(core, check_finite=False)
        count = len(self._rows)

        def solve(products: Array) -> tuple[Array, Array, Array, Array]:
            pulls = weights * feasibility - products / slacks
            row_pull, high_pull, low_pull, excess_pull = np.split(pulls, self._cuts)
            right = (low_pull - high_pull - stationarity) / diagonal
            shift = row_pull / row_weights + (price_error - excess_pull) / excess_weights
            known = outer @ right
            known[:count] += shift
            duals = lu_solve(factored, known, check_finite=False)
            step = right - duals @ outer / diagonal
            excess = (duals[:count] + excess_pull - price_error) / excess_weights
            change = self._constraints(step, excess)
            multiplier_change = pulls + weights * change
            multiplier_change[:count] = duals[:count]
            return step, excess, -feasibility - change, multiplier_change

        return solve
