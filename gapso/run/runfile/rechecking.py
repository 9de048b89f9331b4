"""Evaluates edited constraints again at a run file's points, without calling the objective."""

from time import monotonic

import numpy as np

from gapso.errors import ConfigError
from gapso.run.evaluation.answer import can_skip
from gapso.run.evaluation.objective import Objective
from gapso.run.runfile.encoding import pack
from gapso.run.runfile.reader import Reader
from gapso.run.runfile.recording import recording_of
from gapso.run.runfile.schema import (
    CREATE_FIRST_CONSTRAINTS,
    KEEP_FIRST_CONSTRAINTS,
    REPLACE_CONSTRAINTS,
)
from gapso.run.runfile.writer import Writer
from gapso.state.arrays import Array, Mask
from gapso.state.columns import widened
from gapso.state.table import DONE, Table

# A constraint may be as expensive as the objective, so it is first tried at the best point and
# at this many others.
SAMPLED_POINTS = 4
# It counts as cheap if all the points would take no longer than this.
CHEAP_SECONDS = 2.0
# Values that agree to this relative tolerance are the same but for rounding.
SAME_VALUE = 1e-9


class NeedsObjective(Exception):
    """The constraints seem to read a result of the objective's latest call."""


class Recheck:
    """Compares the stored values of the declared constraints with newly computed ones."""

    def __init__(self, reader: Reader, objective: Objective) -> None:
        self._path = reader.path
        self._objective = objective
        recording = recording_of(reader)
        table = recording.evaluations
        self._stored = table.take((table.status == DONE) | ~np.isnan(table.constraints).all(axis=1))
        self._best = 0 if recording.best is None else int(recording.best.number[0])
        self.count = len(self._stored)
        self.is_cheap = True
        self._values = np.empty((0, 0))

    def differs_at_a_few(self) -> bool:
        """Say whether the values differ at a few points. This also sets `is_cheap`."""
        stored = self._stored
        chosen = stored.number == self._best
        chosen[np.linspace(0, self.count - 1, SAMPLED_POINTS).astype(np.intp)] = True
        sample = stored.take(chosen)
        started = monotonic()
        values = self._evaluate(sample)
        self.is_cheap = (monotonic() - started) * self.count / len(sample) <= CHEAP_SECONDS
        return _differ(values, sample)

    def differs_anywhere(self) -> bool:
        """Evaluate every point, and say whether any has new values."""
        self._values = self._evaluate(self._stored)
        before = self._stored.constraints[:, : self._values.shape[1]]
        if (_varies(before) & ~_varies(self._values)).any():
            raise NeedsObjective("it now gives one value at every point")
        return _differ(self._values, self._stored)

    def queue_values(self, writer: Writer) -> None:
        """Queue the values that `differs_anywhere` has found, and a copy of the stored ones."""
        writer.add_table(CREATE_FIRST_CONSTRAINTS)
        writer.add(KEEP_FIRST_CONSTRAINTS, [()])
        records = zip(map(pack, self._values), self._stored.number.tolist(), strict=True)
        writer.add(REPLACE_CONSTRAINTS, list(records))

    def _evaluate(self, table: Table) -> Array:
        values = Table.constraints.stack([self._values_at(row) for row in table.row[:, None]])
        width = table.constraints.shape[1]
        if values.shape[1] > width:
            raise ConfigError(
                f"The run file {self._path} belongs to another run: its constraints give {width} "
                f"values for a point, not {values.shape[1]}. Resume with those, or name a new file."
            )
        return widened(values, min(1, width))

    def _values_at(self, row: Array) -> Array | None:
        try:
            return np.asarray(self._objective.constraints_at(row)[0])
        except Exception as error:
            if self._objective.skip and can_skip(error):
                return None
            raise NeedsObjective(f"it raises {type(error).__name__}: {error}") from error


def _differ(values: Array, stored: Table) -> bool:
    before = stored.constraints[:, : values.shape[1]]
    return not np.allclose(values, before, rtol=SAME_VALUE, atol=0, equal_nan=True)


def _varies(values: Array) -> Mask:
    """Say for each column whether it holds two different numbers."""
    return np.asarray(np.fmax.reduce(values) > np.fmin.reduce(values))
