"""Turns a preset's name, a file or a dict into a Config."""

import contextlib
import warnings
from pathlib import Path
from typing import Any

import attrs

from gapso.components.config import Config
from gapso.components.planner import Planner
from gapso.components.recipe import MAIN, Recipe
from gapso.config.cases import build_cases
from gapso.config.copying import copied
from gapso.config.describing import described, registered_name, spelled
from gapso.config.errors import InputError, at
from gapso.config.keys import MAX_ITEMS
from gapso.config.layers import (
    Layer,
    merge_layers,
    origin_of,
    read_layers,
)
from gapso.config.merging import is_nameless, stage_keys
from gapso.config.recipes import build_component, build_recipe, build_settings, build_spelled
from gapso.config.structuring import convert
from gapso.errors import ConfigError
from gapso.plugins.names import nearest
from gapso.plugins.registry import find, get_plugins, registrations
from gapso.state.archive import ArchiveSettings
from gapso.state.scaling import Rule


@attrs.frozen
class _Preset:
    config: Config
    files: list[Path]
    stamp: object


_presets: dict[str, _Preset] = {}


def load_config(source: object, folder: Path | None = None) -> Config:
    """Check a config and build its components, or raise ConfigError.

    A relative path, as `source` or as a dict's `extends`, is taken from `folder`.
    """
    if isinstance(source, Config):
        return source
    if not (isinstance(source, str) and find(get_plugins().registry, "preset", source)):
        return _load(read_layers(source, folder))
    preset = _presets.get(source)
    if preset is None or preset.stamp != _stamp(preset.files):
        layers = read_layers(source, None)
        files = [file for layer in layers for file in layer.files]
        preset = _presets[source] = _Preset(_load(layers), files, _stamp(files))
    # The components can be shared, since a run works on copies of them.
    return attrs.evolve(preset.config, resolved=copied(preset.config.resolved), facts=_facts())


def _stamp(files: list[Path]) -> object:
    """Return something that changes whenever a preset made from these files might."""
    times = [file.stat().st_mtime_ns if file.exists() else None for file in files]
    return get_plugins().epoch, times


def _load(layers: list[Layer]) -> Config:
    keys = merge_layers(layers)
    try:
        config = _build(keys)
    except InputError as fault:
        raise fault.located(_at_fault(fault.path, layers)) from None
    _warn_of_idle_keys(layers[0], keys)
    return attrs.evolve(config, written=_written(layers), facts=_facts())


def _facts() -> dict[str, Any]:
    return {entry.name: entry.item for entry in registrations(get_plugins().registry, "fact")}


def _at_fault(path: tuple[str | int, ...], layers: list[Layer]) -> str:
    """Name the layer that set a value, but never one that is sound until another extends it."""
    for sound in range(1, len(layers)):
        with contextlib.suppress(ConfigError), warnings.catch_warnings(action="ignore"):
            _build(merge_layers(layers[sound:]))
            return origin_of(path, layers[:sound])
    return origin_of(path, layers)


def _written(layers: list[Layer]) -> tuple[object, ...]:
    written: list[object] = []
    for layer in layers:
        if layer.preset is not None:
            return (*written, layer.preset)
        idle = ("extends", "$schema", "description")
        if keys := {key: value for key, value in layer.keys.items() if key not in idle}:
            written.append(described(keys))
    return tuple(written)


def _build(keys: dict[str, Any]) -> Config:
    with at("description"):
        resolved = {"description": convert(keys["description"], str | None) or ""}
    recipes: dict[str, Recipe] = {}
    if keys["behaviors"] is None:
        # Checked all the same, so that a fault is reported where it was written.
        build_settings(keys)
    else:
        recipes[MAIN], main = build_recipe(keys)
        resolved |= main
    stages = {name: stage for name, stage in keys["stages"].items() if stage is not None}
    if len(stages) > MAX_ITEMS:
        raise InputError(f"There are {len(stages):,}, and the limit is {MAX_ITEMS}.", "stages")
    for name, stage in stages.items():
        with at("stages", name):
            if name in recipes:
                raise InputError(
                    "The top-level 'behaviors' already have this name. Choose another."
                )
            if "behaviors" not in stage and (hint := nearest(name, stages.keys() - {name})):
                raise InputError(
                    f"There is no such stage to change, and it has no 'behaviors'.{hint}"
                )
            recipes[name], stages[name] = build_recipe(stage_keys(keys, stage))
    planner: Planner
    if keys["cases"]:
        with at("cases"):
            planner, spelled_cases = build_cases(keys["cases"])
        resolved |= spelled_cases
    else:
        with at("planner"):
            planner, resolved["planner"] = build_component(keys["planner"], "planner")
    with at("archive"):
        archive, resolved["archive"] = build_spelled(ArchiveSettings, keys["archive"])
    with at("scale"):
        scale = convert(keys["scale"], Rule)
        resolved["scale"] = spelled(scale, Rule)
    resolved |= {"stages": stages} if stages else {}
    config = Config(recipes, planner, archive, resolved, scale)
    for one in config.planners.values():
        _check_recipes(one, recipes)
    return config


def _check_recipes(planner: Planner, recipes: dict[str, Recipe]) -> None:
    if not recipes:
        raise InputError('It has no behaviors. Add "behaviors": ["pso"], or "extends": "default".')
    who = f"The planner {registered_name(type(planner)) or type(planner).__name__!r}"
    try:
        missing = [name for name in planner.required_recipes() if name not in recipes]
    except Exception as error:
        raise InputError(f"{who} raised {type(error).__name__}: {error}", "planner") from None
    if missing == [MAIN]:
        steps = ", ".join(f'{{"stage": "{name}"}}' for name in list(recipes)[:2])
        raise InputError(
            f"{who} runs the top-level 'behaviors', and there are none. Add them or, to run the "
            "stages in order, list them as steps: "
            f'"planner": {{"name": "sequence", "steps": [{steps}]}}.',
            "planner",
        )
    if missing:
        known = ", ".join(map(repr, recipes))
        raise InputError(f"{who} needs a stage named {missing[0]!r}. There are {known}.", "stages")


def _warn_of_idle_keys(top: Layer, keys: dict[str, Any]) -> None:
    if keys["behaviors"] is not None:
        return
    stages = {name: stage for name, stage in keys["stages"].items() if stage is not None}
    for key in top.keys:
        overridden = all(key in one and not is_nameless(one[key]) for one in stages.values())
        if overridden and key != "behaviors":
            warnings.warn(
                f"{top.name}: {key!r} has no effect, since every stage sets its own. "
                f"Set it under 'stages': {', '.join(stages)}.",
                stacklevel=1,
            )
