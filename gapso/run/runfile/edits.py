"""Detects changes to the user's code and data between two calls of the same run."""

import functools
import sys
from typing import Any, TypeAlias

from gapso.plugins.code_digest import digest
from gapso.run.evaluation.constraints import function_of
from gapso.run.evaluation.objective import Objective
from gapso.run.runfile.fingerprints import Fingerprints, name_of
from gapso.state.space import Space
from gapso.state.variables import Choice

Digests: TypeAlias = dict[str, str | None]
"""A digest for each name. None means that the value changes during a run, so it is ignored."""


class Edits:
    """Compares a call's objective, constraints and options with the digests in a run file.

    The digests are in the groups "objective", "derivatives", "constraints" and "options". Bytecode
    differs from one version of Python to the next, so those of another version are not compared.
    """

    def __init__(self, space: Space, objective: Objective | None, stored: Any = None) -> None:
        self._space = space
        self._objective = objective
        self._python = sys.implementation.cache_tag
        self._stored: dict[str, Digests] = {}
        if stored is not None and stored["python"] == self._python:
            self._stored = stored["digests"]
        self._at_start = self._digests()

    def changed(self, group: str) -> list[str]:
        """Return the names in a group whose digests differ from the stored ones."""
        before = self._stored.get(group, {})
        now = self._at_start.get(group, {})
        return [name for name in now if before.get(name) not in (None, now[name])]

    def reordered_variable(self) -> str | None:
        """Return the label of a choice in which one option has taken the place of another."""
        before = self._stored.get("options", {})
        now = self._at_start["options"]
        for name in self.changed("options"):
            label = name.rpartition("[")[0]
            others = (one for key, one in before.items() if key.rpartition("[")[0] == label)
            if now[name] in others:
                return label
        return None

    def shared_state(self) -> str | None:
        """Return the name of a changing variable that the objective and a constraint both use."""
        assert self._objective is not None
        of_objective = _of_objective(self._objective, thorough=True)
        of_constraints = _of_constraints(self._objective)
        changing = [name for name, one in self._stored["constraints"].items() if one is None]
        for name in of_constraints.shared_with(of_objective):
            if any(one == name or one.startswith((f"{name}.", f"{name}[")) for one in changing):
                return name
        return None

    def to_store(self, at_end: bool = False) -> dict[str, object]:
        """Return the run file's key `watched`.

        With `at_end`, a value that has changed since this call began gets the digest None.
        """
        current = self._digests() if at_end else self._at_start
        groups = dict(self._stored)
        for group, digests in self._at_start.items():
            before = self._stored.get(group, {})
            now = current[group]
            unwatched = [name for name in before if before[name] is None]
            unwatched += [name for name in digests | now if digests.get(name) != now.get(name)]
            groups[group] = {**digests, **dict.fromkeys(unwatched)}
        return {"python": self._python, "digests": groups}

    def _digests(self) -> dict[str, dict[str, str]]:
        digests = {"options": _of_options(self._space)}
        if self._objective is not None:
            digests["objective"] = _of_objective(self._objective).digests()
            digests["derivatives"] = _of_derivatives(self._objective).digests()
            digests["constraints"] = _of_constraints(self._objective).digests()
        return digests


def _of_objective(objective: Objective, thorough: bool = False) -> Fingerprints:
    found = Fingerprints(thorough)
    fun = objective.fun
    args = objective.args
    while isinstance(fun, functools.partial):
        args = (*fun.args, *args)
        for name, value in fun.keywords.items():
            found.add_value(name, value)
        fun = fun.func
    found.add_code(fun)
    if thorough:
        found.add_value("fun", fun)
    found.add_value(f"the number of args of {name_of(fun)}", len(args))
    for place, value in enumerate(args):
        found.add_value(f"args[{place}]", value)
    return found


def _of_derivatives(objective: Objective) -> Fingerprints:
    found = Fingerprints(thorough=False)
    functions = filter(None, map(function_of, objective.constraints))
    for jac in filter(callable, [objective.jac, *(function.jac for function in functions)]):
        found.add_code(jac)
    return found


def _of_constraints(objective: Objective) -> Fingerprints:
    """Include all the data. A false alarm is cheap, because the values are then compared."""
    found = Fingerprints(thorough=True)
    for index, constraint in enumerate(objective.constraints):
        if (function := function_of(constraint)) is not None:
            found.add_value(f"constraints[{index}]", function.fun)
            found.add_value(f"the args of constraints[{index}]", function.args)
    return found


def _of_options(space: Space) -> dict[str, str]:
    """Return one digest for each option that the header cannot describe, such as a function."""
    digests = {}
    for label, variable in zip(space.labels, space.variables, strict=True):
        for place, option in enumerate(variable.options if isinstance(variable, Choice) else ()):
            if _holds_code(option):
                found = Fingerprints(thorough=True)
                found.add_value("", option)
                digests[f"{label}[{place}]"] = digest(map(repr, sorted(found.digests().items())))
    return digests


def _holds_code(option: object) -> bool:
    if isinstance(option, dict):
        option = list(option.values())
    items = option if isinstance(option, list | tuple) else [option]
    return any(callable(one) or hasattr(one, "__dict__") for one in items)
