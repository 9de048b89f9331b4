"""Single values: any spelling with one meaning is taken, and nothing is rounded or guessed."""

import math
import numbers
import os
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from gapso.components.conditions import FINDINGS
from gapso.components.sizes import MAX_SIZE, resolve_budget, resolve_size
from gapso.config.errors import InputError, expected, shown
from gapso.errors import ConfigError
from gapso.plugins.names import match, nearest
from gapso.plugins.registry import get_registry

_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_GROUPED = re.compile(r"[+-]?\d{1,3}(?:([\s'])\d{3}(?:\1\d{3})*|(?:,\d{3}){2,})")


def _number(value: object, what: str) -> int | float:
    if isinstance(value, str) and len(value) <= 400:
        text = value.strip().replace("\u2212", "-")
        text = re.sub(r"[\s',]", "", text) if _GROUPED.fullmatch(text) else text
        for parse in (int, float):
            try:
                return parse(text)
            except ValueError:
                continue
        if re.fullmatch(r"[+-]?[\d.]+,[\d.,]+", text):
            advice = "A comma may mark decimals or thousands: write numbers like 0.5 or 1500."
            raise expected(what, value, advice)
    elif isinstance(value, numbers.Real) and not isinstance(value, bool):
        return int(value) if isinstance(value, numbers.Integral) else float(value)
    raise expected(what, value)


def to_float(value: object) -> float:
    number = _number(value, "a number")
    if number != number or (isinstance(number, int) and abs(number) > 10**308):
        raise expected("a number", value)
    return float(number)


def to_int(value: object) -> int:
    if isinstance(value, str) and re.fullmatch(r"\s*[1-9]\d{0,2}\.\d{3}\s*", value):
        advice = "The point may mark decimals or thousands: write digits alone."
        raise expected("a whole number", value, advice)
    number = _number(value, "a whole number")
    if isinstance(number, float) and not (math.isfinite(number) and number.is_integer()):
        raise expected("a whole number", value)
    return int(number)


def to_bool(value: object) -> bool:
    if isinstance(value, str) and value.strip().lower() in _TRUTH:
        return _TRUTH[value.strip().lower()]
    if isinstance(value, int | np.bool_) and value in (0, 1):
        return bool(value)
    raise expected("true or false", value)


def to_str(value: object) -> str:
    if not isinstance(value, str):
        raise expected("text in quotes", value)
    return value


def to_path(value: object) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise expected("a path in quotes", value)
    return Path(value)


def to_option(value: object, options: Sequence[object]) -> object:
    words = [option for option in options if isinstance(option, str)]
    if isinstance(value, str) and (word := match(value, words)) is not None:
        return word
    for option in options:
        alike = isinstance(value, bool) == isinstance(option, bool)
        if alike and isinstance(value, numbers.Real | None) and value == option:
            return option
    hint = nearest(value, words).strip() if isinstance(value, str) else ""
    raise expected(" or ".join(map(repr, options)), value, hint)


def to_size(value: object) -> int | str:
    """Return a count, or arithmetic in D that can be worked out."""
    if isinstance(value, str) and not re.fullmatch(r"[\d\s.,'_eE+-]*", value):
        return _formula(value)
    if not isinstance(value, str | numbers.Real) or isinstance(value, bool):
        raise expected("a count, or arithmetic such as '10*D'", value)
    if isinstance(value, str) and re.search(r"\d\s*[+-]", value):
        return _formula(value)
    if not 0 <= (count := to_int(value)) <= MAX_SIZE:
        raise expected(f"a count from 0 to {MAX_SIZE:.0e}", value)
    return count


def _formula(text: str) -> str:
    try:
        resolve_size(text, 2)
    except ConfigError:
        # It may be undefined at one dimension alone, as 100/(D-2) is.
        resolve_size(text, 11)
    return text.strip()


def to_budget(value: object) -> int | str:
    """Return a size, or one with percentages of the run's budget."""
    if isinstance(value, str) and "%" in value:
        if re.fullmatch(r"\s*\d+,\d+\s*%\s*", value):
            raise expected("a percentage", value, "Write its decimals with a point, as in 12.5%.")
        if resolve_budget(value, 11, 10**9) < 0:
            raise expected("a budget of 0 or more", value)
        return value.strip()
    if isinstance(value, float) and 0 < value <= 1:
        advice = f'For a part of the run\'s budget, write "{100 * value:g}%".'
        raise expected("a count or a percentage", value, advice)
    return to_size(value)


def to_fact(value: object) -> str:
    known = [*get_registry().names("fact"), *FINDINGS]
    if (name := match(to_str(value), known)) is None:
        negation = re.fullmatch(r"(?:not?[ _-]|non-?|[!~])\s*(.+)", to_str(value).strip(), re.I)
        if negation and (fact := match(negation[1], known)):
            raise InputError(f'Unknown fact {shown(value)}. Write "if_not": ["{fact}"] instead.')
        raise InputError(
            f"Unknown fact {shown(value)}.{nearest(to_str(value), known)} The facts are "
            f"{', '.join(known)}; a plugin file that adds one needs --plugin."
        )
    return name
