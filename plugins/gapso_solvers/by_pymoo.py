"""pymoo's NSGA-II."""

from typing import Any

import numpy as np

import gapso
from gapso_solvers.common import Bounds, Function, finite, quietly, solver

# The smallest and the largest population. The largest is pymoo's default, but a small budget would
# be spent on its first, random generation.
POPULATIONS = (10, 100)
GENERATIONS = 10


@solver("pymoo.algorithms.moo.nsga2")
def nsga2(
    fun: Function,
    bounds: Bounds,
    budget: int,
    seed: int,
    x0: gapso.Array | None = None,
    constraints: Function | None = None,
    objectives: int = 1,
) -> None:
    """pymoo's NSGA-II, with its default population of 100, or less at a budget below 1,000."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    lower, upper = np.transpose(bounds)
    size = int(np.clip(budget // GENERATIONS, *POPULATIONS))
    # pymoo also makes a generator from this seed. The extra 1 keeps the two streams different.
    first = np.random.default_rng([seed, 1]).uniform(lower, upper, (size, len(bounds)))
    if x0 is not None:
        first[0] = x0

    class Wrapped(Problem):  # type: ignore[misc]
        def _evaluate(self, x: gapso.Array, out: dict[str, Any], *_: Any, **__: Any) -> None:
            out["F"] = finite(fun)(x)
            if constraints is not None:
                out["G"] = finite(constraints)(x)

    count = 0 if constraints is None else len(constraints(first[0]))
    problem = Wrapped(n_var=len(bounds), n_obj=objectives, n_ieq_constr=count, xl=lower, xu=upper)
    with quietly():
        minimize(problem, NSGA2(pop_size=size, sampling=first), ("n_eval", budget), seed=seed)
