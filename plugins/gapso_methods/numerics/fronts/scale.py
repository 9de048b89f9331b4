"""The units in which gains in hypervolume are measured."""

import attrs
import numpy as np

import gapso
from gapso import Array

# Values are limited to this size, so that products of twenty of them are still finite.
LARGEST = 1e12


@attrs.frozen(eq=False)
class Scale:
    """Maps the front's ideal point to 0, and the reference point of the hypervolume to 1."""

    ideal: Array
    span: Array

    @classmethod
    def of(cls, swarm: gapso.Swarm, margin: float) -> "Scale":
        """Put the reference point beyond the front's worst values, by `margin` times its range.

        Where the user's limit is closer, use that limit. The front must not be empty.
        """
        front = swarm.front
        limits = front.limits
        if (limits < np.inf).any():
            limits = _reachable_limits(front)
            front = front.within(limits)
        ideal = front.ideal
        with np.errstate(over="ignore"):
            span = front.nadir - ideal
            if len(front) <= len(ideal) or not (span > 0).all():
                span = np.maximum(span, _typical_spread(swarm.archive.objectives, ideal))
            to_limits = np.where(ideal < limits, limits - ideal, np.inf)
            span = np.minimum((1 + margin) * span, to_limits)
        return cls(ideal, np.clip(span, 1e-300, 1e300))

    def __call__(self, objectives: Array) -> Array:
        with np.errstate(over="ignore"):
            scaled: Array = (objectives - self.ideal) / self.span
        return np.clip(scaled, -LARGEST, LARGEST, out=scaled)


def _reachable_limits(front: gapso.Front) -> Array:
    """Return the user's limits. If no point meets them, relax them until the nearest point does."""
    nearest = front.objectives[front.compromise]
    if (nearest < front.limits).all():
        return front.limits
    with np.errstate(over="ignore"):
        # Add a margin. Otherwise only a point that dominates the nearest point could gain anything.
        return np.asarray(np.maximum(front.limits, nearest + 0.1 * (front.nadir - front.ideal)))


def _typical_spread(objectives: Array, ideal: Array) -> Array:
    """Return the typical distance of the latest values from the ideal point.

    It is the scale for an objective that has no range on the front.
    """
    latest = objectives[-100:]
    distances: Array = np.abs(latest[np.isfinite(latest[:, 0])] - ideal)
    spread = np.sort(distances, axis=0)[len(distances) // 2] if len(distances) else 0 * ideal
    sizes: Array = np.where(ideal == 0, 1.0, np.abs(ideal))
    return np.asarray(np.where(spread > 0, spread, sizes))
