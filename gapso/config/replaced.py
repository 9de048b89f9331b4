"""Finds the inherited settings that a config drops by replacing a component with its namesake."""

import contextlib
import json
from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

from gapso.config.describing import described, name_of
from gapso.config.errors import match_keys
from gapso.config.merging import RECIPE_DEFAULTS, is_nameless, stage_keys
from gapso.config.recipes import build_component, build_entry, build_recipe, listed
from gapso.errors import ConfigError
from gapso.plugins.names import match
from gapso.plugins.registry import KINDS

KeyPath: TypeAlias = tuple[str, ...]
Keys: TypeAlias = Mapping[str, Any]
Loss: TypeAlias = tuple[KeyPath, str]

# A longer value is left out of a message, which then gives only its key.
MAX_SHOWN = 60


def written_at(data: object, path: KeyPath, missing: object = None) -> Any:
    """Return the value at a path, however its keys are spelled, or `missing` for a lacking key."""
    for step in path:
        if not isinstance(data, Mapping):
            return None
        key = step if step in data else match(step, map(str, data))
        if key not in data:
            return missing
        data = data[key]
    return data


def lost_settings(own: Keys, before: Keys, after: Keys) -> Iterator[Loss]:
    """`own` is one config's keys. The others are all merged keys, without it and with it."""
    return _losses(own, _with_full_stages(before), _with_full_stages(after), ())


def _with_full_stages(keys: Keys) -> Keys:
    top = dict(keys)
    stages = {name: stage_keys(top, one) for name, one in top["stages"].items() if one is not None}
    return top | {"stages": stages}


def _losses(own: Keys, before: Keys, after: Keys, path: KeyPath) -> Iterator[Loss]:
    for key, old in before.items():
        written, new = written_at(own, (key,)), written_at(after, (key,))
        if written is None or old is None or key in ("name", "description"):
            continue
        problems: list[str] = []
        # What it extends may be incomplete, and then there is nothing to compare with.
        with contextlib.suppress(ConfigError):
            if key == "behaviors" and not is_nameless(written):
                problems += _of_behaviors(old, new)
            elif isinstance(old, Mapping) and not is_nameless(written):
                # A planner completes its keys, and those are not the user's choice.
                replacement = new if isinstance(written, Mapping) else written
                problems += _of_component(key, old, replacement)
        yield from (((*path, key), problem) for problem in problems)
        if all(isinstance(one, Mapping) for one in (written, old, new)) and key != "behaviors":
            yield from _losses(written, old, new, (*path, key))


def _of_component(key: str, old: Keys, new: object) -> Iterator[str]:
    for kind in [key] if key in KINDS else KINDS:
        try:
            (before, old_keys), (after, new_keys) = (build_component(c, kind) for c in (old, new))
        except ConfigError:
            continue
        if type(before) is type(after) and (lost := _lost(old, old_keys, new, new_keys)):
            yield (
                f"Naming {name_of(new_keys['name'])!r} again starts it from its defaults, so it "
                f"loses the inherited {', '.join(lost)}. To keep what it inherits, write an object "
                "with only the parameters that change, and no 'name'."
            )
        return


def _of_behaviors(old: object, new: object) -> Iterator[str]:
    olds, news = ([(item, build_entry(item)[1]) for item in listed(one)] for one in (old, new))
    labels = [
        entry.label for entry in build_recipe(RECIPE_DEFAULTS | {"behaviors": old})[0].entries
    ]
    pairs = _namesakes([keys for _, keys in olds], [keys for _, keys in news])
    ratios = {_ratio(olds[i][1]["weight"], news[j][1]["weight"]) for i, j in pairs}
    # Only the proportions of the weights matter.
    same_weights = len(news) == 1 or (len(pairs) == len(news) and len(ratios) == 1)
    ignored = {"label", "weight"} if same_weights else {"label"}
    for i, j in pairs:
        old_keys = {key: value for key, value in olds[i][1].items() if key not in ignored}
        if lost := _lost(olds[i][0], old_keys, *news[j]):
            label = labels[i]
            yield (
                f"The list replaces the inherited one, so {label!r} loses {', '.join(lost)}. To "
                f'keep what it inherits, write "behaviors": {{"{label}": {{...}}}} with only the '
                "parameters that change."
            )


def _ratio(old: float, new: float) -> float | None:
    return old / new if new else None


def _namesakes(olds: list[dict[str, Any]], news: list[dict[str, Any]]) -> list[tuple[int, int]]:
    """Pair old and new behaviors of one name, by their places. Equal labels go first."""
    pairs: dict[int, int] = {}
    for compared in (("name", "label"), ("name",)):
        for j, new in enumerate(news):
            alike = (i for i, old in enumerate(olds) if all(old[k] == new[k] for k in compared))
            free = [i for i in alike if i not in pairs]
            if free and j not in pairs.values():
                pairs[free[0]] = j
    return sorted(pairs.items())


def _lost(old: object, old_keys: Keys, new: object, new_keys: Keys, prefix: str = "") -> list[str]:
    """Describe the keys that `old` writes and `new` does not, where that changes their values.

    `old_keys` and `new_keys` are the same two with every default spelled out.
    """
    if not isinstance(old, Mapping):
        return []
    given = match_keys(new, old_keys, strict=False) if isinstance(new, Mapping) else {}
    lost = []
    for key, written in match_keys(old, old_keys, strict=False).items():
        if key == "name" or key not in old_keys:
            continue
        value, now = described(old_keys[key]), described(new_keys.get(key))
        if isinstance(value, dict) and isinstance(now, dict) and is_nameless(written):
            inner = given.get(key, {})
            if is_nameless(inner) and value.keys() == now.keys():
                lost += _lost(written, value, inner, now, f"{prefix}{key}.")
                continue
        if key not in given and value != now:
            text = json.dumps(described(written), ensure_ascii=False)
            lost.append(
                f'"{prefix}{key}": {text}' if len(text) <= MAX_SHOWN else f'"{prefix}{key}"'
            )
    return lost
