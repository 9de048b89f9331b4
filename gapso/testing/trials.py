"""Runs a component through every scenario, and words what goes wrong."""

import gc
import pickle
import random
import re
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from gapso.components.roles import Behavior
from gapso.config.parameters import parameters
from gapso.config.recipes import build_component
from gapso.errors import ConfigError
from gapso.run.api.minimize import minimize
from gapso.run.result import Result
from gapso.state.arrays import Array
from gapso.testing.scenarios import PLAIN, SCENARIOS, Scenario
from gapso.testing.spies import LEAVE_THE_SWARM, Breach

Setup = Callable[[Scenario], dict[str, Any]]
"""Gives the arguments of `minimize` that put the component into a scenario."""

_USE_RNG = "Draw every random number from the `rng` argument, so that a seed repeats a run."
# A thread that has been told to end may take this long to do so.
THREAD_END_SECONDS = 0.5


def instance_of(given: object, kind: str) -> Any:
    """Return a copy of a component given as a config would give it."""
    try:
        component, _ = build_component(given, kind)
    except ConfigError as error:
        raise AssertionError(f"The {kind} cannot be built. {error}") from None
    names = [one.attribute for one in parameters(type(component)).values()]
    for name in {*names, *getattr(component, "__dict__", ()), *getattr(component, "__slots__", ())}:
        generators = np.random.Generator | np.random.RandomState | random.Random
        if isinstance(getattr(component, name, None), generators):
            who = type(component).__name__
            raise AssertionError(f"{who} has a random generator of its own, {name}. {_USE_RNG}")
    return component


def run_trials(component: object, setup: Setup) -> list[Result]:
    """Return each scenario's result, the plain one first, or raise AssertionError."""
    name, results = type(component).__name__, []
    for scenario in SCENARIOS:
        state = _global_randomness()
        result, points = _run(name, scenario, setup)
        if _global_randomness() != state:
            raise AssertionError(f"{name} uses np.random or random {scenario.when}. {_USE_RNG}")
        if scenario is PLAIN:
            _check_second_run(component, setup, points)
        results.append(result)
    return results


def _check_second_run(component: object, setup: Setup, first_points: list[bytes]) -> None:
    name = type(component).__name__
    # A pool of threads that a library starts only once is running by now, and is not counted.
    threads = set(threading.enumerate())
    if _run(name, PLAIN, setup)[1] != first_points:
        raise AssertionError(
            f"{name} gave two different runs from one seed. {_USE_RNG} Keep state in fields "
            "of the instance, with init=False, not on the class or in the module."
        )
    if isinstance(component, Behavior) and not _all_end(set(threading.enumerate()) - threads):
        raise AssertionError(
            f"{name} leaves a thread running after the run. End it in the method close(self)."
        )


def _all_end(threads: set[threading.Thread]) -> bool:
    if threads:
        # An executor ends its threads when it is collected.
        gc.collect()
    for thread in threads:
        thread.join(THREAD_END_SECONDS)
        if thread.is_alive():
            return False
    return True


def _global_randomness() -> bytes:
    return pickle.dumps((np.random.get_state(), random.getstate()))  # noqa: NPY002


def _run(name: str, scenario: Scenario, setup: Setup) -> tuple[Result, list[bytes]]:
    points = []

    def objective(x: Array) -> Array:
        points.append(x.tobytes())
        return scenario.objective(x)

    try:
        arguments = {"budget": scenario.budget, **scenario.arguments, **setup(scenario)}
        return minimize(objective, scenario.bounds, seed=1, vectorized=True, **arguments), points
    except Exception as error:
        cause = error.__cause__ or error
        raise AssertionError(_diagnosis(name, scenario, error)) from cause


def _diagnosis(name: str, scenario: Scenario, error: Exception) -> str:
    cause = error.__cause__
    if isinstance(cause, Breach):
        fault = f"It {cause}"
    else:
        fault = re.sub(r"\b(Modifier|Restart|Adaptation|Arm|Observer)Spy\b", name, str(error))
        fault = fault.rstrip(". ") + "."
    if "read-only" in str(cause) and not isinstance(cause, Breach):
        return f"{name} wrote to the swarm {scenario.when}. {fault} {LEAVE_THE_SWARM}"
    if isinstance(cause, AttributeError) and f"'{name}' object has no attribute" in str(cause):
        fault += " Declare state as a field, as in `memory: list = attrs.field(init=False)`."
    return f"{name} fails {scenario.when}. {fault} {scenario.advice}".rstrip()
