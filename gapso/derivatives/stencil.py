"""Where the probes of a finite difference go. Steps are in the search's coordinates."""

from typing import Literal, TypeAlias

import numpy as np

from gapso.state.arrays import Array, Indices
from gapso.state.problem_spec import ProblemSpec

Units: TypeAlias = Literal["search", "box", "user"]
"""A variable is measured in the search's coordinates, in fractions of its range there, or in the
user's units."""

# Equalities that agree to this relative precision count as one.
DEPENDENT = 1e-10


def unit_lengths(problem: ProblemSpec, x: Array, units: Units) -> Array:
    """Return, for each axis, the length of one unit at x in the user's units."""
    if units == "user":
        return np.ones(len(x))
    slopes = problem.space.linear_slope(x)
    return slopes * problem.space.width if units == "box" else slopes


def equality_normals(problem: ProblemSpec, x: Array, units: Units) -> Array:
    """Return the gradients (p, D) of the linear equalities, with 0 for the discrete variables."""
    space = problem.space
    if problem.equalities is None:
        return np.empty((0, len(x)))
    normals = problem.equalities[0][:, space.columns] * unit_lengths(problem, x, units)
    return np.asarray(normals * (space.step == 0))


class Stencil:
    """Each probe moves one of the `axes`.

    Under linear equalities, some real variables are not among the axes. These dependent variables
    move along with each probe, so that it still meets the equalities.
    """

    def __init__(self, problem: ProblemSpec, x: Array, units: Units, axes: Indices) -> None:
        """`axes` are the real variables whose derivatives are wanted."""
        self._space = space = problem.space
        self._units = units
        self.x = x
        self.axes = axes
        self.dependent: Indices = axes[:0]
        self.coupling: Array = np.empty((0, len(axes)))
        """(dependent, axes): how far each dependent variable moves for a unit step on each axis, in
        the user's units."""
        if problem.equalities is not None:
            self._eliminate(equality_normals(problem, x, "user"))
        self.origin = x[self.axes]
        self._width = space.width[self.axes]
        self._lower, self._upper = self._limits()
        self.shortest: Array = 16 * np.spacing(np.abs(self.origin))
        """A shorter step would be lost in the rounding of the coordinate."""
        self.longest: Array = np.minimum(
            self._width / 4, np.where(space.knee[self.axes] > 0, 0.5, np.inf)
        )
        """A longer step would not measure the local slope."""

    def _eliminate(self, normals: Array) -> None:
        """Choose the dependent variables by pivoted QR. Prefer those far from their bounds."""
        from scipy.linalg import qr

        space = self._space
        x = self.x
        real = np.flatnonzero(space.step == 0)
        room = np.minimum(x - space.lower, space.upper - x) + 1e-6 * space.width
        weights = (room * space.linear_slope(x))[real]
        scaled = normals[:, real] * weights
        scaled /= np.abs(scaled).max(axis=1, keepdims=True)
        triangle, order = qr(scaled, mode="r", pivoting=True)
        pivots = np.abs(triangle.diagonal())
        rank = int(np.count_nonzero(pivots > DEPENDENT * pivots[0]))
        coupling = -np.linalg.solve(triangle[:rank, :rank], triangle[:rank, rank:])
        coupling *= weights[order[:rank], None] / weights[order[rank:]]
        ascending = order[rank:].argsort()
        self.dependent = real[order[:rank]]
        self.axes = real[order[rank:]][ascending]
        self.coupling = np.asarray(coupling[:, ascending], float)

    def _limits(self) -> tuple[Array, Array]:
        """Return how far each axis may go before it, or a dependent variable, leaves the box."""
        space = self._space
        lower = space.lower[self.axes]
        upper = space.upper[self.axes]
        if not len(self.dependent):
            return lower, upper
        here = space.to_linear(self.x)
        room = (space.to_linear(np.array([space.lower, space.upper])) - here)[:, self.dependent]
        rates = self.coupling * space.linear_slope(self.x)[self.axes]
        is_coupled = np.abs(rates) > 1e-14 * np.abs(rates).max(initial=0.0)
        ends = room[:, :, None] / np.where(is_coupled, rates, 1.0)
        down = np.where(is_coupled, ends.min(axis=0), -np.inf).max(axis=0)
        up = np.where(is_coupled, ends.max(axis=0), np.inf).min(axis=0)
        return np.maximum(lower, self.origin + down), np.minimum(upper, self.origin + up)

    def forward(self, which: Indices, steps: Array) -> Array:
        """Return the signed step of the first probe on some of the axes, away from a near bound."""
        steps = np.minimum(np.maximum(steps, self.shortest[which]), self._width[which] / 4)
        above = self.origin[which] + 2 * steps > self._upper[which]
        if len(self.dependent):
            above &= self.origin[which] - steps >= self._lower[which]
        return np.where(above, -steps, steps)

    def second(self, which: Indices, steps: Array) -> Array:
        """Return the steps of second probes: -step, or 2 * step if a bound is in the way."""
        places = self.origin[which] - steps
        outside = (places < self._lower[which]) | (places > self._upper[which])
        return np.where(outside, 2 * steps, -steps)

    def points(self, which: Indices, places: Array) -> Array:
        """Return a point for each of some axes, with that axis at this coordinate."""
        space = self._space
        points = self.x[None].repeat(len(which), axis=0)
        points[np.arange(len(which)), self.axes[which]] = places
        if len(self.dependent):
            values = space.to_linear(points)
            moved = (values - space.to_linear(self.x))[np.arange(len(which)), self.axes[which]]
            values[:, self.dependent] += moved[:, None] * self.coupling.T[which]
            points[:, self.dependent] = space.from_linear(values)[:, self.dependent]
        return np.minimum(np.maximum(points, space.lower), space.upper)

    def offsets(self, points: Array) -> Array:
        """Return how far points (n, D) lie from x on each of the axes, in the chosen units."""
        space = self._space
        if self._units == "user":
            offsets = space.to_linear(points) - space.to_linear(self.x)
        else:
            offsets = points - self.x
        offsets = offsets[:, self.axes]
        return offsets / self._width if self._units == "box" else offsets
