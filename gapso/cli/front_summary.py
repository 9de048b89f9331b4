"""The front of a result with several objectives, for people to read."""

import math

import numpy as np

from gapso.run.result import Result
from gapso.run.results.front import FrontPoint, values_of
from gapso.run.results.outline import counted
from gapso.run.results.overview import MAX_NAME, option_text, shortened, variable_rows
from gapso.state.arrays import Array
from gapso.state.objectives import ObjectiveSet

_DIGITS = 6
_GAP = "  "


def has_values(result: Result) -> bool:
    """Say whether any evaluation has succeeded, with one objective or with several."""
    return not math.isnan(_values(result)[0])


def value_fact(result: Result, objectives: ObjectiveSet) -> dict[str, list[str]]:
    """Return the objective values at `result.x`, labelled "Compromise" if there is a front."""
    lines = [
        f"{label} = {value!r} ({direction})"
        for label, value, direction in zip(
            objectives.labels, _values(result), objectives.directions, strict=True
        )
    ]
    return {"Compromise" if result.front else "Values": lines}


def front_lines(
    result: Result, objectives: ObjectiveSet, *, most: int, width: int, lister: str
) -> list[str]:
    """Return the size of the front, and a table of its points.

    Args:
        most: The largest number of rows, not counting the compromise.
        width: The variables are left out if they would make the table wider than this.
        lister: The flag or command that shows what the table leaves out.
    """
    front = result.front
    if not front:
        return ["no feasible point"]
    values = values_of(front, objectives)
    is_compromise = (values == _values(result)).all(axis=1)
    evenly = np.linspace(0, len(front) - 1, min(most, len(front))).round().astype(int)
    rows = np.union1d(evenly, np.flatnonzero(is_compromise))
    marks = ["", *("*" if is_compromise[row] else "" for row in rows)]
    columns = [marks, *_value_columns(values[rows], objectives)]
    table = _aligned([*columns, *_variable_columns([front[row] for row in rows])])
    is_too_wide = len(table[0]) > width
    size = counted(len(front), "point")
    if len(rows) < len(front):
        size += f", of which {len(rows)} are shown"
    lines = [f"{size}; * marks the compromise", *(_aligned(columns) if is_too_wide else table)]
    if is_too_wide or len(rows) < len(front):
        lines.append(f"{lister} lists all points, with their variables.")
    return lines


def _values(result: Result) -> list[float]:
    fun = result.fun
    return list(fun.values() if isinstance(fun, dict) else np.atleast_1d(fun).tolist())


def _value_columns(values: Array, objectives: ObjectiveSet) -> list[list[str]]:
    return [
        [shortened(label, MAX_NAME), *_number_cells(column)]
        for label, column in zip(objectives.labels, values.T.tolist(), strict=True)
    ]


def _variable_columns(points: list[FrontPoint]) -> list[list[str]]:
    columns = []
    for entries in zip(*(variable_rows(point.x, None) for point in points), strict=True):
        floats = [one.value for one in entries if isinstance(one.value, float)]
        if len(floats) == len(entries):
            cells = _number_cells(floats)
        else:
            cells = [shortened(option_text(one.value), MAX_NAME) for one in entries]
        columns.append([shortened(entries[0].name, MAX_NAME), *cells])
    return columns


def _number_cells(numbers: list[float]) -> list[str]:
    """Format a column of numbers, with extra digits if the numbers are very close together."""
    spread = max(numbers) - min(numbers)
    digits = _DIGITS
    if 0 < spread < math.inf:
        shared = math.floor(math.log10(max(map(abs, numbers)) / spread))
        digits = min(17, max(_DIGITS, shared + 4))
    return [f"{number:.{digits}g}" for number in numbers]


def _aligned(columns: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in columns]
    return [_GAP.join(map(str.rjust, row, widths)) for row in zip(*columns, strict=True)]
