"""A least-squares descent that spends few evaluations on its Jacobian.

Unless the user gives the Jacobian, it comes from the archive or from differences, and Broyden's
update (1965) keeps it for as long as it predicts well. What a step's residuals show of the valley's
bend is cancelled by a second step, which is Transtrum and Sethna's geodesic acceleration (2012)
with the step as its own probe. The model is linear in the user's units, as most models are in some
of their parameters, while the trust region is relative to each variable's size.
"""

import math
from collections import deque
from typing import NamedTuple

import attrs
import numpy as np

import gapso
from gapso import Array
from gapso_methods.numerics.local.linear_residuals import DampedStep
from gapso_methods.numerics.local.probing import Probing
from gapso_methods.numerics.local.sizes import typical_sizes
from gapso_methods.numerics.local.trust_steps import ladder
from gapso_methods.numerics.progress import outclassed
from gapso_methods.validators import above, between

# The region shrinks after a step that gains less than the first fraction of its promise, and may
# grow above the second (Moré, "The Levenberg-Marquardt algorithm", 1978, section 7, has 1/4, 3/4).
FAILED, GOOD = 0.1, 0.5
# In typical sizes: a step that is lost in rounding, and the longest difference.
SHORTEST_STEP, LONGEST_DIFFERENCE = 1e-13, 0.1
# Differences that prove to be lost in rounding are made this many times as long.
LENGTHENING = 100
# The Jacobians whose gains say whether a rival is within reach.
RECENT = 3


@attrs.define(kw_only=True)
class FitSettings:
    radius: float = attrs.field(default=1.0, validator=above(0))
    """The first radius, in typical sizes of the variables: their own where there is an `x0`, and
    else half of their range."""
    least_size: float = attrs.field(default=0.02, validator=[above(0), between(0, 1)])
    """A typical size is at least this fraction of the range, unless the scale is the guess's."""
    growth: float = attrs.field(default=2.0, validator=between(1, 10))
    """After a good step, the radius is at least this many times its length."""
    shrink: float = attrs.field(default=0.4, validator=between(0.01, 0.95))
    """After a failed step on a fresh Jacobian, it is this fraction of its length."""
    difference: float = attrs.field(default=1e-6, validator=between(1e-12, LONGEST_DIFFERENCE))
    """The first length of differences, in typical sizes. It grows if residuals prove coarse."""
    poor: float = attrs.field(default=0.25, validator=between(0, 1))
    """A step is poor if it gains less than this fraction of what the model promised."""
    poor_steps: int = attrs.field(default=2, validator=between(1, 1000))
    """The Jacobian is measured again after this many poor steps."""
    corrections: int = attrs.field(default=3, validator=between(0, 100))
    """The most evaluations that bend one step back into the valley."""
    enough: float = attrs.field(default=0.7, validator=between(0, 1))
    """A step that gains this fraction of its promise needs none."""
    approach: float = attrs.field(default=0.9, validator=between(0.01, 1))
    """A step goes this fraction of the way to a bound that it would cross."""
    tolerance: float = attrs.field(default=1e-12, validator=between(0, 1))
    """It has converged when a step promises less than this fraction of the value."""
    out_of_reach: float = attrs.field(default=5.0, validator=between(0, 1e6))
    """It gives up when its rival is lower by this many times its recent gains."""


class Point(NamedTuple):
    x: Array
    residuals: Array
    value: float
    """Infinite where the evaluation failed or a constraint is broken."""


def probe_points(x: Array) -> Probing[list[Point]]:
    probe = gapso.Probe(x, derivatives=True)
    yield probe
    usable = np.isfinite(probe.residuals).all(axis=1) & (probe.constraints <= 0).all(axis=1)
    values = np.where(usable, probe.objective, np.inf).tolist()
    return [Point(*row) for row in zip(probe.x, probe.residuals, values, strict=True)]


class Fit:
    """Moves the real coordinates of `here`."""

    def __init__(self, swarm: gapso.Swarm, here: Point, settings: FitSettings) -> None:
        self.here, self._swarm, self._settings = here, swarm, settings
        self._axes = np.flatnonzero(swarm.step == 0)
        self._limits = swarm.to_linear(np.array([swarm.lower, swarm.upper]))
        self._radius = settings.radius * swarm.hints.step_factor
        self._difference = settings.difference
        self._values = deque[float](maxlen=RECENT + 1)
        # A Jacobian is rare enough to wait for, so its probes get no rivals.
        self._derivatives = gapso.Derivatives(swarm, "residuals", units="user", hedges=1)
        self._jacobian = None if swarm.has_gradient else self._from_archive()
        """(m, real variables), in the user's units."""
        self._fresh, self._poor_steps, self._blocked = False, 0, False
        self._is_given = False
        """Whether the last Jacobian came from the user, and so cost nothing."""

    def iterate(self) -> Probing[gapso.Finish | None]:
        """Take one step, after a new Jacobian if that is due; return how the fit ended, if so."""
        settings, here = self._settings, self.here
        if self._jacobian is None:
            self._values.append(here.value)
            reach = settings.out_of_reach * (self._values[0] - here.value)
            if len(self._values) > RECENT and outclassed(self._swarm, here.value, reach):
                return gapso.Finish(False, "outclassed")
            self._jacobian = yield from self._measure_jacobian()
            self._fresh, self._poor_steps = True, 0
        units, norm = self._units(), math.sqrt(here.value) or 1.0
        # In units of the residuals' norm, no square overflows.
        jacobian, residuals = self._jacobian * (units / norm), here.residuals / norm
        room = (self._limits - self._swarm.to_linear(here.x))[:, self._axes] / units
        damped = DampedStep(jacobian, residuals, self._radius, room, settings.approach)
        expected, length = residuals + jacobian @ damped.step, math.hypot(*damped.step)
        promise = float(residuals @ residuals - expected @ expected)
        if not (promise > settings.tolerance and length > SHORTEST_STEP):
            return self._stuck(length)

        steps = [damped.step]
        for factor in ladder(1 if self._swarm.asynchronous else min(self._swarm.batch_size, 7))[1:]:
            steps.append(
                DampedStep(jacobian, residuals, factor * length, room, settings.approach).step
            )
        trial, *others = yield from self._try(np.array(steps) * units)
        best, step = min([trial, *others], key=lambda point: point.value), damped.step
        for _ in range(settings.corrections):
            gain = 1 - best.value / norm**2
            if trial.value == math.inf or gain > settings.enough * promise:
                break
            bend = damped.cancel(trial.residuals / norm - expected)
            hope = 1 - np.square(trial.residuals / norm + jacobian @ bend).sum()
            if math.hypot(*bend) > length or hope < max(gain, 0) + settings.poor * promise:
                break
            last, step = trial, step + bend
            trial = (yield from self._try(step[None] * units))[0]
            best = min(best, trial, key=lambda point: point.value)
            if not trial.value < last.value:
                break
        self._learn(best, units, (1 - best.value / norm**2) / promise, length)
        return None

    def _learn(self, point: Point, units: Array, ratio: float, length: float) -> None:
        assert self._jacobian is not None
        settings, here, fresh = self._settings, self.here, self._fresh
        gained, self._blocked = point.value < here.value, point.value == math.inf
        if ratio > GOOD:
            self._radius = max(self._radius, settings.growth * length)
        elif ratio < FAILED and (fresh or not gained):
            self._radius = length * (settings.shrink if fresh else math.sqrt(settings.shrink))
        moved = self._offsets(point.x[None])[0]
        scaled = moved / units
        # A value far up a wall would spoil the Jacobian.
        if (gained or not fresh) and point.value < 1e3 * here.value and scaled.any():
            surprise = point.residuals - here.residuals - self._jacobian @ moved
            self._jacobian += np.outer(surprise, scaled / units / (scaled @ scaled))
        if gained:
            self.here, self._fresh = point, False
        self._poor_steps += not fresh and ratio < settings.poor
        if self._poor_steps >= settings.poor_steps or (gained and self._is_given):
            self._jacobian = None

    def _stuck(self, length: float) -> gapso.Finish | None:
        """End if the Jacobian is fresh and free to act; otherwise measure a better one."""
        self._jacobian = None
        if not self._fresh:
            return None
        if self._blocked or self._is_given or length < self._radius / 2:
            return gapso.Finish(converged=not self._blocked)
        # Even the shortest steps have failed, so the differences were lost in rounding.
        if self._difference * LENGTHENING > LONGEST_DIFFERENCE:
            return gapso.Finish(False, "coarse")
        self._difference *= LENGTHENING
        self._radius = LENGTHENING * self._difference
        return None

    def _units(self) -> Array:
        """Return the real variables' typical sizes here, in the user's units."""
        swarm, x = self._swarm, self.here.x
        sizes = typical_sizes(swarm, x, self._settings.least_size)
        sizes = np.minimum(sizes, self._derivatives.reach)
        return np.asarray((sizes * swarm.linear_slope(x))[self._axes])

    def _offsets(self, x: Array) -> Array:
        linear = self._swarm.to_linear(np.vstack([self.here.x, x]))[:, self._axes]
        offsets: Array = linear[1:] - linear[0]
        return offsets

    def _try(self, offsets: Array) -> Probing[list[Point]]:
        swarm, x = self._swarm, self.here.x
        linear = swarm.to_linear(x)[None].repeat(len(offsets), axis=0)
        linear[:, self._axes] += offsets
        points = swarm.from_linear(np.minimum(np.maximum(linear, self._limits[0]), self._limits[1]))
        points[:, swarm.step > 0] = x[swarm.step > 0]
        return (yield from probe_points(np.minimum(np.maximum(points, swarm.lower), swarm.upper)))

    def _measure_jacobian(self) -> Probing[Array]:
        here = self.here
        sizes = typical_sizes(self._swarm, here.x, self._settings.least_size / LENGTHENING)
        slopes = yield from self._derivatives.at(here.x, here.residuals, self._difference * sizes)
        self._is_given = slopes.offsets is None
        return slopes.jacobian[:, self._axes]

    def _from_archive(self) -> Array | None:
        """Fit a Jacobian to stored neighbours, if they are near and span every direction."""
        swarm, here, n = self._swarm, self.here, len(self._axes)
        x, residuals = swarm.archive.nearest_residuals(here.x, 2 * n + 1)
        units = self._units()
        scaled = self._offsets(x) / units
        lengths = np.linalg.norm(scaled, axis=1)
        rows = (lengths > SHORTEST_STEP) & (lengths < LONGEST_DIFFERENCE)
        rows &= np.isfinite(residuals).all(axis=1) & (x == here.x)[:, swarm.step > 0].all(axis=1)
        if rows.sum() < n:
            return None
        slopes = (residuals[rows] - here.residuals) / lengths[rows, None]
        fitted, _, rank, _ = np.linalg.lstsq(scaled[rows] / lengths[rows, None], slopes, rcond=0.01)
        return np.asarray(fitted.T / units) if rank == n else None
