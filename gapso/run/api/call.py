"""One call of `minimize` or `maximize`: checked when it is made, and then run."""

import contextlib
import math
import warnings
from collections.abc import Callable
from time import monotonic
from typing import TYPE_CHECKING, Any

import attrs

from gapso.config import checks
from gapso.errors import ConfigError, GapsoError
from gapso.run.api.arguments import read_settings
from gapso.run.api.scipy_habits import read_callback
from gapso.run.evaluation.constraints import as_arguments, read_constraints
from gapso.run.evaluation.declared import onto_near_equalities, with_constraints
from gapso.run.evaluation.gradients import read_jac
from gapso.run.evaluation.objective import Objective
from gapso.run.evaluation.serial import Serial
from gapso.run.result import Result
from gapso.run.runfile.checkpoint import open_session, read_checkpoint
from gapso.run.session import Session
from gapso.run.workers.signals import sigterm_as_interrupt
from gapso.state.variables import is_number

if TYPE_CHECKING:
    from gapso.run.workers.parallel import Parallel


class Call:
    """With `isolated`, even a single worker is a process apart."""

    def __init__(
        self,
        fun: Any,
        bounds: Any,
        *,
        time_limit: Any,
        args: Any,
        jac: Any,
        vectorized: Any,
        constraints: Any,
        equality_tolerance: Any,
        workers: Any,
        evaluation_timeout: Any,
        on_error: Any,
        callback: Any,
        checkpoint: Any,
        progress: Any,
        isolated: bool = False,
        **shared: Any,
    ) -> None:
        if isinstance(fun, list | tuple) and fun and all(map(callable, fun)):
            raise ConfigError(
                "fun must be one function. For several objectives, let it return all their values, "
                "as in lambda x: [f(x), g(x)], and give their number as objectives=."
            )
        checks.function("fun", fun)
        self._time_limit = checks.seconds("time_limit", time_limit) or math.inf
        self._callback = None if callback is None else read_callback(callback)
        self._progress = checks.flag("progress", progress)
        if not isinstance(on_error, str) or on_error not in ("raise", "skip"):
            raise ConfigError(f"on_error must be 'raise' or 'skip', not {on_error!r}.")
        skip = on_error == "skip"
        timeout = checks.seconds("evaluation_timeout", evaluation_timeout)
        vectorized = checks.flag("vectorized", vectorized)
        jac = read_jac(jac)
        settings = read_settings(bounds, jac=jac is not None, **shared)
        space = settings.problem.space
        constraints = read_constraints(constraints, space, vectorized, equality_tolerance)
        problem = with_constraints(settings.problem, constraints, skip)
        x0 = onto_near_equalities(settings.x0, problem, float(equality_tolerance))
        self.settings = attrs.evolve(settings, problem=problem, x0=x0)
        objective = Objective(
            fun, as_arguments(args, fun), constraints, problem, vectorized, skip, jac
        )
        self.checkpoint = read_checkpoint(checkpoint, shared, objective)

        workers = 1 if workers is None else workers
        self._backend: Serial | Parallel
        if is_number(workers) and workers == 1 and timeout is None and not isolated:
            self._backend = Serial(objective, checkpoint is not None, self._progress)
            return
        from gapso.run.workers import choosing, parallel

        pool = choosing.choose_pool(workers, objective, timeout, problem.asynchronous)
        follows_pool = shared["batch_size"] is None
        self._backend = parallel.Parallel(pool, objective, timeout, follows_pool)
        if follows_pool:
            self.settings = attrs.evolve(self.settings, batch_size=pool.size or 1)
            if problem.asynchronous and pool.ready is None:
                warnings.warn(
                    "gapso cannot tell how many workers this executor has, so it runs one "
                    "evaluation at a time. Give their number as batch_size.",
                    stacklevel=4,
                )

    def run(self) -> Result:
        deadline = monotonic() + self._time_limit
        with sigterm_as_interrupt():
            session = open_session(self.settings, self.checkpoint)
            try:
                with contextlib.closing(self._backend), self._progress_bar(session):
                    self._drive(session, deadline)
                session.close()
            except BaseException as error:
                try:
                    session.abort(error)
                finally:
                    # The exception on its way out is the one to show.
                    with contextlib.suppress(GapsoError):
                        session.close()
                raise
        return session.result()

    def _drive(self, session: Session, deadline: float) -> None:
        if self._callback is not None:
            session.call_each_iteration(_reporter(session, self._callback))
        if deadline < math.inf:
            session.leave_search_when(lambda: monotonic() >= deadline)
        self._backend.drive(session, deadline)
        if session.stop_reason is None:
            session.stop(f"Reached the time limit of {self._time_limit:g} s.")

    def _progress_bar(self, session: Session) -> contextlib.AbstractContextManager[object]:
        if not self._progress:
            return contextlib.nullcontext()
        from gapso.run.api.progress import progress_bar

        return progress_bar(session)


def _reporter(session: Session, callback: Callable[[Result], object]) -> Callable[[], None]:
    def report() -> None:
        try:
            enough = callback(session.snapshot().lazy_result())
        except StopIteration:  # scipy's way to stop
            enough = True
        if enough and session.stop_reason is None:
            session.stop("Stopped by the callback.")

    return report
