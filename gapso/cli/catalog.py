"""What is registered, in words: the one source of `list`, `show` and the reference page."""

import enum
import json
import types
import warnings
from typing import Annotated, Any, Literal, NamedTuple, get_args

from gapso.cli.app import load_command
from gapso.components.conditions import Fact
from gapso.components.sizes import Budget, Size
from gapso.config import load_config
from gapso.config.describing import described, spelled
from gapso.config.hints import MAPPINGS, SEQUENCES, UNIONS, is_record, kind_of, origin
from gapso.config.parameters import COMPUTED, REQUIRED, meanings, parameters
from gapso.config.schema import summary
from gapso.errors import GapsoError
from gapso.plugins.registry import KINDS, Registration

_WORDS = {
    bool: "true or false",
    int: "integer",
    float: "number",
    str: "text",
    types.NoneType: "null",
    Any: "any",
}


class ParameterRow(NamedTuple):
    name: str
    type: str
    default: str
    meaning: str


def one_line(entry: Registration) -> str:
    """Describe anything registered; what is broken is warned of, and stops nothing."""
    try:
        if entry.kind in (*KINDS, "solver", "fact"):
            return summary(entry.item)
        if entry.kind == "command":
            return load_command(entry.name).get_short_help_str(limit=200)
        if entry.kind == "preset":
            return " ".join(load_config(entry.name).resolved["description"].split())
    except GapsoError as error:
        warnings.warn(f"The {entry.kind} {entry.name!r} is broken. {error}", stacklevel=1)
        return "(broken)"
    return " ".join(str(getattr(entry.item, "description", "")).split())


def parameter_rows(cls: type, within: tuple[type, ...] = ()) -> list[ParameterRow]:
    """Return a row for each parameter, and for each parameter of a nested class."""
    rows, meaning = [], meanings(cls)
    for name, one in parameters(cls).items():
        nested = is_record(one.type) and not kind_of(one.type) and one.type not in (*within, cls)
        if one.default is REQUIRED or one.default is COMPUTED:
            default = "(required)" if one.default is REQUIRED else "(computed)"
        else:
            value = {} if nested else described(spelled(one.default, one.type))
            default = json.dumps(value, ensure_ascii=False)
        rows.append(ParameterRow(name, _words(one.type), default, meaning.get(one.attribute, "")))
        for row in parameter_rows(one.type, (*within, cls)) if nested else ():
            rows.append(row._replace(name=f"{name}.{row.name}"))
    return rows


def _words(hint: Any) -> str:
    base, arguments = origin(hint), get_args(hint)
    if hint in (Size, Budget, Fact):
        return str(arguments[1])
    if base is Annotated:
        return _words(arguments[0])
    if base is Literal or isinstance(hint, enum.EnumMeta):
        return " or ".join(json.dumps(option) for option in described(list(arguments or hint)))
    if base in UNIONS:
        named = any(map(kind_of, arguments))
        return " or ".join(_words(one) for one in arguments if not (named and one is str))
    if base is tuple and arguments and ... not in arguments:
        return f"[{', '.join(map(_words, arguments))}]"
    if base in SEQUENCES:
        return f"[{_words(arguments[0])}, ...]" if arguments else "list"
    if kind := kind_of(hint):
        return kind
    if base in MAPPINGS or is_record(hint):
        return "object"
    return _WORDS.get(base) or str(getattr(base, "__name__", base))


def compact_json(value: Any, indent: str = "", taken: int = 0) -> str:
    """Return JSON in which whatever fits a line of 100 columns has one line."""
    flat = json.dumps(value, ensure_ascii=False)
    if not isinstance(value, dict | list) or not value or len(indent) + taken + len(flat) < 100:
        return flat
    inner = indent + "  "
    if isinstance(value, list):
        lines = [compact_json(item, inner) for item in value]
    else:
        leads = {key: f"{json.dumps(key, ensure_ascii=False)}: " for key in value}
        lines = [lead + compact_json(value[key], inner, len(lead)) for key, lead in leads.items()]
    return f"{flat[0]}\n" + ",\n".join(inner + line for line in lines) + f"\n{indent}{flat[-1]}"
