"""The way of the objective's evaluations into the session."""

from typing import Any

import numpy as np

from gapso.config.writing import valid_utf8
from gapso.errors import ObjectiveError
from gapso.run.evaluation.missing_data import fail_masked_rows
from gapso.run.evaluation.outputs import within_limit
from gapso.run.evaluation.service_errors import is_service_error
from gapso.run.session import Session
from gapso.state.arrays import Indices
from gapso.state.columns import Entries
from gapso.state.schema import Conflict
from gapso.state.table import Table

MAX_ERROR_LENGTH = 2000
# A batch is evaluated in pieces whose large vectors hold no more numbers than this (32 MB).
MAX_NUMBERS_AT_ONCE = 4_000_000


class OutputRefused(ObjectiveError):
    """An evaluation has been stored without one of its outputs."""


def can_skip(error: BaseException) -> bool:
    """A return of the wrong type or shape is a bug to show at once, not a failure to skip."""
    return isinstance(error, Exception) and not isinstance(error, ObjectiveError)


def failed(count: int, error: BaseException, **columns: Entries) -> Table:
    """Return the table of evaluations that a skipped exception has ended."""
    reason = valid_utf8(f"{type(error).__name__}: {error}"[:MAX_ERROR_LENGTH])
    errors = Table.error.stack([reason] * count)
    # A worker returns the table but not the exception, so the exception is classified here.
    if is_service_error(error, reason):
        columns["service_failed"] = np.ones(count, bool)
    return Table.of_results(np.full(count, np.nan), error=errors, **columns)


def rows_at_once(session: Session) -> int:
    """Return how many points' evaluations may be held together."""
    if not session.problem.has_large_vectors:
        return session.settings.budget
    width = session.schema.widths["residuals"]
    if session.problem.jac:
        width *= 1 + len(session.space.variables)
    return max(1, MAX_NUMBERS_AT_ONCE // width) if width else 1


def without_exception(table: Table) -> tuple[Table, Any]:
    """Return the table without its column `raised`, and the first entry of that, if any."""
    if "raised" not in table:
        return table, None
    return table.without("raised"), next(one for one in table.raised if one is not None)


def submit(session: Session, places: Indices | None, table: Table) -> None:
    """Check evaluations against the earlier ones, and give them to the session."""
    if "masked" in table:
        table = fail_masked_rows(table, session.schema.widths["residuals"])
    if (conflict := session.schema.conflict(table)) is not None:
        raise ObjectiveError(_explained(conflict))
    table, refusal = within_limit(table, session.output_names)
    session.answer(places, table)
    if refusal is not None:
        raise OutputRefused(refusal)
    if session.problem.least_squares:
        session.check_for_missing_data(table)


def _explained(conflict: Conflict) -> str:
    name, given, known = conflict
    if name == "constraints":
        return (
            f"The constraints gave {given} values for a point, but {known} for earlier ones. "
            "They must always give as many; use NaN for a value that is unknown."
        )
    return (
        f"The objective returned {given:,} {name} for a point, but {known:,} for earlier ones. "
        "Their number must not change: return NaN where the model fails, and 0 for one that is "
        "left out."
    )
