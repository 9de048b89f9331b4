"""What the evolution strategies share: evaluating a generation, ranking it, and ending a run."""

import math
from collections.abc import Generator
from typing import Protocol

import numpy as np

import gapso
from gapso import Array, Indices
from gapso_methods.numerics.progress import Progress, outclassed

# The least spread of a discrete variable, in steps (Marty et al., "LB+IC-CMA-ES", 2024).
LEAST_SPREAD = 0.2
# A spread below this fraction of a variable's range counts as zero.
LEAST_RESOLUTION = 1e-30


class Distribution(Protocol):
    """A normal distribution from which a strategy draws its samples."""

    mean: Array
    mass: float
    """The effective number of parents."""

    @property
    def spread(self) -> Array:
        """The standard deviation of each coordinate."""

    def whitened(self, x: Array) -> Array:
        """Return the standard normal vectors that lead to these points."""


def first_mean(swarm: gapso.Swarm, rng: np.random.Generator) -> Array:
    """Return the swarm's best point, or a random point if the swarm has not been placed."""
    placed = swarm.best_value[swarm.leader] < math.inf or swarm.start is not None
    return swarm.best_x[swarm.leader].copy() if placed else rng.uniform(*swarm.region)


def spread_limits(swarm: gapso.Swarm, distribution: Distribution) -> tuple[Array, Array]:
    """Return the least and the most spread of each variable."""
    return min(LEAST_SPREAD, distribution.mass / swarm.dimension) * swarm.step, swarm.width / 2


def new_progress(dimension: int, size: int) -> Progress:
    patience = 30 + (30 * dimension + 20 * dimension**1.5) / size
    return Progress(3 + 10 * dimension // size, int(patience))


def plausible(z: Array) -> Array:
    """Shorten steps (..., D) that were not drawn at random to a length that a drawn step may have.

    Hansen, "Injecting External Solutions Into CMA-ES", 2011.
    """
    n = z.shape[-1]
    lengths = np.sqrt((z * z).dot(np.ones(n)))[..., None]
    shortened: Array = z / np.maximum(1.0, lengths / (math.sqrt(n) + 2 * n / (n + 2)))
    return shortened


def evaluate_samples(
    swarm: gapso.Swarm, members: Indices, x: Array
) -> Generator[gapso.Move | gapso.Probe, Array, tuple[Array, Array]]:
    """Return the values, and the points that they belong to."""
    if len(x) > len(members):
        probe = gapso.Probe(x)
        return (yield probe), probe.x
    if len(x) == swarm.size:
        return (yield gapso.Move(members, x)), swarm.x
    return (yield gapso.Move(members[: len(x)], x)), swarm.x[members[: len(x)]]


def displacement(distribution: Distribution, asked: Array, evaluated: Array) -> Array | None:
    """Return how far modifiers have moved the whitened samples, or None if they moved none."""
    if evaluated.tobytes() == asked.tobytes() or not np.count_nonzero(evaluated != asked):
        return None
    shift = distribution.whitened(evaluated) - distribution.whitened(asked)
    # Limit the shift, so that a modified sample has no more influence than a random one.
    shift *= np.minimum(1.0, 1 / np.linalg.norm(shift, axis=1))[:, None]
    return np.nan_to_num(shift)


def best_first(scores: Array, outside: Array, spread: Array, bound_penalty: float) -> Indices:
    """Order the samples by score, with a penalty for their distances `outside` the box."""
    order = scores.argsort(kind="stable")
    if not np.count_nonzero(outside):
        return order
    excess = outside / spread
    penalty = np.vecdot(excess, excess)[order]
    penalty *= bound_penalty * len(scores) / math.sqrt(len(spread))
    ranks: Array = np.arange(len(scores)) + penalty
    return order[ranks.argsort(kind="stable")]


def ending(
    swarm: gapso.Swarm, distribution: Distribution, progress: Progress, out_of_reach: float
) -> gapso.Finish | None:
    """Return how the run has ended, if it has. Under noise, it ends only by converging."""
    resolution = 0.1 * np.spacing(np.abs(distribution.mean)) + LEAST_RESOLUTION * swarm.width
    if progress.flat or not np.count_nonzero(distribution.spread > resolution):
        return gapso.Finish()
    if swarm.noisy:
        return None
    if progress.stalled:
        return gapso.Finish(False, "stalled")
    if outclassed(swarm, progress.best, out_of_reach * progress.range):
        return gapso.Finish(False, "outclassed")
    return None
