"""How the keys of a config change those that it inherits."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from gapso.components.names import free_name
from gapso.components.recipe import MAIN
from gapso.config.describing import name_of
from gapso.config.errors import InputError, at, expected, match_keys, shown
from gapso.config.keys import RecipeKeys
from gapso.config.parameters import parameters
from gapso.config.recipes import listed
from gapso.plugins.names import fold, match, nearest
from gapso.plugins.registry import KINDS

Keys = dict[str, Any]

RECIPE_DEFAULTS = {name: one.default for name, one in parameters(RecipeKeys).items()}


def merge_key(key: str, base: Any, own: Any) -> Any:
    if key == "stages":
        return {} if own is None else _merge_stages(base, own)
    if key == "behaviors" and is_nameless(own):
        return _change_behaviors(base, own)
    if key in KINDS and base is not None and not isinstance(base, Mapping):
        base = {"name": base}
    return merge(base, own)


def _merge_stages(base: dict[str, Any], own: object) -> dict[str, Any]:
    merged = dict(base)
    for name, stage in match_keys(own, base, strict=False).items():
        with at(name):
            if stage is None and name not in base:
                raise InputError(f"There is no such stage to remove.{nearest(name, base)}")
            inherited = base.get(name) or {}
            keys = {} if stage is None else match_keys(stage, RECIPE_DEFAULTS)
            for key, value in keys.items():
                with at(key):
                    keys[key] = merge_key(key, inherited.get(key), value)
            merged[name] = None if stage is None else {**inherited, **keys}
    return merged


def merge(base: Any, own: Any) -> Any:
    if not (isinstance(base, Mapping) and isinstance(own, Mapping)):
        return own
    base = match_keys(base, ["name"], strict=False)
    own = match_keys(own, {"name", *base}, strict=False)
    if "name" in own and "name" in base and not same_name(own["name"], base["name"]):
        return own
    return {**base, **{key: merge(base.get(key), value) for key, value in own.items()}}


def same_name(one: object, other: object) -> bool:
    if isinstance(one, str) and isinstance(other, str):
        return fold(one) == fold(other)
    return one is other


def stage_keys(top: dict[str, Any], stage: dict[str, Any]) -> dict[str, Any]:
    """Fill a stage from the top level. Only an object with no name adds to a component there."""
    keys = {**{key: top[key] for key in RECIPE_DEFAULTS}, "behaviors": None, **stage}
    for key, value in stage.items():
        with at(key):
            if key != "behaviors" and is_nameless(value):
                keys[key] = merge_key(key, top[key], value)
    return keys


def is_nameless(value: object) -> bool:
    return isinstance(value, Mapping) and "name" not in match_keys(value, ["name"], strict=False)


def spelled_out(item: object, known: Sequence[str] = ()) -> Keys:
    """Return a component as an object, with `name` and the known keys in their plain spelling."""
    if isinstance(item, Mapping):
        return match_keys(item, ["name", *known], strict=False)
    return {"name": item}


def behaviors_by_label(behaviors: object) -> Keys:
    """Return the items of a key `behaviors`, by the labels that they have in results."""
    return _by_label(listed(behaviors), lambda keys: name_of(keys.get("name", "")))


def steps_by_label(steps: object) -> Keys:
    """Return the items of a list of steps, by the names that they have in results."""
    items = steps if isinstance(steps, list | tuple) else ()
    return _by_label(items, lambda keys: str(keys.get("arm", keys.get("stage", MAIN))))


def _by_label(items: Sequence[Any], usual_label: Callable[[Keys], str]) -> Keys:
    spelled = [spelled_out(item, ["label", "arm", "stage"]) for item in items]
    written = [keys.get("label") for keys in spelled]
    found: Keys = {}
    for item, keys, label in zip(items, spelled, written, strict=True):
        if not isinstance(label, str) or label in found:
            label = free_name(usual_label(keys), lambda one: one not in (*found, *written))
        found[label] = item
    return found


def _change_behaviors(inherited: object, changes: object) -> list[Any]:
    """Carry out `"behaviors": {"cma": {"sigma": 0.3}}`."""
    behaviors = behaviors_by_label(inherited)
    for label, change in match_keys(changes, behaviors, strict=False).items():
        with at(label):
            if label not in behaviors:
                raise no_such_behavior(label, list(behaviors))
            if change is None:
                del behaviors[label]
            else:
                behaviors[label] = _changed(behaviors[label], change)
    return list(behaviors.values())


def no_such_behavior(label: str, labels: Sequence[str]) -> InputError:
    there_are = f"It inherits {', '.join(labels)}." if labels else "It inherits none."
    return InputError(
        f"There is no behavior {shown(label)} to change.{nearest(label, labels)} {there_are} "
        'To name new behaviors, write a list, as in [{"name": "pso"}].'
    )


def change_everywhere(merged: Keys, changes: object) -> None:
    """Change behaviors at the top level or, where that lacks one, in every stage that has it."""
    stages = {name: stage for name, stage in merged["stages"].items() if stage is not None}
    at_top = behaviors_by_label(merged["behaviors"])
    in_stages = {name: behaviors_by_label(stage.get("behaviors")) for name, stage in stages.items()}
    known = list(dict.fromkeys([*at_top, *(one for some in in_stages.values() for one in some)]))
    for label, change in match_keys(changes, known, strict=False).items():
        if label not in known:
            raise InputError(no_such_behavior(label, known).problem, label)
        if label in at_top:
            merged["behaviors"] = _change_behaviors(merged["behaviors"], {label: change})
            continue
        for name, labels in in_stages.items():
            if label in labels:
                stage = merged["stages"][name]
                kept = _change_behaviors(stage["behaviors"], {label: change})
                changed = {**stage, "behaviors": kept} if kept else None
                merged["stages"] = {**merged["stages"], name: changed}


def change_steps(inherited: object, changes: object) -> list[Any]:
    """Change, remove or add steps by name. A new step goes last, unless it has `before`."""
    steps = steps_by_label(inherited)
    order = list(steps)
    for label, change in match_keys(changes, steps, strict=False).items():
        with at(label):
            if change is not None and not isinstance(change, Mapping):
                raise expected("an object with the step's keys, or null to remove it", change)
            keys = spelled_out(change or {}, ["before", "arm", "stage"])
            if label not in steps and order and not keys.keys() & {"name", "arm", "stage"}:
                raise InputError(
                    f"There is no step {shown(label)}.{nearest(label, order)} The steps are "
                    f"{', '.join(order)}. A new step needs a 'stage'."
                )
            if change is None:
                order = [other for other in order if other != label]
                continue
            order = _placed(label, keys.pop("before", None), order)
            steps[label] = _changed(steps.get(label, {}), keys) | {"label": label}
    return [_labelled(steps[label], label) for label in order]


def _placed(label: str, before: object, order: list[str]) -> list[str]:
    """Return the steps' names, with this one in its place."""
    if before is None:
        return order if label in order else [*order, label]
    others = [other for other in order if other != label]
    if (successor := match(str(before), others)) is None:
        message = f"There is no step {shown(before)}. The steps are {', '.join(others)}."
        raise InputError(message, "before")
    others.insert(others.index(successor), label)
    return others


def _labelled(step: object, label: str) -> object:
    """Write a step's name down, so that it stays the same when other steps are removed."""
    keys = spelled_out(step, ["label"])
    takes_keys = isinstance(keys.get("name", ""), str)
    return keys | {"label": label} if takes_keys else step


def _changed(item: object, change: object) -> Keys:
    if not isinstance(change, Mapping):
        raise expected("an object with the parameters to change, or null to remove it", change)
    return dict(merge(spelled_out(item), change))
