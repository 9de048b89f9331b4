"""Quasi-Newton descent within a box. Lengths are in widths of the box."""

import math

import numpy as np

import gapso
from gapso import Array
from gapso_methods.numerics.local.curvature import Curvature, DenseCurvature, LimitedCurvature
from gapso_methods.numerics.local.descent import Descent
from gapso_methods.numerics.local.line_search import search_line
from gapso_methods.numerics.local.power_line import LEAST_POINTS, PowerLine, fit_power_line
from gapso_methods.numerics.local.probing import Probing, share_of_workers
from gapso_methods.numerics.local.tuning import DescentTuning

# A curvature is stale once the value has fallen by this factor.
STALE = 1e15
# The second gradient uses central differences only if more than this many evaluations are left for
# each variable.
MEASURING_BUDGET = 4
# Where a line gets the points that the fit of a power lacks, in lengths of its best step.
SPARE_LENGTHS = 0.5, 1.7, 0.25


class Bfgs(Descent):
    def __init__(
        self,
        swarm: gapso.Swarm,
        x: Array,
        here: Array,
        reach: float,
        dense: bool,
        tuning: DescentTuning,
    ) -> None:
        super().__init__(swarm, x, here, reach, tuning)
        self._dense = dense
        self._roughness = 0.0
        self._impatient = self._first_line = swarm.hints.patience == 0
        self._sharpest = 0.0
        self._on_a_power = False
        self._power_trials = tuning.power_trials if swarm.hints.rival == math.inf else 0
        self._first_value, self._afresh = abs(here[0]), False
        self._curvature: Curvature | None = None
        self._last: tuple[Array, Array] | None = None
        """The last step, and the gradient before it."""

    def iterate(self) -> Probing[gapso.Finish | None]:
        self._iteration += 1
        tuning = self._tuning
        # Central differences measure each variable's curvature, if the budget allows them.
        is_affordable = self._swarm.remaining > MEASURING_BUDGET * len(self._axes)
        measures = self._iteration == 2 and not self._on_a_power and is_affordable
        central = self._central or (tuning.measuring_difference if measures else 0.0)
        known = None if self._curvature is None else self._curvature.diagonal
        slopes = yield from self._slopes(known, central)
        first_look = self._impatient and self._iteration == 1 and not self._central
        if first_look and (yield from self._is_coarse(slopes)):
            return gapso.Finish(False, "coarse")
        if not self._unit:
            return self._stuck()
        gradient = slopes.gradient
        second = slopes.curvatures
        # On a plane, second differences are nothing but rounding.
        if second is not None and np.abs(second).max() < self._unit * self._bend_noise(central):
            second = None
        self._curvature = self._learn(gradient, second)
        low, high = self._room()
        step = self._curvature.step(gradient, low, high)
        slope = float(gradient @ step)
        if not slope < -self._noise:
            return self._unless_stale(gapso.Finish() if self._iteration > 1 else self._stuck())

        moving = step != 0
        to_bounds = np.where(step > 0, high, low)[moving] / step[moving]
        stride, was_on_a_power = self._stride, self._on_a_power
        x, value, share, line = yield from self._search(step, slope, to_bounds)
        gain, collapsed = float(self.here[0] - value), 100 * abs(value) < self.here[0]
        if gain > 0:
            self._last = self._advance(x, np.array([value])), gradient
            if line is not None and not self._straighten(line, gain, was_on_a_power):
                self._forget()
                return None
        first_line, self._first_line = self._first_line, False
        if first_line and self._roughness and abs(share - 0.5) > tuning.first_line:
            return gapso.Finish(False, "rough")
        # Down an exponential wall, the curvature says nothing of the ground below.
        walled = collapsed and share < 0.1
        # A clean minimum this close means that the box is no measure of the problem.
        misscaled = self._iteration == 1 and self._stride < 1e-4 * stride and 0.3 < share < 0.7
        if walled or misscaled:
            self._forget()
            return None
        if gain <= 100 * self._noise * self._unit:
            return self._unless_stale(self._stuck())
        rough = self._roughness > (
            tuning.impatient_rough_lines if self._impatient else tuning.rough_lines
        )
        if rough and self._iteration > 10 + 2 * len(step) and not self._central:
            # After so many smooth lines, the gradient's error is the likelier cause.
            self._roughness = 0.0
            return self._stuck()
        if (
            self._impatient
            and line is None
            and (rough or self._iteration == self._tuning.ripple_test)
            and self._on_ripples()
        ):
            return gapso.Finish(False, "rough")
        return gapso.Finish(False, "kinked") if rough else self._hopeless(value, gain)

    def _slopes(self, curvatures: Array | None, central: float) -> Probing[gapso.Slopes]:
        """Return the derivatives for the real variables. The gradient is divided by `_unit`."""
        steps = self._difference_lengths(curvatures, central) * self._swarm.width
        slopes = yield from self._derivatives.at(self.x, self.here, steps, bool(central))
        slopes.jacobian = slopes.jacobian[:, self._axes]
        slopes.offsets = (steps * 0 if slopes.offsets is None else slopes.offsets)[self._axes]
        if slopes.curvatures is not None:
            slopes.curvatures = slopes.curvatures[self._axes]
        gradient = slopes.gradient
        self._unit = self._unit or float(np.abs(gradient).max())
        if self._unit:
            gradient /= self._unit
            if curvatures is not None:
                gradient -= slopes.offsets * curvatures
            self._estimate_noise(gradient, self.x[self._axes] / self._width)
        return slopes

    def _room(self) -> tuple[Array, Array]:
        """Return the lowest and the highest step that stay in the box."""
        x, swarm, axes = self.x, self._swarm, self._axes
        return (swarm.lower - x)[axes] / self._width, (swarm.upper - x)[axes] / self._width

    def _moved(self, steps: Array) -> Array:
        """Return the points that these steps lead to, which may lie outside the box."""
        x = self.x
        if len(self._axes) == len(x):
            return x + steps * self._width
        points = x[None].repeat(len(steps), axis=0)
        points[:, self._axes] += steps * self._width
        return points

    def _advance(self, x: Array, here: Array) -> Array:
        """Go to a new point, and return the step."""
        step: Array = (x - self.x)[self._axes] / self._width
        self.x, self.here = x, here
        self._stride = math.sqrt(step @ step / len(step))
        return step

    def _straighten(self, line: PowerLine, gain: float, was_on_a_power: bool) -> bool:
        """Measure later gradients as the parabola's, and say whether the curvature still holds."""
        height, least = line.height(-gain / self._unit), self._tuning.least_height
        if not was_on_a_power and self._iteration > 1:
            # It has been learned from gradients of the wrong lengths.
            return False
        if height < least:
            # So near the tip, what is left is the error of this line, at a scale of its own.
            self._stride *= math.sqrt(max(height, least**2))
            return False
        self._unit *= height ** (1 / line.power - 1)
        return True

    def _is_coarse(self, slopes: gapso.Slopes) -> Probing[bool]:
        """Say whether rounding or jitter hides the slopes.

        Jitter takes one more probe to see, which is spent only on a user's guess.
        """
        swarm, gradient = self._swarm, slopes.gradient
        if not self._unit or swarm.guess is None:
            return not self._unit
        assert slopes.offsets is not None
        lengths = np.where(slopes.offsets, slopes.offsets, self._tuning.longest_first_difference)
        point = self._moved(-np.abs(lengths)[None] * np.sign(gradient))
        yield (probe := gapso.Probe(np.clip(point, swarm.lower, swarm.upper)))
        expected = gradient @ ((probe.x[0] - self.x)[self._axes] / self._width)
        error = abs((probe.objective[0] - self.here[0]) / self._unit - expected)
        return bool(0 < self._tuning.coarse_error * abs(expected) < error < math.inf)

    def _bend_noise(self, central: float) -> float:
        return 100 * self._noise / max((central * self._stride) ** 2, 1e-300)

    def _on_ripples(self) -> bool:
        """Say whether the first steps met a far sharper curvature than distant samples show."""
        archive, count = self._swarm.archive, len(self._axes)
        squares = np.square((archive.x - self.x) / self._swarm.width).sum(axis=1)
        far = squares > self._tuning.distant**2 * count
        overall = 2 * (archive.value[far] - self.here[0]) / self._unit / squares[far]
        ratio = gapso.resolve_size(self._tuning.ripple_ratio, count)
        return bool(far.any() and self._sharpest > ratio * overall.max())

    def _unless_stale(self, end: gapso.Finish | None) -> gapso.Finish | None:
        """Start afresh instead of ending, if the curvature dates from far larger values."""
        if end is None or not self._first_value > STALE * abs(self.here[0]):
            return end
        if self._afresh:
            return gapso.Finish()
        self._forget()
        self._stride, self._afresh, self._impatient = max(self._stride, 1e-3), True, False
        return None

    def _forget(self) -> None:
        self._curvature, self._last = None, None
        self._iteration, self._unit, self._central, self._roughness, self._sharpest = 0, 0, 0, 0, 0

    def _search(
        self, step: Array, slope: float, to_bounds: Array
    ) -> Probing[tuple[Array, float, float, PowerLine | None]]:
        """Return the best point, its value, its gain as a share of what the slope promised, and
        the power that explains the line, if one does."""
        found = {0.0: (self.x, float(self.here[0]))}
        swarm = self._swarm
        straight, longest = float(to_bounds.min()), max(1.0, float(to_bounds.max()))
        lower, upper = swarm.lower, swarm.upper
        ladder = awaited = swarm.batch_size
        if swarm.asynchronous:
            ladder = share_of_workers(swarm, self._tuning.ladder)
            awaited = math.ceil(ladder / 2)

        # Quoted, since the annotation would otherwise be worked out anew for each line.
        def changes_at(lengths: list[float]) -> "Probing[Array]":
            points = self._moved(np.array(lengths)[:, None] * step)
            probe = gapso.Probe(np.minimum(np.maximum(points, lower), upper), quorum=awaited)
            yield probe
            for length, point, value in zip(lengths, probe.x, probe.objective, strict=True):
                if not math.isnan(value):
                    found[length] = point, value
            changes: Array = (probe.objective - self.here[0]) / self._unit
            return changes

        # The dearer a gradient is, the more a thorough line is worth.
        cost = len(step) / ladder if swarm.asynchronous else len(step)
        tolerance = 0.1 / (cost + 1) if self._iteration > 1 else 1e-3
        length = yield from search_line(
            changes_at,
            slope,
            longest,
            tolerance,
            self._noise,
            ladder,
            swarm.asynchronous,
            self._tuning,
        )
        # On a parabola, the minimum gains half of what the slope promises.
        share = (found[length][1] - self.here[0]) / self._unit / (slope * length) if length else 0
        rough = len(found) > 4 * awaited**0.5 and not 0.2 < share < 0.8
        line = None
        pointed = self._on_a_power or share > self._tuning.pointed
        if 0 < length <= straight and pointed and self._power_trials:
            # Beyond a bound the line is bent, so those points tell nothing of its shape.
            if (missing := LEAST_POINTS + 1 - sum(t <= straight for t in found)) > 0:
                spare = [min(straight, factor * length) for factor in SPARE_LENGTHS]
                yield from changes_at(spare[:missing])
            line = self._fit_power({t: found[t][1] for t in found if t <= straight}, slope)
            if line is not None:
                yield from changes_at([min(longest, line.best_length)])
            length = min(found, key=lambda t: found[t][1])
        if rough and self._first_line:
            farthest = max(found)
            rough = not self._starts_at_minimum(
                step * farthest, slope * farthest, found[farthest][1]
            )
        self._roughness = self._tuning.fading * self._roughness + (rough and line is None)
        return *found[length], float(share), line

    def _starts_at_minimum(self, step: Array, linear_change: float, value: float) -> bool:
        """Say whether quadratic interpolation puts the line's minimum very close to its start.

        `value` is the objective after `step`. `linear_change` is the change that the gradient
        predicts for that step.
        """
        bend = (value - self.here[0]) / self._unit - linear_change
        if not 0 < bend < math.inf:
            return False
        return bool(-linear_change / (2 * bend) * np.abs(step).max() < self._tuning.near_minimum)

    def _fit_power(self, values: dict[float, float], slope: float) -> PowerLine | None:
        changes = {length: (value - self.here[0]) / self._unit for length, value in values.items()}
        line = fit_power_line(changes, slope, self._tuning.misfit)
        if line is None:
            self._power_trials -= 1
        else:
            self._on_a_power, self._power_trials = True, self._tuning.power_trials
        return line

    def _learn(self, gradient: Array, second: Array | None) -> Curvature:
        curvature, last, self._last = self._curvature, self._last, None
        if curvature is None:
            size = math.sqrt(gradient @ gradient / len(gradient))
            diagonal = np.full(len(gradient), size / self._stride)
            if np.isfinite(reach := self._derivatives.reach[self._axes] / self._width).any():
                # One very sensitive variable would force tiny steps on all others. So each variable
                # gets its own step length.
                strides = np.minimum(self._stride, reach)
                diagonal = math.sqrt(np.mean((gradient * strides) ** 2)) / strides**2
            return self._diagonal(diagonal)
        if last is None:
            return curvature
        step, change = last[0], gradient - last[1]
        if self._iteration < self._tuning.ripple_test:
            self._sharpest = max(self._sharpest, float(step @ change / (step @ step)))
        if self._iteration == 2 and second is not None and 0 < np.abs(second).max() < np.inf:
            own = np.abs(second) / self._unit
            own = np.maximum(own, 1e-12 * own.max())
            fit = step @ change / math.sqrt((own @ step**2) * (change**2 @ (1 / own)) + 1e-300)
            plausible = 0.01 < step @ change / (own @ step**2) < 100
            if plausible and (
                fit > self._tuning.good_fit or np.log(own).std() > self._tuning.unequal_scales
            ):
                curvature = self._diagonal(own)
        curvature.update(step, change)
        return curvature

    def _diagonal(self, diagonal: Array) -> Curvature:
        return DenseCurvature(np.diag(diagonal)) if self._dense else LimitedCurvature(diagonal)
