"""Finds the step of a central difference from the measured noise and curvature of one variable.

Two probes at the distance h give a first difference of about s h, where s is the slope, and a
second difference of about c h² + e, where c is half the curvature and e is the noise. The relative
error of the slope is then about e / (s h) + (c h / s)². The search looks for the h that minimizes
it, as in Gill, Murray, Saunders and Wright, "Computing forward-difference intervals for numerical
optimization", 1983. With several values, each difference is the norm over all of them.
"""

import itertools
import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from gapso.derivatives.differences import Back, Differences, Out, Parabolas, Probes
from gapso.state.arrays import Array, Indices

# A trial is usable if its second difference is below this fraction of its first.
USABLE = 0.3
# If there is only one trial, a second difference below this fraction counts as curvature.
SMOOTH = 1e-3
# A second difference above this fraction of the values' size is too large to be noise.
LARGE = 0.1
# If a trial is not usable, its step is multiplied by one of these factors.
SHORTENING = 1e-4
LENGTHENING = 1e3
# The relative error that is assumed for a slope from one probe.
ONE_SIDED_ERROR = 1e-3


class Trial(NamedTuple):
    step: float
    first: float
    second: float
    """NaN if a probe has failed."""
    slopes: Array

    @property
    def ratio(self) -> float:
        return self.second / self.first if self.first > 0 else math.inf

    @property
    def half_curvature(self) -> float:
        return self.second / self.step / self.step


class StepSearch:
    """`size` is the norm of the values at the point. `tolerance` is a relative error."""

    def __init__(self, shortest: float, longest: float, size: float, tolerance: float) -> None:
        self._shortest = shortest
        self._longest = max(shortest, longest)
        self._size = size
        self._tolerance = tolerance
        self.trials: list[Trial] = []
        self.side = 0.0
        """The sign of the only side on which probes succeed, or 0 if both do."""

    @property
    def _usable(self) -> list[Trial]:
        """The usable trials, ordered from the shortest step to the longest."""
        usable = [trial for trial in self.trials if trial.ratio < USABLE]
        return sorted(usable, key=lambda trial: trial.step)

    def _noise(self) -> float:
        """Estimate the noise: the shortest usable trial's second difference, minus the curvature's
        part of it."""
        short = self._usable[0]
        long = self._usable[-1]
        if long.step > short.step:
            return max(0.0, short.second - long.half_curvature * short.step**2)
        is_curved = short.ratio < SMOOTH or any(one.step > short.step for one in self.trials)
        return 0.0 if is_curved else short.second

    def _error(self, trial: Trial) -> float:
        return self._noise() / trial.first + trial.ratio**2

    def best(self) -> tuple[Trial, float]:
        """Return the trial with the best slopes, and their estimated relative error."""
        if usable := self._usable:
            best = min(usable, key=self._error)
            return best, self._error(best)
        if (parabolic := self._parabolic()) is not None:
            return parabolic, 0.0
        measured = [trial for trial in self.trials if math.isfinite(trial.first)]
        if not measured:
            return self.trials[0], math.inf
        if not any(trial.first or trial.second > 0 for trial in measured):
            return measured[0], 0.0
        one_sided = [trial for trial in measured if math.isnan(trial.second)]
        return (one_sided[0], ONE_SIDED_ERROR) if one_sided else (measured[0], math.inf)

    def _parabolic(self) -> Trial | None:
        """Return a trial whose curvature a shorter one confirms. Near a minimum, the second
        difference is the larger one at any step, and yet the central difference is exact."""
        ordered = sorted(self.trials, key=lambda trial: trial.step)
        for short, long in itertools.pairwise(ordered):
            if 0 < short.half_curvature / 2 < long.half_curvature < 2 * short.half_curvature:
                return long
        return None

    @property
    def reach(self) -> float:
        """The distance over which the slope changes by its own size. It is infinite unless the
        first step was too long and had to be shortened."""
        first = self.trials[0]
        best = self.best()[0]
        if not (best.step < first.step and best.ratio < USABLE) or self._parabolic() is first:
            return math.inf
        return min(first.step * 100, best.step / max(2 * best.ratio, 1e-300))

    @property
    def least_forward_step(self) -> float:
        """The step that a forward difference needs to rise above the noise, or 0 without noise."""
        best = self.best()[0]
        return best.step if best.step > self.trials[0].step and best.ratio < USABLE else 0.0

    def next_step(self) -> float | None:
        """Return the step of a further trial, or None if no other step is likely to be better."""
        last = self.trials[-1]
        if self._usable:
            step = self._refined() if self.best()[1] > self._tolerance else None
        elif self._parabolic() is not None:
            step = None
        elif math.isnan(last.second) and math.isfinite(last.first) and len(self.trials) == 1:
            return last.step
        else:
            step = self._bracketed()
        if step is None:
            return None
        step = min(max(step, self._shortest), self._longest)
        is_new = all(not 0.6 < step / trial.step < 1.6 for trial in self.trials)
        return step if is_new else None

    def _bracketed(self) -> float:
        """Return a step between those that were too short and those that were too long."""
        # At the shortest possible step, any second difference is noise.
        is_noisy = any(one.step <= 2 * self._shortest and one.second > 0 for one in self.trials)
        too_long = [
            trial.step
            for trial in self.trials
            if math.isnan(trial.second) or (trial.second > LARGE * self._size and not is_noisy)
        ]
        high = min(too_long, default=math.inf)
        low = max((trial.step for trial in self.trials if trial.step < high), default=0.0)
        if low and too_long:
            return math.sqrt(low * high)
        return high * SHORTENING if too_long else low * LENGTHENING

    def _refined(self) -> float:
        usable = self._usable
        short = usable[0]
        long = usable[-1]
        noise = self._noise()
        without_curvature = short.step * math.sqrt(self._tolerance) / 2 / short.ratio
        if len(self.trials) == 1:
            is_long = short.first > LARGE * self._size
            return without_curvature if is_long else short.step * 30
        if not noise or not long.ratio:
            return without_curvature
        # Here the derivative of the error with respect to the step is zero.
        best = long.step * (noise / long.first / (2 * long.ratio**2)) ** (1 / 3)
        return min(max(best, short.step / 100), 30 * long.step)


def add_trials(
    searches: list[StepSearch], steps: Array, near: Probes, far: Probes, columns: slice
) -> None:
    """Give each search the trial of its two probes. `columns` are the values that count."""
    parabolas = Parabolas.through(near, far)
    if near.all_offsets is not None:
        parabolas = Parabolas(*np.full((2, *near.changes.shape), np.nan))
    firsts = norms(parabolas.slopes[:, columns] * near.offsets[:, None])
    seconds = norms(parabolas.half_curvatures[:, columns] * near.offsets[:, None] ** 2)
    near_works, far_works = (np.isfinite(one.changes.sum(axis=1)) for one in (near, far))
    for row, search in enumerate(searches):
        trial = Trial(abs(steps[row]), firsts[row], seconds[row], parabolas.slopes[row])
        search.trials.append(trial)
        if near_works[row] != far_works[row] and near.offsets[row] * far.offsets[row] < 0:
            search.side = math.copysign(1.0, (near if near_works[row] else far).offsets[row])


def try_steps(
    differences: Differences[Out, Back],
    searches: list[StepSearch],
    which: Indices,
    steps: Array,
    columns: slice,
) -> Generator[Out, Back, None]:
    """Run one trial for each search, on the axis and with the step that has the same index."""
    stencil = differences.stencil
    sides = np.array([search.side for search in searches])
    near = stencil.forward(which, steps)
    far = np.where(sides, 2 * sides * np.abs(near), stencil.second(which, near))
    near = np.where(sides, sides * np.abs(near), near)
    add_trials(searches, near, *(yield from differences.probe_twice(which, near, far)), columns)


def norms(rows: Array) -> Array:
    """Return the Euclidean norm of each row, without overflow."""
    peaks = np.abs(rows).max(axis=1, initial=0.0)
    return np.asarray(peaks * np.linalg.norm(rows / np.where(peaks > 0, peaks, 1)[:, None], axis=1))
