"""The derivatives that a behavior asks for."""

import math
from typing import Literal

import attrs
import numpy as np

from gapso.components.moves import Probe
from gapso.derivatives.check import Probing, check_derivatives
from gapso.derivatives.differences import Differences
from gapso.derivatives.estimator import Estimator
from gapso.derivatives.given import given_slopes
from gapso.derivatives.stencil import Stencil, Units, equality_normals, unit_lengths
from gapso.state.arrays import Array, Indices
from gapso.state.context import context_of
from gapso.state.swarm import Swarm

# The first steps, as fractions of each variable's range, unless a behavior proposes its own.
FORWARD_STEP = 2e-8
CENTRAL_STEP = 2e-6
NO_GRADIENT = (
    "At some points jac raised an exception or gave no gradient, so finite differences were used."
)


@attrs.define(eq=False)
class Slopes:
    """The derivatives at one point. Those with respect to a discrete variable are 0."""

    x: Array
    """The point as it was evaluated, (D,)."""
    values: Array
    """What was differentiated, (m,): the objective and then the constraints, or the residuals."""
    jacobian: Array
    """(m, D): a row for each of the values. It is 0 where the evaluations have failed."""
    equalities: Array
    """(p, D): the gradients of the linear equalities. A step that is orthogonal to them meets the
    equalities. Finite differences measure only along such steps."""
    offsets: Array | None = None
    """(D,): a one-sided difference gives the slope at the middle of its step, this far from x.
    It is None if the user gave all derivatives."""
    curvatures: Array | None = None
    """(D,): the second derivatives of the first value, after central differences."""

    @property
    def gradient(self) -> Array:
        """(D,): the first row of `jacobian`, which is the gradient of the objective."""
        gradient: Array = self.jacobian[0]
        return gradient


class Derivatives:
    """Gives a behavior the user's derivatives, or else finite differences.

        slopes = yield from gapso.Derivatives(swarm).at(swarm.best_x[swarm.leader])
        yield gapso.Probe(slopes.x - 0.1 * slopes.gradient[None])

    The objective is always minimized, and the chain rule is applied for log scales and open
    bounds. A step that proves far too long or too short for a variable is corrected from the
    measured noise and curvature. Keep one object for a whole descent, since it remembers that.

    Args:
        swarm: The behavior's swarm.
        of: "objective" differentiates the objective and the constraints. "residuals" is for a fit.
        units: What each variable is measured in: the "search" coordinates, fractions of the
            search's "box", or the "user"'s own units, in which linear constraints are linear.
        hedges: In an asynchronous run, the maximum number of parallel probes for one difference.
    """

    def __init__(
        self,
        swarm: Swarm,
        of: Literal["objective", "residuals"] = "objective",
        units: Units = "search",
        hedges: int = 4,
    ) -> None:
        if of not in ("objective", "residuals") or (of == "residuals" and not swarm.least_squares):
            raise ValueError(
                f"Derivatives takes of='objective', or in a fit 'residuals', not {of!r}"
            )
        if units not in ("search", "box", "user"):
            raise ValueError(f"Derivatives takes units='search', 'box' or 'user', not {units!r}")
        self._context = context = context_of(swarm)
        self._of_residuals = of == "residuals"
        self._units = units
        self._hedges = hedges
        self._real = np.flatnonzero(context.space.step == 0)
        self._estimator = Estimator(
            context.space.dimension, self._of_residuals, context.corrected_steps
        )

    @property
    def reach(self) -> Array:
        """(D,): the distance in the search's coordinates over which each variable's slope changes.
        It is infinite, unless a finite difference has found it to be very short."""
        return self._estimator.reach

    def values(self, probe: Probe) -> Array:
        """Return the values that are differentiated, (n, m), from a probe that has been yielded."""
        if self._of_residuals:
            return probe.residuals
        if not probe.constraints.shape[1]:
            return probe.objective[:, None]
        return np.column_stack([probe.objective, probe.constraints])

    def at(
        self,
        x: Array,
        values: Array | None = None,
        steps: Array | None = None,
        central: bool = False,
    ) -> Probing[Slopes]:
        """Yield the probes that are needed, and return the derivatives. Use it with `yield from`.

        Args:
            x: One point, (D,).
            values: Its row of `values`, if the behavior has evaluated exactly this point.
            steps: (D,): the proposed steps of finite differences, in the search's coordinates.
            central: Whether finite differences probe both sides, at twice the cost.
        """
        context = self._context
        x = context.space.snap(np.array(x, dtype=float))
        slopes = None if values is None else self._given(x, values)
        if values is None or (not _is_complete(slopes) and self._may_get_more(x)):
            yield (probe := Probe(x[None], derivatives=True))
            x = context.space.snap(probe.x[0])
            values = self.values(probe)[0]
            if context.problem.jac and context.has_gradient and probe.objective[0] < math.inf:
                self._note_if_missing(x)
            slopes = self._given(x, values)
        if slopes is not None and not context.derivative_check.started:
            yield from check_derivatives(context, x)
            slopes = self._given(x, values)
        equalities = equality_normals(context.problem, x, self._units)
        if slopes is not None and _is_complete(slopes):
            return Slopes(x, values, slopes, equalities)
        result = Slopes(x, values, np.zeros((len(values), len(x))), equalities)
        if np.isfinite(values).all():
            yield from self._estimate(result, slopes, steps, central)
        return result

    def _note_if_missing(self, x: Array) -> None:
        if self._context.latest["gradient"].of(x) is None:
            self._context.derivative_check.report(NO_GRADIENT)

    def _may_get_more(self, x: Array) -> bool:
        """Say whether evaluating x again would bring derivatives that are not stored."""
        context = self._context
        wanted = context.wanted_derivatives
        columns = wanted & {"gradient"} if self._of_residuals else wanted
        return any(context.latest[column].of(x) is None for column in columns)

    def _given(self, x: Array, values: Array) -> Array | None:
        slopes = given_slopes(self._context, x, self._of_residuals, len(values))
        if slopes is None:
            return None
        if self._units == "user":
            return slopes.copy()
        return slopes * unit_lengths(self._context.problem, x, self._units)

    def _estimate(
        self, result: Slopes, given: Array | None, steps: Array | None, central: bool
    ) -> Probing[None]:
        """Fill the result with finite differences, except for the entries that are given."""
        context = self._context
        axes = self._real
        if given is not None:
            axes = axes[~np.isfinite(given[:, axes]).all(axis=0)]
        stencil = Stencil(context.problem, result.x, self._units, axes)
        axes = stencil.axes
        result.offsets = np.zeros(len(result.x))
        if len(axes):
            lengthen = steps is None or self._of_residuals
            if steps is None:
                steps = (CENTRAL_STEP if central else FORWARD_STEP) * context.space.width
            # Use the idle workers of the batch to probe some axes on both sides.
            spare = 0 if context.problem.asynchronous else -len(axes) % context.batch_size
            twice = len(axes) if central else min(len(axes), spare)
            differences = Differences(stencil, result.values, self._measure)
            estimate = yield from self._estimator.estimate(
                differences, steps[axes], twice, lengthen
            )
            result.jacobian[:, axes] = estimate.slopes.T
            result.offsets[axes] = estimate.offsets
            if central and estimate.curvatures is not None:
                result.curvatures = np.zeros(len(result.x))
                result.curvatures[axes] = estimate.curvatures
        is_known = np.zeros((1, 1), bool) if given is None else np.isfinite(given)
        if len(stencil.dependent):
            # These differences give only the gradient's projection onto the equalities. So a given
            # row is used only if it is complete.
            normals = result.equalities.T
            result.jacobian -= (normals @ np.linalg.lstsq(normals, result.jacobian.T)[0]).T
            is_known = np.asarray(is_known.all(axis=1, keepdims=True))
        if given is not None:
            result.jacobian = np.where(is_known, given, result.jacobian)

    def _measure(
        self, stencil: Stencil, which: Indices, places: Array
    ) -> Probing[tuple[Array, Array]]:
        if self._context.problem.asynchronous and self._hedges > 1:
            return (yield from self._race(stencil, which, places))
        yield (probe := Probe(stencil.points(which, places)))
        return probe.x, self.values(probe)

    def _race(
        self, stencil: Stencil, which: Indices, places: Array
    ) -> Probing[tuple[Array, Array]]:
        """Send shorter steps too for each probe that is late, and use the first result."""
        answers: dict[int, tuple[Array, Array]] = {}
        missing = np.arange(len(which))
        batch_size = self._context.batch_size
        workers = min(2 * len(which), batch_size, max(2, batch_size // 2))
        while len(missing):
            # Sending a pending probe again costs no evaluation.
            rivals = min(self._hedges, max(1, workers // len(missing)))
            rows = np.tile(missing, rivals)
            rank = np.arange(rivals).repeat(len(missing))
            back = (stencil.origin[which[rows]] - places[rows]) * rank / (2 * self._hedges)
            probe = Probe(
                stencil.points(which[rows], places[rows] + back), math.ceil(len(missing) / 2)
            )
            yield probe
            values = self.values(probe)
            for row in np.flatnonzero(~np.isnan(probe.objective)).tolist():
                answers.setdefault(int(rows[row]), (probe.x[row], values[row]))
            missing = np.array([row for row in missing.tolist() if row not in answers], np.intp)
        found = [answers[row] for row in range(len(which))]
        return np.array([point for point, _ in found]), np.array([values for _, values in found])


def _is_complete(slopes: Array | None) -> bool:
    return slopes is not None and bool(np.count_nonzero(np.isfinite(slopes)) == slopes.size)
