"""The single-objective suites of COCO, logged by COCO's own observer.

Hansen, Auger, Ros, Mersmann, Tušar and Brockhoff, "COCO: A Platform for Comparing Continuous
Optimizers in a Black-Box Setting" (2021).
"""

import contextlib
import itertools
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path, PurePosixPath

import attrs

import gapso
from gapso_problems.suites import common
from gapso_problems.suites.coco_problem import ALGORITHM, CocoFunction, facts, observed

# A workshop of BBOB runs the instances 1 to 5, and ten more that begin at this one.
FIRST_OF_TEN = {
    2010: 6,
    2011: 6,
    2012: 21,
    2013: 31,
    2014: 31,
    2015: 41,
    2016: 51,
    2017: 61,
    2018: 71,
    2019: 71,
    2020: 71,
    2021: 91,
    2022: 91,
    **dict.fromkeys(range(2023, 2028), 101),
}
BBOB_YEARS = {year: (*range(1, 6), *range(n, n + 10)) for year, n in FIRST_OF_TEN.items()}


@attrs.frozen
class CocoSuite(gapso.Suite):
    name: str
    description: str
    sizes: Sequence[int]
    groups: Mapping[str, int] = common.BBOB_GROUPS
    """Each group's last function."""
    instances: Sequence[int] = range(1, 16)
    functions: Sequence[str] = common.numbered(24)
    violation_weight: float | None = 1.0
    years: Mapping[int, Sequence[int]] = attrs.Factory(dict)

    def dimensions(self, function: str) -> Sequence[int]:
        return self.sizes

    def group(self, function: str) -> str:
        return common.group_of(function, self.groups)

    def problem(self, case: gapso.Case, data: Path | None) -> gapso.Problem:
        # COCO ends the process, or quietly opens another problem, for a case that it lacks.
        common.function_number(self.name, case.function, len(self.functions))
        hint = " ioh-bbob has the same functions in any dimension." if self.name == "bbob" else ""
        common.check_dimension(self.name, case, self.sizes, hint)
        common.check_instance(self.name, case)
        known, fun = facts(self.name, case), CocoFunction(self.name, case)
        return gapso.Problem(
            f"{self.name}:{case.function}",
            fun,
            known.bounds,
            known.minimum,
            constraints=() if known.feasible_start is None else (fun.constraints,),
            x0=known.feasible_start,
        )

    @contextlib.contextmanager
    def logged(
        self, problem: gapso.Problem, case: gapso.Case, folder: Path
    ) -> Iterator[gapso.Problem]:
        with observed(self.name, case, folder) as watched:
            fun = CocoFunction(self.name, case, watched)
            constraints = (fun.constraints,) if problem.constraints else ()
            yield attrs.evolve(problem, fun=fun, constraints=constraints)

    def write_entry(self, folder: Path, algorithm: str, records: Iterator[gapso.Record]) -> None:
        """Join the runs' logs into the files that one observer would have written for all."""
        for _, runs in itertools.groupby(records, lambda r: (r.case.function, r.case.dimension)):
            index, lines = folder, list[str]()
            instances = set()
            for run in runs:
                instances.add(run.case.instance)
                for name, content in run.files.items():
                    path = folder / PurePosixPath(name).relative_to("run")
                    if path.suffix != ".info":
                        append_to(path, content)
                    elif not lines:
                        index, lines = path, content.decode().splitlines()
                    else:
                        # The last line is "data file, instance:evaluations|error, ...".
                        lines[-1] += "," + content.decode().splitlines()[-1].partition(",")[2]
            lines[0] = lines[0].replace(f"algId = '{ALGORITHM}'", f"algId = '{algorithm}'")
            lines[1] = f"% gapso {gapso.__version__}, config {algorithm}"
            if years := [year for year, own in self.years.items() if set(own) == instances]:
                lines[1] += f", instances of year:{years[0]}"
            append_to(index, "".join(line + "\n" for line in lines).encode())


def append_to(path: Path, content: bytes) -> None:
    path.parent.mkdir(exist_ok=True)
    with path.open("ab") as file:
        file.write(content)


SUITES = (
    CocoSuite(
        "bbob",
        "COCO's 24 noiseless functions, in 2 to 40 dimensions.",
        (2, 3, 5, 10, 20, 40),
        # The default of COCO's own library, and that of the campaigns already on users' disks.
        instances=BBOB_YEARS[2018],
        years=BBOB_YEARS,
    ),
    CocoSuite(
        "bbob-largescale",
        "COCO's 24 functions in 20 to 640 dimensions.",
        (20, 40, 80, 160, 320, 640),
    ),
    CocoSuite(
        "bbob-mixint",
        "COCO's 24 functions with four fifths of the variables integer.",
        (5, 10, 20, 40, 80, 160),
    ),
    CocoSuite(
        "bbob-constrained",
        "COCO's 54 problems with inequality constraints.",
        (2, 3, 5, 10, 20, 40),
        {"separable": 18, "ill-conditioned": 42, "multimodal": 54},
        functions=common.numbered(54),
    ),
)
