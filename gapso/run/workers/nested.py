"""Lets an objective in a worker use `multiprocessing` as it would in the user's own process.

That library sends functions by name, and those of a script came to the worker without one.
"""

import multiprocessing
import sys
from collections.abc import Iterable
from importlib.machinery import ModuleSpec
from types import FunctionType, ModuleType

import attrs


@attrs.frozen
class Origin:
    """What `multiprocessing` knows of the user's process."""

    start_method: str | None
    main_file: str | None
    main_module: str | None

    @classmethod
    def here(cls) -> "Origin":
        main = sys.modules["__main__"]
        method = multiprocessing.get_start_method(allow_none=True)
        return cls(
            method if method in multiprocessing.get_all_start_methods() else None,
            getattr(main, "__file__", None),
            getattr(getattr(main, "__spec__", None), "name", None),
        )

    def apply(self, copies: Iterable[object]) -> None:
        """In a worker, give the functions and classes that came by value their names back."""
        multiprocessing.set_start_method(self.start_method, force=True)
        main = sys.modules["__main__"] = sys.modules["__mp_main__"] = ModuleType("__main__")
        main.__file__ = self.main_file
        main.__spec__ = None if self.main_module is None else ModuleSpec(self.main_module, None)
        for thing in copies:
            if isinstance(thing, FunctionType | type):
                vars(_module(thing.__module__)).setdefault(thing.__qualname__, thing)


def _module(name: str) -> ModuleType:
    if "." in name:
        _module(name.rpartition(".")[0])
    return sys.modules.setdefault(name, ModuleType(name))
