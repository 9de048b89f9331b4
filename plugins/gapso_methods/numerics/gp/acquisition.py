"""What a new point is worth: its expected improvement, times its chance of being usable."""

import math

import attrs
import numpy as np

from gapso import Array, Mask
from gapso_methods.numerics.gp.regression import Posterior

# The chance of success is raised to this power. Where evaluations fail nothing corrects the
# objective's model, which may go on promising much there.
CAUTION = 3
# A point that is put on a constraint misses it by about this share of its typical size.
LEEWAY = 1e-7
# The most pending points that narrow the model; the latest count.
MAX_PENDING = 64


def log_improvement(z: Array) -> Array:
    """Return log E[max(z + N(0, 1), 0)], also where it underflows (Ament et al., 2023)."""
    from scipy.special import erfcx

    t = np.abs(z)
    # Farther out the difference below cancels, and the square decides anyway.
    near = np.minimum(t, 1e3)
    ratio = 1 - near * math.sqrt(math.pi / 2) * erfcx(near / math.sqrt(2))
    below = np.log(ratio) - t * t / 2 - math.log(2 * math.pi) / 2
    logs: Array = np.where(z > 0, np.log(np.exp(below) + t + (z <= 0)), below)
    return logs


def times_chance_of_usable(
    logs: Array, x: Array, constraints: Posterior | None, failures: Posterior | None
) -> Array:
    """Multiply acquisition values by the probability that each point is feasible and does not fail.

    `logs` and the result are logarithms, (n,).
    """
    from scipy.special import log_ndtr

    for model, power in (constraints, 1), (failures, CAUTION):
        if model is not None:
            mean, deviation = model.predict(x)
            logs = logs + power * log_ndtr(-mean / deviation).sum(axis=1)
    return logs


@attrs.define(eq=False)
class Acquisition:
    """The models of one look at the archive."""

    objective: Posterior
    constraints: Posterior | None
    failures: Posterior | None
    centre: Array
    """The best sample, (D,)."""
    best: float | None
    """The lowest mean at a feasible sample, as the objective's model reads it; None without any."""
    samples: Array
    """The points that the models have seen, failures included, (n, D)."""
    failed: Array
    near_miss: Array | None
    """Of the infeasible samples that would beat the best, the least so; None without any."""
    exploration: float
    """A factor on the objective's deviations."""
    target: float | None = attrs.field(
        init=False, default=attrs.Factory(lambda self: self.best, takes_self=True)
    )
    """The value to improve on, which pending points may lower."""

    def __call__(self, x: Array) -> Array:
        """Return the logarithm of the points' worth, (n,)."""
        worth = np.zeros(len(x))
        if self.target is not None:
            mean, deviation = self.objective.predict(x)
            deviation = self.exploration * deviation[:, 0]
            worth += np.log(deviation) + log_improvement((self.target - mean[:, 0]) / deviation)
        return times_chance_of_usable(worth, x, self.constraints, self.failures)

    def expect(self, pending: Array) -> None:
        """Count pending points as known, with the values predicted for them.

        This is the kriging believer of Ginsbourger, Le Riche and Carraro (2010). Failed points
        count too, since no more is to be learnt there.
        """
        pending = pending[-MAX_PENDING:]
        if len(pending) or len(self.failed):
            self.objective.assume_known(np.vstack([pending, self.failed]))
        if self.best is not None and len(pending):
            means = self.objective.predict(pending[self.usable(pending)])[0]
            self.target = float(means.min(initial=self.best))

    def usable(self, x: Array) -> Mask:
        """Say which points are more likely than not to succeed, and to keep each constraint."""
        usable = np.ones(len(x), dtype=bool)
        for model in self.constraints, self.failures:
            if model is not None:
                usable &= (model.predict(x)[0] <= LEEWAY).all(axis=1)
        return usable
