"""Everything that plugins have registered, by kind and name."""

import importlib.util
import inspect
import re
import threading
import warnings
from collections.abc import Callable, Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

import attrs
import pluggy

from gapso.components.arm import Arm
from gapso.components.conditions import FINDINGS
from gapso.components.observer import Iteration, Observer
from gapso.components.planner import Planner, Search
from gapso.components.problem import ProblemFamily
from gapso.components.roles import Adaptation, Behavior, Initializer, Modifier, RestartManager
from gapso.components.suite import Suite
from gapso.errors import ComponentError, ConfigError
from gapso.plugins.hooks import hookspec
from gapso.plugins.names import fold, nearest
from gapso.plugins.tracebacks import explain

KINDS: dict[str, type] = {
    "behavior": Behavior,
    "modifier": Modifier,
    "initializer": Initializer,
    "restart": RestartManager,
    "adaptation": Adaptation,
    "planner": Planner,
    "arm": Arm,
    "observer": Observer,
}
ALL_KINDS = (*KINDS, "preset", "fact", "problem", "suite", "solver", "command")
UNAVAILABLE_SOLVER = "unavailable solver"
"""The kind of a solver whose library is missing. Its item is the library's name."""
BUILT_IN = "gapso"
_HOOK_ARGUMENTS = {"gapso_register": "registry", "gapso_observe": "iteration"}


@attrs.frozen
class Registration:
    kind: str
    name: str
    item: Any
    origin: str
    """The installed package or the file that registered it."""


class Registry:
    """What a plugin's `gapso_register` adds to. Names match in any letter case."""

    def __init__(self) -> None:
        self._items: dict[tuple[str, str], Registration] = {}
        self._origin = "this program"

    def add(self, name: str, component: type) -> None:
        """Register a component class; its kind follows from its base class."""
        if not isinstance(component, type):
            raise ConfigError(
                f"Cannot register {component!r} as {name!r}: give the class, not an instance."
            )
        kinds = [kind for kind, base in KINDS.items() if issubclass(component, base)]
        if not kinds:
            bases = ", ".join(f"gapso.{base.__name__}" for base in KINDS.values())
            raise ConfigError(f"{component.__name__} must derive from one of {bases}.")
        for kind in kinds:
            self._add(kind, name, component)

    def add_preset(self, name: str, config: str | Path | Mapping[str, Any]) -> None:
        """Register a config, as the path of a JSON file or as a dict."""
        if not isinstance(config, str | Path | Mapping):
            raise ConfigError(f"The preset {name!r} must be the path of a JSON file, or a dict.")
        self._add("preset", name, config)

    def add_fact(self, name: str, function: Callable[[Search], bool]) -> None:
        """Register a fact, for the keys `if` and `if_not`.

        `function` takes the `Search`, and says whether the fact holds. It may be called before
        every stage, so it should be quick. Its docstring describes the fact in `gapso list`.
        """
        if not callable(function):
            raise ConfigError(f"The fact {name!r} must be a function, not {function!r}.")
        if isinstance(name, str) and fold(name) in FINDINGS:
            raise ConfigError(f"gapso has a fact {name!r} of its own. Choose another name.")
        self._add("fact", name, function)

    def add_problem(self, name: str, family: ProblemFamily) -> None:
        """Register a test function, for `--objective NAME`."""
        if not isinstance(family, ProblemFamily):
            raise ConfigError(f"The problem {name!r} must be an instance of gapso.ProblemFamily.")
        self._add("problem", name, family)

    def add_suite(self, name: str, suite: Suite) -> None:
        """Register a benchmark suite, for `--suite NAME`."""
        if not isinstance(suite, Suite):
            raise ConfigError(f"The suite {name!r} must be an instance of gapso.Suite.")
        self._add("suite", name, suite)

    def add_solver(
        self, name: str, solve: Callable[..., object], *, requires: str | None = None
    ) -> None:
        """Register an outside optimizer, `solve(fun, bounds, budget, seed)`.

        Its name then works in `--configs`, and as a behavior. `fun` takes one point and returns
        its value. gapso watches its calls, so `solve` need return nothing. The first paragraph of
        its docstring describes it in `gapso list`.

        `requires` names a package that it imports, such as "cma". Without that package the solver
        is not listed, and using its name gives an error that says what to install.
        """
        if not callable(solve):
            raise ConfigError(f"The solver {name!r} must be a function, not {solve!r}.")
        if requires is None or _is_installed(requires):
            self._add("solver", name, solve)
        else:
            self._add(UNAVAILABLE_SOLVER, name, requires)

    def add_command(self, name: str, command: Any) -> None:
        """Register a click command; as "module:attribute", it is imported only when used."""
        self._add("command", name, command)

    def names(self, kind: str) -> list[str]:
        """Return the names of one kind, such as "behavior" or "preset", in order."""
        return [entry.name for entry in registrations(self, kind)]

    def get(self, kind: str, name: str) -> Any:
        """Return what was registered, or raise ConfigError with the nearest name."""
        return lookup(self, kind, name).item

    def _add(self, kind: str, name: str, item: Any) -> None:
        if not (isinstance(name, str) and re.fullmatch(r"\w[\w.+-]*", name)):
            raise ConfigError(f"Cannot name a {kind} {name!r}: use letters, digits and hyphens.")
        entry = self._items.setdefault(
            (kind, fold(name)), Registration(kind, name, item, self._origin)
        )
        if entry.item is not item:
            raise ConfigError(
                f"Both {entry.origin} and {self._origin} register the {kind} {name!r}. "
                "Rename one of the two, or remove its plugin."
            )


def _is_installed(package: str) -> bool:
    """Look for a package without importing it, which would slow down every use of gapso."""
    try:
        return importlib.util.find_spec(package.partition(".")[0]) is not None
    except ValueError:
        return False


def registrations(registry: Registry, kind: str) -> list[Registration]:
    return sorted((e for e in registry._items.values() if e.kind == kind), key=lambda e: e.name)


def find(registry: Registry, kind: str, name: str) -> Registration | None:
    return registry._items.get((kind, fold(name)))


def lookup(registry: Registry, kind: str, name: str) -> Registration:
    if entry := find(registry, kind, name):
        return entry
    others = [other for other in ALL_KINDS if find(registry, other, name)]
    names = registry.names(kind) + (registry.names("solver") if kind == "behavior" else [])
    hint = (f" It is among the {others[0]}s." if others else "") + nearest(name, names)
    if kind == "preset" and others == ["solver"]:
        hint += f' To run it, write the config {{"behaviors": ["{name}"]}}, or "default+{name}".'
    raise ConfigError(
        f"Unknown {kind} {name[:100]!r}.{hint} 'gapso list' shows every name; "
        "a plugin file needs --plugin."
    )


class Hooks:
    """The hooks that a plugin can implement."""

    @hookspec
    def gapso_register(self, registry: Registry) -> None:
        """Add components, presets, problems, suites or commands to the registry."""

    @hookspec
    def gapso_observe(self, iteration: Iteration) -> None:
        """Look at a stage after each iteration of every run."""


class Plugins:
    """The plugins of a process, and the registry that they fill."""

    def __init__(self) -> None:
        self.registry = Registry()
        self.manager = pluggy.PluginManager("gapso")
        self.manager.add_hookspecs(Hooks)
        self.epoch = object()
        """Replaced whenever a name may have changed its meaning."""

    def add(self, plugin: object, origin: str) -> None:
        """Register all of a plugin, or raise and register none of it."""
        registry, manager = self.registry, self.manager
        if manager.is_registered(plugin):
            return
        for hook, argument in _HOOK_ARGUMENTS.items():
            if not callable(function := getattr(plugin, hook, None)):
                continue
            if manager.parse_hookimpl_opts(plugin, hook) is None:
                raise ConfigError(f"Put @gapso.hookimpl on the line above 'def {hook}'.")
            if next(iter(inspect.signature(function).parameters), argument) != argument:
                raise ConfigError(f"{hook} is called by keyword. Name its argument {argument!r}.")
        others, items, outer = manager.get_plugins(), dict(registry._items), registry._origin
        registry._origin = origin
        try:
            manager.register(plugin, f"{origin} #{id(plugin):x}")
            self._check_hooks(plugin)
            manager.subset_hook_caller("gapso_register", others)(registry=registry)
        except BaseException:
            registry._items, self.epoch = items, object()
            if manager.is_registered(plugin):
                manager.unregister(plugin)
            raise
        finally:
            registry._origin = outer

    def _check_hooks(self, plugin: object) -> None:
        for hook in self.manager.get_hookcallers(plugin) or ():
            optional = all(one.optionalhook for one in hook.get_hookimpls())
            if not (hook.has_spec() or optional):
                raise ConfigError(
                    f"There is no hook {hook.name!r}. Name it gapso_register or gapso_observe."
                )

    def remove(self, plugin: object, origin: str) -> None:
        self.manager.unregister(plugin)
        self.epoch = object()
        items = self.registry._items
        self.registry._items = {key: e for key, e in items.items() if e.origin != origin}

    def add_installed(self) -> None:
        """Load the entry points, gapso's own first; warn of any that fails, and go on."""
        points = [
            (p.dist.name if p.dist else p.name, p) for p in metadata.entry_points(group="gapso")
        ]
        for origin, point in sorted(points, key=lambda pair: (pair[0] != BUILT_IN, pair[0])):
            try:
                self.add(point.load(), origin)
            except (Exception, SystemExit) as error:
                reason = str(error) if isinstance(error, ConfigError) else explain(error)
                message = f"The plugin {point.name!r} of {origin} was left out. {reason}"
                warnings.warn(message, stacklevel=1)


_lock = threading.RLock()
_plugins: Plugins | None = None


def get_plugins() -> Plugins:
    """Return the process's plugins, loading the installed ones on first use."""
    global _plugins
    with _lock:
        if _plugins is None:
            # Set before loading, since a plugin may itself use gapso as it is imported.
            _plugins = Plugins()
            try:
                _plugins.add_installed()
            except BaseException:
                _plugins = None
                raise
        return _plugins


def get_registry() -> Registry:
    return get_plugins().registry


def observation_hook() -> Callable[[Iteration], object] | None:
    """Return a function that calls every `gapso_observe`, or None if no plugin has one."""
    hook = get_plugins().manager.hook.gapso_observe

    def observe(iteration: Iteration) -> None:
        try:
            hook(iteration=iteration)
        except Exception as error:
            who = " or ".join(one.plugin_name.rpartition(" #")[0] for one in hook.get_hookimpls())
            message = f"The gapso_observe of {who} raised {type(error).__name__}: {error}"
            raise ComponentError(message) from error

    return observe if hook.get_hookimpls() else None
