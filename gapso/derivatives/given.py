"""Looks up the derivatives that the user has given at a point."""

import numpy as np

from gapso.state.arrays import Array
from gapso.state.context import Context


def stored_rows(context: Context, column: str, x: Array) -> Array | None:
    """Return a column of derivatives at an evaluated point as (values, D), in the user's units.

    It is 0 for discrete variables. Return None if the point has no such derivatives.
    """
    stored = context.latest[column].of(x)
    if stored is None:
        return None
    space = context.space
    rows = stored.reshape(-1, len(space.variables))
    if space.dimension < rows.shape[1]:
        rows = rows[:, space.columns]
    return np.where(space.step == 0, rows, 0.0) if space.has_discrete else rows


def given_slopes(context: Context, x: Array, of_residuals: bool, count: int) -> Array | None:
    """Return the derivatives (count, D) of the values that a behavior sees, in the user's units.

    Those are the residuals, or else the objective and the constraints. An entry that is not given,
    or has proved wrong, is NaN. Return None if that is true of all.
    """
    own = _of_objective(context, x, of_residuals) if context.has_gradient else None
    if of_residuals or count == 1:
        return own
    others = stored_rows(context, "constraint_gradients", x)
    if own is None and others is None:
        return None
    slopes = np.full((count, len(x)), np.nan)
    if own is not None:
        slopes[:1] = own
    if others is not None and len(others) == count - 1:
        slopes[1:] = others
        slopes[[1 + column for column in context.derivative_check.wrong_constraints]] = np.nan
    return slopes


def _of_objective(context: Context, x: Array, of_residuals: bool) -> Array | None:
    problem = context.problem
    rows = stored_rows(context, "gradient", x)
    if rows is None or not problem.least_squares:
        return -rows if rows is not None and problem.maximize else rows
    residuals = context.latest["residuals"].of(x)
    if residuals is None:
        return None
    loss = problem.fit_loss
    if loss.is_robust:
        rows = loss.slopes(residuals)[:, None] * rows
    return rows if of_residuals else 2 * loss.transformed(residuals)[None] @ rows
