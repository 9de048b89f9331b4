"""Writes components and their parameters back as data."""

import enum
import hashlib
import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from gapso.components.roles import Component
from gapso.config.hints import is_record, kind_of
from gapso.config.parameters import parameters
from gapso.config.reading import MAX_DEPTH
from gapso.engine.solvers.behavior import SolverBehavior
from gapso.engine.solvers.interface import is_solver, solver_name
from gapso.plugins.registry import find, get_registry, registrations

# A longer array is described by a digest, which still tells one from another.
MAX_LISTED = 10_000


def name_of(component: Any) -> str:
    """Return what a name, a class, an instance or a solver's function goes by."""
    if isinstance(component, str):
        return component
    if is_solver(component):
        return solver_name(component)
    return (component if isinstance(component, type) else type(component)).__name__


def registered_name(cls: type) -> str | None:
    entries = registrations(get_registry(), kind_of(cls) or "")
    return next((entry.name for entry in entries if entry.item is cls), None)


def _fields(instance: object) -> dict[str, Any]:
    known = parameters(type(instance)).values()
    return {
        one.name: getattr(instance, one.attribute)
        for one in known
        if hasattr(instance, one.attribute)
    }


def spelled(value: Any, hint: Any) -> Any:
    """Return a parameter's value as data that structures back to it; else the value itself."""
    if hint is Any or value is None:
        return value
    if isinstance(value, enum.Enum):
        return value.value
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return {key: spelled(item, hint) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [spelled(item, hint) for item in value]
    if isinstance(value, SolverBehavior):
        entry = find(get_registry(), "solver", value.solver_name)
        return entry.name if entry and entry.item is value.solve else value.solve
    if not is_record(type(value)):
        return value
    known = parameters(type(value))
    keys = {name: spelled(item, known[name].type) for name, item in _fields(value).items()}
    if not isinstance(value, Component):
        return keys
    name = registered_name(type(value))
    return value if name is None else {"name": name, **keys}


def describe_config(resolved: Mapping[str, Any]) -> dict[str, Any]:
    """Return a resolved config as strict JSON data, the same in every process.

    An instance becomes its name and parameters. The result loads again, unless it names a class
    that no plugin has registered or holds a function.
    """
    description: dict[str, Any] = described(resolved)
    return description


def described(value: Any, depth: int = 0) -> Any:
    if isinstance(value, enum.Enum | np.generic):
        value = value.value if isinstance(value, enum.Enum) else value.item()
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if isinstance(value, type):
        return registered_name(value) or value.__name__
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, np.ndarray) and value.size > MAX_LISTED:
        return f"<array {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()[:16]}>"
    if depth <= MAX_DEPTH and (data := _described_group(value, depth + 1)) is not None:
        return data
    return f"<{getattr(value, '__qualname__', type(value).__qualname__)}>"


def _described_group(value: Any, depth: int) -> Any:
    if isinstance(value, np.ndarray):
        return described(value.tolist(), depth)
    if isinstance(value, list | tuple):
        return [described(item, depth) for item in value]
    if isinstance(value, set | frozenset):
        return sorted((described(item, depth) for item in value), key=repr)
    if isinstance(value, Component):
        value = {"name": value}
    if isinstance(value, Mapping) and isinstance(instance := value.get("name"), Component):
        value = {"name": None} | _fields(instance) | dict(value) | {"name": type(instance)}
    if is_record(type(value)):
        value = _fields(value)
    if isinstance(value, Mapping):
        return {str(key): described(item, depth) for key, item in value.items()}
    return None
