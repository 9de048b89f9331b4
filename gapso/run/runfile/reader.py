"""Reads a run file without changing it, also while its run is going.

Only SQLite may open the file: closing any other handle on it would drop this process's locks.
"""

import contextlib
import json
import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from gapso.engine.batch import Source
from gapso.errors import ConfigError
from gapso.run.runfile.choices import stored_space
from gapso.run.runfile.database import connect_to_read, is_run_file
from gapso.run.runfile.encoding import FLOAT, SEPARATE_COLUMNS, decoded, unpack
from gapso.run.runfile.schema import FORMAT_VERSION, REQUIRED_KEYS, Ask, Segment, storable
from gapso.run.runfile.stage_notes import read_notes
from gapso.state.arrays import Array
from gapso.state.columns import widened
from gapso.state.problem_spec import OPTIONS, Options, ProblemSpec
from gapso.state.schema import SIZED
from gapso.state.table import ARCHIVED, COLUMNS, DONE, LATEST, Table

CHUNK_ROWS = 20_000
CHUNK_NUMBERS = 2_000_000
# For each column of a table, the SQL that selects it from `evaluations`.
_SELECTIONS = {
    "number": "id",
    "row": "x",
    "paid": "place NOT NULL",
    **{name: name for name in ("value", "constraints", "error", "source", "is_behavior")},
    **{name: name for name in ("stage", "recipe", "iteration", "time", "batch", "place")},
}
_ASKED_ROW = "ifnull((SELECT x FROM asks WHERE id = ask), x)"
_LATER_KEYS = dict.fromkeys(("preset", "written", "built_in", "code", "optima", "ending")) | {
    **Options().options(),
    "unlisted": False,
    "corrected": False,
    "remarks": (),
    "requires": (),
    "running": (),
    "watched": None,
    "measurement": None,
    "typed_options": (),
}


class DamagedFile(ConfigError):
    """A run file of which some part cannot be read."""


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
        if unknown := [name for name in self.header["requires"] if name not in OPTIONS]:
            raise ConfigError(
                f"The run in {self.path} uses the option {unknown[0]!r}, which this release does "
                "not have. Upgrade gapso."
            )
        self.segments = [Segment(*row) for row in execute("SELECT * FROM segments ORDER BY id")]
        self.count: int = self._one("SELECT max(id) FROM evaluations")
        tables = {name for (name,) in execute("SELECT name FROM sqlite_master WHERE type='table'")}
        self._selections = dict(_SELECTIONS)
        self.widths = {"constraints": self._width("constraints", "evaluations")}
        """The width of each column of vectors."""
        for name in (column.name for column in SEPARATE_COLUMNS if column.name in tables):
            self._selections[name] = f"(SELECT {name} FROM {name} WHERE id = evaluations.id)"
            if name in SIZED or name in LATEST:
                self.widths[name] = self._width(name, name)
        self.last_ask = self._one("SELECT max(id) FROM asks") if self.version > 1 else 0
        self.stage_notes = read_notes(self._connection, tables, self.header["running"])
        execute("COMMIT")
        if not keys.keys() >= set(REQUIRED_KEYS) or not any(s.fresh for s in self.segments):
            raise ValueError("its settings are missing")
        self.space = stored_space(self.header)
        self.problem = ProblemSpec(
            space=self.space, **{name: self.header[name] for name in OPTIONS}
        )

    def _one(self, query: str) -> int:
        return int(self._connection.execute(query).fetchone()[0] or 0)

    def _width(self, column: str, table: str) -> int:
        return self._one(f"SELECT max(length({column})) FROM {table}") // FLOAT.itemsize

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

    def chunks(
        self, start: int = 0, stop: int | None = None, large: bool = False
    ) -> Iterator[Table]:
        """Yield the evaluations after the first `start`, in the order in which they finished.

        Large vectors, such as residuals, come only with `large`.
        """
        selections = {n: sql for n, sql in self._selections.items() if large or n not in LATEST}
        for records in self._select(selections, start, self.count if stop is None else stop):
            with self.guarded():
                table = self._as_table(selections, records)
            for name in self.widths.keys() & ARCHIVED:
                setattr(table, name, widened(getattr(table, name), self.widths[name]))
            yield table

    def table(self, stop: int | None = None) -> Table:
        """Return the first evaluations, by default all, without their large vectors."""
        empty = Table.pending(0, row=np.empty((0, len(self.space.variables))))
        return Table.concat([empty, *self.chunks(0, stop)])

    def output_names(self) -> list[str]:
        """Return the names of all outputs, in the order in which they first appear."""
        if "outputs" not in self._selections:
            return []
        names: list[str] = []
        for records in self._select({"outputs": self._selections["outputs"]}, 0, self.count):
            with self.guarded():
                entries = decoded([text for (text,) in records], Table.outputs)
            names += Table.outputs.names(entries)
        return list(dict.fromkeys(names))

    def batches(self, start: int, stop: int) -> Iterator[Table]:
        """Yield the evaluations as the session took them: consecutive rows of one `batch`.

        Their vectors are only as wide as they were at the time, so that a replay is exact.
        """
        unused = ("number", "stage", "recipe", "iteration", "time")
        selections = {name: sql for name, sql in self._selections.items() if name not in unused}
        if self.last_ask:
            selections["asked_row"] = _ASKED_ROW
        batch_index = list(selections).index("batch")
        vectors = [index for index, name in enumerate(selections) if name in SIZED]

        def key(record: tuple[Any, ...]) -> list[Any]:
            # Failures that were told before the first success have no vectors yet.
            return [record[batch_index], *(not record[index] for index in vectors)]

        for records in self._select(selections, start, stop):
            for _, batch in groupby(records, key):
                with self.guarded():
                    table = self._as_table(selections, list(batch))
                yield table

    def _select(
        self, selections: Mapping[str, str], start: int, stop: int
    ) -> Iterator[list[tuple[Any, ...]]]:
        """Yield records in chunks that fit in memory, and hold no lock in between."""
        columns = ", ".join(selections.values())
        query = f"SELECT {columns} FROM evaluations WHERE id > ? AND id <= ? ORDER BY id"
        width = len(self.space.variables) + sum(self.widths.values())
        size = max(1, min(CHUNK_ROWS, CHUNK_NUMBERS // width))
        for first in range(start, stop, size):
            last = min(first + size, stop)
            with self.guarded():
                records = self._connection.execute(query, (first, last)).fetchall()
                if len(records) < last - first:
                    raise ValueError("some evaluations are missing")
            yield records

    def _as_table(self, names: Iterable[str], records: Sequence[tuple[Any, ...]]) -> Table:
        columns = {}
        for name, stored in zip(names, zip(*records, strict=True), strict=True):
            if name in ("row", "asked_row"):
                columns[name] = self.as_rows(b"".join(stored), len(stored))
            elif name == "value" or stored.count(None) < len(stored):
                columns[name] = decoded(stored, COLUMNS[name])
        table = Table.of_results(**columns)
        for name in columns.keys() & LATEST:
            if any(one is not None and len(one) != self.widths[name] for one in columns[name]):
                raise ValueError(f"some {name} are cut short")
        if (objectives := self.problem.objective_set) is not None:
            table.objective_values = values = widened(table.objective_values, len(objectives))
            if values.shape[1] > len(objectives) or np.isnan(values[table.status == DONE]).any():
                raise ValueError("the values of some objectives are missing")
        return table

    def as_rows(self, joined: bytes, count: int) -> Array:
        """Return points, which may lie outside the bounds, as told ones do."""
        width = len(self.space.variables)
        rows = unpack(joined, width).reshape(count, width)
        if not storable(self.space, rows).all():
            raise ValueError("a point has a value that its variable cannot take")
        return rows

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
