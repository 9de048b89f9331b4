"""Ask and tell, for callers who evaluate the points themselves."""

import contextlib
import threading
import weakref
from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from time import perf_counter
from typing import Any, NoReturn, Self

import numpy as np

from gapso.components.observer import Observer
from gapso.config import checks
from gapso.errors import ConfigError, GapsoError, RunFileError
from gapso.run.api.arguments import read_settings
from gapso.run.asktell.matching import warn_of_outside
from gapso.run.asktell.opening import open_run
from gapso.run.asktell.tell_arguments import read_rows, read_tell
from gapso.run.evaluation.outputs import within_limit
from gapso.run.result import Result
from gapso.run.runfile.checkpoint import read_checkpoint
from gapso.run.runfile.schema import Ask

# This many empty asks, with pauses shorter than a sleep, are a loop that waits for itself.
SPIN_ASKS = 20_000
SPIN_PAUSE = 1e-4


class Optimizer:
    """A run in which the caller evaluates the points.

        with gapso.Optimizer(bounds, budget=500) as optimizer:
            while not optimizer.done:
                points = optimizer.ask()
                optimizer.tell(points, [fun(point) for point in points])
        optimizer.result()

    With a `checkpoint`, it may be closed at any time and opened again by the same call. Its
    methods may be called from several threads. The arguments are those of `minimize`, and:

    Args:
        maximize: Seek the highest value.
        least_squares: `tell` is given each point's residuals, and their sum of squares is
            minimized. `loss`, `f_scale` and `absolute_sigma` are as in `least_squares`.
        jac: `tell` is given each value with its gradient, as a pair or in an `Evaluation`.
        asynchronous: `ask` has points while any budget is left, however many are out.
        batch_size: How many evaluations can run at once.
    """

    def __init__(
        self,
        bounds: Any,
        *,
        budget: float | None = None,
        target: float | None = None,
        patience: int | None = None,
        seed: int | np.random.Generator | None = None,
        config: str | PathLike[str] | Mapping[str, Any] = "default",
        x0: Any = None,
        maximize: bool = False,
        objectives: int | Sequence[str] | Mapping[str, str] | None = None,
        reference: Any = None,
        noisy: bool = False,
        jac: bool = False,
        least_squares: bool = False,
        loss: str = "linear",
        f_scale: float = 1.0,
        absolute_sigma: bool = False,
        asynchronous: bool = False,
        batch_size: int | None = None,
        observers: Sequence[str | Mapping[str, Any] | Observer] = (),
        checkpoint: str | PathLike[str] | None = None,
    ) -> None:
        shared = {name: value for name, value in locals().items() if name != "self"}
        del shared["checkpoint"]
        settings = read_settings(**shared)
        run_file = read_checkpoint(checkpoint, shared)
        self._session, self._pending, self._matcher = open_run(settings, run_file)
        self._close = weakref.finalize(self, self._session.close)
        self._lock = threading.RLock()
        self._last_call = 0.0
        self._hurried_asks = 0
        self._session.close_behaviors_if_over()

    @property
    def done(self) -> bool:
        """Whether the run has stopped, for the reason that its result's message gives."""
        with self._lock:
            return self._session.stop_reason is not None

    @property
    def pending(self) -> Any:
        """The points that `ask` has given and whose values have not been told."""
        with self._lock:
            out = self._pending.out.values()
            return self._points([ask for ask in out if ask.id not in self._pending.inherited])

    def ask(self, k: int | None = None) -> Any:
        """Return points to evaluate, as an (n, D) array or a list of dicts.

        There are none once the run is done or its whole budget is out, and, unless it is
        asynchronous, while the search waits for the pending values. After reopening a
        checkpoint, the points that were never told come first.

        Args:
            k: The most points to return. By default, all that the search can use at once; in an
                asynchronous run, `batch_size`.
        """
        settings = self._session.settings
        if k is None:
            k = settings.batch_size if self._session.problem.asynchronous else settings.budget
        k = checks.count("k", k, least=0)
        pause = perf_counter() - self._last_call
        with self._holding():
            with self._driving():
                asks = self._pending.hand_out(k)
            if asks or self.done:
                self._hurried_asks = 0
            elif k != 0:
                self._matcher.warn_of_missed_answers()
                self._refuse_to_spin(pause)
            return self._points(asks)

    def tell(
        self, points: Any, values: Any = None, constraints: Any = None, *, asked: Any = None
    ) -> None:
        """Give the values of one point or several, in any order.

        A point that was never asked is prior knowledge, and costs no budget. If the call is
        refused, none of it has been taken. The one exception is a bad output of an `Evaluation`:
        all the rest is taken before that error is raised.

        Args:
            points: What was evaluated, in the form that `ask` gives, or as a DataFrame or Series
                with the variables' names.
            values: One for each point, with NaN for a failure; in least squares, residuals
                (n, m); with several objectives, (n, M) or a dict for each point.
                Each may be an `Evaluation`. Where `points` is a DataFrame, this may name
                one of its columns, by default "value".
            constraints: (n,) or (n, k); a point is feasible where all are at most 0.
            asked: The points that `ask` gave, one for each of `points`, where what was run
                differs from them.
        """
        with self._holding():
            told = read_tell(self._session, points, values, constraints)
            told, refusal = within_limit(told, self._session.output_names)
            rows = None if asked is None else read_rows(self._session.space, asked, "asked")
            if rows is not None and len(rows) != len(told):
                raise ConfigError(
                    f"tell got {len(told)} points, but {len(rows)} as asked. Give as many."
                )
            matched = self._matcher.sort(told, rows)
            with self._driving():
                self._matcher.settle(matched)
            if matched.as_told is not None:
                warn_of_outside(self._session.space, matched.answers, matched.unasked)
            if refusal is not None:
                raise ConfigError(refusal)

    def result(self) -> Result:
        """Return the result so far; also after `close`."""
        with self._holding():
            return self._session.result()

    def close(self) -> None:
        """Release the run file, and whatever the behaviors hold."""
        with self._lock:
            self._close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        try:
            if error is not None:
                vars(error).setdefault("gapso_result", self.result())
        finally:
            self.close()

    def __reduce__(self) -> NoReturn:
        raise TypeError(
            "An Optimizer cannot be pickled or copied. Give it checkpoint='run.db', close it, "
            "and open it again with the same call."
        )

    def _points(self, asks: list[Ask]) -> Any:
        space = self._session.space
        return space.points(np.array([ask.row for ask in asks]).reshape(-1, len(space.variables)))

    @contextlib.contextmanager
    def _holding(self) -> Iterator[None]:
        with self._lock:
            yield
            self._last_call = perf_counter()

    @contextlib.contextmanager
    def _driving(self) -> Iterator[None]:
        if not self._close.alive:
            raise GapsoError("This Optimizer is closed. Open a new one on its checkpoint.")
        try:
            yield
            self._session.close_behaviors_if_over()
        except RunFileError as error:
            # The values are held, and are written with the next ones.
            vars(error)["gapso_result"] = self.result()
            raise
        except BaseException as error:
            self._session.abort(error)
            # The exception on its way out is the one to show.
            with contextlib.suppress(GapsoError):
                self._session.close_behaviors_if_over()
            raise

    def _refuse_to_spin(self, pause: float) -> None:
        self._hurried_asks = max(0, self._hurried_asks + (1 if pause < SPIN_PAUSE else -1))
        if self._hurried_asks >= SPIN_ASKS:
            self._hurried_asks = 0
            raise GapsoError(
                "ask() is being called in a tight loop, but the search waits for the values of "
                f"{len(self._pending.out)} points, which optimizer.pending lists. Tell each "
                "with NaN for a failure, and with asked= if what was run differs. If they are on "
                "their way, sleep between calls."
            )
