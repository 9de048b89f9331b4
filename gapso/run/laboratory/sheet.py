"""Writes experiments as a sheet, and reads it back as people have saved it."""

import contextlib
import itertools
import unicodedata
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple, TextIO

import numpy as np

from gapso.config.tables import Table, read_table
from gapso.config.tables.cells import Mark, is_gap, mark_of, unguarded
from gapso.config.writing import csv_cell, write_csv
from gapso.errors import ConfigError, suggestion
from gapso.run.results.layout import constraint_headings, unused_name
from gapso.run.runfile.export import settings_cells
from gapso.run.runfile.schema import Ask
from gapso.state.arrays import Array
from gapso.state.space import Space
from gapso.state.variables import Choice, Integer

FAILURES = ("failed", "fail", "failure", "nan")
# A spreadsheet saves about ten digits of a number in its general format.
ROUNDING = 1e-8


class Entry(NamedTuple):
    """A row of a sheet that has been filled in."""

    where: str
    id: int | None
    row: Array | None
    """The settings; None in a sheet of nothing but ids and values."""
    value: float
    """NaN for a failure."""
    constraints: Array


class Sheet(NamedTuple):
    filled: list[Entry]
    empty: list[int]
    """The ids of the rows that have no value yet."""


def write_sheet(file: TextIO, space: Space, asks: Iterable[Ask], constraints: int) -> None:
    id_, *results = _headings(space, ["id", "value", *constraint_headings(constraints)])
    write_csv(file, [[id_, *space.labels, *results]])
    blanks = [None] * len(results)
    write_csv(file, ([ask.id, *settings_cells(space, ask.row), *blanks] for ask in asks))


def _headings(space: Space, names: Iterable[str]) -> list[str]:
    return [unused_name(name, space.labels) for name in names]


def read_sheet(path: Path, space: Space) -> Sheet:
    """Raise ConfigError, naming the row, unless every filled row can be read."""
    table = read_table(path, columns=[*_headings(space, ["id", "value"]), *space.labels])
    id_column, value_column, settings, limits = _columns(table, space, path)
    words = [text.casefold().rstrip(".!") for text in table.texts(value_column)]
    ids = _ids(table, id_column)
    is_filled = [word in FAILURES or not is_gap(word) for word in words]
    filled = [index for index, answer in enumerate(is_filled) if answer]
    measured = [place for place, index in enumerate(filled) if words[index] not in FAILURES]
    table = table.select(filled)
    results = np.full((len(filled), 1 + len(limits)), np.nan)
    try:
        results[measured] = _numbers(table.select(measured), [value_column, *limits])
    except ConfigError as error:
        raise ConfigError(
            f"{error} An experiment that gave no value is 'failed'; one yet to be run stays empty."
        ) from None
    rows = _settings(table, space, settings) if settings else [None] * len(filled)
    entries = [
        Entry(table.where(place), ids[index], row, float(result[0]), result[1:])
        for place, (index, row, result) in enumerate(zip(filled, rows, results, strict=True))
    ]
    return Sheet(
        entries, [id_ for id_, answer in zip(ids, is_filled, strict=True) if id_ and not answer]
    )


def _columns(
    table: Table, space: Space, path: Path
) -> tuple[int | None, int, list[int], list[int]]:
    """Return the columns of the ids, the values, the variables and the constraints."""
    settings = {label: table.find(label) for label in space.labels}
    exact = {table.header.index(label) for label in space.labels if label in table.header}

    def find(name: str) -> int | None:
        column = table.find(*_headings(space, [name]))
        return None if column in exact else column

    id_column = find("id")
    value_column = find("value")
    found = (find(f"g{number}") for number in itertools.count())
    limits = [c for c in itertools.takewhile(lambda c: c is not None, found) if c is not None]
    if value_column is None:
        raise _missing(table, path, *_headings(space, ["value"]))
    known = {id_column, value_column, *limits}
    # With any other column there, the settings may be under a name that was changed.
    if id_column is not None and len(known) == table.width:
        return id_column, value_column, [], limits
    columns = []
    for label, column in settings.items():
        if column is None or column in known or column in columns:
            raise _missing(table, path, label)
        columns.append(column)
    return id_column, value_column, columns, limits


def _numbers(table: Table, columns: list[int]) -> Array:
    """Read each column by its own decimal mark.

    A spreadsheet that expects commas keeps the 70.0 of `gapso ask` as text, beside a typed 1,5.
    So a point in another column does not show that 1,250 is in the thousands.
    """
    numbers = np.empty((len(table), len(columns)))
    for place, column in enumerate(columns):
        numbers[:, place] = table.numbers([column])[:, 0]
        texts = table.texts(column)
        marks = list(map(mark_of, texts))
        if Mark.DOUBTFUL_COMMA in marks and Mark.POINT not in marks:
            index = marks.index(Mark.DOUBTFUL_COMMA)
            if abs(numbers[index, place]) >= 1000:
                raise ConfigError(
                    f"{table.where(index, column)}: the comma in {texts[index]!r} may mark "
                    "decimals or thousands. Write numbers like 1.2500 or 1250."
                )
    return numbers


def _missing(table: Table, path: Path, name: str) -> ConfigError:
    found = ", ".join(filter(None, table.header)) or "none"
    return ConfigError(
        f"{path} has no column {name!r}. Its headings are: {found:.200}. "
        "Keep those that 'gapso ask' wrote; a unit may follow in brackets."
    )


def _ids(table: Table, column: int | None) -> list[int | None]:
    if column is None:
        return [None] * len(table)
    ids: list[int | None] = []
    for index, number in enumerate(table.numbers([column], missing=True)[:, 0].tolist()):
        if not (np.isnan(number) or (number >= 1 and number.is_integer())):
            raise ConfigError(
                f"{table.where(index, column)}: an id is a whole number from 1, not {number:g}. "
                "For an experiment of your own, leave it empty."
            )
        ids.append(None if np.isnan(number) else int(number))
    return ids


def _settings(table: Table, space: Space, columns: list[int]) -> list[Array | None]:
    rows = np.empty((len(table), len(columns)))
    numeric = [i for i, variable in enumerate(space.variables) if not isinstance(variable, Choice)]
    rows[:, numeric] = _numbers(table, [columns[i] for i in numeric])
    for place, variable in enumerate(space.variables):
        if isinstance(variable, Choice):
            rows[:, place] = _options(table, columns[place], variable)
        elif isinstance(variable, Integer) and (broken := rows[:, place] % 1 != 0).any():
            where = table.where(int(broken.argmax()), columns[place])
            raise ConfigError(f"{where}: expected a whole number, not {rows[broken, place][0]:g}.")
    # Only rounding may have put a value past a bound, or beside a step.
    nearest = space.nearest(rows)
    return list(np.where(np.isclose(rows, nearest, rtol=ROUNDING, atol=0), nearest, rows))


def _options(table: Table, column: int, choice: Choice) -> list[int]:
    """A spreadsheet may have changed an option's case, as TRUE, or a number's form, as 0,50."""
    written = [
        "null" if one is None else unguarded(csv_cell(one)).strip() for one in choice.options
    ]
    forms: list[Sequence[object]] = [
        written,
        list(map(_folded, written)),
        list(map(_as_number, written)),
    ]
    places = []
    for index, text in enumerate(table.texts(column)):
        folded = "null" if is_gap(text) and "null" in written else _folded(text)
        for known, form in zip(forms, (text, folded, _as_number(text)), strict=True):
            if form is not None and known.count(form) == 1:
                places.append(known.index(form))
                break
        else:
            raise ConfigError(
                f"{table.where(index, column)}: expected one of {', '.join(written):.200}, "
                f"not {text!r:.40}.{suggestion(text, written)}"
            )
    return places


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold()


def _as_number(text: str) -> float | None:
    with contextlib.suppress(ValueError):
        return float(text.replace(",", "."))
    return None
