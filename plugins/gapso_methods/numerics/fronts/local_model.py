"""One Gaussian process for all objectives and constraints, near one part of a front."""

import numpy as np

import gapso
from gapso import Array, Indices
from gapso_methods.numerics.fronts.scale import Scale
from gapso_methods.numerics.gp.design import spans
from gapso_methods.numerics.gp.frame import Frame, squared_distances
from gapso_methods.numerics.gp.regression import Learner
from gapso_methods.numerics.gp.warping import LARGEST, asinh_readings

# Samples are chosen among the nearest points: this many times the number within the region.
REACH = 5
# Only this many of the latest evaluations can become samples, which bounds a step's cost.
LATEST = 5_000
# An output may be transformed by asinh, which is nearly linear up to this multiple of the median.
LINEAR_RANGE = 3.0
# `Learner.fit` is told that this many samples are new, so it trains the kernel every few steps.
NEW_SAMPLES = 1


def samples_near(swarm: gapso.Swarm, region: Array, lengths: Array, most: int) -> Indices:
    """Return rows of the archive around the first point of a region (k, D), the nearest first.

    More rows are skipped at larger distances, so the result covers the whole region even where the
    archive is dense.
    """
    archive = swarm.archive
    metric = spans(swarm) * lengths
    first = max(0, len(archive) - LATEST)
    distances = squared_distances(archive.x[first:], region[0], metric, swarm.unordered)
    is_known = np.isfinite(archive.objective[first:] + archive.constraints[first:].sum(axis=1))
    distances[~is_known] = np.inf
    radius = np.sort(squared_distances(region, region[0], metric, swarm.unordered))[
        len(region) // 2
    ]
    wanted = max(2 * most, REACH * int(np.count_nonzero(distances <= radius)))
    available = min(wanted, int(np.count_nonzero(is_known)))
    near = distances.argpartition(available - 1)[:available]
    near = near[distances[near].argsort(kind="stable")]
    count = min(most, available)
    ranks = np.arange(count) + ((available - count) * np.linspace(0, 1, count) ** 2).astype(int)
    return np.asarray(first + near[ranks])


class LocalModel:
    """A Gaussian process whose outputs share one kernel, so that more outputs cost little time."""

    def __init__(self, swarm: gapso.Swarm, rows: Indices, scale: Scale, learner: Learner) -> None:
        archive = swarm.archive
        x = archive.x[rows]
        outputs = np.hstack([scale(archive.objectives[rows]), archive.constraints[rows]])
        outputs = np.clip(outputs, -1e290, 1e290)
        self._objective_count = swarm.objective_count
        self._origin = outputs[0]
        sizes = np.sort(np.abs(outputs - self._origin), axis=0)
        self._unit = LINEAR_RANGE * sizes[len(sizes) // 2] + sizes[-1] / LARGEST + 1e-300
        readings = asinh_readings((outputs - self._origin) / self._unit)
        frame = Frame(x, x[0], spans(swarm), swarm.unordered)
        self._posterior = learner.fit(frame, x, readings, NEW_SAMPLES)

    def predict(self, x: Array, confidence: float) -> tuple[Array, Array]:
        """Return lower bounds on the objectives (n, M), and upper ones on the total violation (n,).

        The bounds lie `confidence` standard deviations from the predictions.
        """
        count = self._objective_count
        mean, deviation = self._posterior.predict(x)
        mean[:, :count] -= confidence * deviation[:, :count]
        mean[:, count:] += confidence * deviation[:, count:]
        if self._posterior.way:
            mean = np.sinh(np.clip(mean, -30, 30))
        with np.errstate(over="ignore"):
            violations = np.maximum(mean[:, count:] + self._origin[count:] / self._unit[count:], 0)
        objectives = self._origin[:count] + self._unit[:count] * mean[:, :count]
        return objectives, violations.sum(axis=1)
