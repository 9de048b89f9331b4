"""How a solver is called, in a campaign and as a behavior."""

import functools
import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gapso.components.roles import Component
from gapso.errors import ConfigError, GapsoError
from gapso.state.arrays import Array

ARGUMENTS = ("fun", "bounds", "budget", "seed")
EXTRAS = ("x0", "constraints", "residuals", "integrality")
"""What a solver is also given, by keyword, if it has a parameter of that name."""
OBJECTIVES = "objectives"
"""A solver with this parameter supports several objectives. The parameter gets their number."""

Solve = Callable[..., object]


def is_solver(value: object) -> bool:
    """Say whether a value in a config is a function, rather than a class or a component."""
    return callable(value) and not isinstance(value, type | Component)


def function_of(solve: Solve) -> Solve:
    """Return the function inside a solver's decorators and `functools.partial`."""
    solve = inspect.unwrap(solve)
    return solve.func if isinstance(solve, functools.partial) else solve


def solver_name(solve: Solve) -> str:
    """Return the name for a solver that is not registered."""
    function = function_of(solve)
    name: str = getattr(function, "__name__", type(function).__name__)
    return name if name.isidentifier() else "solver"


def marked(solve: Solve, attribute: str, default: Any) -> Any:
    """Return an attribute that a solver's author has set on it, such as `imports`."""
    inner = getattr(function_of(solve), attribute, default)
    return getattr(inspect.unwrap(solve), attribute, inner)


def keywords_of(solve: Solve, label: str, several: bool = False) -> list[str]:
    """Return what a solver is given by keyword, or raise if it cannot be called as one.

    Unless there are `several` objectives, the parameter `objectives` keeps its default.
    """
    try:
        signature = inspect.signature(solve)
    except (TypeError, ValueError):
        return []
    keywords = [
        name
        for name, one in signature.parameters.items()
        if name in EXTRAS
        or (name in ARGUMENTS and one.kind is one.KEYWORD_ONLY)
        or (name == OBJECTIVES and (several or one.default is one.empty))
    ]
    try:
        signature.bind(
            *(one for one in ARGUMENTS if one not in keywords), **dict.fromkeys(keywords)
        )
    except TypeError:
        raise ConfigError(
            f"A solver is called as solve({', '.join(ARGUMENTS)}), "
            f"but {label} takes ({', '.join(signature.parameters)})."
        ) from None
    return keywords


def call_solver(solve: Solve, keywords: Sequence[str], offered: Mapping[str, object]) -> None:
    """Call a solver with those of the offered arguments that it takes."""
    positional = [offered[name] for name in ARGUMENTS if name not in keywords]
    solve(*positional, **{name: offered[name] for name in keywords})


def read_points(x: ArrayLike, dimension: int) -> Array:
    """Return a copy (n, D) of the point or points that a solver has given to `fun`."""
    points = np.array(x, dtype=float, ndmin=2)
    if points.ndim > 2 or points.shape[1] != dimension or not len(points):
        raise GapsoError(
            f"The solver gave shape {np.shape(x)}, but fun takes one point of "
            f"{dimension} numbers, or points as (n, {dimension})."
        )
    return points


def into_box(points: Array, lower: Array, upper: Array) -> Array:
    # Unlike clip, these also bring NaN into the box.
    inside: Array = np.fmin(np.fmax(points, lower), upper)
    return inside
