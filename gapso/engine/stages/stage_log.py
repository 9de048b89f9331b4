"""Notes why each stage ran and why it ended. The table of evaluations has what it spent."""

import sys
from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

from gapso.components.planner import Stage
from gapso.errors import ComponentError


class StageNote(NamedTuple):
    number: int
    step: str
    recipe: str
    why: str
    case: str | None
    facts: tuple[str, ...]
    ended: str | None = None
    """Why it finished, as a clause; None while it has not."""
    left_because: str = ""


class Skip(NamedTuple):
    """A step that did not run."""

    next_stage: int
    """The number of the first stage that began after it."""
    step: str
    why: str


Entry: TypeAlias = StageNote | Skip


class StageLog:
    """Nothing in it changes in place, so `len(entries)` and `running` describe a moment."""

    def __init__(self) -> None:
        self.entries: list[Entry] = []
        """It only grows. A stage's later note replaces its earlier ones."""
        self.running: frozenset[int] = frozenset()
        """The unfinished stages that have the turn. The other unfinished ones are paused."""
        self._count = 0
        self._unfinished: dict[int, StageNote] = {}
        self._latest_skips: set[Skip] = set()
        self._shared_facts: dict[tuple[str, ...], tuple[str, ...]] = {}

    def restore(self, entries: Iterable[Entry], count: int) -> None:
        """Take the entries of the `count` stages of earlier searches, and number on from them."""
        self.entries += entries
        self._count = count

    def begin(self, stage: Stage, minimized: str = "") -> int:
        """Note a new stage, and return its number. `minimized` describes its scalarization."""
        number = self._count
        facts = _sorted_facts(stage)
        note = StageNote(
            number=number,
            step=_text(stage.recipe if stage.step is None else stage.step, "step"),
            recipe=stage.recipe,
            why=sys.intern("; ".join(filter(None, [_text(stage.why, "why"), minimized]))),
            case=None if stage.case is None else _text(stage.case, "case"),
            facts=self._shared_facts.setdefault(facts, facts),
            left_because=_text(stage.left_because, "left_because"),
        )
        self._count += 1
        self._latest_skips.clear()
        self._put(note)
        stage._on_left = lambda why: self._leave(number, why)
        return number

    def run(self, number: int) -> None:
        self.running |= {number}

    def pause(self, number: int) -> None:
        self.running -= {number}

    def finish(self, number: int, why: str) -> None:
        if (note := self._unfinished.pop(number, None)) is not None:
            self.entries.append(note._replace(ended=why))
        self.pause(number)

    def skip(self, step: str, why: str) -> None:
        skip = Skip(self._count, _text(step, "step"), _text(why, "why"))
        if skip not in self._latest_skips:
            self._latest_skips.add(skip)
            self.entries.append(skip)

    def _leave(self, number: int, why: str) -> None:
        why = _text(why, "left_because")
        note = self._unfinished.get(number)
        if note is not None and note.left_because != why:
            self._put(note._replace(left_because=why))

    def _put(self, note: StageNote) -> None:
        self._unfinished[note.number] = note
        self.entries.append(note)


def _text(given: object, name: str) -> str:
    """Return text that a run file can store, and that equal texts share."""
    if not isinstance(given, str):
        raise ComponentError(f"The planner gave {given!r} as `{name}`. Give a string.")
    return sys.intern(given.encode(errors="backslashreplace").decode())


def _sorted_facts(stage: Stage) -> tuple[str, ...]:
    facts: object = stage.facts
    if isinstance(facts, str) or not isinstance(facts, Iterable):
        raise ComponentError(f"The planner gave {facts!r} as `facts`. Give a set of names.")
    return tuple(sorted(_text(fact, "facts") for fact in facts))
