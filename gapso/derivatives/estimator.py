"""Finite differences for a search, which corrects the steps that prove too long or too short."""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from gapso.derivatives.differences import Back, Differences, Out, Parabolas, Probes, fitted_slopes
from gapso.derivatives.step_search import USABLE, StepSearch, add_trials, norms, try_steps
from gapso.state.arrays import Array, Indices

# A step is examined if it changes the residuals, or the objective, by this fraction of their size.
SUSPECT_FOR_RESIDUALS = 1e-3
SUSPECT_FOR_OBJECTIVE = 2e-2
# The examination ends after this many trials, or once the slope has this relative error.
TRIALS = 4
TOLERANCE = 1e-4
# The longest forward and central steps, as fractions of the distance over which a slope changes.
FORWARD_FRACTION = 1e-5
CENTRAL_FRACTION = 1e-3
# If a step changes no value, it is multiplied by this factor and tried again, up to three times.
LENGTHENING = 100
LENGTHENINGS = 3


class Estimate(NamedTuple):
    """Derivatives from finite differences: a row for each axis of a stencil, in its units."""

    slopes: Array
    """(axes, values)."""
    offsets: Array
    """(axes,): the offset from the point at which each difference quotient is most accurate."""
    curvatures: Array | None = None
    """(axes,): the second derivatives of the first value, after central differences."""


class Estimator:
    """Remembers what it has measured of each variable, from one point to the next."""

    def __init__(self, dimension: int, of_residuals: bool, corrected: dict[int, float]) -> None:
        """Each step that has to be corrected is also entered in `corrected`, by its axis."""
        self._corrected = corrected
        self._of_residuals = of_residuals
        self._columns = slice(None) if of_residuals else slice(1)
        """The columns that decide the step size. Constraints are left out, since their values are
        often near zero."""
        self.reach = np.full(dimension, math.inf)
        """For each variable, the distance over which its slope changes, if that is very short."""
        self._least_step = np.zeros(dimension)
        self._is_examined = np.zeros(dimension, bool)

    def estimate(
        self, differences: Differences[Out, Back], steps: Array, twice: int, lengthen: bool
    ) -> Generator[Out, Back, Estimate]:
        """Probe each axis, and the first `twice` of them on both sides."""
        stencil = differences.stencil
        axes = stencil.axes
        every = np.arange(len(axes))
        fraction = CENTRAL_FRACTION if twice == len(axes) else FORWARD_FRACTION
        steps = np.maximum(np.minimum(steps, fraction * self.reach[axes]), self._least_step[axes])
        steps = stencil.forward(every, steps)
        others = stencil.second(every, steps)
        near, far = yield from differences.probe_twice(every, steps, others[:twice])
        is_sound = np.isfinite(near.quotients).all() and near.all_offsets is None
        if not is_sound and twice < len(axes):
            # The other side may work. The cache has the first probes, so they cost nothing.
            near, far = yield from differences.probe_twice(every, steps, others)
        if near.all_offsets is not None:
            return Estimate(fitted_slopes([near, far]), np.zeros(len(axes)))
        estimate = _from_probes(near, far)
        if lengthen:
            yield from self._lengthen(differences, estimate, steps)
        if len(suspects := self._suspects(differences, near)):
            yield from self._examine(differences, estimate, suspects, steps, near)
        estimate.slopes[~np.isfinite(estimate.slopes)] = 0.0
        return estimate

    def _lengthen(
        self, differences: Differences[Out, Back], estimate: Estimate, steps: Array
    ) -> Generator[Out, Back, None]:
        """Probe farther where the values have not changed, as happens if they are rounded."""
        stencil = differences.stencil
        which = np.flatnonzero(~np.nan_to_num(estimate.slopes[:, self._columns]).any(axis=1))
        lengths = np.abs(steps)
        has_changed = np.zeros(len(steps), bool)
        for _ in range(LENGTHENINGS):
            if not len(which := which[lengths[which] < stencil.longest[which]]):
                return
            lengths = np.minimum(LENGTHENING * lengths, stencil.longest)
            probes = yield from differences.probe(which, stencil.forward(which, lengths[which]))
            changed = probes.changes[:, self._columns] != 0
            found = np.isfinite(probes.quotients).all(axis=1) & changed.any(axis=1)
            estimate.slopes[which[found]] = probes.quotients[found]
            estimate.offsets[which[found]] = probes.offsets[found] / 2
            # A first change, or a change in only a few residuals, may be a rounding error.
            is_clear = changed.mean(axis=1) >= 0.5 if self._of_residuals else has_changed[which]
            has_changed[which] = found
            which = which[~(found & is_clear)]

    def _size(self, differences: Differences[Out, Back]) -> float:
        return float(norms(differences.values[None, self._columns])[0])

    def _suspects(self, differences: Differences[Out, Back], near: Probes) -> Indices:
        """Return the axes whose probes have changed the values by more than a short step should."""
        fraction = SUSPECT_FOR_RESIDUALS if self._of_residuals else SUSPECT_FOR_OBJECTIVE
        limit = fraction * self._size(differences) or math.inf
        axes = differences.stencil.axes
        is_suspect = (norms(near.changes[:, self._columns]) > limit) & ~self._is_examined[axes]
        # Outside a fit, examine only the first gradient. Later steps come from the Hessian
        # estimate.
        self._is_examined[axes] |= is_suspect | (not self._of_residuals)
        return np.flatnonzero(is_suspect)

    def _examine(
        self,
        differences: Differences[Out, Back],
        estimate: Estimate,
        which: Indices,
        steps: Array,
        near: Probes,
    ) -> Generator[Out, Back, None]:
        """Measure the noise and the curvature on some axes, and correct their slopes and steps."""
        stencil = differences.stencil
        size = self._size(differences)
        searches = {
            index: StepSearch(stencil.shortest[index], stencil.longest[index], size, TOLERANCE)
            for index in which.tolist()
        }
        far = yield from differences.probe(which, stencil.second(which, steps[which]))
        add_trials(list(searches.values()), steps[which], near.take(which), far, self._columns)
        for _ in range(TRIALS - 1):
            wanted = {index: search.next_step() for index, search in searches.items()}
            if not (further := {index: step for index, step in wanted.items() if step}):
                break
            going_on = [searches[index] for index in further]
            indices, lengths = np.array(list(further)), np.array(list(further.values()))
            yield from try_steps(differences, going_on, indices, lengths, self._columns)
        for index, search in searches.items():
            best, error = search.best()
            if error < math.inf:
                estimate.slopes[index] = best.slopes
                estimate.offsets[index] = 0.0
                axis = int(stencil.axes[index])
                self.reach[axis] = search.reach
                self._least_step[axis] = search.least_forward_step
                if best is not search.trials[0] and error < USABLE:
                    self._corrected.setdefault(axis, best.step)


def _from_probes(near: Probes, far: Probes) -> Estimate:
    twice = len(far.offsets)
    estimate = Estimate(near.quotients, near.offsets / 2)
    if not twice:
        return estimate
    parabolas = Parabolas.through(near.take(slice(twice)), far)
    estimate.slopes[:twice] = parabolas.slopes
    estimate.offsets[:twice] = 0.0
    is_central = twice == len(near.offsets)
    return estimate._replace(curvatures=2 * parabolas.half_curvatures[:, 0] if is_central else None)
