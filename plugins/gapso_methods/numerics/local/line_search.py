"""A line search that needs values only. It is thorough, since a gradient costs far more."""

import math
from collections.abc import Callable

import numpy as np

from gapso import Array
from gapso_methods.numerics.local.probing import Probing
from gapso_methods.numerics.local.tuning import DescentTuning


def search_line(
    changes_at: Callable[[list[float]], Probing[Array]],
    slope: float,
    longest: float,
    tolerance: float,
    noise: float,
    count: int,
    likeliest_first: bool,
    tuning: DescentTuning,
) -> Probing[float]:
    """Return the best length found, or 0 if none gains.

    `changes_at` gives the change of value at `count` lengths, or NaN for those that it does not
    wait for, and `slope` is its derivative at 0. The search ends when a further round promises less
    than `tolerance` times the gain so far.
    """
    changes, length, best = {0.0: 0.0}, 1.0, 0.0
    for _ in range(tuning.line_rounds):
        ladder = _ladder(length, count, 1.1 if best else 2.5, longest)
        if likeliest_first:
            ladder = [ladder[i] for i in np.abs(np.log(np.divide(ladder, length))).argsort()]
        found = zip(ladder, (yield from changes_at(ladder)).tolist(), strict=True)
        changes.update((rung, change) for rung, change in found if not math.isnan(change))
        best = min(changes, key=changes.__getitem__)
        length, promise = _next_length(changes, best, slope, longest, tuning)
        if length in changes or promise <= max(noise, -tolerance * changes[best]):
            break
    return best


def _ladder(length: float, count: int, ratio: float, longest: float) -> list[float]:
    if count == 1:
        return [length]
    ratio **= min(1.0, 8 / count)
    above = min((count - 1) // 3, int(math.log(longest / length, ratio)))
    return [length * ratio**power for power in range(above, above - count, -1)]


def _next_length(
    changes: dict[float, float], best: float, slope: float, longest: float, tuning: DescentTuning
) -> tuple[float, float]:
    """Return where a parabola has its minimum, and how much lower than the best it is there."""
    lengths = sorted(changes)
    place = lengths.index(best)
    if place == 0:
        nearest = lengths[1]
        bend = (changes[nearest] / nearest - slope) / nearest
        length = max(-slope / (2 * bend), tuning.most_shrink * nearest) if bend > 0 else nearest / 2
        return length, -slope * length / 2
    last = place == len(lengths) - 1
    if len(lengths) == 2:
        bend = (changes[best] / best - slope) / best
        tilt = slope + 2 * bend * best
    else:
        one, other = lengths[place - 1], lengths[place - 2 if last else place + 1]
        if changes[other] == math.inf:
            return (best + other) / 2, -changes[best] / 4 * (other > 2 * best)
        rises = [(changes[t] - changes[best]) / (t - best) for t in (one, other)]
        bend = (rises[0] - rises[1]) / (one - other)
        tilt = rises[0] + bend * (best - one)
    move = -tilt / (2 * bend) if bend > 0 else math.inf
    if not math.isfinite(tilt):
        return best, 0.0
    straight = abs(bend) * best < 1e-6 * abs(tilt)
    farthest = (longest if straight else min(tuning.most_growth * best, longest)) - best
    farthest = farthest if last else 0.7 * (lengths[place + 1] - best)
    move = max(min(move, farthest), 0.7 * (lengths[place - 1] - best))
    return best + move, -(tilt + bend * move) * move
