"""Says in plain words why a stage has finished."""

from typing import Literal, TypeAlias

from gapso.components.planner import Stage

Cause: TypeAlias = Literal["behaviors", "restart", "collapse", "budget"]

_GAVE_UP = {
    "rough": "it gave up: the objective is rough",
    "kinked": "it gave up: the objective has kinks",
    "coarse": "it gave up: the values are too coarse",
    "outclassed": "it gave up: it cannot catch up",
    "stalled": "it gave up: it had stopped gaining",
    "coupled": "it gave up: the variables interact",
}
_BY_ENGINE = {
    "restart": "its restart rule ended it",
    "collapse": "it collapsed onto known points",
    "budget": "it used its own budget",
}


def why_finished(stage: Stage, cause: Cause) -> str:
    if cause != "behaviors":
        return _BY_ENGINE[cause]
    if stage.converged:
        is_behind = stage.reason == "outclassed"
        return "it converged, but cannot catch up" if is_behind else "it converged"
    if stage.reason is not None:
        return _GAVE_UP.get(stage.reason) or f"it gave up: {stage.reason!r}"
    has_used_budget = stage.budget is not None and stage.evaluations >= stage.budget
    return _BY_ENGINE["budget"] if has_used_budget else "it could get no further"
