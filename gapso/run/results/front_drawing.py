"""Draws a front for `result.plot()` and for the run's page. The caller adds the names."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap

from gapso.run.results.front_origins import Growth, first_equal
from gapso.run.results.front_view import FrontView
from gapso.run.results.objective_axis import FEW_POINTS, Scale, drawable, objective_scale
from gapso.state import dominance
from gapso.state.arrays import Array, Indices, Mask
from gapso.state.table import DONE, Table

INK = "#1c232b"
FRONT = "#0072b2"
CHOSEN = "#d55e00"
DOMINATED = "#b9c0c8"
INFEASIBLE = "#dba9a4"
SHADE = "#f1f2f4"
# From the best value to the worst. The palest part of viridis would not show on white.
COLOR_MAP = ListedColormap(colormaps["viridis"](np.linspace(0, 0.92, 64)))
MAX_LINES = 200
MAX_BACKGROUND_LINES = 60
MAX_BACKGROUND_DOTS = 3000
# If the points within the reference would fill less than this fraction of an axis, the axes show
# only that part of the front.
LEAST_ACCEPTABLE_RANGE = 0.1

# The style of each kind of mark, as arguments for a Line2D.
MARKS: dict[str, dict[str, Any]] = {
    "front": {"marker": "o", "color": FRONT, "ms": 4, "mew": 0, "ls": ""},
    "chosen": {"marker": "*", "color": CHOSEN, "ms": 14, "mec": "white", "mew": 0.7, "ls": ""},
    "dominated": {"marker": "o", "color": DOMINATED, "ms": 2.8, "mew": 0, "ls": ""},
    "infeasible": {"marker": "x", "color": INFEASIBLE, "ms": 3, "mew": 0.7, "ls": ""},
    "reference": {"color": INK, "lw": 0.9, "ls": (0, (4, 2))},
}
LINES: dict[str, dict[str, Any]] = {
    "front": {"color": FRONT, "lw": 1},
    "chosen": {**MARKS["chosen"], "ms": 11, "ls": "-", "lw": 2.4},
    "dominated": {"color": DOMINATED, "lw": 0.6},
    "infeasible": {"color": INFEASIBLE, "lw": 0.6},
    "reference": {"marker": "_", "color": INK, "ms": 16, "mew": 2.2, "ls": ""},
}


class Panel(NamedTuple):
    """The objectives of a scatter plot, by their indices."""

    x: int
    y: int
    color: int | None = None


_PANELS = {2: [Panel(0, 1)], 3: [Panel(0, 1, 2), Panel(0, 2, 1), Panel(1, 2, 0)]}


class FrontDrawing:
    """A front, and the other evaluations that lie near it."""

    def __init__(self, front: FrontView, table: Table, is_noisy: bool, most_dots: int) -> None:
        self.front = front
        self.is_noisy = is_noisy
        count = len(front.objectives)
        self.is_parallel = count not in _PANELS
        self.panels = _PANELS.get(count, [])
        done = table.take(table.status == DONE)
        values = done.objective_values.reshape(len(done), count)
        own = front.values if len(front) else front.chosen[None][: front.has_values]
        required = own[front.acceptable] if _is_focused(front) else own
        if len(front):
            signs = front.objectives.signs
            nadir = dominance.usual_extent(signs * required, signs * values)[1]
            required = required[(signs * required <= nadir).all(axis=1)]
        self.scales: list[Scale] = [
            objective_scale(required[:, column], values[:, column], front.reference[column], sign)
            for column, sign in enumerate(front.objectives.signs.tolist())
        ]
        self.visible = self._is_inside(front.values)
        """A mask that is true for each point of the front that is inside the plotted range."""
        self.shown: Indices = front.spread(
            MAX_LINES if self.is_parallel else most_dots, self.visible
        )
        """The indices of the front's points that are drawn."""
        is_other = first_equal(values, own) < 0
        is_near = self._is_inside(values)
        self.beyond = int((is_other & ~is_near).sum())
        """The number of other evaluations that are outside the plotted range."""
        most = MAX_BACKGROUND_LINES if self.is_parallel else min(most_dots, MAX_BACKGROUND_DOTS)
        kept = np.random.default_rng(0).permutation(np.flatnonzero(is_other & is_near))[:most]
        feasible = done.feasible[kept]
        self._background = {
            "infeasible": drawable(values[kept[~feasible]]),
            "dominated": drawable(values[kept[feasible]]),
        }

    def _is_inside(self, values: Array) -> Mask:
        inside = [scale.contains(one) for scale, one in zip(self.scales, values.T, strict=True)]
        return np.asarray(np.all(inside, axis=0))

    def keys(self) -> dict[str, str]:
        """Return the legend: the label of each kind of mark that is drawn."""
        front = self.front
        references = zip(self.scales, front.reference, strict=True)
        entries = [
            ("front", "front", len(front)),
            ("chosen", "compromise" if len(front) else "least violation", front.has_values),
            (
                "dominated",
                "single draws" if self.is_noisy else "dominated",
                len(self._background["dominated"]),
            ),
            ("infeasible", "infeasible", len(self._background["infeasible"])),
            ("reference", "reference", any(scale.contains(one) for scale, one in references)),
        ]
        return {kind: label for kind, label, is_drawn in entries if is_drawn}

    def notes(self) -> list[str]:
        """Return sentences on what the picture leaves out."""
        notes = []
        if len(self.shown) < len(self.front):
            notes.append(
                f"{len(self.shown):,} of the front's {len(self.front):,} points are drawn."
            )
        if not self.visible.all():
            far = "past the reference" if _is_focused(self.front) else "worse in one objective"
            notes.append(f"The axes leave out the part of the front that is far {far}.")
        if self.beyond:
            lie = "evaluation lies" if self.beyond == 1 else "evaluations lie"
            notes.append(f"{self.beyond:,} other {lie} beyond the axes.")
        return notes

    def direction(self, column: int) -> str:
        """Return what follows an objective's name, such as "minimize, at most 5"."""
        is_minimized = self.front.objectives.directions[column] == "min"
        parts = ["minimize" if is_minimized else "maximize"]
        if np.isfinite(limit := self.front.reference[column]):
            parts.append(f"{'at most' if is_minimized else 'at least'} {limit:.10g}")
        if self.scales[column].logarithmic:
            parts.append("log scale")
        return ", ".join(parts)

    def front_scale(self, column: int) -> Scale:
        """Return a scale that covers just the front's values of one objective."""
        values = drawable(self.front.values[self.visible, column])
        return Scale.around(values.min(), values.max(), self.scales[column].logarithmic)

    def color_map(self, column: int) -> Any:
        """Return the colors from the lowest value to the highest. The best values are dark."""
        return COLOR_MAP if self.front.objectives.signs[column] > 0 else COLOR_MAP.reversed()

    def scatter(self, axes: Axes, panel: Panel) -> None:
        front = self.front
        pair = [panel.x, panel.y]
        for side, column in zip("xy", pair, strict=True):
            self.scales[column].apply(axes, side, 8 if panel.color is None else 5)
            self._mark_reference(axes, side, column)
        for kind, values in self._background.items():
            axes.plot(*values[:, pair].T, **MARKS[kind], gid=kind, zorder=1.6)
        values = drawable(front.values[self.shown])
        size = dot_size(len(values))
        if panel.color is None or not len(front):
            axes.plot(*values[:, pair].T, **mark("front", size), gid="front", zorder=3)
        else:
            # Points that are worse in the third objective are better in the other two. They are
            # drawn last, so that the edge of the front is not hidden.
            values = values[np.argsort(front.minimized[self.shown, panel.color])]
            fractions = self.front_scale(panel.color).fractions(values[:, panel.color])
            colors = self.color_map(panel.color)(fractions)
            x, y = values[:, pair].T
            axes.scatter(x, y, size**2, colors, linewidths=0, gid="front", zorder=3)
        axes.plot(*drawable(front.chosen[pair]), **MARKS["chosen"], gid="chosen", zorder=4)

    def _mark_reference(self, axes: Axes, side: str, column: int) -> None:
        """Draw a line at the reference, and shade the values that are worse."""
        scale = self.scales[column]
        if not scale.contains(self.front.reference[column]):
            return
        limit = float(drawable(self.front.reference[column]))
        worst = scale.high if self.front.objectives.signs[column] > 0 else scale.low
        span = axes.axvspan if side == "x" else axes.axhspan
        line = axes.axvline if side == "x" else axes.axhline
        span(limit, worst, color=SHADE, lw=0, zorder=0)
        line(limit, **MARKS["reference"], gid="reference", zorder=2)

    def parallel(self, axes: Axes, font_size: float) -> None:
        """Draw a vertical axis for each objective, with its best values at the top."""
        front = self.front
        places = np.arange(len(self.scales))
        axes.set(xlim=(-0.5, len(places) - 0.5), ylim=(0, 1), xticks=[], yticks=[])
        axes.spines[:].set_visible(False)
        for kind, values in self._background.items():
            self._add_lines(axes, values, kind, alpha=0.55)
        acceptable = front.acceptable[self.shown]
        alpha = float(np.clip(3.5 / max(acceptable.sum(), 1) ** 0.5, 0.2, 0.9))
        self._add_lines(axes, front.values[self.shown[~acceptable]], "front", alpha=0.12)
        self._add_lines(axes, front.values[self.shown[acceptable]], "front", alpha=alpha)
        axes.vlines(places, 0, 1, color=INK, lw=0.7, zorder=3)
        axes.plot(places, self._heights(front.chosen), **LINES["chosen"], gid="chosen", zorder=4)
        limits = self._heights(front.reference)
        is_shown = np.isfinite(front.reference) & (limits >= 0) & (limits <= 1)
        axes.plot(
            places[is_shown], limits[is_shown], **LINES["reference"], gid="reference", zorder=4
        )
        for column in places.tolist():
            self._label_ticks(axes, column, font_size)

    def _heights(self, values: Array) -> Array:
        """Return the heights of values (..., M) on the parallel axes."""
        columns = [scale.fractions(values[..., place]) for place, scale in enumerate(self.scales)]
        fractions = np.stack(columns, axis=-1)
        return np.where(self.front.objectives.signs > 0, 1 - fractions, fractions)

    def _add_lines(self, axes: Axes, values: Array, kind: str, alpha: float) -> None:
        heights = self._heights(values)
        places = np.broadcast_to(np.arange(heights.shape[1]), heights.shape)
        lines = list(np.stack([places, heights], axis=-1))
        axes.add_collection(LineCollection(lines, **LINES[kind], alpha=alpha, gid=kind))

    def _label_ticks(self, axes: Axes, column: int, font_size: float) -> None:
        scale = self.scales[column]
        ticks = scale.ticks(4)
        heights = self._heights(np.repeat(np.array(ticks)[:, None], len(self.scales), 1))[:, column]
        axes.plot([column] * len(ticks), heights, "_", color=INK, ms=4, mew=0.7, zorder=3)
        backing = {"facecolor": "white", "alpha": 0.8, "lw": 0, "pad": 0.8}
        for tick, height in zip(ticks, heights.tolist(), strict=True):
            axes.annotate(
                scale.text(tick),
                (column, height),
                (-5, 0),
                textcoords="offset points",
                ha="right",
                va="center",
                fontsize=font_size,
                color=INK,
                bbox=backing,
                zorder=5,
            )


def draw_growth(axes: Axes, growth: Growth) -> None:
    """Draw the hypervolume against the evaluations, on a log scale."""
    last = max(float(growth.evaluations[-1]), 2.0)
    first = max(min(float(growth.evaluations[0]), last / 10), 1.0) / 1.1
    x = np.append(first, growth.evaluations)
    axes.plot(x, np.append(0, growth.fractions), color=INK, drawstyle="steps-post", gid="growth")
    Scale(first, 1.05 * last, logarithmic=True).apply(axes, "x")
    powers = range(int(np.log10(last)) + 1)
    factors = (1, 2, 5) if last < 200 * first else (1,)
    ticks = [factor * 10**power for power in powers for factor in factors]
    ticks = [tick for tick in ticks if first <= tick <= last]
    axes.set_xticks(ticks, [f"{tick:,}" for tick in ticks])
    axes.set_ylim(0, 1.04)
    axes.set_yticks([0, 0.25, 0.5, 0.75, 1], ["0%", "25%", "50%", "75%", "100%"])


def mark(kind: str, size: float) -> dict[str, Any]:
    """Return the style of a kind of mark, with another size."""
    return {**MARKS[kind], "ms": size}


def dot_size(count: int) -> float:
    """Return the diameter, in points, for each of this many dots."""
    return float(np.clip(16 / max(count, 1) ** 0.25, 2.6, 6.5))


def _is_focused(front: FrontView) -> bool:
    """Say whether the points within the reference would be too small to see on the whole front."""
    if front.acceptable.sum() < FEW_POINTS:
        return False
    values = drawable(front.values)
    spans = np.ptp(values[front.acceptable], axis=0)
    return bool(((spans > 0) & (spans < LEAST_ACCEPTABLE_RANGE * np.ptp(values, axis=0))).any())
