"""Benchmark suites, for `gapso bench --suite NAME` and `--objective NAME:FUNCTION`."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from types import MappingProxyType

import attrs
import numpy as np
import numpy.typing as npt

from gapso.components.problem import Problem
from gapso.errors import ConfigError
from gapso.state.arrays import Array


@attrs.frozen
class Case:
    """What one run solves. A suite without instances takes `instance` as the run's number."""

    function: str
    """One of the suite's `functions`."""
    dimension: int
    """The number of variables."""
    instance: int


@attrs.frozen(eq=False)
class Record:
    """One finished run of a campaign."""

    case: Case
    seed: int
    budget: int
    """The evaluations that it was allowed."""
    evaluations: int
    """Spent until the run stopped, which is the exact evaluation that solved it, if one did."""
    minimum: float | None
    """The problem's lowest value, if that is known. With several objectives, `errors` measures
    missing hypervolume, and this field is 0."""
    improved_at: npt.NDArray[np.int64]
    """Evaluations that lowered the error, rising. They are thinned, but exact for the targets
    and for the suite's checkpoints."""
    errors: Array
    """The error from each of those evaluations on. It is the best value minus the minimum, if that
    is known, divided by `error_scale`. With several objectives, it is the best known hypervolume
    minus the run's, divided by the volume between the ideal and the reference point."""
    seconds: float
    """CPU time."""
    files: Mapping[str, bytes] = attrs.Factory(dict)
    """What `Suite.logged` left in its folder, by relative path."""
    error_scale: float = 1.0
    """The problem's: the difference in value that counts as an error of 1."""

    def errors_at(self, evaluations: npt.ArrayLike) -> Array:
        """Return the error after so many evaluations: infinite before the first finite value."""
        counts = np.asarray(evaluations)
        places = np.searchsorted(self.improved_at, counts, side="right")
        return np.append(np.inf, self.errors)[places]


class Suite:
    """Problems, and the rules for running them. Register an instance with `add_suite`.

    Only `functions`, `dimensions` and `problem` must be defined:

    >>> class Bowls(Suite):
    ...     functions = ("bowl",)
    ...     def dimensions(self, function):
    ...         return (2, 10)
    ...     def problem(self, case, data):
    ...         bounds = [(-1, 2)] * case.dimension
    ...         return Problem("bowl", lambda x: (x**2).sum(axis=1), bounds, minimum=0.0)
    """

    description: str = ""
    functions: Sequence[str] = ()
    """The functions that are run by default, in order."""
    instances: Sequence[int] = range(1, 16)
    """The instances, or run numbers, that are run by default."""
    years: Mapping[int, Sequence[int]] = MappingProxyType({})
    """Where the organisers change the instances from time to time, those of each year."""
    usual_config: str = "default"
    """The preset that runs if none is named, for rules that bar the default."""
    allows_surrogates: bool = True
    """If false, a config with a component whose `uses_surrogate` is true is refused."""
    violation_weight: float | None = None
    """With None, only feasible points score. With a number, as in COCO, every point does: its
    error, if positive, plus this weight times the sum of its violations."""

    def dimensions(self, function: str) -> Sequence[int]:
        """Return the dimensions at which a function is run by default."""
        raise ConfigError(f"The suite {type(self).__name__} must define dimensions.")

    def problem(self, case: Case, data: Path | None) -> Problem:
        """Return the problem, or raise ConfigError for a case that the suite does not have.

        `data` is the folder given as `--data`. The problem is pickled and sent to a worker,
        which may not see this disk.
        """
        raise ConfigError(f"The suite {type(self).__name__} must define problem.")

    def group(self, function: str) -> str:
        """Name the function's class, by which reports divide their plots."""
        return ""

    def budget(self, case: Case) -> int:
        """Return the evaluations that the rules give a run."""
        return 10_000 * case.dimension

    def seed(self, case: Case) -> int | None:
        """Return the seed that the rules prescribe, if they do."""
        return None

    def checkpoints(self, dimension: int, budget: int) -> Sequence[int]:
        """Return the evaluations at which `Record.errors_at` must be exact."""
        return ()

    @contextlib.contextmanager
    def logged(self, problem: Problem, case: Case, folder: Path) -> Iterator[Problem]:
        """On the worker, wrap a problem for one run in a logger that writes to an empty folder."""
        yield problem

    def write_entry(self, folder: Path, algorithm: str, records: Iterator[Record]) -> None:
        """Write one config's files for the organisers into an empty folder.

        The records come ordered by function, then dimension, then instance.
        """
