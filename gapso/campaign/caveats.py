"""What a reader must know before trusting a ranking."""

from collections import Counter
from collections.abc import Iterator

from gapso.campaign.comparison import Comparison
from gapso.campaign.fronts.notes import findings
from gapso.campaign.likeness import Addition, additions, twins
from gapso.campaign.outcomes import Run
from gapso.campaign.statistics import AREA_BUDGETS, runs_for_significance

# A best value may undercut a stated minimum by its rounding, up to this share of it.
ROUNDING = 1e-6
NAMES_SHOWN = 5
# An added behavior with less than this fraction of the evaluations has had no fair trial.
FEW_EVALUATIONS = 0.05


def caveats(comparison: Comparison, corrected: bool = True) -> Iterator[str]:
    """`corrected` is whether the wins that are shown have Holm's correction."""
    runs = [run for row in comparison.runs for run in row]
    if comparison.left_out:
        yield f"Cases that only some configs have finished are left out: {comparison.left_out:,}."
    if len(comparison.labels) > 1:
        tests = len(comparison.problems) if corrected else 1
        most, needed = max(len(p.cases) for p in comparison.problems), runs_for_significance(tests)
        if most < needed:
            yield (
                f"Too few runs for wins and losses: it takes {needed} on each problem for one "
                f"clear difference to be significant, and the most here is {most}."
            )
    yield from _identical_runs(comparison)
    yield from _idle_additions(comparison)
    if comparison.by_hypervolume:
        yield from _area(comparison)
        for sentence, functions in findings(comparison).items():
            yield sentence.format(_functions(functions))
    else:
        yield from _minima(comparison, runs)
    for label, row in zip(comparison.labels, comparison.runs, strict=True):
        if cut := sum(run.ending == "time limit" for run in row):
            yield (
                f"The time limit cut short {cut:,} of {len(row):,} runs of {label}. They count "
                "with what they had reached, which depends on the machine."
            )
    yield from mixed_code(comparison)


def _minima(comparison: Comparison, runs: list[Run]) -> Iterator[str]:
    if given := {run.case.function for run in runs if _solved_at_once(run, comparison.precision)}:
        yield (
            f"A run's first point already solved {_functions(given)}, which measures no search. "
            'Move the minimum away from the start; for a test function, set "instance".'
        )
    yield from _area(comparison)
    if unknown := {run.case.function for run in runs if run.minimum is None}:
        yield (
            f"The minimum of {_functions(unknown)} is unknown, so the best value of any run stands "
            "in for it. More runs can change every score."
        )
    undercut = {
        run.case.function
        for run in runs
        if run.minimum is not None
        and (run.errors < -ROUNDING * max(1.0, abs(run.minimum) / run.error_scale)).any()
    }
    if undercut:
        yield f"Runs went below the stated minimum of {_functions(undercut)}. Correct it."


def _identical_runs(comparison: Comparison) -> Iterator[str]:
    total = len(comparison.cases)
    groups: dict[tuple[str, bool], set[str]] = {}
    for label, original, count in twins(comparison):
        name = label if count == total else f"{label} ({count:,} of {total:,})"
        groups.setdefault((original, count == total), set()).add(name)
    for (original, in_all), names in groups.items():
        whose = "the baseline's" if original == comparison.labels[0] else f"those of {original}"
        yield (
            f"{'The' if in_all else 'Most'} runs of {_some(names)} are identical to {whose}. "
            f"What differs may {'never' if in_all else 'seldom'} have had a turn: try harder "
            "functions or a larger budget."
        )


def _idle_additions(comparison: Comparison) -> Iterator[str]:
    idle: dict[str, list[Addition]] = {}
    for one in additions(comparison):
        if one.fraction < FEW_EVALUATIONS or 2 * one.runs_without > one.runs:
            idle.setdefault(one.label, []).append(one)
    for label, found in idle.items():
        yield (
            f"In {label}, {'; '.join(map(_spending, found))}. So these runs say little about "
            f"{'that behavior' if len(found) == 1 else 'those behaviors'}."
        )


def _spending(addition: Addition) -> str:
    if not addition.fraction:
        return f"{addition.behavior!r} got no evaluations"
    percent = f"{addition.fraction:.1%}" if addition.fraction >= 0.001 else "under 0.1%"
    text = f"{addition.behavior!r} got {percent} of the evaluations"
    if addition.runs_without:
        text += f", and none in {addition.runs_without:,} of {addition.runs:,} runs"
    return text


def _area(comparison: Comparison) -> Iterator[str]:
    if comparison.own_area or comparison.longest_budget >= AREA_BUDGETS[-1]:
        return
    own = comparison.areas(own=True).mean(axis=1).tolist()
    best = sorted(zip(own, comparison.labels, strict=True), reverse=True)[:NAMES_SHOWN]
    yield (
        "The area spans 1·D to 10,000·D evaluations. These runs ended sooner, so compare it only "
        "with areas from the same budget. Over their own budget, which --own-area ranks by, it is "
        f"{', '.join(f'{area:.3f} for {label}' for area, label in best)}."
    )


def mixed_code(comparison: Comparison) -> Iterator[str]:
    """Say which built-in code made whose runs, unless it is the same for all."""
    makers: dict[str, Counter[str]] = {}
    for label, row in zip(comparison.labels, comparison.runs, strict=True):
        for run in row:
            makers.setdefault(run.made_by, Counter())[label] += 1
    if len(makers) > 1:
        parts = [
            f"{maker} made {_some({f'{n:,} of {label}' for label, n in counts.items()})}"
            for maker, counts in sorted(makers.items())
        ]
        yield (
            "The runs come from more than one release or state of gapso's code, whose methods may "
            f"differ: {'; '.join(parts)}. --redo CONFIG runs a config again with today's."
        )


def restarts(comparison: Comparison) -> Iterator[str]:
    """Say how each outside solver was run and restarted."""
    for label, row in zip(comparison.labels, comparison.runs, strict=True):
        if not (entry := comparison.manifest.configs[label]).is_solver:
            continue
        starts = [run.starts or 1 for run in row]
        text = f"{label}: {entry.config['description']}".strip() + (
            " No run needed a restart by gapso."
            if max(starts) == 1
            else " gapso restarted it with a new seed whenever it returned with budget left: "
            f"{sum(starts) / len(starts):,.1f} starts a run, and {max(starts):,} at most."
        )
        if clipped := sum(run.clipped for run in row):
            text += f" {clipped:,} of its points lay outside the box, and were moved onto it."
        yield text


def _solved_at_once(run: Run, precision: float) -> bool:
    return run.minimum is not None and bool(run.errors_at(1) <= precision)


def _functions(names: set[str]) -> str:
    """A bare number would read as a value."""
    return ("function " if min(names).isdigit() else "") + _some(names)


def _some(names: set[str]) -> str:
    more = f" and {len(names) - NAMES_SHOWN} more" if len(names) > NAMES_SHOWN else ""
    return ", ".join(sorted(names)[:NAMES_SHOWN]) + more
