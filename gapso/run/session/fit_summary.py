"""The residuals and standard errors of a least-squares result, and what must be said of them."""

from typing import NamedTuple

import numpy as np

from gapso.engine.assessments.jacobian import Jacobian
from gapso.engine.engine import Engine
from gapso.state.arrays import Array
from gapso.state.table import DONE, Table

MOST_NAMED = 5


class FitSummary(NamedTuple):
    residuals: Array | None
    stderr: Array | dict[str, float]
    remarks: list[str]


def summarize_fit(engine: Engine, best: Table | None) -> FitSummary:
    space = engine.context.space
    stderr = np.full(len(space.variables), np.nan)
    residuals = None
    remarks = []
    if best is not None and best.status[0] == DONE:
        residuals = _residuals(engine, best)
        if not space.step.all():
            with np.errstate(all="ignore"):
                remarks = _fill_stderr(engine, best, residuals, stderr)
    if space.names is None:
        return FitSummary(residuals, stderr, remarks)
    return FitSummary(residuals, dict(zip(space.names, stderr.tolist(), strict=True)), remarks)


def _residuals(engine: Engine, best: Table) -> Array:
    """A noisy run's estimate has no residuals of its own, so it takes its point's latest."""
    own = best.residuals[0]
    residuals: Array = engine.context.archive.residuals_at(best.x)[0] if own is None else own.copy()
    return residuals


def _fill_stderr(engine: Engine, best: Table, residuals: Array, stderr: Array) -> list[str]:
    """Write the errors of the continuous variables, and return the remarks on them."""
    jacobian = engine.assessment
    context = engine.context
    space = context.space
    x = best.x[0]
    if not isinstance(jacobian, Jacobian):
        return ["No standard errors: they are not computed for noisy residuals."]
    if not best.feasible[0]:
        return []
    if jacobian.too_large:
        return ["No standard errors: there are too many variables and residuals."]
    axes = jacobian.axes
    measured = jacobian.linearization
    columns = np.flatnonzero(space.box[0] < space.box[1])[axes]
    if (spare := len(residuals) - space.dimension) <= 0 < len(residuals):
        stderr[columns] = np.inf
        return [
            "The standard errors are not determined: there are no more residuals than variables."
        ]
    if measured is None and context.unspent <= 0 and not context.reserve:
        return [f"No standard errors: they take a budget of {jacobian.least_budget:,} or more."]
    if measured is None:
        return ["No standard errors: the run stopped before they were measured."]
    if not measured.holds_at(space.to_linear(x)[axes], residuals):
        return ["No standard errors: the best point moved on after they were measured."]
    unit = measured.unit_errors
    labels = np.array(space.labels, dtype=object)[columns]
    stderr[columns] = np.where(np.isinf(unit), unit, unit * np.sqrt(best.objective[0] / spare))
    at_bound = ((x <= space.lower) | (x >= space.upper))[axes] & np.isfinite(unit)
    findings = [
        (np.isinf(unit), "Not determined by the data, at the precision of the residuals: {}."),
        (np.isnan(unit), "Held fixed for the standard errors, as the residuals fail or jump: {}."),
        (at_bound, "On a bound, which the standard errors take no account of: {}."),
    ]
    return [text.format(_listed(labels[which].tolist())) for which, text in findings if which.any()]


def _listed(labels: list[str]) -> str:
    more = len(labels) - MOST_NAMED
    return ", ".join(labels[:MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")
