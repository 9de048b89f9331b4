"""One problem of COCO's C library, as gapso's objective and constraints."""

import contextlib
import functools
import math
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import attrs
import numpy as np

import gapso
from gapso_problems.suites.common import library

ALGORITHM = "gapso"
"""The name in the logs of a run, until an entry gives them their config's."""
HEADER_PRECISION = 1e-12


def _suite_of_one(suite: str, case: gapso.Case) -> Any:
    """Return a suite, which must outlive its problem: the C code keeps a bare pointer to it."""
    cocoex = library("cocoex")
    cocoex.log_level("error")
    # A suite of one problem opens in a millisecond, where the whole suite can take seconds.
    options = f"function_indices: {case.function} dimensions: {case.dimension}"
    return cocoex.Suite(suite, f"instances: {case.instance}", options)


@contextlib.contextmanager
def observed(
    suite: str, case: gapso.Case, folder: Path, observer: str = "bbob", options: str = ""
) -> Iterator[Any]:
    """Open a problem under an observer of its own, whose files are complete on leaving."""
    with contextlib.ExitStack() as stack:
        if not str(folder).isascii():
            # COCO takes only ASCII paths.
            stack.enter_context(contextlib.chdir(folder))
            folder = Path()
        owner = _suite_of_one(suite, case)
        problem = owner.get_problem(0)
        usual = f'outer_folder: "{folder}" result_folder: run algorithm_name: {ALGORITHM}'
        logger = library("cocoex").Observer(observer, f"{usual} {options}".strip())
        stack.callback(problem.free)
        yield problem.observe_with(logger)


@attrs.frozen(eq=False)
class Facts:
    bounds: list[gapso.Real | gapso.Integer]
    minimum: float
    feasible_start: gapso.Array | None
    """The point that COCO gives to every solver of a constrained problem."""


@functools.lru_cache(maxsize=64)
def facts(suite: str, case: gapso.Case) -> Facts:
    with tempfile.TemporaryDirectory(prefix="gapso-") as folder:
        with observed(suite, case, Path(folder)) as problem:
            integers, start = problem.number_of_integer_variables, problem.initial_solution
            ranges = zip(problem.lower_bounds.tolist(), problem.upper_bounds.tolist(), strict=True)
            constrained = problem.number_of_constraints > 0
            if constrained:
                problem.constraint(start)
            problem(start)
            exact = _value_at_optimum(problem, Path(folder)) if constrained else math.nan
        # For most suites, the header of a log is the one place where COCO states the minimum.
        header = next(Path(folder).rglob("*.dat")).read_text()
    stated = float(re.findall(r"Fopt \((.+?)\)", header)[0])
    return Facts(
        [(gapso.Integer if i < integers else gapso.Real)(*ends) for i, ends in enumerate(ranges)],
        exact if math.isclose(exact, stated, rel_tol=HEADER_PRECISION) else stated,
        start if constrained else None,
    )


def _value_at_optimum(problem: Any, folder: Path) -> float:
    """Return the minimum in full, or NaN if this release of COCO does not tell its place.

    The header's 13 digits are exact for the other suites, whose minima are round numbers. Those
    of the constrained problems are off by up to half of the last target.
    """
    try:
        with contextlib.chdir(folder):
            problem._best_parameter("print")
        return float(problem(np.loadtxt(folder / "._bbob_problem_best_parameter.txt")))
    except (AttributeError, OSError):
        return math.nan


@attrs.define(eq=False, getstate_setstate=False)
class CocoFunction:
    """Takes batches, and pickles as its name, since COCO's own problems do neither."""

    suite: str
    case: gapso.Case
    problem: Any = None
    _owner: Any = attrs.field(default=None, init=False)
    _last: tuple[bytes, gapso.Array, gapso.Array] | None = attrs.field(default=None, init=False)

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.suite, self.case)

    def __call__(self, x: gapso.Array) -> gapso.Array:
        if self._opened().number_of_constraints:
            return self._both(x)[0]
        return np.fromiter(map(self.problem, x), float, len(x))

    def constraints(self, x: gapso.Array) -> gapso.Array:
        return self._both(x)[1]

    def _opened(self) -> Any:
        if self.problem is None:
            self._owner = _suite_of_one(self.suite, self.case)
            self.problem = self._owner.get_problem(0)
        return self.problem

    def _both(self, x: gapso.Array) -> tuple[gapso.Array, gapso.Array]:
        """Evaluate point by point, so that COCO's two counts of evaluations keep in step."""
        problem, key, last = self._opened(), x.tobytes(), self._last
        if last is None or last[0] != key:
            values, limits = np.empty(len(x)), np.empty((len(x), problem.number_of_constraints))
            for row, point in enumerate(x):
                limits[row], values[row] = problem.constraint(point), problem(point)
            last = self._last = key, values, limits
        return last[1], last[2]
