"""Local searches from beside a good point (basin hopping: Wales and Doye, 1997)."""

import math

import attrs
import numpy as np

import gapso
from gapso_methods.arms.common import anywhere, best_point, log_uniform
from gapso_methods.arms.multistart import LocalSearches
from gapso_methods.numerics.progress import better
from gapso_methods.validators import above, between


@attrs.define
class BasinHopping(LocalSearches):
    """Kick a good point and search from there, for basins that lie in a funnel, and for integers.

    A kick is a step of one in some discrete variables, a Gaussian step in all variables, or a new
    draw of a few. When the best point's surroundings give nothing, it walks on from a worse one.
    With discrete variables its share does not fade.
    """

    patience: int = attrs.field(default=10, validator=between(0, 10_000))
    """Hops without a gain before it walks on."""
    discrete_patience: int = attrs.field(default=5, validator=between(0, 10_000))
    """Added to that for each discrete variable."""
    most_patience: int = attrs.field(default=40, validator=between(0, 10_000))
    """The limit of that sum."""
    variables: int = attrs.field(default=3, validator=between(1, 10_000))
    """The most variables that a kick steps or draws anew."""
    discrete_kicks: float = attrs.field(default=0.5, validator=between(0, 1))
    """The chance of a discrete step, where there are such variables."""
    gaussian_kicks: float = attrs.field(default=0.5, validator=between(0, 1))
    """The chance that any other kick is Gaussian."""
    shortest: float = attrs.field(default=0.02, validator=[above(0), between(0, 1)])
    """The least deviation of a Gaussian kick, as a fraction of each range; drawn on a log scale."""
    longest: float = attrs.field(default=0.2, validator=[above(0), between(0, 1)])
    """The greatest."""

    _base: gapso.Array | None = attrs.field(default=None, init=False, repr=False)
    _kick: gapso.Array | None = attrs.field(default=None, init=False, repr=False)
    _base_value: float = attrs.field(default=math.inf, init=False, repr=False)
    _known_best: float = attrs.field(default=math.inf, init=False, repr=False)
    _failures: int = attrs.field(default=0, init=False, repr=False)

    def promise(self, search: gapso.Search) -> float:
        return 1.0 if "discrete" in self.facts else super().promise(search)

    def next_stage(self, search: gapso.Search, rng: np.random.Generator) -> gapso.Stage:
        start = self._start(search, rng)
        return self._stage(search, start, math.inf if self._walks_on(search) else self._base_value)

    def learn(self, stage: gapso.Stage, search: gapso.Search) -> None:
        walks_on, x = self._walks_on(search), stage.best_x
        self._failures += 1
        if x is not None and (walks_on or better(stage.best_value, self._base_value)):
            self._base, self._base_value, self._failures = search.snap(x), stage.best_value, 0
        if stage.best_value <= search.best_value:
            self._known_best = search.best_value

    def _walks_on(self, search: gapso.Search) -> bool:
        patience = self.patience + self.discrete_patience * int(np.count_nonzero(search.step))
        return self._failures >= min(patience, max(self.patience, self.most_patience))

    def _start(self, search: gapso.Search, rng: np.random.Generator) -> gapso.Array:
        astray = self._walks_on(search) and better(search.best_value, self._base_value)
        if self._base is None or astray or better(search.best_value, self._known_best):
            self._base, self._base_value = best_point(search, rng), search.best_value
            self._known_best, self._failures = search.best_value, 0
        elif not self._failures and self._kick is not None and self._kick.any():
            # Discrete steps that paid are worth a second go.
            return self._base + self._kick
        x = self._kicked(self._base.copy(), search, rng)
        self._kick = (search.snap(x) - self._base) * (search.step > 0)
        return x

    def _kicked(
        self, x: gapso.Array, search: gapso.Search, rng: np.random.Generator
    ) -> gapso.Array:
        axes = rng.integers(search.dimension, size=rng.integers(1, self.variables + 1))
        kind, discrete = rng.random(), self.discrete_kicks * search.step.any()
        if kind < discrete:
            axes = rng.choice(np.flatnonzero(search.step), size=len(axes))
            steps = np.zeros(len(x))
            steps[axes] = rng.choice([-1, 1], size=len(axes))
            x = search.shift(x, steps)
        elif kind < discrete + (1 - discrete) * self.gaussian_kicks:
            x = self._gaussian_kick(x, search, rng)
        else:
            x = self._redraw(x, axes, search, rng)
        return x

    def _gaussian_kick(
        self, x: gapso.Array, search: gapso.Search, rng: np.random.Generator
    ) -> gapso.Array:
        step = search.width * rng.standard_normal(len(x))
        return x + step * log_uniform(self.shortest, self.longest, rng)

    def _redraw(
        self, x: gapso.Array, axes: gapso.Indices, search: gapso.Search, rng: np.random.Generator
    ) -> gapso.Array:
        x[axes] = anywhere(search, rng)[axes]
        return x
