"""Estimates the mean values at noisy samples, with the help of their nearest neighbours."""

import numpy as np

from gapso.state.arrays import Array, row_keys

NEIGHBOURS = 8
# If fewer samples than this repeat a point, the noise is estimated from the closest pairs.
LEAST_REPEATS = 5
CLOSEST_FRACTION = 0.2
# The median distance between two draws from a normal distribution, in standard deviations.
_MEDIAN_GAP = 0.954
# Larger values would overflow when they are added up.
_LARGEST = 1e300


class Smoother:
    """Smooths values (n, k) that were measured at the points (n, D) given to the constructor."""

    def __init__(self, x: Array) -> None:
        from scipy.spatial import KDTree

        indices: dict[bytes, int] = {}
        self._points = np.array([indices.setdefault(key, len(indices)) for key in row_keys(x)])
        """For each sample, the index of its point among the distinct points."""
        self.distinct = np.unique(self._points, return_index=True)[1]
        """The first sample of each distinct point."""
        ranks = np.arange(min(len(x), 1 + NEIGHBOURS)) + 1
        # KDTree needs at least one column. Its search is approximate (`eps`), because with many
        # variables an exact search would compare nearly all pairs.
        x = x if x.size else np.zeros((len(x), 1))
        distances, nearest = KDTree(x).query(x, k=ranks.tolist(), eps=1.0)
        self._nearest = np.asarray(nearest)
        closest = np.asarray(distances)[:, :2].max(axis=1)
        self._is_close = closest == 0
        if np.count_nonzero(self._is_close) < LEAST_REPEATS:
            self._is_close = closest <= np.quantile(closest, CLOSEST_FRACTION)

    def noise(self, values: Array) -> Array:
        """Return the standard deviation (k,) of a single draw."""
        pairs = _bounded(values)[self._nearest[self._is_close, :2]]
        return np.asarray(np.median(np.ptp(pairs, axis=1), axis=0) / _MEDIAN_GAP)

    def means(self, values: Array) -> Array:
        """Return the estimated mean values of each distinct point.

        This is a shrinkage estimate: a point's own mean is moved toward the mean of its neighbours.
        It moves far if the neighbours differ mostly by noise, and not at all if there is no noise.
        """
        values = _bounded(values)
        noise = self.noise(values)
        counts = np.bincount(self._points)[:, None]
        own = np.zeros((len(counts), values.shape[1]))
        np.add.at(own, self._points, values)
        own /= counts
        nearby = values[self._nearest[self.distinct]]
        centre = nearby.mean(axis=1)
        with np.errstate(all="ignore"):
            # The variance of the neighbours' true values, divided by the variance of the noise.
            signal = np.square((nearby - centre[:, None]) / noise).mean(axis=1) - 1
            weights = 1 / (1 + counts * np.maximum(signal, 0))
        weights = np.where((noise > 0) & (counts <= NEIGHBOURS), weights, 0)
        return np.asarray(own + weights * (centre - own))


def _bounded(values: Array) -> Array:
    """Make the values finite. Only a constraint can be NaN, and it then counts as violated."""
    return np.clip(np.where(np.isnan(values), np.inf, values), -_LARGEST, _LARGEST)
