"""Brings every form of constraint to one: columns of values that are feasible at or below zero."""

import hashlib
import inspect
import math
import reprlib
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import attrs
import numpy as np

from gapso.config import checks
from gapso.errors import ConfigError, ObjectiveError, suggestion
from gapso.run.evaluation.gradients import read_rows
from gapso.run.evaluation.values import as_constraints
from gapso.state.arrays import Array, Indices, Mask
from gapso.state.space import Space
from gapso.state.variables import Choice, is_number

EQUALITY_TOLERANCE = 1e-4


@attrs.frozen(eq=False)
class Function:
    """The values of a user's function, as (n, m)."""

    name: str
    fun: Callable[..., Any]
    args: tuple[Any, ...] = ()
    vectorized: bool = False
    jac: Callable[..., Any] | None = None

    def gradients(self, space: Space, row: Array, count: int) -> Array:
        """Return the gradients (count, V) of its values at a single row; NaN without a `jac`."""
        if self.jac is None:
            return np.full((count, len(space.variables)), np.nan)
        given = self.jac(space.points(row.copy())[0], *self.args)
        return read_rows(given, count, space, f"The Jacobian of {self.name}").real

    def at(self, space: Space, row: Array) -> list[float]:
        """Return the values at a single row, (1, D), when the function is not vectorized."""
        value = self.fun(space.points(row.copy())[0], *self.args)
        if isinstance(value, float):
            return [value]
        values: list[float] = as_constraints(value, f"{self.name} returned").ravel().tolist()
        return values

    def __call__(self, space: Space, rows: Array) -> Array:
        what = f"{self.name} returned"
        if not self.vectorized:
            lines = [self.at(space, row) for row in rows[:, None]]
            if any(len(line) != len(lines[0]) for line in lines):
                raise ObjectiveError(f"{what} more values for one point than for another.")
            return np.array(lines)
        values = as_constraints(self.fun(space.points(rows.copy()), *self.args), what)
        if values.ndim > 2 or len(np.atleast_1d(values)) != len(rows):
            raise ObjectiveError(
                f"{what} shape {values.shape} for {len(rows)} points. With vectorized=True, "
                "constraints too take one point a row, and return shape (n,) or (n, m)."
            )
        return values.reshape(len(rows), -1)


@attrs.frozen(eq=False)
class Linear:
    matrix: Array

    def gradients(self, space: Space, row: Array, count: int) -> Array:
        return self.matrix

    def __call__(self, space: Space, rows: Array) -> Array:
        if space.unordered.any() or space.dimension < len(space.variables):
            rows = np.array([space.values(row) for row in rows], dtype=float)
        # Row by row, since BLAS rounds a product differently as the batch changes size.
        return np.array([self.matrix @ row for row in rows])


@attrs.frozen(eq=False)
class Between:
    """Keeps values within limits. Each finite limit is a column, so an equality has two."""

    name: str
    values: Function | Linear
    lower: Array
    upper: Array
    tolerance: float
    keep: Mask = attrs.Factory(lambda: np.zeros(1, dtype=bool))
    """For each limit, or for all, whether the objective must not run where it is broken."""

    def entries(self, count: int) -> tuple[Indices, Indices]:
        """Of `count` values, return those with an upper limit, and those with a lower limit."""
        upper = np.resize(self.upper, count)
        lower = np.resize(self.lower, count)
        return np.flatnonzero(upper < math.inf), np.flatnonzero(lower > -math.inf)

    def gradients(self, space: Space, row: Array, count: int) -> Array:
        """Return the gradients (count, V) of its `count` columns at a single row."""
        if not count:
            return np.empty((0, len(space.variables)))
        values = len(self.lower)
        if values == 1:
            values = count // sum(map(len, self.entries(1)))
        rows = self.values.gradients(space, row, values)
        over, under = self.entries(values)
        return np.vstack([rows[over], -rows[under]])

    def at(self, space: Space, row: Array) -> list[float]:
        values: list[float] = self(space, row)[0].tolist()
        return values

    def __call__(self, space: Space, rows: Array) -> Array:
        values = self.values(space, rows)
        lower = self.lower
        upper = self.upper
        count = values.shape[1]
        if len(lower) != count:
            if len(lower) != 1:
                raise ObjectiveError(
                    f"{self.name} returned {count} values, but has {len(lower)} limits."
                )
            lower = lower.repeat(count)
            upper = upper.repeat(count)
        slack = self.tolerance * (lower == upper)
        with np.errstate(all="ignore"):
            over = values - upper - slack
            under = lower - values - slack
        return np.hstack([over[:, upper < math.inf], under[:, lower > -math.inf]])


Constraint = Function | Between


def function_of(constraint: Constraint) -> Function | None:
    """Return the user's function behind a constraint, or None if the constraint is linear."""
    values = constraint.values if isinstance(constraint, Between) else constraint
    return values if isinstance(values, Function) else None


def read_constraints(
    given: Any, space: Space, vectorized: bool, tolerance: Any
) -> tuple[Constraint, ...]:
    tolerance = checks.number("equality_tolerance", tolerance)
    if not 0 <= tolerance < math.inf:
        raise ConfigError(f"equality_tolerance must be finite and at least 0, not {tolerance:g}.")
    is_several = isinstance(given, Iterable) and not isinstance(given, Mapping | str | bytes)
    listed = [] if given is None else list(given) if is_several else [given]
    return tuple(
        _read(f"constraints[{index}]", entry, space, vectorized, tolerance)
        for index, entry in enumerate(listed)
    )


def describe(constraint: Constraint) -> str:
    """Return what a run file can compare of a constraint: its limits, but not its code."""
    if isinstance(constraint, Function):
        return "function"
    arrays = [constraint.lower, constraint.upper]
    if (constraint.lower == constraint.upper).any():
        arrays.append(np.array([constraint.tolerance]))
    if isinstance(constraint.values, Linear):
        arrays.append(constraint.values.matrix)
    digest = hashlib.sha256(repr([(array + 0.0).tolist() for array in arrays]).encode())
    return f"limits {digest.hexdigest()[:16]}"


def _read(name: str, entry: Any, space: Space, vectorized: bool, tolerance: float) -> Constraint:
    if isinstance(entry, Function | Between):
        return entry
    if isinstance(entry, Mapping):
        return _from_dict(name, entry, tolerance)
    if hasattr(entry, "lb") and hasattr(entry, "ub"):
        return _from_object(name, entry, space, tolerance)
    if callable(entry):
        return Function(name, entry, (), vectorized)
    raise ConfigError(
        f"{name} must be a function that is at most 0 where x is feasible, or one of scipy's "
        f"constraints, not {reprlib.repr(entry)}."
    )


def _from_object(name: str, entry: Any, space: Space, tolerance: float) -> Between:
    """Read scipy's LinearConstraint, NonlinearConstraint or Bounds."""
    lower, upper = _limits(name, entry.lb, entry.ub)
    keep = np.ravel(getattr(entry, "keep_feasible", False)).astype(bool)
    if len(lower) == 1 and keep.any() and not keep.all():
        lower = lower.repeat(len(keep))
        upper = upper.repeat(len(keep))
    if len(lower) > 1 and len(keep) not in (1, len(lower)):
        raise ConfigError(
            f"{name} has {len(lower)} limits, but {len(keep)} flags in keep_feasible. "
            "Give one flag for all, or one for each."
        )
    keep = np.resize(keep, len(lower))
    if hasattr(entry, "fun"):
        fun = Function(
            name, checks.function(f"{name}.fun", entry.fun), jac=_jac(getattr(entry, "jac", None))
        )
        return Between(name, fun, lower, upper, tolerance, keep)
    return Between(name, _linear(name, entry, space, len(lower)), lower, upper, tolerance, keep)


def _from_dict(name: str, entry: Mapping[str, Any], tolerance: float) -> Between:
    """Read scipy's dict form, in which an inequality is feasible at or above zero."""
    keys = ("type", "fun", "args", "jac", "keep_feasible")
    for key in entry:
        if key not in keys:
            raise ConfigError(f"{name} has the unknown key {key!r}.{suggestion(str(key), keys)}")
    kind = str(entry.get("type")).lower()
    if kind not in ("eq", "ineq"):
        raise ConfigError(f"{name} needs a 'type' of 'eq' or 'ineq', not {entry.get('type')!r}.")
    fun = checks.function(f"{name}['fun']", entry.get("fun"))
    values = Function(
        name, fun, as_arguments(entry.get("args", ()), fun, spread=True), jac=_jac(entry.get("jac"))
    )
    keep = checks.flag(f"{name}['keep_feasible']", entry.get("keep_feasible", False))
    upper = np.full(1, 0.0 if kind == "eq" else math.inf)
    return Between(name, values, np.zeros(1), upper, tolerance, np.array([keep]))


def _jac(given: Any) -> Callable[..., Any] | None:
    """Anything else than a function, such as scipy's "2-point", stands for finite differences."""
    return given if callable(given) else None


def kept_feasible(function: Function) -> Between:
    """Return a function's constraint, as one that the objective never runs against."""
    return Between(function.name, function, np.full(1, -math.inf), np.zeros(1), 0, np.ones(1, bool))


def equality(function: Function, tolerance: float) -> Between:
    return Between(function.name, function, np.zeros(1), np.zeros(1), tolerance)


def as_arguments(args: Any, fun: Callable[..., Any], spread: bool = False) -> tuple[Any, ...]:
    """Return the extra arguments of `fun`.

    scipy spreads a list or an array in some calls, and passes it whole in others. So the reading
    that fits the function wins. Where both fit, a list is spread, and an array if `spread` says so.
    """
    if args is None or isinstance(args, tuple):
        return args or ()
    if not (isinstance(args, list | range) or (isinstance(args, np.ndarray) and args.ndim)):
        return (args,)
    whole = takes(fun, 2)
    each = takes(fun, 1 + len(args))
    if whole == each:
        each = spread or isinstance(args, list)
    return tuple(args) if each else (args,)


def takes(fun: Callable[..., Any], count: int) -> bool:
    """Whether `fun` can be called with so many arguments, for all that is known of it."""
    try:
        signature = inspect.signature(fun, follow_wrapped=False)
    except (TypeError, ValueError):
        return True
    try:
        signature.bind(*range(count))
    except TypeError:
        return False
    return True


def _limits(name: str, low: Any, high: Any) -> tuple[Array, Array]:
    try:
        lower, upper = np.array(np.broadcast_arrays(np.ravel(low), np.ravel(high)), dtype=float)
    except (TypeError, ValueError):
        raise ConfigError(f"{name}: lb and ub must be numbers, as many of each.") from None
    if np.isnan([lower, upper]).any():
        raise ConfigError(f"{name} has None or NaN as a limit. Write np.inf for an open side.")
    if not ((lower <= upper) & (lower < math.inf) & (upper > -math.inf)).all():
        raise ConfigError(
            f"{name}: no value lies between lb ({reprlib.repr(low)}) and ub ({reprlib.repr(high)})."
        )
    return lower, upper


def _linear(name: str, entry: Any, space: Space, limits: int) -> Linear:
    count = len(space.variables)
    matrix = entry.A if hasattr(entry, "A") else np.eye(count)
    matrix = np.array(matrix.toarray() if hasattr(matrix, "toarray") else matrix, float, ndmin=2)
    if matrix.shape[1:] != (count,) or limits not in (1, len(matrix)):
        raise ConfigError(
            f"{name} has a matrix of shape {matrix.shape}, but needs a column for each of the "
            f"{count} variables and a row for each limit."
        )
    if not np.isfinite(matrix).all():
        raise ConfigError(f"{name} has a matrix with NaN or infinity in it.")
    for label, variable in zip(space.labels, space.variables, strict=True):
        if isinstance(variable, Choice) and not all(map(is_number, variable.options)):
            raise ConfigError(f"{name} is linear, but {label} is not a number. Use a function.")
    return Linear(matrix)
