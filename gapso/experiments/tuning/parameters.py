"""Finds a config's tunable parameters in its components' fields, and writes changes to them."""

import copy
import enum
import fnmatch
import functools
import math
import typing
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Literal, TypeAlias

import attrs

from gapso.components.config import Config
from gapso.components.recipe import MAIN, Recipe
from gapso.components.roles import Component
from gapso.components.sizes import Budget, Size
from gapso.config.cases import with_planners_in_cases
from gapso.config.describing import spelled
from gapso.config.hints import is_record
from gapso.config.keys import RecipeKeys
from gapso.config.parameters import Parameter, parameters
from gapso.config.structuring import arguments_of, construct, convert
from gapso.errors import ConfigError, suggestion
from gapso.experiments.tuning.ranges import (
    OPEN_COUNT_REACH,
    Interval,
    Options,
    Range,
    ScaledSize,
    Value,
    interval_around,
)

Place: TypeAlias = tuple[str | int, ...]
"""Keys and indices into a resolved config."""
Changes: TypeAlias = Mapping[Place, Value]

LEAST_POPULATION = 2


@attrs.frozen
class Tunable:
    name: str
    place: Place
    range: Range


class Tunables:
    """The parameters of a config that a tuning may change."""

    def __init__(self, config: Config, patterns: Sequence[str] | None = None) -> None:
        self._resolved = with_planners_in_cases(config.resolved)
        self._defaults: dict[Place, dict[str, object]] = {}
        self._on_request: set[Place] = set()
        found = [one for name in config.recipes for one in self._of_recipe(config, name)]
        for place, planner in config.planners.items():
            # The parameters of a case's planner are named as "box.planner.slice".
            found += self._of_record(planner, place, ".".join(place[-2:]))
        named = {pattern.rpartition(".")[2] for pattern in patterns or ()}
        self.all = [
            one
            for one in _matching([one for one in found if _can_change(one.range)], patterns)
            if not any(
                one.place[: len(place)] == place and place[-1] not in named
                for place in self._on_request
            )
        ]

    def changes_at(self, position: Sequence[float]) -> Changes:
        """Return the values that differ from the config's, at a point of the search."""
        pairs = ((one, one.range.at(x)) for one, x in zip(self.all, position, strict=True))
        return {one.place: value for one, value in pairs if value != one.range.value}

    def keys_for(self, changes: Changes) -> dict[str, Any]:
        """Return the fewest keys that make these changes in a config that extends this one."""
        changed, keys = copy.deepcopy(self._resolved), dict[str, Any]()
        for place, value in changes.items():
            _at(changed, place[:-1])[place[-1]] = value
        for place in changes:
            # A list is not merged with the one that it extends, so it is written whole.
            end = next((n for n, step in enumerate(place) if isinstance(step, int)), len(place))
            *parents, last = place[:end]
            holder = keys
            for step in parents:
                holder = holder.setdefault(str(step), {})
            holder[str(last)] = self._without_defaults(_at(changed, place[:end]), place[:end])
        return keys

    def _without_defaults(self, data: object, place: Place) -> object:
        if isinstance(data, list):
            return [self._without_defaults(item, (*place, n)) for n, item in enumerate(data)]
        if not isinstance(data, dict):
            return data
        defaults = self._defaults.get(place, {})
        kept = {
            key: self._without_defaults(value, (*place, key))
            for key, value in data.items()
            if key not in defaults or value != defaults[key]
        }
        return kept["name"] if kept.keys() == {"name"} else kept

    def _of_recipe(self, config: Config, stage: str) -> Iterator[Tunable]:
        recipe: Recipe = config.recipes[stage]
        place, prefix = ((), "") if stage == MAIN else (("stages", stage), f"{stage}.")
        several, size = len(recipe.entries) > 1, recipe.population
        # A population of one is a method that works on a single point.
        if size != 1:
            yield Tunable(f"{prefix}population", (*place, "population"), _population(size))
        for index, entry in enumerate(recipe.entries):
            own, name = (*place, "behaviors", index), prefix + entry.label
            if several:
                weights = interval_around(entry.weight, lambda weight: weight >= 0)
                yield Tunable(f"{name}.weight", (*own, "weight"), weights)
            yield from self._of_record(entry.behavior, own, name)
            usual = {"weight": 1.0, "label": _at(self._resolved, own)["name"], "modifiers": []}
            self._defaults[own] |= usual
            yield from self._of_items(entry.modifiers, (*own, "modifiers"), f"{name}.modifiers")
        for key in ("initializer", "restart", "adaptation"):
            if (component := getattr(recipe, key)) is not None:
                yield from self._of_record(component, (*place, key), prefix + key)
        for key in ("dealing", "repair") if several else ("repair",):
            options = Options(_options(parameters(RecipeKeys)[key]), getattr(recipe, key))
            yield Tunable(prefix + key, (*place, key), options)

    def _of_record(self, instance: object, place: Place, name: str) -> Iterator[Tunable]:
        kind, data = type(instance), _at(self._resolved, place)
        fields = {key: one for key, one in parameters(kind).items() if key in data}
        self._defaults[place] = {key: spelled(p.default, p.type) for key, p in fields.items()}

        arguments = arguments_of(kind, {key: data[key] for key in fields}) if fields else {}

        def accepts(key: str, value: object) -> bool:
            try:
                with warnings.catch_warnings(action="ignore"):
                    construct(kind, arguments | {key: convert(value, fields[key].type)})
            except Exception:
                return False
            return True

        for key, field in fields.items():
            here, called, value = (*place, key), f"{name}.{key}", data[key]
            allows, held = functools.partial(accepts, key), getattr(instance, field.attribute, ())
            if field.field and field.field.metadata.get("tune") is False:
                self._on_request.add(here)
            if not isinstance(value, dict | list):
                if found := _range(field, value, allows):
                    yield Tunable(called, here, found)
                continue
            yield from self._of_items(held, here, called)
            # In a table of factors, a zero turns something off on purpose.
            for step, item in () if is_record(type(held)) else _items(value):
                if _is_number(item) and item:
                    found = interval_around(item, _within(value, step, allows))
                    yield Tunable(f"{called}.{step}", (*here, step), found)

    def _of_items(self, held: object, place: Place, name: str) -> Iterator[Tunable]:
        """Look into a field's value, for the components and records that it is or holds."""
        data = _at(self._resolved, place) if held else None
        if isinstance(data, dict) and (isinstance(held, Component) or is_record(type(held))):
            yield from self._of_record(held, place, name)
        elif isinstance(held, Mapping | list | tuple):
            known = dict(_items(data))
            for step, item in _items(held):
                if isinstance(known.get(step), dict | list):
                    yield from self._of_items(item, (*place, step), f"{name}.{step}")


def _range(field: Parameter, value: object, accepts: Callable[[object], bool]) -> Range | None:
    if value is None:
        return None
    if value in (options := _options(field)) and isinstance(value, str | int | float):
        return Options([one for one in options if accepts(one)], value)
    if isinstance(value, bool):
        return Options([one for one in (False, True) if accepts(one)], value)
    if isinstance(value, str):
        is_size = not {Size, Budget}.isdisjoint([field.type, *typing.get_args(field.type)])
        return ScaledSize(value, 1) if is_size else None
    if isinstance(value, int | float) and math.isfinite(value):
        return interval_around(float(value) if field.type is float else value, accepts)
    return None


def _options(field: Parameter) -> list[Any]:
    """Return the values that a Literal, an Enum or attrs' `in_` lists."""
    found: list[Any] = []
    for hint in (field.type, *typing.get_args(field.type)):
        if typing.get_origin(hint) is Literal:
            found += typing.get_args(hint)
        elif isinstance(hint, enum.EnumType):
            found += [member.value for member in hint.__members__.values()]  # type: ignore[var-annotated]
    validator = field.field and field.field.validator
    for one in getattr(validator, "_validators", [validator]):
        if isinstance(listed := getattr(one, "options", None), list | tuple | set | frozenset):
            found += sorted(listed, key=repr)
    return [one for one in dict.fromkeys(found) if isinstance(one, str | int | float)]


def _population(size: Size) -> Range:
    if isinstance(size, str):
        return ScaledSize(size, LEAST_POPULATION)
    return Interval(size, max(LEAST_POPULATION, size // OPEN_COUNT_REACH), size * OPEN_COUNT_REACH)


def _within(
    holder: Any, step: str | int, accepts: Callable[[object], bool]
) -> Callable[[float], bool]:
    def accepts_item(item: float) -> bool:
        changed = copy.copy(holder)
        changed[step] = item
        return accepts(changed)

    return accepts_item


def _can_change(found: Range) -> bool:
    if isinstance(found, Options):
        return len(found.values) > 1 and found.value in found.values
    return isinstance(found, ScaledSize) or found.low < found.high


def _matching(found: list[Tunable], patterns: Sequence[str] | None) -> list[Tunable]:
    """Keep what a pattern names, in whole or by its first or last parts; "!" leaves out."""
    names, wanted, unwanted = [one.name for one in found], set[str](), set[str]()
    for pattern in patterns or ():
        bare = pattern.removeprefix("!")
        forms = (bare, f"{bare}.*", f"*.{bare}", f"*.{bare}.*")
        named = {name for name in names if any(fnmatch.fnmatchcase(name, one) for one in forms)}
        if not named:
            raise ConfigError(
                f"--parameters: nothing tunable matches {bare!r}.{suggestion(bare, names)} "
                "--list shows the names."
            )
        (wanted if bare == pattern else unwanted).update(named)
    return [one for one in found if one.name in (wanted or names) and one.name not in unwanted]


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


def _items(data: Any) -> list[tuple[Any, Any]]:
    if isinstance(data, Mapping):
        return list(data.items())
    return list(enumerate(data)) if isinstance(data, list | tuple) else []


def _at(data: Any, place: Place) -> Any:
    for step in place:
        data = data[step]
    return data
