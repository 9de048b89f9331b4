"""A normal distribution that is stretched along one direction, and how it learns.

This is CR-FM-NES: Nomura and Ono, "Fast Moving Natural Evolution Strategy for High-Dimensional
Problems", IEEE CEC 2022, arXiv 2201.11422. The covariance matrix is S (I + v v') S, where S is
diagonal. So a sample and an update both take time and memory linear in the dimension.
The paper's symbols are given beside the names. S is its product of sigma and D.
The paper's third phase, convergence, is treated as stagnation.
"""

import math

import numpy as np

from gapso import Array, Indices
from gapso_methods.numerics.cma.natural_gradient import natural_gradient

# One update changes v by at most this fraction of its length.
MOST_CHANGE = 0.7
# The length of v stays in this range, where the natural gradient can be computed accurately.
SHORTEST, LONGEST = 1e-3, 1e6
# The learning rate of the mean. With 0.5, a step on a plane would be as long as in the paper.
MEAN_RATE = 0.8


class StretchedGaussian:
    def __init__(self, mean: Array, scales: Array, size: int, rng: np.random.Generator) -> None:
        """`size` is the number of samples in a generation (lambda)."""
        n = len(mean)
        self.mean = mean
        self.size = size
        self._scales = scales
        self._set_stretch(rng.standard_normal(n) / math.sqrt(n))
        self._step_path = np.zeros(n)
        """The evolution path of the whitened steps (p_sigma)."""
        self._path = np.zeros(n)
        """The evolution path of the mean (p_c)."""

        preference = np.maximum(0.0, math.log(size / 2 + 1) - np.log(np.arange(1, size + 1)))
        self._rank_weights = preference / preference.sum()
        self.mass = mass = 1 / float(self._rank_weights @ self._rank_weights)
        self._expected_length = math.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n * n))
        # In order, these are c_sigma, c_c, c_1, eta_B, eta_sigma in stagnation, and alpha_dist.
        self._step_path_rate = (mass + 2) / (n + mass + 5)
        self._path_rate = (4 + mass / n) / (n + 4 + 2 * mass / n)
        self._rank_one_rate = max(0, n - 5) / (3 * ((n + 1.3) ** 2 + mass))
        self._shape_rate = math.tanh((min(0.02 * size, 3 * math.log(n)) + 5) / (0.23 * n + 25))
        self._stagnation_rate = math.tanh((0.024 * size + 0.7 * n + 20) / (n + 12))
        self._length_bonus = _length_bonus(n) * min(1.0, math.sqrt(size / n))

    @property
    def spread(self) -> Array:
        """The standard deviation of each coordinate."""
        return self._scales * np.hypot(1.0, self._stretch)

    def points(self, z: Array) -> Array:
        """Return the samples that belong to standard normal vectors (..., D)."""
        return self.mean + self._scales * self._stretched(z, self._elongation)

    def whitened(self, x: Array) -> Array:
        """Undo `points`."""
        return self._stretched((x - self.mean) / self._scales, 1 / self._elongation)

    def limit_spread(self, least: Array, most: Array) -> None:
        self._scales = self.spread.clip(least, most) / np.hypot(1.0, self._stretch)

    def learn(self, z: Array, order: Indices) -> None:
        """Move toward the samples that come first in `order`, and away from the last ones."""
        n = len(self.mean)
        z = z[order]
        y = self._stretched(z, self._elongation)
        squared_lengths = np.vecdot(z, z)
        drift = self._rank_weights @ z
        self._step_path = self._extended(self._step_path, drift, self._step_path_rate)
        is_moving = math.sqrt(self._step_path @ self._step_path) >= self._expected_length
        weights = self._distance_weights(squared_lengths) if is_moving else self._rank_weights

        # The paper gives all bad samples one weight. Here the worst ones count the most.
        contrasts = weights - self._rank_weights[::-1]
        step = MEAN_RATE * self._scales * (contrasts @ y)
        self.mean = self.mean + step
        self._path = self._extended(self._path, step, self._path_rate)

        utilities = weights - 1 / self.size
        self._learn_shape(y, utilities)
        rate = 1.0 if is_moving else self._stagnation_rate
        growth = math.exp(rate / 2 * (utilities @ squared_lengths) / n)
        self._scales = self._scales * growth
        self._path *= growth

    def _stretched(self, z: Array, factor: float) -> Array:
        """Multiply each vector's component along v by a factor."""
        stretched: Array = z + np.multiply.outer((factor - 1) * (z @ self._axis), self._axis)
        return stretched

    def _extended(self, path: Array, step: Array, rate: float) -> Array:
        return (1 - rate) * path + math.sqrt(rate * (2 - rate) * self.mass) * step

    def _distance_weights(self, squared_lengths: Array) -> Array:
        """Favour the long steps among the good ones, which widens a distribution on a slope."""
        lengths = np.sqrt(squared_lengths)
        weights = self._rank_weights * np.exp(self._length_bonus * (lengths - lengths.max()))
        normalized: Array = weights / weights.sum()
        return normalized

    def _learn_shape(self, y: Array, utilities: Array) -> None:
        """Update v and the ratios of the scales. The distribution keeps its volume."""
        steps = np.vstack([y, self._path / self._scales])
        weights = np.append(self._shape_rate * utilities, self._rank_one_rate)
        scale_change, change = natural_gradient(self._stretch, steps, weights)
        longest_change = MOST_CHANGE * math.sqrt(self._stretch @ self._stretch)
        # The paper has no damping, but a short v or a few variables make its update too large.
        damping = max(1.0, math.sqrt(change @ change) / longest_change, np.abs(scale_change).max())
        elongation = self._elongation
        self._set_stretch(self._stretch + change / damping)
        shrinkage = (elongation / self._elongation) ** (1 / len(self.mean))
        factors = np.exp((scale_change - scale_change.mean()) / damping)
        self._scales = self._scales * factors * shrinkage

    def _set_stretch(self, vector: Array) -> None:
        length = math.sqrt(vector @ vector)
        self._axis: Array = vector / length
        length = min(max(length, SHORTEST), LONGEST)
        self._stretch: Array = length * self._axis
        """The paper's v."""
        self._elongation: float = math.hypot(1.0, length)
        """The standard deviation along v, relative to that in other directions."""


def _length_bonus(dimension: int) -> float:
    """Solve (1 + a^2) exp(a^2 / 2) = 0.24 (dimension + 10) for a, which is the paper's h_inv."""
    level = math.log(0.24 * (dimension + 10))
    square = 0.0
    # Newton's method on the logarithm of the equation has converged after these iterations.
    for _ in range(8):
        square -= (math.log1p(square) + square / 2 - level) / (1 / (1 + square) + 0.5)
    return math.sqrt(square)
