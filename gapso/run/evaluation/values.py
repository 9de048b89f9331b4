"""Reads what objectives and constraints return, and what users tell."""

import math
import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from gapso.errors import ObjectiveError
from gapso.state.arrays import Array


def as_numbers(given: Any, what: str) -> Array:
    """Return a new float array. `what` opens the error, as in "The objective returned"."""
    try:
        array = given.astype(float).filled(np.nan) if _is_masked(given) else np.asarray(given)
        if array.dtype.kind in "fiub":
            return array.astype(float)
        if array.dtype.kind == "O":
            return np.array([_number(item) for item in array.flat]).reshape(array.shape)
    except (TypeError, ValueError, RuntimeError):
        # A tensor that numpy may not read, as on a GPU or with a gradient, can still list itself.
        if hasattr(given, "tolist") and not isinstance(given, np.ndarray | np.generic):
            return as_numbers(given.tolist(), what)
    hint = "Is a return statement missing? " if given is None else ""
    first = given[0] if isinstance(given, list) and given else given
    if isinstance(first, tuple) and what.startswith(("The objective", "tell got values")):
        hint = (
            "For a value with its gradient, pass jac=True (--jac); put constraints in "
            "gapso.Evaluation(value, constraints). "
        )
    if isinstance(given, Mapping):
        hint = (
            "For several objectives, declare their names, as in objectives={'mass': 'min', ...}. "
        )
    raise ObjectiveError(
        f"{what} {reprlib.repr(given)}, where real numbers are needed. "
        f"{hint}Use NaN for a failed evaluation."
    )


def _is_masked(given: Any) -> bool:
    return type(given) is not np.ndarray and isinstance(given, np.ma.MaskedArray)


def _number(item: Any) -> float:
    if isinstance(item, str | bytes):
        raise TypeError
    try:
        return float(item)
    except OverflowError:
        return math.inf


def as_constraints(given: Any, what: str) -> Array:
    """Read constraint values. A test's outcome is refused: true would count as broken."""
    first = given[0] if isinstance(given, list | tuple) and given else given
    if isinstance(first, bool) or getattr(first, "dtype", None) == np.bool_:
        raise ObjectiveError(
            f"{what} true or false, but a constraint is a number that is at most 0 where the "
            "point is feasible. For a <= b, give a - b."
        )
    return as_numbers(given, what)


def one_value(given: Any) -> float:
    """Read what the objective returned for one point."""
    if isinstance(given, float):
        return given
    array = as_numbers(given, "The objective returned")
    if array.size != 1:
        raise ObjectiveError(
            f"The objective returned {array.size} numbers, of shape {array.shape}, for one point. "
            "It must return one number. For several objectives, declare them with objectives= "
            "(--objectives); for residuals, use gapso.least_squares (--least-squares); "
            "for a value with its constraints, return gapso.Evaluation(value, constraints)."
        )
    return float(array.item())


def batch_values(given: Any, count: int) -> Array:
    """Read what a vectorized objective returned for `count` points."""
    if type(given) is np.ndarray and given.shape == (count,) and given.dtype.kind == "f":
        return given.astype(float)
    array = as_numbers(given, "The objective returned")
    if array.size != count or max(array.shape, default=1) != count:
        raise ObjectiveError(
            f"The objective returned shape {array.shape} for {count} points. With vectorized=True "
            "it takes one point a row, as (n, D), and returns shape (n,): sum over axis=1. "
            "scipy's differential_evolution passes the transpose; for its functions, pass x.T."
        )
    return array.reshape(count)
