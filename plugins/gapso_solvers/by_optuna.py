"""Optuna's default sampler."""

from typing import Any

import gapso
from gapso_solvers.common import Bounds, Function, quietly, solver


@solver("optuna", uses_surrogate=True)
def tpe(
    fun: Function, bounds: Bounds, budget: int, seed: int, x0: gapso.Array | None = None
) -> None:
    """Optuna's TPE at its defaults, as one study. It slows down after some 1,000 evaluations."""
    names = [f"x{axis}" for axis in range(len(bounds))]
    with quietly():
        study = _new_study(seed)
        if x0 is not None:
            study.enqueue_trial(dict(zip(names, x0.tolist(), strict=True)))
        for _ in range(budget):
            trial = study.ask()
            pairs = zip(names, bounds, strict=True)
            study.tell(trial, fun([trial.suggest_float(name, *ends) for name, ends in pairs]))


def _new_study(seed: int) -> Any:
    """Create a study without its log message, and leave the user's verbosity as it was."""
    import optuna

    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        return optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    finally:
        optuna.logging.set_verbosity(verbosity)
