"""Recognizes configs that change parts which only the default of release 0.2 had."""

from collections.abc import Iterator, Mapping
from typing import Any

from gapso.config.merging import Keys, same_name, spelled_out
from gapso.plugins.names import match

FORMER_PRESETS: dict[str, Any] = {
    "default": "default-0.2",
    "expensive": {"extends": "default-0.2", "planner": {"facts": {"scarce": 10**9}}},
}
"""What such a config extends in place of each preset."""

_ARMS = (
    *("multistart", "growing", "hops", "axes", "small", "differential", "mixed-moves"),
    *("fits", "models", "finite-multistart", "finite-hops"),
)
_STAGES = ("differential", "mixed-moves")


def former_part(keys: Keys) -> str | None:
    """Return the first thing in one config's keys that needs the default of release 0.2."""
    return next(_former_parts(keys), None)


def _former_parts(keys: Keys) -> Iterator[str]:
    yield from (f"the stage {name!r}" for name in _named(keys.get("stages"), _STAGES))
    if "planner" not in keys:
        return
    planner = spelled_out(keys["planner"], ["arms", "facts", "shares", "opening", "polish"])
    if "name" in planner:
        if same_name(planner["name"], "sequence"):
            return
        if not (isinstance(keys["planner"], Mapping) and same_name(planner["name"], "portfolio")):
            # Another planner may ask for any of the former stages.
            yield "a planner of its own"
    yield from (f"the planner's {key!r}" for key in ("facts", "shares") if key in planner)
    for key in ("opening", "polish"):
        if isinstance(planner.get(key), list | tuple):
            yield f"a whole list as the planner's {key!r}"
    yield from (f"the arm {name!r}" for name in _named(planner.get("arms"), _ARMS))
    if isinstance(arms := planner.get("arms"), Mapping):
        stages = [spelled_out(arm, ["stage"]).get("stage") for arm in arms.values()]
        yield from (f"the stage {stage!r}" for stage in stages if stage in _STAGES)


def _named(parts: object, names: tuple[str, ...]) -> list[str]:
    given = parts if isinstance(parts, Mapping) else {}
    return [part for part in given if isinstance(part, str) and match(part, names)]
