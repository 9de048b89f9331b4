"""The figure of `result.plot()`. It is imported only then, since it needs matplotlib."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from matplotlib import get_backend, pyplot
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullFormatter, PercentFormatter

from gapso.errors import ConfigError, suggestion
from gapso.run.results.evaluations import RunTable
from gapso.run.results.overview import option_text, shortened
from gapso.run.results.value_axis import (
    LARGEST,
    SMALLEST,
    WIDE_RANGE,
    ValueAxis,
    convergence_axis,
    usual,
    value_axis,
    varies,
)
from gapso.state.arrays import Array, Indices
from gapso.state.table import TOLD, Table
from gapso.state.variables import Choice, Integer

DEFAULT_VARIABLES = 24
MAX_VARIABLES = 100
MAX_DOTS = 4000
MAX_OPTION_LABELS = 12
# Okabe and Ito's, which stay distinct under colour blindness; the last stands for all the rest.
COLORS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#8c6d31", "#7b4fc9", "#555555")
INK = "#1c232b"
MUTED = "#a4abb3"
FAILED = "#d62728"


class ResultFigure(Figure):
    def _repr_mimebundle_(self, **_: object) -> dict[str, str]:
        """Once shown as a cell's value, leave pyplot, which would show it a second time."""
        if "inline" in get_backend():
            pyplot.close(self)
        return {}


def draw_result(
    table: RunTable,
    history: Array,
    x: Mapping[str, object] | Iterable[object] | None,
    fun: float,
    spending: Mapping[str, tuple[int, int]],
    variables: Sequence[str | int] | None,
) -> Figure:
    """`spending` holds each source's evaluations and improvements."""
    columns, notes = chosen_columns(table, variables)
    down, across = grid_shape(len(columns))
    figure = pyplot.figure(
        figsize=(10, 3.4 + 2 * down), layout="constrained", FigureClass=ResultFigure
    )
    grid = figure.add_gridspec(1 + bool(down), 1, height_ratios=[3, 2 * down][: 1 + bool(down)])
    top = grid[0].subgridspec(1, 2, width_ratios=[5, 2])
    dots = _Dots(table)
    axis = value_axis(table.evaluations.value, history[:, 1], table.maximize)
    _draw_convergence(figure.add_subplot(top[0]), dots, history, fun)
    _draw_credit(figure.add_subplot(top[1]), dots, spending)
    best = [] if x is None or math.isnan(fun) else list(x.values() if isinstance(x, Mapping) else x)
    panels = grid[1].subgridspec(down, across) if down else grid
    for place, column in enumerate(columns):
        axes = figure.add_subplot(panels[place])
        _draw_variable(axes, dots, axis, column, (best[column], fun) if best else None)
        if place % across:
            axes.tick_params(which="both", labelleft=False)
            axes.yaxis.offsetText.set_visible(False)
        else:
            axes.set_ylabel("value")
    return finish(figure, notes)


def grid_shape(panels: int) -> tuple[int, int]:
    """Return the numbers of rows and of columns for the variables' panels."""
    across = min(max(panels, 1), 4 if panels <= 16 else 6)
    return math.ceil(panels / across), across


def chosen_columns(
    table: RunTable, variables: Sequence[str | int] | None
) -> tuple[list[int], list[str]]:
    """Return the columns of the variables to draw, and sentences on what is left out."""
    free = [column for column, variable in enumerate(table.variables) if varies(variable)]
    columns = free[:DEFAULT_VARIABLES] if variables is None else _columns(table, variables)
    notes = [table.omission] if table.omission else []
    if variables is None and len(free) > len(columns):
        notes.append(
            f"{len(columns)} of {len(free):,} variables; plot(variables=[...]) picks others."
        )
    return columns, notes


def finish(figure: Figure, notes: list[str]) -> Figure:
    if notes:
        figure.supxlabel("\n".join(notes), fontsize=9)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(which="both", labelsize=8)
    return figure


def _columns(table: RunTable, variables: Sequence[str | int]) -> list[int]:
    labels = list(table.labels)
    columns = []
    for variable in [variables] if isinstance(variables, str | int) else variables:
        if variable in labels:
            columns.append(labels.index(str(variable)))
        elif isinstance(variable, int | np.integer) and -len(labels) <= variable < len(labels):
            columns.append(int(variable) % len(labels))
        else:
            hint = suggestion(str(variable), labels) if isinstance(variable, str) else ""
            raise ConfigError(
                f"There is no variable {variable!r}. Give names, or places from 0 to "
                f"{len(labels) - 1}.{hint}"
            )
    if len(columns) > MAX_VARIABLES:
        raise ConfigError(f"A plot shows at most {MAX_VARIABLES} variables. Name fewer.")
    return columns


class _Dots:
    """The evaluations, each in the colour of whoever asked for it."""

    def __init__(self, table: RunTable) -> None:
        self.table = table
        ranked = [source for source, _ in Counter(table.evaluations.source).most_common()]
        self.series = {source: min(place, len(COLORS) - 1) for place, source in enumerate(ranked)}
        self.names = (
            ranked if len(ranked) <= len(COLORS) else [*ranked[: len(COLORS) - 1], "others"]
        )
        # Shuffled, so that no colour hides another.
        kept = np.random.default_rng(0).permutation(len(table.evaluations.value))[:MAX_DOTS]
        failed = np.isnan(table.evaluations.value[kept])
        feasible = table.evaluations.feasible[kept]
        self.failed = kept[failed]
        self.infeasible = kept[~failed & ~feasible]
        self.feasible = kept[~failed & feasible]
        self._colors = to_rgba_array(COLORS)[
            [self.series[table.evaluations.source[i]] for i in self.feasible]
        ]

    def draw(self, axes: Axes, x: Array, axis: ValueAxis) -> None:
        axis.apply(axes)
        y = axis.heights(self.table.evaluations.value)
        size = 22 if len(x) < 200 else 7
        rows = self.infeasible
        axes.scatter(x[rows], y[rows], size, facecolors="none", edgecolors=MUTED, linewidths=0.6)
        rows = self.feasible
        axes.scatter(x[rows], y[rows], size, self._colors, alpha=0.65, linewidths=0)
        edge = np.full(len(self.failed), 0.025 if axis.worse_below else 0.975)
        across = axes.get_xaxis_transform()
        axes.plot(x[self.failed], edge, "|", color=FAILED, alpha=0.6, transform=across)


def _draw_convergence(axes: Axes, dots: _Dots, history: Array, fun: float) -> None:
    table = dots.table
    axis = convergence_axis(table.evaluations.value, history[:, 1], table.maximize)
    dots.draw(axes, table.evaluations.number.astype(float), axis)
    # The history counts only what was paid for, and the table also what was told.
    x = history[:, 0] + np.searchsorted(
        _paid_before_told(table.evaluations), history[:, 0], "right"
    )
    y = axis.heights(history[:, 1])
    keys = axes.plot(x, y, color=INK, drawstyle="steps-post", label="best so far")[: len(x)]
    if len(dots.infeasible):
        keys.append(Line2D([], [], marker="o", ls="", mfc="none", color=MUTED, label="infeasible"))
    if len(dots.failed):
        keys.append(Line2D([], [], marker="|", ls="", color=FAILED, label="failed"))
    if keys:
        axes.legend(
            handles=keys,
            loc="lower right",
            bbox_to_anchor=(1, 1),
            ncols=3,
            frameon=False,
            fontsize=8,
            borderaxespad=0,
        )
    title = "No finite value" if math.isnan(fun) else f"Best value {fun:.8g}"
    axes.set_title(title + " (infeasible)" * (not len(x) and not math.isnan(fun)), loc="left")
    axes.set_xlim(0, 1.02 * max(table.total, 1))
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=True))
    axes.set(xlabel="evaluations", ylabel=axis.label(table.evaluations.value))


def _paid_before_told(evaluations: Table) -> Indices:
    told = evaluations.number[evaluations.source == TOLD]
    return np.asarray(told - np.arange(1, len(told) + 1))


def _draw_credit(axes: Axes, dots: _Dots, spending: Mapping[str, tuple[int, int]]) -> None:
    count = len(dots.names)
    places = np.arange(len(dots.names))
    totals = np.zeros((count, 2))
    for source, series in dots.series.items():
        totals[series] += spending.get(source, (0, 0))
    spent, earned = (totals / np.maximum(totals.sum(axis=0), 1)).T
    axes.barh(places - 0.19, earned, 0.38, color=COLORS[:count])
    axes.barh(places + 0.19, spent, 0.38, color=COLORS[:count], alpha=0.3)
    axes.set_yticks(places, [as_text(source, 20) for source in dots.names])
    axes.set_ylim(max(count, 3) - 0.5, -0.5)
    axes.set_xlim(0, None)
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.set_title("Who earned it", loc="left")
    axes.set_xlabel("improvements (dark)\nand evaluations (pale)")


def _draw_variable(
    axes: Axes, dots: _Dots, axis: ValueAxis, column: int, best: tuple[object, float] | None
) -> None:
    variable = dots.table.variables[column]
    x = dots.table.evaluations.row[:, column]
    if isinstance(variable, Choice):
        x = x + np.random.default_rng(0).uniform(-0.2, 0.2, len(x))
        count = len(variable.options)
        places = range(0, count, math.ceil(count / MAX_OPTION_LABELS))
        names = [as_text(option_text(variable.options[place]), 12) for place in places]
        crowded = len(names) * max(map(len, names)) > 24
        axes.set_xticks(places, names, rotation=45 * crowded, ha="right" if crowded else "center")
        axes.set_xlim(-0.5, count - 0.5)
        best = best and (variable.index(best[0]), best[1])
    elif getattr(variable, "log", False):
        axes.set_xscale("log")
        x = x.clip(SMALLEST, LARGEST)
        if len(x) and x.max() > 10 * x.min():
            axes.xaxis.set_minor_formatter(NullFormatter())
    elif 0 < (reach := usual(np.abs(x))) < np.abs(x).max(initial=0.0) / WIDE_RANGE:
        _compress_outliers(axes, x, reach)
    else:
        axes.xaxis.set_major_locator(
            MaxNLocator(4, steps=[1, 2, 5, 10], integer=isinstance(variable, Integer))
        )
    dots.draw(axes, x, axis)
    if best is not None and isinstance(best[0], int | float | np.number):
        y = axis.heights(np.array([best[1]]))
        at = np.clip(float(best[0]), x.min(), x.max()) if axes.get_xscale() == "log" else best[0]
        axes.scatter([float(at)], y, 110, INK, marker="*", edgecolors="white", zorder=3)
    axes.set_xlabel(as_text(dots.table.labels[column], 24))


def _compress_outliers(axes: Axes, x: Array, reach: float) -> None:
    """Give half of the axis to what lies within `reach` of zero, and the rest to its decades."""
    linear = 10.0 ** math.ceil(math.log10(reach))
    farthest = math.floor(math.log10(np.abs(x).max() / linear))
    axes.set_xscale("symlog", linthresh=linear, linscale=max(farthest, 1))
    sizes = [linear, linear * 10.0**farthest]
    axes.set_xticks(
        [0, *(sign * size for size in sizes for sign in (-1, 1) if (sign * x).max() >= size / 2)]
    )
    axes.set_xticks([], minor=True)


def as_text(text: str, length: int) -> str:
    """Return a user's text so that matplotlib does not typeset it as a formula."""
    return shortened(text, length).replace("$", r"\$")
