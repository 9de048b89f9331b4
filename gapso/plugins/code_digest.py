"""Tells whether a user's class or function has changed since stored runs were made."""

import ast
import functools
import hashlib
import inspect
import symtable
import sys
import tokenize
from collections.abc import Iterable
from pathlib import Path


def digest(parts: Iterable[str]) -> str:
    listed = list(parts)
    return hashlib.sha256(ascii(listed).encode()).hexdigest()[:16] if listed else ""


def code_of_class(kind: type) -> str:
    file = getattr(sys.modules.get(kind.__module__), "__file__", None)
    return code_of(Path(file), kind.__qualname__, any_name=True) if file else kind.__qualname__


def code_of_function(function: object) -> str:
    """Return what can be seen of a callable's code: a lambda or a notebook's has only its own."""
    function = inspect.unwrap(function) if callable(function) else function
    if not (inspect.isfunction(function) or inspect.ismethod(function)):
        return code_of_class(type(function))
    name = function.__qualname__
    file = Path(function.__code__.co_filename)
    if not name.startswith("<") and (code := code_of(file, name)) not in (name, ""):
        return code
    try:
        return inspect.getsource(function).strip()
    except OSError:
        return name


def code_of(file: Path, name: str, any_name: bool = False) -> str:
    """Return the statements of a file that a name depends on, without comments or layout.

    So another behavior can be added to the file, and the runs of this one stay valid. With
    `any_name`, a local name counts as a use of its namesake in the file, as in the digests that
    campaigns have stored since release 0.1.
    """
    try:
        with tokenize.open(file) as source:
            statements = _statements(source.read(), any_name)
    except (OSError, SyntaxError, ValueError):
        return name
    wanted = {name.partition(".")[0]}
    unused = list(statements)
    while needed := [one for one in unused if one.defines & wanted]:
        unused = [one for one in unused if not one.defines & wanted]
        wanted.update(*(one.reads for one in needed))
    return "\n".join(one.code for one in statements if one.defines & wanted)


class _Statement:
    """A statement at the top level of a file."""

    def __init__(self, tree: ast.stmt, any_name: bool) -> None:
        self._tree = tree
        self._any_name = any_name
        self.defines = _defined(tree) if any_name or not _is_main(tree) else set()

    @functools.cached_property
    def code(self) -> str:
        return ast.unparse(self._tree)

    @functools.cached_property
    def reads(self) -> set[str]:
        return _names(self._tree) if self._any_name else _globals(self._tree)


@functools.lru_cache(maxsize=16)
def _statements(source: str, any_name: bool) -> tuple[_Statement, ...]:
    """Parse a source file. The result is cached, because many functions share one file."""
    return tuple(_Statement(tree, any_name) for tree in ast.parse(source).body)


def _is_main(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.If) and "__name__" in _names(statement.test)


def _names(tree: ast.AST) -> set[str]:
    return {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}


def _globals(statement: ast.stmt) -> set[str]:
    """Return the names that a statement reads from its module."""
    try:
        scopes = [symtable.symtable(ast.unparse(statement), "<statement>", "exec")]
    except SyntaxError:
        return _names(statement)
    for scope in scopes:
        scopes += scope.get_children()
    symbols = (symbol for scope in scopes for symbol in scope.get_symbols())
    return {one.get_name() for one in symbols if one.is_global() and one.is_referenced()}


def _defined(statement: ast.stmt) -> set[str]:
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return {statement.name}
    names = (node for node in ast.walk(statement) if isinstance(node, ast.Name))
    return {node.id for node in names if isinstance(node.ctx, ast.Store)}
