"""The parts of a run's page that show a front. The user's names are in HTML, not in the charts."""

from typing import Any, NamedTuple

import attrs
import numpy as np
from markupsafe import Markup
from matplotlib.colors import to_hex

from gapso.report.charts import BOTTOM, RIGHT, TOP, chart
from gapso.report.run_story import Account, Story
from gapso.run.results.front_drawing import MARKS, FrontDrawing, Panel, draw_growth
from gapso.run.results.front_origins import as_rows, finding_rows, hypervolume_growth
from gapso.run.results.front_variables import (
    closest_objective,
    draw_variable,
    labelled_options,
    variable_scale,
)
from gapso.run.results.front_view import FrontView, entries_of
from gapso.run.results.objective_axis import Scale
from gapso.run.results.overview import option_text, shortened
from gapso.run.results.value_axis import varies
from gapso.run.runfile.recording import Recording
from gapso.run.runfile.summary import summarize
from gapso.state import dominance
from gapso.state.variables import Choice

MAX_DOTS = 500
POINTS_LISTED = 15
VARIABLES_DRAWN = 12
OPTION_LENGTH = 14
# The sizes of charts, in points. All are shown at about the same magnification.
FULL = (800, 260)
HALF = (400, 280)
THIRD = (266, 220)
QUARTER = (200, 120)
CHARACTER_WIDTH = 5
COLOR_STOPS = 8


class FrontStory(Story):
    """A story whose `improvements` are the evaluations that found the final front."""

    def __init__(self, recording: Recording) -> None:
        super().__init__(recording)
        objectives = recording.problem.objective_set
        assert objectives is not None
        self.result = summarize(recording)
        self.front = FrontView(objectives, self.result.front, self.result.fun)
        points = [point.x for point in self.result.front]
        self.front_rows = as_rows(points, recording.problem.space.variables)
        found = finding_rows(self.front, self.front_rows, recording.searched)
        self.improvements = np.sort(found[found >= 0])

    def accounts(self) -> list[Account]:
        """Return the accounts, with each source's fraction of the front as its `progress`."""
        total = max(len(self.improvements), 1)
        return [attrs.evolve(one, progress=one.improvements / total) for one in super().accounts()]

    @property
    def outputs(self) -> dict[str, Any]:
        front = self.front
        return front.points[front.compromise].outputs if len(front) else self.result.outputs


class ColorKey(NamedTuple):
    name: str
    colors: str
    """The stops of a CSS gradient."""
    ticks: list[tuple[float, str]]
    """The position of each tick, in percent, and its label."""


class Plot(NamedTuple):
    svg: Markup
    x_label: str
    y_label: str
    color_key: ColorKey | None = None
    options: list[tuple[float, str]] | None = None
    """For a choice: each option's distance from the top, in percent, and its name."""
    left: float = 0.0
    """The room for the options' names, in percent of the width."""


class ListedPoint(NamedTuple):
    place: int
    texts: list[str]
    x: list[object]


class FrontSection:
    def __init__(self, story: FrontStory) -> None:
        recording = story.recording
        self._story = story
        self._space = recording.problem.space
        self.view = story.front
        self.drawing = FrontDrawing(
            self.view, recording.searched, recording.problem.noisy, MAX_DOTS
        )
        self.growth = hypervolume_growth(self.view, recording.searched, story.counts)
        self.hypervolume = story.result.hypervolume()
        self.point = [] if story.result.x is None else entries_of(story.result.x)
        self.colors = {kind: style["color"] for kind, style in MARKS.items()}
        variables = self._space.variables
        self.free = [column for column, one in enumerate(variables) if varies(one)]

    def corner(self) -> list[str]:
        """Return the point up to which the hypervolume is measured."""
        objectives = self.view.objectives
        reference = dominance.reference_point(self.view.minimized, objectives.limits)
        return self.view.texts(objectives.signs * reference)

    def listed(self) -> list[ListedPoint]:
        view = self.view
        return [
            ListedPoint(
                place,
                view.texts(view.values[place]),
                entries_of(view.points[place].x),
            )
            for place in view.listed(POINTS_LISTED)
        ]

    def scatter_plots(self) -> list[Plot]:
        return [self._scatter_plot(panel) for panel in self.drawing.panels]

    def _scatter_plot(self, panel: Panel) -> Plot:
        size = HALF if panel.color is None else THIRD
        with chart(*size, _room_for(self.drawing.scales[panel.y])) as canvas:
            self.drawing.scatter(canvas.axes, panel)
            svg = canvas.take()
        key = None if panel.color is None or not len(self.view) else self._color_key(panel.color)
        return Plot(svg, self._label(panel.x), self._label(panel.y), key)

    def _color_key(self, column: int) -> ColorKey:
        scale = self.drawing.front_scale(column)
        colors = self.drawing.color_map(column)(np.linspace(0, 1, COLOR_STOPS))
        ticks = scale.ticks(4)
        positions = (100 * scale.fractions(np.array(ticks))).tolist()
        labels = list(zip(positions, map(scale.text, ticks), strict=True))
        return ColorKey(self.view.objectives.labels[column], ", ".join(map(to_hex, colors)), labels)

    def _label(self, column: int) -> str:
        return f"{self.view.objectives.labels[column]} ({self.drawing.direction(column)})"

    def parallel_plot(self) -> Markup:
        """Return a chart with equal margins, so that the page can put a name below each axis."""
        with chart(*FULL, RIGHT) as canvas:
            self.drawing.parallel(canvas.axes, 8)
            return canvas.take()

    def growth_plot(self) -> Markup:
        assert self.growth is not None
        with chart(*(HALF if len(self.view.objectives) == 2 else (HALF[0], 150))) as canvas:
            draw_growth(canvas.axes, self.growth)
            return canvas.take()

    def variable_plots(self) -> list[Plot]:
        return [self._variable_plot(column) for column in self.free[:VARIABLES_DRAWN]]

    def _variable_plot(self, column: int) -> Plot:
        variable = self._space.variables[column]
        values = self._story.front_rows[:, column]
        objective = closest_objective(self.drawing, values)
        scale = variable_scale(variable, values[self.drawing.visible])
        options = _option_labels(variable, scale) if isinstance(variable, Choice) else []
        longest = max((len(name) for _, name in options), default=0)
        left = CHARACTER_WIDTH * (longest + 2) if options else _room_for(scale)
        with chart(*QUARTER, left) as canvas:
            draw_variable(canvas.axes, self.drawing, variable, values, objective)
            canvas.axes.tick_params(labelleft=not options)
            svg = canvas.take()
        objectives = self.view.objectives
        x_label = f"{objectives.labels[objective]} ({objectives.directions[objective]})"
        y_label = self._space.labels[column]
        return Plot(svg, x_label, y_label, options=options, left=100 * left / QUARTER[0])


def _option_labels(choice: Choice, scale: Scale) -> list[tuple[float, str]]:
    places = labelled_options(choice)
    height = QUARTER[1]
    tops = TOP + (height - TOP - BOTTOM) * (1 - scale.fractions(np.array(places)))
    names = [shortened(option_text(choice.options[place]), OPTION_LENGTH) for place in places]
    return list(zip((100 * tops / height).tolist(), names, strict=True))


def _room_for(scale: Scale) -> float:
    """Return the width that the labels of a vertical axis need."""
    return CHARACTER_WIDTH * (max(scale.label_length(), 4) + 2)
