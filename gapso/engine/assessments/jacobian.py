"""Measures the residuals' derivatives at the best point, for the standard errors of a fit."""

from collections.abc import Generator

import numpy as np

from gapso.derivatives.differences import Differences
from gapso.derivatives.given import stored_rows
from gapso.derivatives.stencil import Stencil
from gapso.derivatives.step_search import StepSearch, norms, try_steps
from gapso.engine.assessments.assessment import Ask, Assessment, Back, Out
from gapso.engine.assessments.uncertainty import Linearization
from gapso.engine.batch import Source
from gapso.engine.evaluation.evaluator import Evaluator
from gapso.state.arrays import Array, Indices
from gapso.state.columns import as_matrix
from gapso.state.latest import latest_capacity
from gapso.state.space import Space

STANDARD_ERRORS = Source("stderr")
GIVEN_JACOBIAN = Source(STANDARD_ERRORS.label, wants=frozenset({"gradient"}))
# The first step, as a fraction of the variable's size: about the cube root of a float's precision.
FIRST_STEP = 1e-5
# Near zero, a variable's size is this fraction of its knee or guess, of 1, or of a smaller range.
LEAST_SIZE = 1e-4
# A variable needs no further round once its slopes have this relative error.
TOLERANCE = 1e-8
MOST_ROUNDS = 4
# The budget must be this many times the cost of one round of differences, or of several.
FOR_ONE_ROUND = 3
FOR_MORE_ROUNDS = 10
# In an asynchronous run, all rounds may run at once. Their steps are then these multiples of the
# first step.
STEPS_AT_ONCE = (1.0, 100.0, 1e-4, 3000.0)
# Beyond this many variables, the decomposition takes too long.
MAX_VARIABLES = 1_000


class Jacobian(Assessment):
    """Takes the user's Jacobian, or else central differences in rounds that improve their steps."""

    def __init__(self, evaluator: Evaluator) -> None:
        super().__init__(evaluator)
        self.axes = np.flatnonzero(self.context.space.step == 0)
        self._round_cost = 2 * len(self.axes)
        self._measured: Linearization | None = None

    @property
    def _is_given(self) -> bool:
        return self.context.has_gradient and self.context.derivative_check.passed

    @property
    def too_large(self) -> bool:
        context = self.context
        room = latest_capacity(context.archive.residual_count, context.space.dimension)
        return len(self.axes) > MAX_VARIABLES or (self._round_cost >= room and not self._is_given)

    @property
    def least_budget(self) -> int:
        return self._round_cost * FOR_ONE_ROUND

    def reserve(self, budget: int) -> int:
        if not 0 < len(self.axes) <= MAX_VARIABLES:
            return 0
        if self._is_given:
            return 1
        rounds = min(MOST_ROUNDS, budget // (FOR_MORE_ROUNDS * self._round_cost))
        return self._round_cost * max(rounds, int(self.least_budget <= budget))

    def due(self) -> int:
        if self._is_given:
            self.context.reserve = self.reserve(self.context.budget)
        return super().due()

    def cost_at_goal(self) -> int:
        best = self.evaluator.best
        if best is None or not best.usable[0] or self.current or self.too_large:
            return 0
        if self._is_given:
            return min(self.context.unspent, 1)
        cost = min(self.context.unspent, MOST_ROUNDS * self._round_cost)
        return cost if cost >= self._round_cost else 0

    @property
    def owed(self) -> bool:
        return self.running or self.cost_at_goal() > 0

    def cost_at_end(self) -> int:
        return self.cost_at_goal()

    def linearization(self, x: Array, residuals: Array) -> Linearization | None:
        """Return the user's Jacobian at x, or else the last measurement, wherever that was made."""
        given = stored_rows(self.context, "gradient", x) if self._is_given else None
        if given is None:
            return self._measured
        stencil = Stencil(self.context.problem, x, "user", self.axes)
        slopes = given[:, stencil.axes] + given[:, stencil.dependent] @ stencil.coupling
        exact = np.zeros(len(stencil.axes))
        return self._linearization(stencil, residuals, slopes.T, exact, exact)

    def _assess(self, cost: int, ask: Ask[Out, Back]) -> Generator[Out, Back, None]:
        best = self.evaluator.best
        if best is None or not best.usable[0] or self.too_large:
            return
        x = best.x[0]
        residuals = self.context.latest["residuals"].of(x)
        if residuals is None:
            return
        if self._is_given:
            yield from ask(x[None], GIVEN_JACOBIAN)
            self._measured = self.linearization(x, residuals)
        elif cost >= self._round_cost:
            yield from self._take_differences(x, residuals, cost, ask)

    def _take_differences(
        self, x: Array, residuals: Array, cost: int, ask: Ask[Out, Back]
    ) -> Generator[Out, Back, None]:
        def measure(
            stencil: Stencil, which: Indices, places: Array
        ) -> Generator[Out, Back, tuple[Array, Array]]:
            table = yield from ask(stencil.points(which, places), STANDARD_ERRORS)
            return table.x, as_matrix(table.residuals, len(residuals))

        context = self.context
        stencil = Stencil(context.problem, x, "user", self.axes)
        differences = Differences(stencil, residuals, measure)
        size = float(norms(residuals[None])[0])
        limits = zip(stencil.shortest.tolist(), stencil.longest.tolist(), strict=True)
        searches = [StepSearch(shortest, longest, size, TOLERANCE) for shortest, longest in limits]
        # The reserve is spent in full, so that no later search step changes the best point.
        spends_all = cost >= context.unspent
        rounds = min(MOST_ROUNDS, cost // self._round_cost)
        which = np.arange(len(searches))
        steps = _first_steps(context.space, x)
        if rounds == 1:
            # No later round can correct the steps, so use those that the search has corrected.
            steps[list(context.corrected_steps)] = list(context.corrected_steps.values())
        steps = steps[stencil.axes]
        if spends_all and context.problem.asynchronous:
            # There is no budget to keep the workers busy while a round is awaited.
            which = np.tile(which, rounds)
            steps = np.outer(STEPS_AT_ONCE[:rounds], steps).ravel()
            rounds = 1
        for _ in range(rounds):
            if len(which):
                tried = [searches[index] for index in which.tolist()]
                yield from try_steps(differences, tried, which, steps, slice(None))
                which, steps = _next_round(searches, spends_all)
        trials = [search.best() for search in searches]
        slopes = np.array([trial.slopes for trial, _ in trials]).reshape(-1, len(residuals))
        steps = np.array([trial.step for trial, _ in trials])
        steps *= context.space.linear_slope(x)[stencil.axes]
        errors = np.array([error for _, error in trials])
        self._measured = self._linearization(stencil, residuals, slopes, steps, errors)

    def _linearization(
        self, stencil: Stencil, residuals: Array, slopes: Array, steps: Array, errors: Array
    ) -> Linearization:
        basis = np.zeros((len(stencil.x), len(stencil.axes)))
        basis[stencil.axes] = np.eye(len(stencil.axes))
        basis[stencil.dependent] = stencil.coupling
        return Linearization(
            axes=stencil.axes,
            values=self.context.space.to_linear(stencil.x)[stencil.axes],
            residuals=residuals,
            slopes=slopes,
            steps=steps,
            errors=errors,
            weights=self.context.problem.fit_loss.weights(residuals),
            basis=basis[self.axes],
        )


def _first_steps(space: Space, x: Array) -> Array:
    """Return a first guess at the step on each axis, in the search's coordinates."""
    low, high = space.to_linear(np.array([space.lower, space.upper]))
    guess = np.zeros(space.dimension) if space.guess is None else space.to_linear(space.guess)
    typical = np.where(space.knee, space.knee, np.where(guess, np.abs(guess), 1.0))
    least = ((low <= 0) & (high >= 0)) * LEAST_SIZE * np.minimum(high - low, typical)
    sizes: Array = np.maximum(np.abs(space.to_linear(x)), least)
    return FIRST_STEP * sizes / space.linear_slope(x)


def _next_round(searches: list[StepSearch], spends_all: bool) -> tuple[Indices, Array]:
    """Return the indices of the searches that take part in a further round, and their steps."""
    steps = np.array([search.next_step() or 0.0 for search in searches])
    if spends_all:
        further = [search.best()[0].step * (1 + len(search.trials)) for search in searches]
        steps = np.where(steps > 0, steps, further)
    which = np.flatnonzero(steps)
    return which, steps[which]
