"""Writes to a run file, so that a kill at any moment leaves it whole."""

import contextlib
import sqlite3
from collections.abc import Mapping, Sequence
from pathlib import Path
from time import monotonic
from typing import TypeAlias

from gapso.config.writing import json_text
from gapso.errors import RunFileError
from gapso.run.runfile.database import Disk, connect, sync_to_disk
from gapso.run.runfile.encoding import table_definition
from gapso.run.runfile.schema import (
    FORMAT_1,
    PUT_ENTRY,
    PUT_KEY,
    PUT_SEGMENT,
    Segment,
    upgrade_steps,
)
from gapso.state.columns import Column

# A commit survives a kill at once. This often, it is also made to survive a power cut.
SYNC_SECONDS = 1.0

Records: TypeAlias = Sequence[tuple[object, ...]]


class Writer:
    """Queues changes until `commit`, and leaves the file untouched until then.

    What a failed commit held stays queued. Every change replaces by key, so writing it twice is
    harmless. The first commit to a file of an earlier format upgrades it.
    """

    def __init__(self, path: Path, disk: Disk) -> None:
        self.path = path
        self._disk = disk
        self._connection: sqlite3.Connection | None = None
        self._queue: list[tuple[str, Records]] = []
        self._synced = monotonic()
        self._upgraded = False
        self._known_tables: set[str] = set()
        self._new_tables: list[str] = []
        """The definitions of the tables that the next commit creates."""

    @property
    def is_open(self) -> bool:
        return self._connection is not None

    def create(self, header: Mapping[str, object], segment: Segment) -> None:
        """Build the file aside, so that it is either absent or complete."""
        draft = Path(f"{self.path}-new")
        try:
            # SQLite would apply the log of a killed run, whose file was deleted, to the new file.
            for suffix in ("-wal", "-shm", "-journal", "-new", "-new-journal"):
                Path(f"{self.path}{suffix}").unlink(missing_ok=True)
            with contextlib.closing(connect(draft, "mode=rwc&nolock=1")) as connection:
                sync_to_disk(connection)
                connection.executescript(FORMAT_1)
                _upgrade(connection)
                connection.executemany(PUT_KEY, _encoded(header))
                connection.execute(PUT_SEGMENT, segment)
                connection.execute("COMMIT")
            draft.replace(self.path)
        except (sqlite3.Error, OSError) as error:
            with contextlib.suppress(OSError):
                draft.unlink()
            raise self._failure(error) from None

    def add(self, statement: str, records: Records) -> None:
        self._queue.append((statement, records))

    def add_table(self, definition: str) -> None:
        """Have the next commit run this CREATE TABLE IF NOT EXISTS, unless an earlier one has."""
        if definition not in self._known_tables:
            self._new_tables.append(definition)
            self._known_tables.add(definition)

    def add_entries(self, column: Column, records: Records) -> None:
        """Queue (evaluation, entry) pairs of a column that has an SQL table of its own."""
        self.add_table(table_definition(column))
        self.add(PUT_ENTRY.format(name=column.name), records)

    def set(self, **values: object) -> None:
        self.add(PUT_KEY, _encoded(values))

    def commit(self, sync: bool = False) -> None:
        sync = sync or monotonic() - self._synced >= SYNC_SECONDS
        try:
            connection = self._connection or self._open()
            if sync:
                # Folding the log into the file would sync too, but any reader can put that off.
                connection.execute("PRAGMA synchronous = FULL")
            with connection:
                connection.execute("BEGIN IMMEDIATE")
                if not self._upgraded:
                    _upgrade(connection)
                for definition in self._new_tables:
                    connection.execute(definition)
                for statement, records in self._queue:
                    connection.executemany(statement, records)
            self._queue.clear()
            self._upgraded = True
            self._new_tables.clear()
            if sync:
                connection.execute("PRAGMA synchronous = NORMAL")
                connection.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()
                self._synced = monotonic()
        except sqlite3.Error as error:
            raise self._failure(error) from None

    def _open(self) -> sqlite3.Connection:
        with contextlib.ExitStack() as undo:
            connection = connect(self.path, "mode=rw", locks=self._disk.locks)
            undo.callback(connection.close)
            sync_to_disk(connection)
            if not (self._disk.allows_log and _start_log(connection)):
                _do_without_log(connection)
            connection.execute("PRAGMA synchronous = NORMAL")
            undo.pop_all()
        self._connection = connection
        return connection

    def _failure(self, error: Exception) -> RunFileError:
        if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY:
            remedy = "Close the program, such as a database browser, that holds it open"
        else:
            remedy = "Check that the disk is not full and that the file may be written"
        return RunFileError(
            f"Cannot write the run file {self.path}: {error}. {remedy}; "
            "the same call then continues from what was saved."
        )

    def close(self) -> None:
        """Fold the log into the file, which then stands alone; unless a reader has it open."""
        if self._connection is None and Path(f"{self.path}-wal").exists():
            # The run was killed just as it was closing.
            with contextlib.suppress(sqlite3.Error):
                self._open()
        if self._connection is not None:
            with contextlib.closing(self._connection), contextlib.suppress(sqlite3.Error):
                self._connection.execute("PRAGMA busy_timeout = 500")
                self._connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchall()
                self._connection.execute("PRAGMA journal_mode = DELETE").fetchall()
            self._connection = None


def _upgrade(connection: sqlite3.Connection) -> None:
    for statement in upgrade_steps(connection.execute("PRAGMA user_version").fetchone()[0]):
        connection.execute(statement)


def _start_log(connection: sqlite3.Connection) -> bool:
    """With a write-ahead log, readers and the run never wait for one another."""
    try:
        connection.execute("PRAGMA journal_mode = WAL").fetchall()
        connection.execute("PRAGMA wal_autocheckpoint = 4000")
        connection.execute("PRAGMA user_version").fetchall()
    except sqlite3.OperationalError as error:
        if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY:
            raise
        return False
    return True


def _do_without_log(connection: sqlite3.Connection) -> None:
    # A sole connection needs no shared memory to fold in a log that came along with the file.
    for pragma in ("locking_mode = EXCLUSIVE", "journal_mode = DELETE", "locking_mode = NORMAL"):
        connection.execute(f"PRAGMA {pragma}").fetchall()


def _encoded(values: Mapping[str, object]) -> Records:
    return [(key, json_text(value)) for key, value in values.items()]
