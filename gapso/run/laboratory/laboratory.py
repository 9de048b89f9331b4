"""A run whose experiments go out and come back as sheets."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from typing import TextIO

import attrs
import numpy as np

from gapso.errors import ConfigError
from gapso.run.asktell.matching import same_value, warn_of_outside
from gapso.run.asktell.opening import recall
from gapso.run.asktell.tell_arguments import told_table
from gapso.run.evaluation.objective_values import first_value
from gapso.run.laboratory.sheet import ROUNDING, Entry, Sheet, Values, write_sheet
from gapso.run.result import Result
from gapso.run.runfile.options import Checkpoint
from gapso.run.runfile.reader import Reader
from gapso.run.runfile.resume import open_recorded
from gapso.run.runfile.schema import Ask
from gapso.run.settings import Settings
from gapso.state.arrays import Array
from gapso.state.columns import widened
from gapso.state.table import Table


@attrs.define
class News:
    """The rows of a sheet, by what each means for the run. Every row has its settings."""

    answers: list[Entry] = attrs.Factory(list)
    own: list[Entry] = attrs.Factory(list)
    """Experiments that were not asked for, and second tries of those that failed."""
    corrections: list[Entry] = attrs.Factory(list)
    partial: list[Entry] = attrs.Factory(list)
    """Rows in which some objective is still empty. They are not recorded yet."""
    repeats: int = 0
    moved: int = 0
    """How many answers were run at other settings than were asked."""

    def __bool__(self) -> bool:
        """Say whether the sheet holds any value that the run does not."""
        return bool(self.answers or self.own or self.corrections or self.partial)


class Laboratory:
    """Unlike an Optimizer, it never asks again for what an earlier process handed out."""

    def __init__(self, settings: Settings, checkpoint: Checkpoint) -> None:
        self._session, self._recorder = open_recorded(settings, checkpoint)
        self._pending, self._matcher = recall(self._session, self._recorder)
        self._objectives = settings.problem.objective_set
        with contextlib.closing(Reader(self._recorder.path)) as reader:
            self._history = history = reader.table()
            self._values = self._values_of(history)
            self._answers = {
                id_: Entry("", id_, history.row[i], self._values[i], history.constraints[i])
                for id_, i in reader.answers().items()
            }

    def _values_of(self, table: Table) -> list[Values]:
        if self._objectives is None:
            return [(value,) for value in table.value.tolist()]
        # An evaluation that raised an exception has no values.
        return list(map(tuple, widened(table.objective_values, len(self._objectives)).tolist()))

    @property
    def out(self) -> list[Ask]:
        return list(self._pending.out.values())

    @property
    def budget(self) -> int:
        return self._session.settings.budget

    @property
    def is_over(self) -> bool:
        return self._session.stop_reason is not None

    def result(self) -> Result:
        return self._session.result()

    def close(self) -> None:
        self._session.close()

    def choose(self, count: int) -> list[Ask]:
        """Return new experiments, which count as out only after `confirm`."""
        return self._pending.new(count)

    def confirm(self, asks: list[Ask]) -> None:
        self._pending.record(asks)

    def write(self, file: TextIO, asks: Sequence[Ask]) -> None:
        write_sheet(file, self._session.problem, asks, self._session.schema.widths["constraints"])

    def sort(self, sheet: Sheet) -> News:
        """Change nothing, and raise ConfigError, naming the row, if the sheet cannot be taken."""
        news = News()
        out = self._pending.out
        told = self._answers
        first: dict[int | bytes, Entry] = {}
        for entry in self._with_ids(sheet.filled):
            if entry.id is not None and entry.id not in out and entry.id not in told:
                raise self._unknown(entry)
            if entry.row is None:
                if entry.id is None:
                    raise ConfigError(f"{entry.where} has a value, but no id and no settings.")
                entry = entry._replace(
                    row=out[entry.id].row if entry.id in out else told[entry.id].row
                )
            if entry.gaps and entry.id in told:
                entry = _completed(entry, told[entry.id])
            if entry.is_partial:
                news.partial.append(entry)
            elif self._is_double(entry, first):
                news.repeats += 1
            elif entry.id in out:
                news.answers.append(entry)
                news.moved += not self._matcher.is_same_row(_row(entry), out[entry.id].row)
            else:
                self._sort_again(entry, None if entry.id is None else told[entry.id], news)
        self._table([*news.answers, *news.own, *news.corrections])
        return news

    def _with_ids(self, entries: list[Entry]) -> Iterator[Entry]:
        """A row that has lost its id still answers the experiment that has its settings."""
        named = {entry.id for entry in entries}
        free = {ask.id: ask.row for ask in self.out if ask.id not in named}
        for entry in entries:
            has_only_settings = entry.id is None and entry.row is not None
            if has_only_settings and not entry.is_partial and not self._is_known(entry):
                settings = _row(entry)
                twins = [n for n, row in free.items() if self._matcher.is_same_row(settings, row)]
                if twins:
                    del free[twins[0]]
                    entry = entry._replace(id=twins[0])
            yield entry

    def _unknown(self, entry: Entry) -> ConfigError:
        last = self._pending.last_id
        handed = f"its ids end at {last}" if last else "it has handed out none"
        return ConfigError(
            f"{entry.where}: this run has no experiment {entry.id}; {handed}. Check that the sheet "
            "belongs to this job and its checkpoint. For an experiment of your own, leave id empty."
        )

    def _is_double(self, entry: Entry, first: dict[int | bytes, Entry]) -> bool:
        """Say whether an earlier row of the sheet is the same; refuse one that contradicts it."""
        alike = first.setdefault(_row(entry).tobytes(), entry)
        other = alike if entry.id is None else first.setdefault(entry.id, entry)
        # In a noisy run, equal rows of one's own are replicates that happened to agree.
        if other is entry or (entry.id is other.id is None and self._session.problem.noisy):
            return False
        is_same_row = self._matcher.is_same_row
        if _same(other.values, entry.values) and is_same_row(_row(entry), _row(other)):
            return True
        if entry.id is not None:
            raise ConfigError(
                f"{entry.where}: experiment {entry.id} is also in {other.where}, and the two "
                "differ. Keep one, or empty the id of a second measurement."
            )
        self._check_replicate(entry, other.values)
        return False

    def _sort_again(self, entry: Entry, told: Entry | None, news: News) -> None:
        """Sort a row that answers nothing. `told` is what its id was answered with."""
        row = _row(entry)
        if told is not None and _same(told.values, entry.values):
            if self._matcher.is_same_row(row, _row(told)) and _same_constraints(entry, told):
                news.repeats += 1
            else:
                news.corrections.append(entry)
        elif told is not None and (entry.has_failed or not told.has_failed):
            news.corrections.append(entry)
        elif self._is_known(entry):
            news.repeats += 1
        else:
            for values in self._earlier(row):
                self._check_replicate(entry, values)
            news.own.append(entry)

    def _is_known(self, entry: Entry) -> bool:
        return any(_same(values, entry.values) for values in self._earlier(_row(entry)))

    def _earlier(self, row: Array) -> list[Values]:
        is_same = np.isclose(self._history.row, row, rtol=ROUNDING, atol=0).all(axis=1)
        return [self._values[index] for index in np.flatnonzero(is_same)]

    def _check_replicate(self, entry: Entry, earlier: Values) -> None:
        if all(map(math.isfinite, earlier + entry.values)) and not self._session.problem.noisy:
            noun = "value" if self._objectives is None else "values"
            raise ConfigError(
                f"{entry.where}: these settings already have the {noun} {self._shown(earlier)}. "
                'Remove the row. A run whose measurements vary needs "noisy": true from its start.'
            )

    def _shown(self, values: Values) -> str:
        texts = [repr(value) if math.isfinite(value) else "failed" for value in values]
        if self._objectives is None:
            return texts[0]
        return ", ".join(map("{} = {}".format, self._objectives.labels, texts))

    def _table(self, entries: list[Entry]) -> Table:
        shape = (len(entries), len(self._session.space.variables))
        count = self._session.problem.objective_count
        values = np.array([entry.values for entry in entries]).reshape(len(entries), count)
        table = told_table(
            first_value(values),
            row=np.array([entry.row for entry in entries]).reshape(shape),
            constraints=Table.constraints.stack([entry.constraints for entry in entries]),
            **({} if self._objectives is None else {"objective_values": values}),
        )
        if (conflict := self._session.schema.conflict(table)) is not None:
            raise ConfigError(
                f"{entries[0].where} has {conflict.given} constraint columns (g0, g1, ...), but "
                f"earlier experiments had {conflict.known}. Give as many every time."
            )
        return table

    def contradiction(self, entry: Entry) -> str:
        """Say how a correction differs from what was told."""
        assert entry.id is not None
        before = self._answers[entry.id]
        row = _row(before)
        told = f"as {self._shown(before.values)}"
        if not _same_constraints(entry, before):
            told += f" with the constraints {before.constraints.tolist()!r:.200}"
        elif _same(before.values, entry.values):
            told = f"with the settings {self._session.space.values(row)!r:.200}"
        return (
            f"{entry.where}: experiment {entry.id} was told before, {told}. If the sheet is right, "
            "add --correct. For a second measurement, add a row with no id."
        )

    def take(self, news: News) -> None:
        """After corrections, the run must be opened again: its search went by the old values."""
        asks = [self._pending.out[entry.id] for entry in news.answers if entry.id is not None]
        answers = self._table(news.answers)
        own = self._table(news.own)
        self._pending.settle(asks, answers, own)
        names = [entry.where for entry in news.answers + news.own]
        warn_of_outside(self._session.space, answers, own, names)
        if news.corrections:
            ids = [entry.id for entry in news.corrections if entry.id is not None]
            self._recorder.correct(ids, self._table(news.corrections))


def _row(entry: Entry) -> Array:
    assert entry.row is not None
    return entry.row


def _completed(entry: Entry, told: Entry) -> Entry:
    """Fill the empty cells of a row with the values that were told before for that experiment.

    If the experiment was told as failed and the row has new numbers, the row is an unfinished
    second attempt. It is then returned unchanged.
    """
    values = tuple(
        told.values[place] if place in entry.gaps else value
        for place, value in enumerate(entry.values)
    )
    if told.has_failed and entry.is_partial and not _same(values, told.values):
        return entry
    constraints = entry.constraints
    if len(constraints) == len(told.constraints):
        constraints = np.where(np.isnan(constraints), told.constraints, constraints)
    elif not len(constraints):
        constraints = told.constraints
    return entry._replace(values=values, constraints=constraints, gaps=())


def _same(first: Values, second: Values) -> bool:
    return all(map(_same_number, first, second))


def _same_number(first: float, second: float) -> bool:
    return same_value(first, second) or math.isclose(first, second, rel_tol=ROUNDING)


def _same_constraints(entry: Entry, told: Entry) -> bool:
    """A sheet that lacks their columns says nothing of them."""
    return all(map(_same_number, entry.constraints.tolist(), told.constraints.tolist()))
