"""Reads the values of several objectives, as an objective returns them or a user tells them."""

import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from gapso.errors import ObjectiveError, suggestion
from gapso.run.evaluation.values import as_numbers
from gapso.state.arrays import Array
from gapso.state.objectives import ObjectiveSet
from gapso.state.points import labels_of


def one_row(given: Any, objectives: ObjectiveSet, what: str) -> Array:
    """Return the values (M,) for one point.

    `what` is the beginning of an error message, such as "The objective returned".
    """
    if _has_names(given := _named(given, objectives), objectives):
        given = _in_order(given, objectives, what)
    if isinstance(given, list | tuple) and any(isinstance(one, np.ndarray) for one in given):
        given = [
            one.item() if isinstance(one, np.ndarray) and one.size == 1 else one for one in given
        ]
    array = as_numbers(given, what)
    count = len(objectives)
    if array.size == 1 and not np.isfinite(array).all():
        return np.full(count, np.nan)
    if array.size != count or count not in array.shape:
        found = "1 number" if array.size == 1 else f"{array.size:,} numbers"
        raise ObjectiveError(
            f"{what} {found} for one point, but there are {count} objectives. Give one number for "
            "each objective, and put constraints in gapso.Evaluation(values, constraints)."
        )
    return array.ravel()


def batch_rows(given: Any, count: int, objectives: ObjectiveSet, what: str) -> Array:
    """Return the values (count, M) for several points."""
    shape = (count, len(objectives))
    if _has_names(given := _named(given, objectives), objectives):
        columns = [as_numbers(one, what).ravel() for one in _in_order(given, objectives, what)]
        if {len(column) for column in columns} != {count}:
            raise ObjectiveError(
                f"{what} {reprlib.repr(given)} for {count} points. "
                "Each objective needs one value for each point."
            )
        return np.column_stack(columns)
    if isinstance(given, list | tuple) and len(given) == count and not _are_columns(given):
        return np.array([one_row(one, objectives, what) for one in given]).reshape(shape)
    if count == 1 and (isinstance(given, list | tuple) or np.ndim(given) < 2):
        array = as_numbers(given, what)
        if array.ndim < 2:
            return one_row(array, objectives, what)[None]
    array = as_numbers(given, what)
    if array.shape != shape or _are_columns(given):
        found = "a tuple of arrays" if _are_columns(given) else f"shape {array.shape}"
        raise ObjectiveError(
            f"{what} {found} for {count} points and {shape[1]} objectives. Give shape {shape}, "
            "with a row for each point. np.column_stack([f0, f1]) makes that from columns."
        )
    return array


def first_value(values: Array) -> Array:
    """Return the first objective of each row (n, M), or NaN if the row is not all finite."""
    return np.where(np.isfinite(values).all(axis=1), values[:, 0], np.nan)


def _are_columns(given: Any) -> bool:
    """Say whether this is a tuple of arrays, which `return f0, f1` gives. Those are columns."""
    return type(given) is tuple and len(given) > 1 and all(type(one) is np.ndarray for one in given)


def without_extra_names(given: Any, objectives: ObjectiveSet) -> tuple[Any, str | None]:
    """If a dict has all objectives and further keys, remove those keys and add an error message.

    Anything else is returned unchanged, with None as the message.
    """
    labels = objectives.labels
    if not (isinstance(given, Mapping) and given.keys() > set(labels)):
        return given, None
    extra = next(name for name in given if name not in labels)
    refusal = (
        f"The objective returned a value named {reprlib.repr(extra)}, but the objectives are "
        f"{', '.join(labels)}. Put other results in gapso.Evaluation(values, outputs={{...}})."
    )
    return {label: given[label] for label in labels}, refusal


def _named(given: Any, objectives: ObjectiveSet) -> Any:
    """Convert a named tuple to a dict if one of its fields is named after an objective."""
    fields = getattr(given, "_fields", ()) if isinstance(given, tuple) else ()
    has_names = objectives.names is not None and not set(fields).isdisjoint(objectives.names)
    return dict(zip(fields, given, strict=True)) if has_names else given


def _has_names(given: Any, objectives: ObjectiveSet) -> bool:
    """Say whether this is a dict, or a pandas object with an objective among its labels."""
    if isinstance(given, Mapping):
        return True
    return not set(labels_of(given) or ()).isdisjoint(objectives.labels)


def _in_order(given: Any, objectives: ObjectiveSet, what: str) -> list[Any]:
    labels = objectives.labels
    keys = list(given if isinstance(given, Mapping) else labels_of(given) or ())
    unknown = [key for key in keys if key not in labels]
    missing = [label for label in labels if label not in keys]
    if unknown and objectives.names is None:
        raise ObjectiveError(
            f"{what} a value named {reprlib.repr(unknown[0])}, but the objectives have no names. "
            "Give a list of values, or declare names, as in objectives={'mass': 'min', ...}."
        )
    if unknown:
        hint = suggestion(str(unknown[0]), missing) or (
            " Put other results in gapso.Evaluation(values, outputs={...})."
        )
        raise ObjectiveError(
            f"{what} a value named {reprlib.repr(unknown[0])}, but the objectives are "
            f"{', '.join(labels)}.{hint}"
        )
    if missing:
        raise ObjectiveError(
            f"{what} no value for the objective {missing[0]!r}. Give one for each of "
            f"{', '.join(labels)}, with NaN for a failed evaluation."
        )
    return [given[label] for label in labels]
