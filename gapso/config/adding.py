"""The key `add`, and a planner's say in how its keys follow a config's stages."""

import inspect
from collections.abc import Mapping, Sequence

import attrs

from gapso.components.names import free_name
from gapso.components.planner import Planner, PlannerLayer
from gapso.components.recipe import MAIN
from gapso.config.describing import name_of
from gapso.config.errors import InputError, at, match_keys
from gapso.config.merging import Keys, change_steps, spelled_out
from gapso.config.parameters import parameters
from gapso.config.recipes import ENTRY_KEYS, build_entry, listed
from gapso.plugins.registry import find, get_registry

Added = dict[str, float | None]
"""New stages, each with its weight if one was given."""


def add_behaviors(merged: Keys, planners: Sequence[object], items: object) -> Added:
    """Carry out one layer's `add`; return the stages that it has made."""
    added: Added = {}
    for index, item in enumerate(listed(items)):
        with at(index):
            entry, spelled = build_entry(item)
            keys = (
                match_keys(item, ENTRY_KEYS, False) if isinstance(item, Mapping) else {"name": item}
            )
            if any(planner_class(planner).adds_stages for planner in planners):
                name = _new_stage(merged, entry.label or name_of(spelled["name"]), keys)
                added[name] = entry.weight if "weight" in keys else None
            else:
                _join_swarms(merged, keys)
    return added


@attrs.frozen
class StageChanges:
    """The names of the stages before and after one layer, and those that its `add` has made."""

    before: Sequence[str]
    after: Sequence[str]
    added: Added


def complete_planner(value: object, inherited: object, own: object, stages: StageChanges) -> object:
    """Return a planner as it follows one layer. `value` is `own` merged with `inherited`."""
    planner = planner_class(value)
    complete_keys = inspect.getattr_static(planner, "complete_keys")
    if complete_keys is vars(Planner)["complete_keys"] and not planner.step_lists:
        # It may be an instance, which has no keys.
        return value
    layer = PlannerLayer(
        keys=planner_keys(value, planner),
        own=planner_keys(own, planner),
        inherited=planner_keys(inherited, planner),
        stages=stages.after,
        new_stages=[name for name in stages.after if name not in stages.before],
        removed_stages=[name for name in stages.before if name not in stages.after],
        added_stages=stages.added,
    )
    for key in planner.step_lists:
        if isinstance(changes := layer.keys.get(key), Mapping):
            with at(key):
                layer.keys[key] = change_steps(layer.inherited.get(key), changes)
    return planner.complete_keys(layer)


def planner_class(value: object) -> type[Planner]:
    """Return the base class for an instance, or for a fault, which is reported later."""
    name = spelled_out(value).get("name")
    if isinstance(name, str) and (entry := find(get_registry(), "planner", name)):
        name = entry.item
    return name if isinstance(name, type) and issubclass(name, Planner) else Planner


def planner_keys(value: object, planner: type[Planner]) -> Keys:
    return spelled_out(value, [*parameters(planner), *planner.former_keys])


def stage_names(keys: Keys) -> list[str]:
    main = [] if keys["behaviors"] is None else [MAIN]
    return main + [name for name, stage in keys["stages"].items() if stage is not None]


def _new_stage(merged: Keys, wanted: str, item: Keys) -> str:
    def keys(name: str) -> Keys:
        return merged["stages"].get(name) or {}

    # Keys with no behaviors are this config's settings for the new stage.
    name = free_name(wanted, lambda one: "behaviors" not in keys(one) and one != MAIN)
    behavior = {key: value for key, value in item.items() if key != "weight"}
    merged["stages"] = {**merged["stages"], name: {**keys(name), "behaviors": [behavior]}}
    return name


def _join_swarms(merged: Keys, item: Keys) -> None:
    """Join the top-level swarm or, without one, every stage's."""

    def joined(keys: Keys) -> Keys:
        behaviors = listed(keys["behaviors"])
        weight = max((build_entry(one)[0].weight for one in behaviors), default=1.0)
        return {"behaviors": [*behaviors, {"weight": weight, **item}]}

    stages = {name: one for name, one in merged["stages"].items() if one and "behaviors" in one}
    if merged["behaviors"] is not None:
        merged |= joined(merged)
    elif stages:
        merged["stages"] = merged["stages"] | {n: s | joined(s) for n, s in stages.items()}
    else:
        raise InputError("There is nothing to add to. Say what the config 'extends'.")
