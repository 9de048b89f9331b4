"""The box that the search moves in, and the way between its points and rows."""

import math
from collections.abc import Sequence
from typing import TypeGuard

import numpy as np

from gapso.state.arrays import Array, Mask, read_only
from gapso.state.curves import MAX_RATIO, Asinh, Logarithm
from gapso.state.grids import Grid, LogGrid
from gapso.state.scaling import Rule, Scaling, choose_scaling
from gapso.state.variables import MAX_INTEGER, MAX_LOG_VALUES, Choice, Integer, Real, Variable

# Where an open side ends at the latest, with room for sums and differences.
LARGEST = 1e307
TINY = float(np.finfo(float).tiny)


class Coordinates:
    """A `column` counts all V variables, as rows do; an `axis` only the D that are free."""

    def __init__(self, variables: Sequence[Variable], starts: Array, rule: Rule) -> None:
        chosen = choose_scaling(variables, starts, rule)
        scalings = np.array(list(map(_representable, variables, chosen)), dtype=float).T
        self.low, self.high = read_only(np.array(list(map(_limits, variables)), dtype=float).T)
        """(V,): the bounds in the user's units, infinite on an open side."""
        self.grids: dict[int, Grid] = {}
        """By column, the values of each variable with a step, also past an open side's stand-in."""
        for column, variable in enumerate(variables):
            if _has_grid(variable):
                low, high = variable.limits
                high = high if math.isfinite(high) else max(low, _farthest(variable))
                self.grids[column] = grid = Grid(low, high, variable.step or 1)
                scalings[2:, column] = grid.rounded(scalings[2:, column])
        self.box: Array = read_only(scalings[1:])
        """(2, V): the first and last values of the search, so finite on an open side too."""
        self.columns = np.flatnonzero(self.box[0] < self.box[1])
        """(D,): the column of each axis."""
        free = [variables[column] for column in self.columns.tolist()]
        self.dimension = len(free)
        self.knee: Array = read_only(scalings[0, self.columns])
        """(D,): the knee of each variable that is searched in asinh(x / knee), else 0."""
        self.step: Array = read_only(np.array([_is_discrete(v) for v in free], dtype=float))
        self.unordered: Mask = read_only(np.array([isinstance(v, Choice) for v in free], bool))
        self._discrete = np.flatnonzero(self.step)
        self.has_discrete = len(self._discrete) > 0
        self._choose_maps(free, starts)
        self._measure()
        self.guess: Array | None = self._guess(free, starts)
        """(D,): the first start point; or the middle, with each mapped variable at its `scale`."""

    def _guess(self, free: Sequence[Variable], starts: Array) -> Array | None:
        if len(starts):
            return read_only(self.encode(starts[:1])[0])
        if not len(self._bent):
            return None
        x = self.lower + self.width / 2
        scales = np.array([getattr(free[int(axis)], "scale", None) or 1.0 for axis in self._bent])
        x[self._bent] = self._asinh.from_linear(
            np.where(self.upper[self._bent] > 0, scales, -scales)
        )
        return read_only(np.clip(x, self.lower, self.upper))

    def _choose_maps(self, free: Sequence[Variable], starts: Array) -> None:
        low, high = self.box[:, self.columns]
        self._grids = {
            axis: (LogGrid if v.log else Grid)(float(low[axis]), float(high[axis]), v.step or 1)
            for axis, v in enumerate(free)
            if _has_grid(v)
        }
        self._log_grids = {a: grid for a, grid in self._grids.items() if isinstance(grid, LogGrid)}
        self._logarithms = {
            axis: Logarithm(float(low[axis]), float(high[axis]))
            for axis, variable in enumerate(free)
            if not isinstance(variable, Choice) and variable.log and variable.step is None
        }
        self._bent = axes = np.flatnonzero(self.knee)
        guess = starts[0, self.columns] if len(starts) else low
        self._asinh = Asinh(self.knee[axes], low[axes], high[axes], guess[axes])

    def _measure(self) -> None:
        self._first, self._last = ends = self._encode_each(self.box)
        ends[:, self._bent] = self._asinh.first, self._asinh.last
        # Half a step of margin gives the end values as much room as the others.
        self.lower: Array = read_only(self._first - (self.shift(self._first, 1) - self._first) / 2)
        self.upper: Array = read_only(self._last + (self._last - self.shift(self._last, -1)) / 2)
        self.width: Array = read_only(np.maximum(self.upper - self.lower, TINY))
        self.counts: list[int] = [
            self._grids[axis].count if axis in self._grids else int(width) if step else 0
            for axis, (width, step) in enumerate(zip(self.width, self.step, strict=True))
        ]
        """For each axis, how many values it has; 0 where it is continuous."""
        self.size: int | None = math.prod(self.counts) or None
        """The number of points, where every free variable is discrete."""

    def snap(self, x: Array) -> Array:
        """Round discrete coordinates to those of the values that they stand for."""
        if not self.has_discrete:
            return x
        axes = self._discrete
        snapped = x.copy()
        snapped[..., axes] = np.clip(np.rint(x[..., axes]), self._first[axes], self._last[axes])
        for axis, grid in self._log_grids.items():
            snapped[..., axis] = grid.coordinates(grid.nearest(x[..., axis]))
        return snapped + 0.0

    def shift(self, x: Array, steps: Array | int) -> Array:
        """Snap points (..., D), and move each discrete variable on by this many of its values.

        That is `snap(x + steps * step)`, except on a log scale, where values lie further apart.
        """
        moves = steps * self.step
        snapped = self.snap(x)
        shifted = self.snap(snapped + moves)
        for axis, grid in self._log_grids.items():
            indices = grid.nearest(snapped[..., axis]) + np.rint(moves[..., axis])
            shifted[..., axis] = grid.coordinates(np.clip(indices, 0, grid.count - 1))
        return shifted

    def grid_point(self, indices: Sequence[int]) -> Array:
        """Return the point of a finite space that has the value of this index on each axis."""
        return self.shift(self._first, np.array(indices, dtype=float))

    def decode(self, x: Array) -> Array:
        """Turn snapped search points (n, D) into new rows."""
        if len(self._bent) == len(self.low):
            return self._asinh.decode(x)
        x = x.copy()
        for axis, logarithm in self._logarithms.items():
            x[:, axis] = logarithm.decode(x[:, axis])
        for axis, grid in self._grids.items():
            x[:, axis] = grid.values(grid.nearest(x[:, axis]))
        if len(self._bent):
            x[:, self._bent] = self._asinh.decode(x.take(self._bent, axis=1))
        if self.dimension == len(self.low):
            return x
        rows = np.tile(self.box[0], (len(x), 1))
        rows[:, self.columns] = x
        return rows

    def encode(self, rows: Array) -> Array:
        """Turn rows into search points, which decode to the very same rows."""
        x = self._encode_each(rows)
        if len(self._bent):
            x[:, self._bent] = self._asinh.encode(x.take(self._bent, axis=1))
        return x

    def _encode_each(self, rows: Array) -> Array:
        x = np.ascontiguousarray(rows[:, self.columns])
        for axis, logarithm in self._logarithms.items():
            x[:, axis] = logarithm.encode(x[:, axis])
        for axis, grid in self._grids.items():
            x[:, axis] = grid.coordinates(grid.indices(x[:, axis]))
        return x

    def to_linear(self, x: Array) -> Array:
        """Return search points (..., D) in the user's units, neither rounded nor clipped."""
        values = np.array(x, dtype=float)
        with np.errstate(over="ignore"):
            for axis in self._logarithms:
                values[..., axis] = np.exp(x[..., axis])
            for axis, grid in self._grids.items():
                values[..., axis] = grid.to_linear(x[..., axis])
        if len(self._bent):
            values[..., self._bent] = self._asinh.to_linear(x[..., self._bent])
        return values

    def linear_slope(self, x: Array) -> Array:
        """Return the derivative of `to_linear` at points (..., D); 1 for a discrete variable."""
        slopes = np.ones(np.shape(x))
        if self._logarithms:
            axes = list(self._logarithms)
            slopes[..., axes] = np.exp(x[..., axes])
        if len(self._bent):
            slopes[..., self._bent] = self.knee[self._bent] * np.cosh(x[..., self._bent])
        return slopes

    def from_linear(self, values: Array) -> Array:
        """Undo `to_linear`. On a log scale, zero or less lands below the lower bound."""
        x = np.array(values, dtype=float)
        for axis in self._logarithms:
            x[..., axis] = np.log(np.maximum(values[..., axis], TINY))
        for axis, grid in self._grids.items():
            x[..., axis] = grid.from_linear(values[..., axis])
        if len(self._bent):
            x[..., self._bent] = self._asinh.from_linear(values[..., self._bent])
        return x


def _limits(variable: Variable) -> tuple[float, float]:
    return (0, len(variable.options) - 1) if isinstance(variable, Choice) else variable.limits


def _is_discrete(variable: Variable) -> bool:
    return isinstance(variable, Choice) or variable.step is not None


def _has_grid(variable: Variable) -> TypeGuard[Real | Integer]:
    """A plain Integer needs none, since it is its own coordinate."""
    if isinstance(variable, Integer):
        return variable.log or variable.step > 1
    return isinstance(variable, Real) and variable.step is not None


def _farthest(variable: Real | Integer) -> float:
    """Return how far from zero floats can tell the variable's values apart."""
    if variable.step is None:
        return LARGEST
    end = variable.step * (MAX_LOG_VALUES if variable.log else MAX_INTEGER)
    return min(end, MAX_INTEGER if isinstance(variable, Integer) else LARGEST)


def _representable(variable: Variable, scaling: Scaling) -> Scaling:
    """Bring a scaling within what floats can hold."""
    if isinstance(variable, Choice) or not (scaling.knee or variable.is_open):
        return scaling
    (low, high), end = variable.limits, _farthest(variable)
    whole = math.floor if isinstance(variable, Integer) else float
    if math.isinf(low):
        low = min(-whole(min(-scaling.low, end)), high)
    if math.isinf(high):
        high = max(whole(min(scaling.high, end)), low)
    least_knee = max(-low / MAX_RATIO, high / MAX_RATIO, TINY)
    return Scaling(max(scaling.knee, least_knee) if scaling.knee else 0.0, low, high)
