"""Small helpers for searches that only probe."""

from collections.abc import Generator
from typing import TypeAlias, TypeVar

import numpy as np

import gapso
from gapso import Array, Indices

EPSILON = float(np.finfo(float).eps)
# The most coordinates in one batch of probes (32 MB).
MAX_COORDINATES = 4_000_000

_Result = TypeVar("_Result")
Probing: TypeAlias = Generator[gapso.Probe, Array, _Result]


def share_of_workers(swarm: gapso.Swarm, most: int) -> int:
    """Return how many workers a local search of an asynchronous run may keep busy with spares."""
    return min(most, swarm.batch_size, max(2, swarm.batch_size // 2))


def measure(x: Array) -> Probing[tuple[Array, Array]]:
    """Return the points as evaluated, and a row for each: its objective, then its constraints.

    It asks for the derivatives that the user gives, since a descent may go on from any such point.
    """
    probe = gapso.Probe(x, derivatives=True)
    yield probe
    if probe.constraints.shape[1] == 0:
        return probe.x, probe.objective[:, None]
    return probe.x, np.column_stack([probe.objective, probe.constraints])


def axis_points(x: Array, axes: Indices, places: Array, copies: int = 0) -> Array:
    """Return x moved to each place on its axis, one row each, then unchanged copies of x."""
    points = x[None].repeat(len(axes) + copies, axis=0)
    points[np.arange(len(axes)), axes] = places
    return points
