"""L-BFGS in a box, for a gradient that the user gives.

A gradient then costs no more than a value. So unlike the descent on finite differences, this one
takes the first step that meets the Wolfe conditions (Nocedal and Wright, "Numerical Optimization",
2006, equation 3.6 and algorithm 7.5). A step that leaves the box is projected onto it.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

import gapso
from gapso import Array
from gapso_methods.numerics.local.curvature import LimitedCurvature
from gapso_methods.numerics.local.linear_steps import FlatBox
from gapso_methods.numerics.local.probing import EPSILON, Probing
from gapso_methods.numerics.local.tuning import DescentTuning

CURVATURE = "l-bfgs curvature"
"""The key in a stage's notes under which a finished descent leaves its `LimitedCurvature`."""

# The constants c1 and c2 of the Wolfe conditions: sufficient decrease, and curvature.
SUFFICIENT_DECREASE = 1e-4
FLATTENING = 0.9
# If a step fails the curvature condition, its length is multiplied by this factor.
GROWTH = 4.0
# The number of line searches in one iteration. Having several reduces the engine's overhead.
LINES = 5
# The number of steps that L-BFGS stores.
MEMORY = 30
# With many variables, it stores only MEMORY_NUMBERS / D steps, but at least LEAST_MEMORY.
MEMORY_NUMBERS = 15_000
LEAST_MEMORY = 10
# A descent stops if this many times its largest recent decrease would not reach `hints.rival`.
FURTHER_GAINS = 30.0
# It also stops if this many times that decrease would not reach the run's best value.
PRECISE_ENOUGH = 1000.0


class _Point(NamedTuple):
    x: Array
    position: Array
    """`x`, converted by `FlatBox.position`. The line search works in these coordinates."""
    value: float
    gradient: Array
    """The gradient with respect to `position`, divided by the descent's `_unit`."""
    is_inside: bool = False
    """Whether the point is known to lie on no bound."""


class Lbfgs:
    def __init__(
        self, swarm: gapso.Swarm, x: Array, here: Array, reach: float, tuning: DescentTuning
    ) -> None:
        self._swarm = swarm
        self._tuning = tuning
        self._box = FlatBox(swarm, x)
        self._derivatives = gapso.Derivatives(swarm, units="user", hedges=tuning.hedges)
        self._start = x, here
        self._point: _Point | None = None
        self._unit = 0.0
        """Objective values are divided by this, so that their squares never overflow."""
        self._reach = reach
        self._stride = reach
        """The largest change of a coordinate in the last step."""
        self._curvature: LimitedCurvature | None = None
        self._is_fresh = True
        """Whether no step has succeeded since the Hessian estimate was last reset."""
        self._gains = deque[float](maxlen=tuning.recent_steps)
        self._record = float(swarm.archive.value.min(initial=math.inf))

    def iterate(self) -> Probing[gapso.Finish | None]:
        """Run a few line searches. Return a `Finish` if the descent has ended."""
        if self._point is None:
            x, here = self._start
            self._point = yield from self._with_gradient(x, self._box.position(x), here)
        for _ in range(LINES):
            if not self._swarm.has_gradient:
                return gapso.Finish(converged=False)
            if (end := (yield from self._take_step(self._point))) is not None:
                return end
        return None

    def _take_step(self, start: _Point) -> Probing[gapso.Finish | None]:
        direction = self._direction(start)
        promise = -float(start.gradient.dot(direction)) * self._unit
        if not promise > 4 * EPSILON * abs(start.value):
            return self._stuck()
        longest = max(self._reach, self._stride)
        if (largest := _largest(direction)) > longest:
            direction *= longest / largest
        end = self._point = yield from self._search(start, direction)
        if end is start:
            return self._stuck()
        assert self._curvature is not None
        step = end.position - start.position
        self._curvature.update(step, end.gradient - start.gradient)
        self._stride = _largest(step)
        self._is_fresh = False
        self._gains.append(max(promise, start.value - end.value))
        return self._end_if_behind(end.value)

    def _direction(self, point: _Point) -> Array:
        box = self._box
        gradient = point.gradient
        free = None
        if not point.is_inside:
            free = np.where(gradient > 0, point.position > box.lower, point.position < box.upper)
        if self._curvature is None:
            largest = _largest(gradient if free is None else gradient * free) or 1.0
            memory = min(MEMORY, max(LEAST_MEMORY, MEMORY_NUMBERS // len(gradient)))
            self._curvature = LimitedCurvature(
                np.full(len(gradient), largest / self._stride), memory
            )
        return self._curvature.direction(gradient, free)

    def _with_gradient(
        self, x: Array, position: Array, values: Array, is_inside: bool = False
    ) -> Probing[_Point]:
        slopes = yield from self._derivatives.at(x, values)
        gradient = self._box.gradient(x, slopes.gradient)
        self._unit = self._unit or _largest(gradient) or 1.0
        gradient /= self._unit
        return _Point(x, position, values.item(), gradient, is_inside)

    def _search(self, start: _Point, direction: Array) -> Probing[_Point]:
        """Return the point at which the line search ends, or `start` if the search fails."""
        box = self._box
        best = start
        length = 1.0
        for _ in range(self._tuning.line_rounds):
            position = start.position + length * direction
            if not (is_inside := box.is_inside(position)):
                position = position.clip(box.lower, box.upper)
            asked = box.point(position, is_inside)[None]
            yield (probe := gapso.Probe(asked, derivatives=True))
            if probe.x.tobytes() != asked.tobytes():
                # The user has evaluated another point in its place.
                position = box.position(probe.x[0])
                is_inside = False
            step = position - start.position
            slope = float(start.gradient.dot(step))
            value = probe.objective.item()
            change = (value - start.value) / self._unit
            if value < best.value and change <= SUFFICIENT_DECREASE * slope:
                best = yield from self._with_gradient(
                    probe.x[0], position, probe.objective, is_inside
                )
                if length < 1 or best.gradient.dot(step) >= FLATTENING * slope:
                    break
                length *= GROWTH
            elif best is not start or abs(slope) * self._unit <= EPSILON * abs(start.value):
                break
            else:
                # The parabola through both values, with the first slope, has its minimum here.
                fraction = slope / (2 * (slope - change)) if slope < min(0.0, change) else 0.5
                length *= min(0.5, max(0.1, fraction))
        return best

    def _stuck(self) -> gapso.Finish | None:
        """Reset the Hessian estimate after a failed step. If it was just reset, finish instead."""
        if self._is_fresh:
            return gapso.Finish()
        self._leave_curvature()
        self._curvature = None
        self._is_fresh = True
        # Rescale the objective, since the squares of a very small gradient could underflow.
        assert self._point is not None
        factor = _largest(self._point.gradient) or 1.0
        self._point = self._point._replace(gradient=self._point.gradient / factor)
        self._unit *= factor
        return None

    def _end_if_behind(self, value: float) -> gapso.Finish | None:
        if len(self._gains) != self._gains.maxlen:
            return None
        gain = max(self._gains)
        rival = self._swarm.hints.rival
        # If the planner has set no `rival`, it wants this minimum even if the value is poor.
        is_minor = rival < math.inf and value - PRECISE_ENOUGH * gain > self._record
        if not (is_minor or value - FURTHER_GAINS * gain > rival):
            return None
        self._leave_curvature()
        return gapso.Finish(False, "outclassed")

    def _leave_curvature(self) -> None:
        """Store the Hessian estimate with the most updates, for use by `adaptive-hopping`."""
        assert self._curvature is not None
        notes = self._swarm.notes
        if CURVATURE not in notes or notes[CURVATURE].updates < self._curvature.updates:
            notes[CURVATURE] = self._curvature


def _largest(vector: Array) -> float:
    """Return the largest absolute entry. At these sizes, `argmax` is faster than `max`."""
    sizes = np.abs(vector)
    return float(sizes.item(sizes.argmax()))
