"""Follows `extends`, and merges the configs along the way."""

import os
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from gapso.config.adding import StageChanges, add_behaviors, complete_planner, stage_names
from gapso.config.cases import CASE_KEYS, changes_for, merge_cases, replaces_cases
from gapso.config.errors import InputError, at, expected, match_keys, shown
from gapso.config.keys import MAX_ITEMS, RunKeys
from gapso.config.merging import RECIPE_DEFAULTS, Keys, change_everywhere, is_nameless, merge_key
from gapso.config.parameters import parameters
from gapso.config.reading import MAX_DEPTH, read_json
from gapso.config.release_0_2 import FORMER_PRESETS, former_part
from gapso.errors import ConfigError
from gapso.plugins.names import match
from gapso.plugins.registry import find, get_registry, lookup

MAX_EXTENDS = 32
MAX_VALUES = 100_000

_KEYS = (*parameters(RunKeys), *RECIPE_DEFAULTS, "$schema")


@attrs.frozen
class Layer:
    name: str
    """What errors call it."""
    keys: dict[str, Any]
    file: Path | None
    preset: str | None = None
    case_layers: dict[str, list["Layer"]] = attrs.Factory(dict)
    """For each of its cases that extends a config, that config's layers."""
    former_part: str | None = None
    """If it stands for the preset as release 0.2 had it, the part for which it is needed."""

    @property
    def files(self) -> list[Path]:
        inner = [layer for layers in self.case_layers.values() for layer in layers]
        return [*filter(None, [self.file]), *(file for layer in inner for file in layer.files)]


def read_layers(source: object, folder: Path | None, in_case: bool = False) -> list[Layer]:
    """Return a config, then the one that it extends, and so on."""
    layers = [_layer(source, folder)]
    while True:
        child = layers[-1]
        folder = folder if child.file is None else child.file.parent
        try:
            if in_case and "cases" in child.keys:
                raise InputError("A case cannot extend a config with cases. Extend one of them.")
            _read_cases(child, folder)
            if (parent := child.keys.get("extends")) is None:
                return layers
            with at("extends"):
                layers.append(_as_written_for(layers, _layer(_extendable(parent), folder)))
                _check_chain(layers)
        except InputError as fault:
            raise fault.located(child.name) from None


def _extendable(parent: object) -> object:
    if not isinstance(parent, str | os.PathLike | Mapping):
        raise expected("one preset's name or one path", parent)
    return parent


def _read_cases(layer: Layer, folder: Path | None) -> None:
    """Read the configs that a layer's cases extend."""
    if not isinstance(cases := layer.keys.get("cases"), Mapping):
        return
    if len(cases) > MAX_ITEMS:
        raise InputError(f"There are {len(cases):,}, and the limit is {MAX_ITEMS}.", "cases")
    for name, case in cases.items():
        with at("cases", str(name)):
            parent = None if case is None else match_keys(case, CASE_KEYS).get("extends")
            if parent is not None:
                with at("extends"):
                    layer.case_layers[name] = read_layers(_extendable(parent), folder, True)


def _as_written_for(children: Sequence[Layer], parent: Layer) -> Layer:
    """Return the preset of release 0.2 instead, if a config changes a part that only that has."""
    if parent.preset not in FORMER_PRESETS or any("cases" in child.keys for child in children):
        return parent
    for child in children:
        if (part := former_part(child.keys)) is not None:
            former = _layer(FORMER_PRESETS[parent.preset], None)
            return attrs.evolve(former, preset=parent.preset, former_part=part)
    return parent


def _check_chain(layers: list[Layer]) -> None:
    places = [layer.file or layer.name for layer in layers]
    if places[-1] != "config" and places[-1] in places[:-1]:
        chain = " -> ".join(layer.name for layer in layers)
        raise InputError(
            f"These configs extend each other in a cycle: {chain}. Remove one 'extends'."
        )
    if len(layers) > MAX_EXTENDS:
        raise InputError(f"The chain of configs is longer than the limit of {MAX_EXTENDS}.")


def _layer(source: object, folder: Path | None) -> Layer:
    name, file, preset = "config", None, None
    if isinstance(source, str) and (preset := find(get_registry(), "preset", source)):
        name, source, folder = f"preset {preset.name!r}", preset.item, None
    elif isinstance(source, str) and (keys := _short_form(source, folder)):
        name, source = source, keys
    if isinstance(source, str | os.PathLike):
        file = _file(source, folder)
        name, source, file = str(file), read_json(file), file.resolve()
    elif not isinstance(source, Mapping):
        raise ConfigError(
            f"A config is a preset's name, the path of a JSON file or a dict, not {shown(source)}."
            ' To run one behavior, write {"behaviors": [it]}.'
        )
    try:
        _check_size(source)
        return Layer(name, match_keys(source, _KEYS), file, preset.name if preset else None)
    except InputError as fault:
        raise fault.located(name) from None


def _short_form(text: str, folder: Path | None) -> dict[str, Any] | None:
    """Read "default+jitter", unless it is a file's name."""
    base, _, behavior = (part.strip() for part in text.rpartition("+"))
    is_path = behavior.lower().endswith(".json") or bool(set(behavior) & set("/\\"))
    if not base or is_path or os.path.isfile(Path(folder or "", text)):  # noqa: PTH113 (as below)
        return None
    return {"extends": base, "add": [behavior]}


def _file(source: str | os.PathLike[str], folder: Path | None) -> Path:
    text = os.fspath(source)
    path = Path(folder or "", os.path.expanduser(text))  # noqa: PTH111 (Path's form may raise)
    for candidate in (path, Path(str(path).replace("\\", "/"))):
        if os.path.isfile(candidate):  # noqa: PTH113 (likewise, for a name that is too long)
            return candidate
    if isinstance(source, str) and not set(text) & set("./\\"):
        if os.path.isfile(f"{path}.json"):  # noqa: PTH113 (as above)
            raise ConfigError(f"Unknown preset {text!r}. Did you mean the file '{text}.json'?")
        if behavior := find(get_registry(), "behavior", text):
            raise ConfigError(
                f"{text!r} is a behavior, not a preset. To run it, write the config "
                f'{{"behaviors": ["{behavior.name}"]}}.'
            )
        lookup(get_registry(), "preset", text)
    return path


def _check_size(data: object) -> None:
    """Bound a dict as a file is bounded; a dict that contains itself ends here too."""
    level, count = [data], 0
    for _ in range(MAX_DEPTH + 1):
        lists: list[Collection[object]] = [one for one in level if isinstance(one, list | tuple)]
        lists += [one.values() for one in level if isinstance(one, Mapping)]
        if not lists:
            return
        count += sum(map(len, lists))
        if count > MAX_VALUES:
            raise InputError(f"It holds more than the limit of {MAX_VALUES:,} values.")
        level = [item for one in lists for item in one]
    raise InputError(f"It is nested past the limit of {MAX_DEPTH}.")


def merge_layers(layers: list[Layer]) -> Keys:
    """Return every key of a config, from the topmost layer that sets it or from the defaults."""
    merged = {**RECIPE_DEFAULTS, "description": "", "archive": {}, "stages": {}, "cases": {}}
    merged |= {key: parameters(RunKeys)[key].default for key in ("planner", "scale")}
    for layer in reversed(layers):
        try:
            _merge_layer(merged, layer)
        except InputError as fault:
            raise fault.located(layer.name) from None
    return merged


def _merge_layer(merged: Keys, layer: Layer) -> None:
    own = {key: value for key, value in layer.keys.items() if key not in ("extends", "$schema")}
    if own:
        # A description would be untrue of a config that changes anything.
        merged["description"] = ""
    case_planners: Keys = {}
    if "cases" in own:
        extended = {name: merge_layers(layers) for name, layers in layer.case_layers.items()}
        with at("cases"):
            case_planners = merge_cases(merged, own, extended)
    before = stage_names(merged)
    for key in [key for key in own if key not in ("add", "cases", "planner")]:
        with at(key):
            if key == "behaviors" and is_nameless(own[key]):
                change_everywhere(merged, own[key])
            else:
                merged[key] = merge_key(key, merged[key], own[key])
    if "cases" in own:
        # A config that writes cases says itself which of them run its new stages.
        before += [name for name in stage_names(merged) if name not in before]
    _merge_planners(merged, own, case_planners, before)


def _merge_planners(merged: Keys, own: Keys, case_planners: Keys, before: list[str]) -> None:
    """Merge the planner, or each case's, and let it follow the stages that the layer changes."""
    shared = own.get("planner", {})
    with at("planner"):
        if merged["cases"] and replaces_cases(shared, merged["cases"]):
            if "cases" in own:
                raise InputError("It would replace the 'cases'. Write it in one of them.")
            merged["cases"] = {}
    cases = merged["cases"] = {name: dict(case) for name, case in merged["cases"].items()}
    # For each planner: the path of its keys, the object that holds them, and the layer's changes.
    planners: list[tuple[tuple[str, ...], Keys, object]] = []
    for name, case in cases.items():
        with at("planner"):
            changes = changes_for(name, cases, shared, case_planners.get(name, {}))
        planners.append((("cases", name, "planner"), case, changes))
    planners = planners or [(("planner",), merged, shared)]
    inherited = [holder["planner"] for _, holder, _ in planners]
    for path, holder, changes in planners:
        if changes != {}:
            with at(*path):
                holder["planner"] = merge_key("planner", holder["planner"], changes)
    with at("add"):
        added = add_behaviors(merged, [one["planner"] for _, one, _ in planners], own.get("add"))
    stages = StageChanges(before, stage_names(merged), added)
    # Start with the last case, which applies most often. An error that all cases share is then
    # reported for that case.
    for (path, holder, changes), former in reversed(list(zip(planners, inherited, strict=True))):
        with at(*path):
            holder["planner"] = complete_planner(holder["planner"], former, changes, stages)


def origin_of(path: tuple[str | int, ...], layers: list[Layer]) -> str:
    """Name the layer that set the value at a key path."""
    return max(layers, key=lambda layer: _depth(layer.keys, path)).name


def _depth(data: object, path: tuple[str | int, ...]) -> int:
    for depth, step in enumerate(path):
        if not isinstance(data, Mapping):
            # Anything but an object replaces what it extends, so all below it is this layer's.
            break
        key = match(str(step), [key for key in data if isinstance(key, str)])
        if key is None:
            return depth
        data = data[key]
    return len(path)
