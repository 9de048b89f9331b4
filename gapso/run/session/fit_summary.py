"""The residuals and the covariance of a least-squares result, and what must be said of them."""

from typing import NamedTuple

import numpy as np

from gapso.engine.assessments.jacobian import MAX_VARIABLES, Jacobian
from gapso.engine.assessments.uncertainty import Linearization
from gapso.engine.engine import Engine
from gapso.run.results.wording import listed
from gapso.state.arrays import Array
from gapso.state.context import Context
from gapso.state.table import DONE, Table


class FitSummary(NamedTuple):
    residuals: Array | None = None
    stderr: Array | dict[str, float] | None = None
    covariance: Array | None = None
    remarks: tuple[str, ...] = ()


def summarize_fit(engine: Engine, best: Table | None) -> FitSummary:
    space = engine.context.space
    stderr = np.full(len(space.variables), np.nan)
    summary = FitSummary()
    if best is not None and best.status[0] == DONE:
        residuals = _residuals(engine, best)
        summary = FitSummary(residuals)
        if not space.step.all():
            with np.errstate(all="ignore"):
                summary = _with_errors(engine, best, residuals, stderr)
    if space.names is None:
        return summary._replace(stderr=stderr)
    return summary._replace(stderr=dict(zip(space.names, stderr.tolist(), strict=True)))


def _residuals(engine: Engine, best: Table) -> Array:
    """A noisy run's estimate has no residuals of its own, so it takes its point's latest."""
    context = engine.context
    own = best.residuals[0]
    if own is None:
        own = context.latest["residuals"].of(best.x[0])
    return np.full(context.archive.residual_count, np.nan) if own is None else np.array(own)


def _with_errors(engine: Engine, best: Table, residuals: Array, stderr: Array) -> FitSummary:
    """Write the standard errors of the real variables into `stderr`, and return the rest."""
    jacobian = engine.assessment
    context = engine.context
    space = context.space
    x = best.x[0]

    def without(reason: str) -> FitSummary:
        return FitSummary(residuals, remarks=(f"No standard errors: {reason}.",))

    if not isinstance(jacobian, Jacobian):
        return without("they are not computed for noisy residuals")
    if not best.feasible[0]:
        return FitSummary(residuals)
    if jacobian.too_large:
        return without("there are too many variables and residuals")
    measured = jacobian.linearization(x, residuals)
    dependent = 0 if measured is None else len(jacobian.axes) - len(measured.axes)
    spare = len(residuals) - space.dimension + dependent
    if spare <= 0 < len(residuals) and not context.problem.absolute_sigma:
        stderr[space.columns[jacobian.axes]] = np.inf
        remark = (
            "The standard errors are not determined: there are no more residuals than variables."
        )
        return FitSummary(residuals, None, _covariance(stderr, [], np.empty((0, 0))), (remark,))
    if measured is None and context.unspent <= 0 and not context.reserve:
        return without(f"they take a budget of {jacobian.least_budget:,} or more")
    if measured is None:
        return without("the run stopped before they were measured")
    if not measured.holds_at(space.to_linear(x), residuals):
        return without("the best point moved on after they were measured")
    unit = measured.uncertainty.deviations
    sigma = 1.0 if context.problem.absolute_sigma else np.sqrt(best.objective[0] / spare)
    columns = space.columns[jacobian.axes]
    stderr[columns] = np.where(np.isinf(unit), unit, unit * sigma)
    covariance = _covariance(stderr, columns.tolist(), measured.uncertainty.correlations)
    return FitSummary(residuals, None, covariance, _remarks(context, x, measured))


def _covariance(stderr: Array, columns: list[int], correlations: Array) -> Array | None:
    if len(stderr) > MAX_VARIABLES:
        return None
    covariance = np.full((len(stderr), len(stderr)), np.nan)
    covariance[np.ix_(columns, columns)] = correlations * np.outer(stderr[columns], stderr[columns])
    np.fill_diagonal(covariance, stderr**2)
    return covariance


def _remarks(context: Context, x: Array, measured: Linearization) -> tuple[str, ...]:
    space = context.space
    is_real = space.step == 0
    labels = np.array(space.labels, dtype=object)[space.columns[is_real]]
    unit, _, imprecise = measured.uncertainty
    at_bound = ((x <= space.lower) | (x >= space.upper))[is_real] & np.isfinite(unit)
    findings = [
        (np.isinf(unit), "Not determined by the data, at the precision of the residuals: {}."),
        (np.isnan(unit), "Held fixed for the standard errors, as the residuals fail or jump: {}."),
        (imprecise, "The residuals are too coarse for precise standard errors of: {}."),
        (at_bound, "On a bound, which the standard errors take no account of: {}."),
    ]
    return tuple(
        text.format(listed(labels[which].tolist())) for which, text in findings if which.any()
    )
