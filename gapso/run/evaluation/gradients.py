"""Reads the derivatives that the user gives, as rows over all V variables."""

import reprlib
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from gapso.errors import ConfigError, ObjectiveError, suggestion
from gapso.run.evaluation.evaluation import Evaluation, is_list_with_evaluations
from gapso.run.evaluation.residuals import fitted_rows, real_or_complex
from gapso.state.arrays import Array
from gapso.state.points import labels_of
from gapso.state.problem_spec import ProblemSpec
from gapso.state.space import Space

# The values with which scipy asks for finite differences.
_DIFFERENCES = ("2-point", "3-point", "cs")
ONE_OBJECTIVE_ONLY = "gapso uses a gradient only with a single objective. Leave the gradient out."


def read_jac(given: Any) -> Any:
    """Check the argument `jac`. Return a function, True, or None if there is no gradient."""
    if callable(given):
        return given
    if isinstance(given, bool | np.bool_):
        return True if given else None
    if given is None or (isinstance(given, str) and given in _DIFFERENCES):
        return None
    raise ConfigError(
        "jac must be a function that returns the gradient, or True if fun returns the value and "
        f"the gradient together, not {reprlib.repr(given)}."
    )


def from_pair(returned: Any, has_one_value: bool = False) -> Any:
    """Turn what the objective returns under `jac=True` into an `Evaluation`."""
    if isinstance(returned, (tuple, list)) and len(returned) == 2:
        value, gradient = returned
        if has_one_value and isinstance(gradient, float) and np.size(value) > 1:
            raise ObjectiveError(
                "With jac=True, the objective must return the value first, and then the gradient."
            )
        if not isinstance(value, Evaluation):
            return Evaluation(value, gradient=gradient)
        if not isinstance(gradient, Evaluation):
            return attrs.evolve(value, gradient=gradient)
    if isinstance(returned, Evaluation) or is_list_with_evaluations(returned) or _failed(returned):
        return returned
    raise ObjectiveError(
        f"The objective returned {reprlib.repr(returned)}. With jac=True it must return a pair, "
        "the value and its gradient. If another function has the gradient, give that as jac."
    )


def _failed(returned: Any) -> bool:
    try:
        return not np.isfinite(returned).any()
    except (TypeError, ValueError, RuntimeError):
        return False


def read_gradient(given: Any, value: Any, problem: ProblemSpec) -> Array:
    """Return the entry of the column `gradient` for one point.

    `value` is what the objective returned there. In a fit, its form decides which rows count.
    """
    if problem.objective_set is not None:
        raise ObjectiveError(ONE_OBJECTIVE_ONLY)
    if not problem.least_squares:
        return read_rows(given, 1, problem.space, "The gradient").real.ravel()
    count = real_or_complex(value, "The objective returned").size
    rows = read_rows(given, count, problem.space, "The Jacobian of the residuals")
    return fitted_rows(rows, value).ravel()


def read_rows(given: Any, count: int, space: Space, what: str) -> Array:
    """Return the gradients of `count` values at one point, (count, V).

    `what` is the beginning of an error message.
    """
    width = len(space.variables)
    if type(given) is np.ndarray and given.shape == (width,) and count == 1:
        if given.dtype.kind == "f":
            return given.astype(float)[None]
    elif isinstance(given, Mapping) or _has_names(given, space):
        return _by_name(given, count, space, what)
    if isinstance(given, tuple) and len(given) == 2 and np.ndim(given[0]) < np.ndim(given[1]):
        raise ObjectiveError(f"{what} is a pair. A separate jac must return no value beside it.")
    if given is None:
        raise ObjectiveError(f"{what} is None. Is a return statement missing?")
    rows: Array = real_or_complex(
        given.toarray() if hasattr(given, "toarray") else given, f"{what} is"
    )
    # Accept any shape that is unambiguous: a vector, or an array whose last axis is the variables.
    is_vector = min(count, width) == 1 and max(rows.shape, default=1) == rows.size
    if rows.size == count * width and (is_vector or rows.shape[-1] == width):
        return rows.reshape(count, width)
    shape = f"({width},)" if count == 1 else f"({count}, {width}), with a row for each value"
    remedy = " Transpose it." if rows.shape == (width, count) else ""
    if not remedy and (space.dimension < width or space.has_discrete):
        remedy = " Fixed and discrete variables need an entry too, which is ignored."
    raise ObjectiveError(f"{what} has shape {rows.shape}, but needs shape {shape}.{remedy}")


def _has_names(given: Any, space: Space) -> bool:
    """Say whether this is a pandas object whose labels are names of variables."""
    return space.names is not None and not set(space.names).isdisjoint(labels_of(given) or ())


def _by_name(given: Any, count: int, space: Space, what: str) -> Array:
    """A variable that is left out gets NaN, and so finite differences."""
    if space.names is None:
        raise ObjectiveError(f"{what} is a dict, but the variables have no names. Give an array.")
    columns: dict[str, Any] = dict.fromkeys(space.names, np.full(count, np.nan))
    real = {space.names[column] for column in space.columns[space.step == 0].tolist()}
    for name, entry in given.items():
        if name not in columns:
            hint = suggestion(str(name), space.names)
            raise ObjectiveError(f"{what} has an entry {name!r}, which is no variable.{hint}")
        if name not in real:
            # JAX gives an entry that holds no number for an integer.
            continue
        columns[name] = real_or_complex(entry, f"{what}, for {name!r}, is").ravel()
        if len(columns[name]) != count:
            raise ObjectiveError(
                f"{what} has {len(columns[name]):,} numbers for {name!r}, but needs {count:,}."
            )
    return np.column_stack(list(columns.values()))


def by_point(given: Any, count: int, what: str) -> list[Any]:
    """Split the derivatives of a vectorized call into those of each point."""
    if isinstance(given, Mapping):
        columns = {name: by_point(entry, count, what) for name, entry in given.items()}
        return [{name: entries[row] for name, entries in columns.items()} for row in range(count)]
    if hasattr(type(given), "iloc"):
        given = [given.iloc[row] for row in range(len(given))]
    try:
        entries = list(given)
    except TypeError:
        entries = []
    if len(entries) != count:
        raise ObjectiveError(
            f"{what} has {len(entries):,} rows for {count:,} points. For several points at once, "
            "as with vectorized=True, its first axis must be that of the points."
        )
    return entries
