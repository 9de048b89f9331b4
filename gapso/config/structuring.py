"""Turns JSON data into typed objects: strict about meaning, forgiving about spelling."""

import enum
import functools
import types
import typing
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeVar, get_args

import numpy as np

from gapso.components.conditions import Fact
from gapso.components.sizes import Budget, Size
from gapso.config import scalars
from gapso.config.errors import InputError, UnknownKey, at, expected, match_keys, shown
from gapso.config.hints import MAPPINGS, SEQUENCES, UNIONS, is_record, kind_of, origin
from gapso.config.parameters import REQUIRED, Parameter, parameters
from gapso.config.solvers import solver_behavior
from gapso.plugins.registry import KINDS, get_registry, lookup

if TYPE_CHECKING:
    import cattrs

T = TypeVar("T")


def structure(data: object, cls: type[T], *, source: object = None) -> T:
    """Build an attrs class, or any annotation such as `list[int]`, from JSON data.

    Keys and options match in any letter case, and `1e5` or "100000" is a count. Anything unknown
    or unclear raises ConfigError, with `source` (the file), the key's path and the nearest name.
    """
    if isinstance(data, Mapping):
        data = {key: value for key, value in data.items() if key != "$schema"}
    try:
        return typing.cast(T, convert(data, cls))
    except InputError as fault:
        raise fault.located(None if source is None else str(source)) from None


def convert(value: object, hint: Any) -> Any:
    """Do as `structure` does, but raise a InputError, to which callers can add their own path."""
    try:
        return _converter().structure(value, hint)
    except InputError:
        raise
    except (ValueError, TypeError, KeyError) as error:
        raise InputError(str(error)) from None


def build(cls: type[T], data: object) -> T:
    """Call a class with an object's keys as its arguments."""
    return construct(cls, arguments_of(cls, data))


def arguments_of(cls: type, data: object) -> dict[str, Any]:
    known = parameters(cls)
    if isinstance(data, Mapping) and not {"__attrs_attrs__", "__init__"} & vars(cls).keys():
        for key in data.keys() & vars(cls).keys() - known.keys():
            raise InputError(f"To make this a parameter, put @attrs.define on {cls.__name__}.", key)
    arguments = {}
    for name, value in match_keys(data, known).items():
        with at(name):
            arguments[name] = _argument(value, known[name])
    for name, parameter in known.items():
        if parameter.default is REQUIRED and name not in arguments:
            raise InputError(f"The key {name!r} is missing.")
    return arguments


def construct(cls: type[T], arguments: dict[str, Any]) -> T:
    known = parameters(cls)
    try:
        return cls(**{known[name].argument: value for name, value in arguments.items()})
    except Exception as error:
        # attrs' validators pass the field and the value after the message.
        message = str(error.args[0]) if error.args else type(error).__name__
        if not isinstance(error, ValueError | TypeError):
            message = f"{cls.__name__} raised {type(error).__name__}: {error}"
        named = [one.name for one in known.values() if message.startswith(f"'{one.attribute}'")]
        raise InputError(message, *named) from None


def _argument(value: object, parameter: Parameter) -> Any:
    try:
        return convert(value, parameter.type)
    except InputError:
        # A field's own converter may take more than its annotation says.
        converter: object = parameter.field and parameter.field.converter
        if converter is None or converter in (int, float, bool, str, tuple, list):
            raise
        return value


def identify(value: object, kind: str) -> tuple[Any, Any, dict[str, Any]]:
    """Split a component into its name, its class or instance, and the keys for the class.

    A class, an instance or a solver's function that is given in place of a name stays as the name.
    """
    keys = match_keys(value, ["name"], False) if isinstance(value, Mapping) else {"name": value}
    if "name" not in keys:
        raise InputError(f"The key 'name' is missing: say which {kind} this is.")
    name, base = keys.pop("name"), KINDS[kind]
    with at():
        solver = solver_behavior(name) if kind == "behavior" else None
    if solver is not None:
        if keys:
            raise UnknownKey(next(iter(keys)), [])
        return *solver, {}
    if isinstance(name, str):
        with at():
            entry = lookup(get_registry(), kind, name)
        return entry.name, entry.item, keys
    if not issubclass(name if isinstance(name, type) else type(name), base):
        raise expected(f"the name of one of the {kind}s, or a gapso.{base.__name__}", name)
    if keys and not isinstance(name, type):
        raise InputError(
            f"Cannot set {shown(next(iter(keys)))} on an instance. "
            f"Pass it to {type(name).__name__}(...) instead."
        )
    return name, name, keys


def _sequence(value: object, hint: Any) -> Any:
    items = value.tolist() if isinstance(value, np.ndarray) else value
    if not isinstance(items, list | tuple | range):
        raise expected("a list in square brackets", value)
    hints = get_args(hint) or (Any, ...)
    if origin(hint) is not tuple or hints[-1] is ...:
        hints = hints[:1] * len(items)
    if len(hints) != len(items):
        raise expected(f"a list of {len(hints)} items", value)
    converted = []
    for index, (item, item_hint) in enumerate(zip(items, hints, strict=True)):
        with at(index):
            converted.append(convert(item, item_hint))
    return converted if origin(hint) is list else tuple(converted)


def _mapping(value: object, hint: Any) -> dict[Any, Any]:
    if not isinstance(value, Mapping):
        raise expected("an object with keys, such as {...}", value)
    key_hint, item_hint = get_args(hint) or (Any, Any)
    converted = {}
    for key, item in value.items():
        with at(str(key)):
            converted[convert(key, key_hint)] = convert(item, item_hint)
    return converted


def _union(value: object, hint: Any) -> Any:
    members = [member for member in get_args(hint) if member is not types.NoneType]
    if value is None and len(members) < len(get_args(hint)):
        return None
    faults = []
    for member in sorted(members, key=lambda member: not _has_shape(value, member)):
        try:
            return convert(value, member)
        except InputError as fault:
            faults.append(fault)
    wanted = [m.problem.removeprefix("Expected ").partition(", not ")[0] for m in faults]
    if len(faults) == 1 or faults[0].path or not all(m.problem[:9] == "Expected " for m in faults):
        raise faults[0]
    raise expected(", or ".join(dict.fromkeys(wanted)), value)


def _has_shape(value: object, hint: Any) -> bool:
    if isinstance(value, Mapping):
        if kind_of(hint) is not None:
            return "name" in match_keys(value, ["name"], strict=False)
        return origin(hint) in MAPPINGS or is_record(hint)
    if isinstance(value, list | tuple):
        return origin(hint) in (*SEQUENCES, np.ndarray)
    return origin(hint) in (Literal, type(value))


def _array(value: object, hint: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value
    try:
        array = np.array(value)
    except ValueError:
        array = np.array(None)
    if array.dtype.kind not in "biuf":
        raise expected("numbers, in lists of equal length", value)
    return array.astype(float) if "float" in str(hint) else array


def _instance(value: object, hint: Any) -> Any:
    """Take what JSON cannot hold, such as a function, from a Python dict."""
    cls = origin(hint)
    if isinstance(cls, type) and not getattr(cls, "_is_protocol", False):
        if isinstance(value, Mapping) and is_record(cls):
            return build(cls, value)
        if not isinstance(value, cls):
            raise expected("an object with keys" if is_record(cls) else f"a {cls.__name__}", value)
    return value


def _enum(value: object, hint: Any) -> Any:
    if isinstance(value, hint):
        return value
    return hint(scalars.to_option(value, [member.value for member in hint]))


def _component(value: object, hint: Any) -> Any:
    kind = typing.cast(str, kind_of(hint))
    if hint is not KINDS[kind] and isinstance(value, Mapping):
        value = {"name": hint, **value}
    _, component, keys = identify(value, kind)
    return _instance(build(component, keys) if isinstance(component, type) else component, hint)


def _plain(function: Callable[[object], Any]) -> Callable[[object, Any], Any]:
    return lambda value, hint: function(value)


@functools.cache
def _converter() -> "cattrs.Converter":
    """cattrs' own hooks would read 2.9 as 2, "false" as true and "de" as ["d", "e"]."""
    import cattrs

    converter = cattrs.Converter(
        detailed_validation=False, structure_fallback_factory=lambda _: _instance
    )
    hooks: list[tuple[Callable[[Any], bool], Callable[[object, Any], Any]]] = [
        (is_record, _instance),
        (lambda hint: kind_of(hint) is not None, _component),
        (lambda hint: origin(hint) in SEQUENCES, _sequence),
        (lambda hint: origin(hint) in MAPPINGS, _mapping),
        (lambda hint: origin(hint) in UNIONS, _union),
        (lambda hint: origin(hint) is np.ndarray, _array),
        (
            lambda hint: origin(hint) is Literal,
            lambda v, hint: scalars.to_option(v, get_args(hint)),
        ),
        (lambda hint: hint == Size, _plain(scalars.to_size)),
        (lambda hint: hint == Budget, _plain(scalars.to_budget)),
        (lambda hint: hint == Fact, _plain(scalars.to_fact)),
    ]
    for applies, hook in hooks:
        converter.register_structure_hook_func(applies, hook)
    for cls, function in (
        (bool, scalars.to_bool),
        (int, scalars.to_int),
        (float, scalars.to_float),
        (str, scalars.to_str),
        (Path, scalars.to_path),
    ):
        converter.register_structure_hook(cls, _plain(function))
    for base in (enum.Enum, enum.IntEnum, enum.StrEnum):
        converter.register_structure_hook(base, _enum)
    return converter
