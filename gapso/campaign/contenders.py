"""The configs and outside solvers of a campaign, each under the label that its results go by."""

import contextlib
import functools
import inspect
import json
import os
import re
import reprlib
import sys
import unicodedata
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import attrs

from gapso.campaign.manifest import ConfigEntry, entry_name
from gapso.components.config import Config
from gapso.components.names import free_name
from gapso.components.roles import Component
from gapso.config import describe_config, load_config
from gapso.config.describing import described, registered_name
from gapso.config.solvers import check_available
from gapso.engine.solvers.behavior import SolverBehavior
from gapso.engine.solvers.interface import OBJECTIVES, Solve, function_of, keywords_of, marked
from gapso.errors import ConfigError
from gapso.plugins.code_digest import code_of_class, code_of_function, digest
from gapso.plugins.names import nearest
from gapso.plugins.registry import BUILT_IN, KINDS, find, get_registry, registrations
from gapso.plugins.user_code import UserFunction, load_function

MAX_CONFIGS, MAX_LABEL_LENGTH = 1000, 200

Source: TypeAlias = str | os.PathLike[str] | Mapping[str, Any] | Solve


@attrs.frozen
class ConfigContender:
    label: str
    config: Config

    def entry(self) -> ConfigEntry:
        """Return what a folder stores, to know the config again."""
        registry = get_registry()
        every = (one for kind in (*KINDS, "solver") for one in registrations(registry, kind))
        built_in = {one.item for one in every if one.origin == BUILT_IN}
        components = list(self.config.components())
        foreign = {type(component) for component in components} - built_in - {SolverBehavior}
        solvers = [one.solve for one in components if isinstance(one, SolverBehavior)]
        own_solvers = [solve for solve in solvers if not any(solve is one for one in built_in)]
        code = digest(sorted([*map(code_of_class, foreign), *map(_code_of_solver, own_solvers)]))
        return ConfigEntry(describe_config(self.config.resolved), code, self.written)

    @property
    def written(self) -> str:
        """A digest of what the user wrote, which no upgrade changes."""
        return digest([json.dumps(self.config.written, sort_keys=True)])

    @property
    def method(self) -> dict[str, Any]:
        return self.config.resolved

    @property
    def surrogates(self) -> list[str]:
        """The names of its components that model the objective."""
        return sorted({_name(one) for one in self.config.components() if one.uses_surrogate})


def _name(component: Component) -> str:
    if isinstance(component, SolverBehavior):
        return component.solver_name
    return registered_name(type(component)) or type(component).__name__


def _code_of_solver(solve: Solve) -> str:
    """Return a solver's code, with the arguments that `functools.partial` has fixed."""
    solve = inspect.unwrap(solve)
    arguments = [solve.args, solve.keywords] if isinstance(solve, functools.partial) else []
    return json.dumps([code_of_function(function_of(solve)), described(arguments)])


@attrs.frozen
class SolverContender:
    label: str
    method: Solve
    built_in: bool = False

    def __attrs_post_init__(self) -> None:
        keywords_of(self.method, self.label)

    def check_takes_several_objectives(self) -> None:
        if OBJECTIVES in keywords_of(self.method, self.label, several=True):
            return
        solvers = registrations(get_registry(), "solver")
        name = next((one.name for one in solvers if one.item is self.method), None)
        config = (
            f'default+{name} or {{"behaviors": ["{name}"]}}' if name else '{"behaviors": [solve]}'
        )
        raise ConfigError(
            f"The solver {self.label} is for one objective, and these problems have several. Use "
            f"it as a behavior, as in the config {config}, where it solves one scalarization after "
            f"another. A solver for several, such as pymoo-nsga2, has a parameter {OBJECTIVES!r}."
        )

    def entry(self) -> ConfigEntry:
        solve = inspect.unwrap(self.method)
        function = function_of(solve)
        paragraph = (inspect.getdoc(function) or "").partition("\n\n")[0]
        keys = {"solver": self.label, "description": " ".join(paragraph.split())}
        if isinstance(solve, functools.partial):
            keys["arguments"] = described([solve.args, solve.keywords])
        return ConfigEntry(keys, "" if self.built_in else digest([code_of_function(function)]))

    @property
    def surrogates(self) -> list[str]:
        return [self.label] if marked(self.method, "uses_surrogate", False) else []


Contender: TypeAlias = ConfigContender | SolverContender


def file_label(path: str) -> str:
    """Return a file's name without its folder and without .json."""
    name = re.sub(r"(?i)\.jsonc?(?=$|\+)", "", Path(path).name)
    return unicodedata.normalize("NFC", name.encode(errors="replace").decode())


def read_contender(source: Source, label: str | None = None) -> Contender:
    """Read a preset, a config file or dict, a solver's name, FILE.py:FUNCTION or a function."""
    if callable(source) and not (isinstance(source, type) and issubclass(source, Component)):
        function = source.func if isinstance(source, functools.partial) else source
        return SolverContender(label or getattr(function, "__name__", "solver"), source)
    if isinstance(source, str) and not find(get_registry(), "preset", source):
        check_available(source)
        if entry := find(get_registry(), "solver", source):
            return SolverContender(label or entry.name, entry.item, entry.origin == BUILT_IN)
        if re.search(r"(?i)\.py(:[\w.]*)?$", source) or re.fullmatch(r"[\w.]{2,}:[\w.]+", source):
            return SolverContender(label or file_label(source), _load_solver(source))
    return read_config(source, label)


def _load_solver(source: str) -> UserFunction:
    if source.lower().endswith((".py", ":")):
        raise ConfigError(
            f"Name the solver's function in the file, as in {source.rstrip(':')}:solve. "
            "A file that registers components is given with --plugin."
        )
    # What a user's file prints as it loads must not end up in the ranking.
    with contextlib.redirect_stdout(sys.stderr):
        return load_function(source)


def read_config(source: Source, label: str | None = None) -> ConfigContender:
    registry, named = get_registry(), isinstance(source, str | os.PathLike)
    try:
        config = load_config(source)
    except ConfigError as error:
        if not str(error).startswith("Unknown preset") or "It is among" in str(error):
            raise
        hint = nearest(str(source), registry.names("solver"))
        raise ConfigError(
            f"{error} An outside solver is listed once its library is installed.{hint}"
        ) from None
    if isinstance(source, str) and (preset := find(registry, "preset", source)):
        label = label or preset.name
    return ConfigContender(label or (file_label(str(source)) if named else "config"), config)


def read_contenders(sources: Iterable[Source] | Mapping[str, Source]) -> list[Contender]:
    """Read sources, where text may list several between commas, or a dict of them by label."""
    if isinstance(sources, Mapping):
        pairs: list[tuple[str | None, Source]] = [(_label(k), v) for k, v in sources.items()]
    else:
        pairs = [(None, source) for given in sources for source in _split(given)]
    if not 1 <= len(pairs) <= MAX_CONFIGS:
        raise ConfigError(f"--configs takes 1 to {MAX_CONFIGS:,} presets, files and solvers.")
    contenders: dict[str, tuple[Source, Contender]] = {}
    for label, source in pairs:
        contender = read_contender(source, label)
        if label is None and isinstance(source, Mapping):
            name = free_name(contender.label, lambda one: one not in contenders)
            contender = attrs.evolve(contender, label=name)
        other, first = contenders.setdefault(
            entry_name(contender.label).lower(), (source, contender)
        )
        if other != source or first.label != contender.label:
            named = label is None and isinstance(source, str | os.PathLike)
            raise ConfigError(
                f"The configs {other} and {source} would go by the same name in the results. "
                "Rename a file."
                if named
                else f"Two configs would go by the name {contender.label!r} in the results. "
                "Give them as a dict, under labels that differ in a letter or a digit."
            )
    return [contender for _, contender in contenders.values()]


def _label(label: object) -> str:
    if not (isinstance(label, str) and 0 < len(label) <= MAX_LABEL_LENGTH and label.isprintable()):
        raise ConfigError(
            f"A config's label is one line of 1 to {MAX_LABEL_LENGTH} characters, "
            f"not {reprlib.repr(label)}."
        )
    return unicodedata.normalize("NFC", label)


def _split(source: Source) -> list[Source]:
    if not isinstance(source, str):
        return [source]
    with contextlib.suppress(OSError, ValueError):
        if Path(source).is_file():
            return [source]
    return [part.strip() for part in source.split(",") if part.strip()]
