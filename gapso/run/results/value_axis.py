"""Scales on which a run's good values can be told apart, however bad its worst are."""

import attrs
import numpy as np
from matplotlib.axes import Axes

from gapso.state.arrays import Array
from gapso.state.variables import Choice, Variable

# Values that fall through this ratio get a logarithmic axis.
WIDE_RANGE = 100
# A value this many times further from the best than is usual stands at the axis's end.
OUTLYING = 4
FEW = 20
# Beyond these, matplotlib's margins and ticks overflow.
SMALLEST, LARGEST = 1e-150, 1e150


@attrs.frozen
class ValueAxis:
    low: float
    high: float
    logarithmic: bool
    worse_below: bool = False
    origin: float | None = None
    """The value from which the axis shows distances, if it does."""

    def heights(self, values: Array) -> Array:
        values = np.clip(values, -LARGEST, LARGEST)
        shown = values if self.origin is None else np.abs(values - self.origin)
        return np.clip(shown, self.low, self.high)

    def label(self, values: Array) -> str:
        if self.origin is not None:
            return "distance from the best value"
        cut = (values > self.high) | ((values < self.low) & (not self.logarithmic))
        return "value (outliers at the edge)" if cut.any() else "value"

    def apply(self, axes: Axes) -> None:
        """Set the scale and the limits, with room at the worse end for the failures."""
        low, high = np.log10([self.low, self.high]) if self.logarithmic else (self.low, self.high)
        span = max(high - low, 1e-9 * abs(high), SMALLEST) if high > low else abs(high) or 1.0
        below, above = (0.1, 0.06) if self.worse_below else (0.06, 0.1)
        limits = np.array([low - below * span, high + above * span])
        if self.logarithmic:
            axes.set_yscale("log")
        axes.set_ylim(*(10**limits if self.logarithmic else limits))


def value_axis(values: Array, bests: Array, maximize: bool) -> ValueAxis:
    """Return an axis for a run's values (NaN where they failed) and its best values so far."""
    values, bests = _drawable(values), _drawable(bests)
    every = np.concatenate([values, bests])
    if not len(every):
        return ValueAxis(0.0, 1.0, False, maximize)
    low, high = every.min(), every.max()
    least = every[every > 0].min(initial=LARGEST)
    if not maximize and low >= 0 and high > WIDE_RANGE * max(least, SMALLEST):
        high = min(high, max(usual(values), least) * WIDE_RANGE**2)
        return ValueAxis(max(low or least / 10, SMALLEST), high, True)
    if len(bests) and (gap := usual(np.abs(values - bests[-1]))):
        low, high = max(low, bests[-1] - OUTLYING * gap), min(high, bests[-1] + OUTLYING * gap)
    return ValueAxis(low, high, False, maximize)


def convergence_axis(values: Array, bests: Array, maximize: bool) -> ValueAxis:
    """As `value_axis`, but distances from the best where most improvements would not show."""
    axis, values, bests = value_axis(values, bests, maximize), _drawable(values), _drawable(bests)
    gaps = np.abs(bests - bests[-1:])
    gaps = gaps[gaps > SMALLEST]
    if axis.logarithmic or len(gaps) < 10 or axis.high - axis.low < WIDE_RANGE * np.median(gaps):
        return axis
    farthest = np.abs(values - bests[-1]).max(initial=gaps.max())
    return ValueAxis(gaps.min() / 10, farthest, True, origin=bests[-1])


def usual(sizes: Array) -> float:
    """Return a size that only outliers pass by far; the largest, where there are few."""
    if len(sizes) <= FEW:
        return float(sizes.max(initial=0.0))
    # Most of a long run may lie at its best, and then its start shows better what is usual.
    return float(max(np.quantile(sizes, 0.8), np.median(sizes[:FEW])))


def varies(variable: Variable) -> bool:
    return (
        len(variable.options) > 1 if isinstance(variable, Choice) else variable.low != variable.high
    )


def _drawable(values: Array) -> Array:
    return np.clip(values[~np.isnan(values)], -LARGEST, LARGEST)
