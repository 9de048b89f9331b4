"""Tells those who call gapso as they would call scipy what to write instead."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, ParamSpec

from gapso.config import checks
from gapso.errors import ConfigError, suggestion
from gapso.run.evaluation.constraints import takes
from gapso.run.result import Result

P = ParamSpec("P")

_REMEDIES = {
    "method strategy mutation recombination popsize polish minimizer_kwargs no_local_search": (
        "Leave it out, and gapso picks among its methods; or choose a preset, as in config='de'."
    ),
    "hess hessp diff_step jac_sparsity tr_solver tr_options": (
        "gapso uses only first derivatives, and chooses its own steps. Leave it out."
    ),
    "grad gradient fprime Dfun": "Give it as jac=.",
    "maxiter maxfev maxfun max_nfev maxfevals niter n_trials n_calls max_evals": (
        "Give budget=, the most evaluations."
    ),
    "tol atol ftol xtol gtol xatol fatol": (
        "A run goes on until its budget is used. To stop sooner, give target=, a value that is "
        "good enough, or patience=, a number of evaluations without improvement."
    ),
    "options": "For maxiter or maxfev give budget=, for disp progress=True, and drop the rest.",
    "disp verbose show_progress_bar": "Give progress=True, or a callback.",
    "rng random_state": "Give it as seed=.",
    "func f": "Give the objective first, or as fun=.",
    "p0 init": "Give start points as x0=.",
    "n_jobs": "Give it as workers=.",
    "timeout": "Give time_limit= for the run, or evaluation_timeout= for each evaluation.",
    "updating": "With workers, asynchronous=True uses each value as soon as it is in.",
    "integrality": "Write gapso.Integer(low, high) in bounds for each whole number.",
    "x_scale": "gapso takes the scale from x0, or from gapso.Real(low, high, scale=...) in bounds.",
    "kwargs": "Bind them first, with functools.partial(fun, **kwargs).",
    "xdata ydata sigma": "In least_squares, let fun return (model(xdata, *x) - ydata) / sigma.",
    "loss f_scale absolute_sigma": "Call gapso.least_squares, whose fun returns the residuals.",
    "maximize direction": "Call gapso.minimize or gapso.maximize.",
    "directions n_obj n_objectives": "Give objectives=, as a number or as in ['min', 'max'].",
    "ref_point reference_point": "Give it as reference=.",
    "least_squares": "Call gapso.least_squares.",
}
REMEDIES = {word: remedy for words, remedy in _REMEDIES.items() for word in words.split()}


class CallError(ConfigError, TypeError):
    """Arguments that do not fit the signature, which is a TypeError to Python."""


def explaining_habits(function: Callable[P, Result]) -> Callable[P, Result]:
    """Wrap `minimize` or one of its kin, so that a foreign argument is refused with the remedy."""
    name, known = function.__name__, list(inspect.signature(function).parameters)

    @functools.wraps(function)
    def checked(*args: P.args, **kwargs: P.kwargs) -> Result:
        if len(args) > 2:
            raise CallError(
                f"{name}() takes only fun and bounds by position. Name the rest, as in "
                f"{name}(fun, bounds, x0=guess, args=(data,))."
            )
        if len(args) == 2 and "bounds" in kwargs:
            raise CallError(
                f"{name}() takes the bounds second, where scipy takes the start point. "
                f"Write {name}(fun, bounds, x0=guess)."
            )
        refusals = [
            f"{name}() has no argument {word!r}."
            + (f" {REMEDIES[word]}" if word in REMEDIES else suggestion(word, known))
            for word in kwargs
            if word not in known
        ]
        if refusals:
            raise CallError("\n".join(refusals))
        return function(*args, **kwargs)

    return checked


def read_callback(given: Any) -> Callable[[Result], object]:
    callback: Callable[..., object] = checks.function("callback", given)
    if takes(callback, 1):
        return callback
    if list(inspect.signature(callback).parameters) == ["intermediate_result"]:
        return lambda result: callback(intermediate_result=result)
    raise ConfigError(
        "callback must take one argument, the result so far. Its x is what scipy calls xk."
    )
