"""The search distribution of CMA-ES, and how it learns from ranked samples.

This is active CMA-ES with diagonal decoding: Akimoto and Hansen, "Diagonal Acceleration for
Covariance Matrix Adaptation Evolution Strategies", Evolutionary Computation 28(3), 2020.
A sample is mean + spread * (root @ z), where z is standard normal and `root` is the
square root of a correlation matrix. Without `root`, it is separable CMA-ES.
At these sizes a numpy call costs more than its arithmetic, and `dot` half as much as `@`.
"""

import math
from typing import NamedTuple

import numpy as np

from gapso import Array, Indices

# The correlation matrix is decomposed again once this share of it has been relearned.
RELEARNED = 0.08
# One update may shrink the variance in a direction to this share, and no further.
LEAST_SHRINK = 0.25
MAX_CONDITION = 1e14


class Rates(NamedTuple):
    """How fast a matrix with a given number of free entries is learned."""

    path: float
    weights: Array
    """Of the samples, best first (the rank-mu update), then of the two paths (rank one)."""
    total: float


def _effective_count(weights: Array) -> float:
    return float(weights.sum() ** 2 / (weights @ weights))


def _rates(dimension: int, entries: float, preference: Array, path: int) -> Rates:
    good, bad = preference[preference > 0], preference[preference < 0]
    parents, size = _effective_count(good), len(preference)
    rank_one = 1 / (2 * (entries / dimension + 1) * (dimension + 1) ** 0.75 + parents / 2)
    rank_mu = min((parents + 1 / parents - 2 + size / (2 * size + 10)) * rank_one, 1 - rank_one)
    active = min(1 + rank_one / rank_mu, 1 + 2 * _effective_count(bad) / (parents + 2))
    weights = rank_mu * preference * np.where(preference > 0, 1 / good.sum(), -active / bad.sum())
    weights = np.concatenate([weights, [rank_one * (row == path) for row in range(2)]])
    return Rates(math.sqrt(parents * rank_one) / 2, weights, float(weights.sum()))


class Gaussian:
    def __init__(self, mean: Array, spread: Array, size: int, correlated: bool) -> None:
        n = len(mean)
        self.mean = mean
        self.spread = spread
        """The standard deviation of each coordinate."""
        self.root: Array | None = np.eye(n) if correlated else None
        self.condition = 1.0
        """Of the correlation matrix."""
        self._inverse_root, self._pending = np.eye(n * correlated), np.zeros((n * correlated,) * 2)
        self._relearned, self._ones = 0.0, np.ones(n)
        self._step_path, self._step_path_variance = np.zeros(n), 0.0
        # One row for the correlations, and a faster one for the scales.
        self._paths = np.zeros((2, n))
        self._expected_length = math.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n * n))
        self.resize(size)

    def resize(self, size: int) -> None:
        """Set the number of samples in a generation."""
        n, self.size = len(self.mean), size
        preference = math.log((size + 1) / 2) - np.log(np.arange(1, size + 1))
        self.parents = size // 2
        self._weights = preference[: self.parents] / preference[: self.parents].sum()
        self.mass = mass = _effective_count(self._weights)
        self._step_rate = (mass + 2) / (n + mass + 5)
        self._damping = 1 + self._step_rate + 2 * max(0, math.sqrt((mass - 1) / (n + 1)) - 1)
        self._full = _rates(n, n * (n + 1) / 2, preference, path=0)
        self._diagonal = _rates(n, n, preference, path=1)
        self._relearning = float(self._full.weights[self._full.weights > 0].sum())
        rates = np.array([[self._full.path], [self._diagonal.path]])
        self._path_decay = (1 - rates).repeat(n, axis=1)
        self._path_gain = np.sqrt(rates * (2 - rates) * mass)

    def points(self, z: Array) -> Array:
        return self.mean + self.spread * (z if self.root is None else z.dot(self.root))

    def whitened(self, x: Array) -> Array:
        """Undo `points`."""
        y = (x - self.mean) / self.spread
        return y if self.root is None else y.dot(self._inverse_root)

    def limit_spread(self, least: Array, most: Array) -> None:
        self.spread = np.minimum(np.maximum(self.spread, least), most)

    def learn(self, z: Array, order: Indices) -> None:
        """Move toward the samples that come first in `order`."""
        n, z = len(self.mean), z.take(order, axis=0)
        z_step = self._weights.dot(z[: self.parents])
        step = self.spread * (z_step if self.root is None else z_step.dot(self.root))
        self.mean = self.mean + step

        rate = self._step_rate
        fresh = rate * (2 - rate)
        self._step_path *= 1 - rate
        self._step_path += math.sqrt(fresh * self.mass) * z_step
        self._step_path_variance += fresh * (1 - self._step_path_variance)
        length = math.sqrt(self._step_path.dot(self._step_path))
        excess = length / self._expected_length - math.sqrt(self._step_path_variance)
        growth = math.exp(min(1.0, rate / self._damping * excess))

        self._paths *= self._path_decay
        # While the step size is still growing fast, the path would stretch the shape instead.
        if length**2 < (2 + 4 / (n + 1)) * n * self._step_path_variance:
            self._paths += self._path_gain.dot(step[None])
        paths = self._paths / self.spread
        self._paths *= growth
        steps = np.concatenate([z, paths if self.root is None else paths.dot(self._inverse_root)])
        squares = steps * steps
        # Bad samples are put on a sphere, which bounds how much they can shrink the shape.
        sphere = n / (squares.dot(self._ones) + 1e-300)
        sphere[: self.parents] = sphere[self.size :] = 1.0
        self._learn_scales(squares, self._diagonal.weights * sphere, growth)
        if self.root is not None:
            self._learn_correlations(self.root, steps, self._full.weights * sphere)

    def _learn_scales(self, squares: Array, weights: Array, growth: float) -> None:
        change = weights.dot(squares) - self._diagonal.total
        # Under strong correlations, a change of one scale turns the whole shape.
        damping = max(1.0, math.sqrt(self.condition) - 1)
        self.spread = self.spread * (growth * np.exp(np.minimum(change / (2 * damping), 1.0)))

    def _learn_correlations(self, root: Array, steps: Array, weights: Array) -> None:
        change = self._pending
        diagonal = change.ravel()[:: len(root) + 1]
        change += (steps.T * weights).dot(steps)
        diagonal -= self._full.total
        self._relearned += self._relearning
        if self._relearned < RELEARNED:
            return
        # The norm bounds the eigenvalues, so they are rarely needed.
        if np.vdot(change, change) > (1 - LEAST_SHRINK) ** 2:
            change *= min(1.0, (1 - LEAST_SHRINK) / abs(np.linalg.eigvalsh(change)[0]))
        diagonal += 1.0
        self._reshape(root.dot(change).dot(root))
        change[:], self._relearned = 0.0, 0.0

    def _reshape(self, covariance: Array) -> None:
        """Adopt a covariance matrix that is given in units of `spread`."""
        deviations = np.sqrt(covariance.diagonal())
        self.spread = self.spread * deviations
        variances, axes = np.linalg.eigh(covariance / deviations[:, None].dot(deviations[None]))
        lengths = np.sqrt(np.maximum(variances, variances[-1] / MAX_CONDITION))
        self.condition = float(lengths[-1] / lengths[0]) ** 2
        self.root, self._inverse_root = (axes * lengths).dot(axes.T), (axes / lengths).dot(axes.T)
