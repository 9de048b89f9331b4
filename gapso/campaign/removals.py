"""Lists the parts of a config that an ablation can remove, each with the config that lacks it."""

import copy
from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias

import attrs

from gapso.components.config import Config
from gapso.components.names import free_name
from gapso.components.recipe import MAIN
from gapso.components.roles import Component
from gapso.config.cases import with_planners_in_cases
from gapso.config.describing import name_of
from gapso.config.merging import steps_by_label
from gapso.plugins.registry import get_registry, registrations

Keys: TypeAlias = dict[str, Any]
KeyPath: TypeAlias = tuple[str, ...]

STEP_LISTS = ("opening", "polish", "steps")
"""The parameters under which a planner may list steps."""


class Removal(NamedTuple):
    kind: str
    name: str
    config: Keys


def removals(config: Config) -> dict[str, Keys]:
    """Return the configs by the part that each lacks. A name that is taken is led by its kind."""
    resolved = with_planners_in_cases(config.resolved)
    config = attrs.evolve(config, resolved=resolved)
    behaviors = list(_behaviors(config))
    parts: dict[str, Keys] = {}
    for kind, name, keys in (
        *behaviors,
        *_arms(resolved, behaviors={one.name for one in behaviors}),
        *_modifiers(config),
        *_recipe_components(config, "restart"),
        *_recipe_components(config, "adaptation"),
        *_planner_adaptations(resolved),
        *_steps(resolved),
    ):
        wanted = f"{kind}-{name}" if name in parts else name
        parts[free_name(wanted, lambda one: one not in parts)] = keys
    return parts


def _planners(resolved: Keys) -> dict[KeyPath, Keys]:
    """Return the keys of each planner in a config, by their path.

    A part is removed from all the planners that have it under one name.
    """
    if "cases" in resolved:
        return {
            ("cases", name, "planner"): one["planner"] for name, one in resolved["cases"].items()
        }
    return {("planner",): resolved["planner"]}


def _with_planner_changes(resolved: Keys, changes: Mapping[KeyPath, Keys]) -> Keys:
    """Extend a config, so that each planner can drop whatever depends on a removed part."""
    config: Keys = {"extends": resolved}
    for path, keys in changes.items():
        place = config
        for key in path:
            place = place.setdefault(key, {})
        place.update(keys)
    return config


def _recipe_keys(resolved: Keys, recipe: str) -> Keys:
    keys: Keys = resolved.get("stages", {}).get(recipe, resolved)
    return keys


def _behaviors(config: Config) -> Iterator[Removal]:
    """Remove each label, and as "any-NAME" a behavior that stands under several labels."""
    entries = [entry for recipe in config.recipes.values() for entry in recipe.entries]
    parts = {entry.label: {entry.label} for entry in entries}
    for behavior in registrations(get_registry(), "behavior"):
        labels = {entry.label for entry in entries if type(entry.behavior) is behavior.item}
        if len(labels) > 1:
            parts.setdefault(f"any-{behavior.name}", labels)
    for part, labels in parts.items():
        yield Removal("behavior", part, _without_behaviors(config, labels))


def _without_behaviors(config: Config, labels: set[str]) -> Keys:
    base = copy.deepcopy(config.resolved)
    changes: Keys = {}
    for name, recipe in config.recipes.items():
        keys = _recipe_keys(base, name)
        pairs = zip(keys["behaviors"], recipe.entries, strict=True)
        if kept := [written for written, entry in pairs if entry.label not in labels]:
            keys["behaviors"] = kept
            continue
        if name == MAIN:
            changes["behaviors"] = None
        else:
            changes.setdefault("stages", {})[name] = None
        # A number that a planner holds for a stage, such as its weight, goes with it.
        for planner in _planners(base).values():
            for setting in planner.values():
                if isinstance(setting, dict) and isinstance(setting.get(name), int | float):
                    del setting[name]
    return {"extends": base, **changes}


def _modifiers(config: Config) -> Iterator[Removal]:
    """Remove each modifier, by its name, from every behavior."""

    def lists(resolved: Keys) -> list[list[Keys]]:
        recipes = [_recipe_keys(resolved, name) for name in config.recipes]
        return [entry.get("modifiers", []) for keys in recipes for entry in keys["behaviors"]]

    names = [name_of(one["name"]) for modifiers in lists(config.resolved) for one in modifiers]
    for name in dict.fromkeys(names):
        base = copy.deepcopy(config.resolved)
        for modifiers in lists(base):
            modifiers[:] = [one for one in modifiers if name_of(one["name"]) != name]
        yield Removal("modifier", name, base)


def _recipe_components(config: Config, key: str) -> Iterator[Removal]:
    """Remove `restart` or `adaptation` everywhere and, if several recipes have it, from each."""
    owners = [name for name, recipe in config.recipes.items() if getattr(recipe, key) is not None]
    parts = {key: owners} if owners else {}
    if len(owners) > 1:
        parts |= {f"{key}-in-{name}": [name] for name in owners}
    for part, names in parts.items():
        base = copy.deepcopy(config.resolved)
        for name in names:
            _recipe_keys(base, name)[key] = None
        yield Removal("swarm", part, base)


def _arms(resolved: Keys, behaviors: Collection[str]) -> Iterator[Removal]:
    changes: dict[str, dict[KeyPath, Keys]] = {}
    for path, planner in _planners(resolved).items():
        arms = planner.get("arms")
        for name, arm in arms.items() if isinstance(arms, dict) else ():
            # An arm made by `add` goes with its behavior.
            if not (name in behaviors and isinstance(arm, dict) and arm.get("stage") == name):
                changes.setdefault(name, {})[path] = {"arms": {name: None}}
    for name, change in changes.items():
        yield Removal("arm", name, _with_planner_changes(resolved, change))


def _planner_adaptations(resolved: Keys) -> Iterator[Removal]:
    planners = _planners(resolved).items()
    changes = {
        path: {"adaptation": None} for path, one in planners if _is_part(one.get("adaptation"))
    }
    if changes:
        yield Removal("planner", "planner-adaptation", _with_planner_changes(resolved, changes))


def _steps(resolved: Keys) -> Iterator[Removal]:
    """Remove each step by the name that it has in results."""
    changes: dict[str, dict[KeyPath, Keys]] = {}
    for path, planner in _planners(resolved).items():
        for key in STEP_LISTS:
            steps = planner.get(key)
            if not (isinstance(steps, list) and all(map(_is_part, steps))):
                continue
            named = steps_by_label(steps)
            for name in named:
                kept = [step for other, step in named.items() if other != name]
                changes.setdefault(name, {}).setdefault(path, {})[key] = kept
    for name, change in changes.items():
        yield Removal("step", name, _with_planner_changes(resolved, change))


def _is_part(value: object) -> bool:
    """Tell a component or a step from a number or a text that a planner has under such a key."""
    return isinstance(value, Mapping | Component)
