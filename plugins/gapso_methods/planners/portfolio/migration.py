"""Reads portfolios written for release 0.1, which had fixed arms and the key `shares`."""

import copy
import difflib
from collections.abc import Mapping, Sequence
from typing import Any

import gapso

_DESCENT = "(50 + 10*D) * (D + 3)"
_LOOK = {"name": "from-best", "patience": 0, "least_budget": "2*D + 10"}
_REAL = {"noisy": 0, "finite": 0}
_AXES = {"stage": "axes", "when": {"noisy": 0}}
_AXES_LOOK = {**_LOOK, "stage": "axes", "budget": "500*D"}
_OPENING: list[dict[str, Any]] = [
    {**_LOOK, "stage": "descent", "budget": _DESCENT, "when": _REAL, "iterations": 1},
    {**_AXES_LOOK, "when": {"noisy": 0, "restricted": 0}},
    {
        **_AXES_LOOK,
        "when": {"noisy": 0, "constrained": 0},
        "unless": {"discrete": 0},
        "patience": 3,
    },
    {**_LOOK, "stage": "descent", "budget": _DESCENT, "when": _REAL},
    {"arm": "multistart", "repeat": 3, "unless": {"quick": 0}},
    {
        "arm": "hops",
        "repeat": 1000,
        "misses": 25,
        "until": 0.3,
        "unless": {"constrained": 0, "discrete": 0},
    },
    {"arm": "growing"},
]
_ARMS: dict[str, dict[str, Any]] = {
    "multistart": {
        "name": "multistart",
        "stage": "descent",
        "share": 0.2,
        "when": {**_REAL, "smooth": 3, "kinked": 0.4, "rough": 0.4, "constrained": 7},
    },
    "growing": {"name": "growing-population", "stage": "evolution"},
    "hops": {
        "name": "basin-hopping",
        "stage": "descent",
        "share": 0.05,
        "when": {**_REAL, "restricted": 14},
    },
    "axes": {"name": "from-best", **_AXES, "share": 0.05, "budget": "300*D"},
    "small": {
        "name": "short-steps",
        "stage": "evolution",
        "share": 0.5,
        "when": {"restricted": 0.2},
    },
    "differential": {"name": "shrinking-population", "stage": "differential", "share": 0.3},
    "finite-multistart": {"name": "multistart", **_AXES, "share": 0.1, "unless": {"finite": 0}},
    "finite-hops": {"name": "basin-hopping", **_AXES, "share": 0.7, "unless": {"finite": 0}},
}
_POLISH = {"name": "from-best", "stage": "descent", "budget": _DESCENT, "when": _REAL}
# In a finite space, release 0.1 ran these two on the axes, with their shares times this.
_FINITE = {"multistart": ("finite-multistart", 0.5), "hops": ("finite-hops", 14)}


def arms_of_release_0_1(stages: Sequence[str]) -> dict[str, Any]:
    """Return the keys that a portfolio with no `arms` stands for, given its stages."""
    arms = {name: arm for name, arm in _ARMS.items() if arm["stage"] in stages}
    opening = [step for step in _OPENING if step.get("stage") in stages or step.get("arm") in arms]
    polish = [_POLISH] if _POLISH["stage"] in stages else []
    return copy.deepcopy({"opening": opening, "arms": arms, "polish": polish})


def without_shares(keys: dict[str, Any]) -> dict[str, Any]:
    """Move each entry of `shares` into the arm that it names."""
    shares = keys.pop("shares", {})
    if not isinstance(shares, Mapping):
        raise gapso.ConfigError(f"'shares' must give a number for each name, not {shares!r}.")
    arms = keys["arms"]
    for given, share in shares.items():
        share = gapso.structure(share, float, source=f"the share of {given!r}")
        name = _arm_named(str(given), arms)
        changes = {name: share} if name else {}
        if name in _FINITE and _FINITE[name][0] in arms:
            changes[_FINITE[name][0]] = min(share * _FINITE[name][1], 1e6)
        for name, value in changes.items():
            arm = arms[name] if isinstance(arms[name], Mapping) else {"name": arms[name]}
            arms[name] = {**arm, "share": value}
            if arm.get("name") == "kept-runs":
                arms[name]["least_fraction"] = 0
    return keys


def _arm_named(given: str, arms: Mapping[str, Any]) -> str | None:
    """A user's stage comes before an arm of the same name; None is an arm whose stage is gone."""
    for name, arm in arms.items():
        is_added = isinstance(arm, Mapping) and arm.get("name") in ("timed-runs", "kept-runs")
        if is_added and arm.get("stage") == given:
            return name
    for name in (given, given.lower()):
        if name in arms or name in _ARMS:
            return name if name in arms else None
    close = difflib.get_close_matches(given.lower(), list(arms), 1, 0.7)
    hint = f"Closest match: {close[0]!r}." if close else "Add a stage of that name, or remove it."
    raise gapso.ConfigError(f"'shares' has no {given!r}. {hint}")
