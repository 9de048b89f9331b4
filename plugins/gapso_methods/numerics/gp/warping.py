"""Monotone maps of observations, among which the likelihood chooses. All are free of scale."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gapso import Array

# Besides as they are, values are read as log(gap + lift), where the median gap to the lowest is 1.
LIFTS = (0.25, 1.0)
# An observation counts as at most this many typical ones, so that its square is still a float.
LARGEST = 1e30


class Readings(NamedTuple):
    """Several ways to read the same observations. The prior mean of each is zero."""

    values: Array
    """(n, ways, outputs)."""
    log_jacobians: Array
    """(ways,), which make the ways' likelihoods comparable."""


def objective_readings(values: Array) -> Readings:
    """Read finite values (n,), with the worst at zero.

    A model that expects the worst where it knows nothing is not lured into the box's corners
    (De Ath, Fieldsend and Everson, "What do you mean?", 2020).
    """
    gaps = values / 2 - values.min() / 2
    return log_readings(_in_typical_sizes(gaps), LIFTS)[0]


def log_readings(gaps: Array, offsets: Sequence[float]) -> tuple[Readings, Array]:
    """Read values (n,) as they are, and as log(value + offset) for each offset.

    Each reading is shifted so that its largest value is zero. The shifts are returned too.
    """
    logs = np.log(gaps[:, None] + offsets)
    ways = np.column_stack([gaps, logs])
    shifts = ways.max(axis=0)
    return Readings((ways - shifts)[:, :, None], np.append(0.0, -logs.sum(axis=0))), shifts


def constraint_readings(constraints: Array) -> Readings:
    """Read constraint values (n, m) as they are and with their tails drawn in; signs are kept."""
    return asinh_readings(np.column_stack([_in_typical_sizes(column) for column in constraints.T]))


def asinh_readings(scaled: Array) -> Readings:
    """Read values (n, m) as they are, and through asinh, which shrinks those far beyond 1."""
    ways = np.stack([scaled, np.arcsinh(scaled)], axis=1)
    return Readings(ways, np.array([0.0, -np.log1p(scaled**2).sum() / 2]))


def failure_readings(successes: int, failures: int) -> Readings:
    """Read success as a constraint that is kept, and failure as one that is broken."""
    return Readings(np.repeat([-1.0, 1.0], [successes, failures])[:, None, None], np.zeros(1))


def typical_size(values: Array) -> float:
    """Return the lower median of the finite, nonzero absolute values; 1 if there are none."""
    sizes = np.sort(np.abs(values[np.isfinite(values) & (values != 0)]))
    return float(sizes[(len(sizes) - 1) // 2]) if len(sizes) else 1.0


def _in_typical_sizes(values: Array) -> Array:
    with np.errstate(over="ignore"):
        return np.clip(values / typical_size(values), -LARGEST, LARGEST)
