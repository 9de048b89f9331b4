"""Opens what ask and tell work on."""

import contextlib
from typing import TYPE_CHECKING

from gapso.run.asktell.matching import REMEMBERED, Matcher, told_values
from gapso.run.asktell.pending import PendingPoints
from gapso.run.runfile.options import Checkpoint
from gapso.run.session import Session
from gapso.run.settings import Settings
from gapso.state.arrays import row_keys

if TYPE_CHECKING:
    from gapso.run.runfile.recorder import Recorder


def open_run(
    settings: Settings, checkpoint: Checkpoint | None
) -> tuple[Session, PendingPoints, Matcher]:
    """With a run file, they know what earlier processes handed out and were told."""
    if checkpoint is None:
        session = Session(settings)
        return session, (pending := PendingPoints(session, None)), Matcher(session, pending)
    from gapso.run.runfile.resume import open_recorded

    session, recorder = open_recorded(settings, checkpoint)
    return session, *recall(session, recorder)


def recall(session: Session, recorder: "Recorder") -> tuple[PendingPoints, Matcher]:
    from gapso.run.runfile.reader import Reader
    from gapso.run.runfile.resume import with_stored_result

    pending = PendingPoints(session, recorder)
    matcher = Matcher(session, pending)
    with contextlib.ExitStack() as undo:
        undo.callback(session.close)
        with (
            with_stored_result(recorder.path, session.settings),
            contextlib.closing(Reader(recorder.path)) as reader,
        ):
            for chunk in reader.chunks(max(0, reader.count - REMEMBERED)):
                matcher.remember(row_keys(chunk.row), told_values(chunk))
        undo.pop_all()
    return pending, matcher
