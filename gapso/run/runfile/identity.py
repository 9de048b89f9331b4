"""What a run file says of its run, and how a later call differs from that."""

import json
import math
from collections.abc import Mapping
from typing import Any, TypeAlias

from gapso.config import describe_config
from gapso.config.describing import described
from gapso.config.writing import plain
from gapso.errors import ConfigError
from gapso.run.built_in_code import built_in_code
from gapso.run.runfile.choices import typed_options
from gapso.run.runfile.edits import Edits
from gapso.run.runfile.objective_code import objective_code
from gapso.run.runfile.options import Checkpoint
from gapso.run.runfile.reader import Reader
from gapso.run.settings import Settings
from gapso.state.objectives import Directions
from gapso.state.problem_spec import OPTIONS
from gapso.state.space import Space
from gapso.state.variables import Choice, Variable, as_mapping
from gapso.version import __version__

Header: TypeAlias = Mapping[str, Any]


def describe_run(settings: Settings, checkpoint: Checkpoint) -> Header:
    options = settings.problem.options()
    objective = checkpoint.objective
    return {
        "variables": describe_variables(settings.problem.space),
        "typed_options": typed_options(settings.problem.space) or None,
        **options,
        "requires": [name for name, value in options.items() if value != OPTIONS[name].default],
        "constraints": plain(settings.problem.constraints),
        "objective": checkpoint.objective_name,
        "code": (objective and objective_code(objective.fun)) or None,
        "seed": settings.seed,
        "config": describe_config(settings.config.resolved),
        "written": described(settings.config.written),
        "preset": checkpoint.preset,
        "release": __version__,
        "built_in": built_in_code(),
    }


def describe_variables(space: Space) -> list[Any] | dict[str, Any]:
    """Return the bounds as a job file writes them."""
    entries = [_describe(variable) for variable in space.variables]
    return entries if space.names is None else dict(zip(space.names, entries, strict=True))


def _describe(variable: Variable) -> Mapping[str, object]:
    if not isinstance(variable, Choice):
        return as_mapping(variable)
    options: dict[str, object] = {}
    for place, option in enumerate(plain(variable.options)):
        # Options that look alike, such as two lambdas, must stay two.
        option = f"{option} #{place}" if json.dumps(option) in options else option
        options[json.dumps(option)] = option
    return {"choices": list(options.values())}


def check_same_run(reader: Reader, given: Header, edits: Edits, same_objective: bool) -> None:
    """Refuse a call whose run cannot build on the file's evaluations."""
    difference = (
        _other_order(edits)
        or _other_variables(reader.header, given)
        or _other_steps(reader, given)
        or _other_objectives(reader.header["objectives"], given["objectives"])
        or _other_settings(reader, given, same_objective)
    )
    if difference is not None:
        raise ConfigError(
            f"The run file {reader.path} belongs to another run: {difference}. "
            "Resume with its settings, or name a new file."
        )


def _other_variables(stored: Header, given: Header) -> str | None:
    before = _labelled(stored["variables"])
    now = _labelled(given["variables"])
    if len(before) != len(now):
        return f"its bounds have {len(before)} variables, not {len(now)}"
    names = [label for label, _ in before]
    if names != [label for label, _ in now] and set(names) == {label for label, _ in now}:
        return f"its bounds have the variables in another order, {list(stored['variables'])!r:.200}"
    for (old_label, old), (new_label, new) in zip(before, now, strict=True):
        if old_label != new_label or not _covers(new, old):
            old_text, new_text = (json.dumps(one, ensure_ascii=False) for one in (old, new))
            return (
                f"its bounds have {old_label} as {old_text:.200}, not {new_label} as "
                f"{new_text:.200} (a range may only widen, and a choice gain options at its end)"
            )
    return None


def _other_objectives(stored: Directions | None, given: Directions | None) -> str | None:
    # Compare the texts, because `==` ignores the order of a dict's keys.
    if repr(stored) == repr(given):
        return None
    if stored == given:
        return f"it has the objectives in another order, {stored!r:.200}"
    before, now = (
        "a single objective" if one is None else f"objectives={one!r:.200}"
        for one in (stored, given)
    )
    return f"it has {before}, not {now}"


def _other_steps(reader: Reader, given: Header) -> str | None:
    if reader.header["variables"] == given["variables"]:
        return None
    space = Space(given["variables"])
    for chunk in reader.chunks():
        lost = chunk.row[reader.space.contains(chunk.row) & ~space.contains(chunk.row)]
        if len(lost):
            return f"it has points between the new steps, such as {space.values(lost[0])!r:.200}"
    return None


def _other_order(edits: Edits) -> str | None:
    label = edits.reordered_variable()
    return label and f"the options of its variable {label!r} are in another order"


def _labelled(variables: list[Header] | dict[str, Header]) -> list[tuple[str, Header]]:
    keyed = variables.items() if isinstance(variables, dict) else enumerate(variables)
    return [(f"variable {key!r}", entry) for key, entry in keyed]


def _covers(new: Header, old: Header) -> bool:
    """Say whether a variable is of the same kind as before, and at least as wide."""
    if "choices" in old or "choices" in new:
        kept = new.get("choices", [])[: len(old.get("choices", ()))]
        return "choices" in old and json.dumps(kept) == json.dumps(old["choices"])
    low, high = _limits(new)
    old_low, old_high = _limits(old)
    return new.get("integer") == old.get("integer") and low <= old_low and high >= old_high


def _limits(entry: Header) -> tuple[float, float]:
    low = entry["low"]
    high = entry["high"]
    return -math.inf if low is None else low, math.inf if high is None else high


def _other_settings(reader: Reader, given: Header, same_objective: bool) -> str | None:
    stored = reader.header
    fixed = [name for name, option in OPTIONS.items() if not option.metadata["may_change"]]
    for key in (*fixed, "seed"):
        if stored[key] != given[key]:
            return f"it has {key}={stored[key]}, not {given[key]}"
    if not _same_constraints(reader, given["constraints"]):
        return "it has other constraints"
    names = {stored["objective"], given["objective"]} - {None}
    if reader.count and len(names) > 1 and not same_objective:
        return (
            f"its objective is {stored['objective']!r}, not {given['objective']!r} "
            "(if only the name has changed, add --same-objective)"
        )
    if not same_search(stored, given) and not _written_alike(stored, given):
        written = json.dumps(stored["written"] or stored["config"], ensure_ascii=False)
        return f"it has another config, {stored['preset'] or written[:200]}"
    return None


def _same_constraints(reader: Reader, given: list[str] | None) -> bool:
    """None stands for an Optimizer, whose constraints only show in the values told."""
    if given is None:
        return True
    if reader.header["constraints"] is not None:
        return bool(given == reader.header["constraints"])
    # An objective may give constraint values of its own, which no argument declares.
    return not (reader.count and given and not reader.widths["constraints"])


def same_search(stored: Header, given: Header) -> bool:
    """Say whether the resolved configs agree, but for descriptions and new parameters."""
    old, new = ({**header["config"], "name": "", "description": ""} for header in (stored, given))
    return _agree(old, new)


def _agree(old: object, new: object) -> bool:
    if isinstance(old, dict) and isinstance(new, dict):
        # Only a component, which has a name, or an arm's turn may have gained a key.
        may_grow = "name" in old or "arm" in old
        keys_agree = old.keys() <= new.keys() if may_grow else old.keys() == new.keys()
        return keys_agree and all(_agree(value, new[key]) for key, value in old.items())
    if isinstance(old, list) and isinstance(new, list):
        return len(old) == len(new) and all(map(_agree, old, new))
    return old == new


def _written_alike(stored: Header, given: Header) -> bool:
    """Say whether the user asks for what they did before, whatever that resolves to today."""
    if stored["written"] is not None:
        return bool(stored["written"] == given["written"])
    # Release 0.1 kept only a preset's name, so any other config has to be taken on trust.
    if stored["preset"] is not None:
        return bool(given["written"] == [stored["preset"]])
    return given["preset"] is None


def other_code(stored: Header, given: Header) -> str | None:
    """Return a sentence if the built-in code, or what the config resolves to, has changed."""
    before = stored["built_in"] or f"gapso {stored['release']}"
    now = given["built_in"]
    if stored["release"] != given["release"]:
        before = f"gapso {stored['release']}"
        now = f"gapso {given['release']}"
    if before != now:
        return f"Earlier evaluations were made by {before}, and the run was resumed by {now}."
    if not same_search(stored, given):
        return "A preset or component of the config has changed since the earlier evaluations."
    return None


def edited_objective(stored: Header, given: Header) -> list[str]:
    """Name the files in which the objective's code has changed."""
    before = stored["code"] or {}
    now = given["code"] or {}
    return sorted({key.partition(":")[0] for key in now if before.get(key, now[key]) != now[key]})
