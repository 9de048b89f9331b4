"""Steps that are straight in the user's units, whatever the search's coordinates.

Along such a step a linear constraint stays linear, also for a variable on a log scale or with an
open side. Such a variable is called mapped. Its knee is the value up to which the map is linear,
and beyond which it is logarithmic.
"""

import numpy as np

import gapso
from gapso import Array, Indices, Mask

# The unit of a mapped variable is this many times its current absolute value.
SIZES = 5.0
# With an open bound, that value counts as at least this many knees. That is three times the guess.
LEAST_KNEES = 30.0
# The largest step of a mapped variable, in the search's coordinates. It multiplies the variable by
# at most exp(3), which is about 20.
LONGEST = 3.0
# A variable's unit is at most this many times the distance over which its slope changes.
REACHES = 10.0
# In a `FlatBox`, the unit of a mapped variable is this many knees. That is ten times the guess.
FLAT_KNEES = 100.0


def is_curved(swarm: gapso.Swarm | gapso.Search) -> Mask:
    """Return a mask of the variables whose search coordinate is a nonlinear function of the
    value."""
    varies: Mask = swarm.linear_slope(swarm.lower) != swarm.linear_slope(swarm.upper)
    return varies | (swarm.knee > 0)


class LinearSteps:
    """A step has an entry for each real variable, in that variable's `unit`."""

    def __init__(self, swarm: gapso.Swarm, axes: Indices) -> None:
        self._swarm = swarm
        self._axes = axes
        self._is_curved = is_curved(swarm)
        self.ranges: Array = np.where(self._is_curved, np.minimum(swarm.width, SIZES), swarm.width)
        """(D,): the length of a unit in the search's coordinates."""
        self.unit: Array = np.ones(len(axes))
        """The length of a unit in the user's units."""

    def rescale(self, x: Array, reach: Array) -> None:
        """Choose the units for steps near x. `reach` is as in `gapso.Derivatives`."""
        swarm = self._swarm
        slopes = swarm.linear_slope(x)
        units = self.ranges * np.maximum(slopes, LEAST_KNEES * swarm.knee)
        self.unit = np.minimum(units, REACHES * reach * slopes)[self._axes]

    def position(self, x: Array) -> Array:
        """Return the real variables of points (..., D), in their units."""
        return np.asarray(self._swarm.to_linear(x)[..., self._axes] / self.unit)

    def between(self, origin: Array, x: Array) -> Array:
        """Return the steps that lead from a point to points (..., D)."""
        swarm = self._swarm
        return np.asarray(
            (swarm.to_linear(x) - swarm.to_linear(origin))[..., self._axes] / self.unit
        )

    def room(self, origin: Array) -> Array:
        """Return the lowest and the highest step that are allowed, as two rows."""
        swarm = self._swarm
        longest = np.where(self._is_curved, LONGEST, np.inf)
        ends = np.clip([origin - longest, origin + longest], swarm.lower, swarm.upper)
        return self.between(origin, ends)

    def points(self, origin: Array, steps: Array) -> Array:
        """Return the points in the box that steps (n, real variables) lead to."""
        swarm = self._swarm
        axes = self._axes
        points = np.tile(origin, (len(steps), 1))
        values = swarm.to_linear(points)
        values[:, axes] += steps * self.unit
        points[:, axes] = np.where(steps == 0, origin[axes], swarm.from_linear(values)[:, axes])
        return np.asarray(np.clip(points, swarm.lower, swarm.upper))


class FlatBox:
    """Coordinates in which the mapped variables are linear again, with fixed units.

    The nonlinear map helps a search without derivatives to find each variable's order of magnitude.
    With a gradient it is not needed, and it makes straight valleys curved. Variables that are not
    mapped are measured in fractions of their range.
    """

    def __init__(self, swarm: gapso.Swarm | gapso.Search, x: Array) -> None:
        """The units suit the points near x."""
        self._swarm = swarm
        self._x = x
        mapped = np.flatnonzero(swarm.knee)
        # If all variables are mapped, index them with a slice, which numpy handles much faster.
        self._mapped = slice(None) if len(mapped) == len(x) else mapped
        self._has_mapped = len(mapped) > 0
        self._sinh = np.sinh(x[mapped])
        self._knees = np.maximum(FLAT_KNEES, np.abs(self._sinh))
        """The unit of each mapped variable, in knees."""
        self._unit = swarm.width.copy()
        self._unit[mapped] = swarm.knee[mapped] * self._knees
        self._logarithmic = np.flatnonzero(is_curved(swarm) & (swarm.knee == 0))
        self.lower = self.position(swarm.lower)
        self.upper = self.position(swarm.upper)

    def position(self, x: Array) -> Array:
        position: Array = (x - self._x) / self._unit
        position[self._mapped] = (np.sinh(x[self._mapped]) - self._sinh) / self._knees
        return position

    def is_inside(self, position: Array) -> bool:
        """Say whether a position lies within the box, and on none of its bounds."""
        return not (
            np.count_nonzero(position <= self.lower) or np.count_nonzero(position >= self.upper)
        )

    def point(self, position: Array, is_inside: bool = False) -> Array:
        """Undo `position`. A position on a bound, or beyond it, gives exactly that bound."""
        x: Array = self._x + position * self._unit
        if self._has_mapped:
            x[self._mapped] = np.arcsinh(self._sinh + position[self._mapped] * self._knees)
        if not is_inside:
            np.copyto(x, self._swarm.lower, where=position <= self.lower)
            np.copyto(x, self._swarm.upper, where=position >= self.upper)
        return x

    def gradient(self, x: Array, gradient: Array) -> Array:
        """Convert a gradient from the user's units."""
        gradient = gradient * self._unit
        if len(logarithmic := self._logarithmic):
            gradient[logarithmic] *= self._swarm.linear_slope(x)[logarithmic]
        return gradient
