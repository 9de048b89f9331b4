"""How far from the best point the model is trusted."""

import math

import numpy as np

from gapso import Array

# After a success, the radius is at least this many times the step.
GROWTH = 1.5
# A success by a step far inside the radius multiplies it by this.
HOMING, FAR_INSIDE = 0.6, 0.2
# Once the radius has shrunk by this factor in vain, it starts again.
EXHAUSTED = 0.02
# A best point that stays within this share of each span has stalled.
STALLED = 1e-3


class TrustRadius:
    """A share of each variable's span, which follows the best point's moves, whoever made them."""

    def __init__(self, first: float, least: float, most: float, shrink: float) -> None:
        self.value = self._first = self._last_good = first
        self._least, self._most, self._shrink = least, most, shrink
        self._best: Array | None = None
        self._anchor: Array | None = None
        self.stalled = 0
        """Evaluations since the best point last moved by much."""

    def discount(self, refused: int) -> None:
        """Leave this many points of the next update out of `stalled`, since they cost nothing."""
        self.stalled -= refused

    def update(self, best: Array, span: Array, tried: int, batch: int) -> None:
        """Take the best point after `tried` more evaluations, which run `batch` at a time.

        `span` is infinite for a variable whose moves have no length.
        """
        before, self._best = self._best, best
        self.stalled += tried
        if (
            self._anchor is None
            or (np.abs(best - self._anchor) > np.where(np.isinf(span), 0, STALLED * span)).any()
        ):
            self._anchor, self.stalled = best, 0
        if before is None:
            return
        if (best != before).any():
            step = float(np.abs((best - before) / span).max())
            kept = self.value * (HOMING if 0 < step < FAR_INSIDE * self.value else 1)
            self.value = self._last_good = min(self._most, max(kept, GROWTH * step, self._least))
            return
        # Points that were chosen together say less than as many chosen in turn.
        self.value = max(self._least, self.value * self._shrink ** (tried / math.sqrt(batch)))
        if self.value < EXHAUSTED * self._last_good:
            self.value = self._last_good = self._first
