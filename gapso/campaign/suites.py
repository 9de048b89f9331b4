"""Finds the suite that a campaign names: a registered one, a file, or problems given in Python."""

import os
import reprlib
from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

from gapso.campaign.problem_list import MAX_PROBLEMS, ProblemList, read_problem_list
from gapso.components.problem import SEVERAL_OBJECTIVES, Problem, objective_set
from gapso.components.suite import Case, Suite
from gapso.config.describing import described
from gapso.errors import ConfigError, suggestion
from gapso.plugins.code_digest import code_of_class, code_of_function, digest
from gapso.plugins.registry import BUILT_IN, find, get_registry, lookup
from gapso.run.api.bounds_forms import bounds_for
from gapso.state.space import Space

PROBLEM_LIST = "problem list"
"""The suite's name for any list, so that the file may be renamed or moved."""

SuiteSource: TypeAlias = str | os.PathLike[str] | Suite | Problem | Sequence[Problem]


class GivenProblems(Suite):
    """An instance is the number of a run: all runs solve the same problem."""

    def __init__(self, problems: Sequence[Problem]) -> None:
        self._problems = {(problem.name, _dimension(problem)): problem for problem in problems}
        if len(self._problems) < len(problems):
            raise ConfigError("Two problems have the same name and dimension. Rename one.")
        self.functions = list(dict.fromkeys(problem.name for problem in problems))

    def dimensions(self, function: str) -> Sequence[int]:
        if function not in self.functions:
            hint = suggestion(function, self.functions)
            raise ConfigError(f"There is no problem {function!r}.{hint}")
        return [dimension for name, dimension in self._problems if name == function]

    def problem(self, case: Case, data: Path | None) -> Problem:
        if (case.function, case.dimension) not in self._problems:
            raise ConfigError(f"There is no problem {case.function!r} in {case.dimension}-D.")
        return self._problems[case.function, case.dimension]

    def code(self, function: str) -> str:
        """Return a digest of what can be seen of a problem's definition."""
        parts = []
        for (name, _), problem in sorted(self._problems.items()):
            functions = [problem.fun, problem.residuals, *problem.constraints]
            if name == function:
                parts += [_description(problem), *map(code_of_function, functions)]
        return digest(parts)


def _description(problem: Problem) -> str:
    fields = described(problem)
    if objective_set(problem) is None:
        # Leave out the newer fields, so that the digest still matches that in an older folder.
        fields = {key: value for key, value in fields.items() if key not in SEVERAL_OBJECTIVES}
    return repr(fields)


def _dimension(problem: Problem) -> int:
    return len(Space(bounds_for(problem.bounds, problem.x0)).variables)


def usual_config(source: SuiteSource) -> str:
    """Return the config that a suite is run with if none is named."""
    entry = find(get_registry(), "suite", source) if isinstance(source, str) else None
    suite = entry.item if entry else source
    return suite.usual_config if isinstance(suite, Suite) else Suite.usual_config


def read_suite(source: SuiteSource) -> tuple[str, Suite]:
    """Return a suite, with the name that a folder stores."""
    if isinstance(source, Suite):
        return _checked(type(source).__name__, source)
    if not isinstance(source, str | os.PathLike):
        given = list(source) if isinstance(source, list | tuple) else [source]
        problems = [one for one in given if isinstance(one, Problem)]
        if not 0 < len(problems) == len(given) <= MAX_PROBLEMS:
            raise ConfigError(
                "A suite is a name, the path of a problem list, a gapso.Suite, or 1 to "
                f"{MAX_PROBLEMS:,} gapso.Problem objects; not {reprlib.repr(source)}."
            )
        return _checked(PROBLEM_LIST, GivenProblems(problems))
    registry, text = get_registry(), os.fspath(source)
    looks_like_path = text is not source or any(mark in text for mark in "./\\")
    if looks_like_path and not find(registry, "suite", text):
        return PROBLEM_LIST, read_problem_list(Path(text).expanduser())
    entry = lookup(registry, "suite", text)
    return _checked(entry.name, entry.item)


def _checked(name: str, suite: Suite) -> tuple[str, Suite]:
    if not (suite.functions and all(isinstance(function, str) for function in suite.functions)):
        raise ConfigError(f"The suite {name!r} must list its `functions` by name, as text.")
    if not (suite.instances and all(isinstance(number, int) for number in suite.instances)):
        raise ConfigError(f"The suite {name!r} must list its `instances` as whole numbers.")
    return name, suite


def code_of_problem(name: str, suite: Suite, function: str) -> str:
    """Return a digest of a function's definition; nothing for one that gapso ships."""
    if isinstance(suite, ProblemList | GivenProblems):
        return suite.code(function)
    entry = find(get_registry(), "suite", name)
    built_in = entry and entry.item is suite and entry.origin == BUILT_IN
    return "" if built_in else digest([code_of_class(type(suite))])


def as_sent(name: str, suite: Suite) -> Suite | str:
    """Return what a worker needs of a suite: its rules and its logger, or the name of them."""
    if isinstance(suite, ProblemList | GivenProblems):
        return Suite()
    entry = find(get_registry(), "suite", name)
    return name if entry and entry.item is suite else suite
