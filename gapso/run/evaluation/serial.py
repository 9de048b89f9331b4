"""Evaluates batches in the caller's own thread."""

import math
from time import monotonic

import attrs
import numpy as np

from gapso.run.evaluation.answer import rows_at_once, submit, without_exception
from gapso.run.evaluation.objective import Objective
from gapso.run.evaluation.outage import OutageGuard
from gapso.run.evaluation.returns import table_of
from gapso.run.session import Session
from gapso.state.arrays import Array, Indices
from gapso.state.table import Record, Table

WATCH_SECONDS = 0.2


@attrs.frozen
class Serial:
    objective: Objective
    eager: bool
    """Whether each value must reach the session at once, for a run file."""
    watched: bool
    """Whether a progress bar wants the values of a slow batch before it ends."""
    _outage: OutageGuard = attrs.field(factory=OutageGuard, init=False)

    def drive(self, session: Session, deadline: float) -> None:
        """Evaluate until the run is over or the deadline has come."""
        while True:
            rows = None if session.problem.asynchronous else session.open_batch()
            if rows is not None:
                self._evaluate(session, rows, deadline)
            elif session.stop_reason is not None:
                return
            elif session.problem.asynchronous:
                self._evaluate_next(session)
            if self.objective.skip:
                self._outage.wait(session, deadline)
            if monotonic() >= deadline:
                return

    def _evaluate_next(self, session: Session) -> None:
        most = min(session.settings.batch_size, rows_at_once(session))
        if len(places := session.take(most if self.objective.vectorized else 1)):
            table = self.objective.evaluate(session.rows_at(places), session.wants_at(places))
            self._submit(session, table, places)

    def _evaluate(self, session: Session, rows: Array, deadline: float) -> None:
        """Answer the first of the open rows, and as many more as is convenient."""
        objective = self.objective
        is_large = objective.problem.has_large_vectors
        wants = session.wants_at(None)
        if objective.vectorized:
            piece = rows[: rows_at_once(session)] if is_large else rows
            objectives = objective.problem.objective_set
            if objectives is not None and len(piece) == len(objectives) and not session.evaluations:
                # With M points, shape (M, M) cannot show whether the function returns rows or
                # columns. So the first call gets a single point.
                piece = piece[:1]
            self._submit(session, objective.evaluate(piece, wants and wants[: len(piece)]))
        elif self.eager or is_large or wants:
            for index, row in enumerate(rows[:, None]):
                table = objective.evaluate(row, wants and wants[index : index + 1])
                self._submit(session, table)
                if "error" in table or monotonic() >= deadline:
                    return
        else:
            pause = min(deadline, monotonic() + WATCH_SECONDS) if self.watched else deadline
            self._loop(session, rows, pause)

    def _loop(self, session: Session, rows: Array, deadline: float) -> None:
        """Gather evaluations into one table, with next to nothing between the calls of `fun`.

        An evaluation that raises, or has vectors of new widths or outputs of new names, ends the
        loop. It is submitted by itself, so that the others are kept whatever becomes of it.
        """
        objective = self.objective
        fun = objective.fun
        args = objective.args
        timed = deadline < math.inf
        expects_numbers = not (
            objective.constraints
            or objective.jac is True
            or objective.problem.objectives
            or any(session.schema.widths.values())
        )
        gathered: list[float | Record] = []
        unusual: Table | None = None
        try:
            for point in session.space.points(rows.copy() if objective.constraints else rows):
                try:
                    returned = fun(point, *args) if args else fun(point)
                except Exception as error:
                    unusual = objective.skipped(error, rows[len(gathered), None])
                    break
                if not (expects_numbers and isinstance(returned, float)):
                    returned = objective.read(returned, rows[len(gathered), None])
                    if isinstance(returned, Table) or not _is_usual(returned, session):
                        unusual = returned if isinstance(returned, Table) else table_of([returned])
                        break
                gathered.append(returned)
                if timed and monotonic() >= deadline:
                    break
        finally:
            if gathered:
                self._submit(session, _gathered_table(gathered))
        if unusual is not None:
            self._submit(session, unusual)

    def _submit(self, session: Session, table: Table, places: Indices | None = None) -> None:
        table, raised = without_exception(table)
        submit(session, places, table)
        if raised is not None:
            raise raised
        if self.objective.skip:
            self._outage.note(table)

    def close(self) -> None:
        pass


def _is_usual(record: Record, session: Session) -> bool:
    """Say whether the session will take this evaluation without any error."""
    if "refusal" in record or "raised" in record:
        return False
    if not record.get("outputs", {}).keys() <= session.output_names:
        return False
    return all(len(record.get(name, ())) == size for name, size in session.schema.widths.items())


def _gathered_table(gathered: list[float | Record]) -> Table:
    if dict not in map(type, gathered):
        return Table.of_results(np.fromiter(gathered, float, len(gathered)))
    return table_of([one if isinstance(one, dict) else {"value": one} for one in gathered])
