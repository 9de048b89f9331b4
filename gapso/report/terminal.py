"""The tables with which `gapso bench` and `gapso ablate` end."""

import collections
import textwrap
from collections.abc import Iterable, Sequence

import click

from gapso.campaign.ablation import Ablation
from gapso.campaign.caveats import caveats, restarts
from gapso.campaign.comparison import Comparison
from gapso.campaign.fronts.notes import describe_reference, reference_points
from gapso.campaign.outcomes import Failure
from gapso.report import formats

WIDTH = 96
REASONS_SHOWN = 5
REFERENCES_SHOWN = 5
TARGETS_OF_HYPERVOLUME = (
    "The targets are COCO's 58 gaps between the best known hypervolume and that of all feasible "
    "points that a run has evaluated."
)


def wrapped(text: str) -> str:
    return "\n".join(textwrap.wrap(text, WIDTH, break_long_words=False, break_on_hyphens=False))


def say(text: str, err: bool = False) -> None:
    click.echo(wrapped(text), err=err)


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Never wrap or cut a cell, whatever the terminal's width: these lines get copied."""
    lines = [header, *([*row, *[""] * (len(header) - len(row))] for row in rows)]
    first, *widths = (max(map(len, column)) for column in zip(*lines, strict=True))
    return "\n".join(
        "  ".join([name.ljust(first), *map(str.rjust, cells, widths)]).rstrip()
        for name, *cells in lines
    )


def _summary(comparison: Comparison, body: str, notes: Iterable[str]) -> str:
    problems = formats.counted(len(comparison.problems), "problem")
    heading = wrapped(
        f"{comparison.manifest.suite}: {problems} in {formats.dimensions(comparison.dimensions)}, "
        f"{formats.counted(len(comparison.cases), 'run')} for each config, "
        f"up to {formats.per_dimension(comparison.longest_budget)} evaluations each"
    )
    notes = [*notes, *caveats(comparison), *_derived_references(comparison)]
    return "\n".join([heading, "", body, "", *map(wrapped, notes)])


def _derived_references(comparison: Comparison) -> list[str]:
    lines = [
        f"Reference point of {formats.problem_title(problem)}: {describe_reference(scoring)}"
        for problem, scoring in reference_points(comparison)
        if scoring.reference_is_derived
    ]
    more = ["runs.csv has the other reference points."] * (len(lines) > REFERENCES_SHOWN)
    return lines[:REFERENCES_SHOWN] + more


def ranking(comparison: Comparison) -> str:
    several = len(comparison.labels) > 1
    header = ["config", "area", *map(formats.per_dimension, comparison.share_budgets)]
    header += ["final", "hypervolume" if comparison.by_hypervolume else "solved"]
    header += ["area vs baseline", "p", "win/tie/loss"] if several else []
    rows = []
    for standing in comparison.standings():
        row = [standing.label, *map(formats.share, [standing.area, *standing.shares])]
        row.append(formats.outcome(standing))
        if standing.difference and standing.verdicts:
            row += [formats.interval(standing.difference), formats.p_value(standing.difference.p)]
            row.append(formats.verdicts(standing.verdicts))
        elif several:
            row.append("baseline")
        rows.append(row)
    legend = "Under each budget is the share of targets hit by then; the area is their mean"
    legend += " up to the runs' own budget." if comparison.own_area else "."
    if comparison.by_hypervolume:
        legend += f" {TARGETS_OF_HYPERVOLUME} The column hypervolume is the final one, as a mean"
        legend += " fraction of the best known."
    if several:
        legend += " Wins and losses are problems, by rank-sum tests with Holm's correction."
    return _summary(comparison, table(header, rows), [legend, *restarts(comparison)])


def earnings(comparison: Comparison, ablation: Ablation) -> str:
    parts = {variant.label: part for part, variant in ablation.variants.items()}
    rows = []
    # The whole config first, and then the part that is missed most.
    for standing in sorted(comparison.standings(), key=lambda s: (s.label in parts, s.area)):
        row = [parts.get(standing.label, "(nothing)"), formats.share(standing.area)]
        row.append(formats.share(standing.shares[-1]))
        if (difference := standing.difference) and standing.verdicts:
            verdict = "helps" if difference.mean < 0 else "hurts"
            row += [formats.interval(difference, sign=-1), formats.p_value(difference.p)]
            row.append(formats.verdicts(standing.verdicts[::-1]))
            row.append(verdict if difference.significant else "unproven")
        rows.append(row)
    header = ["removed", "area", "final share", "area it earns", "p", "win/tie/loss", "verdict"]
    legend = (
        f"A part earns the area of {comparison.labels[0]} less the area without it: a 95% "
        "interval, and a paired t-test with Holm's correction. A win is a problem on which the "
        "part makes the config significantly better."
    )
    if comparison.by_hypervolume:
        legend += f" {TARGETS_OF_HYPERVOLUME}"
    essential = [f"{part} cannot be removed. {why}" for part, why in ablation.essential.items()]
    return _summary(comparison, table(header, rows), [legend, *essential])


def describe_failure(label: str, failure: Failure) -> str:
    case = failure.case
    where = f"function {case.function}, {case.dimension}-D, instance {case.instance}"
    return f"{label} on {where}: {failure.message}"


def print_failures(failures: Sequence[tuple[str, Failure]]) -> None:
    """Print one example of each reason."""
    counts = collections.Counter((label, failure.message) for label, failure in failures)
    examples = {(label, failure.message): failure for label, failure in reversed(failures)}
    for (label, message), count in counts.most_common(REASONS_SHOWN):
        failure = examples[label, message]
        more = f" (and {count - 1:,} more like it)" if count > 1 else ""
        text = f"Failed: {describe_failure(label, failure)}{more}\n{failure.details}"
        click.echo(text.rstrip(), err=True)
