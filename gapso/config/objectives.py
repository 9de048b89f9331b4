"""Parses the options `objectives` and `reference` from the command line or from a job file."""

import re
from typing import Any

from gapso.config.errors import InputError, at, expected, shown
from gapso.config.reading import parse_json
from gapso.config.scalars import to_float, to_int
from gapso.errors import ConfigError
from gapso.plugins.names import match
from gapso.state.objectives import DIRECTION_WORDS, ObjectiveSet, by_objective, read_reference

_NO_LIMIT = ("", "none", "null")
# A name may contain = or :, so the text is split at the last of these characters.
_NAMED = re.compile(r"(.*)[=:](.*)", re.DOTALL)


class NotObjectives(InputError):
    """The input is neither a number of objectives nor a list of their directions."""


def parse_objectives(given: Any) -> int | list[str] | dict[str, str]:
    """Return the number of objectives, their directions, or their directions by name."""
    if isinstance(given, str) and re.fullmatch(r"\s*[-+]?[\d.]+\s*", given):
        return to_int(given)
    if isinstance(given, int | float) and not isinstance(given, bool):
        return to_int(given)
    entries = _entries(given)
    if isinstance(entries, dict):
        return {name: _direction(one, name) for name, one in entries.items()}
    if isinstance(entries, list):
        return [_direction(one) for one in entries]
    raise NotObjectives(f"Expected several objectives, not {shown(given)}.")


def describes_objectives(given: Any) -> bool:
    """Say whether this is a number of objectives, or the directions of two or more."""
    try:
        objectives = parse_objectives(given)
    except ConfigError:
        return False
    return (objectives if isinstance(objectives, int) else len(objectives)) > 1


def parse_reference(given: Any, objectives: ObjectiveSet) -> list[float | None]:
    """Return the worst acceptable value of each objective, or None where it has no limit."""
    labels = objectives.labels
    entries = _entries(given)
    if isinstance(entries, dict):
        by_name = _without_repeats([(match(key, labels) or key, entries[key]) for key in entries])
        entries = by_objective(by_name, objectives, "The reference", missing=None)
    if not isinstance(entries, list) or len(entries) != len(labels):
        raise expected(
            f"a value for each of {', '.join(labels)}",
            given,
            "Write decimals with a point, and null for an objective that has no limit. "
            f"To limit only some objectives, name them, as in {labels[0]}=3.",
        )
    limits = [_limit(entry, label) for entry, label in zip(entries, labels, strict=True)]
    return read_reference(limits, objectives)


def _entries(given: Any) -> Any:
    """Turn "a,b" into a list, and "x=a,y=b" or ["x=a", "y=b"] into a dict."""
    if isinstance(given, str) and given.lstrip().startswith(("[", "{")):
        given = parse_json(given, "The JSON")
    elif isinstance(given, str):
        given = given.split(",")
    if not isinstance(given, list):
        return given
    found = [_NAMED.fullmatch(one) if isinstance(one, str) else None for one in given]
    pairs = [(one[1].strip(), one[2].strip()) for one in found if one]
    if not pairs:
        return given
    unnamed = [one for one, pair in zip(given, found, strict=True) if not pair and one != ""]
    if unnamed:
        raise InputError(
            f"{shown(unnamed[0])} is not of the form NAME=VALUE. Name every entry, or none."
        )
    return _without_repeats(pairs)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entries = {}
    for name, value in pairs:
        if name in entries:
            raise InputError(f"The name {shown(name)} is repeated. Give each objective once.")
        entries[name] = value
    return entries


def _direction(given: Any, name: str | None = None) -> str:
    word = match(given, DIRECTION_WORDS) if isinstance(given, str) else None
    if word is None:
        owner = "" if name is None else f" for {shown(name)}"
        raise NotObjectives(f"Expected the direction min or max{owner}, not {shown(given)}.")
    return DIRECTION_WORDS[word]


def _limit(given: Any, label: str) -> float | None:
    if given is None or (isinstance(given, str) and given.strip().lower() in _NO_LIMIT):
        return None
    with at(label):
        return to_float(given)
