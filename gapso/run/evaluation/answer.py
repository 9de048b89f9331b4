"""What came of evaluating some points, and its way into the session."""

from typing import NamedTuple

import numpy as np

from gapso.errors import ObjectiveError
from gapso.run.session import Session
from gapso.state.arrays import Array, Indices

MAX_ERROR_LENGTH = 2000
# A batch is evaluated in pieces that hold no more residuals than this (32 MB).
MAX_RESIDUALS_AT_ONCE = 4_000_000


class Answer(NamedTuple):
    values: Array
    """(n,), NaN where an evaluation failed."""
    constraints: Array | None = None
    """(n, k); None where there are none, or none are known."""
    residuals: Array | None = None
    """(n, m), in least squares."""
    error: str | None = None
    """Why the evaluations failed, where an exception was skipped."""


def can_skip(error: BaseException) -> bool:
    """A return of the wrong type or shape is a bug to show at once, not a failure to skip."""
    return isinstance(error, Exception) and not isinstance(error, ObjectiveError)


def failed(count: int, error: BaseException, constraints: Array | None = None) -> Answer:
    reason = f"{type(error).__name__}: {error}"[:MAX_ERROR_LENGTH]
    # A file name in the message may hold bytes that are not text, which a run file refuses.
    reason = reason.encode(errors="backslashreplace").decode()
    return Answer(np.full(count, np.nan), constraints, None, reason)


def rows_at_once(session: Session) -> int:
    """Return how many points' answers may be held together."""
    if not session.settings.problem.least_squares:
        return session.settings.budget
    return max(1, MAX_RESIDUALS_AT_ONCE // (session.residual_count or MAX_RESIDUALS_AT_ONCE))


def submit(session: Session, places: Indices | None, answer: Answer) -> None:
    """Check an answer against the earlier ones, and give it to the session."""
    values, constraints, residuals, error = answer
    if residuals is not None and not np.isfinite(values).any():
        residuals = None
    if residuals is not None and session.residual_count not in (None, residuals.shape[1]):
        raise ObjectiveError(
            f"The objective returned {residuals.shape[1]:,} residuals for a point, but "
            f"{session.residual_count:,} for earlier ones. Their number must not change: "
            "return NaN where the model fails, and 0 for a residual that is left out."
        )
    if (0 if constraints is None else constraints.shape[1]) != (session.columns or 0):
        constraints = _reconciled(session, values, constraints)
    session.answer(places, values, constraints, error, residuals)


def _reconciled(session: Session, values: Array, constraints: Array | None) -> Array | None:
    """A failed evaluation lacks the columns that its `Evaluation` would have held."""
    known, count = session.columns or 0, 0 if constraints is None else constraints.shape[1]
    if count < known and not np.isfinite(values).any():
        return None if constraints is None else padded(constraints, known)
    if count > known and session.evaluations == session.failures:
        return constraints
    raise ObjectiveError(
        f"The constraints gave {count} values for a point, but {known} for earlier ones. "
        "They must always give as many; use NaN for a value that is unknown."
    )


def padded(array: Array, columns: int) -> Array:
    return np.pad(array, [(0, 0), (0, columns - array.shape[1])], constant_values=np.nan)
