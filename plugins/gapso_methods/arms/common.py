"""What several arms need to know of a search."""

import math

import numpy as np

import gapso


def anywhere(
    search: gapso.Search, rng: np.random.Generator, span: float = 1.0, count: int | None = None
) -> gapso.Array:
    """Draw a point, or `count` rows of them, within this middle fraction of each range."""
    shape = search.dimension if count is None else (count, search.dimension)
    return search.lower + (0.5 + span * (rng.random(shape) - 0.5)) * search.width


def best_point(search: gapso.Search, rng: np.random.Generator) -> gapso.Array:
    best = search.best_x
    return anywhere(search, rng) if best is None else best


def log_uniform(low: float, high: float, rng: np.random.Generator) -> float:
    return float(low * (high / low) ** rng.random())


def whole_batches(search: gapso.Search, size: float) -> int:
    """Round a population up, so that no worker is idle during a generation."""
    batch = 1 if search.asynchronous else search.batch_size
    return batch * math.ceil(size / batch)
