"""Solvers that a config names as behaviors, and the libraries that solvers need."""

import warnings

from gapso.config.optional import import_optional
from gapso.engine.solvers.behavior import SolverBehavior
from gapso.engine.solvers.interface import Solve, is_solver, marked, solver_name
from gapso.plugins.registry import UNAVAILABLE_SOLVER, find, get_registry


def solver_behavior(given: object) -> tuple[str | Solve, SolverBehavior] | None:
    """Return how a config spells a solver, and its behavior. Return None for anything else."""
    spelling: str | Solve
    if isinstance(given, str):
        registry = get_registry()
        if find(registry, "behavior", given):
            return None
        check_available(given)
        if (entry := find(registry, "solver", given)) is None:
            return None
        spelling = entry.name
        behavior = SolverBehavior(entry.item, entry.name)
    elif callable(given) and is_solver(given):
        spelling = given
        behavior = SolverBehavior(given, solver_name(given))
    else:
        return None
    import_for(behavior.solve, f"The solver {behavior.solver_name!r}")
    return spelling, behavior


def check_available(name: str) -> None:
    """Say what to install, if this is the name of a solver whose library is missing."""
    registry = get_registry()
    entry = find(registry, UNAVAILABLE_SOLVER, name)
    if entry is not None and not find(registry, "solver", name):
        import_optional(entry.item, f"The solver {entry.name!r}")


def import_for(solve: Solve, who: str = "The solver") -> None:
    """Import what a solver lists as its `imports`, before its run starts."""
    with warnings.catch_warnings(action="ignore"):
        for module in marked(solve, "imports", ()):
            import_optional(module, who)
