"""Keeps workers busy, and hands each value to the session as it arrives."""

import contextlib
import math
from collections import deque
from time import monotonic
from typing import NamedTuple

import numpy as np

from gapso.errors import ConfigError, EvaluationError
from gapso.run.evaluation.answer import (
    OutputRefused,
    can_skip,
    failed,
    rows_at_once,
    submit,
    without_exception,
)
from gapso.run.evaluation.objective import Objective
from gapso.run.evaluation.outage import OutageGuard
from gapso.run.session import Session
from gapso.run.workers.failure import Failure
from gapso.run.workers.pool import Handle, Pool, PoolLost, WorkerLost
from gapso.run.workers.shipping import Order, Report
from gapso.run.workers.usage import Usage
from gapso.state.arrays import Indices
from gapso.state.table import Table

# Once the run must stop, an evaluation under way may last until it has taken twice as long as
# the slowest so far, and this much more. So little is lost, and a hung one holds nothing up.
GRACE_SECONDS = 1.0
# Waits are short, since on Windows Ctrl-C does not break one.
POLL_SECONDS = 0.5
# How often points go out whose workers end through no fault of theirs.
ATTEMPTS = 3


class EvaluationTimeout(EvaluationError, TimeoutError):
    def __init__(self, seconds: float) -> None:
        super().__init__(seconds)

    def __str__(self) -> str:
        return f"An evaluation was killed at the timeout of {self.args[0]:g} s."


class Job(NamedTuple):
    """The points of one call of the objective, by their places in the session."""

    places: Indices
    attempt: int = 1
    started: float = math.nan


class Parallel:
    """One loop for both policies: a session that waits for a batch just has no points to give.

    With `follows_pool`, the batch size is the number of workers, also as that changes.
    """

    def __init__(
        self,
        pool: Pool[Order, Report],
        objective: Objective,
        timeout: float | None,
        follows_pool: bool,
    ) -> None:
        self._pool = pool
        self._skip = objective.skip
        self._timeout = timeout or math.inf
        # A timeout applies to each point, so points then travel alone.
        self._in_chunks = objective.vectorized and timeout is None
        self._follows_pool = follows_pool
        self._size = pool.size
        self._waiting: deque[Job] = deque()
        self._running: dict[Handle, Job] = {}
        self._points_running = 0
        self._slowest = 0.0
        self._error: BaseException | None = None
        self._outage = OutageGuard()
        self._usage = Usage()

    def drive(self, session: Session, deadline: float) -> None:
        """Evaluate until the run is over or the deadline has come."""
        # A resumed run has the batch size of its file.
        if (self._size or 0) > session.settings.batch_size:
            self._follow(session)
        try:
            while True:
                if not self._running:
                    self._outage.wait(session, deadline)
                if not self._must_stop(session, deadline):
                    self._fill(session)
                if self._must_stop(session, deadline):
                    self._wind_down()
                    if not self._running:
                        break
                self._wait(session, deadline)
        except BaseException:
            self._salvage(session)
            raise
        if self._error is not None:
            raise self._error
        settings = session.settings
        if not session.problem.asynchronous and (remark := self._usage.remark(settings.batch_size)):
            session.add_remarks(remark)

    def _must_stop(self, session: Session, deadline: float) -> bool:
        return self._error is not None or session.stop_reason is not None or monotonic() >= deadline

    def _follow(self, session: Session) -> None:
        self._size = self._pool.size
        if self._follows_pool and self._size is not None and session.stop_reason is None:
            session.resize(self._size)

    def _fill(self, session: Session) -> None:
        """Give work to every worker that has none."""
        pool = self._pool
        settings = session.settings
        if session.problem.asynchronous:
            # A batch size below the workers' number is a limit, as of licences, that must hold.
            is_limit = settings.batch_size < (pool.size or 0)
            pool.look_ahead(math.inf if is_limit else self._usage.mean_seconds)
        while pool.has_room() and not (self._running and self._outage.suspected):
            if pool.size != self._size:
                self._follow(session)
            workers = pool.size or session.settings.batch_size
            if self._points_running >= max(workers, rows_at_once(session)):
                return
            if not self._waiting:
                self._take(session, workers)
            if not self._waiting:
                return
            job = self._waiting.popleft()
            handle = pool.submit(Order(session.rows_at(job.places), session.wants_at(job.places)))
            self._running[handle] = job._replace(started=monotonic())
            self._points_running += len(job.places)

    def _take(self, session: Session, workers: int) -> None:
        """Queue the next job, or all jobs of the next batch."""
        settings = session.settings
        most = max(1, rows_at_once(session) // workers)
        if session.problem.asynchronous:
            per_worker = min(most, -(-settings.batch_size // workers)) if self._in_chunks else 1
            room = settings.batch_size + per_worker * self._pool.backlog - self._points_running
            places = session.take(min(per_worker, room)) if room > 0 else np.empty(0, int)
            parts = 1
        else:
            places = session.take(settings.budget)
            parts = max(workers, -(-len(places) // most)) if self._in_chunks else len(places)
        if parts >= len(places):
            self._waiting.extend(map(Job, places[:, None]))
        else:
            self._waiting.extend(map(Job, np.array_split(places, parts)))

    def _wait(self, session: Session, deadline: float) -> None:
        pool = self._pool
        now = monotonic()
        self._usage.count(session.settings.batch_size if pool.ready is None else pool.ready)
        timed = self._running if self._timeout < math.inf else ()
        first: Handle = min(timed, key=self._due, default=None)
        due = math.inf if first is None else self._due(first)
        wake = min(due, now + POLL_SECONDS, deadline if deadline > now else math.inf)
        if (handle := pool.finished(max(0.0, wake - now))) is not None:
            self._collect(session, handle)
        if first in self._running and not first.done() and monotonic() >= self._due(first):
            pool.abandon(first)
            self._settle(session, self._forget(first), EvaluationTimeout(self._timeout))

    def _due(self, handle: Handle) -> float:
        return self._running[handle].started + self._timeout + self._pool.delay(handle)

    def _forget(self, handle: Handle) -> Job:
        job = self._running.pop(handle)
        self._points_running -= len(job.places)
        return job

    def _collect(self, session: Session, handle: Handle) -> None:
        job = self._forget(handle)
        self._slowest = max(self._slowest, monotonic() - job.started)
        try:
            outcome, seconds = self._pool.collect(handle)
        except (PoolLost, ConfigError):
            raise
        except Exception as error:
            if isinstance(error, WorkerLost) and error.external and job.attempt < ATTEMPTS:
                self._waiting.appendleft(Job(job.places, job.attempt + 1))
            else:
                self._settle(session, job, error)
        else:
            self._usage.add(seconds)
            self._settle(session, job, outcome.error() if isinstance(outcome, Failure) else outcome)

    def _settle(self, session: Session, job: Job, outcome: Table | BaseException) -> None:
        if isinstance(outcome, BaseException):
            if not (self._skip and can_skip(outcome)):
                self._error = self._error or outcome
                return
            outcome = failed(len(job.places), outcome)
        outcome, raised = without_exception(outcome)
        if raised is not None:
            self._error = self._error or (raised.error() if isinstance(raised, Failure) else raised)
        try:
            submit(session, job.places, outcome)
        except OutputRefused as error:
            self._error = self._error or error
        self._outage.note(outcome)

    def _wind_down(self) -> None:
        overdue = monotonic() - 2 * self._slowest - GRACE_SECONDS
        for handle, job in list(self._running.items()):
            if not handle.done() and (job.started < overdue or self._pool.withdraw(handle)):
                self._pool.abandon(handle)
                self._forget(handle)

    def _salvage(self, session: Session) -> None:
        """Take the values that are in already, and give up the rest."""
        for handle in list(self._running):
            # The exception on its way out is the one to show.
            with contextlib.suppress(Exception):
                if not handle.done():
                    self._pool.abandon(handle)
                    continue
                # Whatever ended the run may have caused the failures, so they are not recorded.
                outcome = self._pool.collect(handle).outcome
                if isinstance(outcome, Table) and "error" not in outcome:
                    submit(session, self._running[handle].places, outcome.without("raised"))

    def close(self) -> None:
        self._pool.close()
