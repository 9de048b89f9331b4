"""A user's own problems, listed in a JSON file, as a suite."""

import contextlib
import functools
import json
import math
import sys
import unicodedata
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from gapso.campaign.selection import select
from gapso.campaign.trial import settings_for
from gapso.components.problem import SEVERAL_OBJECTIVES, Problem
from gapso.components.sizes import Size, resolve_size
from gapso.components.suite import Case, Suite
from gapso.config.bounds import open_bounds, read_bounds, read_points
from gapso.config.errors import InputError, at
from gapso.config.reading import read_json
from gapso.config.structuring import structure
from gapso.errors import ConfigError, suggestion
from gapso.plugins.code_digest import code_of, digest
from gapso.plugins.problems import is_problem_name, named_problem
from gapso.plugins.user_code import load_function, user_path
from gapso.run.evaluation.constraints import EQUALITY_TOLERANCE, Function, equality
from gapso.state.arrays import Array
from gapso.state.space import Space
from gapso.state.variables import MAX_VARIABLES

MAX_PROBLEMS, MAX_RUNS, MAX_NAME_LENGTH = 1000, 10_000, 100
LATER_KEYS = ("x0", "least_squares", "error_scale", *SEVERAL_OBJECTIVES)
OWN_KEYS = ("bounds", "minimum", "vectorized", "constraints", "equalities", "noisy", *LATER_KEYS)
"""These are only for the user's own functions."""


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


@attrs.frozen
class Listed:
    """One entry of the list. The keys that job files have too mean the same there."""

    objective: str
    name: str | None = None
    dim: int | list[int] = attrs.field(factory=list)
    bounds: Any = None
    minimum: float | None = None
    instance: int | None = None
    vectorized: bool = False
    constraints: str | list[str] = attrs.field(factory=list)
    equalities: str | list[str] = attrs.field(factory=list)
    noisy: bool = False
    budget: Size | None = None
    group: str | None = None
    x0: Any = None
    least_squares: bool = False
    error_scale: float = 1.0
    objectives: int | list[str] | dict[str, str] = 1
    reference: list[float | None] | dict[str, float | None] | None = None
    ideal: list[float | None] | dict[str, float | None] | None = None
    hypervolume: float | None = None

    @property
    def is_own(self) -> bool:
        """Whether the objective is the user's function, rather than a registered one."""
        return not is_problem_name(self.objective)

    @property
    def label(self) -> str:
        default = self.objective.rpartition(":")[2] if self.is_own else self.objective
        return unicodedata.normalize("NFC", self.name or default).strip()

    @property
    def functions(self) -> list[str]:
        limits = [*_as_list(self.constraints), *_as_list(self.equalities)]
        return [self.objective, *limits] if self.is_own else []


@attrs.frozen
class ListFile:
    problems: list[Listed]
    description: str | None = None
    runs: int = 15
    budget: Size = "10000*D"


class ProblemList(Suite):
    """An instance is the number of a run: all runs solve the same problem."""

    def __init__(self, path: Path, content: ListFile) -> None:
        self._path, self._budget = path, content.budget
        self._listed = {entry.label: entry for entry in content.problems}
        self._built: dict[tuple[str, int | None], Problem] = {}
        self.functions, self.instances = list(self._listed), range(1, content.runs + 1)

    def _entry(self, function: str) -> Listed:
        if function not in self._listed:
            hint = suggestion(function, self._listed)
            raise ConfigError(f"{self._path} has no problem {function!r}.{hint}")
        return self._listed[function]

    def dimensions(self, function: str) -> Sequence[int]:
        given: list[int] = list(dict.fromkeys(_as_list(self._entry(function).dim)))
        return given or [len(Space(self._build(function, None, None).bounds).variables)]

    def group(self, function: str) -> str:
        return unicodedata.normalize("NFC", self._entry(function).group or "").strip()

    def budget(self, case: Case) -> int:
        budget = resolve_size(self._budget_of(case.function), case.dimension)
        if budget < 1:
            raise ConfigError(
                f"{self._path}: problem {case.function!r}: its budget comes to {budget} "
                f"for D = {case.dimension}. It must be at least 1."
            )
        return budget

    def _budget_of(self, function: str) -> Size:
        own = self._entry(function).budget
        return self._budget if own is None else own

    def problem(self, case: Case, data: Path | None) -> Problem:
        return self._build(case.function, case.dimension, data)

    def _build(self, function: str, dimension: int | None, data: Path | None) -> Problem:
        entry = self._entry(function)
        if (function, dimension) not in self._built:
            try:
                # What a user's file prints as it loads must not end up in the ranking.
                with contextlib.redirect_stdout(sys.stderr):
                    problem = _problem(entry, dimension, self._path.parent, data)
                # What a run would refuse, such as an open side with no start, is refused now.
                settings_for(problem)
                self._built[function, dimension] = problem
            except ConfigError as error:
                raise ConfigError(f"{self._path}: problem {function!r}: {error}") from None
        return self._built[function, dimension]

    def code(self, function: str) -> str:
        """Return a digest of all that a problem's runs depend on."""
        entry = self._entry(function)
        keys = attrs.asdict(entry) | dict.fromkeys(("dim", "group", "name"))
        # Later keys count only where they are set, so that older folders keep their digests.
        for key in LATER_KEYS:
            if keys[key] == getattr(Listed(""), key):
                del keys[key]
        keys["budget"] = self._budget_of(function)
        places = [text.rpartition(":") for text in entry.functions]
        code = [
            code_of(user_path(file, self._path.parent), name, any_name=True)
            for file, _, name in places
        ]
        return digest([json.dumps(keys), *code])


def _problem(entry: Listed, dimension: int | None, folder: Path, data: Path | None) -> Problem:
    if dimension is not None and not 1 <= dimension <= MAX_VARIABLES:
        raise ConfigError(f"'dim' must be from 1 to {MAX_VARIABLES:,}, not {dimension:,}.")
    if entry.minimum is not None and not math.isfinite(entry.minimum):
        raise ConfigError("'minimum' must be a finite number. Leave it out if it is unknown.")
    if entry.is_own:
        return _own_problem(entry, dimension, folder)
    for key in OWN_KEYS:
        if getattr(entry, key) != getattr(Listed(""), key):
            raise ConfigError(f"{entry.objective} has its own {key!r}. Leave the key out.")
    return named_problem(entry.objective, dimension, entry.instance, data)


def _own_problem(entry: Listed, dimension: int | None, folder: Path) -> Problem:
    fun = load_function(entry.objective, folder)
    if entry.instance is not None:
        raise ConfigError("'instance' is only for a test function or a suite's function.")
    if entry.least_squares and entry.objectives != 1:
        raise ConfigError("A fit has one objective. Leave out 'least_squares' or 'objectives'.")
    bounds, x0 = _bounds_and_start(entry, dimension)
    constraints: list[object] = [load_function(one, folder) for one in _as_list(entry.constraints)]
    for text in _as_list(entry.equalities):
        function = Function(text, load_function(text, folder), (), entry.vectorized)
        constraints.append(equality(function, EQUALITY_TOLERANCE))
    return Problem(
        entry.label,
        functools.partial(_sum_of_squares, fun) if entry.least_squares else fun,
        bounds,
        entry.minimum,
        entry.vectorized,
        constraints,
        entry.noisy,
        x0 or None,
        residuals=fun if entry.least_squares else None,
        error_scale=entry.error_scale,
        **{key: getattr(entry, key) for key in SEVERAL_OBJECTIVES},
    )


def _sum_of_squares(residuals: Callable[[object], ArrayLike], x: object) -> Array:
    with np.errstate(over="ignore"):
        total: Array = np.square(np.atleast_1d(residuals(x))).sum(axis=-1)
    return total


def _bounds_and_start(entry: Listed, dimension: int | None) -> tuple[Any, list[Any]]:
    if entry.bounds is None and entry.x0 is None:
        raise ConfigError("'bounds' is missing. Give a [low, high] pair for each variable.")
    try:
        with at("bounds"):
            given = entry.bounds
            bounds = (
                open_bounds(entry.x0, dimension) if given is None else read_bounds(given, dimension)
            )
            space = Space(bounds)
        with at("x0"):
            x0 = read_points(entry.x0, space)
    except InputError as fault:
        raise fault.located(None) from None
    return bounds, x0


def is_problem_list(data: object) -> bool:
    return isinstance(data, list) or (
        isinstance(data, dict) and any(key.lower() == "problems" for key in data)
    )


def check_problem_list(path: Path) -> str:
    """Describe a list in a line, or raise ConfigError. Nothing is evaluated or written."""
    suite = read_problem_list(path)
    cases = select(suite, None, None, [1], None).cases
    for case in cases:
        suite.budget(case)
    return f"A list of problems, with {len(cases) * len(suite.instances):,} runs for each config."


def read_problem_list(path: Path) -> ProblemList:
    """Read an object with "problems", or only that list. An entry may be only its objective."""
    data = read_json(path)
    data = {"problems": data} if isinstance(data, list) else data
    for key, entries in data.items() if isinstance(data, dict) else ():
        if key.lower() == "problems" and isinstance(entries, list):
            data[key] = [{"objective": one} if isinstance(one, str) else one for one in entries]
    content = structure(data, ListFile, source=path)
    if not 1 <= len(content.problems) <= MAX_PROBLEMS:
        raise ConfigError(f"{path}: 'problems' must list 1 to {MAX_PROBLEMS:,} problems.")
    if not 1 <= content.runs <= MAX_RUNS:
        raise ConfigError(f"{path}: 'runs' must be from 1 to {MAX_RUNS:,}, not {content.runs:,}.")
    seen: set[str] = set()
    for place, entry in enumerate(content.problems):
        where, label = f"{path}: problems[{place}]", entry.label
        if not (1 <= len(label) <= MAX_NAME_LENGTH and label.isprintable()):
            raise ConfigError(f"{where} needs a 'name' of 1 to {MAX_NAME_LENGTH} plain characters.")
        if label.casefold() in seen:
            raise ConfigError(f"{where} is the second named {label!r}. Give it another 'name'.")
        seen.add(label.casefold())
    return ProblemList(path, content)
