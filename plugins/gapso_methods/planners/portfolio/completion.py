"""Keeps a portfolio's arms in step with the stages that a config adds and removes."""

import difflib
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import gapso
from gapso_methods.planners.portfolio import migration

Keys = dict[str, Any]

# The arm of an added stage. It gets enough of the budget to show whether it helps.
GUEST = {"name": "kept-runs", "share": 0.5, "least_fraction": 0.25}
# The parameters with which a config asks for stages of given lengths.
_LENGTHS = ("budget", "factor", "generations")


def complete(layer: gapso.PlannerLayer) -> Keys:
    keys = dict(layer.keys)
    if not _is_well_formed(keys):
        # The faults are reported, with their paths, when the planner is built.
        return keys
    newcomers = list(layer.new_stages)
    if "arms" not in keys:
        keys = migration.arms_of_release_0_1(layer.stages) | keys
        newcomers += [stage for stage in layer.stages if stage not in _stages(layer.inherited)]
    keys["arms"] = {name: _spelled(arm) for name, arm in keys["arms"].items()}
    keys |= {key: list(map(_spelled, keys.get(key, ()))) for key in ("opening", "polish")}
    _remove_arms(keys, layer)
    _keep_only(keys, lambda step: _stage_of(step) not in layer.removed_stages)
    for stage in dict.fromkeys(newcomers):
        if stage in _stages(keys):
            continue
        if "arms" not in layer.own or stage in layer.added_stages:
            _add_arm(keys, stage, layer)
        elif layer.inherited.get("arms"):
            message = f"No arm runs the stage {stage!r}. Add one to the planner's 'arms'."
            warnings.warn(message, stacklevel=1)
    _check_changes(keys, layer)
    _check_steps(keys)
    _adjust_added_arms(keys, layer)
    return migration.without_shares(keys)


def _adjust_added_arms(keys: Keys, layer: gapso.PlannerLayer) -> None:
    """Let an added arm keep to the share, or the lengths of stages, that a config gives it."""
    for name, change in layer.own.get("arms", {}).items():
        arm = keys["arms"].get(name)
        if not (isinstance(arm, dict) and arm.get("name") == GUEST["name"]):
            continue
        changed = {str(key).lower() for key in change} if isinstance(change, Mapping) else {"name"}
        if "share" in changed and not changed & {"name", "least_fraction"}:
            arm["least_fraction"] = 0
        if changed.intersection(_LENGTHS) and "name" not in changed:
            arm["name"] = "timed-runs"


def _is_well_formed(keys: Mapping[str, Any]) -> bool:
    lists = (keys.get("opening", []), keys.get("polish", []))
    return isinstance(keys.get("arms", {}), Mapping) and all(
        isinstance(steps, list | tuple) for steps in lists
    )


def _spelled(step: object) -> object:
    """Keys may have any letter case, so bring those that are read here into one."""
    if not isinstance(step, Mapping):
        return step
    names = {key: str(key).lower() for key in step if str(key).lower() in ("name", "stage", "arm")}
    spelled = {names.get(key, key): value for key, value in step.items()}
    return spelled if len(spelled) == len(step) else step


def _check_changes(keys: Keys, layer: gapso.PlannerLayer) -> None:
    inherited = layer.inherited.get("arms") or {}
    for name, arm in keys["arms"].items():
        if inherited and name not in inherited and isinstance(arm, Mapping) and "name" not in arm:
            close = difflib.get_close_matches(name, list(inherited), 1)
            hint = f"Did you mean {close[0]!r}? " if close else ""
            raise gapso.ConfigError(
                f"There is no arm {name!r} to change, and a new one needs a 'name'. {hint}"
                f"The arms are {', '.join(inherited)}."
            )


def _check_steps(keys: Keys) -> None:
    for step in (*keys["opening"], *keys["polish"]):
        if isinstance(step, Mapping) and "stage" in step and not step.keys() & {"name", "arm"}:
            raise gapso.ConfigError(
                f"The step {step.get('label', step['stage'])!r} needs a 'name', which says how its "
                'stage starts. Add "name": "from-best", or another from \'gapso list arms\'.'
            )


def _stage_of(step: object) -> object:
    """Return the stage of an arm in any of its forms; None for a turn."""
    if isinstance(step, Mapping):
        if "arm" in step or "name" not in step:
            return None
        return step.get("stage", getattr(step["name"], "stage", "main"))
    return step.stage if isinstance(step, gapso.Arm) else "main"


def _stages(keys: Mapping[str, Any]) -> list[object]:
    if not _is_well_formed(keys):
        return []
    steps = (*keys.get("opening", ()), *keys.get("arms", {}).values(), *keys.get("polish", ()))
    return [_stage_of(step) for step in steps]


def _remove_arms(keys: Keys, layer: gapso.PlannerLayer) -> None:
    inherited = layer.inherited.get("arms") or {}
    for name, arm in keys["arms"].items():
        if arm is None and name not in inherited:
            listed = ", ".join(inherited) or "none"
            raise gapso.ConfigError(f"There is no arm {name!r} to remove. The arms are {listed}.")
    _keep_only(keys, lambda step: step is not None)


def _keep_only(keys: Keys, keeps: Callable[[object], bool]) -> None:
    """Drop arms, and with them their turns in the opening."""
    gone = [name for name, arm in keys["arms"].items() if not keeps(arm)]
    keys["arms"] = {name: arm for name, arm in keys["arms"].items() if name not in gone}
    for key in ("opening", "polish"):
        steps = [step for step in keys.get(key, ()) if keeps(step)]
        keys[key] = [s for s in steps if not (isinstance(s, Mapping) and s.get("arm") in gone)]


def _add_arm(keys: Keys, stage: str, layer: gapso.PlannerLayer) -> None:
    def is_free(name: str) -> bool:
        # Keys with no name are changes that this config makes to the new arm.
        arm = keys["arms"].get(name, {})
        return isinstance(arm, Mapping) and "name" not in arm

    name = layer.free_name(stage, is_free)
    weight = layer.added_stages.get(stage)
    weighted = {} if weight is None else {"share": weight, "least_fraction": 0}
    keys["arms"][name] = GUEST | {"stage": stage} | weighted | dict(keys["arms"].get(name, {}))
    keys["opening"].insert(max(0, len(keys["opening"]) - 1), {"arm": name})
