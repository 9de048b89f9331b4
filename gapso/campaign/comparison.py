"""Sets the configs of a campaign side by side, on the cases that all of them have finished."""

import copy
import functools
import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple, Self

import attrs
import numpy as np

from gapso.campaign import statistics
from gapso.campaign.manifest import Manifest
from gapso.campaign.outcomes import Run
from gapso.campaign.statistics import (
    HYPERVOLUME_PRECISION,
    HYPERVOLUME_TARGETS,
    SIGNIFICANCE,
    TARGETS,
    hitting_times,
)
from gapso.components.suite import Case
from gapso.state.arrays import Array

SHARE_BUDGETS = (100, 1000, 10_000)
"""In evaluations per dimension."""

Records = Mapping[str, Mapping[Case, Run]]


class Difference(NamedTuple):
    """A config's area less the baseline's."""

    mean: float
    margin: float
    """Half the width of the 95% confidence interval."""
    p: float
    """With Holm's correction over the configs."""

    @property
    def significant(self) -> bool:
        return self.p < SIGNIFICANCE


@attrs.frozen
class Standing:
    label: str
    area: float
    shares: list[float]
    """At each of the comparison's `share_budgets`, and at the end."""
    solved: float
    mean_rank: float
    difference: Difference | None
    verdicts: tuple[int, int, int] | None
    """Problems won, tied and lost against the baseline."""
    hypervolume: float | None = None
    """With several objectives, the mean of the runs' `relative_hypervolumes`."""


def in_order(manifest: Manifest, cases: Iterable[Case]) -> list[Case]:
    """Sort by function, in the suite's order, then by dimension and instance."""
    names = list(manifest.functions)
    if all(name.isdecimal() for name in names):
        names.sort(key=int)
    places = {name: place for place, name in enumerate(names)}
    return sorted(cases, key=lambda case: (places[case.function], case.dimension, case.instance))


def rebased(records: Records) -> Records:
    """Where a minimum is unknown, measure from the best value of any run on that problem."""
    best: dict[tuple[str, int], float] = {}
    for runs in records.values():
        for case, run in runs.items():
            if run.minimum is None and len(run.errors):
                problem = case.function, case.dimension
                best[problem] = min(best.get(problem, np.inf), run.errors[-1])

    def measured(run: Run) -> Run:
        floor = best.get((run.case.function, run.case.dimension), 0.0)
        return run if run.minimum is not None else attrs.evolve(run, errors=run.errors - floor)

    return {label: {c: measured(run) for c, run in runs.items()} for label, runs in records.items()}


def area_of(run: Run, own: bool = False) -> float:
    """Return the area of a run whose errors are measured from a minimum."""
    times = hitting_times(run.improved_at, run.errors, run.targets) / run.case.dimension
    if own:
        return statistics.own_area(times, run.budget / run.case.dimension)
    return statistics.area(times)


def peers(manifest: Manifest, records: Records, labels: Sequence[str]) -> list[str]:
    """Return these configs, and the folder's others that have finished all the same cases."""
    finished = [set(records[label]) for label in labels if label in records]
    common = set.intersection(*finished) if finished else set()
    return [
        label
        for label in manifest.configs
        if label in labels or (common and common <= records.get(label, {}).keys())
    ]


class Comparison:
    """Its arrays have a row for each config and a column for each case. Row 0 is the baseline."""

    def __init__(
        self,
        manifest: Manifest,
        records: Records,
        labels: Sequence[str] | None = None,
        own_area: bool = False,
    ) -> None:
        self.manifest, self.own_area = manifest, own_area
        self._unrebased, records = records, rebased(records)
        self.labels = [label for label in labels or manifest.configs if records.get(label)]
        every = {case for label in self.labels for case in records[label]}
        common = [case for case in every if all(case in records[one] for one in self.labels)]
        self.cases, self.left_out = in_order(manifest, common), len(every) - len(common)
        self.runs = [[records[label][case] for case in self.cases] for label in self.labels]
        self.by_hypervolume = manifest.several_objectives
        self.targets = HYPERVOLUME_TARGETS if self.by_hypervolume else TARGETS
        self.precision = max(manifest.rules.stop_at or 0.0, float(TARGETS[-1]))
        """The error within which a run has solved its problem."""
        if self.by_hypervolume:
            self.precision = HYPERVOLUME_PRECISION
        targets = np.append(self.targets, self.precision)
        times = [
            [hitting_times(r.improved_at, r.errors, targets) for r in row] for row in self.runs
        ]
        self._times = np.array(times).reshape(len(self.labels), len(self.cases), len(targets))

    def where(self, wanted: Callable[[Case], bool]) -> Self:
        """Return the comparison on some of the cases."""
        return self._part([place for place, case in enumerate(self.cases) if wanted(case)])

    def _part(self, places: list[int]) -> Self:
        part = copy.copy(self)
        part.__dict__.pop("problems", None)
        part.cases, part._times = [self.cases[place] for place in places], self._times[:, places]
        part.runs = [[row[place] for place in places] for row in self.runs]
        return part

    @functools.cached_property
    def problems(self) -> list[Self]:
        """One comparison for each function and dimension."""
        keys = [(case.function, case.dimension) for case in self.cases]
        groups = itertools.groupby(range(len(keys)), keys.__getitem__)
        return [self._part(list(places)) for _, places in groups]

    @property
    def dimensions(self) -> list[int]:
        return sorted({case.dimension for case in self.cases})

    def at_dimension(self, dimension: int) -> Self:
        return self.where(lambda case: case.dimension == dimension)

    @property
    def times(self) -> Array:
        """The evaluation at which each target was hit: (configs, cases, targets)."""
        return self._times[..., :-1]

    @property
    def times_per_dimension(self) -> Array:
        times: Array = self.times / np.array([[case.dimension] for case in self.cases])
        return times

    @property
    def solved_at(self) -> Array:
        return self._times[..., -1]

    @property
    def spent(self) -> Array:
        return np.array([[run.evaluations for run in row] for row in self.runs], dtype=float)

    @property
    def longest_budget(self) -> float:
        """In evaluations per dimension."""
        return max(run.budget / run.case.dimension for run in self.runs[0])

    @property
    def share_budgets(self) -> list[int]:
        return [budget for budget in SHARE_BUDGETS if budget < self.longest_budget]

    def errors_at(self, per_dimension: float = np.inf) -> Array:
        """Return the errors at a budget, by default the end.

        With one objective, an error below `precision` is returned as `precision`.
        """
        errors = [[r.errors_at(per_dimension * r.case.dimension) for r in row] for row in self.runs]
        floor = -np.inf if self.by_hypervolume else self.precision
        floored: Array = np.maximum(np.array(errors), floor)
        return floored

    def relative_hypervolumes(self) -> Array:
        """Return each run's final hypervolume, as a fraction of the best known one."""

        def relative(run: Run) -> float:
            return run.scoring.relative_hypervolume(run.final_error) if run.scoring else np.nan

        return np.array([[relative(run) for run in row] for row in self.runs])

    def areas(self, own: bool | None = None) -> Array:
        """Return each run's area; with `own`, or by default `own_area`, up to its budget only."""
        own = self.own_area if own is None else own
        return np.array([[area_of(run, own) for run in row] for row in self.runs])

    def finals(self) -> Array:
        """Return the final errors in each problem's own units, with 0 for a solved run.

        Where the minimum is unknown, they are the best values.
        """

        def final(run: Run) -> float:
            error = run.final_error
            solved = run.minimum is not None and error <= self.precision
            return 0.0 if solved else error * run.error_scale

        stored = (self._unrebased[label] for label in self.labels)
        return np.array([[final(runs[case]) for case in self.cases] for runs in stored])

    def merits(self) -> Array:
        """Order the runs: the solved by their evaluations, then the others by their error.

        Errors are rounded to the last target, or the noise in the last digits of one local
        optimum would pass for a difference. With several objectives, only the error counts.
        """
        with np.errstate(over="ignore"):
            errors = np.rint(self.errors_at() / TARGETS[-1])
        if self.by_hypervolume:
            return np.asarray(errors)
        return np.where(np.isfinite(self.solved_at), -1 / np.maximum(self.solved_at, 1), errors)

    def verdicts(self) -> Array:
        """Return 1 where a config beats the baseline, -1 where it loses: (configs, problems)."""
        verdicts = np.zeros((len(self.labels), len(self.problems)))
        merits = [problem.merits() for problem in self.problems]
        for row in range(1, len(self.labels)):
            chance, p = np.array([statistics.rank_sum(one[0], one[row]) for one in merits]).T
            verdicts[row] = np.sign(chance - 0.5) * (statistics.holm(p) < SIGNIFICANCE)
        return verdicts

    def mean_ranks(self) -> Array:
        """Rank the configs on each problem by the rank sum of their runs, and average."""
        if len(self.labels) == 1:
            return np.ones(1)
        from scipy.stats import rankdata

        sums = [rankdata(p.merits()).reshape(len(self.labels), -1).sum(1) for p in self.problems]
        ranks: Array = rankdata(sums, axis=1).mean(axis=0)
        return ranks

    def differences(self) -> list[Difference]:
        """Compare the areas, run by run, for each config after the baseline."""
        areas = self.areas()
        tests = [statistics.paired_difference(areas[0], row) for row in areas[1:]]
        adjusted = statistics.holm([p for *_, p in tests]).tolist()
        return [Difference(m, margin, p) for (m, margin, _), p in zip(tests, adjusted, strict=True)]

    def standings(self) -> list[Standing]:
        """Return the ranking by area, the largest first. The hypervolume breaks ties."""
        differences, verdicts, ranks = self.differences(), self.verdicts(), self.mean_ranks()
        budgets = [*self.share_budgets, self.longest_budget]
        areas, standings = self.areas().mean(axis=1).tolist(), []
        volumes = self.relative_hypervolumes().mean(axis=1).tolist()
        for row, times in enumerate(self.times_per_dimension):
            wins, ties, losses = (int((verdicts[row] == verdict).sum()) for verdict in (1, 0, -1))
            standing = Standing(
                self.labels[row],
                areas[row],
                statistics.shares(times, budgets).tolist(),
                float(np.isfinite(self.solved_at[row]).mean()),
                float(ranks[row]),
                differences[row - 1] if row else None,
                (wins, ties, losses) if row else None,
                volumes[row] if self.by_hypervolume else None,
            )
            standings.append(standing)
        return sorted(
            standings, key=lambda standing: (-standing.area, -(standing.hypervolume or 0))
        )
