"""A class's parameters, read from its fields: the one source of checks, help and schema."""

import ast
import dataclasses
import functools
import inspect
import itertools
import sys
import textwrap
import typing
from typing import Any

import attrs

REQUIRED: Any = inspect.Parameter.empty
COMPUTED: Any = object()
"""The default of a parameter that depends on the others."""


@attrs.frozen
class Parameter:
    name: str
    attribute: str
    """Where an instance keeps it."""
    type: Any
    default: Any
    field: "attrs.Attribute[Any] | None" = None

    @property
    def argument(self) -> str:
        """What the constructor calls it. The key `if` is no valid name in Python."""
        return "if_" if self.name == "if" else self.name


def parameters(cls: type) -> dict[str, Parameter]:
    """Return the arguments of an attrs class, a dataclass or a plain class, by name."""
    return _parameters(cls)


@functools.lru_cache(maxsize=1024)
def _parameters(cls: type) -> dict[str, Parameter]:
    maker = vars(next(base for base in cls.__mro__ if "__init__" in vars(base)))
    if attrs.has(cls) and "__attrs_attrs__" in maker and "__attrs_init__" not in maker:
        found = [_from_field(cls, field) for field in attrs.fields(cls) if field.init]
    else:
        named = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
        arguments = inspect.signature(cls).parameters.values()
        found = [_from_argument(cls, one) for one in arguments if one.kind in named]
    return {parameter.name: parameter for parameter in found}


def _from_field(cls: type, field: "attrs.Attribute[Any]") -> Parameter:
    default: Any = REQUIRED if field.default is attrs.NOTHING else field.default
    if isinstance(default, attrs.Factory):  # type: ignore[arg-type]
        default = COMPUTED if default.takes_self else default.factory()
    hint = _resolved(cls, field.name, field.type or Any)
    name = field.alias or field.name
    return Parameter("if" if name == "if_" else name, field.name, hint, default, field)


def _from_argument(cls: type, argument: inspect.Parameter) -> Parameter:
    name, default = argument.name, argument.default
    field = getattr(cls, "__dataclass_fields__", {}).get(name)
    if field is not None and field.default_factory is not dataclasses.MISSING:
        default = field.default_factory()
    hint = Any if argument.annotation is REQUIRED else argument.annotation
    return Parameter(name, name, _resolved(cls, name, hint), default)


def _resolved(cls: type, name: str, hint: Any) -> Any:
    """Evaluate an annotation written as text. One that cannot be evaluated checks nothing."""
    owner = next((base for base in cls.__mro__ if name in inspect.get_annotations(base)), cls)
    scope = getattr(sys.modules.get(owner.__module__), "__dict__", {})
    holder = type("Holder", (), {"__annotations__": {name: hint}})
    try:
        return typing.get_type_hints(holder, scope, {}, include_extras=True)[name]
    except (NameError, TypeError, AttributeError):
        return Any


def meanings(cls: type) -> dict[str, str]:
    """Return the docstring under each field of a class and its bases, as one line."""
    found: dict[str, str] = {}
    for base in reversed(cls.__mro__[:-1]):
        for field, below in itertools.pairwise(_body(base)):
            match field, below:
                case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                    found[name] = " ".join(text.split())
    return found


@functools.lru_cache(maxsize=1024)
def _body(cls: type) -> list[ast.stmt]:
    try:
        definition = ast.parse(textwrap.dedent(inspect.getsource(cls))).body[0]
    except (OSError, TypeError, SyntaxError):
        return []
    return definition.body if isinstance(definition, ast.ClassDef) else []
