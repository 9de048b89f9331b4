"""Sorts what is told into answers, prior knowledge and repeats."""

import math
import reprlib
import warnings
from collections import OrderedDict, deque
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from gapso.engine.batch import Source
from gapso.errors import ConfigError
from gapso.run.asktell.pending import PendingPoints
from gapso.run.asktell.rounding import is_negligible, rounded_from, set_off_from
from gapso.run.runfile.schema import Ask
from gapso.run.session import Session
from gapso.run.session.outside import ranges_at, stands_for_nearest
from gapso.state.arrays import Array, row_keys
from gapso.state.space import Space
from gapso.state.table import DONE, Table

# How many of the latest points are remembered, to notice one that is told twice.
REMEMBERED = 20_000
# An unasked point within this fraction of each range of one that is out may have been meant for it.
SUSPECT_SHIFT = 0.1
SUSPECTS = 1000
UNLISTED = Source("earlier search")

Value: TypeAlias = float | tuple[float, ...]
"""The value told for one point: a number, or one for each objective. A failure is a single NaN."""


class Sorted(NamedTuple):
    asks: list[Ask]
    answers: Table
    unasked: Table
    as_told: Array | None
    """The answers' rows before any rounding was undone; None if all was told just as asked."""


class Matcher:
    def __init__(self, session: Session, pending: PendingPoints) -> None:
        self._session = session
        self._space = session.space
        self._pending = pending
        self._rounds = False
        """Whether the caller has been seen to round points."""
        self._told = OrderedDict[bytes, Value]()
        self._draws = OrderedDict[tuple[bytes, Value], None]()
        """In a noisy run, each value of a point, where `_told` has only its last."""
        self._suspects = deque[Array](maxlen=SUSPECTS)
        """Unasked points that were told while others were out."""

    def remember(self, keys: list[bytes], values: list[Value]) -> None:
        self._told.update(zip(keys, values, strict=True))
        if self._session.problem.noisy:
            self._draws.update(dict.fromkeys(zip(keys, values, strict=True)))
        for known in (self._told, self._draws):
            while len(known) > REMEMBERED:
                known.popitem(last=False)

    def sort(self, told: Table, asked: Array | None = None) -> Sorted:
        """Change nothing, and raise ConfigError if the tell cannot be taken.

        `asked` has the rows that the told ones were run in place of.
        """
        keys = row_keys(told.row if asked is None else asked)
        matches = self._exact(keys)
        if asked is None and len(matches) == len(keys):
            return Sorted(list(matches.values()), told, told.take(slice(0)), None)
        news = self._sort_the_rest(told, asked, matches) if len(matches) < len(keys) else []
        if self._pending.has_unlisted:
            paid = news[: self._pending.room]
            news = news[self._pending.room :]
            matches |= {index: Ask(0, None, told.row[index], UNLISTED) for index in paid}
        answers = told.take(np.array(list(matches), np.intp))
        if asked is None:
            for row, ask in zip(answers.row, matches.values(), strict=True):
                if ask.id and (row != ask.row).any() and self.is_same_row(row, ask.row):
                    row[:] = ask.row
        return Sorted(
            list(matches.values()),
            answers,
            told.take(np.array(news, np.intp)),
            told.row[list(matches)],
        )

    def is_same_row(self, row: Array, other: Array) -> bool:
        return is_negligible(row, other, ranges_at(self._space, row))

    def _exact(self, keys: list[bytes]) -> dict[int, Ask]:
        if (asks := self._pending.alone_at(keys)) is not None:
            return dict(enumerate(asks))
        waiting = {key: self._pending.at(key) for key in keys}
        if sum(map(len, waiting.values())) < len(keys):
            for ask in self._pending.held_back():
                waiting.get(ask.key, []).append(ask)
        return {index: waiting[key].pop(0) for index, key in enumerate(keys) if waiting[key]}

    def _sort_the_rest(
        self, told: Table, asked: Array | None, matches: dict[int, Ask]
    ) -> list[int]:
        """Add inexact points to the matches, drop repeats, and return the indices of the news."""
        taken = {ask.id for ask in matches.values()}
        out = [ask for ask in self._pending.out.values() if ask.id not in taken]
        rows = np.array([ask.row for ask in out]).reshape(len(out), told.row.shape[1])
        keys = row_keys(told.row)
        free = np.ones(len(out), dtype=bool)
        values = told_values(told)
        seen = {keys[index]: values[index] for index in matches}
        news = []
        for index in sorted(set(range(len(keys))) - set(matches)):
            value = values[index]
            key = keys[index]
            meant = (told.row if asked is None else asked)[index]
            earlier = seen.get(key, self._told.get(key))
            is_repeat = earlier is not None and same_value(earlier, value)
            is_repeat |= (key, value) in self._draws
            # Even a known point may be the rounding of a new one, which must not be left waiting.
            nearest = (
                None if is_repeat and asked is not None else self._near(meant, rows[free], earlier)
            )
            if nearest is not None:
                free[position := int(np.flatnonzero(free)[nearest])] = False
                matches[index] = out[position]
            elif not is_repeat:
                self._check_news(told.row[index], earlier, value, None if asked is None else meant)
                news.append(index)
            # In a noisy run, equal rows of one call are replicates that happened to agree.
            if nearest is not None or not self._session.problem.noisy:
                seen[key] = value
        return news

    def _near(self, row: Array, out: Array, earlier: Value | None) -> int | None:
        if not len(out):
            return None
        ranges = ranges_at(self._space, row)
        nearest = rounded_from(row, out, ranges, lenient=self._rounds)
        self._rounds |= nearest is not None
        return set_off_from(row, out, ranges) if nearest is None and earlier is None else nearest

    def _check_news(
        self, row: Array, earlier: Value | None, value: Value, asked: Array | None
    ) -> None:
        """A new value for an old point must be a new draw, or a retry after a failure."""
        if asked is not None and earlier is None and not self._pending.has_unlisted:
            earlier = self._told.get(row_keys(asked[None])[0])
            if earlier is None:
                raise ConfigError(
                    f"tell got asked={reprlib.repr(self._space.values(asked))}, but no such point "
                    "is out. Give the point as ask returned it; for a point of your own, leave "
                    "asked out."
                )
            row = asked
        if earlier is not None and not _is_failure(earlier) and not self._session.problem.noisy:
            raise ConfigError(
                f"tell got {value!r} for {reprlib.repr(self._space.values(row))}, which was "
                f"told as {earlier!r} before. If values vary, open the Optimizer with noisy=True."
            )

    def settle(self, told: Sorted) -> None:
        asks, answers, unasked, as_told = told
        if asks:
            self._suspects.clear()
        if as_told is not None:
            self.remember(
                row_keys(unasked.row) + row_keys(as_told),
                told_values(unasked) + told_values(answers),
            )
            self._suspects.extend(unasked.row if self._pending.out else ())
        self.remember(self._pending.keys(asks), told_values(answers))
        self._pending.settle(asks, answers, unasked)

    def warn_of_missed_answers(self) -> None:
        """Speak up where the search waits for points that seem to have been run a little off."""
        if not self._suspects or not self._pending.out:
            return
        told = np.array(self._suspects)
        self._suspects.clear()
        reach = SUSPECT_SHIFT * ranges_at(self._space, told)
        gaps = (np.abs(told - ask.row) for ask in self._pending.out.values())
        if any((gap <= reach).all(axis=1).any() for gap in gaps):
            warnings.warn(
                "The search still waits for optimizer.pending, since points told near them were "
                "taken as prior knowledge. If they were run in their place, say so: "
                "tell(measured, values, asked=points). Give a dial's steps as Real(..., step=).",
                stacklevel=3,
            )


def warn_of_outside(
    space: Space, answers: Table, unasked: Table, names: Sequence[str] | None = None
) -> None:
    """`names` says where each row came from, the answers first."""
    usable = [stands_for_nearest(space, answers.row), space.contains(unasked.row)]
    if not len(unused := np.flatnonzero(~np.concatenate(usable))):
        return
    row = np.vstack([answers.row, unasked.row])[unused[:1]]
    column = int((row != space.nearest(row)).argmax())
    where = f" in {names[unused[0]]}" if names else ""
    warnings.warn(
        f"The bounds or steps do not allow {len(unused):,} of the told points, such as "
        f"{space.labels[column]} = {row[0, column].item()!r}{where}. A run file keeps them, and "
        "the search uses them once the bounds and steps allow it.",
        stacklevel=3,
    )


def told_values(table: Table) -> list[Value]:
    values: list[Value] = table.value.tolist()
    if "objective_values" in table:
        for index in np.flatnonzero(table.status == DONE).tolist():
            values[index] = tuple(table.objective_values[index].tolist())
    return values


def same_value(first: Value, second: Value) -> bool:
    return first == second or (_is_failure(first) and _is_failure(second))


def _is_failure(value: Value) -> bool:
    return not isinstance(value, tuple) and not math.isfinite(value)
