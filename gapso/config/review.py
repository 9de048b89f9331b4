"""The warnings of `gapso check` about a config that is valid, but may not do what was meant."""

import contextlib
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path

from gapso.components.config import Config
from gapso.config.errors import InputError
from gapso.config.idle import IdlePart, find_idle_parts
from gapso.config.layers import Layer, merge_layers, read_layers
from gapso.config.loading import load_config
from gapso.config.release_0_2 import FORMER_PRESETS
from gapso.config.replaced import KeyPath, lost_settings, written_at
from gapso.errors import ConfigError
from gapso.plugins.names import match, nearest
from gapso.plugins.registry import BUILT_IN, find, get_registry


def review_config(source: object, folder: Path | None = None) -> list[str]:
    """Return a warning for each part that has no effect, and for each setting that was lost.

    Only what the user's own files wrote or brought about is reported.
    """
    # Whoever loaded the config has already seen the warnings of loading.
    with warnings.catch_warnings(action="ignore"):
        layers = read_layers(source, folder)
        own = _own_layers(layers)
        if not own:
            return []
        config = load_config(source, folder)
        idle = find_idle_parts(config, layers)
        inherited = _idle_in_preset(layers[len(own) :])
        found = [
            _located(layers[0], part.path, part.problem)
            for part in idle
            if part not in inherited or (part.is_key and _is_written(part.path, own))
        ]
        found += [*_losses(layers, len(own)), *_single_particles(config, own)]
        return list(dict.fromkeys([*_former_presets(layers), *found]))


def _former_presets(layers: list[Layer]) -> Iterator[str]:
    for layer in layers:
        if layer.former_part is not None:
            yield (
                f"{layers[0].name}: It names {layer.former_part}, so it extends {layer.preset!r} "
                "as release 0.2 had it. To say so, extend 'default-0.2'. To change the present "
                "default, use the names that 'gapso show default' prints."
            )


def _own_layers(layers: list[Layer]) -> list[Layer]:
    """Return the layers above the first preset. A plugin's preset that is checked counts too."""
    for place, layer in enumerate(layers):
        preset = find(get_registry(), "preset", layer.preset) if layer.preset else None
        if preset and (place > 0 or preset.origin == BUILT_IN):
            return layers[:place]
    return layers


def _idle_in_preset(layers: list[Layer]) -> list[IdlePart]:
    # A plugin's preset may be incomplete until it is extended.
    with contextlib.suppress(ConfigError):
        if layers:
            preset = str(layers[0].preset)
            source = preset if layers[0].former_part is None else FORMER_PRESETS[preset]
            return find_idle_parts(load_config(source), layers)
    return []


def _is_written(path: KeyPath, layers: list[Layer]) -> bool:
    return any(written_at(layer.keys, path) is not None for layer in layers)


def _losses(layers: list[Layer], own: int) -> Iterator[str]:
    for place, layer in enumerate(layers[: min(own, len(layers) - 1)]):
        before, after = merge_layers(layers[place + 1 :]), merge_layers(layers[place:])
        for name in written_at(layer.keys, ("stages",)) or ():
            inherited = [one for one in before["stages"] if after["stages"].get(one)]
            if match(name, before["stages"]) is None and (hint := nearest(name, inherited)):
                problem = f"This adds a stage, and changes no inherited one.{hint}"
                yield _located(layer, ("stages", name), problem)
        for path, problem in lost_settings(layer.keys, before, after):
            # A later config makes the loss irrelevant if it replaces or removes the same part.
            later = [written_at(one.keys, path, missing={}) for one in layers[:place]]
            if all(isinstance(value, Mapping) for value in later):
                yield _located(layer, path, problem)


def _single_particles(config: Config, own: list[Layer]) -> Iterator[str]:
    """Warn if a config puts a swarm method into a stage that inherits a population of 1."""
    for name, recipe in config.recipes.items():
        if recipe.population != 1 or recipe.entries[0].behavior.only_probes:
            continue
        path = ("stages", name)
        for layer in own:
            if _is_written((*path, "population"), [layer]) or _is_written(("population",), [layer]):
                break
            if isinstance(written_at(layer.keys, (*path, "behaviors")), list | str):
                problem = (
                    f"The stage inherits a population of 1, so {recipe.entries[0].label!r} has a "
                    "single particle. Give the stage a 'population'."
                )
                yield _located(layer, path, problem)
                break


def _located(layer: Layer, path: KeyPath, problem: str) -> str:
    return str(InputError(problem, *path).located(layer.name))
