"""What a run gives back."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, Protocol

import attrs

from gapso.config.optional import import_optional
from gapso.errors import GapsoError
from gapso.run.results.evaluations import EvaluationSource, RunTable
from gapso.run.results.fields import Fields
from gapso.run.results.findings import correlated_pairs
from gapso.run.results.front import FrontPoint, front_hypervolume
from gapso.run.results.stages import LazyStages, RunStages, StageRecord, stages_in_table
from gapso.run.unpickling import restore_fields
from gapso.state.arrays import Array
from gapso.state.objectives import ObjectiveSet

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

    from gapso.run.results.front_overview import FrontOverview
    from gapso.run.results.front_view import FrontView
    from gapso.run.results.overview import Overview


class _Printer(Protocol):
    def text(self, text: str) -> None: ...


@attrs.frozen(eq=False)
class Optimum(Fields):
    """A point on which the search converged, and its value."""

    x: Any
    fun: float


@attrs.frozen(eq=False)
class Spending(Fields):
    """What one behavior spent and earned."""

    evaluations: int
    improvements: int
    """How many of those evaluations improved the run's best."""


@attrs.frozen(eq=False, getstate_setstate=False)
class Result(Fields):
    """What a run found, why it stopped, and what each behavior spent and earned.

    Fields can be read as attributes or as keys.

    Example:
        result = gapso.minimize(lambda x: x @ x, [(-5, 5)] * 3, budget=500)
        result.x, result["fun"]
        print(result)
        print(result.explain())
        result.to_dataframe().nsmallest(5, "value")
        result.plot().savefig("run.png")
    """

    x: Any
    """The best point, as the objective takes it; None before the first evaluation.

    With several objectives, it is the point of the `front` that balances them best.
    """
    fun: Any
    """Its value; in a noisy run, the mean of fresh evaluations there. NaN if there is none.

    It is a float. With several objectives it is an array, or a dict if they have names.
    """
    success: bool
    """Whether a feasible point with a finite value was found."""
    feasible: bool
    """Whether `x` meets the constraints."""
    message: str
    """Why the run stopped."""
    nfev: int
    """The number of evaluations."""
    nit: int
    """The number of iterations."""
    failures: int
    """How many evaluations gave no finite value."""
    seed: int
    """The seed that was given or drawn, which repeats the run."""
    violation: float
    """The sum of the amounts by which `x` breaks the constraints."""
    config: dict[str, Any] = attrs.field(repr=False)
    """The config with every default spelled out; `config=` takes it back."""
    optima: list[Optimum] = attrs.field(repr=False)
    """The best point, then other distinct points on which stages converged; at most 100."""
    history: Array = attrs.field(repr=False)
    """Rows of evaluations and the best feasible value by then; thinned to 10,000 or fewer."""
    behaviors: dict[str, Spending] = attrs.field(repr=False)
    """For each behavior, its `evaluations` and its `improvements` of the best value."""
    other: dict[str, Spending] = attrs.field(repr=False)
    """Evaluations that no behavior asked for: start points, new swarms, re-evaluation."""
    observations: dict[str, Any] = attrs.field(repr=False)
    """Each observer's findings, by name."""
    residuals: Array | None = attrs.field(default=None, repr=False)
    """In a least-squares run, the residuals (m,) at `x`; otherwise None."""
    stderr: Any = attrs.field(default=None, repr=False)
    """In a least-squares run, each variable's standard error, in the form of `x`; otherwise None.

    It is infinite where the data do not determine the variable, and NaN where it is unknown.
    """
    covariance: Array | None = attrs.field(default=None, kw_only=True, repr=False)
    """In a least-squares run, the covariance matrix of the variables, in their order.

    Its diagonal is the square of `stderr`, and a variable whose `stderr` is not finite has NaN
    elsewhere. It is None if the run has measured no standard errors.
    """
    outputs: dict[str, Any] = attrs.field(factory=dict, kw_only=True, repr=False)
    """The `outputs` of the `Evaluation` at `x`. In a noisy run, a number is a mean, as `fun` is."""
    front: list[FrontPoint] = attrs.field(factory=list, kw_only=True, repr=False)
    """With several objectives, the feasible points that no other point dominates, sorted by the
    first objective. Each has `x`, `fun` and `outputs`. A front of over 10,000 points is thinned."""
    _limits: dict[str, str] = attrs.field(factory=dict, kw_only=True, repr=False)
    """The active bounds and constraints at `x`, as a text for each of the two labels."""
    _is_robust: bool = attrs.field(default=False, kw_only=True, repr=False)
    _objectives: ObjectiveSet | None = attrs.field(default=None, kw_only=True, repr=False)
    _evaluations: EvaluationSource | None = attrs.field(default=None, repr=False)
    _stages: RunStages | LazyStages | None = attrs.field(default=None, kw_only=True, repr=False)

    @property
    def stages(self) -> list[StageRecord]:
        """A record for each stage, in the order in which they began. Among its fields are `step`,
        `recipe`, `why`, `first_evaluation`, `evaluations`, `best_value`, `gain` and `ended`."""
        return self._run_stages().records

    def hypervolume(self, reference: Any = None) -> float:
        """Return the volume that the front dominates, in the objectives' own units. More is better.

        For a large front of five or more objectives, it is an estimate.

        Args:
            reference: The corner up to which it is measured: the worst value of each objective
                that counts. To compare runs, give them the same one. By default it is the run's
                `reference`. An objective without one gets its worst value on the front, made
                worse by a tenth of the front's range; outliers such as penalties are left out.
        """
        if self._objectives is None:
            raise GapsoError("This run has a single objective, so it has no hypervolume. Read fun.")
        return front_hypervolume(self.front, self._objectives, reference)

    def explain(self, *, full: bool = False) -> str:
        """Return what the run did as text: why each stage ran, what it gained, and why it ended.

        Args:
            full: List every stage. By default, a long run is summarized to fit one screen.
        """
        from gapso.run.results.explanation import explain

        if (front := self._front_view()) is not None:
            best = f"Its front has {front.size_text()}." if len(front) else "Its front is empty."
        elif math.isnan(self.fun):
            best = "It has no best value."
        else:
            best = f"Its best value is {self.fun:.10g}{'' if self.feasible else ' (infeasible)'}."
        return explain(self._run_stages(), self.nfev, best, self.message, full)

    def to_dataframe(self) -> "DataFrame":
        """Return a pandas table with a row for each evaluation.

        Its columns are `evaluation`, each variable and `value`, which is NaN for a failure; under
        constraints `g0`, `g1`, ... and `feasible`; each output, which is empty where an
        evaluation lacks it; then `behavior`, `stage`, `recipe`, `iteration` and `step`.
        With several objectives, a column for each replaces `value`, and the column `front` marks
        the points of the front.

        Without a checkpoint, a run keeps up to 100,000 evaluations and 2 million coordinates,
        constraint values and outputs. Past that, the table is an even sample and the best, and a
        warning says so.
        """
        from gapso.run.results.frame import data_frame

        return data_frame(self._table(), self._run_stages().steps)

    def plot(self, variables: Sequence[str | int] | None = None) -> "Figure":
        """Return a matplotlib figure: convergence, who earned it, and value against variables.

        With several objectives, it shows the front, the growth of its hypervolume, who found its
        points, and how the variables change along it.

        Args:
            variables: Their names or places; by default, the first 24 that are not fixed.
        """
        import_optional("matplotlib", "result.plot()")
        if (front := self._front_view()) is not None:
            from gapso.run.results.front_figure import draw_front_result

            return draw_front_result(front, self._table(), self._run_stages().noisy, variables)
        from gapso.run.results.figure import draw_result

        spenders = {**self.other, **self.behaviors}
        spending = {label: (one.evaluations, one.improvements) for label, one in spenders.items()}
        return draw_result(self._table(), self.history, self.x, self.fun, spending, variables)

    def _table(self) -> RunTable:
        if self._evaluations is None:
            raise GapsoError(
                "This result holds no evaluations, as one pickled by release 0.1 does not. "
                "Open its checkpoint with gapso.read_run."
            )
        return self._evaluations.table()

    def _run_stages(self) -> RunStages:
        if self._stages is not None:
            return self._stages.read()
        # Releases 0.1 and 0.2 pickled no stages.
        return RunStages() if self._evaluations is None else stages_in_table(self._table())

    def _front_view(self) -> "FrontView | None":
        if self._objectives is None:
            return None
        from gapso.run.results.front_view import FrontView

        return FrontView(self._objectives, self.front, self.fun)

    def _overview(self) -> "Overview | FrontOverview":
        front = self._front_view()
        if front is None:
            return self._overview_of(self.fun)
        from gapso.run.results.front_overview import FrontOverview

        return FrontOverview(front, self._overview_of(front.chosen.item(0)))

    def _overview_of(self, value: float) -> "Overview":
        from gapso.run.results.overview import Overview, variable_rows

        spenders = {**self.other, **self.behaviors}
        return Overview(
            value=value,
            label=self._value_label(),
            variables=[] if self.x is None else variable_rows(self.x, self.stderr),
            violation=0.0 if self.feasible else self.violation,
            outputs=self.outputs,
            findings=findings_of(self),
            message=self.message,
            evaluations=self.nfev,
            failures=self.failures,
            improvements={label: spent.improvements for label, spent in spenders.items()},
            seed=self.seed,
        )

    def _value_label(self) -> str:
        if self.residuals is None:
            return "Best value"
        return "Sum of losses" if self._is_robust else "Sum of squares"

    def __iter__(self) -> Iterator[str]:
        return iter([*super().__iter__(), "stages"])

    def __str__(self) -> str:
        return self._overview().text()

    def _repr_pretty_(self, printer: _Printer, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        return self._overview().html()

    def __getstate__(self) -> dict[str, Any]:
        return attrs.asdict(self, recurse=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        restore_fields(self, state)


def findings_of(result: Result) -> dict[str, str]:
    """Return the strong correlations, the active bounds and the active constraints, by label."""
    findings = result._limits
    if result.covariance is not None:
        count = len(result.covariance)
        labels = list(result.x) if isinstance(result.x, dict) else [f"x{i}" for i in range(count)]
        findings = {"Correlated": correlated_pairs(labels, result.covariance), **findings}
    return {label: text for label, text in findings.items() if text}
