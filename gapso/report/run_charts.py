"""A single run's convergence, its behaviors' shares, and a fit's residuals."""

import numpy as np
from markupsafe import Markup
from matplotlib.axis import Axis
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

from gapso.report.charts import MUTED, Chart, color, decades, line_style, percent, plain
from gapso.report.run_story import Story, records
from gapso.state.arrays import Array, Indices

INK = "#1c232b"
CURVE_POINTS = 800
STAGE_POINTS = 60
SHARE_BINS = 150
RESIDUAL_DOTS = 400
RESIDUAL_BINS = 31
# More marks than this would only grey the plot.
MAX_STAGES = 200
# A value axis takes logarithms once the values span this ratio.
WIDE_RANGE = 100


def _time(counts: Array, logarithmic: bool) -> Array:
    return np.log10(np.maximum(counts, 1)) if logarithmic else counts


def _finish(chart: Chart, story: Story, logarithmic: bool) -> Markup:
    axes = chart.axes
    end = float(_time(np.array(max(story.spent, 2)), logarithmic))
    if logarithmic:
        decades(axes.xaxis, 0, end, most=8)
    else:
        plain(axes.xaxis, counts=True)
    axes.set_xlim(0, end)
    return chart.take()


def _thinned(places: Indices, most: int) -> Indices:
    chosen = np.linspace(0, len(places) - 1, min(most, len(places)))
    return places[np.rint(chosen).astype(np.intp)]


def _mark_restarts(chart: Chart, story: Story, logarithmic: bool) -> None:
    starts = story.counts[[stage[0] for stage in story.stages[1:MAX_STAGES]]]
    marks = [[(x, 0), (x, 1)] for x in _time(starts, logarithmic).tolist()]
    across = chart.axes.get_xaxis_transform()
    lines = LineCollection(marks, transform=across, colors=MUTED, linewidths=0.4, alpha=0.6)
    # The grid would pass for more restarts.
    chart.axes.xaxis.grid(False)
    chart.axes.add_collection(lines, autolim=False)


def _draw_best(chart: Chart, story: Story, places: Indices, y: Array, logarithmic: bool) -> None:
    x = _time(np.append(story.counts[places], max(story.spent, 2)), logarithmic)
    chart.axes.plot(x, np.append(y, y[-1]), color=INK, drawstyle="steps-post", zorder=3)
    _mark_restarts(chart, story, logarithmic)


def draw_best_value(chart: Chart, story: Story) -> Markup:
    """The best value itself, in the user's sign, against the logarithm of the evaluations."""
    axes = chart.axes
    places = _thinned(story.improvements, CURVE_POINTS)
    y = np.clip(story.sign * story.values[places], -1e300, 1e300)
    if y.min() >= 0 and y.any() and y.max() / WIDE_RANGE > y[y > 0].min():
        y = np.log10(np.maximum(y, y[y > 0].min()))
        low, high = map(float, decades(axes.yaxis, y.min(), y.max()))
    else:
        plain(axes.yaxis)
        low = y.min()
        high = y.max()
    margin = max(0.04 * (high - low), 1e-9 * abs(high)) or 1.0
    axes.set_ylim(low - margin, high + margin)
    _draw_best(chart, story, places, y, logarithmic=True)
    return _finish(chart, story, logarithmic=True)


def draw_stages(chart: Chart, story: Story) -> Markup:
    """How near each stage came to the run's best, in the colour of its main behavior."""
    axes = chart.axes
    places = _thinned(story.improvements, CURVE_POINTS)
    y = story.decades(story.values[places])
    top = y[0]
    for stage in story.stages[:MAX_STAGES]:
        if len(own := _thinned(stage[records(story.values[stage])], STAGE_POINTS)):
            series = int(np.bincount(story.sources[stage]).argmax())
            levels = story.decades(story.values[np.append(own, own[-1])])
            x = story.counts[np.append(own, stage[-1])]
            axes.step(x, levels, where="post", lw=1, zorder=4, **line_style(series))
            top = max(top, levels[-1])
    low, high = decades(axes.yaxis, y[-1], top)
    axes.set_ylim(low - 0.03 * (high - low), high)
    _draw_best(chart, story, places, y, logarithmic=False)
    return _finish(chart, story, logarithmic=False)


def draw_shares(chart: Chart, story: Story, logarithmic: bool) -> Markup:
    """Who asked for the evaluations, in slices of the run."""
    columns = story.recording.evaluations
    end = max(story.spent, 2)
    spaced = np.geomspace(1, end, SHARE_BINS) if logarithmic else np.linspace(0, end, SHARE_BINS)
    # Slices end with iterations, or the order within a batch would show as stripes.
    turns = (np.diff(columns.iteration) != 0) | np.diff(columns.is_behavior)
    ends = np.append(story.counts[:-1][turns], end)
    edges = np.unique([0, *ends[np.searchsorted(ends, np.minimum(spaced[1:], end))]])
    paid = columns.paid
    series = int(story.sources.max()) + 1
    slices = np.searchsorted(edges, story.counts[paid]) - 1
    totals = np.zeros((series, len(edges)))
    np.add.at(totals, (story.sources[paid], slices), 1)
    tops = np.cumsum(totals, axis=0) / np.maximum(totals.sum(axis=0), 1)
    x = _time(edges, logarithmic)
    for row, (bottom, top) in enumerate(zip([0 * x, *tops], tops, strict=False)):
        chart.axes.fill_between(
            x, bottom, top, step="post", color=color(row), lw=0, gid=f"series-{row}"
        )
    percent(chart.axes.yaxis)
    chart.axes.set_ylim(0, 1)
    return _finish(chart, story, logarithmic)


def draw_residuals(chart: Chart, residuals: Array) -> Markup:
    """Residuals in their order; many, as a band that holds them all, and its mean."""
    axes = chart.axes
    count = len(residuals)
    axes.axhline(0, color=INK, lw=0.8)
    if count <= RESIDUAL_DOTS:
        axes.plot(residuals, "o-", color=color(0), ms=2.5, lw=0.4)
    else:
        starts = np.linspace(0, count, RESIDUAL_DOTS, endpoint=False).astype(np.intp)
        low, high, sums = (
            one.reduceat(residuals, starts) for one in (np.minimum, np.maximum, np.add)
        )
        axes.fill_between(starts, low, high, color=color(0), alpha=0.3, lw=0)
        axes.plot(starts, sums / np.diff(starts, append=count), color=color(0), lw=0.8)
    plain(axes.xaxis, counts=True)
    _signed(axes.yaxis)
    axes.set_xlim(-0.5 - 0.01 * count, 1.01 * count)
    axes.set_ylim(-_reach(residuals), _reach(residuals))
    return chart.take()


def draw_residual_counts(chart: Chart, residuals: Array) -> Markup:
    """A histogram that is centred on zero."""
    axes = chart.axes
    reach = _reach(residuals)
    bins = min(RESIDUAL_BINS, int(np.sqrt(len(residuals))) // 2 * 2 + 3)
    counts, edges = np.histogram(residuals, bins, (-reach, reach))
    axes.fill_between(edges, np.append(counts, 0), step="post", color=color(0), alpha=0.6, lw=0)
    _signed(axes.xaxis)
    plain(axes.yaxis, counts=True)
    axes.set_xlim(-reach, reach)
    axes.set_ylim(0, 1.08 * counts.max())
    return chart.take()


def _reach(residuals: Array) -> float:
    return max(1.08 * float(np.abs(residuals).max()), 1e-200) if residuals.any() else 1.0


def _signed(axis: Axis) -> None:
    """Write each tick in full, since a chart has no room above it for a common factor."""
    axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axis.set_major_formatter("{x:.3g}")
