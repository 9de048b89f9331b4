"""Stores the options of a choice that JSON alone would change, such as (8,) or infinity."""

import contextlib
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from gapso.config.writing import MAX_DEPTH, plain
from gapso.state.space import Space
from gapso.state.variables import Choice

_COLLECTIONS: dict[str, type] = {"tuple": tuple, "list": list, "set": set, "frozenset": frozenset}
_FROM_ITEMS: dict[str, Callable[[list[Any]], object]] = {
    **_COLLECTIONS,
    "dict": dict,
    "array": np.array,
}
_FROM_TEXT: dict[str, Callable[[str], object]] = {
    "float": float,
    "complex": complex,
    "bytes": bytes.fromhex,
}


def typed_options(space: Space) -> list[list[Any]]:
    """Return [variable, place, option with its types] for each option that JSON would change."""
    return [
        [column, place, typed]
        for column, variable in enumerate(space.variables)
        if isinstance(variable, Choice)
        for place, option in enumerate(variable.options)
        if (typed := _typed(option)) != _typed(plain(option))
    ]


def stored_space(header: Mapping[str, Any]) -> Space:
    """Return the variables of a run file, with the options that `typed_options` has stored."""
    space = Space(header["variables"])
    if not header["typed_options"]:
        return space
    variables: list[object] = list(space.variables)
    for column, variable in enumerate(space.variables):
        if isinstance(variable, Choice):
            typed = {entry[1]: entry[2] for entry in header["typed_options"] if entry[0] == column}
            variables[column] = _restored(variable, typed)
    return Space(
        variables if space.names is None else dict(zip(space.names, variables, strict=True))
    )


def _restored(choice: Choice, typed: Mapping[int, Any]) -> Choice:
    options = list(choice.options)
    for place in typed.keys() & range(len(options)):
        # The user's own objects may be stored as dicts, which cannot be put back into a set.
        with contextlib.suppress(TypeError, ValueError, KeyError):
            options[place] = _untyped(typed[place])
    (restored,) = Space([Choice(options)]).variables
    # If two restored options are equal, they would be merged and the later indices would shift.
    is_whole = isinstance(restored, Choice) and len(restored.options) == len(options)
    return Choice(options) if is_whole else choice


def _typed(value: object, depth: int = 0) -> Any:
    """Return a value as JSON, in which a list is always [type, content]."""
    if isinstance(value, np.generic | np.ndarray) and not value.ndim:
        value = value.tolist()
    if depth >= MAX_DEPTH:
        return "..."
    if isinstance(value, np.ndarray):
        return ["array", _each(value.tolist(), depth)]
    if isinstance(value, Mapping):
        return ["dict", _each(list(value.items()), depth)]
    for name, kind in _COLLECTIONS.items():
        if isinstance(value, kind):
            items = _each(list(value), depth)  # type: ignore[call-overload]
            return [name, items if isinstance(value, Sequence) else sorted(items, key=repr)]
    if isinstance(value, float) and not math.isfinite(value):
        return ["float", repr(value)]
    if isinstance(value, complex):
        return ["complex", repr(value)]
    if isinstance(value, bytes):
        return ["bytes", value.hex()]
    stored = plain(value)
    return _typed(stored, depth) if isinstance(stored, list | dict) else stored


def _each(items: list[object], depth: int) -> list[Any]:
    return [_typed(item, depth + 1) for item in items]


def _untyped(stored: Any) -> Any:
    if not isinstance(stored, list):
        return stored
    name, content = stored
    if name in _FROM_TEXT:
        return _FROM_TEXT[name](content)
    return _FROM_ITEMS[name](list(map(_untyped, content)))
