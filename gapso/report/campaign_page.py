"""The page of a campaign."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes

from gapso.campaign.caveats import caveats, restarts
from gapso.campaign.comparison import Comparison
from gapso.campaign.fronts.notes import describe_reference, reference_points
from gapso.campaign.outcomes import Failure
from gapso.report import campaign_tables as tables
from gapso.report import formats
from gapso.report.campaign_charts import plot_convergence, plot_distribution
from gapso.report.charts import Chart, chart, key_symbol
from gapso.report.pages import write_page
from gapso.state.arrays import Array

FAILURES_SHOWN = 50
# The convergence curves of a dimension, each of which takes some 20 ms and 10 kB.
MAX_CURVES = 120


def write_campaign_report(
    comparison: Comparison, failures: Sequence[tuple[str, Failure]], path: Path
) -> None:
    manifest = comparison.manifest
    verdicts = comparison.verdicts()
    of_problem = np.array([problem.cases[0].dimension for problem in comparison.problems])
    budgets = tables.duel_budgets(comparison)
    dimensions = [
        _dimension(comparison.at_dimension(d), verdicts[:, of_problem == d], budgets)
        for d in comparison.dimensions
    ]
    write_page(
        path,
        "campaign.html",
        title=f"Benchmark: {manifest.suite}",
        manifest=manifest,
        comparison=comparison,
        labels=comparison.labels,
        symbols=[key_symbol(series) for series in range(len(comparison.labels))],
        standings=comparison.standings(),
        caveats=list(caveats(comparison)),
        restarts=list(restarts(comparison)),
        failures=failures[:FAILURES_SHOWN],
        failure_count=len(failures),
        functions=len({case.function for case in comparison.cases}),
        instances=sorted({case.instance for case in comparison.cases}),
        overall=_overall(comparison),
        dimensions=dimensions,
        duel_budgets=budgets,
        exponents=tables.run_time_exponents(comparison),
        references=[
            (formats.problem_title(problem), describe_reference(scoring))
            for problem, scoring in reference_points(comparison)
        ][:MAX_CURVES],
    )


def _drawn(canvas: Chart, plot: Callable[[Axes, Comparison], None], shown: Comparison) -> Markup:
    plot(canvas.axes, shown)
    return canvas.take()


def _overall(comparison: Comparison) -> Markup:
    with chart(340, 200) as canvas:
        return _drawn(canvas, plot_distribution, comparison)


def _dimension(comparison: Comparison, verdicts: Array, budgets: list[float]) -> dict[str, object]:
    functions, problems = comparison.manifest.functions, comparison.problems
    groups = list(dict.fromkeys(functions[case.function].group for case in comparison.cases))
    parts = [("all functions", comparison)] + [
        (group or "others", _of_group(comparison, group)) for group in groups if len(groups) > 1
    ]
    with chart(260, 160) as canvas:
        distributions = [(name, _drawn(canvas, plot_distribution, part)) for name, part in parts]
    with chart(196, 130) as canvas:
        curves = [
            (
                formats.function_title(problem.cases[0].function),
                _drawn(canvas, plot_convergence, problem),
            )
            for problem in problems[:MAX_CURVES]
        ]
    return {
        "size": comparison.cases[0].dimension,
        "distributions": distributions,
        "curves": curves,
        "areas": comparison.areas().mean(axis=1).tolist(),
        "ranks": comparison.mean_ranks().tolist(),
        "verdicts": [[int((row == verdict).sum()) for verdict in (1, 0, -1)] for row in verdicts],
        "duels": tables.duels(comparison, budgets),
        "run_times": [tables.run_times(*pair) for pair in zip(problems, verdicts.T, strict=True)],
    }


def _of_group(comparison: Comparison, group: str) -> Comparison:
    functions = comparison.manifest.functions
    return comparison.where(lambda case: functions[case.function].group == group)
