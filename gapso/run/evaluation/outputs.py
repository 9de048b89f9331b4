"""Reads the `outputs` of an `Evaluation`, and keeps them within their limits.

Nothing here raises, because the evaluation's value must be stored first. A bad output is left out,
and the column `refusal` says why.
"""

import contextlib
import os
import reprlib
import sys
from collections.abc import Collection
from typing import Any

from gapso.config.writing import valid_utf8
from gapso.state.table import Record, Table

MAX_OUTPUTS = 100
MAX_NAME_LENGTH = 100
MAX_TEXT_LENGTH = 1000
_LARGEST_INTEGER = int(sys.float_info.max)
_USE_A_FILE = "Write larger data to a file, and give the file's name as an output."


class _BadOutput(Exception):
    pass


def read_outputs(given: Any) -> Record:
    """Return the entries `outputs` and, if one was left out, `refusal`, for one point."""
    if not hasattr(given, "items"):
        refusal = f"outputs must be a dict, such as {{'stress': 212.0}}, not {reprlib.repr(given)}."
        return {"outputs": None, "refusal": refusal}
    outputs: dict[str, object] = {}
    record: Record = {"outputs": outputs}
    for name, value in given.items():
        if value is None or type(value).__name__ == "NAType":  # pandas' missing value
            continue
        if len(outputs) == MAX_OUTPUTS:
            record.setdefault("refusal", _too_many(name))
            break
        try:
            outputs[_name(name)] = value if type(value) is float else _value(name, value)
        except _BadOutput as error:
            record.setdefault("refusal", str(error))
    return record


def read_batch_outputs(given: Any, count: int) -> list[Record]:
    """Read the outputs of `count` points. A name has one value per point, or one for all."""
    if not hasattr(given, "items"):
        return [read_outputs(given)] * count
    columns = {}
    refusal = {}
    for name, value in given.items():
        values = _listed(value)
        is_list = isinstance(values, list | tuple)
        if is_list and len(values) == count:
            columns[name] = list(values)
        elif not is_list or count == 1:
            columns[name] = [value] * count
        else:
            refusal["refusal"] = (
                f"The output {reprlib.repr(name)} has {len(values):,} values for {count:,} points. "
                "Give one for each point, or a single one for all."
            )
    rows = ({name: values[row] for name, values in columns.items()} for row in range(count))
    return [read_outputs(row) | refusal for row in rows]


def within_limit(table: Table, known: Collection[str]) -> tuple[Table, str | None]:
    """Remove the outputs whose names would take the run past its limit.

    `known` holds the names that the run has so far. Return the table to store, and an error
    message if any output was removed, here or by `read_outputs`.
    """
    if "outputs" not in table:
        return table, None
    refusal = next(filter(None, table.refusal), None) if "refusal" in table else None
    new = [name for name in Table.outputs.names(table.outputs) if name not in known]
    if excess := new[max(0, MAX_OUTPUTS - len(known)) :]:
        refusal = refusal or _too_many(excess[0])
        left_out = set(excess)
        kept = [
            entry and {name: value for name, value in entry.items() if name not in left_out}
            for entry in table.outputs
        ]
        table = table.with_columns(outputs=Table.outputs.stack(kept))
    return table, refusal and f"{refusal} The value and the other outputs have been kept."


def _too_many(name: object) -> str:
    return (
        f"A run may have {MAX_OUTPUTS} different outputs, and {reprlib.repr(name)} is one more. "
        f"Use the same names at every point. {_USE_A_FILE}"
    )


def _name(name: object) -> str:
    if not isinstance(name, str) or not 0 < len(name) <= MAX_NAME_LENGTH:
        raise _BadOutput(
            f"The name of an output must be a text of 1 to {MAX_NAME_LENGTH} characters, "
            f"not {reprlib.repr(name)}."
        )
    return valid_utf8(name)


def _value(name: object, given: Any) -> object:
    """Return a plain bool, int, float or str, which any process can load."""
    value = _listed(given)
    if isinstance(value, list | tuple) and len(value) == 1:
        value = value[0]
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if isinstance(value, str):
        if len(value) > MAX_TEXT_LENGTH:
            raise _BadOutput(
                f"The output {name!r} has {len(value):,} characters, but the limit is "
                f"{MAX_TEXT_LENGTH:,}. {_USE_A_FILE}"
            )
        return valid_utf8(value)
    if isinstance(value, int) and abs(value) <= _LARGEST_INTEGER:
        return value if isinstance(value, bool) else int(value)
    if hasattr(value, "__float__"):
        with contextlib.suppress(TypeError, ValueError, OverflowError):
            return float(value)
    size = ""
    remedy = "Convert it with str() or float()."
    if isinstance(value, list | tuple | dict):
        size = f" of {len(value):,} items"
        remedy = f"Give each number its own name. {_USE_A_FILE}"
    raise _BadOutput(
        f"The output {name!r} must be one real number or a short text, but its type is "
        f"{type(given).__name__}{size}. {remedy}"
    )


def _listed(value: Any) -> Any:
    """Turn the arrays and numbers of numpy, pandas or torch into lists and plain numbers."""
    return value.tolist() if hasattr(type(value), "tolist") else value
