"""The parts of a run's explanation that the text and the HTML page have in common."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

from gapso.engine.stages.stage_log import Skip
from gapso.run.results.stages import NOT_RECORDED, RunStages, StageRecord
from gapso.state.table import TOLD

# Names for the sources of evaluations that belong to no stage.
_OUTSIDE = {
    TOLD: ("told points", "they cost no budget"),
    "x0": ("start points", ""),
    "re-evaluation": ("re-evaluations", "they chose and measured the best point"),
    "stderr": ("standard errors", ""),
    "fill": ("filling", "no stage had a point to offer"),
    "sweep": ("sweep", "it visited new points of a finite space"),
}


class Row(NamedTuple):
    """One stage, several stages of one step, or the evaluations of a source outside the stages."""

    records: Sequence[StageRecord]
    name: str
    evaluations: int
    best_value: str
    gain: str
    why: str
    ended: str


def stage_row(records: Sequence[StageRecord], maximize: bool) -> Row:
    return Row(
        records=records,
        name=records[0].step,
        evaluations=sum(record.evaluations for record in records),
        best_value=_best_value(records, maximize),
        gain=_gain(records),
        why=most_common(record.why for record in records),
        ended=most_common(record.ended for record in records),
    )


def outside_rows(stages: RunStages) -> list[Row]:
    rows = []
    for record in stages.outside:
        name, remark = _OUTSIDE.get(record.step, (record.step, "an earlier search asked for them"))
        if stages.has_front:
            remark = remark.replace("the best point", "the front")
        rows.append(stage_row([record], stages.maximize)._replace(name=name, ended=remark))
    return rows


def rows_by_step(records: Iterable[StageRecord], maximize: bool) -> list[Row]:
    """Return a row for each step, in the order in which they first ran."""
    steps: dict[str, list[StageRecord]] = {}
    for record in records:
        steps.setdefault(record.step, []).append(record)
    return [stage_row(group, maximize) for group in steps.values()]


def in_order(stages: RunStages) -> list[StageRecord | Skip]:
    """Return the stages in the order in which they began, with each skipped step in its place."""
    entries: list[StageRecord | Skip] = [*stages.skips, *stages.records]
    return sorted(entries, key=lambda one: one.next_stage if isinstance(one, Skip) else one.stage)


def largest_gains(records: Sequence[StageRecord], count: int, maximize: bool) -> list[StageRecord]:
    """Return, in order, the stages that gained most and the one that found the best value."""
    improvers = [record for record in records if record.improvements]
    if not improvers or count < 1:
        return []
    best = (max if maximize else min)(improvers, key=lambda record: record.best_value)
    ranked = sorted(improvers, key=lambda record: (record is not best, -record.gain))
    return sorted(ranked[:count], key=lambda record: record.stage)


def most_common(texts: Iterable[str]) -> str:
    """Return the most common text. Unless all are the same, say how common it is."""
    counts = Counter(texts)
    text, count = counts.most_common(1)[0]
    return text if len(counts) == 1 or not text else f"{text} ({count:,} of {counts.total():,})"


def cases(records: Sequence[StageRecord]) -> str:
    """Name the cases in order, as in "scarce, then box from stage 3"."""
    named = (record for record in records if record.case is not None)
    firsts = [next(group) for _, group in groupby(named, lambda record: record.case)]
    return ", then ".join(
        f"{first.case}" if first is records[0] else f"{first.case} from stage {first.stage}"
        for first in firsts
    )


def facts(records: Sequence[StageRecord]) -> str:
    """Name the facts, and say when each one held unless it always did."""
    held: dict[str, list[int]] = {}
    for index, record in enumerate(records):
        for fact in record.facts:
            held.setdefault(fact, []).append(index)
    return ", ".join(f"{fact}{_when(indices, records)}" for fact, indices in held.items())


def remarks(stages: RunStages) -> list[str]:
    """Return the sentences that a reader needs in order not to misread the rows."""
    sentences = []
    if stages.noisy:
        sentences.append("The run is noisy, so the best values and gains below are lucky draws.")
    if any(record.ended == NOT_RECORDED for record in stages.records):
        sentences.append("Releases before 0.3 did not record why a stage ran or ended.")
    return sentences


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _when(indices: list[int], records: Sequence[StageRecord]) -> str:
    first = records[indices[0]].stage
    last = records[indices[-1]].stage
    if len(indices) == len(records):
        return ""
    if len(indices) <= indices[-1] - indices[0]:
        return f" (in {len(indices):,} of the stages {first} to {last})"
    if last == records[-1].stage:
        return f" (from stage {first})"
    return f" (in stage {first})" if first == last else f" (in stages {first} to {last})"


def _best_value(records: Sequence[StageRecord], maximize: bool) -> str:
    values = [record.best_value for record in records if not math.isnan(record.best_value)]
    if values:
        return f"{(max if maximize else min)(values):.6g}"
    if any(record.failures < record.evaluations for record in records):
        return "none feasible"
    return "all failed" if any(record.failures for record in records) else "-"


def _gain(records: Sequence[StageRecord]) -> str:
    if gain := sum(record.gain for record in records):
        return f"{gain:.3g}"
    # Only the run's first feasible value is an improvement that gains nothing.
    return "first" if any(record.improvements for record in records) else "-"
