"""Stores the engine's notes on its stages in a run file, and reads them back."""

import json
import sqlite3
from collections.abc import Collection
from typing import Any, NamedTuple

from gapso.engine.stages.stage_log import Entry, Skip, StageLog, StageNote
from gapso.run.runfile.writer import Writer

TABLES = {
    "stages": """CREATE TABLE IF NOT EXISTS stages (
    id INTEGER PRIMARY KEY,
    step TEXT NOT NULL,
    recipe TEXT NOT NULL,
    why TEXT NOT NULL,
    case_name TEXT,
    facts TEXT NOT NULL,
    ended TEXT,
    left_because TEXT NOT NULL
)""",
    "skipped": """CREATE TABLE IF NOT EXISTS skipped (
    id INTEGER PRIMARY KEY,
    next_stage INTEGER NOT NULL,
    step TEXT NOT NULL,
    why TEXT NOT NULL
)""",
}
_PUT_NOTE = f"INSERT OR REPLACE INTO stages VALUES (?{', ?' * 7})"
_PUT_SKIP = "INSERT OR REPLACE INTO skipped VALUES (?, ?, ?, ?)"


class StoredNotes(NamedTuple):
    notes: list[StageNote]
    skips: list[Skip]
    running: frozenset[int]

    @property
    def entries(self) -> list[Entry]:
        return [*self.notes, *self.skips]


class NoteWriter:
    """Replaces the file's notes with those of a log, and then adds what the log gains."""

    def __init__(self, writer: Writer, log: StageLog) -> None:
        self._writer = writer
        self._log = log
        self._written = 0
        self._running: frozenset[int] | None = None
        for name, definition in TABLES.items():
            writer.add_table(definition)
            writer.add(f"DELETE FROM {name}", [()])

    def queue_changes(self) -> bool:
        """Queue what has changed for the next commit. Return whether anything has."""
        log = self._log
        if len(log.entries) == self._written and log.running == self._running:
            return False
        for index, entry in enumerate(log.entries[self._written :], self._written):
            if isinstance(entry, Skip):
                self._writer.add(_PUT_SKIP, [(index, *entry)])
            else:
                self._writer.add(_PUT_NOTE, [_as_record(entry)])
        self._writer.set(running=log.running)
        self._written = len(log.entries)
        self._running = log.running
        return True


def read_notes(
    connection: sqlite3.Connection, tables: Collection[str], running: Collection[int]
) -> StoredNotes:
    """A file of format 1 or 2 has no notes."""
    if not TABLES.keys() <= set(tables):
        return StoredNotes([], [], frozenset())
    columns = "id, step, recipe, why, case_name, facts, ended, left_because"
    notes = connection.execute(f"SELECT {columns} FROM stages ORDER BY id").fetchall()
    skips = connection.execute("SELECT next_stage, step, why FROM skipped ORDER BY id").fetchall()
    return StoredNotes(list(map(as_note, notes)), list(map(as_skip, skips)), frozenset(running))


def as_note(record: tuple[Any, ...]) -> StageNote:
    """Return the note in a row of `stages`. A damaged row raises ValueError or TypeError."""
    note = StageNote(*record)._replace(facts=tuple(json.loads(record[5])))
    _check_texts(*record[1:4], *note.facts, note.case or "", note.ended or "", note.left_because)
    return note


def as_skip(record: tuple[Any, ...]) -> Skip:
    next_stage, step, why = record
    _check_texts(step, why)
    return Skip(int(next_stage), step, why)


def _check_texts(*values: object) -> None:
    if not all(isinstance(value, str) for value in values):
        raise ValueError("a note on a stage is not text")


def _as_record(note: StageNote) -> tuple[object, ...]:
    return tuple((note._asdict() | {"facts": json.dumps(note.facts)}).values())
