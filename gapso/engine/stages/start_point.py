"""Helps to put one particle of a new swarm on its stage's start point."""

import numpy as np

from gapso.components.moves import Move, Steps
from gapso.engine.evaluation.evaluator import Evaluator
from gapso.state.arrays import Array, Indices


def stored_value(evaluator: Evaluator, x: Array) -> float:
    """Return the value of a point that is the run's best or in the archive, or else infinity.

    A noisy run always gets infinity, since the stored value of a good point is often a lucky one.
    """
    context = evaluator.context
    best = evaluator.best
    if best is None or context.problem.noisy:
        return np.inf
    x = context.space.snap(x)
    if np.array_equal(best.x[0], x):
        return float(best.merit.item())
    archive = context.archive
    return float(archive.value[(archive.x == x).all(axis=1)].min(initial=np.inf))


def move_to_start(particle: Indices, start: Array) -> Steps:
    """Evaluate the start point, and leave the particle there with no velocity."""
    yield Move(particle, start[None].copy(), np.zeros((1, len(start))))
