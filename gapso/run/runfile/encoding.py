"""How the columns of a table are stored in a run file."""

import json
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from gapso.run.runfile.schema import CREATE_COLUMN
from gapso.state.arrays import Array
from gapso.state.columns import Column, Entries, LargeVectors, NamedValues, Vectors
from gapso.state.table import DONE, RESULTS, Table

FLOAT = np.dtype("<f8")
_NOT_FINITE = {"NaN": "null", "Infinity": "9e999", "-Infinity": "-9e999"}
# Each of these has an SQL table of its own. The constraints were in `evaluations` from the start.
SEPARATE_COLUMNS = [column for column in RESULTS if column.name != "constraints"]


def pack(numbers: Array) -> bytes:
    return numbers.astype(FLOAT, copy=False).tobytes()


def unpack(blob: bytes, width: int) -> Array:
    return np.frombuffer(blob, FLOAT).astype(float).reshape(-1, width)


def table_definition(column: Column) -> str:
    """Return the SQL that creates the table of a separate column."""
    sql_type = "TEXT" if isinstance(column, NamedValues) else "BLOB"
    return CREATE_COLUMN.format(name=column.name, type=sql_type)


def encoded(table: Table, column: Column) -> list[Any]:
    """Return a column's entries as SQLite takes them, with None for those that are not stored."""
    if column.name not in table:
        return [None] * len(table)
    entries = getattr(table, column.name)
    if isinstance(column, LargeVectors):
        rows = zip(entries, table.status.tolist(), strict=True)
        return [pack(one) if status == DONE and one is not None else None for one, status in rows]
    if isinstance(column, Vectors):
        return list(map(pack, entries))
    if isinstance(column, NamedValues):
        return [_as_json(entry) if entry else None for entry in entries]
    return list(entries.tolist())


def decoded(stored: Sequence[Any], column: Column) -> Entries:
    """Undo `encoded`. A matrix is as wide as its longest row, and NaN fills up the others."""
    if isinstance(column, LargeVectors):
        return column.stack([blob and np.frombuffer(blob, FLOAT).astype(float) for blob in stored])
    if isinstance(column, Vectors):
        width = max((len(blob) for blob in stored if blob), default=0) // FLOAT.itemsize
        unknown = pack(np.full(width, np.nan))
        joined = b"".join([blob + unknown[len(blob) :] if blob else unknown for blob in stored])
        return np.frombuffer(joined, FLOAT).astype(float).reshape(len(stored), width)
    if isinstance(column, NamedValues):
        return column.stack([text and with_nan(json.loads(text)) for text in stored])
    return column.stack(stored)


def _as_json(named: dict[str, Any]) -> str:
    """Return strict JSON, which SQLite's own functions can read."""
    pairs = []
    for name, value in named.items():
        text = json.dumps(value)
        pairs.append(f"{json.dumps(name)}:{_NOT_FINITE.get(text, text)}")
    return "{" + ",".join(pairs) + "}"


def with_nan(named: dict[str, Any]) -> dict[str, Any]:
    """Return named values from JSON, in which null stands for NaN."""
    return {name: math.nan if value is None else value for name, value in dict(named).items()}
