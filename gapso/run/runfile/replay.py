"""Brings a new session to where a recorded run stopped."""

from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from gapso.run.runfile import outside
from gapso.run.runfile.outside import Told
from gapso.run.runfile.reader import Reader
from gapso.run.runfile.restoring import begin, under_limits
from gapso.run.runfile.schema import Ask, attribution_of, pack, unpack_padded
from gapso.run.session import Session
from gapso.run.settings import Settings
from gapso.state.arrays import Array
from gapso.state.space import Space

# A replayed point within this share of each range of the recorded one stands for it. Models and
# finite differences magnify a last bit, so this is far more than one.
DRIFT = 1e-4
LAST_BITS = 16 * float(np.finfo(float).eps)


class _Answers(NamedTuple):
    """Evaluations that came in a row, and that one call gives to a session."""

    batch: int | None
    places: tuple[int | None, ...]
    asked: bytes
    """The points as they were handed out."""
    run: bytes
    values: Array
    constraints: Array | None
    residuals: Array | None
    error: str | None
    labels: tuple[str, ...]
    is_behavior: tuple[int, ...]


class _Attempt:
    """Feeds a session what was recorded. Where their points differ, the recorded ones hold.

    Only a point that differs by at most `overlooked`, as a share of its size, is left as it is.
    """

    def __init__(self, reader: Reader, session: Session, overlooked: float) -> None:
        self._reader, self._session, self._overlooked = reader, session, overlooked
        self._asynchronous = session.settings.problem.asynchronous
        self.has_overlooked = False

    def run(self) -> bool:
        """Return False if the session asks for anything else than was recorded."""
        segments, session = self._reader.live_segments, self._session
        stops = [segment.start for segment in segments[1:]] + [self._reader.count]
        for segment, stop in zip(segments, stops, strict=True):
            if self._asynchronous and not _take_until(session, segment.taken):
                return False
            session.adopt(under_limits(session.settings, segment))
            for answers in self._recorded(segment.start, stop):
                if answers.batch is None:
                    self._enter(answers)
                elif not self._answer(answers, answers.batch):
                    return False
            if segment.asked and not self._asynchronous:
                session.open_batch()
        return True

    def _recorded(self, start: int, stop: int) -> Iterator[_Answers]:
        reader = self._reader
        asked = "ifnull((SELECT x FROM asks WHERE id = ask), x)" if reader.last_ask else "x"
        columns = f"batch, place, {asked}, x, value, constraints, error, source, is_behavior"
        for chunk in reader.select(columns, start, stop):
            with reader.guarded():
                for batch, records in groupby(chunk, itemgetter(0)):
                    _, places, x, run, values, blobs, errors, *origins = zip(*records, strict=True)
                    yield _Answers(
                        batch,
                        places,
                        b"".join(x),
                        b"".join(run),
                        np.array(values, dtype=float),
                        unpack_padded(blobs) if any(blobs) else None,
                        reader.residuals(start, start := start + len(places)),
                        next(filter(None, errors), None),
                        *origins,
                    )

    def _rows(self, joined: bytes, answers: _Answers) -> Array:
        with self._reader.guarded():
            return self._reader.as_rows(joined, len(answers.places))

    def _as_run(self, answers: _Answers) -> Told:
        rows = self._rows(answers.run, answers)
        return Told(rows, answers.values, answers.constraints, answers.residuals)

    def _enter(self, answers: _Answers) -> None:
        sources = list(zip(answers.labels, answers.is_behavior, strict=True))
        attribution = [] if answers.places[0] is None else attribution_of(sources)
        outside.enter(self._session, self._as_run(answers), attribution)

    def _answer(self, answers: _Answers, batch: int) -> bool:
        session, places = self._session, None
        if self._asynchronous and not _take_until(session, batch):
            return False
        replayed = None if self._asynchronous else session.open_batch()
        waiting = tuple(session.open_places().tolist())
        if replayed is None or answers.places != waiting:
            if len(set(waiting).intersection(answers.places)) < len(answers.places):
                return False
            replayed = session.rows_at(places := np.array(answers.places))
        if pack(replayed) == answers.run:
            _, _, _, _, values, constraints, residuals, error, *_ = answers
            session.answer(places, values, constraints, error, residuals)
            return True
        asked, told = self._rows(answers.asked, answers), self._as_run(answers)
        if not _is_near(session.space, replayed, asked):
            return False
        alike = np.isclose(replayed, asked, rtol=self._overlooked, atol=0).all(axis=1)
        alike &= (told.rows == asked).all(axis=1)
        self.has_overlooked |= bool((replayed != asked)[alike].any())
        outside.note_as_run(session, replayed[alike], told.only(alike))
        told.rows[alike] = replayed[alike]
        outside.answer(session, places, told, answers.error)
        return True


def replay(reader: Reader, settings: Settings) -> tuple[Session, int] | None:
    """Return the latest search, brought to the record's end, and the number of its first stage.

    Last bits come from two places. Where only the way into the user's units (exp, sinh) rounded
    differently, the search's own point is the original, and a finite difference would suffer from
    any other. Where the search's arithmetic did, the recorded one is. So both are tried.
    """
    for overlooked in (LAST_BITS, 0.0):
        session, first_stage = begin(reader, settings, reader.live_segments[0])
        attempt = _Attempt(reader, session, overlooked)
        try:
            if attempt.run():
                _forget_beaten_rows(session)
                return session, first_stage
        except BaseException as error:
            session.abort(error)
            raise
        if not attempt.has_overlooked:
            break
    return None


def _forget_beaten_rows(session: Session) -> None:
    if session.as_run:
        result = session.result()
        shown = {result.fun, *(optimum.fun for optimum in result.optima)}
        session.as_run = {key: row for key, row in session.as_run.items() if key[1] in shown}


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
    if places and session.settings.problem.asynchronous:
        _take_until(session, max(places) + 1)
    waiting, found = set(session.open_places().tolist()), []
    for ask in asks:
        replayed = session.rows_at(np.array([ask.place])) if ask.place in waiting else None
        if replayed is not None and _is_near(session.space, replayed, ask.row[None]):
            waiting.remove(ask.place)
            found.append(ask)
        else:
            found.append(ask._replace(place=None))
    return found
