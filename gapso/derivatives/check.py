"""Compares the user's derivatives with finite differences, once in a run.

One central difference along a random direction tests all variables together. If it disagrees,
bisection over the variables finds one that is wrong, in about 2 log2(D) further evaluations.
"""

import math
from collections.abc import Generator
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np

from gapso.components.moves import Probe
from gapso.derivatives.given import given_slopes
from gapso.derivatives.stencil import equality_normals
from gapso.derivatives.step_search import norms
from gapso.state.arrays import Array, Indices, Mask
from gapso.state.constraint_names import column_names
from gapso.state.context import Context

_Result = TypeVar("_Result")
Probing: TypeAlias = Generator[Probe, Array, _Result]

# The steps that are tried, as fractions of each variable's scale. Noise needs the longer ones.
STEPS = (3e-7, 1e-5, 3e-4, 1e-2)
# A derivative that seems wrong is also tried with this step.
FINEST_STEP = 1e-9
# The check is made at this distance from the search's point. At a special point, such as the
# origin, a wrong formula can give the right value by chance.
DISPLACEMENT = 0.03
# The derivatives pass if they predict a difference with this relative error.
AGREEMENT = 1e-3
# They fail only if the derivative for one variable has this relative error.
WRONG = 0.02
# A disagreement counts only if it is this many times as large as the difference between the results
# of two step sizes.
EVIDENCE = 10
# With fewer evaluations left than this, the check would cost too much of the budget.
LEAST_BUDGET = 10
# The direction must not depend on the search's random numbers, or change them.
SEED = 0


class _Comparison(NamedTuple):
    """Directional derivatives of all values, for a step of 1."""

    measured: Array
    error: Array
    """The measured derivatives minus the predicted ones."""
    offset: Array
    """(D,): the direction as it was evaluated, in the user's units."""


def check_derivatives(context: Context, x: Array) -> Probing[None]:
    """Check the derivatives near x, and note the outcome in the context."""
    if context.unspent < LEAST_BUDGET:
        return
    context.derivative_check.started = True
    space = context.space
    rng = np.random.default_rng(SEED)
    # A variable with a knee is searched on a logarithmic scale, on which 1 is a long step.
    scale = np.where(space.knee > 0, np.minimum(1.0, space.width), space.width) * (space.step == 0)
    margin = max(STEPS) * scale
    for displacement in (DISPLACEMENT, 0.0):
        centre = x + displacement * scale * rng.uniform(-1, 1, len(x))
        centre = np.clip(centre, space.lower + margin, space.upper - margin)
        yield (probe := Probe(centre[None], derivatives=True))
        if probe.objective[0] < math.inf:
            check = _Check(context, space.snap(probe.x[0]), _values(probe)[0])
            yield from check.run(scale * rng.uniform(0.5, 1, len(x)) * rng.choice([-1, 1], len(x)))
            return


def _values(probe: Probe) -> Array:
    """Return the residuals or the objective, and then the constraints."""
    own = probe.residuals if probe.residuals.size else probe.objective[:, None]
    return np.hstack([own, probe.constraints])


class _Check:
    """The values form groups: first the objective or all residuals, and then each constraint."""

    def __init__(self, context: Context, x: Array, values: Array) -> None:
        self._context = context
        self._x = x
        self._values = values
        constraints = context.schema.widths["constraints"]
        self._own = own = len(values) - constraints
        self._slopes = np.full((len(values), len(x)), np.nan)
        slopes = given_slopes(context, x, False, 1 + constraints)
        if slopes is not None:
            self._slopes[own:] = slopes[1:]
        if (slopes := given_slopes(context, x, context.problem.least_squares, 1)) is not None:
            self._slopes[:own] = slopes
        self._is_known = np.isfinite(self._slopes)

    def _sizes(self, vector: Array) -> Array:
        """Return the norm of each group."""
        return np.append(norms(vector[None, : self._own]), np.abs(vector[self._own :]))

    def run(self, direction: Array) -> Probing[None]:
        is_given = self._is_known[:, direction != 0].any(axis=1)
        is_complete = self._is_known[: self._own].all()
        # Do not test the variables for which the user gave no derivative.
        is_tested = self._is_known[is_given].all(axis=0)
        is_coupled = equality_normals(self._context.problem, self._x, "user").any(axis=0)
        if (is_coupled & ~is_tested).any():
            # To meet the equalities, a probe would have to move that variable too.
            is_tested &= ~is_coupled
        direction = direction * is_tested
        self._slopes = np.where(self._is_known, self._slopes, 0.0)
        if not is_given.any() or not direction.any():
            return
        # Shorten the steps of sensitive variables, which would hide the errors of the others.
        slopes = self._slopes * self._context.space.linear_slope(self._x)
        effects = norms((slopes[: self._own] * direction).T)
        if effects.any():
            direction *= np.minimum(1.0, np.median(effects[effects > 0]) / (effects + 1e-300))
        expected = self._sizes(norms(slopes * direction))
        is_open = self._sizes(is_given * 1.0) > 0
        previous = None
        for index, step in enumerate(STEPS):
            now = yield from self._compare(direction, step)
            agrees = self._sizes(now.error) <= AGREEMENT * expected
            self._context.derivative_check.passed |= bool(is_open[0] & agrees[0] & is_complete)
            is_open &= ~agrees
            if previous is not None:
                # Values with few digits may not change at all.
                has_changed = self._sizes(now.measured) > 0
                disagrees = is_open & has_changed & self._is_evidence(previous, now, step)
                for group in np.flatnonzero(disagrees).tolist():
                    yield from self._find_variable(
                        group, direction, STEPS[index - 1 : index + 1], now
                    )
                is_open &= ~disagrees
            if not is_open.any():
                return
            previous = now

    def _compare(self, direction: Array, step: float) -> Probing[_Comparison]:
        space = self._context.space
        yield (probe := Probe(self._x + step * np.array([direction, -direction])))
        ends = space.to_linear(space.snap(probe.x))
        offset = (ends[0] - ends[1]) / (2 * step)
        values = _values(probe)
        measured = (values[0] - values[1]) / (2 * step)
        return _Comparison(measured, measured - self._slopes @ offset, offset)

    def _is_evidence(self, shorter: _Comparison, longer: _Comparison, step: float) -> Mask:
        """Say for each group whether its error is large, and nearly the same at both steps."""
        error = self._sizes(longer.error)
        is_steady = error > EVIDENCE * self._sizes(longer.error - shorter.error)
        above_rounding = error * step > 1e-13 * self._sizes(self._values)
        return np.asarray(is_steady & above_rounding)

    def _find_variable(
        self, group: int, direction: Array, steps: tuple[float, ...], whole: _Comparison
    ) -> Probing[None]:
        """Bisect for a variable in which the group's derivative is wrong, and report it."""
        axes = np.flatnonzero(direction)
        error = whole.error
        while len(axes) > 1:
            half, rest = np.array_split(axes, 2)
            part = (yield from self._compare(_only(direction, half), steps[1])).error
            is_in_half = self._sizes(part)[group] >= self._sizes(error - part)[group]
            axes, error = (half, part) if is_in_half else (rest, error - part)
        shorter = yield from self._compare(_only(direction, axes), steps[0])
        longer = yield from self._compare(_only(direction, axes), steps[1])
        # Under linear equalities, other variables have moved as well.
        moved = np.flatnonzero(longer.offset)
        length = longer.offset[np.abs(longer.offset).argmax()]
        given = self._slopes @ longer.offset / length
        errors = longer.error / length
        is_large = self._sizes(errors) > WRONG * self._sizes(given)
        if not (is_large & self._is_evidence(shorter, longer, steps[1]))[group]:
            return
        # The function may oscillate on a scale below both steps, so try shorter steps too.
        for step in [step for step in (FINEST_STEP, STEPS[0]) if step < steps[0]]:
            finer = yield from self._compare(_only(direction, axes), step)
            agrees = EVIDENCE * self._sizes(finer.error) < self._sizes(longer.error)
            if (agrees & (self._sizes(finer.measured) > 0))[group]:
                return
        self._report(group, moved, given, given + errors)

    def _report(self, group: int, axes: Indices, given: Array, measured: Array) -> None:
        context = self._context
        status = context.derivative_check
        space = context.space
        factor = 1.0
        if group:
            status.wrong_constraints.add(group - 1)
            row = self._own + group - 1
            count = len(self._values) - self._own
            name = column_names(context.problem, count)[group - 1]
            factor = name.sign
            subject = f"The gradient of {name.text}"
        elif context.problem.least_squares:
            row = int(np.abs(given - measured)[: self._own].argmax())
            residuals = context.latest["residuals"].of(self._x)
            factor = (
                1.0 if residuals is None else 1 / context.problem.fit_loss.slopes(residuals)[row]
            )
            subject = f"The Jacobian of residual {row}"
        else:
            row = 0
            factor = context.problem.sign
            subject = "The gradient"
        status.objective_is_wrong |= not group
        # Adding zero turns -0.0 into 0.0.
        ours, theirs = (f"{factor * one[row] + 0.0:.4g}" for one in (measured, given))
        where = (
            f"for the variable {space.labels[space.columns[axes[0]]]}"
            if len(axes) == 1
            else "along a step that meets the linear equalities"
        )
        status.report(
            f"{subject} is wrong {where}: it gave {theirs} where finite differences give {ours}. "
            "The run went on without it."
        )


def _only(direction: Array, axes: Indices) -> Array:
    part = np.zeros(len(direction))
    part[axes] = direction[axes]
    return part
