"""Calls `close` once on each started copy of a behavior."""

import contextlib
import inspect
import weakref
from collections.abc import Callable
from typing import NamedTuple

from gapso.components.roles import Behavior
from gapso.engine.component_errors import component_error


def defines_close(cls: type[Behavior]) -> bool:
    """Say whether a class overrides the hook.

    A behavior that is older than the hook may use its name for a parameter or for another method.
    """
    if cls.close is Behavior.close or not callable(cls.close):
        return False
    is_method = inspect.isfunction(inspect.getattr_static(cls, "close"))
    try:
        inspect.signature(cls.close).bind(*([cls] if is_method else []))
    except TypeError:
        return False
    return True


class _Open(NamedTuple):
    behavior: Behavior
    label: str
    runner: Callable[[], object | None]
    """A weak reference to the runner of its stage."""


class OpenBehaviors:
    """The copies in a run that have started, define `close`, and are not closed yet."""

    def __init__(self) -> None:
        self._open: list[_Open] = []

    def __bool__(self) -> bool:
        return bool(self._open)

    def add(self, behavior: Behavior, label: str, runner: object) -> None:
        if defines_close(type(behavior)):
            self._open.append(_Open(behavior, label, weakref.ref(runner)))

    def close(self, behavior: Behavior | None) -> None:
        """Close one copy, if it is open."""
        self._close_where(lambda one: one.behavior is behavior)

    def close_stage(self, runner: object) -> None:
        self._close_where(lambda one: one.runner() is runner)

    def close_dropped(self) -> None:
        """Close the copies in stages that the planner has dropped.

        A runner lives as long as any of its steps, so none of these copies can run again.
        """
        self._close_where(lambda one: one.runner() is None)

    def close_all(self) -> None:
        self._close_where(lambda one: True)

    def _close_where(self, is_over: Callable[[_Open], bool]) -> None:
        if not self._open:
            return
        # The stack closes every copy, even if some of them raise.
        with contextlib.ExitStack() as stack:
            for one in filter(is_over, self._open):
                stack.callback(self._close, one)

    def _close(self, one: _Open) -> None:
        self._open = [other for other in self._open if other is not one]
        try:
            one.behavior.close()
        except Exception as error:
            raise component_error(f"Closing the behavior {one.label!r}", error) from error
