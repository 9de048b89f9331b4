"""How a run of a campaign came out."""

from typing import Literal, TypeAlias

import attrs

from gapso.campaign.fronts.scoring import FrontPoints, Scoring
from gapso.campaign.statistics import HYPERVOLUME_TARGETS, TARGETS
from gapso.components.suite import Case, Record
from gapso.config.writing import valid_utf8
from gapso.errors import GapsoError
from gapso.plugins.tracebacks import users_frames
from gapso.state.arrays import Array

MAX_MESSAGE_LENGTH = 2000

Ending: TypeAlias = Literal["solved", "budget", "time limit", "stopped", ""]
"""A run has "stopped" when its method would not go on. Release 0.1 stored no ending."""


@attrs.frozen(eq=False, kw_only=True)
class Run(Record):
    """A record, with how it came about."""

    ending: Ending = ""
    made_by: str = ""
    """The built-in code of the process that ran it."""
    starts: int | None = None
    """How often an outside solver was called."""
    clipped: int = 0
    """The points that an outside solver asked for beyond the box."""
    behaviors: dict[str, int] | None = None
    """The evaluations of each behavior, by its label. None for an outside solver, for a run that
    the time limit cut short, and for a run that a release before 0.3 stored."""
    scoring: Scoring | None = None
    """With several objectives, what its hypervolume is measured against."""
    points: FrontPoints | None = None
    """The run's points. They are kept until its errors are computed together with other runs'."""

    @property
    def targets(self) -> Array:
        return TARGETS if self.scoring is None else HYPERVOLUME_TARGETS

    @property
    def final_error(self) -> float:
        return float(self.errors_at(self.evaluations))


@attrs.frozen
class Failure:
    case: Case
    message: str
    details: str = ""
    """The traceback, where there is one."""


Outcome: TypeAlias = Run | Failure


def failure(case: Case, error: BaseException) -> Failure:
    text = str(error) if isinstance(error, GapsoError) else f"{type(error).__name__}: {error}"
    message = valid_utf8(text[:MAX_MESSAGE_LENGTH])
    return Failure(case, message, valid_utf8(users_frames(error)))
