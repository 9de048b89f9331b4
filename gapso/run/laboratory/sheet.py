"""Writes experiments as a sheet, and reads it back as people have saved it."""

import contextlib
import itertools
import math
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple, TextIO, TypeAlias

import numpy as np

from gapso.config.tables import Table, read_table
from gapso.config.tables.cells import Mark, is_amount, is_gap, is_number, mark_of, unguarded
from gapso.config.writing import csv_cell, write_csv
from gapso.errors import ConfigError, suggestion
from gapso.run.results.layout import constraint_headings, unused_name, value_headings
from gapso.run.runfile.export import settings_cells
from gapso.run.runfile.schema import Ask
from gapso.state.arrays import Array, Mask
from gapso.state.problem_spec import ProblemSpec
from gapso.state.space import Space
from gapso.state.variables import Choice, Integer

FAILURES = ("failed", "fail", "failure", "nan")
# A spreadsheet saves about ten digits of a number in its general format.
ROUNDING = 1e-8

Values: TypeAlias = tuple[float, ...]


class Entry(NamedTuple):
    """A row of a sheet with results. With several objectives, some may still be empty."""

    where: str
    id: int | None
    row: Array | None
    """The settings; None in a sheet of nothing but ids and values."""
    values: Values
    """One for each objective. It is NaN where the cell is empty or says that it failed."""
    constraints: Array
    gaps: tuple[int, ...] = ()
    """The indices of the objectives whose cells are empty. With one objective, there are none."""

    @property
    def has_failed(self) -> bool:
        values = enumerate(self.values)
        return any(not math.isfinite(one) and place not in self.gaps for place, one in values)

    @property
    def is_partial(self) -> bool:
        """Whether some objectives have yet to be measured."""
        return bool(self.gaps) and not self.has_failed


class _Columns(NamedTuple):
    id: int | None
    values: list[int]
    settings: list[int]
    constraints: list[int]


class Sheet(NamedTuple):
    filled: list[Entry]
    empty: list[int]
    """The ids of the rows that have no value yet."""


def write_sheet(file: TextIO, problem: ProblemSpec, asks: Iterable[Ask], constraints: int) -> None:
    space = problem.space
    results = value_headings(problem.objective_set, space.labels)
    results += [_heading(problem, name) for name in constraint_headings(constraints)]
    write_csv(file, [[_heading(problem, "id"), *space.labels, *results]])
    blanks = [None] * len(results)
    write_csv(file, ([ask.id, *settings_cells(space, ask.row), *blanks] for ask in asks))


def _named_headings(problem: ProblemSpec) -> list[str]:
    """Return the headings of the variables and of the objectives."""
    labels = problem.space.labels
    return [*labels, *value_headings(problem.objective_set, labels)]


def _heading(problem: ProblemSpec, name: str) -> str:
    """Return the heading of the id or of a constraint."""
    return unused_name(name, _named_headings(problem))


def read_sheet(path: Path, problem: ProblemSpec) -> Sheet:
    """Raise ConfigError, naming the row, unless every filled row can be read."""
    table = read_table(path, columns=[_heading(problem, "id"), *_named_headings(problem)])
    columns = _columns(table, problem, path)
    ids = _ids(table, columns.id)
    has_several = len(columns.values) > 1
    is_empty = _cells_where(table, columns.values, _is_empty).all(axis=1)
    if has_several:
        is_empty &= _cells_where(table, columns.constraints, _is_empty).all(axis=1)
    filled = np.flatnonzero(~is_empty).tolist()
    table = table.select(filled)
    values, constraints = np.hsplit(_results(table, columns), [len(columns.values)])
    gaps = _cells_where(table, columns.values, _is_empty)
    rows: list[Array | None] = [None] * len(filled)
    if columns.settings:
        rows = _settings(table, problem.space, columns.settings)
    entries = [
        Entry(
            where=table.where(place),
            id=ids[index],
            row=rows[place],
            values=tuple(values[place].tolist()),
            constraints=constraints[place],
            gaps=tuple(np.flatnonzero(gaps[place]).tolist()),
        )
        for place, index in enumerate(filled)
    ]
    empty_ids = [ids[index] for index in np.flatnonzero(is_empty)]
    return Sheet(entries, [id_ for id_ in empty_ids if id_ is not None])


def _results(table: Table, columns: _Columns) -> Array:
    """Return the objectives and then the constraints of each row, with NaN where it has none."""
    all_columns = [*columns.values, *columns.constraints]
    has_failed = _cells_where(table, columns.values, _is_failure).any(axis=1, keepdims=True)
    is_partial = _cells_where(table, columns.values, _is_empty).any(axis=1, keepdims=True)
    is_read = ~has_failed & ~(is_partial & _cells_where(table, all_columns, _is_empty))
    if len(columns.values) > 1:
        # If one objective has failed, still keep the other numbers in its row.
        is_read |= _cells_where(table, all_columns, lambda text: is_number(text) or is_amount(text))
    results = np.full(is_read.shape, np.nan)
    try:
        for place, column in enumerate(all_columns):
            rows = np.flatnonzero(is_read[:, place]).tolist()
            results[rows, place] = _numbers(table.select(rows), [column])[:, 0]
    except ConfigError as error:
        raise ConfigError(
            f"{error} An experiment that gave no value is 'failed'; one yet to be run stays empty."
        ) from None
    return results


def _cells_where(table: Table, columns: list[int], test: Callable[[str], bool]) -> Mask:
    """Return (rows, columns): whether each cell's text passes the test."""
    outcomes = [list(map(test, table.texts(column))) for column in columns]
    return np.array(outcomes, dtype=bool).reshape(len(columns), len(table)).T


def _word(text: str) -> str:
    return text.casefold().rstrip(".!")


def _is_failure(text: str) -> bool:
    return _word(text) in FAILURES


def _is_empty(text: str) -> bool:
    return is_gap(_word(text)) and not _is_failure(text)


def _columns(table: Table, problem: ProblemSpec, path: Path) -> _Columns:
    labels = problem.space.labels
    settings = {label: table.find(label) for label in labels}
    taken = {table.header.index(label) for label in labels if label in table.header}

    def find(heading: str) -> int | None:
        """Return the column with this heading, unless a variable or an objective has taken it."""
        column = table.find(heading)
        return None if column in taken else column

    values = []
    for heading in value_headings(problem.objective_set, labels):
        if (column := find(heading)) is None:
            raise _missing(table, path, heading)
        values.append(column)
        taken.add(column)
    id_column = find(_heading(problem, "id"))
    found = (find(_heading(problem, f"g{number}")) for number in itertools.count())
    limits = [c for c in itertools.takewhile(lambda c: c is not None, found) if c is not None]
    known = {id_column, *values, *limits}
    # With any other column there, the settings may be under a name that was changed.
    if id_column is not None and len(known) == table.width:
        return _Columns(id_column, values, [], limits)
    columns = []
    for label, column in settings.items():
        if column is None or column in known or column in columns:
            raise _missing(table, path, label)
        columns.append(column)
    return _Columns(id_column, values, columns, limits)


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
