"""The figure of `result.plot()` for several objectives. It is imported only when needed."""

import textwrap
from collections import Counter
from collections.abc import Sequence

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from gapso.run.results.evaluations import RunTable
from gapso.run.results.figure import ResultFigure, as_text, chosen_columns, finish, grid_shape
from gapso.run.results.front_drawing import FRONT, LINES, MARKS, FrontDrawing, Panel, draw_growth
from gapso.run.results.front_origins import as_rows, finding_rows, hypervolume_growth
from gapso.run.results.front_variables import closest_objective, draw_variable, labelled_options
from gapso.run.results.front_view import FrontView
from gapso.run.results.overview import option_text
from gapso.state.arrays import Array, Indices
from gapso.state.table import TOLD, Table
from gapso.state.variables import Choice

MAX_DOTS = 10_000
MAX_SOURCES = 6
# In inches.
WIDTH = 10
FRONT_HEIGHT = 4.2
ORIGINS_HEIGHT = 2.2
VARIABLE_HEIGHT = 1.9
# The characters that fit side by side across the figure.
CHARACTERS = 130


def draw_front_result(
    front: FrontView, table: RunTable, is_noisy: bool, variables: Sequence[str | int] | None
) -> Figure:
    columns, notes = chosen_columns(table, variables)
    evaluations = _within_bounds(table)
    drawing = FrontDrawing(front, evaluations, is_noisy, MAX_DOTS)
    if not len(front):
        figure = _new_figure(FRONT_HEIGHT)
        _draw_front(figure, figure.add_gridspec()[0], drawing, table.total)
        return finish(figure, _lines([*drawing.notes(), table.omission]))
    down, across = grid_shape(len(columns))
    is_beside = len(drawing.panels) == 1
    heights = [FRONT_HEIGHT + 0.6] if is_beside else [FRONT_HEIGHT, ORIGINS_HEIGHT]
    if down:
        heights.append(VARIABLE_HEIGHT * down)
    figure = _new_figure(sum(heights) + 0.4)
    grid = figure.add_gridspec(len(heights), 1, height_ratios=heights)
    if is_beside:
        top = grid[0].subgridspec(1, 2, width_ratios=[5, 3])
        origins = top[1].subgridspec(2, 1)
    else:
        origins = grid[1].subgridspec(1, 2, width_ratios=[5, 3])
    _draw_front(figure, top[0] if is_beside else grid[0], drawing, table.total)
    rows = as_rows([point.x for point in front.points], table.variables)
    _draw_hypervolume(figure.add_subplot(origins[0]), drawing, evaluations)
    found = finding_rows(front, rows, evaluations)
    _draw_finders(figure.add_subplot(origins[1]), evaluations, found[found >= 0])
    panels = grid[-1].subgridspec(max(down, 1), across)
    for place, column in enumerate(columns):
        axes = figure.add_subplot(panels[place])
        _draw_variable(axes, drawing, table, column, rows[:, column])
        if place == 0:
            axes.set_title("Variables along the front", loc="left")
    return finish(figure, _lines([*drawing.notes(), *notes]))


def _new_figure(height: float) -> Figure:
    return pyplot.figure(figsize=(WIDTH, height), layout="constrained", FigureClass=ResultFigure)


def _lines(sentences: list[str]) -> list[str]:
    return textwrap.wrap(" ".join(sentences), CHARACTERS)


def _within_bounds(table: RunTable) -> Table:
    """Leave out the points that were told from outside the bounds, which never join the front."""
    evaluations = table.evaluations
    is_outside = np.zeros(len(evaluations), bool)
    told = np.flatnonzero(evaluations.source == TOLD)
    for column, variable in enumerate(table.variables):
        if len(told) and not isinstance(variable, Choice):
            low, high = variable.limits
            values = evaluations.row[told, column]
            is_outside[told] |= (values < low) | (values > high)
    return evaluations.take(~is_outside)


def _draw_front(figure: Figure, place: SubplotSpec, drawing: FrontDrawing, total: int) -> None:
    front = drawing.front
    if not front.has_values:
        axes = figure.add_subplot(place, xticks=[], yticks=[])
        axes.set_title("No finite value" if total else "No evaluation yet", loc="left")
        return
    grid = place.subgridspec(1, max(len(drawing.panels), 1))
    plots = [figure.add_subplot(grid[index]) for index in range(grid.ncols)]
    if drawing.is_parallel:
        _draw_parallel(plots[0], drawing)
    for axes, panel in zip(plots, drawing.panels, strict=False):
        _draw_scatter(figure, axes, drawing, panel)
    title = f"Front of {front.size_text()}" if len(front) else "No feasible point"
    plots[0].set_title(title, loc="left", pad=22)
    styles = LINES if drawing.is_parallel else MARKS
    keys = [Line2D([], [], **styles[kind], label=label) for kind, label in drawing.keys().items()]
    legend = plots[0].legend(
        handles=keys,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=len(keys),
        frameon=False,
        fontsize=8,
        borderaxespad=0.2,
        borderpad=0,
        columnspacing=1.2,
        handletextpad=0.4,
    )
    # The legend may be wider than the first of three plots, and must not squeeze them.
    legend.set_in_layout(False)


def _name(drawing: FrontDrawing, column: int, length: int) -> str:
    return as_text(drawing.front.name(column, length), length)


def _objective_label(drawing: FrontDrawing, column: int) -> str:
    name = _name(drawing, column, 28)
    label = f"{name} ({drawing.direction(column)})"
    return label if len(label) <= 40 else f"{name}\n({drawing.direction(column)})"


def _draw_scatter(figure: Figure, axes: Axes, drawing: FrontDrawing, panel: Panel) -> None:
    drawing.scatter(axes, panel)
    axes.set_xlabel(_objective_label(drawing, panel.x))
    axes.set_ylabel(_objective_label(drawing, panel.y))
    if panel.color is None or not len(drawing.front):
        return
    scale = drawing.front_scale(panel.color)
    norm = (LogNorm if scale.logarithmic else Normalize)(scale.low, scale.high)
    colors = ScalarMappable(norm, drawing.color_map(panel.color))
    bar = figure.colorbar(colors, ax=axes, location="bottom", aspect=30, pad=0.03)
    scale.apply(bar.ax, "x", 4)
    bar.outline.set_visible(False)
    name = _name(drawing, panel.color, 20)
    bar.set_label(f"color: {name} (dark is better)", fontsize=8)


def _draw_parallel(axes: Axes, drawing: FrontDrawing) -> None:
    objectives = drawing.front.objectives
    drawing.parallel(axes, 8 if len(objectives) <= 10 else 6.5)
    labels = [
        [_name(drawing, column, 24), *drawing.direction(column).split(", ")]
        for column in range(len(objectives))
    ]
    places = range(len(labels))
    if max(len(line) for label in labels for line in label) < CHARACTERS / len(labels):
        axes.set_xticks(places, ["\n".join(label) for label in labels])
    else:
        slanted = [f"{name}\n({', '.join(rest)})" for name, *rest in labels]
        axes.set_xticks(places, slanted, rotation=45, ha="right", rotation_mode="anchor")
    axes.tick_params(length=0)
    axes.set_ylabel("better \N{RIGHTWARDS ARROW}")


def _draw_hypervolume(axes: Axes, drawing: FrontDrawing, evaluations: Table) -> None:
    growth = hypervolume_growth(drawing.front, evaluations, evaluations.number.astype(float))
    if growth is None:
        axes.set(xticks=[], yticks=[])
        axes.set_title("Hypervolume", loc="left")
        text = "It is 0: no point is better\nthan the reference in every objective."
        axes.text(0.5, 0.5, text, ha="center", va="center", fontsize=9, transform=axes.transAxes)
        return
    draw_growth(axes, growth)
    title = "Hypervolume of draws" if drawing.is_noisy else "Hypervolume"
    axes.set_title(title + " (estimate)" * growth.is_estimate, loc="left")
    axes.set(xlabel="evaluations (log scale)", ylabel="share of its last value")


def _draw_finders(axes: Axes, evaluations: Table, found: Indices) -> None:
    spent = Counter(evaluations.source)
    earned = Counter(evaluations.source[found])
    ranked = sorted(spent, key=lambda source: (-earned[source], -spent[source]))
    groups = {source: [source] for source in ranked}
    if len(ranked) > MAX_SOURCES:
        groups = {source: [source] for source in ranked[: MAX_SOURCES - 1]}
        groups[f"{len(ranked) - len(groups)} others"] = ranked[len(groups) :]
    places = np.arange(len(groups))
    for counts, shift, alpha in ((earned, -0.19, 1.0), (spent, 0.19, 0.3)):
        totals = np.array([sum(counts[source] for source in group) for group in groups.values()])
        axes.barh(places + shift, totals / max(counts.total(), 1), 0.38, color=FRONT, alpha=alpha)
    axes.set_yticks(places, [as_text(source, 20) for source in groups])
    axes.set_ylim(max(len(groups), 3) - 0.5, -0.5)
    axes.set_xlim(0, None)
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.set_title("Who found the front", loc="left")
    axes.set_xlabel("its points (dark)\nand evaluations (pale)")


def _draw_variable(
    axes: Axes, drawing: FrontDrawing, table: RunTable, column: int, values: Array
) -> None:
    variable = table.variables[column]
    objective = closest_objective(drawing, values)
    draw_variable(axes, drawing, variable, values, objective)
    if isinstance(variable, Choice):
        places = labelled_options(variable)
        names = [as_text(option_text(variable.options[place]), 12) for place in places]
        axes.set_yticks(places, names)
    objectives = drawing.front.objectives
    name = _name(drawing, objective, 14)
    axes.set_xlabel(f"{name} ({objectives.directions[objective]})", fontsize=8)
    axes.set_ylabel(as_text(table.labels[column], 18))
