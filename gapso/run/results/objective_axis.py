"""The axis of one objective or variable in a picture of a front. The front decides its range."""

import math
from typing import Self

import attrs
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from gapso.run.results import value_axis
from gapso.run.results.front_view import digits_for
from gapso.state.arrays import Array, Mask

# Beyond this, the range of a linear axis overflows.
LARGEST = 1e300
# These are fractions of the front's range: the margin at both ends, the room for other evaluations
# beyond the worst value, and the distance up to which an axis is extended to reach the reference.
MARGIN = 0.05
BACKGROUND_ROOM = 0.25
REFERENCE_REACH = 1.5
# A front with fewer points than this is too small to set the range of an axis alone.
FEW_POINTS = 5
# An axis is logarithmic if the middle half of the front would fill less than this fraction of a
# linear axis, and fills `LOG_ADVANTAGE` times as much of a logarithmic one.
CROWDED = 0.1
LOG_ADVANTAGE = 3
# A value that is smaller than the largest by this ratio is probably a zero with a rounding error.
WIDEST_RATIO = 1e15


@attrs.frozen
class Scale:
    low: float
    high: float
    logarithmic: bool = False

    @classmethod
    def around(cls, low: float, high: float, logarithmic: bool = False) -> Self:
        """Return a scale that holds these two values, with a margin at both ends."""
        ends = _transformed(np.array([low, high], dtype=float), logarithmic)
        size = float(np.abs(ends).max())
        span = float(ends[1] - ends[0])
        margin = max(MARGIN * span, 1e-12 * size, 1e-280) if span else MARGIN * size or 1.0
        ends += [-margin, margin]
        first, last = (10**ends if logarithmic else ends).tolist()
        return cls(first, last, logarithmic)

    def fractions(self, values: Array) -> Array:
        """Return where the values lie, from 0 at the low end to 1 at the high end."""
        low, high = _transformed(np.array([self.low, self.high]), self.logarithmic)
        with np.errstate(over="ignore"):
            return np.asarray((_transformed(values, self.logarithmic) - low) / (high - low))

    def contains(self, values: Array) -> Mask:
        clipped = drawable(values)
        return np.asarray(np.isfinite(values) & (self.low <= clipped) & (clipped <= self.high))

    def ticks(self, most: int = 5) -> list[float]:
        locator = LogLocator(numticks=most)
        if not self.logarithmic or self.high < 100 * self.low:
            linear = MaxNLocator(most, steps=[1, 2, 5, 10])
            ticks = np.asarray(linear.tick_values(self.low, self.high))
        else:
            ticks = np.asarray(locator.tick_values(self.low, self.high))
        return [float(tick) for tick in ticks[self.contains(ticks)]]

    def text(self, value: float) -> str:
        """Write a tick's whole value. Readers easily overlook an offset or a factor."""
        if not self.logarithmic and abs(value) < 1e-9 * (self.high - self.low):
            return "0"
        text = f"{value:.{digits_for(self.low, self.high, 2, 4)}g}"
        mantissa, _, exponent = text.partition("e")
        return (f"{mantissa}e{int(exponent)}" if exponent else text).replace("-", "\N{MINUS SIGN}")

    def apply(self, axes: Axes, side: str, most: int = 5) -> None:
        """Set up the axis "x" or "y"."""
        axes.set(**{f"{side}scale": "log" if self.logarithmic else "linear"})
        axes.set(**{f"{side}lim": (self.low, self.high)})
        axis = axes.xaxis if side == "x" else axes.yaxis
        if side == "x" and self.label_length() > 7:
            most = min(most, 3)
        if self.logarithmic:
            axis.set_ticks(self.ticks(most))
        else:
            axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10]))
        axis.set_minor_locator(NullLocator())
        axis.set_major_formatter(FuncFormatter(lambda value, _: self.text(value)))

    def label_length(self) -> int:
        return max((len(self.text(tick)) for tick in self.ticks()), default=0)


def objective_scale(front: Array, others: Array, reference: float, sign: float) -> Scale:
    """Return the scale for one objective. All values have the user's sign.

    Args:
        front: The values that must be shown.
        others: The values of other evaluations, which are shown only near the front.
        reference: The worst acceptable value. It is shown unless it is far away or infinite.
        sign: 1 if the objective is minimized, and -1 if it is maximized.
    """
    if not len(front):
        return Scale(0.0, 1.0)
    logarithmic = _needs_logarithm(front)
    # From here on, values are in the axis's own coordinates, and lower is better.
    shown = sign * _transformed(front, logarithmic)
    others = sign * _transformed(others, logarithmic)
    best = shown.min()
    worst = shown.max()
    if len(others) and (len(front) < FEW_POINTS or best == worst):
        distances = np.abs(others - best)
        nearest = others[distances <= value_axis.OUTLYING * np.median(distances)]
        best = min(best, nearest.min())
        worst = max(worst, nearest.max())
    span = worst - best
    worst = np.clip(others.max(initial=worst), worst, worst + BACKGROUND_ROOM * span)
    limit = sign * _transformed(np.array(reference), logarithmic)
    reach = REFERENCE_REACH * (span or abs(best) or 1.0)
    if math.isfinite(reference) and best - reach <= limit <= worst + reach:
        best = min(best, limit)
        worst = max(worst, limit)
    ends = np.sort(sign * np.array([best, worst]))
    low, high = 10**ends if logarithmic else ends
    return Scale.around(low, high, logarithmic)


def drawable(values: Array) -> Array:
    return np.clip(values, -LARGEST, LARGEST)


def _transformed(values: Array, logarithmic: bool) -> Array:
    if logarithmic:
        return np.log10(np.clip(values, value_axis.SMALLEST, value_axis.LARGEST))
    return drawable(values)


def _needs_logarithm(values: Array) -> bool:
    low = values.min()
    high = values.max()
    is_drawable = low > value_axis.SMALLEST and high < value_axis.LARGEST
    if len(values) < FEW_POINTS or not is_drawable:
        return False
    if not value_axis.WIDE_RANGE < high / low < WIDEST_RATIO:
        return False
    filled = _middle_half(values)
    return filled < CROWDED and _middle_half(np.log(values)) > LOG_ADVANTAGE * filled


def _middle_half(values: Array) -> float:
    """Return the interquartile range as a fraction of the whole range."""
    first, third = np.quantile(values, [0.25, 0.75])
    return float((third - first) / np.ptp(values))
