"""Tells when a search has nothing more to gain."""

import math
from collections import deque

import numpy as np

import gapso

# Values that differ by less than this share of their size differ by little more than rounding.
ROUNDING = 1e-14
# Values that agree to this many digits belong to one optimum.
SAME_VALUE = 1e-9
# Under noise, a trend takes this many windows to show.
TREND_WINDOWS = 2


def better(value: float, other: float) -> bool:
    """Say whether a value is lower by enough to belong to another optimum."""
    return value < other and not math.isclose(value, other, rel_tol=SAME_VALUE)


def outclassed(swarm: gapso.Swarm, value: float, within_reach: float) -> bool:
    """Say whether a search at `value` cannot catch up with its stage's rival."""
    rival = swarm.hints.rival
    if not value - within_reach > rival:
        return False
    # An infeasible point's value is enormous, however near it is to being good.
    return not swarm.constrained or value - rival < 100 * abs(rival)


class Progress:
    """Follows the best and the middle value of each generation."""

    def __init__(self, window: int, patience: float = math.inf) -> None:
        self._bests = deque[float](maxlen=window)
        self._middles = deque[float](maxlen=window)
        self._trend = deque[float](maxlen=TREND_WINDOWS * window)
        self._patience = patience
        self._waited = 0
        self._lowest_best = self._lowest_middle = math.inf
        self.best = math.inf
        """Of the recent generations."""
        self.range = math.inf
        """How far recent values lie apart; infinity until there are enough."""

    def add(self, values: gapso.Array) -> None:
        ordered = sorted(values.tolist())
        best = ordered[0]
        middle = ordered[len(ordered) // 2]
        bests = self._bests
        loses_best = len(bests) == bests.maxlen and bests[0] == self.best
        bests.append(best)
        self._middles.append(middle)
        self._trend.append(middle)
        self._waited += 1
        if best < self._lowest_best:
            self._lowest_best = best
            self._waited = 0
        if middle < self._lowest_middle:
            self._lowest_middle = middle
            self._waited = 0
        if best < self.best:
            self.best = best
        elif loses_best:
            self.best = min(bests)
        if len(bests) == bests.maxlen:
            self.range = max(self._middles) - self.best if self.best < math.inf else math.inf

    @property
    def flat(self) -> bool:
        return self.range <= ROUNDING * abs(self.best) < math.inf

    @property
    def stalled(self) -> bool:
        return self._waited >= self._patience

    @property
    def drifting(self) -> bool:
        """Whether the later half of a long stretch gains less than it jitters."""
        if len(self._trend) != self._trend.maxlen:
            return False
        middles = list(self._trend)
        half = len(self._trend) // 2
        earlier = np.median(middles[:half])
        later = np.median(middles[half:])
        return not earlier - later > np.median(np.abs(np.diff(middles[half:])))
