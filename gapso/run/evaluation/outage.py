"""Keeps a dead licence server, or the like, from burning the budget on instant failures.

Only time is spent: which points are evaluated, and how many, does not depend on a pause.
"""

import re
import warnings
from time import monotonic, sleep

from gapso.run.evaluation.service_errors import without_command
from gapso.run.session import Session
from gapso.state.table import Table

# This many similar errors in a row start the pauses, which double from the first to the longest.
STREAK = 10
FIRST_PAUSE = 0.01
LONGEST_PAUSE = 60.0
# An outage is waited for as long as the run had worked before it, but within these seconds,
WAIT = (120.0, 3600.0)
# or within these where the error is not a service's, so that the points may have caused it.
WAIT_IN_DOUBT = (0.0, 300.0)
MAX_KINDS = 1000
_NUMERICAL = ("OverflowError", "ZeroDivisionError", "FloatingPointError", "LinAlgError")


class OutageGuard:
    """Detects an outage: a streak of similar errors that come from a service, or are new."""

    def __init__(self) -> None:
        self._started = monotonic()
        self._streak_started = self._started
        self._last_error = self._started
        self._streak = 0
        self._successes = 0
        self._pause = 0.0
        self._warned = False
        self._service_failed = False
        self._error = ""
        self._kind = ""
        self._known_kinds: set[str] = set()

    def note(self, table: Table) -> None:
        if "error" not in table:
            self._successes += len(table.status)
            self._end_streak()
            return
        error = table.error[0]
        if (kind := _kind(error)) != self._kind:
            self._end_streak()
        self._last_error = monotonic()
        if not self._streak:
            self._streak_started = self._last_error
        self._error = error
        self._kind = kind
        self._service_failed = bool(table.service_failed[0])
        self._streak += 1

    def _end_streak(self) -> None:
        if self._streak and len(self._known_kinds) < MAX_KINDS:
            self._known_kinds.add(self._kind)
        self._streak = 0
        self._pause = 0.0

    @property
    def suspected(self) -> bool:
        """Whether evaluations should go out one at a time, each after a pause."""
        if self._streak < STREAK or self._kind.startswith(_NUMERICAL):
            return False
        if self._service_failed:
            return True
        is_new = self._successes >= STREAK and self._kind not in self._known_kinds
        return is_new and self._wait_left() > 0

    def wait(self, session: Session, deadline: float) -> None:
        """Pause during an outage, and stop the run if a service stays down."""
        if not self.suspected or session.stop_reason is not None:
            return
        if (left := self._wait_left()) <= 0:
            session.stop(
                f"Stopped to save the budget: for {self._last_error - self._streak_started:,.0f} s "
                f"every evaluation failed with {self._error.splitlines()[0].rstrip('.')}."
            )
            return
        self._pause = min(LONGEST_PAUSE, 2 * self._pause or FIRST_PAUSE)
        if self._pause >= 1 and not self._warned:
            self._warned = True
            warnings.warn(
                f"{self._streak} evaluations in a row have failed alike, so gapso now pauses "
                f"between tries. {self._error}",
                stacklevel=1,
            )
        sleep(max(0.0, min(self._pause, left, deadline - monotonic())))

    def _wait_left(self) -> float:
        shortest, longest = WAIT if self._service_failed else WAIT_IN_DOUBT
        limit = min(max(shortest, self._streak_started - self._started), longest)
        return self._streak_started + limit - self._last_error


def _kind(error: str) -> str:
    """Return an error without what changes from point to point: numbers, and a command line."""
    text = re.sub(r"\d(?:e[-+]?\d)?", "", without_command(error))
    return " ".join(re.findall(r"\w+", text))
