"""Cheap ways to make new points from the points of a front."""

import numpy as np

import gapso
from gapso import Array, Indices

KINDS = ("between", "beyond", "difference", "one-variable", "short-step", "any-step", "crossover")
BETWEEN, BEYOND, DIFFERENCE, ONE_VARIABLE, SHORT_STEP, ANY_STEP, CROSSOVER = range(len(KINDS))
# The odds of each kind where a model screens the moves.
_USUAL_ODDS = np.array([3, 1, 1, 1, 2, 0.5, 0.5]).cumsum()
_CLOSEST = 5


def usual_kinds(count: int, rng: np.random.Generator) -> Indices:
    return _USUAL_ODDS.searchsorted(rng.random(count) * _USUAL_ODDS[-1])


def refinements(swarm: gapso.Swarm, x: Array, count: int, rng: np.random.Generator) -> Array:
    """Return new points from two or more candidates (n, D), each made with its closest others."""
    scaled = (x - x[0]) / swarm.width
    distances = np.square(scaled).sum(axis=1) - 2 * scaled @ scaled.T
    closest = distances.argsort(axis=1)[:, 1 : 1 + _CLOSEST]
    rows = rng.integers(len(x), size=count)
    return offspring(swarm, x, rows, closest[rows], usual_kinds(count, rng), rng)


def offspring(
    swarm: gapso.Swarm,
    x: Array,
    rows: Indices,
    neighbours: Indices,
    kinds: Indices,
    rng: np.random.Generator,
) -> Array:
    """Return a new point for each of the `rows` of x, by the kind of move given for it.

    `neighbours` has other rows for each, the nearest first. The points are snapped and in the box.
    """
    count = len(rows)
    dimension = swarm.dimension
    draws = rng.random((7, count))
    each = np.arange(count)
    parents = x[rows]
    # The nearest neighbours are drawn far more often than the others.
    nearest = min(neighbours.shape[1], 2 * swarm.objective_count - 2) or 1
    near = x[neighbours[each, (draws[0] * nearest).astype(int)]]
    farther = x[neighbours[each, (draws[1] ** 2 * neighbours.shape[1]).astype(int)]]
    anyone = x[(draws[2] * len(x)).astype(int)]
    normal = rng.standard_normal((count, dimension))
    is_chosen = np.arange(dimension) == (draws[3, :, None] * dimension).astype(int)
    size = draws[4, :, None]

    def of_kind(kind: int) -> Array:
        return np.asarray(kinds == kind, float)[:, None]

    along = of_kind(BETWEEN) * (0.35 + 0.3 * size) * (near - parents)
    along += of_kind(BEYOND) * (0.2 + 1.3 * size) * (parents - farther)
    along += of_kind(DIFFERENCE) * (0.3 + 0.7 * size) * (near - farther)
    along += of_kind(CROSSOVER) * (is_chosen | (normal > 2 * size)) * (anyone - parents)
    spacing = np.sqrt(np.square((farther - parents) / swarm.width).mean(axis=1, keepdims=True))
    lengths = of_kind(ONE_VARIABLE) * is_chosen * 10 ** (-3 * size**2 - 0.3)
    lengths += of_kind(SHORT_STEP) * spacing * 10 ** (0.3 - 1.5 * size)
    lengths += of_kind(ANY_STEP) * 10 ** (-0.5 - 3 * size)
    # A variable on a bound usually belongs there.
    is_free = ((parents > swarm.lower) & (parents < swarm.upper)) | is_chosen
    points = parents + along + is_free * lengths * normal * swarm.width
    if swarm.unordered.any():
        points = _with_valid_options(
            swarm, points, parents, np.where(of_kind(CROSSOVER), anyone, near), lengths, rng
        )
    points = swarm.snap(np.clip(points, swarm.lower, swarm.upper))
    return _made_different(swarm, points, parents, rng)


def _with_valid_options(
    swarm: gapso.Swarm,
    points: Array,
    parents: Array,
    mates: Array,
    lengths: Array,
    rng: np.random.Generator,
) -> Array:
    """A choice has no order. It takes either parent's option, or after a long step, any option."""
    draws = rng.random((3, *points.shape))
    options = np.where((points != parents) & (lengths == 0) & (draws[0] < 0.5), mates, parents)
    options = np.where(draws[1] < 5 * lengths, swarm.lower + draws[2] * swarm.width, options)
    return np.where(swarm.unordered, options, points)


def _made_different(
    swarm: gapso.Swarm, points: Array, parents: Array, rng: np.random.Generator
) -> Array:
    """Change one variable of each point that has come out the same as its parent."""
    same = np.flatnonzero((points == parents).all(axis=1))
    if not len(same):
        return points
    stuck = points[same]
    is_chosen = np.arange(swarm.dimension) == rng.integers(swarm.dimension, size=(len(same), 1))
    steps = rng.standard_normal((len(same), 1)) * 10 ** rng.uniform(-3, -0.3, (len(same), 1))
    moved = stuck + is_chosen * steps * swarm.width
    if swarm.step.any():
        moved = np.where(swarm.step > 0, swarm.shift(moved, is_chosen * np.sign(steps)), moved)
        anywhere = swarm.lower + rng.random(stuck.shape) * swarm.width
        moved = np.where(is_chosen & swarm.unordered, anywhere, moved)
    points[same] = swarm.snap(np.clip(moved, swarm.lower, swarm.upper))
    return points
