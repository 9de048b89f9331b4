"""Saves the evaluations that can still be read in a damaged run file."""

import contextlib
import json
import os
import shutil
import sqlite3
import tempfile
import warnings
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from gapso.errors import ConfigError
from gapso.run.runfile.database import connect, peek
from gapso.run.runfile.encoding import FLOAT, SEPARATE_COLUMNS, decoded, table_definition
from gapso.run.runfile.reader import DamagedFile, Reader
from gapso.run.runfile.schema import FORMAT_1, PUT_ENTRY, PUT_KEY, REQUIRED_KEYS, upgrade_steps
from gapso.run.runfile.stage_notes import TABLES, as_note, as_skip
from gapso.state.columns import Column
from gapso.state.table import LATEST, Table

# Ids are tried one by one across a hole. After this many misses in a row, nothing more is there.
MAX_HOLE = 2_000


@contextlib.contextmanager
def open_leniently(path: str | PathLike[str]) -> Iterator[Reader]:
    """Yield a reader of the file, or, with a warning, of a copy of what is left of it."""
    with contextlib.ExitStack() as stack:
        try:
            reader = stack.enter_context(contextlib.closing(Reader(path)))
            for _ in reader.chunks():
                pass
        except DamagedFile as damage:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            try:
                copy = _salvaged(Path(path).expanduser(), folder)
                reader = stack.enter_context(contextlib.closing(Reader(copy)))
            except (sqlite3.Error, OSError, ConfigError):
                raise DamagedFile(
                    f"The run file {path} is too damaged to be read. Restore a copy."
                ) from damage
            reader.path = Path(path)
            warnings.warn(
                f"The run file {path} is damaged or cut short. These are the {reader.count:,} "
                "evaluations that could be read; others may be lost.",
                stacklevel=1,
            )
        yield reader


def _salvaged(path: Path, folder: Path) -> Path:
    """Build a sound run file from the whole pages of a damaged one."""
    pages = folder / "pages.db"
    sound = folder / "sound.db"
    with peek(path) as connection:
        page_size = connection.execute("PRAGMA page_size").fetchone()[0]
    shutil.copyfile(path, pages)
    os.truncate(pages, path.stat().st_size // page_size * page_size)
    with contextlib.suppress(FileNotFoundError):
        shutil.copyfile(f"{path}-wal", f"{pages}-wal")
    with (
        contextlib.closing(connect(pages, "mode=rw")) as source,
        contextlib.closing(connect(sound, "mode=rwc")) as target,
    ):
        source.execute("PRAGMA writable_schema = ON")
        target.executescript(FORMAT_1)
        for statement in upgrade_steps(1):
            target.execute(statement)
        _copy_header(source, target, path)
        target.execute("COMMIT")
        with contextlib.closing(Reader(sound)) as reader:
            target.execute("BEGIN")
            new_ids = _copy_evaluations(source, target, reader)
            for column in SEPARATE_COLUMNS:
                # A result needs no large vectors, and they may fill gigabytes.
                if column.name not in LATEST:
                    _copy_column(source, target, column, new_ids)
            _copy_stage_notes(source, target)
            target.execute("COMMIT")
    return sound


def _copy_header(source: sqlite3.Connection, target: sqlite3.Connection, path: Path) -> None:
    keys = dict(_surviving(source, "run", "key, value"))
    if not keys.keys() >= {"variables", "maximize"}:
        warnings.warn(
            f"The run file {path} has lost its settings. Its variables are called x0, x1 and so "
            "on, a choice is given by its index, and the best value is taken to be the lowest.",
            stacklevel=1,
        )
        width = next((len(x) for (x,) in _surviving(source, "evaluations", "x")), 0)
        keys["variables"] = json.dumps([{"low": None, "high": None}] * (width // FLOAT.itemsize))
    if "objectives" not in keys and (count := _objective_count(source)):
        warnings.warn(
            f"The run file {path} has lost the names and directions of its objectives. They are "
            "called f0, f1 and so on, and are all taken to be minimized.",
            stacklevel=1,
        )
        keys["objectives"] = json.dumps(["min"] * count)
        keys["reference"] = keys["measurement"] = "null"
    spare = {"maximize": False, "seed": 0, "config": {}, "release": "unknown"}
    header = {key: json.dumps(spare.get(key)) for key in REQUIRED_KEYS} | keys | {"ending": "null"}
    target.executemany(PUT_KEY, header.items())
    budgets = [budget for (budget,) in _surviving(source, "segments", "budget")] or [0]
    target.execute(
        "INSERT INTO segments VALUES (1, 0, 1, 0, ?, 1, NULL, NULL, x'', 0)", budgets[-1:]
    )


def _objective_count(source: sqlite3.Connection) -> int:
    """Return the number of objectives that the evaluations have; 0 for a single one."""
    sizes = _surviving(source, "objective_values", "length(objective_values)")
    return next((size // FLOAT.itemsize for (size,) in sizes if size), 0)


def _has_all_values(source: sqlite3.Connection, number: int, count: int) -> bool:
    """Say whether an evaluation still has a value for each of `count` objectives."""
    query = "SELECT objective_values FROM objective_values WHERE id = ?"
    with contextlib.suppress(ValueError, TypeError, sqlite3.DatabaseError):
        for (entry,) in source.execute(query, (number,)):
            values = decoded([entry], Table.objective_values)
            return values.size == count and bool(np.isfinite(values).all())
    return False


def _copy_evaluations(
    source: sqlite3.Connection, target: sqlite3.Connection, reader: Reader
) -> dict[int, int | None]:
    """Copy the evaluations, and return the new id of each by its old one."""
    columns = (
        "x, value, constraints, error, stage, recipe, source, is_behavior, place, iteration, time"
    )
    statement = f"INSERT INTO evaluations ({columns}) VALUES (?{', ?' * 10})"
    objectives = reader.problem.objective_set
    new_ids = {}
    for old_id, x, value, *rest in _surviving(source, "evaluations", f"id, {columns}"):
        needs_values = objectives is not None and value is not None
        if needs_values and not _has_all_values(source, old_id, len(objectives or ())):
            continue
        with contextlib.suppress(ValueError, TypeError, sqlite3.IntegrityError):
            reader.as_rows(x, 1)
            record = (x, None if value is None else float(value), *rest)
            new_ids[old_id] = target.execute(statement, record).lastrowid
    return new_ids


def _copy_column(
    source: sqlite3.Connection,
    target: sqlite3.Connection,
    column: Column,
    new_ids: dict[int, int | None],
) -> None:
    target.execute(table_definition(column))
    query = f"SELECT {column.name} FROM {column.name} WHERE id = ?"
    for old_id, new_id in new_ids.items():
        with contextlib.suppress(ValueError, TypeError, sqlite3.DatabaseError):
            for (entry,) in source.execute(query, (old_id,)):
                decoded([entry], column)
                target.execute(PUT_ENTRY.format(name=column.name), (new_id, entry))


def _copy_stage_notes(source: sqlite3.Connection, target: sqlite3.Connection) -> None:
    for table, definition in TABLES.items():
        target.execute(definition)
        for record in _surviving(source, table, "*"):
            with contextlib.suppress(ValueError, TypeError, sqlite3.DatabaseError):
                as_note(record) if table == "stages" else as_skip(record[1:])
                target.execute(f"INSERT INTO {table} VALUES (?{', ?' * (len(record) - 1)})", record)


def _surviving(source: sqlite3.Connection, table: str, columns: str) -> Iterator[tuple[Any, ...]]:
    query = f"SELECT {columns} FROM {table} WHERE rowid = ?"
    number = found = -1
    while (number := number + 1) - found <= MAX_HOLE:
        with contextlib.suppress(sqlite3.DatabaseError):
            if (record := source.execute(query, (number,)).fetchone()) is not None:
                found = number
                yield record
