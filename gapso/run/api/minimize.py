"""The one-call interface."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import Any, Literal, ParamSpec

import numpy as np

from gapso.components.observer import Observer
from gapso.run.api.call import Call
from gapso.run.api.scipy_habits import explaining_habits
from gapso.run.evaluation.constraints import EQUALITY_TOLERANCE
from gapso.run.result import Result

P = ParamSpec("P")


@explaining_habits
def minimize(
    fun: Callable[..., Any],
    bounds: Any = None,
    *,
    budget: float | None = None,
    target: float | None = None,
    time_limit: float | None = None,
    patience: int | None = None,
    seed: int | np.random.Generator | None = None,
    config: str | PathLike[str] | Mapping[str, Any] = "default",
    x0: Any = None,
    args: Any = (),
    jac: Callable[..., Any] | bool | str | None = None,
    vectorized: bool = False,
    constraints: Any = (),
    equality_tolerance: float = EQUALITY_TOLERANCE,
    objectives: int | Sequence[str] | Mapping[str, str] | None = None,
    reference: Any = None,
    noisy: bool = False,
    workers: Any = None,
    batch_size: int | None = None,
    asynchronous: bool = False,
    evaluation_timeout: float | None = None,
    on_error: Literal["raise", "skip"] = "raise",
    callback: Callable[[Result], object] | None = None,
    observers: Sequence[str | Mapping[str, Any] | Observer] = (),
    checkpoint: str | PathLike[str] | None = None,
    progress: bool = False,
) -> Result:
    """Find the lowest value of `fun` within `bounds`.

    Args:
        fun: `fun(x, *args)` returns a number, or an `Evaluation`. `x` is an array (D,), or a dict
            where `bounds` is a dict. NaN or infinity marks a failed evaluation, which ranks last.
        bounds: One entry a variable, in a list, or in a dict by name: a `(low, high)` pair,
            `Real`, `Integer` or `Choice`; or scipy's `Bounds`. None or an infinity leaves a side
            open, and no bounds at all every side; that needs `x0` or a `scale`.
        budget: The most evaluations; by default 10,000 for each variable.
        target: Stop once a feasible value is this good.
        time_limit: Stop after this many seconds.
        patience: Stop after this many evaluations without improvement. With several objectives,
            a new point on the front is an improvement.
        seed: Makes the run repeatable. If absent, one is drawn and reported in the result.
        config: A preset's name, the path of a JSON file, or a dict.
        x0: A start point, or several: numbers, a dict, a pandas Series or DataFrame. They are
            evaluated first, as given, and set the scale where bounds are open or far too wide.
        args: Extra arguments of `fun` and `jac`.
        jac: A function that returns the gradient, or True if `fun` returns the value and the
            gradient as a pair. A gradient has an entry for each variable, in an array or in a dict
            by name. It is checked once, and is not used if it proves wrong.
        vectorized: `fun` and constraint functions take `(n, D)` and return n values.
        constraints: Functions, feasible where `g(x) <= 0`, and scipy's constraints. `fun` is
            never called where one with `keep_feasible=True` is broken. A constraint's own `jac` is
            used, and linear equalities are met exactly.
        equality_tolerance: How far an equality may be missed.
        objectives: For several objectives: their number, a list of "min" and "max", or a dict of
            those by name. `fun` then returns a value for each, in a sequence or a dict, and the
            result has their `front`.
        reference: The worst acceptable value of each objective, in a sequence or a dict. It
            focuses the search on that part of the front. None leaves an objective without a limit.
        noisy: The same point may give different values.
        workers: A number of processes (-1 for all cores), an executor, a Dask client, or a
            function like `map`.
        batch_size: How many evaluations can run at once; by default the number of workers.
        asynchronous: Give each free worker a new point at once, rather than wait for whole
            batches. Faster where run times vary, but the seed no longer repeats the run.
        evaluation_timeout: Seconds after which an evaluation is killed, as an error.
        on_error: "skip" counts an evaluation that raises, dies or times out as failed.
        callback: Gets the result so far once an iteration; a true return stops the run.
        observers: Observers, given as a config gives components. Their findings go in the result.
        checkpoint: The path of a run file that keeps every evaluation. An existing one is resumed.
        progress: Show a progress bar on stderr.

    Raises:
        ConfigError: An argument is bad; nothing has been evaluated. Any later exception, Ctrl-C and
            SIGTERM included, carries the result so far as its `gapso_result`.

    Example:
        >>> result = gapso.minimize(lambda x: (x - 1) @ (x - 1), [(-5, 5)] * 3, budget=500, seed=1)
        >>> result.x.round(3)
        array([1., 1., 1.])
    """
    return Call(maximize=False, **locals()).run()


def with_defaults(*args: Any, **kwargs: Any) -> dict[str, Any]:
    """Return every argument that `minimize` would see in such a call."""
    arguments = inspect.signature(minimize).bind(*args, **kwargs)
    arguments.apply_defaults()
    return arguments.arguments


def _signed_as(
    original: Callable[P, Result],
) -> Callable[[Callable[..., Result]], Callable[P, Result]]:
    """Give a function the arguments of another, for editors, `help` and type checkers."""

    def sign(function: Callable[..., Result]) -> Callable[P, Result]:
        vars(function)["__signature__"] = inspect.signature(original)
        return explaining_habits(function)

    return sign


@_signed_as(minimize)
def maximize(*args: Any, **kwargs: Any) -> Result:
    """Find the highest value of `fun`. The arguments are those of `minimize`."""
    return Call(maximize=True, **with_defaults(*args, **kwargs)).run()


@explaining_habits
def least_squares(
    fun: Callable[..., Any],
    bounds: Any = None,
    *,
    budget: float | None = None,
    target: float | None = None,
    time_limit: float | None = None,
    patience: int | None = None,
    seed: int | np.random.Generator | None = None,
    config: str | PathLike[str] | Mapping[str, Any] = "default",
    x0: Any = None,
    args: Any = (),
    jac: Callable[..., Any] | bool | str | None = None,
    loss: str = "linear",
    f_scale: float = 1.0,
    absolute_sigma: bool = False,
    vectorized: bool = False,
    constraints: Any = (),
    equality_tolerance: float = EQUALITY_TOLERANCE,
    objectives: int | Sequence[str] | Mapping[str, str] | None = None,
    reference: Any = None,
    noisy: bool = False,
    workers: Any = None,
    batch_size: int | None = None,
    asynchronous: bool = False,
    evaluation_timeout: float | None = None,
    on_error: Literal["raise", "skip"] = "raise",
    callback: Callable[[Result], object] | None = None,
    observers: Sequence[str | Mapping[str, Any] | Observer] = (),
    checkpoint: str | PathLike[str] | None = None,
    progress: bool = False,
) -> Result:
    """Find the lowest sum of squares of the residuals that `fun` returns.

    `fun(x, *args)` returns residuals (m,), as many at every point, or (n, m) if it is vectorized.
    A NaN among them marks a failed evaluation. Masked residuals are left out, and a complex one
    counts as its two parts. The arguments are those of `minimize`, and:

    Args:
        jac: As in `minimize`, for the Jacobian (m, D) of the residuals.
        loss: "linear" is plain least squares. "soft_l1", "huber", "cauchy" and "arctan" limit the
            influence of outliers, as in scipy's `least_squares`.
        f_scale: Under such a loss, the size from which a residual counts as an outlier.
        absolute_sigma: Each residual is divided by its known standard deviation, so the covariance
            is not scaled by the misfit. It is as in scipy's `curve_fit`.

    Returns:
        A result whose `fun` is the sum of squares or of the losses, which scipy's `cost` is half
        of. `target` is such a sum too. The result has the `residuals` at `x`, the `stderr` of each
        variable, and their `covariance`.

    Example:
        >>> t, y = np.array([0, 1, 2, 3]), np.array([5.1, 3.0, 1.8, 1.1])
        >>> def residuals(p):
        ...     return p[0] * np.exp(-p[1] * t) - y
        >>> fit = gapso.least_squares(residuals, [(0, None)] * 2, x0=[1, 1], budget=100)
        >>> fit.x.round(1)
        array([5.1, 0.5])
    """
    return Call(maximize=False, least_squares=True, **locals()).run()
