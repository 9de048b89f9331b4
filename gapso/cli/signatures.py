"""The public Python names, with their signatures and docstrings, as Markdown.

Annotations are quoted from the source. Once evaluated, `Array` fills a line, and reads differently
with each release of numpy.
"""

import ast
import functools
import importlib
import inspect
import re
import textwrap
from collections.abc import Iterable, Iterator
from types import ModuleType
from typing import Any

import attrs

from gapso.config.parameters import meanings
from gapso.run.api.minimize import minimize

WIDTH = 80
# An indented block, which may hold empty lines, or any other run of lines.
PARAGRAPH = re.compile(r"^ {4}.*(?:\n+ {4}.*)*|^.+(?:\n.+)*", re.M)
# Users are handed these and never make them, so their constructors are not public.
RECEIVED = {
    "BenchResult",
    "Front",
    "Iteration",
    "PlannerLayer",
    "Record",
    "Result",
    "Search",
    "Swarm",
}


def describe(module: ModuleType, name: str) -> Iterator[str]:
    """Yield the paragraphs for one name that a module exports."""
    value = getattr(module, name)
    yield f"### `{module.__name__}.{name}`"
    if name == "hookimpl":
        yield "The decorator that marks a plugin's hook."
    elif not value.__module__.startswith("gapso"):
        yield _code(f"{name} = {_alias(module, name)}")
        yield "A type, for annotations."
    else:
        is_class = inspect.isclass(value)
        yield _code(_class_signature(value) if is_class else _function_signature(value))
        yield from _prose(_docstring(_source(value)[0]))
        if is_class and (members := "\n".join(_members(value))):
            yield members


def _example(text: str) -> str:
    return f"```{'pycon' if text.startswith('>>>') else 'text'}\n{text}\n```"


def _code(text: str) -> str:
    return f"<!-- not run -->\n```python\n{text}\n```"


@functools.cache
def _source(thing: Any) -> list[ast.stmt]:
    return ast.parse(textwrap.dedent(inspect.getsource(thing))).body


def _definition(function: Any) -> ast.FunctionDef:
    node = _source(function)[0]
    assert isinstance(node, ast.FunctionDef)
    return node


def _body(cls: type) -> Iterator[ast.stmt]:
    """Yield the statements of a class, after those of its bases in gapso."""
    for base in reversed(cls.__mro__):
        if base.__module__.startswith("gapso") and isinstance(n := _source(base)[0], ast.ClassDef):
            yield from n.body


def _annotations(statements: Iterable[ast.stmt]) -> dict[str, ast.AnnAssign]:
    return {ast.unparse(one.target): one for one in statements if isinstance(one, ast.AnnAssign)}


def _alias(module: ModuleType, name: str) -> str:
    for node in _source(module):
        if isinstance(node, ast.ImportFrom) and any(one.name == name for one in node.names):
            value = _annotations(_source(importlib.import_module(str(node.module))))[name].value
            assert value is not None
            return textwrap.fill(ast.unparse(value), WIDTH - len(name), subsequent_indent="    ")
    raise LookupError(f"{module.__name__} does not import {name}")


def _arguments(function: Any) -> list[str]:
    # `maximize` and `least_squares` borrow the arguments of `minimize`.
    borrows = "__signature__" in vars(inspect.unwrap(function))
    spec = _definition(minimize if borrows else function).args
    written = {one.arg: ast.unparse(one) for one in ast.walk(spec) if isinstance(one, ast.arg)}
    parts: list[str] = []
    for name, one in inspect.signature(function).parameters.items():
        parts += ["*"] if one.kind is one.KEYWORD_ONLY and "*" not in parts else []
        parts.append(written[name] + ("" if one.default is one.empty else f" = {one.default!r}"))
    return [part for part in parts if part != "self"]


def _call(name: str, arguments: list[str]) -> str:
    flat = f"{name}({', '.join(arguments)})"
    if len(flat) <= WIDTH:
        return flat
    return f"{name}(\n" + "".join(f"    {argument},\n" for argument in arguments) + ")"


def _unquoted(annotation: ast.expr) -> str:
    return ast.unparse(annotation).strip("'")


def _returns(function: Any) -> str:
    returned = _definition(function).returns
    return f" -> {_unquoted(returned)}" if returned else ""


def _function_signature(function: Any) -> str:
    return f"def {_call(function.__name__, _arguments(function))}{_returns(function)}: ..."


def _class_signature(cls: type) -> str:
    bases = ", ".join(base.__name__ for base in cls.__bases__ if issubclass(base, Exception))
    head = f"class {cls.__name__}({bases}):" if bases else f"class {cls.__name__}:"
    arguments = [] if cls.__name__ in RECEIVED else _constructor(cls)
    if not arguments:
        return f"{head} ..."
    call = _call("def __init__", ["self", *arguments])
    return f"{head}\n{textwrap.indent(call, '    ')}: ..."


def _constructor(cls: type) -> list[str]:
    if not attrs.has(cls):
        return _arguments(vars(cls)["__init__"]) if "__init__" in vars(cls) else []
    annotations, parts = _annotations(_body(cls)), []
    for field in sorted(attrs.fields(cls), key=lambda field: field.kw_only):
        if field.init:
            parts += ["*"] if field.kw_only and "*" not in parts else []
            default = "..." if hasattr(field.default, "factory") else repr(field.default)
            shown = "" if field.default is attrs.NOTHING else f" = {default}"
            parts.append(f"{field.alias}: {ast.unparse(annotations[field.name].annotation)}{shown}")
    return parts


def _members(cls: type) -> Iterator[str]:
    """Yield a list item for each public field, property and method."""
    meaning, items = meanings(cls), {}
    for node in _body(cls):
        match node:
            case ast.AnnAssign(ast.Name(name), annotation):
                items[name] = f"{name}: {ast.unparse(annotation)}", meaning.get(name)
            case ast.FunctionDef(name, returns=ast.expr() as returned) if name[0] != "_":
                member = getattr(cls, name)
                call = f"({', '.join(_arguments(member))}) ->" if callable(member) else ":"
                items[name] = f"{name}{call} {_unquoted(returned)}", _docstring(node)
    for name, (signature, text) in items.items():
        if name[0] != "_" and (text or cls.__name__ in RECEIVED):
            yield f"- `{signature}`" + "".join(
                f"\n\n{textwrap.indent(paragraph, '  ')}" for paragraph in _prose(text)
            )


def _docstring(node: ast.stmt) -> str:
    assert isinstance(node, ast.ClassDef | ast.FunctionDef)
    first, _, rest = (ast.get_docstring(node, clean=False) or "").partition("\n")
    # The closing quotes mark the margin. `cleandoc` would flatten an example that ends the text.
    return f"{first}\n{textwrap.dedent(rest + '|')[:-1]}".strip()


def _prose(docstring: str | None) -> Iterator[str]:
    """Yield the paragraphs of a docstring in Google's style."""
    for paragraph in PARAGRAPH.findall(docstring or ""):
        title, _, rest = paragraph.partition("\n")
        rest = textwrap.dedent(rest)
        if title in ("Args:", "Attributes:", "Raises:"):
            yield from (title, re.sub(r"^(\w+(?:, \w+)*):", r"- `\1`:", rest, flags=re.M))
        elif title == "Example:":
            yield from (title, _example(rest))
        elif title == "Returns:":
            yield from (title, rest)
        elif paragraph.startswith(("    ", ">>>")):
            yield _example(textwrap.dedent(paragraph))
        else:
            yield paragraph
