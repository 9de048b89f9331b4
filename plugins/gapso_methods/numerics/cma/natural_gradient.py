"""The natural gradient of a normal distribution with the covariance matrix S (I + v v') S.

The formulas are those of Akimoto, Auger and Hansen, "Comparison-Based Natural Gradient Optimization
in High Dimension", GECCO 2014, whose symbols s, t, alpha, b and gamma are kept. They are linear in
each sample's terms, so the samples are summed first.
"""

import math

import numpy as np

from gapso import Array


def natural_gradient(v: Array, steps: Array, weights: Array) -> tuple[Array, Array]:
    """Return the changes of log S and of v that raise the weighted log-likelihood of `steps`.

    `steps` (n, D) are the samples' offsets from the mean, divided by S.
    """
    square = float(v @ v)
    gamma = 1 + square
    axis = v / math.sqrt(square)
    axis_squares = axis * axis

    # The ordinary gradient: s belongs to the scales, and t to v.
    along = steps @ axis
    products = (weights * along) @ steps
    s = weights @ (steps * steps) - square / gamma * products * axis - weights.sum()
    t = products - axis * (weights @ (along * along + gamma)) / 2

    # Alpha weakens the coupling of S and v in the Fisher matrix, so that it stays invertible.
    room = (2 * gamma - math.sqrt(gamma)) / axis_squares.max()
    alpha = min(1.0, math.sqrt(square**2 + room) / (2 + square))
    b = 2 * alpha**2 - (1 - alpha**2) * square**2 / gamma
    diagonal = 2 - (b + 2 * alpha**2) * axis_squares

    # The Schur complement is a diagonal plus a matrix of rank one (Sherman-Morrison formula).
    s -= alpha / gamma * ((2 + square) * t * axis - square * (axis @ t) * axis_squares)
    solved = axis_squares / diagonal
    s = s / diagonal - b * (solved @ s) / (1 + b * (solved @ axis_squares)) * solved
    t -= alpha * ((2 + square) * s - s @ axis_squares) * axis
    return s, np.divide(t, math.sqrt(square))
