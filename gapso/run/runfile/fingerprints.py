"""Hashes the user's functions and data in memory, so that a resumed run notices a change.

Each function, global variable and attribute has its own digest. So a warning can say what has
changed, and a value that changes during every run, such as a call counter, can be ignored.
"""

import contextlib
import dis
import functools
import hashlib
import sys
import sysconfig
from argparse import Namespace
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path, PurePath
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from gapso.config.writing import json_text
from gapso.plugins.code_digest import digest
from gapso.run.runfile.objective_code import functions_of, names_in

# An object's attributes, or a dict's items, each get a digest if there are at most MAX_NAMED of
# them and they are nested at most NAMED_DEPTH deep. Otherwise they share one digest.
NAMED_DEPTH = 2
MAX_NAMED = 50
# These limits keep the time short. A value that is too large for them is not watched, and a large
# array is sampled.
MAX_ITEMS = 1_000_000
SMALL_VALUE_ITEMS = 10_000
MAX_ARRAY_SIZE = 10_000_000
_SCALARS = (type(None), int, float, complex, str, bytes, range, PurePath, np.generic)
_GLOBAL_STEPS = ("LOAD_GLOBAL", "STORE_GLOBAL", "LOAD_NAME")
_LIBRARY_FOLDERS = (Path(sysconfig.get_path("stdlib")), Path(__file__).parents[2])


class Fingerprints:
    """Collects digests of the user's code and data. Of a library's object, only the type is hashed.

    A function's global variables are included if it is a lambda, an inner function, or defined in
    a notebook. With `thorough`, they are included for every function, and so is its closure.
    """

    def __init__(self, thorough: bool = False) -> None:
        self._thorough = thorough
        self._parts: dict[str, set[str]] = {}
        self._waiting: list[FunctionType] = []
        self._seen: set[FunctionType] = set()
        self._values: dict[tuple[str, int], object] = {}
        """The values added so far. The key is (name, id(value))."""
        self._items_left = MAX_ITEMS

    def add_value(self, name: str, value: object, depth: int = 0) -> None:
        if (name, id(value)) in self._values:
            return
        self._values[name, id(value)] = value
        # A value that cannot be read is not watched.
        with contextlib.suppress(Exception):
            is_large_dict = isinstance(value, dict) and len(value) > MAX_NAMED
            members = {} if depth == NAMED_DEPTH or is_large_dict else _members(value)
            if not 0 < len(members) <= MAX_NAMED:
                self._add(name, self._texts(value))
                return
            self.add_code(value)
            self._add(name, [name_of(value), *members])
            for key, member in members.items():
                self.add_value(f"{name}{key}", member, depth + 1)

    def add_code(self, value: object) -> None:
        """Include the code of a function, or of an object's methods. Attributes are left out."""
        with contextlib.suppress(Exception):
            wrapped = getattr(value, "__dict__", {}).get("__wrapped__")
            for function in functions_of(value) + functions_of(wrapped):
                if function not in self._seen and not _is_library(function.__code__.co_filename):
                    self._seen.add(function)
                    self._waiting.append(function)

    def digests(self) -> dict[str, str]:
        self._add_functions()
        return {name: digest(sorted(found)) for name, found in self._parts.items()}

    def shared_with(self, other: "Fingerprints") -> list[str]:
        """Return the names of the variables and objects that `other` also contains."""
        self._add_functions()
        other._add_functions()
        ids = {id(value) for value in other._values.values() if not isinstance(value, _SCALARS)}
        return [key[0] for key in self._values if key in other._values or key[1] in ids]

    def _add(self, name: str, texts: Iterable[str]) -> None:
        limit = max(SMALL_VALUE_ITEMS, self._items_left // 2)
        listed = list(islice(texts, limit))
        self._items_left -= len(listed)
        if len(listed) < limit:
            self._parts.setdefault(name, set()).add(digest(listed))

    def _add_functions(self) -> None:
        while self._waiting:
            with contextlib.suppress(Exception):
                self._add_function(self._waiting.pop())

    def _add_function(self, function: FunctionType) -> None:
        name = function.__qualname__
        code = function.__code__
        self._add(name, self._texts(code))
        is_in_file = "<" not in name and Path(code.co_filename).is_file()
        defaults = (f"the defaults of {name}", (function.__defaults__, function.__kwdefaults__))
        self._follow([defaults, *_globals(function)], with_data=self._thorough or not is_in_file)
        cells = (cell.cell_contents for cell in function.__closure__ or ())
        self._follow(zip(code.co_freevars, cells, strict=True), with_data=self._thorough)

    def _follow(self, variables: Iterable[tuple[str, object]], with_data: bool) -> None:
        for name, value in variables:
            if with_data:
                self.add_value(name, value)
            else:
                self.add_code(value)

    def _texts(self, value: object, parents: tuple[int, ...] = ()) -> Iterator[str]:
        """Yield texts that are the same for equal values, in every process."""
        if isinstance(value, _SCALARS):
            yield str(value) if isinstance(value, np.number | PurePath) else repr(value)
        elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
            sample = np.asarray(value).flat[:: 1 + value.size // MAX_ARRAY_SIZE]
            yield f"{value.shape} {hashlib.sha256(sample.tobytes()).hexdigest()}"
        elif id(value) not in parents:
            if type(value) not in (list, tuple, dict):
                self.add_code(value)
            yield name_of(value)
            for item in _items(value):
                yield from self._texts(item, (*parents, id(value)))
            yield "end"


def name_of(value: object) -> str:
    for holder in (value, getattr(value, "__wrapped__", None)):
        if isinstance(name := getattr(holder, "__qualname__", None), str):
            return name
    return type(value).__qualname__


def _members(value: object) -> dict[str, object]:
    """Return a dict's items or an object's attributes, under keys such as ["k"] or .k."""
    if isinstance(value, dict):
        return _sorted({f"[{json_text(key)}]": one for key, one in value.items()})
    if isinstance(value, functools.partial):
        return {".func": value.func, ".args": value.args, ".keywords": value.keywords}
    if isinstance(value, MethodType):
        return {".__self__": value.__self__}
    if not _has_plain_attributes(value):
        return {}
    state: Any = object.__getstate__(value)
    attributes: dict[str, object] = {}
    for part in state if isinstance(state, tuple) else [state]:
        attributes.update(part or {})
    return _sorted({f".{name}": one for name, one in attributes.items()})


def _sorted(members: dict[str, object]) -> dict[str, object]:
    return {key: members[key] for key in sorted(members)}


def _items(value: Any) -> Iterable[object]:
    pandas = sys.modules.get("pandas")
    if isinstance(value, list | tuple):
        return value
    if isinstance(value, set | frozenset):
        return sorted(value, key=json_text)
    if isinstance(value, np.ndarray):
        return value.flat
    if isinstance(value, CodeType):
        return _instructions(value)
    if pandas is not None and isinstance(value, pandas.Series):
        return [value.to_numpy()]
    if pandas is not None and isinstance(value, pandas.DataFrame):
        return list(value.items())
    return _members(value).items()


def _instructions(code: CodeType) -> Iterator[object]:
    """Yield a function's bytecode in a form that does not depend on layout or docstrings."""
    steps = [one for one in dis.get_instructions(code) if one.opname not in ("NOP", "EXTENDED_ARG")]
    offsets = [step.offset for step in steps]
    for step in steps:
        yield step.opname
        yield bisect_left(offsets, step.argval) if step.opcode in dis.hasjrel else step.argval


def _globals(function: FunctionType) -> Iterator[tuple[str, object]]:
    """Yield the global variables that a function uses, also from the user's other modules."""
    for name in sorted(_global_names(function.__code__) & function.__globals__.keys()):
        value = function.__globals__[name]
        if not isinstance(value, ModuleType):
            yield name, value
        elif _is_users_module(value.__name__):
            for attribute in sorted(names_in(function.__code__) & vars(value).keys()):
                yield f"{name}.{attribute}", vars(value)[attribute]


def _global_names(code: CodeType) -> set[str]:
    steps = dis.get_instructions(code)
    names = {step.argval for step in steps if step.opname in _GLOBAL_STEPS}
    return names.union(*(_global_names(one) for one in code.co_consts if isinstance(one, CodeType)))


def _has_plain_attributes(value: object) -> bool:
    """Say whether to hash a value's attributes, as for the user's objects or a sparse matrix."""
    module = type(value).__module__
    if isinstance(value, type):
        return False
    is_record = isinstance(value, SimpleNamespace | Namespace) or module.startswith("scipy.")
    return is_record or _is_users_module(module)


def _is_users_module(name: str) -> bool:
    file = getattr(sys.modules.get(name), "__file__", None)
    return not _is_library(file) if file else name.partition(".")[0] not in sys.stdlib_module_names


@functools.cache
def _is_library(file: str) -> bool:
    path = Path(file)
    is_installed = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    is_generated = file.startswith(("<frozen", "<attrs"))
    return is_installed or is_generated or any(map(path.is_relative_to, _LIBRARY_FOLDERS))
