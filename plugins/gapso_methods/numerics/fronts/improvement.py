"""The expected gain in hypervolume of a new point, from a Gaussian process for each objective.

The gain is a sum over boxes of products of one-dimensional terms (Yang, Emmerich, Deutz and Bäck,
"Efficient computation of expected hypervolume improvement using box decomposition algorithms",
2019).
"""

import math

import numpy as np

from gapso import Array
from gapso_methods.numerics.fronts.boxes import undominated_boxes, without_dominated
from gapso_methods.numerics.gp.acquisition import MAX_PENDING, times_chance_of_usable
from gapso_methods.numerics.gp.frame import Frame
from gapso_methods.numerics.gp.regression import Learner, Posterior
from gapso_methods.numerics.gp.warping import log_readings, typical_size

# A model fits the values, or log(value - lowest + offset * typical distance from the lowest).
LOG_OFFSETS = (0.03, 0.25, 1.0)
_TINY = 1e-300


class ObjectiveModel:
    """A Gaussian process of one objective or of its logarithm, whichever fits better."""

    def __init__(self, learner: Learner, frame: Frame, x: Array, y: Array, new: int) -> None:
        gaps = y - y.min()
        typical = typical_size(gaps)
        # As with one objective, the model expects the worst value where it has no data.
        readings, means = log_readings(gaps / typical, LOG_OFFSETS)
        self.posterior = learner.fit(frame, x, readings, new)
        way = self.posterior.way
        self._is_log = way > 0
        self._mean = means[way]
        self._scale = typical
        self._origin = y.min() - (LOG_OFFSETS[way - 1] * typical if self._is_log else 0.0)

    def median(self, x: Array) -> Array:
        """Return the predicted values (n,) at points."""
        return self.to_values(self.posterior.predict(x)[0][:, 0])

    def to_values(self, outputs: Array) -> Array:
        """Convert outputs of the Gaussian process into values of the objective."""
        z = self._mean + outputs
        heights = np.exp(np.minimum(z, 100)) if self._is_log else z
        return np.asarray(self._origin + self._scale * heights)

    def shortfalls(self, x: Array, levels: Array, exploration: float) -> Array:
        """Return (levels, n): the mean of max(level - value, 0) at each point."""
        from scipy.special import ndtr

        mean, deviation = (column[:, 0] for column in self.posterior.predict(x))
        mean = mean + self._mean
        deviation = exploration * deviation
        heights = np.maximum((levels[:, None] - self._origin) / self._scale, -1e100)
        if self._is_log:
            heights = np.maximum(heights, _TINY)
            deviation = np.minimum(deviation, 5.0)
            z = (np.log(heights) - mean) / deviation
            expected = np.exp(np.minimum(mean, 100) + deviation**2 / 2)
            below = heights * ndtr(z) - expected * ndtr(z - deviation)
        else:
            z = np.maximum((heights - mean) / deviation, -40.0)
            density = np.exp(-np.square(np.minimum(z, 40.0)) / 2) / math.sqrt(2 * math.pi)
            below = deviation * (z * ndtr(z) + density)
        return np.asarray(self._scale * below)


class ExpectedGain:
    """The acquisition function.

    It is the expected hypervolume improvement of a point, multiplied by the probability that the
    point is feasible and does not fail.
    """

    def __init__(
        self,
        objectives: list[ObjectiveModel],
        constraints: Posterior | None,
        failures: Posterior | None,
        front: Array,
        failed: Array,
        exploration: float,
    ) -> None:
        """While nothing is feasible, `objectives` is empty, and only the probability counts."""
        self._objectives = objectives
        self._constraints = constraints
        self._failures = failures
        self._exploration = exploration
        self._known = failed[-MAX_PENDING:]
        """Failed and pending points. The models treat them as known, so they are not chosen
        again."""
        self._set_boxes(*undominated_boxes(front))

    def _set_boxes(self, lower: Array, upper: Array) -> None:
        self._boxes = lower, upper
        # Boxes share most of their sides, so each distinct level is computed only once.
        sides = np.vstack([lower, upper]).T
        self._levels = [np.unique(column, return_inverse=True) for column in sides]

    def __call__(self, x: Array) -> Array:
        """Return the logarithm of the acquisition function at each point, (n,)."""
        count = len(self._boxes[0])
        volumes = np.ones((count, len(x)))
        for model, (levels, rows) in zip(self._objectives, self._levels, strict=False):
            below = model.shortfalls(x, levels, self._exploration)
            volumes *= np.maximum(below[rows[count:]] - below[rows[:count]], 0.0)
        logs = np.log(volumes.sum(axis=0) + _TINY)
        return times_chance_of_usable(logs, x, self._constraints, self._failures)

    def add_pending(self, pending: Array) -> None:
        """Count further pending points as known, with the values that are predicted for them."""
        pending = pending[-MAX_PENDING:]
        self._known = np.vstack([self._known, pending])[-2 * MAX_PENDING :]
        if not (len(self._known) and self._objectives):
            return
        for model in self._objectives:
            model.posterior.assume_known(self._known)
        if len(pending):
            boxes = self._boxes
            for y in np.column_stack([model.median(pending) for model in self._objectives]):
                boxes = without_dominated(*boxes, y)
            self._set_boxes(*boxes)
