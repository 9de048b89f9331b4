"""Notes that explain the hypervolumes in a ranking."""

from collections.abc import Iterator

from gapso.campaign.comparison import Comparison
from gapso.campaign.fronts.curves import MOST_EXACT_OBJECTIVES
from gapso.campaign.fronts.scoring import Scoring
from gapso.campaign.statistics import HYPERVOLUME_TARGETS

# A run that exceeds the best known hypervolume by more than this causes a warning. The limit is ten
# times COCO's hardest target.
LARGEST_EXCESS = -10 * float(HYPERVOLUME_TARGETS[-1])


def findings(comparison: Comparison) -> dict[str, set[str]]:
    """Return each note, with the names of the functions that replace the `{}` in its text."""
    found: dict[str, set[str]] = {}
    for problem in comparison.problems:
        for sentence in _findings(problem):
            found.setdefault(sentence, set()).add(problem.cases[0].function)
    return found


def _findings(problem: Comparison) -> Iterator[str]:
    if (scoring := problem.runs[0][0].scoring) is None:
        return
    if scoring.reference_is_derived:
        yield (
            "The reference point of {} is derived from the joint front of all runs: where none is "
            "stated, it lies a tenth of that front's range beyond its worst value. That front also "
            "gives the best hypervolume, so more runs can change every score."
        )
    elif scoring.best_is_derived and scoring.best:
        yield (
            "The best hypervolume of {} is unknown, so that of all runs together stands in for "
            "it. More runs can change every score."
        )
    if not problem.relative_hypervolumes().any():
        yield (
            "On {}, no run found a feasible point that is better than the reference point in "
            "every objective, so every hypervolume is 0."
        )
    if len(scoring.objectives) > MOST_EXACT_OBJECTIVES:
        yield (
            f"With more than {MOST_EXACT_OBJECTIVES} objectives, the hypervolumes of {{}} are "
            "estimates, which are made in the same way for all runs."
        )
    elif problem.errors_at().min() < -LARGEST_EXCESS:
        yield "Runs went beyond the best known hypervolume of {}. If you stated it, correct it."


def describe_reference(scoring: Scoring) -> str:
    if scoring.ideal is None:
        return "none, since no run found a feasible point"
    values = scoring.by_name(scoring.reference)
    return ", ".join(f"{name} = {value:.6g}" for name, value in values.items())


def reference_points(comparison: Comparison) -> Iterator[tuple[Comparison, Scoring]]:
    """Yield the problems whose runs all have the same reference point.

    That excludes COCO's problems, where each instance has its own.
    """
    for problem in comparison.problems:
        first, *others = (run.scoring for run in problem.runs[0])
        if first is not None and all(other == first for other in others):
            yield problem, first
