"""Cheap ways to make new points from the points of a front."""

import numpy as np

import gapso
from gapso import Array, Indices
from gapso_methods.numerics.gp.design import spans

KINDS = ("between", "beyond", "difference", "one-variable", "short-step", "any-step", "crossover")
BETWEEN, BEYOND, DIFFERENCE, ONE_VARIABLE, SHORT_STEP, ANY_STEP, CROSSOVER = range(len(KINDS))
# The relative probability of each kind of move, where a model selects among the moves.
_USUAL_ODDS = np.array([3, 1, 1, 1, 2, 0.5, 0.5]).cumsum()
# The probability that a move of one variable picks a random value instead of taking a step.
_REDRAWN = 0.4
_CLOSEST = 5
_FURTHER_CHANGES = 4


def usual_kinds(count: int, rng: np.random.Generator) -> Indices:
    return np.asarray(_USUAL_ODDS.searchsorted(rng.random(count) * _USUAL_ODDS[-1]))


def refinements(swarm: gapso.Swarm, x: Array, count: int, rng: np.random.Generator) -> Array:
    """Return new points from two or more candidates (n, D), with the closest ones as neighbours."""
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
    """Return a new point for each of the `rows` of x, made by the kind of move given for that row.

    For each row, `neighbours` lists other rows, the nearest first. The new points are within the
    bounds, and their discrete variables are rounded.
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
    # A variable on a bound is usually optimal there, so it gets a Gaussian step only if chosen.
    is_free = ((parents > swarm.lower) & (parents < swarm.upper)) | is_chosen
    points = parents + along + is_free * lengths * normal * swarm.width
    is_redrawn = (of_kind(ONE_VARIABLE) > 0) & is_chosen & (draws[5, :, None] < _REDRAWN)
    anywhere = parents + (draws[6, :, None] - 0.5) * 2 * spans(swarm)
    anywhere = np.where(swarm.knee > 0, anywhere, swarm.lower + draws[6, :, None] * swarm.width)
    points = np.where(is_redrawn, anywhere, points)
    if swarm.unordered.any():
        points = _with_valid_options(
            swarm, points, parents, np.where(of_kind(CROSSOVER), anyone, near), lengths, rng
        )
    points = swarm.snap(np.clip(points, swarm.lower, swarm.upper))
    if (is_same := (points == parents).all(axis=1)).any():
        points[is_same] = _with_one_change(swarm, points[is_same], rng)
    return points


def _with_valid_options(
    swarm: gapso.Swarm,
    points: Array,
    parents: Array,
    mates: Array,
    lengths: Array,
    rng: np.random.Generator,
) -> Array:
    """Set each choice to the option of either parent or, after a long step, to any option."""
    draws = rng.random((3, *points.shape))
    options = np.where((points != parents) & (lengths == 0) & (draws[0] < 0.5), mates, parents)
    options = np.where(draws[1] < 5 * lengths, swarm.lower + draws[2] * swarm.width, options)
    return np.where(swarm.unordered, options, points)


def _with_one_change(swarm: gapso.Swarm, points: Array, rng: np.random.Generator) -> Array:
    """Return the points with one variable changed in each."""
    count = len(points)
    is_chosen = np.arange(swarm.dimension) == rng.integers(swarm.dimension, size=(count, 1))
    signs = np.where(points >= swarm.snap(swarm.upper), -1.0, rng.choice([-1.0, 1.0], (count, 1)))
    signs = np.where(points <= swarm.snap(swarm.lower), 1.0, signs) * is_chosen
    moved = points + signs * 10 ** rng.uniform(-3, -0.3, (count, 1)) * swarm.width
    if swarm.step.any():
        moved = np.where(swarm.step > 0, swarm.shift(moved, signs), moved)
        anywhere = swarm.lower + rng.random(points.shape) * swarm.width
        moved = np.where(is_chosen & swarm.unordered, anywhere, moved)
    return swarm.snap(np.clip(moved, swarm.lower, swarm.upper))


class Novelty:
    """Changes new points that have been evaluated before.

    This happens often with discrete variables, because rounding undoes a small move.
    """

    def __init__(self) -> None:
        self._known: set[bytes] = set()
        self._seen = 0

    def __call__(self, swarm: gapso.Swarm, points: Array, rng: np.random.Generator) -> Array:
        """Return all points, after changing the known ones. A few attempts are made for each."""
        if swarm.noisy or not swarm.step.any():
            return points
        archive = swarm.archive
        if len(archive) < self._seen:
            # The archive was full, and has been emptied.
            self._known.clear()
            self._seen = 0
        self._known.update(map(np.ndarray.tobytes, archive.x[self._seen :] + 0.0))
        self._seen = len(archive)
        rows = np.arange(len(points))
        for _ in range(_FURTHER_CHANGES):
            rows = rows[[point.tobytes() in self._known for point in points[rows] + 0.0]]
            if not len(rows):
                break
            points[rows] = _with_one_change(swarm, points[rows], rng)
        return points
