"""Counts iterations, and shows each to the observers, the plugins' hook and the callback."""

import copy
from collections.abc import Callable, Mapping

from gapso.components.observer import Observer
from gapso.engine.batch import Tick
from gapso.engine.component_errors import component_error
from gapso.plugins.registry import observation_hook


class Watcher:
    def __init__(self, observers: Mapping[str, Observer]) -> None:
        self.iterations = 0
        self.observers = copy.deepcopy(dict(observers))
        self._hook = observation_hook()
        self._callback: Callable[[], object] | None = None
        self.wants_iterations = bool(self.observers or self._hook)
        """Whether ticks must describe their iterations."""
        self.is_active = self.wants_iterations
        """Whether `tick` runs the user's code, which must not run under the search's settings."""
        self.is_late: Callable[[], bool] = lambda: False
        """Returns true once the time limit has passed. The search then stops at its next tick."""

    def set_callback(self, callback: Callable[[], object]) -> None:
        self._callback = callback
        self.is_active = True

    def tick(self, tick: Tick) -> None:
        self.iterations += tick.counts
        for iteration in tick.iterations:
            for name, observer in self.observers.items():
                try:
                    observer.observe(iteration)
                except Exception as error:
                    raise component_error(f"The observer {name!r}", error) from error
            if self._hook is not None:
                self._hook(iteration)
        if tick.counts and self._callback is not None:
            self._callback()
