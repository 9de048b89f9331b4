"""Finds the parts of a config that can have no effect."""

import contextlib
from collections.abc import Iterator, Mapping
from typing import Any

import attrs

from gapso.components.cases import Cases
from gapso.components.config import Config
from gapso.components.planner import Planner
from gapso.components.recipe import MAIN, Entry, Recipe
from gapso.components.roles import Component
from gapso.components.sizes import resolve_size
from gapso.config.hints import is_record
from gapso.config.layers import Layer, merge_layers
from gapso.config.merging import RECIPE_DEFAULTS, is_nameless
from gapso.config.parameters import parameters
from gapso.config.replaced import KeyPath
from gapso.errors import ConfigError
from gapso.plugins.registry import BUILT_IN, get_registry, registrations

# A population is taken to be too small at every dimension if it is at all of these.
DIMENSIONS = (*range(1, 21), 50, 100, 1000, 10_000, 100_000)


@attrs.frozen
class IdlePart:
    path: KeyPath
    problem: str
    is_key: bool = True
    """Whether the whole value at the path is idle. If not, only something inside it is."""


def find_idle_parts(config: Config, layers: list[Layer]) -> list[IdlePart]:
    """`layers` are those that the config was built from."""
    keys = merge_layers(layers)
    running = _running_recipes(config)
    parts = [*_stages_never_run(config, running), *_top_level_keys(keys, running, layers[0])]
    if isinstance(config.planner, Cases):
        parts += [IdlePart(("cases",), problem, False) for problem in config.planner.idle_parts()]
    for path, planner in config.planners.items():
        parts += _declared(planner, path)
    for key in ("adaptation", "dealing"):
        parts += _nothing_to_deal(key, keys, running)
    for key in ("initializer", "restart", "adaptation"):
        for name, recipe in running.items():
            is_own = name != MAIN and key in keys["stages"][name]
            parts += _declared(getattr(recipe, key), (*(_path(name) if is_own else ()), key))
    for name, recipe in running.items():
        parts += _behaviors(recipe, (*_path(name), "behaviors"))
    if config.archive.rtree_up_to and config.archive.index != "auto":
        problem = "It has no effect, since 'index' is not \"auto\"."
        parts.append(IdlePart(("archive", "rtree_up_to"), problem))
    return parts


def _path(recipe: str) -> KeyPath:
    return () if recipe == MAIN else ("stages", recipe)


def _running_recipes(config: Config) -> dict[str, Recipe]:
    """Return the recipes that the planner may run: all of them, unless it says which."""
    named: list[str] = []
    for planner in config.planners.values():
        own = planner.required_recipes() if _names_its_recipes(planner) else ()
        named += own or config.recipes
    return {name: one for name, one in config.recipes.items() if name in named}


def _names_its_recipes(planner: Planner) -> bool:
    """Say whether `required_recipes` was written with this planner's `plan` in mind."""
    plans, names = (
        next(base for base in type(planner).__mro__ if method in vars(base))
        for method in ("plan", "required_recipes")
    )
    planners = registrations(get_registry(), "planner")
    is_built_in = any(one.item is plans and one.origin == BUILT_IN for one in planners)
    return is_built_in or issubclass(names, plans)


def _stages_never_run(config: Config, running: Mapping[str, Recipe]) -> Iterator[IdlePart]:
    for name in config.recipes:
        if name in running:
            continue
        if name == MAIN:
            problem = (
                "The planner never runs the top-level behaviors. Put them in a stage that it "
                f"runs ({', '.join(running)}), or remove them."
            )
            yield IdlePart(("behaviors",), problem)
        else:
            problem = "The planner never runs this stage. Remove it, or use a planner that runs it."
            yield IdlePart(_path(name), problem)


def _inherits(keys: Mapping[str, Any], recipe: str, key: str) -> bool:
    """Say whether a recipe takes a key, or a part of it, from the top level."""
    return recipe == MAIN or is_nameless(keys["stages"][recipe].get(key, {}))


def _top_level_keys(
    keys: Mapping[str, Any], running: Mapping[str, Recipe], top: Layer
) -> Iterator[IdlePart]:
    stages = [name for name, stage in keys["stages"].items() if stage is not None]
    for key, default in RECIPE_DEFAULTS.items():
        is_used = any(_inherits(keys, name, key) for name in running)
        if is_used or key == "behaviors" or keys[key] in (None, default):
            continue
        is_overridden = not any(_inherits(keys, name, key) for name in stages)
        if is_overridden and keys["behaviors"] is None and key in top.keys:
            # Loading the config has warned of this one.
            continue
        problem = (
            "It has no effect, since every stage that runs sets its own. "
            f"Set it under 'stages': {', '.join(running)}."
        )
        yield IdlePart((key,), problem)


def _nothing_to_deal(
    key: str, keys: Mapping[str, Any], running: Mapping[str, Recipe]
) -> Iterator[IdlePart]:
    """Check `adaptation` or `dealing`. At the top level, it is enough that one recipe uses it."""
    by_path: dict[KeyPath, list[Recipe]] = {}
    for name, recipe in running.items():
        if getattr(recipe, key) != RECIPE_DEFAULTS[key]:
            is_own = name != MAIN and key in keys["stages"][name]
            by_path.setdefault((*(_path(name) if is_own else ()), key), []).append(recipe)
    for path, recipes in by_path.items():
        reasons = [(_why_no_dealing if key == "dealing" else _why_no_weighing)(r) for r in recipes]
        if not all(reasons):
            continue
        where = "in every stage that takes it, " if len(recipes) > 1 else ""
        problem = f"It has no effect, since {where}{' or '.join(dict.fromkeys(reasons))}."
        if key == "adaptation":
            problem += " An adaptation divides the particles of one swarm among its behaviors."
        yield IdlePart(path, problem)


def _why_no_dealing(recipe: Recipe) -> str:
    """Say why the particles never change their behavior; with no text if they may."""
    if len(recipe.entries) == 1:
        return "the swarm has only one behavior"
    keepers = [entry for entry in recipe.entries if entry.behavior.fixed_members]
    if len(recipe.entries) - len(keepers) < 2:
        return f"the particles of {_labels(keepers)} are fixed for the whole stage"
    return ""


def _why_no_weighing(recipe: Recipe) -> str:
    """Say why new weights would change nothing; with no text if they may."""
    if reason := _why_no_dealing(recipe):
        return reason
    if recipe.dealing == "fixed":
        return "'dealing' is \"fixed\""
    return _why_no_weights(recipe)


def _why_no_weights(recipe: Recipe) -> str:
    if len(recipe.entries) == 1:
        return "the swarm has only one behavior"
    is_drawn = recipe.dealing == "independent" and not _why_no_dealing(recipe)
    if not is_drawn and _largest_population(recipe) <= len(recipe.entries):
        return "the population leaves no particle beyond one for each behavior"
    return ""


def _largest_population(recipe: Recipe) -> int:
    sizes = []
    for dimension in DIMENSIONS:
        with contextlib.suppress(ConfigError):
            sizes.append(resolve_size(recipe.population, dimension))
    return max(sizes)


def _behaviors(recipe: Recipe, path: KeyPath) -> Iterator[IdlePart]:
    entries = recipe.entries
    problems = []
    if (size := _largest_population(recipe)) < len(entries):
        problems.append(
            f"There are {len(entries)} behaviors and a population of only {size}, so some get no "
            "particle, unless the planner enlarges the swarm. Raise 'population'."
        )
    if (weighted := [e for e in entries if e.weight != 1]) and (why := _why_no_weights(recipe)):
        problems.append(f"The weight of {_labels(weighted)} has no effect, since {why}.")
    dealt = [entry for entry in entries if not entry.behavior.fixed_members]
    is_by_weight_alone = recipe.dealing == "independent" and recipe.adaptation is None
    if is_by_weight_alone and 0 < len(unused := [e for e in dealt if not e.weight]) < len(dealt):
        problems.append(
            f"No particle ever goes to {_labels(unused)}, since its weight is 0 and 'dealing' is "
            '"independent".'
        )
    for entry in entries:
        if entry.modifiers and entry.behavior.only_probes:
            problems.append(
                f"The modifiers of {entry.label!r} have no effect, since a modifier changes moves, "
                "and this behavior only probes points."
            )
    yield from (IdlePart(path, problem, is_key=False) for problem in problems)
    for entry in entries:
        yield from _declared([entry.behavior, entry.modifiers], (*path, entry.label))


def _labels(entries: list[Entry]) -> str:
    return " and ".join(repr(entry.label) for entry in entries)


def _declared(value: object, path: KeyPath, seen: tuple[int, ...] = ()) -> Iterator[IdlePart]:
    """Ask every component in a value for its idle parts, also those among its parameters."""
    if id(value) in seen:
        return
    seen = (*seen, id(value))
    if isinstance(value, Component):
        yield from (IdlePart(path, problem, is_key=False) for problem in _ask(value))
    if isinstance(value, Component) or is_record(type(value)):
        known = parameters(type(value)).values()
        value = {one.name: getattr(value, one.attribute, None) for one in known}
    if isinstance(value, Mapping):
        for key, item in value.items():
            yield from _declared(item, (*path, str(key)), seen)
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _declared(item, path, seen)


def _ask(component: Component) -> list[str]:
    try:
        answer = component.idle_parts()
        return [answer] if isinstance(answer, str) else [str(sentence) for sentence in answer]
    except Exception as error:
        return [
            f"{type(component).__name__}.idle_parts failed with {type(error).__name__}: {error}. "
            "It must return a list of sentences."
        ]
