"""Optuna's default sampler."""

from typing import Any

import numpy as np

import gapso
from gapso_solvers.common import FAILED_VALUE, Bounds, Function, quietly, solver


@solver("optuna", uses_surrogate=True)
def tpe(
    fun: Function,
    bounds: Bounds,
    budget: int,
    seed: int,
    x0: gapso.Array | None = None,
    objectives: int = 1,
) -> None:
    """Optuna's TPE at its defaults, as one study. It slows down after some 1,000 evaluations."""
    names = [f"x{axis}" for axis in range(len(bounds))]
    with quietly():
        study = _new_study(seed, objectives)
        if x0 is not None:
            study.enqueue_trial(dict(zip(names, x0.tolist(), strict=True)))
        for _ in range(budget):
            trial = study.ask()
            pairs = zip(names, bounds, strict=True)
            values = fun([trial.suggest_float(name, *ends) for name, ends in pairs])
            # With several objectives, TPE computes hypervolumes, which must be finite.
            study.tell(
                trial, values if objectives == 1 else np.minimum(values, FAILED_VALUE).tolist()
            )


def _new_study(seed: int, objectives: int) -> Any:
    """Create a study without its log message, and leave the user's verbosity as it was."""
    import optuna

    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        sampler = optuna.samplers.TPESampler(seed=seed)
        return optuna.create_study(sampler=sampler, directions=["minimize"] * objectives)
    finally:
        optuna.logging.set_verbosity(verbosity)
