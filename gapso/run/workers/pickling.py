"""Pickles whatever cloudpickle does, and also code from modules that a worker cannot import."""

import functools
import io
import pickle
import sys
from collections.abc import Collection
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle

from gapso.run.workers.streams import GENERATORS


def dumps(thing: object, shipped: Collection[str]) -> bytes:
    """Pickle for `loads`. `shipped` holds the files of modules that travel another way."""
    buffer = io.BytesIO()
    pickler = _Pickler(buffer, shipped)
    try:
        pickler.dump(thing)
        pickler.dump((pickler.copies.copy(), sorted(pickler.modules)))
    finally:
        for module in pickler.by_value:
            cloudpickle.unregister_pickle_by_value(module)
    return buffer.getvalue()


def loads(data: bytes) -> tuple[Any, list[object], list[str]]:
    """Return the thing, the copies within it, and the names of the modules that it refers to.

    The copies are its top-level functions and classes, and its random generators.
    """
    unpickler = pickle.Unpickler(io.BytesIO(data))
    thing = unpickler.load()
    copies, modules = unpickler.load()
    return thing, copies, modules


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, buffer: io.BytesIO, shipped: Collection[str]) -> None:
        super().__init__(buffer)
        self._shipped = shipped
        self.by_value: list[ModuleType] = []
        self.copies: list[object] = []
        self.modules: set[str] = set()

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, FunctionType | type | ModuleType):
            name = thing.__name__ if isinstance(thing, ModuleType) else thing.__module__
            module = sys.modules.get(name)
            if module and module.__name__ == name and self._is_out_of_reach(module):
                cloudpickle.register_pickle_by_value(module)
                self.by_value.append(module)
            if name != "__main__" and module not in self.by_value:
                self.modules.add(str(name))
            elif getattr(module, getattr(thing, "__qualname__", ""), None) is thing:
                self.copies.append(thing)
        elif isinstance(thing, GENERATORS):
            self.copies.append(thing)
        return super().reducer_override(thing)

    def _is_out_of_reach(self, module: ModuleType) -> bool:
        """Such a module was loaded by its path, as test runners and some frameworks do."""
        name = module.__name__
        file = str(vars(module).get("__file__"))
        if name == "__main__" or not file.endswith(".py") or file in self._shipped:
            return False
        already = name in cloudpickle.list_registry_pickle_by_value()
        return not already and not _can_import(name.partition(".")[0], file, tuple(sys.path))


@functools.lru_cache(maxsize=1024)
def _can_import(package: str, file: str, search_path: tuple[str, ...]) -> bool:
    if package in sys.stdlib_module_names:
        return True
    for finder in sys.meta_path:
        if hasattr(finder, "find_spec") and (spec := finder.find_spec(package, None)):
            places = [spec.origin, *(spec.submodule_search_locations or ())]
            return any(Path(file).resolve().is_relative_to(Path(p).resolve()) for p in places if p)
    return False
