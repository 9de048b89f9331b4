"""The key `cases`: several planners over one set of stages, of which each run uses one."""

from collections.abc import Mapping
from typing import Any

from gapso.components.cases import Case, Cases
from gapso.components.conditions import FINDINGS, Conditions
from gapso.components.recipe import MAIN
from gapso.config.adding import planner_class, planner_keys
from gapso.config.errors import InputError, at, match_keys, shown
from gapso.config.keys import CaseKeys, RunKeys
from gapso.config.merging import (
    RECIPE_DEFAULTS,
    Keys,
    is_nameless,
    merge,
    same_name,
    spelled_out,
    stage_keys,
    steps_by_label,
)
from gapso.config.parameters import parameters
from gapso.config.recipes import build_component, build_spelled
from gapso.plugins.names import match, nearest

CASE_KEYS = tuple(parameters(CaseKeys))
_CONDITIONS = tuple(parameters(Conditions))
_SHARED = {"scale": parameters(RunKeys)["scale"].default, "archive": {}}
"""Keys that hold for the whole run, with their defaults."""


def merge_cases(merged: Keys, layer: Keys, extended: Mapping[str, Keys]) -> Keys:
    """Carry out one config's `cases`, and return what it writes for each case's planner.

    `extended` has the merged keys of the config that each case extends, if it does. If a new case
    has no planner of its own, the config's `planner` is taken out of `layer` and goes to that case.
    """
    own = layer["cases"]
    fallback = {"planner": layer["planner"]} if "planner" in layer else {}
    if own is None:
        raise InputError("To do without cases, name a 'planner' or extend one of the cases.")
    cases = dict(merged["cases"])
    new: Keys = {}
    planners: Keys = {}
    for name, case in match_keys(own, cases, strict=False).items():
        with at(name):
            keys = {} if case is None else match_keys(case, CASE_KEYS)
            if name not in cases and "extends" not in keys:
                if case is not None and "planner" not in keys:
                    keys |= fallback
                    layer.pop("planner", None)
                if is_nameless(keys.get("planner", {})):
                    raise InputError(
                        f"There is no such case.{nearest(name, cases)} The cases are "
                        f"{', '.join(cases) or 'none'}. A new one needs 'extends' or a 'planner'."
                    )
            if case is None:
                del cases[name]
                continue
            changed = {"planner": None, **cases.get(name, {})}
            changed |= {key: keys[key] for key in _CONDITIONS if key in keys}
            if (written := match(name, extended)) is not None:
                with at("extends"):
                    changed["planner"] = _bring_in(merged, extended[written])
            if "planner" in keys:
                planners[name] = keys["planner"]
            (cases if name in cases else new)[name] = changed
    # An inherited case without conditions would hide any that came after it.
    merged["cases"] = new | cases
    return planners


def _bring_in(merged: Keys, other: Keys) -> object:
    """Add another config's stages to this one, and return its planner."""
    top = {key: other[key] for key, usual in RECIPE_DEFAULTS.items() if other[key] != usual}
    stages = {MAIN: top} if "behaviors" in top else {}
    for name, stage in other["stages"].items():
        if stage is not None:
            whole = stage_keys(other, stage)
            stages[name] = {key: whole[key] for key in whole if key in top or key in stage}
    for name, stage in stages.items():
        if merged["stages"].get(name) not in (None, stage):
            raise _clash(f"stage {name!r}")
    merged["stages"] = merged["stages"] | stages
    for key, usual in _SHARED.items():
        if other[key] != usual:
            if merged[key] not in (usual, other[key]):
                raise _clash(repr(key))
            merged[key] = other[key]
    return other["planner"]


def _clash(what: str) -> InputError:
    return InputError(
        f"All cases share one {what}, but this config has another. Give a stage a name of its own, "
        "or make the change at the top level, where it holds for all cases."
    )


def replaces_cases(planner: object, cases: Keys) -> bool:
    """Say whether a config's top-level `planner` is a new one, and not a change to each case's."""
    if is_nameless(planner):
        return False
    names = [spelled_out(case["planner"]).get("name") for case in cases.values()]
    name = spelled_out(planner)["name"]
    return not (isinstance(planner, Mapping) and all(same_name(name, other) for other in names))


def changes_for(name: str, cases: Keys, shared: object, own: object) -> object:
    """Return what a config writes for one case's planner: at the top level, and in the case.

    A parameter, a step or an arm that only other cases have is left out.
    """
    planner = cases[name]["planner"]
    own_keys = parameters(planner_class(planner))
    all_keys = {
        key for case in cases.values() for key in parameters(planner_class(case["planner"]))
    }
    changes = {
        key: value
        for key, value in planner_keys(shared, planner_class(planner)).items()
        if key in own_keys or not match(key, all_keys)
    }
    for key, parts in changes.items():
        if isinstance(parts, Mapping):
            here = _part_names(planner, key)
            anywhere = {one for case in cases.values() for one in _part_names(case["planner"], key)}
            changes[key] = {
                part: change
                for part, change in parts.items()
                if not _is_for_other_cases(part, change, here, anywhere)
            }
        if key in planner_class(planner).step_lists:
            changes[key] = _without_turns_of_other_cases(changes[key], planner, cases)
    return merge(changes, own)


def _without_turns_of_other_cases(steps: object, planner: object, cases: Keys) -> object:
    """Remove the steps that refer to an arm which this case does not have."""
    here = _part_names(planner, "arms")
    anywhere = {one for case in cases.values() for one in _part_names(case["planner"], "arms")}

    def applies(step: object) -> bool:
        arm = spelled_out(step, ["arm"]).get("arm", "")
        return not _is_for_other_cases(arm, {}, here, anywhere)

    if isinstance(steps, Mapping):
        return {label: step for label, step in steps.items() if applies(step)}
    return list(filter(applies, steps)) if isinstance(steps, list | tuple) else steps


def _is_for_other_cases(part: object, change: object, here: list[str], anywhere: set[str]) -> bool:
    """Say whether a change names a step or an arm that only other cases have."""
    named = [str(part), str(spelled_out(change, ["before"]).get("before", part))]
    return any(match(one, anywhere) and not match(one, here) for one in named)


def _part_names(planner: object, key: str) -> list[str]:
    kind = planner_class(planner)
    parts = planner_keys(planner, kind).get(key)
    if key in kind.step_lists:
        return list(steps_by_label(parts))
    is_table = isinstance(parts, Mapping) and all(
        isinstance(one, Mapping) for one in parts.values()
    )
    return list(parts) if parts and is_table else []


def build_cases(cases: Keys) -> tuple[Cases, dict[str, Any]]:
    """Return the planner that chooses among the cases, and the config's keys that spell them out.

    The last case's planner is spelled as the config's `planner`, so every resolved config has one.
    """
    built = {}
    resolved = {}
    for name, keys in cases.items():
        with at(name):
            written = {key: keys[key] for key in _CONDITIONS if key in keys}
            conditions, resolved[name] = build_spelled(Conditions, written)
            for fact in conditions.named_facts():
                if fact in FINDINGS:
                    raise InputError(
                        f"A case is chosen before the search can find out whether {shown(fact)} "
                        "holds. Put this condition on a step or an arm."
                    )
            with at("planner"):
                planner, resolved[name]["planner"] = build_component(keys["planner"], "planner")
            built[name] = Case(if_=conditions.if_, if_not=conditions.if_not, planner=planner)
    if all(case.named_facts() for case in built.values()):
        raise InputError("Some runs would have no case. Leave the last one without conditions.")
    last = resolved[next(reversed(resolved))]
    return Cases(built), {"planner": last.pop("planner"), "cases": resolved}


def with_planners_in_cases(resolved: Keys) -> Keys:
    """Spell a resolved config with every case's planner in that case, where a change must go."""
    if "cases" not in resolved:
        return resolved
    keys = dict(resolved)
    fallback = {"planner": keys.pop("planner")}
    return keys | {"cases": {name: fallback | case for name, case in keys["cases"].items()}}
