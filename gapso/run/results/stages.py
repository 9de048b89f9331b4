"""A run's stages for its result: the engine's notes, joined with what each stage spent."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, partial
from typing import Any, Self

import attrs
import numpy as np

from gapso.engine.stages.stage_log import Entry, Skip, StageNote
from gapso.run.results.evaluations import RunTable
from gapso.run.results.fields import Fields
from gapso.run.results.totals import Total, Totals
from gapso.run.unpickling import restore_fields

NOT_RECORDED = "unknown"
RUNNING = "it is still running"
RUNNING_OR_KILLED = "it is still running, or the run was killed"
PAUSED = "it is paused"
LEFT_PAUSED = "it was still paused when the run ended"
REPLACED = "the run was resumed with a new search"

_NOTHING_SPENT = Total(0, 0, None)


@attrs.frozen(eq=False, kw_only=True, getstate_setstate=False)
class StageRecord(Fields):
    """What one stage did. docs/explain.md describes the fields."""

    stage: int
    step: str
    recipe: str
    case: str | None
    facts: tuple[str, ...]
    why: str
    first_evaluation: int | None
    last_evaluation: int | None
    evaluations: int
    failures: int
    best_value: float
    improvements: int
    gain: float
    ended: str

    def __getstate__(self) -> dict[str, Any]:
        return dict(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        restore_fields(self, state)


@attrs.frozen(eq=False, kw_only=True, getstate_setstate=False)
class RunStages:
    """Everything that an explanation says beyond the other fields of a result."""

    records: list[StageRecord] = attrs.Factory(list)
    outside: list[StageRecord] = attrs.Factory(list)
    """The evaluations outside the stages. Each record has the stage -1, and its source as step."""
    skips: list[Skip] = attrs.Factory(list)
    maximize: bool = False
    noisy: bool = False
    has_front: bool = False
    """Whether there are several objectives. `improvements` then counts the points that joined the
    front, and `best_value` and `gain` are NaN."""

    @property
    def steps(self) -> dict[int, str]:
        """The step of each stage, by the stage's number."""
        return {record.stage: record.step for record in self.records}

    def read(self) -> Self:
        return self

    def __getstate__(self) -> dict[str, Any]:
        return attrs.asdict(self, recurse=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        restore_fields(self, state)


class LazyStages:
    """Builds the records when they are first read, since most results are never asked for them."""

    def __init__(self, build: Callable[[], RunStages]) -> None:
        self._build = build

    @cached_property
    def _built(self) -> RunStages:
        return self._build()

    def read(self) -> RunStages:
        return self._built

    def __reduce__(self) -> tuple[Any, ...]:
        return object.__new__, (RunStages,), self._built.__getstate__()


def join_stages(
    entries: Sequence[Entry],
    running: frozenset[int],
    totals: Totals,
    stop_reason: str | None,
    *,
    maximize: bool,
    noisy: bool = False,
    has_front: bool = False,
    still_running: str = RUNNING,
) -> RunStages:
    """Return a record for each stage that has a note or an evaluation.

    `stop_reason` begins with the sentence on why the run ended, and is None while it has not.
    """
    notes = {entry.number: entry for entry in entries if isinstance(entry, StageNote)}
    if stop_reason is None:
        notes = close_notes(notes.values(), running, still_running, PAUSED)
    else:
        cut_short = f"the run ended ({_as_clause(stop_reason)})"
        notes = close_notes(notes.values(), running, cut_short, LEFT_PAUSED)
    record = _front_record if has_front else partial(_record, sign=-1.0 if maximize else 1.0)
    outside = []
    for owner, total in totals.by_owner.items():
        if isinstance(owner, str):
            outside.append(record(StageNote(-1, owner, "", "", None, ()), total))
        elif owner not in notes:
            # Releases 0.1 and 0.2 kept no notes.
            recipe = total.recipe or ""
            notes[owner] = StageNote(owner, recipe, recipe, "", None, (), NOT_RECORDED)
    return RunStages(
        records=[
            record(notes[number], totals.by_owner.get(number, _NOTHING_SPENT))
            for number in sorted(notes)
        ],
        outside=sorted(outside, key=lambda one: one.first_evaluation or 0),
        skips=[entry for entry in entries if isinstance(entry, Skip)],
        maximize=maximize,
        noisy=noisy,
        has_front=has_front,
    )


def close_notes(
    notes: Iterable[StageNote], running: frozenset[int], if_running: str, if_paused: str
) -> dict[int, StageNote]:
    """Return the notes by their numbers, with an ending for each stage that has not finished."""
    closed = {}
    for note in notes:
        if note.ended is None:
            ended = if_running if note.number in running else note.left_because or if_paused
            note = note._replace(ended=ended)
        closed[note.number] = note
    return closed


def stages_in_table(run: RunTable) -> RunStages:
    """Return what a table alone says of the stages. A sample of the evaluations says too little."""
    table = run.evaluations
    if len(table) < run.total:
        return RunStages()
    objective = np.negative(table.value) if run.maximize else table.value
    totals = Totals().plus(table.with_columns(objective=objective))
    return join_stages([], frozenset(), totals, None, maximize=run.maximize)


def _as_clause(sentences: str) -> str:
    first = re.split(r"\.(?:\s|$)", sentences, maxsplit=1)[0]
    return first[:1].lower() + first[1:]


def _front_record(note: StageNote, total: Total) -> StageRecord:
    return attrs.evolve(_record(note, total, 1.0), best_value=math.nan, gain=math.nan)


def _record(note: StageNote, total: Total, sign: float) -> StageRecord:
    return StageRecord(
        stage=note.number,
        step=note.step,
        recipe=note.recipe,
        case=note.case,
        facts=note.facts,
        why=note.why,
        first_evaluation=total.first_evaluation or None,
        last_evaluation=total.last_evaluation or None,
        evaluations=total.evaluations,
        failures=total.failures,
        best_value=sign * total.best if total.best < math.inf else math.nan,
        improvements=total.improvements,
        gain=total.gain,
        ended=note.ended or "",
    )
