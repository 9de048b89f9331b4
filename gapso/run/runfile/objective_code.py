"""Digests the source of an objective, so that a resumed run notices an edit."""

import contextlib
import functools
import hashlib
import inspect
import shlex
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType

from gapso.plugins.code_digest import code_of, digest
from gapso.run.programs.program import Program

# Other files that a command names may be its logs or outputs, which change by themselves.
SCRIPT_SUFFIXES = (".py", ".sh", ".r", ".jl", ".m", ".pl", ".rb", ".js", ".bat", ".cmd", ".ps1")


def objective_code(fun: object) -> dict[str, str]:
    """Return a digest for each "FILE:NAME" of the user's that the objective is seen to run.

    That is its own definition, and those that it uses from files in the same folder; for a
    program, its executable and scripts. Comments, layout and unrelated statements do not count.
    """
    if isinstance(fun, Program):
        return dict(_program_files(fun))
    found: dict[str, str] = {}
    while isinstance(fun, functools.partial):
        fun = fun.func
    fun = inspect.unwrap(fun) if callable(fun) else fun
    waiting = functions_of(fun)
    seen: set[FunctionType] = set()
    files = (Path(function.__code__.co_filename) for function in waiting)
    folder = next((file.parent for file in files if file.is_file()), None)
    while waiting:
        function = waiting.pop()
        file = Path(function.__code__.co_filename)
        if function in seen or file.parent != folder:
            continue
        seen.add(function)
        name = function.__qualname__.partition(".")[0]
        key = f"{file.name}:{name}"
        # The statement around a lambda or an inner function may hold the budget too.
        if "<" not in function.__qualname__ and key not in found and file.is_file():
            found[key] = digest([code_of(file, name)])
        waiting += [inner for used in _used_by(function) for inner in functions_of(used)]
    return found


def functions_of(thing: object) -> list[FunctionType]:
    """Return the Python functions behind a function, a method, a class or an instance."""
    if isinstance(thing, functools.partial):
        return functions_of(thing.func)
    if isinstance(thing, MethodType):
        return functions_of(thing.__func__) + functions_of(type(thing.__self__))
    if isinstance(thing, FunctionType):
        wrapped = vars(thing).get("__wrapped__")
        return [wrapped, thing] if isinstance(wrapped, FunctionType) else [thing]
    kinds = (thing if isinstance(thing, type) else type(thing)).__mro__
    return [one for kind in kinds for one in vars(kind).values() if isinstance(one, FunctionType)]


def _used_by(function: FunctionType) -> Iterator[object]:
    names = names_in(function.__code__)
    for name in names & function.__globals__.keys():
        value = function.__globals__[name]
        if isinstance(value, ModuleType):
            yield from (vars(value)[attribute] for attribute in names & vars(value).keys())
        else:
            yield value


def names_in(code: CodeType) -> set[str]:
    inner = (names_in(part) for part in code.co_consts if isinstance(part, CodeType))
    return set(code.co_names).union(*inner)


def _program_files(program: Program) -> Iterator[tuple[str, str]]:
    for place, word in enumerate(shlex.split(program.name)):
        is_local_program = place == 0 and Path(word).name != word
        if is_local_program or word.lower().endswith(SCRIPT_SUFFIXES):
            with contextlib.suppress(OSError), (program.folder / word).open("rb") as file:
                yield Path(word).name, hashlib.file_digest(file, "sha256").hexdigest()[:16]
