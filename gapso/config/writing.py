"""Writes any value as JSON or as a CSV cell, the same in every process."""

import csv
import json
import math
import re
from collections.abc import Iterable, Mapping, Set
from typing import Any, TextIO

import attrs
import numpy as np

MAX_DEPTH = 50
# A spreadsheet takes a cell that begins like this for a formula. Text that already has the
# guarding apostrophe gets another, so that reading can take exactly one away.
FORMULA = re.compile(r"'*(?:\s*[=+\-@]|\t)")
_SURROGATE = re.compile("[\ud800-\udfff]")


def json_text(
    value: object, *, indent: int | None = None, null: bool = False, escaped: bool = False
) -> str:
    """Return strict JSON for any value, with no newline at its end.

    Args:
        value: Arrays become lists, and what JSON has no form for becomes text.
        indent: Spaces for each level; by default, everything is on one line.
        null: Write NaN and infinity as null, and not as the texts "nan" and "inf".
        escaped: Write ASCII alone, for a stream whose encoding is unknown.
    """
    text = json.dumps(plain(value, null=null), indent=indent, ensure_ascii=escaped)
    # A file name may hold half of a surrogate pair, which UTF-8 cannot encode.
    return _SURROGATE.sub(lambda found: f"\\u{ord(found[0]):04x}", text)


def valid_utf8(text: str) -> str:
    """Escape the characters that UTF-8 cannot encode. A file name may contain them."""
    return str.encode(text, errors="backslashreplace").decode()


def csv_cell(value: object) -> str:
    """Return a value as a cell's text, which no spreadsheet will run as a formula.

    Numbers keep every digit, None is an empty cell, and other values that are not text are JSON.
    """
    if type(value) in (int, float):
        return repr(value)
    if isinstance(value, np.generic):
        return csv_cell(value.item() if not isinstance(value, np.floating) else float(value))
    if not isinstance(value, str):
        return "" if value is None else json_text(value)
    text = value.replace("\r\n", "\n").replace("\r", "\n")
    return f"'{text}" if FORMULA.match(text) else text


def write_csv(file: TextIO, rows: Iterable[Iterable[object]]) -> None:
    """Write rows, the header among them, to a file that was opened with `newline=""`."""
    csv.writer(file, lineterminator="\n").writerows(map(csv_cell, row) for row in rows)


def plain(value: object, *, null: bool = False, depth: int = 0) -> Any:
    """Return JSON's own types. NaN and infinity, which it lacks, become text; None with `null`."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float) and not math.isfinite(value):
        return None if null else repr(value)
    if value is None or isinstance(value, str | int | float):
        return value
    if depth >= MAX_DEPTH:
        return "..."
    if isinstance(value, Mapping):
        return {_text(key): plain(item, null=null, depth=depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple | Set):
        items = [plain(item, null=null, depth=depth + 1) for item in value]
        return sorted(items, key=repr) if isinstance(value, Set) else items
    if attrs.has(kind := type(value)) and not isinstance(value, type):
        fields = {f.name: getattr(value, f.name) for f in attrs.fields(kind) if f.init}
        return plain({"name": kind.__name__, **fields}, null=null, depth=depth)
    return _text(value)


def _text(value: object) -> str:
    if isinstance(value, str):
        return value
    return getattr(value, "__qualname__", None) or re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))
