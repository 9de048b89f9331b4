"""Builds components and recipes, and spells each out with all its defaults."""

import copy
import math
from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from gapso.components.names import free_name
from gapso.components.recipe import MAX_SWARM_COORDINATES, Entry, Recipe
from gapso.components.sizes import Size, resolve_size
from gapso.config.describing import name_of, spelled
from gapso.config.errors import InputError, UnknownKey, at, expected, match_keys, shown
from gapso.config.keys import MAX_ITEMS, EntryKeys, RecipeKeys
from gapso.config.parameters import COMPUTED, parameters
from gapso.config.structuring import arguments_of, construct, convert, identify
from gapso.errors import ConfigError
from gapso.plugins.names import fold

ENTRY_KEYS = tuple(parameters(EntryKeys))


def build_spelled(cls: type, data: object) -> tuple[Any, dict[str, Any]]:
    """Return an instance, and the keys that build its like again."""
    arguments = arguments_of(cls, data)
    keys = {
        name: spelled(value, parameter.type)
        for name, parameter in parameters(cls).items()
        if (value := arguments.get(name, parameter.default)) is not COMPUTED
    }
    return construct(cls, arguments), keys


def build_component(value: object, kind: str) -> tuple[Any, dict[str, Any]]:
    name, component, data = identify(value, kind)
    keys: dict[str, Any] = {}
    if isinstance(component, type):
        component, keys = build_spelled(component, data)
    try:
        duplicate = copy.deepcopy(component)
    except Exception as error:
        raise InputError(
            f"{type(component).__name__} cannot be copied ({error}), and every stage needs its "
            "own copy. Make such state when it is first used, not in the constructor."
        ) from None
    keys.pop("name", None)
    return duplicate, {"name": duplicate if name is component else name, **keys}


def build_settings(keys: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return a recipe's arguments other than its behaviors, and the same spelled out."""
    built: dict[str, Any] = {}
    resolved: dict[str, Any] = {}
    for key, parameter in parameters(RecipeKeys).items():
        with at(key):
            if key == "initializer" or (key in ("restart", "adaptation") and keys[key] is not None):
                built[key], resolved[key] = build_component(keys[key], key)
            elif key == "population":
                built[key] = resolved[key] = _population(keys[key])
            elif key == "scalarization":
                # The key is omitted when unused, so that the config still matches that in older run
                # files.
                if keys[key] is not None:
                    built[key] = convert(keys[key], parameter.type)
                    resolved[key] = attrs.asdict(built[key])
            elif key != "behaviors":
                built[key] = resolved[key] = convert(keys[key], parameter.type)
    return built, resolved


def _population(value: object) -> Size:
    size: Size = convert(value, Size)
    for dimension in (1, 2, 11, 1000):
        try:
            if 1 <= resolve_size(size, dimension) <= MAX_SWARM_COORDINATES // dimension:
                return size
        except ConfigError:
            continue
    raise expected(f"from 1 to {MAX_SWARM_COORDINATES:,} particles", value)


def build_recipe(keys: Mapping[str, Any]) -> tuple[Recipe, dict[str, Any]]:
    built, resolved = build_settings(keys)
    with at("behaviors"):
        entries, spellings = _entries(listed(keys["behaviors"]))
    resolved = {"population": resolved.pop("population"), "behaviors": spellings, **resolved}
    return Recipe(entries=entries, **built), resolved


def listed(value: object) -> Sequence[Any]:
    """Take one component for a list of one."""
    items = () if value is None else value if isinstance(value, list | tuple) else [value]
    if len(items) > MAX_ITEMS:
        raise InputError(f"The list has {len(items):,} items, and the limit is {MAX_ITEMS}.")
    return items


def _entries(items: Sequence[Any]) -> tuple[tuple[Entry, ...], list[dict[str, Any]]]:
    if not items:
        raise InputError('A recipe needs one behavior at least, as in "behaviors": ["pso"].')
    pairs, labels = [], set()
    for index, item in enumerate(items):
        with at(index):
            entry, keys = build_entry(item)
            if entry.label and entry.label in labels:
                raise InputError(
                    f"{entry.label!r} is used twice. Give each its own label.", "label"
                )
        pairs.append((entry, keys))
        labels.add(entry.label)
    if not any(entry.weight for entry, _ in pairs):
        raise InputError("Every weight is 0. Make one at least positive.")
    entries = []
    for entry, keys in pairs:
        label = entry.label or free_name(name_of(keys["name"]), lambda one: one not in labels)
        labels.add(label)
        entries.append(attrs.evolve(entry, label=label))
        keys["label"] = label
    return tuple(entries), [
        _without_clashes(e, k) for e, (_, k) in zip(entries, pairs, strict=True)
    ]


def build_entry(item: object) -> tuple[Entry, dict[str, Any]]:
    """The label is empty where the config gives none."""
    given = match_keys(item, ENTRY_KEYS, False) if isinstance(item, Mapping) else {"name": item}
    own = {key: given.pop(key) for key in ENTRY_KEYS if key in given}
    try:
        behavior, keys = build_component(given, "behavior")
    except UnknownKey as unknown:
        if len(unknown.path) > 1:
            raise
        raise UnknownKey(unknown.key, [*unknown.known, *ENTRY_KEYS]) from None
    for key in own.keys() & keys.keys():
        raise InputError(
            f"This key belongs to the config, but {type(behavior).__name__} has a parameter "
            "of the same name. Rename the parameter.",
            key,
        )
    with at("weight"):
        weight = convert(own.get("weight", 1.0), float)
        if not 0 <= weight < math.inf:
            raise expected("a finite number, 0 or more", own["weight"])
    with at("label"):
        label = convert(own.get("label"), str | None)
        if label is not None and not (fold(label) and label.isprintable() and len(label) <= 100):
            raise InputError(f"{shown(label)} must be one line of 1 to 100 characters.")
    modifiers = []
    with at("modifiers"):
        for index, modifier in enumerate(listed(own.get("modifiers"))):
            with at(index):
                modifiers.append(build_component(modifier, "modifier"))
    entry = Entry(label or "", behavior, weight, tuple(built for built, _ in modifiers))
    entry_keys = {"weight": weight, "label": label, "modifiers": [one for _, one in modifiers]}
    return entry, {"name": keys["name"], **entry_keys, **keys}


def _without_clashes(entry: Entry, keys: dict[str, Any]) -> dict[str, Any]:
    """Leave out a key that is also a parameter's name: it is at its default, and is refused."""
    if keys["name"] is entry.behavior:
        return keys
    clashes = parameters(type(entry.behavior)).keys() & ENTRY_KEYS
    return {key: value for key, value in keys.items() if key not in clashes}
