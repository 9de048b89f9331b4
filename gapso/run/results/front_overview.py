"""A result with several objectives on one screen, as text or as HTML."""

import html
from functools import cached_property
from typing import NamedTuple

import attrs

from gapso.run.results.front_view import FrontView
from gapso.run.results.overview import (
    MARGIN,
    MAX_NAME,
    MAX_POINT_LINES,
    WIDTH,
    Overview,
    html_table,
    labelled_lines,
)
from gapso.state import dominance

POINTS_SHOWN = 7
# The front's table and the variables share this many lines.
SHARED_LINES = 22
LEAST_POINT_LINES = 4
# An objective's name is shortened, but not below this length, to make room for other columns.
LEAST_NAME = 12
NAME_IN_ROW = 20
_INDENT = "  "
_GAP = "  "


class _Grid(NamedTuple):
    """A table whose first column names the rows, and whose other columns hold numbers."""

    head: list[list[str]]
    body: list[list[str]]
    marked: int | None = None
    """The row of `body` that is the compromise."""

    def lines(self) -> list[str]:
        rows = [*self.head, *self.body]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return [
            _INDENT
            + _GAP.join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]).rstrip()
            for name, *cells in rows
        ]

    def html(self) -> str:
        head = "".join(_html_row(row, "th", False) for row in self.head)
        body = "".join(
            _html_row(row, "td", index == self.marked) for index, row in enumerate(self.body)
        )
        return f"<table><thead>{head}</thead><tbody>{body}</tbody></table>"


@attrs.frozen
class FrontOverview:
    front: FrontView
    overview: Overview
    """It supplies the variables and the other facts about the run. Its single value is not
    shown."""

    def text(self) -> str:
        grid = self._grid()
        table = [] if grid is None else grid.lines()
        most = min(max(SHARED_LINES - len(table), LEAST_POINT_LINES), MAX_POINT_LINES)
        point = (self._point_label(), self.overview.point_lines(most))
        rest = labelled_lines([point, *self.overview.fact_lines()])
        return "\n".join([f"{'Front':{MARGIN}}{self._headline()}", *table, *rest])

    def html(self) -> str:
        grid = self._grid()
        point = self.overview.point_rows()
        rows = [(self._point_label(), ""), *point] if point else []
        parts = [
            html_table([("Front", self._headline())]),
            "" if grid is None else grid.html(),
            html_table([*rows, *self.overview.facts()]),
        ]
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'

    def _headline(self) -> str:
        if len(self.front):
            return f"{self.front.size_text()}, in result.front"
        if self.front.has_values:
            return f"empty: no point is feasible (least violation {self.overview.violation:.6g})"
        return "empty"

    def _point_label(self) -> str:
        return "Compromise" if len(self.front) else "Least violation"

    def _grid(self) -> _Grid | None:
        """Return a table with a row for each point.

        If that table is too wide, return one with a row for each objective.
        """
        if not self.front.has_values:
            return None
        for name_length in range(MAX_NAME, LEAST_NAME - 1, -1):
            grid = self._by_point(name_length)
            if max(map(len, grid.lines())) <= WIDTH:
                return grid
        return self._by_objective()

    def _by_point(self, name_length: int) -> _Grid:
        front = self.front
        head = [
            ["", *(front.name(column, name_length) for column in range(len(front.objectives)))],
            ["point" if len(front) else "", *(f"({one})" for one in front.objectives.directions)],
        ]
        marked = None
        if len(front):
            shown = self._shown
            marked = shown.index(front.compromise)
            body = [[str(index), *front.texts(front.values[index])] for index in shown]
            body[marked][0] += " compromise"
        else:
            body = [["least violation", *front.texts(front.chosen)]]
        if front.has_reference:
            body.append(["reference", *front.texts(front.reference)])
        return _Grid(head, body, marked)

    @cached_property
    def _shown(self) -> list[int]:
        return self.front.listed(POINTS_SHOWN)

    def _by_objective(self) -> _Grid:
        front = self.front
        signs = front.objectives.signs
        columns = {self._point_label().lower(): front.chosen}
        if len(front) > 1:
            ideal, nadir = dominance.extent(front.minimized)
            columns = {"best": signs * ideal, **columns, "worst": signs * nadir}
        if front.has_reference:
            columns["reference"] = front.reference
        directions = enumerate(front.objectives.directions)
        names = [f"{front.name(column, NAME_IN_ROW)} ({one})" for column, one in directions]
        rows = zip(names, *map(front.texts, columns.values()), strict=True)
        return _Grid([["objective", *columns]], [list(row) for row in rows])


def _html_row(cells: list[str], tag: str, is_bold: bool) -> str:
    sides = ["left", *["right"] * (len(cells) - 1)]
    inner = "".join(
        f'<{tag} style="text-align: {side}">{html.escape(cell)}</{tag}>'
        for side, cell in zip(sides, cells, strict=True)
    )
    return f'<tr style="font-weight: bold">{inner}</tr>' if is_bold else f"<tr>{inner}</tr>"
