"""The real-coded operators of NSGA-II, in the forms that keep their results within the bounds.

A larger distribution index (eta) keeps a child nearer to its parent.
"""

import numpy as np

import gapso


def simulated_binary_crossover(
    first: gapso.Array,
    second: gapso.Array,
    box: tuple[gapso.Array, gapso.Array],
    index: float,
    rng: np.random.Generator,
) -> tuple[gapso.Array, gapso.Array]:
    """Return the lower and the higher child (n, D) of each pair of coordinates (SBX)."""
    low = np.minimum(first, second)
    high = np.maximum(first, second)
    half_gap = (high - low) / 2
    draws = rng.random(low.shape)

    def spread(room: gapso.Array) -> gapso.Array:
        """Return the spread factor (beta), from a distribution that is cut off at the bound."""
        reach = half_gap + room
        nearness = np.divide(half_gap, reach, out=np.zeros_like(reach), where=reach > 0)
        quantile = draws * (2 - nearness ** (index + 1))
        power: gapso.Array = np.where(quantile <= 1, quantile, 1 / (2 - quantile))
        return power ** (1 / (index + 1))

    middle = low + half_gap
    return middle - half_gap * spread(low - box[0]), middle + half_gap * spread(box[1] - high)


def polynomial_steps(fractions: gapso.Array, index: float, rng: np.random.Generator) -> gapso.Array:
    """Return steps of polynomial mutation. Positions and steps are fractions of the range."""
    draws = rng.uniform(-1, 1, fractions.shape)
    room_behind = np.clip(np.where(draws < 0, 1 - fractions, fractions), 0, 1)
    quantile = 1 - np.abs(draws) * (1 - room_behind ** (index + 1))
    steps: gapso.Array = np.sign(draws) * (1 - quantile ** (1 / (index + 1)))
    return steps
