"""Reads the values of several objectives from a program's last line, or raises if it is unclear."""

import json
import math
import re
import reprlib
from typing import Any

from gapso.errors import EvaluationError, suggestion
from gapso.run.evaluation.evaluation import Evaluation
from gapso.run.programs.printed import R_INDEX, clean_lines, has_scale_factor, read_number
from gapso.state.objectives import ObjectiveSet

_KEYS = ("value", "constraints", "outputs")
_MISSING = ("null", "None")
_SHOWN_LENGTH = 200
_SEPARATORS = re.compile(r"[\s,;\[\]()]+")
_LABEL = re.compile(r"[^\W\d][^:=]{0,99}[:=]")
_PAIR = re.compile(
    r"""[\s,;]*+["']?(?P<name>[^=:"']{1,100}+)["']?\s*+[=:][\s(]*+(?P<number>[^\s,;()]++)\)?"""
)


class _Unreadable(Exception):
    """Its text continues the sentence "Its last line ..."."""


def read_objective_values(output: str, objectives: ObjectiveSet) -> list[float] | Evaluation:
    """Return the values in the order of the objectives, with any constraints and outputs."""
    labels = objectives.labels
    advice = (
        f"Print the values of {', '.join(labels)} on the last line: as numbers with decimal "
        f"points and spaces between them, as pairs such as {labels[0]}=1.5, or as JSON. "
        'Other results go in JSON, as in {"value": [1.5, 20], "outputs": {"time": 3}}.'
    )
    lines = [line.strip() for line in clean_lines(output) if line.strip()]
    if not lines:
        raise EvaluationError(f"It printed nothing. {advice}")
    try:
        if (data := _json_object(output)) is not None:
            return _from_object(data, labels)
        if has_scale_factor(lines):
            raise _Unreadable("is ambiguous: MATLAB printed a scale factor apart from the numbers")
        return _in_order(_pairs(lines[-1]) or _words(lines[-1]), labels)
    except _Unreadable as fault:
        line = lines[-1] if len(lines[-1]) <= _SHOWN_LENGTH else f"{lines[-1][:_SHOWN_LENGTH]}..."
        raise EvaluationError(f"Its last line, {line!r}, {fault}. {advice}") from None


def _json_object(output: str) -> dict[str, Any] | None:
    """Read the last line as it was printed, because cleaning it could change an output's text."""
    line = output.rstrip().replace("\r", "\n").rpartition("\n")[2].strip()
    if not line.startswith("{"):
        return None
    try:
        data: dict[str, Any] = json.loads(line, object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError):
        return None
    return data


def _from_object(data: dict[str, Any], labels: list[str]) -> list[float] | Evaluation:
    """Read {"value": ..., "constraints": ..., "outputs": ...}, or the values by name alone."""
    # An objective may itself be named "value".
    is_by_name = "value" in labels and not isinstance(data.get("value"), list | dict | None)
    if "value" not in data or is_by_name or data.keys() == set(labels):
        return _in_order(data, labels)
    for key in data:
        if key not in _KEYS:
            raise _Unreadable(
                f"has the unknown key {reprlib.repr(key)}.{suggestion(key, _KEYS)} "
                f"The keys are {', '.join(_KEYS)}"
            )
    constraints = data.get("constraints")
    if constraints is not None:
        constraints = [_number(one) for one in _listed(constraints)]
    return Evaluation(_in_order(data["value"], labels), constraints, outputs=data.get("outputs"))


def _pairs(line: str) -> dict[str, Any] | None:
    """Read a line such as "mass=1.5 stiffness=20", or a dict as Python prints it."""
    text = line.removeprefix("{").removesuffix("}").rstrip(" ,;")
    pairs = []
    position = 0
    while found := _PAIR.match(text, position):
        pairs.append((found["name"].strip(), found["number"]))
        position = found.end()
    return _without_repeats(pairs) if position == len(text) and len(pairs) > 1 else None


def _words(line: str) -> list[str]:
    """Split a line into numbers, after removing a leading label or an index such as R's "[1]"."""
    if "{" in line or "}" in line:
        raise _Unreadable("is not a whole JSON object, with its keys in double quotes")
    lead = R_INDEX.match(line) or _LABEL.match(line)
    text = line[lead.end() if lead else 0 :].replace("(ind)", "")
    if text.count("[") != text.count("]"):
        raise _Unreadable("has only a part of a list")
    text = text.strip(" \t,;[]()")
    separators = set(_SEPARATORS.findall(text))
    if "," in separators and len(separators) > 1:
        raise _Unreadable("is ambiguous: a comma may mark decimals, thousands or a new number")
    return _SEPARATORS.split(text) if text else []


def _in_order(given: Any, labels: list[str]) -> list[float]:
    if isinstance(given, dict):
        given = _by_name(given, labels)
    values = [_number(one) for one in _listed(given)]
    if len(values) == 1 and not math.isfinite(values[0]):
        return [math.nan] * len(labels)
    if len(values) != len(labels):
        found = "1 value" if len(values) == 1 else f"{len(values):,} values"
        raise _Unreadable(f"has {found}, but there are {len(labels)} objectives")
    return values


def _by_name(given: dict[str, Any], labels: list[str]) -> list[Any]:
    for name in given:
        if name not in labels:
            raise _Unreadable(f"names {reprlib.repr(name)}, which is not an objective")
    for label in labels:
        if label not in given:
            raise _Unreadable(f"has no value for {label!r}")
    return [given[label] for label in labels]


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entries = {}
    for name, value in pairs:
        if name in entries:
            raise _Unreadable(f"names {reprlib.repr(name)} twice")
        entries[name] = value
    return entries


def _listed(given: Any) -> list[Any]:
    return given if isinstance(given, list) else [given]


def _number(given: Any) -> float:
    # R's jsonlite writes a single number as a list, and NA as text.
    if isinstance(given, list) and len(given) == 1:
        given = given[0]
    if given is None or given in _MISSING:
        return math.nan
    number = read_number(str(given)) if isinstance(given, str | int | float) else None
    if number is None:
        raise _Unreadable(f"has {reprlib.repr(given)} where a number is needed")
    return number
