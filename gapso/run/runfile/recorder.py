"""Logs what a session hands out and is told."""

import contextlib
import functools
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TypeAlias

import numpy as np

from gapso.config.writing import plain
from gapso.engine.batch import Source
from gapso.engine.evaluation.measurement import Measurement
from gapso.engine.stages.stage_log import StageLog
from gapso.errors import RunFileError
from gapso.run.results.evaluations import RunTable
from gapso.run.runfile.edits import Edits
from gapso.run.runfile.encoding import SEPARATE_COLUMNS, encoded, pack, table_definition
from gapso.run.runfile.lock import Lock
from gapso.run.runfile.measurement import as_stored
from gapso.run.runfile.reader import Reader
from gapso.run.runfile.recording import read_evaluations
from gapso.run.runfile.schema import (
    CORRECT_ANSWER,
    CORRECT_OBJECTIVES,
    PUT_ASK,
    PUT_EVALUATION,
    PUT_SEGMENT,
    Ask,
    Segment,
)
from gapso.run.runfile.stage_notes import NoteWriter
from gapso.run.runfile.writer import Writer
from gapso.run.session import Session
from gapso.run.session.snapshot import Snapshot
from gapso.run.settings import Settings
from gapso.state.arrays import Array, Indices
from gapso.state.table import Table

ENDING = (
    "message",
    "x",
    "row",
    "fun",
    "feasible",
    "violation",
    "nit",
    "optima",
    "observations",
    "outputs",
)

_Origin: TypeAlias = tuple[int | None, int | None, Source, int | None]
"""An evaluation's batch, place, source and ask, as docs/formats.md describes them."""


def next_segment(last: Segment | None, start: int, settings: Settings, taken: int = 0) -> Segment:
    limits = (settings.budget, settings.batch_size, settings.target, settings.patience)
    return Segment(1 if last is None else last.id + 1, start, False, False, *limits, None, taken)


class Recorder:
    """Goes on from where `earlier` ends, in `segment`."""

    def __init__(
        self,
        writer: Writer,
        lock: Lock,
        segment: Segment,
        edits: Edits,
        stage_log: StageLog,
        earlier: Reader | None = None,
    ) -> None:
        self._writer = writer
        self._lock = lock
        self._segment = segment
        self._edits = edits
        self._count = earlier.count if earlier else 0
        self._notes = NoteWriter(writer, stage_log)
        self._ending = earlier.header["ending"] if earlier else None
        self._changed = False
        self._optima = b""
        self._measurement: Measurement | None = None
        self.read_table: Callable[[int], RunTable] = functools.partial(
            read_evaluations, writer.path
        )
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
        elif self._changed and not self._notes.queue_changes():
            return
        self._commit()

    def list_asks(self, asks: Iterable[Ask]) -> None:
        """Queue points that have a place under their ids."""
        records = []
        for number, place, row, source in asks:
            assert place is not None
            self.asks[place] = number
            self.last_ask = max(self.last_ask, number)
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
        taken = session.taken if session.problem.asynchronous else 0
        self._put(next_segment(self._segment, self._count, session.settings, taken))

    def answered(self, session: Session, places: Indices, table: Table) -> None:
        def log() -> None:
            batch = session.taken if session.problem.asynchronous else session.batches
            origins = [
                (batch, place, source, self.asks.get(place))
                for place, source in zip(places.tolist(), session.sources_at(places), strict=True)
            ]
            rows = table.row if "row" in table else session.rows_at(places)
            self._log(session, rows, table, origins)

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

    def entered(self, session: Session, table: Table) -> None:
        """Log points that the search did not wait for. A paid one answers an earlier search."""
        self.adopted(session)
        columns = (table.paid, table.source, table.is_behavior, table.ask)
        origins = [
            (None, 0 if paid else None, Source(label, is_behavior), ask or None)
            for paid, label, is_behavior, ask in zip(*(c.tolist() for c in columns), strict=True)
        ]
        self._log(session, table.row, table, origins)

    def measured(self, session: Session) -> None:
        """Store the session's measurement, if it is a new one."""
        if self.queue_measurement(session):
            self._commit()

    def queue_measurement(self, session: Session) -> bool:
        """Return whether the session has a measurement that had not been queued before."""
        measurement = session.measurement
        if measurement is None or measurement is self._measurement:
            return False
        self._measurement = measurement
        self._writer.set(measurement=as_stored(measurement, session.space))
        return True

    def forget_ending(self) -> None:
        """Make `close` store the result again, even if the run makes no further evaluation."""
        self._ending = None

    def correct(self, asks: list[int], table: Table) -> None:
        """Replace what these points were answered with. The next search starts anew."""
        columns = [encoded(table, one) for one in (Table.row, Table.value, Table.constraints)]
        self._writer.add(CORRECT_ANSWER, list(zip(*columns, asks, strict=True)))
        if "objective_values" in table:
            self._writer.add_table(table_definition(Table.objective_values))
            values = encoded(table, Table.objective_values)
            self._writer.add(CORRECT_OBJECTIVES, list(zip(values, asks, strict=True)))
        self._writer.set(corrected=True, optima=[])
        self._commit()

    def _put(self, segment: Segment) -> None:
        self._segment = segment
        self._writer.add(PUT_SEGMENT, [segment])

    def _log(self, session: Session, rows: Array, table: Table, origins: Sequence[_Origin]) -> None:
        now = time.time()
        numbers = range(self._count + 1, self._count + 1 + len(rows))
        results = zip(
            map(pack, rows),
            table.value.tolist(),
            encoded(table, Table.constraints),
            encoded(table, Table.error),
            strict=True,
        )
        records = []
        for number, result, origin in zip(numbers, results, origins, strict=True):
            batch, place, source, ask = origin
            asked_by = (source.stage, source.recipe, source.label, source.is_behavior)
            records.append((number, batch, place, *result, *asked_by, session.iterations, now, ask))
        self._writer.add(PUT_EVALUATION, records)
        for column in SEPARATE_COLUMNS:
            if column.name in table:
                entries = zip(numbers, encoded(table, column), strict=True)
                self._writer.add_entries(column, [pair for pair in entries if pair[1] is not None])
        self._count += len(records)
        self._note_optima(session)
        self._commit()

    def _note_optima(self, session: Session) -> None:
        """A replay finds them again, but a search that has to start anew would not."""
        optima = session.optima
        if (fingerprint := optima.objective.tobytes()) != self._optima:
            self._optima = fingerprint
            values = session.problem.sign * optima.objective
            self._writer.set(optima=np.column_stack([session.space.decode(optima.x), values]))

    def _commit(self) -> None:
        if not self._changed:
            self._changed = True
            self._writer.set(ending=None)
        self._notes.queue_changes()
        self._writer.commit()

    def close(self, session: Session) -> None:
        """Save what is still queued, and the result of a run that has stopped."""
        with contextlib.ExitStack() as stack:
            stack.callback(self._lock.release)
            stack.callback(self._writer.close)
            if self._changed:
                self._writer.commit()
            ending = None if session.stop_reason is None else session.snapshot()
            if ending is not None and self._is_news(ending):
                self._writer.set(ending=_as_stored(ending))
            elif not self._changed:
                return
            self._note_optima(session)
            self.queue_measurement(session)
            self._notes.queue_changes()
            self._writer.set(watched=self._edits.to_store(at_end=True))
            # A replay gives all of this again, so it is no reason to fail a finished run.
            with contextlib.suppress(RunFileError):
                self._writer.commit(sync=True)

    def _is_news(self, ending: Snapshot) -> bool:
        if self._changed or self._ending is None:
            return True
        return not ending.observations.keys() <= self._ending.get("observations", {}).keys()


def _as_stored(ending: Snapshot) -> dict[str, object]:
    fields = plain({key: getattr(ending, key) for key in ENDING}, null=True)
    # Among standard errors, infinity and NaN mean different things.
    errors = {"stderr": ending.stderr, "covariance": ending.covariance}
    return {**fields, **errors, "limits": ending.limits, "behaviors": list(ending.behaviors)}
