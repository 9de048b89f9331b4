"""COCO's bi-objective suite, logged by COCO's own observer.

Brockhoff, Auger, Hansen and Tušar, "Using Well-Understood Single-Objective Functions in
Multiobjective Black-Box Optimization Test Suites" (2022).
"""

import contextlib
import functools
import itertools
import re
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePosixPath
from types import MappingProxyType

import attrs
import numpy as np

import gapso
from gapso_problems.suites import common
from gapso_problems.suites.coco import append_to
from gapso_problems.suites.coco_problem import ALGORITHM, CocoFunction, observed

NAME = "bbob-biobj"
DIMENSIONS = (2, 3, 5, 10, 20, 40)
INSTANCES = range(1, 16)
WITH_REFERENCE = range(1, 11)
"""The instances for which cocoex has a reference hypervolume. For the others, it uses the volume of
the whole box between the ideal and the nadir point, which no front can reach."""
BOUND = 5
"""COCO's own bounds are ±100, but the optimum of each single objective lies within ±5."""
# The suite has every pair of ten bbob functions: two functions from each of bbob's five groups.
_GROUPS = ("separable", "moderate", "ill-conditioned", "multimodal", "weakly structured")
_PAIRS = list(itertools.combinations_with_replacement(range(10), 2))
# Without this option, the observer writes every non-dominated point.
_OBSERVER = {"observer": NAME, "options": "log_nondominated: none"}


class _Pair(CocoFunction):
    def __call__(self, x: gapso.Array) -> gapso.Array:
        problem = self._opened()
        return np.array([problem(point) for point in x]).reshape(len(x), 2)


@functools.lru_cache(maxsize=64)
def _scoring(case: gapso.Case) -> tuple[list[float], list[float], float]:
    """Return the ideal point, the nadir point and COCO's best known hypervolume for a problem.

    The nadir point is the reference point of that hypervolume.
    """
    with tempfile.TemporaryDirectory(prefix="gapso-") as folder:
        with observed(NAME, case, Path(folder), **_OBSERVER) as problem:
            problem(problem.initial_solution)
            nadir = problem.largest_fvalues_of_interest.tolist()
            parts = re.findall(r"bbob_f(\d+)_i(\d+)", problem.name)
        # COCO gives this hypervolume only in the header of a log file. There it is a fraction of
        # the volume between the ideal and the nadir point.
        header = next(Path(folder).rglob("*.dat")).read_text()
    fraction = float(re.findall(r"reference value = (\S+)", header)[0])
    single = common.library("cocoex").BareProblem
    ideal = [single("bbob", int(f), case.dimension, int(i)).best_value() for f, i in parts]
    return ideal, nadir, fraction * float(np.subtract(nadir, ideal).prod())


class BbobBiobj(gapso.Suite):
    name = NAME
    description = "COCO's 55 pairs of objectives, in 2 to 40 dimensions, searched within ±5."
    functions = common.numbered(len(_PAIRS))
    instances = WITH_REFERENCE
    years = MappingProxyType({2016: WITH_REFERENCE, **dict.fromkeys(range(2017, 2028), INSTANCES)})

    def dimensions(self, function: str) -> Sequence[int]:
        return DIMENSIONS

    def group(self, function: str) -> str:
        return " and ".join(_GROUPS[place // 2] for place in _PAIRS[int(function) - 1])

    def problem(self, case: gapso.Case, data: Path | None) -> gapso.Problem:
        common.function_number(NAME, case.function, len(self.functions))
        common.check_dimension(NAME, case, DIMENSIONS)
        if case.instance not in INSTANCES:
            raise gapso.ConfigError(
                f"{NAME} has the instances 1 to {INSTANCES[-1]}, not {case.instance}."
            )
        ideal, nadir, hypervolume = _scoring(case)
        return gapso.Problem(
            f"{NAME}:{case.function}",
            _Pair(NAME, case),
            [(-BOUND, BOUND)] * case.dimension,
            objectives=2,
            reference=tuple(nadir),
            ideal=tuple(ideal),
            hypervolume=hypervolume,
        )

    @contextlib.contextmanager
    def logged(
        self, problem: gapso.Problem, case: gapso.Case, folder: Path
    ) -> Iterator[gapso.Problem]:
        with observed(NAME, case, folder, **_OBSERVER) as watched:
            yield attrs.evolve(problem, fun=_Pair(NAME, case, watched))

    def write_entry(self, folder: Path, algorithm: str, records: Iterator[gapso.Record]) -> None:
        """Join the runs' logs.

        Each .info file has a header, and a line for each function and dimension.
        """
        comment = f"% gapso {gapso.__version__}, config {algorithm}, "
        comment += f"searched in [-{BOUND}, {BOUND}]^D"
        indexes: dict[Path, list[str]] = {}
        for run in records:
            for name, content in run.files.items():
                path = folder / PurePosixPath(name).relative_to("run")
                if path.suffix != ".info":
                    append_to(path, content)
                    continue
                header, *_, line = content.decode().splitlines()
                header = header.replace(f"algorithm = '{ALGORITHM}'", f"algorithm = '{algorithm}'")
                lines = indexes.setdefault(path, [header, comment])
                # The line is "function = 1, dim = 2, data file, instance:evaluations|error".
                problem, _, result = line.rpartition(",")
                if lines[-1].startswith(problem):
                    lines[-1] += f",{result}"
                else:
                    lines.append(line)
        for path, lines in indexes.items():
            path.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
