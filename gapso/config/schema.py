"""A JSON Schema for configs, from the classes of whatever is registered."""

import enum
import inspect
import types
from pathlib import Path
from typing import Annotated, Any, Literal, get_args

import numpy as np

from gapso.components.conditions import FINDINGS, Fact
from gapso.components.sizes import Budget, Size
from gapso.config.describing import described, spelled
from gapso.config.hints import MAPPINGS, SEQUENCES, UNIONS, is_record, kind_of, origin
from gapso.config.keys import EntryKeys, RecipeKeys, RunKeys
from gapso.config.parameters import COMPUTED, REQUIRED, meanings, parameters
from gapso.plugins.registry import KINDS, Registration, find, get_registry, registrations

Schema = dict[str, Any]

_SIMPLE = {
    bool: "boolean",
    int: "integer",
    float: "number",
    str: "string",
    Path: "string",
    types.NoneType: "null",
    np.ndarray: "array",
}


def config_schema() -> Schema:
    """Return a schema of configs in their plain spelling, in the draft that editors know best."""
    properties = _properties(RunKeys) | _properties(RecipeKeys)
    presets = {"enum": get_registry().names("preset")}
    properties["extends"]["anyOf"] = [presets, {"type": ["string", "null"]}]
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "gapso config",
        **_object({"$schema": {"type": "string"}, **properties}),
        "definitions": {kind: _kind(kind) for kind in KINDS if kind != "observer"},
    }


def summary(cls: object) -> str:
    """Return the first paragraph of a class's own docstring, as one line."""
    return " ".join(inspect.cleandoc(cls.__doc__ or "").partition("\n\n")[0].split())


def _object(properties: Schema) -> Schema:
    return {"type": "object", "properties": properties, "additionalProperties": False}


def _kind(kind: str) -> Schema:
    entries = registrations(get_registry(), kind)
    shared = _properties(EntryKeys) if kind == "behavior" else {}
    solvers = _solvers() if kind == "behavior" else []
    name = {"anyOf": [{"const": e.name, "description": summary(e.item)} for e in entries + solvers]}
    own = {entry.name: _properties(entry.item) for entry in entries}
    cases = [
        {
            "if": {"properties": {"name": {"const": entry.name}}, "required": ["name"]},
            "then": _object(own.get(entry.name, {}) | dict.fromkeys(["name", *shared], True)),
        }
        for entry in entries + solvers
    ]
    # An object with no name adds to the one that it extends; a list's items extend nothing.
    required = ["name"] if kind in ("behavior", "modifier") else []
    keyed = {"type": "object", "properties": {"name": name, **shared}, "required": required}
    return {"anyOf": [name, {**keyed, "allOf": cases}]}


def _solvers() -> list[Registration]:
    """Return the solvers that work as behaviors: those whose name no behavior has."""
    registry = get_registry()
    solvers = registrations(registry, "solver")
    return [entry for entry in solvers if not find(registry, "behavior", entry.name)]


def _properties(cls: type, within: tuple[type, ...] = ()) -> Schema:
    properties, meaning = {}, meanings(cls)
    for name, parameter in parameters(cls).items():
        # Draft 7 ignores whatever stands beside a reference.
        schema = _schema(parameter.type, (*within, cls))
        properties[name] = schema = {"allOf": [schema]} if "$ref" in schema else schema
        if parameter.attribute in meaning:
            schema["description"] = meaning[parameter.attribute]
        if parameter.default is not REQUIRED and parameter.default is not COMPUTED:
            schema["default"] = described(spelled(parameter.default, parameter.type))
    return properties


def _schema(hint: Any, within: tuple[type, ...]) -> Schema:
    base, arguments = origin(hint), get_args(hint)
    if hint == Size:
        return {"type": ["integer", "string"], "examples": ["10*D"]}
    if hint == Budget:
        return {"type": ["integer", "string"], "examples": ["100*D", "30%"]}
    if hint == Fact:
        return {"enum": [*get_registry().names("fact"), *FINDINGS]}
    if base is Annotated:
        return _schema(arguments[0], within)
    if kind := kind_of(hint):
        return {"$ref": f"#/definitions/{kind}"} if kind != "observer" else {}
    if base is Literal or isinstance(hint, enum.EnumMeta):
        return {"enum": described(list(arguments or hint))}
    if base in UNIONS:
        named = any(map(kind_of, arguments))
        return {"anyOf": [_schema(one, within) for one in arguments if not (named and one is str)]}
    if base is tuple and arguments and ... not in arguments:
        items, count = [_schema(one, within) for one in arguments], len(arguments)
        return {"type": "array", "items": items, "minItems": count, "maxItems": count}
    if base in SEQUENCES:
        return {"type": "array", "items": _schema(arguments[0] if arguments else Any, within)}
    if base in MAPPINGS:
        values = _schema(arguments[1] if arguments else Any, within)
        return {"type": "object", "additionalProperties": values}
    if is_record(hint) and hint not in within:
        return _object(_properties(hint, within))
    return {"type": _SIMPLE[base]} if base in _SIMPLE else {}
