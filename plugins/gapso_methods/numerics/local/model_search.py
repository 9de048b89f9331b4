"""A trust-region search on a quadratic model, after Powell's NEWUOA (2006) and BOBYQA (2009)."""

import math
from collections import deque

import attrs
import numpy as np

import gapso
from gapso import Array
from gapso_methods.numerics.local.neighbourhood import Neighbourhood
from gapso_methods.numerics.local.probing import Probing
from gapso_methods.numerics.local.quadratic_model import QuadraticModel, median
from gapso_methods.numerics.local.sizes import typical_sizes
from gapso_methods.numerics.local.trust_steps import ladder
from gapso_methods.numerics.progress import ROUNDING, outclassed
from gapso_methods.validators import above, between

# A step that gains less than this fraction of its promise has failed (Powell, 2006, section 2).
FAILED = 0.1
# In radii: a step shorter than this is not worth an evaluation.
SHORTEST_STEP = 1e-3
# In first radii: a region this small holds nothing but rounding.
SMALLEST_REGION = 1e-11
# In walls: a steeper sample is cut down to this, or it would swamp the fit at any weight.
SHEER = 1e20


@attrs.define(kw_only=True)
class ModelSettings:
    reach: float = attrs.field(default=0.2, validator=[above(0), between(0, 2)])
    """The first radius, as a fraction of each variable's typical size: that of the start point
    where there is an `x0`, and else half of its range."""
    least_size: float = attrs.field(default=0.05, validator=[above(0), between(0, 1)])
    """A typical size is at least this fraction of the range, unless the scale is the guess's."""
    most_growth: float = attrs.field(default=4.0, validator=between(1, 1e6))
    """The region reaches no farther than this many first radii."""
    good: float = attrs.field(default=0.5, validator=between(FAILED, 1))
    """The region may grow after a step that gains this fraction of what the model promised."""
    growth: float = attrs.field(default=2.0, validator=between(1, 10))
    """It then becomes up to this many times as long as the step."""
    shrink: float = attrs.field(default=0.65, validator=between(0.1, 0.95))
    """Its factor after a step that fails although the samples are well spread."""
    shaping: float = attrs.field(default=0.2, validator=between(0, 1))
    """How much of the way the region's shape goes toward the model's in each step."""
    shaping_limit: float = attrs.field(default=30.0, validator=between(1, 1e9))
    """The greatest ratio of curvatures that one such step heeds."""
    samples: float = attrs.field(default=2.0, validator=between(0.1, 10))
    """The samples in a fit, for each coefficient of a full quadratic."""
    most_samples: int = attrs.field(default=100, validator=between(2, 5000))
    """Their limit, though there are always two for each variable."""
    error: float = attrs.field(default=0.0005, validator=above(0))
    """The variance by which the model may miss a sample one radius away."""
    error_power: float = attrs.field(default=5.0, validator=between(0, 12))
    """That variance grows with this power of the distance."""
    wall: float = attrs.field(default=200.0, validator=above(1))
    """A sample this many times as steep as its neighbours lies on a wall, and hardly counts."""
    memory: float = attrs.field(default=0.9, validator=between(0, 1))
    """The fraction of its curvature that the model keeps from one fit to the next."""
    near: float = attrs.field(default=1.5, validator=between(1, 100))
    """Samples within this many radii decide whether they are well spread."""
    spread: float = attrs.field(default=0.05, validator=between(0, 1))
    """They are if they extend this many radii in every direction. If not, a step that fails is
    followed by a probe, half a radius long, in the poorest direction."""
    patience: gapso.Size = "6*(D + 2)"
    """It ends after this many steps that gain less than `tolerance`."""
    tolerance: float = attrs.field(default=1e-9, validator=between(0, 1))
    """As a fraction of the value."""
    out_of_reach: float = attrs.field(default=5.0, validator=between(0, 1e6))
    """It gives up when its rival is lower by this many times the gain of those steps."""


class ModelSearch:
    """Moves the real coordinates of `x`."""

    def __init__(self, swarm: gapso.Swarm, x: Array, value: float, settings: ModelSettings) -> None:
        self.x, self.value, self._swarm, self._settings = x, value, swarm, settings
        self._axes = np.flatnonzero(swarm.step == 0)
        n = len(self._axes)
        sizes = typical_sizes(swarm, x, settings.least_size)[self._axes]
        self._units = sizes * settings.reach * swarm.hints.step_factor
        self._model = QuadraticModel(n)
        count = min(settings.most_samples, int(settings.samples * (n + 1) * (n + 2) / 2))
        self._samples = Neighbourhood(swarm, x, max(count, 2 * n + 1))
        patience = max(1, gapso.resolve_size(settings.patience, n))
        self._values = deque[float](maxlen=patience)
        self._begun = self._failed = False

    def follow(self, x: Array, value: float) -> bool:
        """Go to a better point, and return True, if it is near enough for the model to hold."""
        offset = x - self.x
        s = offset[self._axes] / self._units @ self._model.inverse
        if offset[self._swarm.step > 0].any() or s @ s > (2 * self._settings.near) ** 2:
            return False
        self.x, self.value = x, value
        return True

    def iterate(self, rng: np.random.Generator) -> Probing[gapso.Finish | None]:
        """Evaluate the first samples, a step, or a probe; return how the search ended, if so."""
        model, settings, n = self._model, self._settings, len(self._axes)
        inverse = model.inverse / self._units[:, None]
        s, squares, rises = self._samples.nearest(self.x, self.value, inverse)
        near = s[: squares.searchsorted(settings.near**2)]
        near = near / np.sqrt(np.maximum(squares[: len(near), None], 1.0))
        extents, directions = np.linalg.eigh(near.T @ near)
        well_spread = extents[0] > settings.spread**2
        begun, failed, self._begun, self._failed = self._begun, self._failed, True, False
        if not (begun or well_spread):
            yield from self._first_samples()
            return None
        if len(s) < n or (failed and not well_spread):
            yield from self._improve_spread(directions.T, rng)
            return self._end()
        steepness = np.abs(rises) / (np.sqrt(squares) + squares)
        typical = median(steepness[: 2 * n + 1]) or float(steepness.max())
        if not typical > ROUNDING * abs(self.value):
            return gapso.Finish(converged=len(self._values) > n)
        heights = steepness / (typical * settings.wall)
        if (sheer := heights > SHEER).any():
            rises[sheer] *= SHEER / heights[sheer]
        walls = np.minimum(heights, math.sqrt(SHEER)) ** 4
        variances = settings.error * squares ** (settings.error_power / 2) * (1 + walls)
        model.fit(s, rises, variances, typical, settings.memory)
        if not np.isfinite(model.slopes).all():
            return gapso.Finish(converged=False)
        yield from self._step(directions.T, well_spread, rng)
        return self._end()

    def _step(self, poorest: Array, well_spread: bool, rng: np.random.Generator) -> Probing[None]:
        model, settings, before = self._model, self._settings, self.value
        low, high = self._room()
        step, shift = model.step(1.0, low, high)
        promise, length, ratio = model.gain(step), math.sqrt(step @ step), 0.0
        if promise > 0 and length > SHORTEST_STEP:
            steps = np.array([step])
            if (count := self._at_once()) > 1:
                radii = ladder(min(3, count - 1))[1:]
                others = [model.step(radius * length, low, high)[0] for radius in radii]
                probes = self._probes(poorest, count - 1 - len(others), rng)
                steps = np.vstack([step, *others, step / 2 + probes])
            yield from self._evaluate(steps)
            ratio = (before - self.value) / promise
        model.reshape(shift, settings.shaping, settings.shaping_limit)
        if ratio > FAILED:
            wanted = length * (settings.growth if ratio > settings.good else 1.0)
            model.rescale(min(max(settings.shrink, wanted), settings.most_growth / model.reach))
        else:
            self._failed = True
            if well_spread:
                model.rescale(max(settings.shrink / 2, min(2 * length, settings.shrink)))

    def _first_samples(self) -> Probing[None]:
        """Step along each axis, from the best point so far; spare workers try the other side."""
        low, high = self._room()
        steps = np.diag(np.where(high >= np.minimum(-low, 1.0), 1.0, -1.0))
        if (count := self._swarm.batch_size) > 1:
            others = steps * np.where(np.minimum(-low, high) < 0.5, 2, -1)
            yield from self._evaluate(np.vstack([steps, others[: -len(steps) % count]]))
            return
        for step in steps:
            yield from self._evaluate(step[None])

    def _improve_spread(self, poorest: Array, rng: np.random.Generator) -> Probing[None]:
        low, high = self._room()
        model, steps = self._model, self._probes(poorest, self._at_once(), rng)
        steps *= np.where(steps @ model.slopes > 0, -1, 1)[:, None]
        # Of a step and its opposite, the one that the bounds cut less teaches more.
        first, paid = steps[0], self._swarm.evaluations
        kept = [
            abs(np.clip(s @ model.axes, low, high) @ model.inverse @ s) for s in (first, -first)
        ]
        steps[0] = first if kept[0] >= 0.99 * kept[1] else -first
        values = yield from self._evaluate(steps)
        if max(kept) < first @ first / 3 or values[0] == np.inf or self._swarm.evaluations == paid:
            model.rescale(self._settings.shrink)

    def _probes(self, poorest: Array, count: int, rng: np.random.Generator) -> Array:
        """Return steps of half a radius: along the poorest directions first, then at random."""
        spare = rng.standard_normal((max(0, count - len(poorest)), len(poorest)))
        spare /= np.linalg.norm(spare, axis=1, keepdims=True)
        return np.vstack([poorest[:count], spare]) / 2

    def _at_once(self) -> int:
        """Workers beyond those that a model can use are left to others, where others can run."""
        swarm = self._swarm
        most = len(self._axes) + 2 if swarm.asynchronous else self._samples.size
        return min(swarm.batch_size, most)

    def _room(self) -> tuple[Array, Array]:
        x, swarm, axes = self.x, self._swarm, self._axes
        return (swarm.lower - x)[axes] / self._units, (swarm.upper - x)[axes] / self._units

    def _evaluate(self, steps: Array) -> Probing[Array]:
        swarm, points = self._swarm, self.x[None].repeat(len(steps), axis=0)
        points[:, self._axes] += steps @ self._model.axes * self._units
        points = np.minimum(np.maximum(points, swarm.lower), swarm.upper)
        probe = gapso.Probe(points, quorum=len(steps) - len(steps) // 4)
        values = yield probe
        known = np.where(np.isnan(values), np.inf, values)
        if known.min() < self.value:
            self.x, self.value = probe.x[known.argmin()], float(known.min())
        return values

    def _end(self) -> gapso.Finish | None:
        values, settings = self._values, self._settings
        values.append(self.value)
        if self._model.reach < SMALLEST_REGION:
            return gapso.Finish()
        if len(values) == values.maxlen:
            gain = values[0] - self.value
            if gain <= settings.tolerance * abs(self.value):
                return gapso.Finish()
            if outclassed(self._swarm, self.value, settings.out_of_reach * gain):
                return gapso.Finish(False, "outclassed")
        return None
