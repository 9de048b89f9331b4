"""Named problems, for `--objective NAME` and for suites."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from gapso.errors import ConfigError
from gapso.state.arrays import Array
from gapso.state.objectives import ObjectiveSet, read_objectives, read_reference
from gapso.state.variables import is_number

SEVERAL_OBJECTIVES = {"objectives": 1, "reference": None, "ideal": None, "hypervolume": None}
"""The fields of a `Problem` that are for several objectives, with their defaults."""


def _listed(constraints: Any) -> Sequence[Any]:
    if constraints is None:
        return ()
    return constraints if isinstance(constraints, list | tuple) else [constraints]


@attrs.frozen(eq=False)
class Problem:
    """A function to minimize, with the arguments of `minimize` that belong to it.

    `fun` maps points (n, D) to values (n,), or one point to a number if `vectorized` is false.
    It, `bounds`, `constraints` and `x0` take every form that `minimize` does. With M
    objectives, `fun` returns (n, M).

    >>> bowl = Problem("bowl", lambda x: (x**2).sum(axis=1), [(-1, 2)] * 3, minimum=0.0)
    """

    name: str
    """What results and reports call it."""
    fun: Callable[..., Any]
    bounds: Any
    minimum: float | None = None
    """The lowest value, where it is known. It is for scoring: no search method sees it."""
    vectorized: bool = True
    constraints: Sequence[Any] = attrs.field(default=(), converter=_listed)
    noisy: bool = False
    """Whether `fun` gives another value each time at the same point."""
    x0: Any = None
    """A start point that comes with the problem, such as a known feasible one."""
    residuals: Callable[..., Any] | None = None
    """Where `fun` is a sum of squares, its terms: (n, m) for n points, or (m,) for one if
    `vectorized` is false. A call costs one evaluation, and stands in for a call of `fun`."""
    error_scale: float = attrs.field(default=1.0)
    """The difference in value that a campaign counts as an error of 1."""
    true_fun: Callable[..., Any] | None = None
    """Where `fun` is a rounded or disturbed reading, the exact function, called in the same way.
    A campaign scores by it the point whose reading is best. No search method sees it."""
    objectives: Any = attrs.field(default=1, kw_only=True)
    """The number of objectives, or their directions and names in the forms that `minimize`
    takes."""
    reference: Any = attrs.field(default=None, kw_only=True)
    """With several objectives, the point up to which a campaign measures hypervolume, in the forms
    of `minimize`'s argument. Unlike that argument, it is for scoring: no search method sees it."""
    ideal: Any = attrs.field(default=None, kw_only=True)
    """The best value of each objective on its own, where that is known. The volume between it and
    `reference` counts as an error of 1. It is for scoring too."""
    hypervolume: float | None = attrs.field(default=None, kw_only=True)
    """The best known hypervolume up to `reference`, in the objectives' own units; for scoring."""

    def __attrs_post_init__(self) -> None:
        _check_objectives(self)

    if not TYPE_CHECKING:

        def __getattr__(self, name):
            # A problem that was pickled by an earlier release does not have these fields.
            if name not in SEVERAL_OBJECTIVES:
                raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
            return SEVERAL_OBJECTIVES[name]

    @error_scale.validator
    def _check_error_scale(self, _: object, value: float) -> None:
        if not 0 < value < math.inf:
            raise ConfigError(
                f"The error_scale of {self.name} must be positive and finite, not {value!r}."
            )


def _check_objectives(problem: Problem) -> None:
    objectives = objective_set(problem)
    if objectives is None:
        # A subclass may be older than these fields, and use their names for something else.
        if type(problem) is Problem:
            _refuse(problem, ("reference", "ideal", "hypervolume"), "is for several objectives")
        return
    _refuse(problem, ("minimum", "residuals", "error_scale", "true_fun"), "is for one objective")
    if np.isinf(objectives.limits).any():
        _refuse(problem, ("ideal", "hypervolume"), "needs a 'reference' for every objective")
    ideal = ideal_point(problem)
    if ideal is not None and not (ideal < objectives.limits).all():
        raise ConfigError(
            f"The 'ideal' of {problem.name} must be better than its 'reference' in each objective "
            f"({', '.join(objectives.labels)}), but it is {problem.ideal!r} against "
            f"{problem.reference!r}."
        )
    best = problem.hypervolume
    if best is not None and not (is_number(best) and 0 < best < math.inf):
        raise ConfigError(
            f"The 'hypervolume' of {problem.name} must be positive and finite, not {best!r}. "
            "Leave it out if it is unknown."
        )


def _refuse(problem: Problem, names: Sequence[str], reason: str) -> None:
    for name in names:
        value = getattr(problem, name)
        is_given = value != 1 if name == "error_scale" else value is not None
        if is_given:
            raise ConfigError(
                f"{problem.name} has objectives={problem.objectives!r}, and its {name!r} {reason}. "
                f"Change that, or leave {name!r} out."
            )


def objective_set(problem: Problem) -> ObjectiveSet | None:
    """Return the checked objectives with the reference point; None for one objective."""
    if problem.objectives is None or (is_number(problem.objectives) and problem.objectives == 1):
        return None
    directions = read_objectives(problem.objectives)
    objectives = ObjectiveSet.of(directions)
    if problem.reference is None:
        return objectives
    return ObjectiveSet.of(directions, read_reference(problem.reference, objectives))


def ideal_point(problem: Problem) -> Array | None:
    """Return `ideal` as (M,), in the signs of a minimization."""
    objectives = objective_set(problem)
    if objectives is None or problem.ideal is None:
        return None
    try:
        values = read_reference(problem.ideal, objectives)
    except ConfigError as error:
        raise ConfigError(f"'ideal' is written like 'reference': {error}") from None
    return np.asarray(objectives.signs * np.array(values, dtype=float))


class ProblemFamily:
    """A test function that can be built at several sizes. Register an instance."""

    description: str = ""

    def build(self, dimension: int | None, instance: int = 0, data: Path | None = None) -> Problem:
        """Return the problem, or raise ConfigError for a dimension that it does not have.

        Instance 0 is the textbook form, and others are shifted. `data` is the folder that the
        user named for problems that need data files.
        """
        raise NotImplementedError(f"{type(self).__name__} must define build")
