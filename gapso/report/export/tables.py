"""The two tables of a paper: the final errors on each function, and the ranks."""

import math
from collections.abc import Iterator

import numpy as np

from gapso.campaign import statistics
from gapso.report import formats
from gapso.report.export.finals import Finals, Row, count_marks, ranks_of
from gapso.report.export.markup import MINUS, Cell, Table

MARKS = {1: "+", 0: "≈", -1: MINUS}
VERDICTS = {1: "better", 0: "level", -1: "worse"}
MARKS_HEADING = "/".join(MARKS.values())
# A value, unlike an error, differs from its neighbours only in its later digits.
ERROR_DECIMALS, VALUE_DECIMALS = 2, 6
HYPERVOLUME_DECIMALS = 5


def error_tables(finals: Finals) -> list[Table]:
    tables, others = [], range(1, len(finals.labels))
    for dimension, rows in finals.by_dimension().items():
        counts = [Cell(formats.verdicts(count_marks(rows, config))) for config in others]
        ranks = ranks_of(rows)[0]
        footer = [
            [Cell(MARKS_HEADING), Cell(""), *counts],
            [Cell("Mean rank"), *(Cell(f"{rank:.2f}", rank == ranks.min()) for rank in ranks)],
        ]
        tables.append(
            Table(
                f"errors-{dimension}d" if dimension else "errors",
                _errors_caption(finals, rows, dimension),
                ["Function", *finals.labels],
                [_error_cells(row, dimension is None) for row in rows],
                footer if others else (),
            )
        )
    return tables


def _error_cells(row: Row, with_dimension: bool) -> list[Cell]:
    case, several = row.problem.cases[0], len(row.values) > 1
    title = formats.function_title(case.function) + f" ({case.dimension}-D)" * with_dimension
    cells = [Cell(title, mark="" if row.has_minimum else "†")]
    for config, (mean, deviation) in enumerate(zip(row.means, row.deviations, strict=True)):
        text = _number(mean, ERROR_DECIMALS if row.has_minimum else VALUE_DECIMALS)
        if row.problem.by_hypervolume:
            text = f"{mean:.{HYPERVOLUME_DECIMALS}f}"
        text += f" ± {_number(deviation, ERROR_DECIMALS)}" if math.isfinite(deviation) else ""
        best = several and row.scores[config] == row.scores.min() < math.inf
        cells.append(Cell(text, best, MARKS[int(row.marks[config])] if config else ""))
    return cells


def _number(value: float, decimals: int) -> str:
    if not math.isfinite(value):
        return "∞"
    return f"{MINUS * bool(value < 0)}{abs(value):.{decimals}e}"


def _errors_caption(finals: Finals, rows: list[Row], dimension: int | None) -> str:
    counts = sorted({len(row.problem.cases) for row in rows})
    budgets = sorted({run.budget for row in rows for run in row.problem.runs[0]})
    scaled = any(row.problem.runs[0][0].error_scale != 1 for row in rows)
    where = finals.comparison.manifest.suite + (f" in {dimension}-D" if dimension else "")
    spread = f"mean ± standard deviation of {_span(counts)} runs of {_span(budgets)} evaluations"
    if finals.comparison.by_hypervolume:
        caption = (
            f"Final hypervolumes on {where}, as fractions of the best known: {spread}. "
            "All feasible points that a run evaluated count, and higher is better."
        )
    else:
        caption = (
            f"Final errors on {where}: {spread}. A run that came within "
            f"{finals.comparison.precision:g} of the minimum{', on its own scale,' * scaled} "
            "counts as 0."
        )
    if len(finals.labels) > 1:
        caption += (
            f" The best mean is bold. {MARKS[1]}, {MARKS[0]} and {MARKS[-1]} mark a column as "
            f"better than {finals.labels[0]}, level with it, or worse, by a two-sided Wilcoxon "
            "rank-sum test at the 5% level."
        )
    if not all(row.has_minimum for row in rows):
        caption += " † The minimum is unknown, so these are the values found."
    return caption


def _span(ordered: list[int]) -> str:
    return f"{ordered[0]:,}" + f" to {ordered[-1]:,}" * (len(ordered) > 1)


def error_rows(finals: Finals) -> Iterator[list[object]]:
    """Yield a header, and a row for each problem and config, with every digit."""
    yield [
        *("function", "dimension", "config", "runs", "measure", "mean", "deviation", "median"),
        *("best", "worst", "rank", "verdict", "p", "p_holm"),
    ]
    adjusted = np.transpose([statistics.holm(p) for p in np.transpose([r.p for r in finals.rows])])
    for row, holm in zip(finals.rows, adjusted, strict=True):
        case, ranks = row.problem.cases[0], ranks_of([row])[0]
        for config, (label, values) in enumerate(zip(finals.labels, row.values, strict=True)):
            deviation = row.deviations[config]
            test = VERDICTS[int(row.marks[config])], row.p[config], holm[config]
            ends = sorted([values.min(), values.max()], reverse=row.problem.by_hypervolume)
            yield [
                *(case.function, case.dimension, label, len(values)),
                row.measure,
                *(row.means[config], deviation if math.isfinite(deviation) else None),
                *(np.median(values), *ends, ranks[config]),
                *(test if config else ("baseline", None, None)),
            ]


def rank_table(finals: Finals) -> Table:
    comparison, count = finals.comparison, len(finals.labels)
    standings = {standing.label: standing for standing in comparison.standings()}
    rows = []
    for config in np.argsort(finals.ranks, kind="stable").tolist():
        standing = standings[finals.labels[config]]
        texts = [
            standing.label,
            f"{finals.ranks[config]:.2f}",
            formats.verdicts(count_marks(finals.rows, config)) if config else "baseline",
            formats.share(standing.area),
            formats.outcome(standing),
        ]
        rows.append(list(map(Cell, texts)))
    span = "the runs' budget" if comparison.own_area else "10,000·D evaluations"
    measure = "hypervolume" if comparison.by_hypervolume else "error"
    caption = (
        f"Ranks on {comparison.manifest.suite} in {formats.dimensions(comparison.dimensions)}, by "
        f"mean final {measure}, averaged over {formats.counted(len(finals.rows), 'problem')}. "
        f"The area is the mean share of targets hit, from 1·D to {span}."
    )
    if comparison.by_hypervolume:
        caption += " The hypervolume is the final one, as a mean fraction of the best known."
    if count > 1:
        caption += (
            f" Friedman's test gives p = {finals.p:.2g}, and Nemenyi's critical difference at the "
            f"5% level is {statistics.critical_difference(count, len(finals.rows)):.2f}. "
            f"{MARKS_HEADING} counts the problems where it is better than {finals.labels[0]}, "
            "level, or worse."
        )
    header = ["Method", "Mean rank", MARKS_HEADING, "Area"]
    header.append("Hypervolume" if comparison.by_hypervolume else "Solved")
    return Table("ranks", caption, header, rows)


def rank_rows(finals: Finals) -> Iterator[list[object]]:
    last = "relative_hypervolume" if finals.comparison.by_hypervolume else "solved"
    yield ["config", "mean_rank", *VERDICTS.values(), "area", last]
    standings = {standing.label: standing for standing in finals.comparison.standings()}
    for config in np.argsort(finals.ranks, kind="stable").tolist():
        standing = standings[finals.labels[config]]
        counts = count_marks(finals.rows, config) if config else (None,) * 3
        outcome = standing.solved if standing.hypervolume is None else standing.hypervolume
        yield [standing.label, finals.ranks[config], *counts, standing.area, outcome]
