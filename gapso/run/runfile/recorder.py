"""Logs what a session hands out and is told."""

import contextlib
import time
from collections.abc import Iterable, Sequence
from itertools import count, repeat
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gapso.config.writing import plain
from gapso.engine.batch import Source
from gapso.errors import RunFileError
from gapso.run.result import Result
from gapso.run.runfile.lock import Lock
from gapso.run.runfile.outside import Told
from gapso.run.runfile.reader import Reader
from gapso.run.runfile.schema import (
    CORRECT_ANSWER,
    PUT_ASK,
    PUT_EVALUATION,
    PUT_RESIDUALS,
    PUT_SEGMENT,
    Ask,
    Segment,
    pack,
)
from gapso.run.runfile.writer import Writer
from gapso.run.session import Session
from gapso.run.settings import Settings
from gapso.state.arrays import Array, Indices

TOLD = Source("told")
ENDING = ("message", "x", "fun", "feasible", "violation", "nit", "optima", "observations")


class _Origin(NamedTuple):
    batch: int | None
    place: int | None
    source: Source
    ask: int | None


def next_segment(last: Segment | None, start: int, settings: Settings, taken: int = 0) -> Segment:
    limits = (settings.budget, settings.batch_size, settings.target, settings.patience)
    return Segment(1 if last is None else last.id + 1, start, False, False, *limits, None, taken)


class Recorder:
    """Goes on from where `earlier` ends, in `segment`; stages are numbered from `first_stage`."""

    def __init__(
        self,
        writer: Writer,
        lock: Lock,
        segment: Segment,
        earlier: Reader | None = None,
        first_stage: int = 0,
    ) -> None:
        self._writer, self._lock, self._segment = writer, lock, segment
        self._count, self._first_stage = earlier.count if earlier else 0, first_stage
        self._ending = earlier.header["ending"] if earlier else None
        self._changed, self._optima = False, b""
        self.last_ask = earlier.last_ask if earlier else 0
        self.inherited: list[Ask] = []
        """The points that were out when the file was opened."""
        self.asks: dict[int, int] = {}
        """For each place of the session that is out under an id, that id."""
        self.unlisted = False
        """Whether points may be out that the file does not list, as format 1 does not."""

    @property
    def path(self) -> Path:
        return self._writer.path

    def asked(self, advanced: bool) -> None:
        """Note that points are going out; the first time, this proves that writing works."""
        if advanced and not self._segment.asked:
            self._put(self._segment._replace(asked=True))
        elif self._changed:
            return
        self._commit()

    def list_asks(self, asks: Iterable[Ask]) -> None:
        """Queue points that have a place under their ids."""
        records = []
        for number, place, row, source in asks:
            assert place is not None
            self.asks[place], self.last_ask = number, max(self.last_ask, number)
            records.append(
                (number, self._segment.id, place, pack(row), source.label, int(source.is_behavior))
            )
        self._writer.add(PUT_ASK, records)

    def handed(self, asks: Iterable[Ask]) -> None:
        self.list_asks(asks)
        if self.unlisted:
            self.unlisted = False
            self._writer.set(unlisted=False)
        self._commit()

    def adopted(self, session: Session) -> None:
        """Note that the session goes on under other limits."""
        taken = session.taken if session.settings.problem.asynchronous else 0
        self._put(next_segment(self._segment, self._count, session.settings, taken))

    def answered(
        self,
        session: Session,
        places: Indices,
        values: Array,
        constraints: Array | None,
        error: str | None,
        residuals: Array | None = None,
        rows: Array | None = None,
    ) -> None:
        def log() -> None:
            batch = session.taken if session.settings.problem.asynchronous else session.batches
            origins = [
                _Origin(batch, place, source, self.asks.get(place))
                for place, source in zip(places.tolist(), session.sources_at(places), strict=True)
            ]
            run = session.rows_at(places) if rows is None else rows
            self._log(session, origins, run, values, constraints, residuals, error)

        before = self._count
        try:
            log()
        except KeyboardInterrupt:
            # The result will count these values. Records that were already queued are replaced.
            if self._count == before:
                log()
            raise
        finally:
            for place in places.tolist() if self.asks else ():
                self.asks.pop(place, None)

    def told(
        self,
        session: Session,
        rows: Array,
        values: Array,
        constraints: Array | None,
        residuals: Array | None = None,
        asks: Sequence[Ask] = (),
    ) -> None:
        """Log points that the search did not wait for. They are paid for if they answer `asks`."""
        self.adopted(session)
        origins = [_Origin(None, 0, ask.source, ask.id or None) for ask in asks]
        origins = origins or [_Origin(None, None, TOLD, None)] * len(rows)
        self._log(session, origins, rows, values, constraints, residuals, None)

    def correct(self, asks: list[int], told: Told) -> None:
        """Replace what these points were answered with. The next search starts anew."""
        blobs = repeat(None) if told.constraints is None else map(pack, told.constraints)
        records = zip(map(pack, told.rows), told.values.tolist(), blobs, asks, strict=False)
        self._writer.add(CORRECT_ANSWER, list(records))
        self._writer.set(corrected=True, optima=[])
        self._commit()

    def _put(self, segment: Segment) -> None:
        self._segment = segment
        self._writer.add(PUT_SEGMENT, [segment])

    def _log(
        self,
        session: Session,
        origins: list[_Origin],
        rows: Array,
        values: Array,
        constraints: Array | None,
        residuals: Array | None,
        error: str | None,
    ) -> None:
        now, first, iteration = time.time(), self._first_stage, session.iterations
        blobs = repeat(None) if constraints is None else map(pack, constraints)
        records = [
            (
                *(number, batch, place, pack(row), value, blob, error),
                None if source.stage is None else first + source.stage,
                *(source.recipe, source.label, int(source.is_behavior), iteration, now, ask),
            )
            for number, (batch, place, source, ask), row, value, blob in zip(
                count(self._count + 1), origins, rows, values.tolist(), blobs, strict=False
            )
        ]
        self._writer.add(PUT_EVALUATION, records)
        if residuals is not None:
            known = np.flatnonzero(np.isfinite(values)).tolist()
            self._writer.add(PUT_RESIDUALS, [(records[i][0], pack(residuals[i])) for i in known])
        self._count += len(records)
        self._note_optima(session)
        self._commit()

    def _note_optima(self, session: Session) -> None:
        """A replay finds them again, but a search that has to start anew would not."""
        optima = session.engine.optima
        if (fingerprint := optima.objective.tobytes()) != self._optima:
            self._optima = fingerprint
            values = session.settings.problem.sign * optima.objective
            self._writer.set(optima=np.column_stack([session.space.decode(optima.x), values]))

    def _commit(self) -> None:
        if not self._changed:
            self._changed = True
            self._writer.set(ending=None)
        self._writer.commit()

    def close(self, session: Session) -> None:
        """Save what is still queued, and the result of a run that has stopped."""
        with contextlib.ExitStack() as stack:
            stack.callback(self._lock.release)
            stack.callback(self._writer.close)
            if self._changed:
                self._writer.commit()
            ending = None if session.stop_reason is None else session.result()
            if ending is not None and self._is_news(ending):
                self._writer.set(ending=_as_stored(ending))
            elif not self._changed:
                return
            self._note_optima(session)
            # A replay gives all of this again, so it is no reason to fail a finished run.
            with contextlib.suppress(RunFileError):
                self._writer.commit(sync=True)

    def _is_news(self, result: Result) -> bool:
        if self._changed or self._ending is None:
            return True
        return not result.observations.keys() <= self._ending.get("observations", {}).keys()


def _as_stored(result: Result) -> dict[str, object]:
    # Among standard errors, infinity and NaN mean different things.
    return {**plain({key: result[key] for key in ENDING}, null=True), "stderr": result.stderr}
