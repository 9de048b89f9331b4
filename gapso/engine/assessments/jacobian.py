"""Measures the residuals' derivatives at the best point, for the standard errors of a fit."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from gapso.engine.assessments.assessment import Ask, Assessment, Back, Out
from gapso.engine.assessments.uncertainty import Linearization
from gapso.engine.batch import Source
from gapso.engine.evaluation.evaluator import Evaluator
from gapso.state.arrays import Array, Indices
from gapso.state.columns import as_matrix
from gapso.state.latest import latest_capacity
from gapso.state.space import Space

STANDARD_ERRORS = Source("stderr")
# The first step, as a fraction of the variable's size: about the cube root of a float's precision.
FIRST_STEP = 1e-5
# Near zero, a variable's size is this fraction of its knee or guess, of 1, or of a smaller range.
LEAST_SIZE = 1e-4
# A difference whose two sides agree this well needs no second round.
SMOOTH = 1e-4
# The budget must be this many times the cost of two rounds of differences, or of one.
TWO_ROUNDS = 10
ONE_ROUND = 3
# Beyond this many variables, the decomposition takes too long.
MAX_VARIABLES = 1_000


class _Round(NamedTuple):
    """Differences from two probes on each of some axes, in the user's units."""

    slopes: Array
    """(axes, residuals)."""
    steps: Array
    asymmetries: Array
    """How much the two probes' slopes differ, relative to their size; infinity without a slope."""


class Jacobian(Assessment):
    """Central differences; a second round suits its steps to what the first one has shown."""

    def __init__(self, evaluator: Evaluator) -> None:
        super().__init__(evaluator)
        space = self.context.space
        self.axes = np.flatnonzero(space.step == 0)
        self.linearization: Linearization | None = None
        self._low, self._high = space.to_linear(np.array([space.lower, space.upper]))[:, self.axes]
        self._size = np.minimum(self._high - self._low, _typical(space)[self.axes])

    @property
    def too_large(self) -> bool:
        count = len(self.axes)
        room = latest_capacity(self.context.archive.residual_count, self.context.space.dimension)
        return count > MAX_VARIABLES or 2 * count >= room

    @property
    def least_budget(self) -> int:
        return 2 * len(self.axes) * ONE_ROUND

    def reserve(self, budget: int) -> int:
        cost = 2 * len(self.axes) * (len(self.axes) <= MAX_VARIABLES)
        return 2 * cost if 2 * cost * TWO_ROUNDS <= budget else cost * (self.least_budget <= budget)

    def cost_at_goal(self) -> int:
        best = self.evaluator.best
        cost = min(self.context.unspent, 4 * len(self.axes))
        possible = best is not None and best.usable[0] and cost >= 2 * len(self.axes)
        return cost if possible and not self.current and not self.too_large else 0

    @property
    def owed(self) -> bool:
        return self.running or self.cost_at_goal() > 0

    def cost_at_end(self) -> int:
        return self.cost_at_goal()

    def _assess(self, cost: int, ask: Ask[Out, Back]) -> Generator[Out, Back, None]:
        context = self.context
        best = self.evaluator.best
        count = len(self.axes)
        if best is None or not best.usable[0] or cost < 2 * count or self.too_large:
            return
        x = best.x[0]
        here = context.archive.residuals_at(x)[0]
        if not len(here) or not np.isfinite(here).all():
            return
        values = context.space.to_linear(x)[self.axes]
        every = np.arange(count)
        near_zero = (self._low <= 0) & (self._high >= 0)
        steps = FIRST_STEP * np.maximum(np.abs(values), near_zero * LEAST_SIZE * self._size)
        # The reserve is spent in full, so that the best point has no time to move away.
        last = cost >= context.unspent
        if last and context.problem.asynchronous and cost >= 4 * count:
            # There is no budget to keep the workers busy while a first round is awaited.
            twice = np.append(every, every), np.append(steps, 100 * steps)
            both = yield from self._differences(x, here, *twice, ask)
            first, second = (_Round(*(part[at] for part in both)) for at in (every, every + count))
            again = every
        else:
            first = second = yield from self._differences(x, here, every, steps, ask)
            again = np.flatnonzero((last | (first.asymmetries > SMOOTH)) & (cost >= 4 * count))
            if len(again):
                steps = self._suited_steps(first, here, values)[again]
                second = yield from self._differences(x, here, again, steps, ask)
        slopes = first.slopes
        steps = first.steps
        errors = np.where(first.asymmetries < 10 * SMOOTH, first.asymmetries**2, first.asymmetries)
        for row, axis in enumerate(again.tolist()):
            one, other = _errors(
                first.asymmetries[axis], steps[axis], second.asymmetries[row], second.steps[row]
            )
            errors[axis] = min(one, other)
            if other < one or not np.isfinite(slopes[axis]).all():
                slopes[axis] = second.slopes[row]
                steps[axis] = second.steps[row]
        self.linearization = Linearization(values, here, slopes, steps, errors)

    def _suited_steps(self, first: _Round, here: Array, values: Array) -> Array:
        """Return steps that move the residuals by their own typical size: far above rounding, and
        short wherever a standard error means anything."""
        slope = np.linalg.norm(first.slopes, axis=1)
        typical = np.sqrt(np.mean(here**2))
        without_slope = np.maximum(1e3 * first.steps, LEAST_SIZE * self._size * (self._low <= 0))
        steps = np.where(slope > 0, typical / slope, without_slope)
        # A step that must shrink has met curvature, which shrinks with it.
        curved = np.minimum(steps, first.steps * SMOOTH / np.minimum(first.asymmetries, 1))
        steps = np.where(steps < first.steps, curved, steps)
        steps = np.where(first.asymmetries <= SMOOTH, 2 * first.steps, steps)
        longest = np.maximum(np.abs(values), self._size) / 10
        return np.asarray(np.clip(steps, 1e-7 * first.steps, np.maximum(longest, 2 * first.steps)))

    def _differences(
        self, x: Array, here: Array, which: Indices, steps: Array, ask: Ask[Out, Back]
    ) -> Generator[Out, Back, _Round]:
        space = self.context.space
        count = len(which)
        axes = np.tile(self.axes[which], 2)
        probes = np.arange(2 * count)
        centre = space.to_linear(x)
        values = centre[axes[:count]]
        low = self._low[which]
        high = self._high[which]
        steps = np.minimum(steps, (high - low) / 4)
        # Beside a bound, both probes go to the same side.
        near = np.where(values + steps > high, -steps, steps)
        far = np.where((values - near < low) | (values - near > high), 2 * near, -near)
        wanted = np.tile(centre, (2 * count, 1))
        points = np.tile(x, (2 * count, 1))
        wanted[probes, axes] += np.append(near, far)
        points[probes, axes] = space.from_linear(wanted)[probes, axes]
        points = np.clip(points, space.lower, space.upper)
        table = yield from ask(points, STANDARD_ERRORS)
        evaluated = table.x
        offsets = (space.to_linear(evaluated) - centre)[probes, axes]
        slopes = (as_matrix(table.residuals, len(here)) - here) / offsets[:, None]
        # A probe that was put elsewhere tells nothing about its axis.
        tolerance = 1e-6 * np.abs(points - x).max(axis=0) + 1e-15 * abs(x)
        displaced = np.abs(evaluated - points) > tolerance
        displaced[probes, axes] = False
        slopes[displaced.any(axis=1)] = np.nan
        one = slopes[:count]
        other = slopes[count:]
        weight = offsets[:count] / (offsets[:count] - offsets[count:])
        central = one + weight[:, None] * (other - one)
        asymmetries = np.linalg.norm(other - one, axis=1) / np.linalg.norm(central, axis=1) / 2
        both = np.asarray(np.isfinite(central).all(axis=1, keepdims=True))
        either = np.where(np.isfinite(one).all(axis=1, keepdims=True), one, other)
        # With one side only, the error is about the step's fraction of the variable's size.
        one_sided = np.sqrt(steps / np.maximum(np.abs(values), self._size[which]))
        asymmetries = np.where(
            both[:, 0],
            asymmetries,
            np.where(np.isfinite(either).all(axis=1), one_sided / 10, np.inf),
        )
        slopes = np.where(both, central, either)
        return _Round(slopes, steps, np.nan_to_num(asymmetries, nan=np.inf, posinf=np.inf))


def _typical(space: Space) -> Array:
    guess = np.zeros(space.dimension) if space.guess is None else space.to_linear(space.guess)
    return np.where(space.knee, space.knee, np.where(guess, np.abs(guess), 1.0))


def _errors(
    asymmetry: float, step: float, other_asymmetry: float, other_step: float
) -> tuple[float, float]:
    """Return the relative errors of two central differences on one axis.

    Curvature causes an asymmetry in proportion to the step, and an error of that asymmetry's
    square. Any further asymmetry of the shorter step is rounding, which a longer step reduces.
    """
    if step > other_step:
        return _errors(other_asymmetry, other_step, asymmetry, step)[::-1]
    if np.inf in (asymmetry, other_asymmetry):
        return asymmetry, other_asymmetry
    rounding = max(0.0, asymmetry - other_asymmetry * step / other_step)
    return asymmetry**2 + rounding, other_asymmetry**2 + rounding * step / other_step
