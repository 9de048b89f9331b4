"""Basin hopping that learns how far, and in which directions, to kick."""

import math
import statistics
import weakref

import attrs
import numpy as np

import gapso
from gapso_methods.arms.basin_hopping import BasinHopping
from gapso_methods.arms.common import anywhere
from gapso_methods.numerics.local.curvature import LimitedCurvature
from gapso_methods.numerics.local.lbfgs import CURVATURE
from gapso_methods.numerics.local.linear_steps import FlatBox
from gapso_methods.validators import above, between

# How fast the logarithm of the kick's size changes.
LEARNING_RATE = 0.3
# A failed hop ends at a higher value than it left. The usual difference between the two is the
# median over this many recent hops.
REMEMBERED = 30
# Two minima count as one if their values differ by this fraction of the usual difference.
SAME_MINIMUM = 0.01
# The search moves on only to a minimum that is higher by at most this many usual differences.
HIGHEST_WALK = 10.0
# Variables are drawn anew within this middle fraction of their range.
SPAN = 0.85


@attrs.define
class AdaptiveHopping(BasinHopping):
    """Basin hopping with adaptive random steps, called kicks. It suits runs with a gradient.

    A Gaussian kick grows if its descent returns to the same minimum, and shrinks otherwise. It is
    stretched along the directions of low curvature, in which the barriers tend to be lowest. Both
    ideas are from minima hopping (Goedecker, 2004). The other kicks draw a few consecutive
    variables anew, since neighbours in a list often belong to one part of a model.
    """

    gaussian_kicks: float = attrs.field(default=0.7, validator=between(0, 1))
    """The probability that a kick of the real variables is Gaussian."""
    shortest: float = attrs.field(default=0.001, validator=[above(0), between(0, 1)])
    """The least typical deviation of a Gaussian kick, as a fraction of each range."""
    longest: float = attrs.field(default=0.3, validator=[above(0), between(0, 1)])
    """The greatest typical deviation."""
    first: float = attrs.field(default=0.1, validator=[above(0), between(0, 1)])
    """The typical deviation of the first kick."""
    returns: float = attrs.field(default=0.3, validator=between(0, 1))
    """The fraction of Gaussian kicks that should return to the same minimum."""

    _factor: float = attrs.field(default=1.0, init=False, repr=False)
    _differences: list[float] = attrs.field(factory=list, init=False, repr=False)
    """By how much recent hops ended above the minimum that they left."""
    _curvature: LimitedCurvature | None = attrs.field(default=None, init=False, repr=False)
    _was_gaussian: bool = attrs.field(default=False, init=False, repr=False)
    _gaussian_stages: weakref.WeakSet[gapso.Stage] = attrs.field(
        factory=weakref.WeakSet, init=False, repr=False, eq=False
    )

    @property
    def _usual_difference(self) -> float:
        return statistics.median(self._differences) if self._differences else 0.0

    def next_stage(self, search: gapso.Search, rng: np.random.Generator) -> gapso.Stage:
        self._was_gaussian = False
        stage = super().next_stage(search, rng)
        if self._was_gaussian:
            self._gaussian_stages.add(stage)
        if usual := self._usual_difference:
            # Let the descent stop early if it is returning to the same minimum.
            margin = HIGHEST_WALK if self._walks_on(search) else -SAME_MINIMUM
            stage.hints.rival = self._base_value + margin * usual
        return stage

    def learn(self, stage: gapso.Stage, search: gapso.Search) -> None:
        base = self._base
        difference = stage.best_value - self._base_value
        tolerance = 2 * SAME_MINIMUM * self._usual_difference + 1e-6 * abs(self._base_value)
        has_returned = abs(difference) <= tolerance
        if stage in self._gaussian_stages:
            factor = self._factor * math.exp(LEARNING_RATE * (has_returned - self.returns))
            self._factor = min(max(factor, self.shortest / self.first), self.longest / self.first)
        if tolerance < difference < math.inf:
            self._differences = [*self._differences[1 - REMEMBERED :], difference]
        super().learn(stage, search)
        if self._base is not base or self._curvature is None or has_returned:
            self._curvature = stage.notes.get(CURVATURE, self._curvature)

    def _gaussian_kick(
        self, x: gapso.Array, search: gapso.Search, rng: np.random.Generator
    ) -> gapso.Array:
        self._was_gaussian = True
        direction = rng.standard_normal(len(x))
        if self._curvature is not None:
            is_real = search.step == 0
            soft = self._curvature.direction(direction)[is_real]
            if 0 < (size := math.sqrt(soft @ soft / len(soft))) < math.inf:
                direction[is_real] = soft / size
        deviation = self.first * self._factor * 2 ** rng.uniform(-1, 1)
        return FlatBox(search, x).point(deviation * direction)

    def _redraw(
        self, x: gapso.Array, axes: gapso.Indices, search: gapso.Search, rng: np.random.Generator
    ) -> gapso.Array:
        axes = (axes[0] + np.arange(self.variables)) % len(x)
        # Most of a mapped variable's range lies far beyond any sensible value.
        nearby = FlatBox(search, x).point(rng.uniform(-0.5, 0.5, len(x)))
        x[axes] = np.where(search.knee > 0, nearby, anywhere(search, rng, SPAN))[axes]
        return x
