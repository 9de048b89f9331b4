"""What a descent with constraints shares with one without. Lengths are in widths of the box."""

from collections import deque
from typing import Literal

import numpy as np

import gapso
from gapso import Array
from gapso_methods.numerics.local.probing import EPSILON, Probing
from gapso_methods.numerics.local.tuning import DescentTuning
from gapso_methods.numerics.progress import outclassed


class Descent:
    """Moves the continuous coordinates of `x`; `here` is its row from `measure`."""

    def __init__(
        self,
        swarm: gapso.Swarm,
        x: Array,
        here: Array,
        reach: float,
        tuning: DescentTuning,
        units: Literal["box", "user"] = "box",
    ) -> None:
        self.x, self.here = x, here
        self._swarm, self._tuning = swarm, tuning
        self._axes = np.flatnonzero(swarm.step == 0)
        self._width = swarm.width[self._axes]
        self._derivatives = gapso.Derivatives(swarm, units=units, hedges=tuning.hedges)
        self._stride = reach
        """The root mean square of the last step's coordinates."""
        self._unit = 0.0
        """Objective values are divided by this, so that their squares never overflow."""
        self._noise = 0.0
        """The rounding error of a value, in that unit."""
        self._central = 0.0
        """The length of central differences as a share of the stride; 0 for forward ones."""
        self._iteration = 0
        self._gains = deque[float](maxlen=max(tuning.recent_steps, swarm.hints.patience or 0))

    def iterate(self) -> Probing[gapso.Finish | None]:
        """Take a gradient and search one line; return how the descent ended, if it did."""
        raise NotImplementedError

    def _difference_lengths(self, curvatures: Array | None, central: float) -> Array:
        """Return the step that is proposed for each finite difference, (D,); 0 where discrete."""
        tuning = self._tuning
        if curvatures is None:
            # A huge box often means "unbounded", and then the point itself is the better scale.
            own = 1e-6 * np.maximum(np.abs(self.x[self._axes]), 1.0) / self._width
            lengths = np.clip(
                own, tuning.shortest_first_difference, tuning.longest_first_difference
            )
        else:
            # Rounding and truncation errors balance at this length (Stewart, 1967).
            lengths = np.minimum(np.sqrt(self._noise / curvatures), tuning.longest_difference)
            lengths = np.maximum(lengths, 1e-7 * self._stride)
        if central:
            lengths = np.maximum(10 * lengths, central * self._stride)
        of_all_axes = np.zeros(len(self.x))
        of_all_axes[self._axes] = lengths
        return of_all_axes

    def _estimate_noise(self, gradient: Array, position: Array) -> None:
        """Add the rounding error of the value to the effect of rounding the coordinates."""
        jitter = np.abs(gradient) @ np.abs(position)
        self._noise = EPSILON * float(abs(self.here[0]) / self._unit + jitter)

    def _hopeless(self, value: float, gain: float) -> gapso.Finish | None:
        self._gains.append(gain)
        # Progress along constraints is less steady, so it gets more benefit of the doubt.
        reach = (10 if len(self.here) > 1 else 2) * sum(self._gains)
        if len(self._gains) != self._gains.maxlen or not outclassed(self._swarm, value, reach):
            return None
        return gapso.Finish(self._stride < self._tuning.settled, "outclassed")

    def _stuck(self) -> gapso.Finish | None:
        """Try again with central differences, unless those have just failed."""
        if self._central:
            return gapso.Finish(converged=self._iteration > 2)
        self._central = (
            self._tuning.coarse_difference if self._iteration <= 2 else self._tuning.fine_difference
        )
        return None
