"""Other libraries' optimizers, for `gapso bench` and as behaviors. Each needs its library."""

from collections.abc import Callable

import gapso
from gapso_solvers import by_optuna, by_pycma, by_pymoo, by_scipy

SOLVERS: dict[str, dict[str, Callable[..., None]]] = {
    "scipy": {
        "scipy-cobyqa": by_scipy.cobyqa,
        "scipy-de": by_scipy.differential_evolution,
        "scipy-dual-annealing": by_scipy.dual_annealing,
        "scipy-least-squares": by_scipy.least_squares,
        "scipy-nelder-mead": by_scipy.nelder_mead,
        "scipy-slsqp": by_scipy.slsqp,
    },
    "cma": {"pycma": by_pycma.cma_es("BIPOP"), "pycma-ipop": by_pycma.cma_es("IPOP")},
    "optuna": {"optuna-tpe": by_optuna.tpe},
    "pymoo": {"pymoo-nsga2": by_pymoo.nsga2},
}


@gapso.hookimpl
def gapso_register(registry: gapso.Registry) -> None:
    for library, solvers in SOLVERS.items():
        for name, solve in solvers.items():
            registry.add_solver(name, solve, requires=library)
