"""scipy's optimizers.

They keep their defaults, but for tolerances that would stop them short of a benchmark's targets
and for limits on iterations, which the budget replaces.
"""

import sys
from typing import Any

import numpy as np

import gapso
from gapso_solvers.common import Bounds, Function, finite, quietly, solver, start

# scipy's compiled code counts iterations in 32 bits.
MAX_ITERATIONS = 2**31 - 1
# Only feasible points score, and a descent may end just outside a constraint that it aims at.
MARGIN = 1e-9


@solver("scipy.optimize")
def differential_evolution(
    fun: Function,
    bounds: Bounds,
    budget: int,
    seed: int,
    x0: gapso.Array | None = None,
    constraints: Function | None = None,
    integrality: gapso.Mask | None = None,
) -> None:
    """scipy's differential evolution with tol=0, a generation at a time, and its polish."""
    from scipy import optimize

    values = finite(fun)
    limits = _limits(constraints and (lambda x: constraints(x.T).T))

    # It gives points as columns, and none at all when a whole generation is infeasible.
    def by_columns(x: Any) -> Any:
        return values(x.T) if x.size else np.empty(0)

    with quietly():
        optimize.differential_evolution(
            by_columns,
            optimize.Bounds(*np.transpose(bounds)),
            x0=None if x0 is None else _accepted_start(x0, bounds),
            tol=0,
            maxiter=min(budget, MAX_ITERATIONS),
            seed=seed,
            vectorized=True,
            updating="deferred",
            constraints=limits,
            integrality=integrality,
        )


def _accepted_start(x0: gapso.Array, bounds: Bounds) -> gapso.Array:
    """Move a start point off a bound where scipy, by a rounding error, would refuse it."""
    lower, upper = np.transpose(bounds)
    middle = 0.5 * (lower + upper)
    width = upper - lower
    # This is how scipy scales the point before it checks it.
    scaled = (x0 - middle) * (1 / width) + 0.5
    inward = np.maximum(MARGIN * width, 4 * np.spacing(np.abs(x0))) * np.sign(middle - x0)
    return np.where((scaled < 0) | (scaled > 1), x0 + inward, x0)


@solver("scipy.optimize")
def dual_annealing(
    fun: Function, bounds: Bounds, budget: int, seed: int, x0: gapso.Array | None = None
) -> None:
    """scipy's dual annealing, which reheats by itself and descends with L-BFGS-B."""
    from scipy import optimize

    with quietly():
        optimize.dual_annealing(finite(fun), bounds, x0=x0, maxfun=budget, seed=seed)


@solver("scipy.optimize")
def slsqp(
    fun: Function,
    bounds: Bounds,
    budget: int,
    seed: int,
    x0: gapso.Array | None = None,
    constraints: Function | None = None,
) -> None:
    """scipy's SLSQP with ftol=1e-11 and 1,000 iterations, from x0 or a random point."""
    options = {"ftol": 1e-11, "maxiter": 1000}
    _minimize("SLSQP", fun, bounds, start(x0, bounds, seed), options, constraints)


@solver("scipy.optimize")
def nelder_mead(
    fun: Function, bounds: Bounds, budget: int, seed: int, x0: gapso.Array | None = None
) -> None:
    """scipy's adaptive Nelder-Mead with tolerances of 1e-11, from x0 or a random point."""
    options = {"xatol": 1e-11, "fatol": 1e-11, "maxfev": budget, "adaptive": len(bounds) > 1}
    _minimize("Nelder-Mead", fun, bounds, start(x0, bounds, seed), options)


@solver("scipy.optimize", uses_surrogate=True)
def cobyqa(
    fun: Function,
    bounds: Bounds,
    budget: int,
    seed: int,
    x0: gapso.Array | None = None,
    constraints: Function | None = None,
) -> None:
    """scipy's COBYQA on the scaled box, down to a radius of 1e-10, from x0 or a random point."""
    options = {"maxfev": budget, "scale": True, "initial_tr_radius": 0.2, "final_tr_radius": 1e-10}
    constraints = constraints and _unlocked(constraints)
    _minimize("COBYQA", _unlocked(fun), bounds, start(x0, bounds, seed), options, constraints)


def _unlocked(function: Function) -> Function:
    """Release, during each call, the lock with which scipy allows only one COBYQA at a time.

    As a behavior, a solver is paused inside these calls. A second one would wait for ever.
    """

    def call(x: Any) -> Any:
        lock = getattr(sys.modules.get("scipy.optimize._cobyqa_py"), "COBYQA_LOCK", None)
        if lock is None:
            return function(x)
        lock.release()
        try:
            return function(x)
        finally:
            lock.acquire()

    return call


@solver("scipy.optimize")
def least_squares(
    fun: Function,
    bounds: Bounds,
    budget: int,
    seed: int,
    x0: gapso.Array | None = None,
    residuals: Function | None = None,
) -> None:
    """scipy's least_squares, scaled by its Jacobian, from x0 or a random point. For fits only."""
    from scipy import optimize

    if residuals is None:
        raise gapso.ConfigError(
            "scipy-least-squares needs residuals. Use it with gapso.least_squares, or on a suite "
            "of fits such as nist or more-wild."
        )
    with quietly():
        optimize.least_squares(
            finite(residuals),
            start(x0, bounds, seed),
            bounds=tuple(np.transpose(bounds)),
            x_scale="jac",
            ftol=1e-15,
            xtol=1e-15,
            gtol=1e-15,
        )


def _minimize(
    method: Any,
    fun: Function,
    bounds: Bounds,
    x0: gapso.Array,
    options: Any,
    constraints: Function | None = None,
) -> None:
    from scipy import optimize

    limits = _limits(constraints)
    with quietly():
        optimize.minimize(
            finite(fun), x0, method=method, bounds=bounds, constraints=limits, options=options
        )


def _limits(constraints: Function | None) -> Any:
    from scipy.optimize import NonlinearConstraint

    if constraints is None:
        return ()
    return NonlinearConstraint(finite(constraints), -np.inf, -MARGIN)
