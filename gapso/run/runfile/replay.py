"""Brings a new session to where a recorded run stopped."""

import contextlib

import numpy as np

from gapso.run.runfile.reader import Reader
from gapso.run.runfile.restoring import begin, under_limits
from gapso.run.runfile.schema import Ask
from gapso.run.session import Session
from gapso.run.settings import Settings
from gapso.state.arrays import Array
from gapso.state.space import Space
from gapso.state.table import RESULTS, Table

# A replayed point within this fraction of each range of the recorded one stands for it. Models and
# finite differences magnify a last bit, so this is far more than one.
DRIFT = 1e-4
LAST_BITS = 16 * float(np.finfo(float).eps)
_ANSWER_COLUMNS = frozenset({"status", "value", "error", *(column.name for column in RESULTS)})


class _Attempt:
    """Feeds a session what was recorded. Where their points differ, the recorded ones hold.

    Only a point that differs by at most `tolerance`, as a fraction of its size, is left as it is.
    """

    def __init__(self, reader: Reader, session: Session, tolerance: float) -> None:
        self._reader = reader
        self._session = session
        self._tolerance = tolerance
        self._asynchronous = session.problem.asynchronous
        self.used_tolerance = False

    def run(self) -> bool:
        """Return False if the session asks for anything else than was recorded."""
        session = self._session
        segments = self._reader.live_segments
        stops = [segment.start for segment in segments[1:]] + [self._reader.count]
        for segment, stop in zip(segments, stops, strict=True):
            if self._asynchronous and not _take_until(session, segment.taken):
                return False
            session.adopt(under_limits(session.settings, segment))
            for table in self._reader.batches(segment.start, stop):
                if "batch" not in table:
                    session.enter(table)
                elif not self._answer(table):
                    return False
            if segment.asked and not self._asynchronous:
                session.open_batch()
        return True

    def _answer(self, table: Table) -> bool:
        session = self._session
        if self._asynchronous and not _take_until(session, int(table.batch[0])):
            return False
        replayed = None if self._asynchronous else session.open_batch()
        waiting = session.open_places().tolist()
        recorded = table.place.tolist()
        places = None
        if replayed is None or recorded != waiting:
            if len(set(waiting).intersection(recorded)) < len(recorded):
                return False
            places = table.place
            replayed = session.rows_at(places)
        answers = table.only(_ANSWER_COLUMNS)
        if replayed.tobytes() == table.row.tobytes():
            session.answer(places, answers)
            return True
        asked = table.asked_row if "asked_row" in table else table.row
        if not _is_near(session.space, replayed, asked):
            return False
        as_asked = np.isclose(replayed, asked, rtol=self._tolerance, atol=0).all(axis=1)
        as_asked &= (table.row == asked).all(axis=1)
        self.used_tolerance |= bool((replayed != asked)[as_asked].any())
        session.answer(places, answers.with_columns(row=table.row), np.asarray(as_asked))
        return True


def replay(reader: Reader, settings: Settings) -> Session | None:
    """Return the latest search, brought to the record's end.

    Last bits come from two places. Where only the way into the user's units (exp, sinh) rounded
    differently, the search's own point is the original, and a finite difference would suffer from
    any other. Where the search's arithmetic did, the recorded one is. So both are tried.
    """
    for tolerance in (LAST_BITS, 0.0):
        session = begin(reader, settings, reader.live_segments[0])
        attempt = _Attempt(reader, session, tolerance)
        with contextlib.ExitStack() as undo, session.replaying():
            undo.callback(session.close)
            if attempt.run():
                session.forget_beaten_rows()
                undo.pop_all()
                return session
        if not attempt.used_tolerance:
            break
    return None


def _take_until(session: Session, taken: int) -> bool:
    if taken > session.taken:
        session.take(taken - session.taken)
    return session.taken == taken


def _is_near(space: Space, replayed: Array, recorded: Array) -> bool:
    gaps = np.abs(space.encode(replayed) - space.encode(recorded))
    return bool((gaps <= np.where(space.step > 0, 0.0, DRIFT * space.width)).all())


def find_places(session: Session, asks: list[Ask]) -> list[Ask]:
    """Return the points that are out, each with its place only if the session waits there."""
    places = [ask.place for ask in asks if ask.place is not None]
    if places and session.problem.asynchronous:
        _take_until(session, max(places) + 1)
    waiting = set(session.open_places().tolist())
    found = []
    for ask in asks:
        replayed = session.rows_at(np.array([ask.place])) if ask.place in waiting else None
        if replayed is not None and _is_near(session.space, replayed, ask.row[None]):
            waiting.remove(ask.place)
            found.append(ask)
        else:
            found.append(ask._replace(place=None))
    return found
