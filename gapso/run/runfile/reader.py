"""Reads a run file without changing it, also while its run is going.

Only SQLite may open the file: closing any other handle on it would drop this process's locks.
"""

import contextlib
import json
import sqlite3
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gapso.engine.batch import Source
from gapso.errors import ConfigError
from gapso.run.runfile.database import connect_to_read, is_run_file
from gapso.run.runfile.schema import (
    FLOAT,
    FORMAT_VERSION,
    REQUIRED_KEYS,
    Ask,
    Segment,
    storable,
    unpack,
    unpack_padded,
)
from gapso.state.arrays import Array, Indices, Mask
from gapso.state.problem_spec import OPTIONS, Options, ProblemSpec
from gapso.state.space import Space

CHUNK_ROWS, CHUNK_NUMBERS = 20_000, 2_000_000
_LATER_KEYS = dict.fromkeys(("preset", "written", "built_in", "code", "optima", "ending")) | {
    **Options().options(),
    "unlisted": False,
    "corrected": False,
    "remarks": (),
}


class DamagedFile(ConfigError):
    """A run file of which some part cannot be read."""


class Evaluations(NamedTuple):
    """Columns with one entry an evaluation, in the order in which they finished."""

    rows: Array
    values: Array
    """In the user's sign; NaN where the evaluation failed."""
    constraints: Array
    errors: list[str | None]
    stages: Indices
    """-1 where no stage asked for the point."""
    recipes: list[str | None]
    sources: list[str]
    is_behavior: Mask
    paid: Mask
    """False for points that were told unasked."""
    iterations: Indices
    times: Array
    """Seconds since 1970."""


class Reader:
    """The file as it was when opened; evaluations that arrive later are left out."""

    def __init__(self, path: str | PathLike[str]) -> None:
        self.path = Path(path).expanduser()
        if not self.path.is_file():
            raise ConfigError(f"There is no run file {path}. Check the path.")
        if not is_run_file(self.path):
            raise ConfigError(f"{path} is not a gapso run file, or cannot be read. Check the path.")
        with self.guarded():
            self._connection = connect_to_read(self.path)
            try:
                self._read_header()
            except BaseException:
                self.close()
                raise

    def _read_header(self) -> None:
        execute = self._connection.execute
        execute("BEGIN")
        self.version: int = self._one("PRAGMA user_version")
        if not 1 <= self.version <= FORMAT_VERSION:
            raise ConfigError(
                f"{self.path} has run file format {self.version}, but this release reads formats "
                f"up to {FORMAT_VERSION}. Upgrade gapso."
            )
        # SQLite would read what is missing of the last page as zeros.
        if self.path.stat().st_size % self._one("PRAGMA page_size") and not self._has_log():
            raise ValueError("it is cut short")
        keys = {key: json.loads(value) for key, value in execute("SELECT * FROM run")}
        self.header: dict[str, Any] = _LATER_KEYS | keys
        self.segments = [Segment(*row) for row in execute("SELECT * FROM segments ORDER BY id")]
        self.count: int = self._one("SELECT max(id) FROM evaluations")
        self.columns = (
            self._one("SELECT max(length(constraints)) FROM evaluations") // FLOAT.itemsize
        )
        self.residual_count = self.last_ask = 0
        if self.version > 1:
            length = self._one("SELECT max(length(residuals)) FROM residuals")
            self.residual_count = length // FLOAT.itemsize
            self.last_ask = self._one("SELECT max(id) FROM asks")
        execute("COMMIT")
        if not keys.keys() >= set(REQUIRED_KEYS) or not any(s.fresh for s in self.segments):
            raise ValueError("its settings are missing")
        self.space = Space(self.header["variables"])
        self.problem = ProblemSpec(
            space=self.space, **{name: self.header[name] for name in OPTIONS}
        )

    def _one(self, query: str) -> int:
        return int(self._connection.execute(query).fetchone()[0] or 0)

    def _has_log(self) -> bool:
        return Path(f"{self.path.resolve()}-wal").exists()

    @property
    def live_segments(self) -> list[Segment]:
        """The segments of the latest search."""
        return self.segments[max(i for i, segment in enumerate(self.segments) if segment.fresh) :]

    @contextlib.contextmanager
    def guarded(self) -> Iterator[None]:
        try:
            yield
        except ConfigError:
            raise
        except (sqlite3.Error, ValueError, TypeError) as error:
            raise DamagedFile(
                f"The run file {self.path} cannot be read, and may be damaged: {error}. "
                "Restore a copy, or save what is left with 'gapso export' and name a new file."
            ) from None

    def select(self, columns: str, start: int, stop: int) -> Iterator[list[tuple[Any, ...]]]:
        """Yield chunks of the evaluations after the first `start`, holding no lock in between.

        Chunks are short enough that their residuals fit in memory too.
        """
        query = f"SELECT {columns} FROM evaluations WHERE id > ? AND id <= ? ORDER BY id"
        width = len(self.space.variables) + self.columns + self.residual_count
        size = max(1, min(CHUNK_ROWS, CHUNK_NUMBERS // width))
        for first in range(start, stop, size):
            last = min(first + size, stop)
            with self.guarded():
                records = self._connection.execute(query, (first, last)).fetchall()
                if len(records) < last - first:
                    raise ValueError("some evaluations are missing")
            yield records

    def evaluations(self, start: int = 0, stop: int | None = None) -> Iterator[Evaluations]:
        columns = (
            "x, value, constraints, error, ifnull(stage, -1), recipe, source, is_behavior, "
            "place NOT NULL, iteration, time"
        )
        for records in self.select(columns, start, self.count if stop is None else stop):
            with self.guarded():
                chunk = self._as_columns(records)
            yield chunk

    def all_evaluations(self, stop: int | None = None) -> Evaluations:
        chunks = [self._as_columns([]), *self.evaluations(0, stop)]
        return Evaluations._make(
            [item for part in parts for item in part]
            if isinstance(parts[0], list)
            else np.concatenate(parts)
            for parts in zip(*chunks, strict=True)
        )

    def _as_columns(self, records: list[tuple[Any, ...]]) -> Evaluations:
        columns = list(zip(*records, strict=True)) or [()] * len(Evaluations._fields)
        x, value, constraints, error, stage, recipe, source, behavior, paid, iteration, time = (
            columns
        )
        values = np.array(value, dtype=float)
        return Evaluations(
            self.as_rows(b"".join(x), len(x)),
            np.where(np.isfinite(values), values, np.nan),
            unpack_padded(constraints, self.columns),
            list(error),
            np.array(stage, dtype=np.intp),
            list(recipe),
            list(source),
            np.array(behavior, dtype=bool),
            np.array(paid, dtype=bool),
            np.array(iteration, dtype=np.intp),
            np.array(time, dtype=float),
        )

    def as_rows(self, joined: bytes, count: int) -> Array:
        """Return points, which may lie outside the bounds, as told ones do."""
        width = len(self.space.variables)
        rows = unpack(joined, width).reshape(count, width)
        if not storable(self.space, rows).all():
            raise ValueError("a point has a value that its variable cannot take")
        return rows

    def residuals(self, start: int, stop: int) -> Array | None:
        """Return those of the evaluations after the first `start`; NaN where one gave none."""
        if not self.residual_count:
            return None
        query = "SELECT id, residuals FROM residuals WHERE id > ? AND id <= ?"
        residuals = np.full((stop - start, self.residual_count), np.nan)
        with self.guarded():
            for number, blob in self._connection.execute(query, (start, stop)):
                residuals[number - start - 1] = np.frombuffer(blob, FLOAT).reshape(
                    self.residual_count
                )
        return residuals

    def unanswered(self) -> list[Ask]:
        """Return the points that are out. Those of an earlier search have no place."""
        if self.version < 2:
            return []
        query = (
            "SELECT id, CASE WHEN segment >= ? THEN place END, x, source, is_behavior FROM asks "
            "WHERE id NOT IN (SELECT ask FROM evaluations WHERE ask NOT NULL) ORDER BY id"
        )
        with self.guarded():
            records = self._connection.execute(query, (self.live_segments[0].id,)).fetchall()
            return [
                Ask(number, place, self.as_rows(x, 1)[0], Source(label, bool(is_behavior)))
                for number, place, x, label, is_behavior in records
            ]

    def answers(self) -> dict[int, int]:
        """Return, by the id of each point that was asked and told, its evaluation's index."""
        if self.version < 2:
            return {}
        with self.guarded():
            query = "SELECT ask, id - 1 FROM evaluations WHERE ask NOT NULL"
            return dict(self._connection.execute(query))

    def close(self) -> None:
        self._connection.close()
