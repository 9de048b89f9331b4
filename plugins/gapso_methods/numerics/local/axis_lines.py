"""What is known along every axis through one point, and where to look next.

The choice follows Baudis and Posik, "Global Line Search Algorithm Hybridized with Quadratic
Interpolation and Its Extension to Separable Functions" (GECCO 2015): refine a bracketed minimum
with a parabola where that promises a gain, and otherwise split the interval in which a lower
value needs the least curvature (STEP, by Langerman, Seront and Bersini, 1994).
"""

import attrs
import numpy as np

import gapso
from gapso import Array, Indices
from gapso_methods.numerics.constants import Constants
from gapso_methods.validators import above, at_least, between

SHORTEST_GAP = 1e-9


@attrs.frozen
class AxisTuning(Constants):
    """Finer points of a search along the axes."""

    margin: float = attrs.field(default=0.01, validator=between(0, 1))
    """STEP looks for a value this share of the typical height below the best."""
    split_period: int = attrs.field(default=10, validator=at_least(1))
    """Every so many probes split an interval even though a parabola has promise."""
    lopsided: float = attrs.field(default=5.0, validator=at_least(1))
    """Where one side of a bracket is this many times the other, every second probe shortens it."""
    short_range: int = attrs.field(default=64, validator=at_least(0))
    """A discrete variable with at most this many values follows its neighbours while they gain.
    One with more is searched as a real one is."""
    awaited: float = attrs.field(default=0.75, validator=[above(0), between(0, 1)])
    """In an asynchronous run, the share of a round's probes that it waits for."""


class AxisLines:
    """Row i holds sorted places on axis i, and how much higher than the centre each one is.

    Rows are padded at the end with infinity.
    """

    def __init__(self, swarm: gapso.Swarm, centre: Array, tuning: AxisTuning) -> None:
        self.centre = centre
        self._swarm = swarm
        self._tuning = tuning
        self._lower = swarm.snap(swarm.lower)
        self._upper = swarm.snap(swarm.upper)
        self._whole = swarm.step > 0
        self._width = swarm.width
        self.short = self._whole & (swarm.unordered | (swarm.width <= tuning.short_range))
        self._wide = self._whole & ~self.short
        self._places = centre[:, None].copy()
        self._rises = np.zeros((len(centre), 1))
        self._counts = np.ones(len(centre), int)
        self._least_gain = 0.0
        self._ease = np.empty((len(centre), 0))
        """For each gap, how little curvature a lower value in it would need, as last judged."""

    def add(self, axes: Indices, places: Array, rises: Array, least_gain: float) -> None:
        """Take in probes, and the smallest gain that is still worth one."""
        self._least_gain = least_gain
        room = (self._counts + np.bincount(axes, minlength=len(self.centre))).max()
        padding = np.full((len(self.centre), room - self._places.shape[1]), np.inf)
        self._places = np.concatenate([self._places, padding], axis=1)
        self._rises = np.concatenate([self._rises, padding], axis=1)
        for axis, place, rise in zip(axes.tolist(), places.tolist(), rises.tolist(), strict=True):
            count = self._counts[axis]
            self._places[axis, count] = place
            self._rises[axis, count] = rise
            self._counts[axis] = count + 1
        rows = np.arange(len(self.centre))[:, None]
        order = self._places.argsort(axis=1)
        self._places = self._places[rows, order]
        self._rises = self._rises[rows, order]

    def recentre(self, axes: Indices, places: Array, rises: Array) -> None:
        """Follow a move of the centre, on the premise that the axes do not interact."""
        self.centre[axes] = places
        self._rises[axes] -= rises[:, None]

    def propose(self, count: int, rng: np.random.Generator) -> tuple[Indices, Array]:
        """Return up to this many axes, the least probed first, and a new place on each."""
        places = np.full(len(self.centre), np.nan)
        if self._places.shape[1] > 2:
            split, refined = self._between(rng)
            if self._whole.any():
                split = self._snapped(split)
                refined = self._snapped(refined)
            if self._wide.any():
                # Once parabolas have nothing to add, only a neighbour can be lower nearby.
                for side in (-1, 1):
                    beside = self._snapped(self._swarm.shift(self.centre, side))
                    refined = np.where(self._wide & np.isnan(refined), beside, refined)
            places = np.where(
                np.isnan(refined) | (self._counts % self._tuning.split_period == 0), split, refined
            )
        # Following an integer's neighbours can put off the ends of its range.
        highest = self._places[np.arange(len(places)), self._counts - 1]
        if (
            self._counts.min() < 5
            or (highest < self._upper).any()
            or (self._places[:, 0] > self._lower).any()
        ):
            ones = np.asarray(self.short, dtype=float)
            neighbours = [self._swarm.shift(self.centre, steps) for steps in (-ones, ones)]
            for first in (self._upper, self._lower, *neighbours):
                first = first.clip(self._lower, self._upper)
                places = np.where((self._places == first[:, None]).any(axis=1), places, first)
        axes = np.flatnonzero(~np.isnan(places))
        axes = axes[self._counts[axes].argsort(kind="stable")[:count]]
        spare = count - len(self.centre)
        real = axes[~self._whole[axes]]
        if spare <= 0 or not len(real):
            return axes, places[axes]
        if self._swarm.asynchronous and self._places.shape[1] > 3:
            extra, further = self._further_splits(real, places, spare)
            return np.append(axes, extra), np.append(places[axes], further)
        extra = rng.choice(real, spare)
        anywhere = rng.uniform(self._lower[extra], self._upper[extra])
        return np.append(axes, extra), np.append(places[axes], anywhere)

    def _further_splits(self, axes: Indices, taken: Array, count: int) -> tuple[Indices, Array]:
        """Return the middles of the easiest gaps that hold no `taken` place, axis by axis."""
        left = self._places[axes, :-1]
        right = self._places[axes, 1:]
        free = ~((left < taken[axes, None]) & (taken[axes, None] < right))
        ease = np.where(free, self._ease[axes], 0.0)
        rows = np.tile(np.arange(len(axes)), ease.shape[1])[:count]
        gaps = (-ease).argsort(axis=1, kind="stable").T.ravel()[:count]
        is_open = ease[rows, gaps] > 0
        rows = rows[is_open]
        gaps = gaps[is_open]
        return axes[rows], (left[rows, gaps] + right[rows, gaps]) / 2

    def _snapped(self, places: Array) -> Array:
        """Round discrete places; NaN where that leads to one that is already known."""
        snapped = self._swarm.snap(np.where(np.isnan(places), self.centre, places))
        known = (self._places == snapped[:, None]).any(axis=1)
        return np.where(self._whole, np.where(known, np.nan, snapped), places)

    def _between(self, rng: np.random.Generator) -> tuple[Array, Array]:
        """Return STEP's place and the parabola's for each axis; NaN where there is none."""
        places = self._places
        width = self._width
        rows = np.arange(len(self.centre))
        known = self._rises < np.inf
        scale = np.abs(np.where(known, self._rises, 0.0)).max(axis=1, keepdims=True) + 1e-300
        heights = np.where(known, self._rises / scale, 1.0)
        heights -= heights.min(axis=1, keepdims=True)
        gaps = (places[:, 1:] - places[:, :-1]) / width[:, None]

        typical = np.sort(heights, axis=1)[rows, self._counts // 2]
        roots = np.sqrt(heights + (self._tuning.margin * typical + 1e-12)[:, None])
        shortest = np.where(self._whole, 1.5 / width, SHORTEST_GAP)[:, None]
        roomy = (gaps > shortest) & (gaps < np.inf)
        if self._wide.any():
            # On a log scale, even a wide gap may hold no value.
            following = self._swarm.shift(np.minimum(places[:, :-1].T, self._upper), 1).T
            roomy &= following < places[:, 1:]
        self._ease = ease = np.where(roomy, gaps / (roots[:, 1:] + roots[:, :-1]), 0)
        gap = ease.argmax(axis=1)
        split = places[rows, gap] + gaps[rows, gap] * width * rng.uniform(0.45, 0.55, len(rows))
        split[ease[rows, gap] == 0] = np.nan

        slopes = (heights[:, 1:] - heights[:, :-1]) / gaps
        left = gaps[:, :-1]
        right = gaps[:, 1:]
        curvature = (slopes[:, 1:] - slopes[:, :-1]) / (left + right)
        shift = -(slopes[:, :-1] + curvature * left) / (2 * curvature)
        promise = curvature * shift**2 - heights[:, 1:-1]
        usable = (slopes[:, :-1] < 0) & (slopes[:, 1:] >= 0) & (right < np.inf)
        usable &= (promise * scale > self._least_gain) & (
            np.abs(shift) > shortest / 3 * self._whole[:, None]
        )
        best = np.where(usable, promise, -np.inf).argmax(axis=1)
        shift = shift[rows, best]
        left = left[rows, best]
        right = right[rows, best]
        # Parabolas creep up on a minimum from one side, so every other probe closes the far side.
        lopsided = np.maximum(left, right) > self._tuning.lopsided * np.minimum(left, right)
        leap = 0.7 * np.sign(right - left) * np.sqrt(left * right)
        shift = np.where(lopsided & (self._counts % 2 == 1), leap, shift)
        return split, np.where(usable[rows, best], places[rows, best + 1] + shift * width, np.nan)
