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

from gapso.errors import ConfigError
from gapso.run.runfile.database import connect, peek
from gapso.run.runfile.encoding import FLOAT
from gapso.run.runfile.reader import DamagedFile, Reader
from gapso.run.runfile.schema import FORMAT_1, PUT_KEY, REQUIRED_KEYS, TO_FORMAT_2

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
    pages, sound = folder / "pages.db", folder / "sound.db"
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
        for statement in TO_FORMAT_2:
            target.execute(statement)
        _copy_header(source, target, path)
        target.execute("COMMIT")
        with contextlib.closing(Reader(sound)) as reader:
            _copy_evaluations(source, target, reader)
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
    spare = {"maximize": False, "seed": 0, "config": {}, "release": "unknown"}
    header = {key: json.dumps(spare.get(key)) for key in REQUIRED_KEYS} | keys | {"ending": "null"}
    target.executemany(PUT_KEY, header.items())
    budgets = [budget for (budget,) in _surviving(source, "segments", "budget")] or [0]
    target.execute(
        "INSERT INTO segments VALUES (1, 0, 1, 0, ?, 1, NULL, NULL, x'', 0)", budgets[-1:]
    )


def _copy_evaluations(
    source: sqlite3.Connection, target: sqlite3.Connection, reader: Reader
) -> None:
    columns = (
        "x, value, constraints, error, stage, recipe, source, is_behavior, place, iteration, time"
    )
    target.execute("BEGIN")
    for x, value, *rest in _surviving(source, "evaluations", columns):
        with contextlib.suppress(ValueError, TypeError, sqlite3.IntegrityError):
            reader.as_rows(x, 1)
            record = (x, None if value is None else float(value), *rest)
            target.execute(f"INSERT INTO evaluations ({columns}) VALUES (?{', ?' * 10})", record)
    target.execute("COMMIT")


def _surviving(source: sqlite3.Connection, table: str, columns: str) -> Iterator[tuple[Any, ...]]:
    query = f"SELECT {columns} FROM {table} WHERE rowid = ?"
    number = found = 0
    while (number := number + 1) - found <= MAX_HOLE:
        with contextlib.suppress(sqlite3.DatabaseError):
            if (record := source.execute(query, (number,)).fetchone()) is not None:
                found = number
                yield record
