"""Draws how one variable changes along a front, for `result.plot()` and for the run's page."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from gapso.run.results.front_drawing import FrontDrawing, dot_size, mark
from gapso.run.results.objective_axis import Scale, drawable
from gapso.state.arrays import Array
from gapso.state.variables import Choice, Integer, Real, Variable

# An axis covers at least this fraction of its variable's range, so that a nearly constant variable
# looks constant.
LEAST_RANGE = 0.1
MAX_OPTION_LABELS = 8


def closest_objective(drawing: FrontDrawing, values: Array) -> int:
    """Return the objective against which to draw a variable, given its values on the front.

    With two objectives it is the first, since either one orders the front. With more, it is the
    one that has the strongest rank correlation with the variable.
    """
    objectives = drawing.front.values
    if objectives.shape[1] == 2 or len(values) < 3:
        return 0
    ranks = _standardized_ranks(values)
    return int(np.argmax([abs(ranks @ _standardized_ranks(one)) for one in objectives.T]))


def _standardized_ranks(values: Array) -> Array:
    ordered = np.sort(values)
    # Equal values share the mean of their ranks.
    ranks = ordered.searchsorted(values, "left") + ordered.searchsorted(values, "right")
    centered: Array = ranks - ranks.mean()
    return centered / (np.linalg.norm(centered) or 1.0)


def labelled_options(choice: Choice) -> range:
    """Return the indices of the options that get a tick."""
    count = len(choice.options)
    return range(0, count, math.ceil(count / MAX_OPTION_LABELS))


def variable_scale(variable: Variable, values: Array) -> Scale:
    if isinstance(variable, Choice):
        return Scale(-0.5, len(variable.options) - 0.5)
    low, high = _widened(variable, values.min(), values.max())
    return Scale.around(low, high, variable.log)


def _widened(variable: Real | Integer, low: float, high: float) -> tuple[float, float]:
    if variable.is_open:
        return low, high
    ends = drawable(np.array([low, high, *variable.limits], dtype=float))
    low, high, least, most = np.log(ends) if variable.log else ends
    width = max(high - low, LEAST_RANGE * (most - least))
    start = min(low, np.clip((low + high - width) / 2, least, most - width))
    first, last = np.exp([start, start + width]) if variable.log else (start, start + width)
    if isinstance(variable, Integer):
        return math.floor(first), math.ceil(last)
    return first, last


def draw_variable(
    axes: Axes, drawing: FrontDrawing, variable: Variable, values: Array, objective: int
) -> None:
    """Plot one variable against one objective, for the points of the front.

    A choice is plotted as the index of its option.
    """
    front = drawing.front
    x = drawable(front.values[:, objective])
    y = drawable(values)
    drawing.front_scale(objective).apply(axes, "x", 3)
    variable_scale(variable, values[drawing.visible]).apply(axes, "y", 4)
    if isinstance(variable, Choice):
        axes.set_yticks(labelled_options(variable))
    elif isinstance(variable, Integer) and not variable.log:
        axes.yaxis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1))
    shown = drawing.shown
    style = mark("front", 0.8 * dot_size(len(shown)))
    axes.plot(x[shown], y[shown], **style, gid="front")
    style = mark("chosen", 12)
    axes.plot(x[front.compromise], y[front.compromise], **style, gid="chosen", clip_on=False)
