"""Evaluates batches in the caller's own thread."""

import math
from time import monotonic

import attrs
import numpy as np

from gapso.run.evaluation.answer import Answer, rows_at_once, submit
from gapso.run.evaluation.objective import Objective
from gapso.run.evaluation.outage import OutageGuard
from gapso.run.session import Session
from gapso.state.arrays import Array, Indices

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
        while session.stop_reason is None:
            if session.settings.problem.asynchronous:
                self._evaluate_next(session)
            elif (rows := session.open_batch()) is not None:
                self._evaluate(session, rows, deadline)
            self._outage.wait(session, deadline)
            if monotonic() >= deadline:
                return

    def _evaluate_next(self, session: Session) -> None:
        most = min(session.settings.batch_size, rows_at_once(session))
        if len(places := session.take(most if self.objective.vectorized else 1)):
            self._submit(session, self.objective.evaluate(session.rows_at(places)), places)

    def _evaluate(self, session: Session, rows: Array, deadline: float) -> None:
        """Answer the first of the open rows, and as many more as is convenient."""
        objective = self.objective
        if objective.vectorized:
            self._submit(session, objective.evaluate(rows[: rows_at_once(session)]))
        elif self.eager or objective.problem.least_squares:
            for row in rows[:, None]:
                self._submit(session, answer := objective.evaluate(row))
                if answer.error is not None or monotonic() >= deadline:
                    return
        else:
            pause = min(deadline, monotonic() + WATCH_SECONDS) if self.watched else deadline
            self._loop(session, rows, pause)

    def _loop(self, session: Session, rows: Array, deadline: float) -> None:
        """Gather alike answers into one, with next to nothing between the calls of `fun`."""
        objective, timed = self.objective, deadline < math.inf
        fun, args, constrained = objective.fun, objective.args, bool(objective.constraints)
        plain = not constrained and not session.columns
        values: list[float] = []
        limits: list[list[float]] = []
        unlike: Answer | None = None
        try:
            for point in objective.problem.space.points(rows.copy() if constrained else rows):
                try:
                    returned = fun(point, *args)
                except Exception as error:
                    unlike = objective.skipped(error, rows[len(values), None])
                    break
                if not (plain and isinstance(returned, float)):
                    read = self._read(returned, rows[len(values), None], session.columns)
                    if isinstance(read, Answer):
                        unlike = read
                        break
                    returned, line = read
                    limits.append(line)
                values.append(returned)
                if timed and monotonic() >= deadline:
                    break
        finally:
            if values:
                columns = None if plain else np.array(limits[: len(values)])
                self._submit(session, Answer(np.array(values), columns))
        if unlike is not None:
            self._submit(session, unlike)

    def _read(
        self, returned: object, row: Array, columns: int | None
    ) -> tuple[float, list[float]] | Answer:
        """Return a value with the usual number of constraints, or else an answer of its own."""
        if isinstance(returned, float):
            try:
                value, line = returned, self.objective.constraints_at(row)
            except Exception as error:
                return self.objective.skipped(error, row, in_constraint=True)
        elif (answer := self.objective.read(returned, row)).error is None:
            value = answer.values[0]
            line = [] if answer.constraints is None else answer.constraints[0].tolist()
        else:
            return answer
        if len(line) == (columns or 0):
            return value, line
        return Answer(np.array([value]), np.array([line]) if line else None)

    def _submit(self, session: Session, answer: Answer, places: Indices | None = None) -> None:
        submit(session, places, answer)
        self._outage.note(answer)

    def close(self) -> None:
        pass
