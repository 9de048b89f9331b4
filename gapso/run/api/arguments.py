"""Turns the arguments that `minimize` and `Optimizer` share into a session's settings."""

import numbers
import reprlib
import secrets
from typing import Any

import numpy as np

from gapso.components.observer import Observer
from gapso.components.scalarization import Scalarization
from gapso.config import checks, load_config
from gapso.config.describing import registered_name
from gapso.config.structuring import structure
from gapso.errors import ConfigError
from gapso.run.api.bounds_forms import bounds_for
from gapso.run.evaluation.gradients import ONE_OBJECTIVE_ONLY
from gapso.run.settings import Settings
from gapso.state.arrays import Array
from gapso.state.losses import LINEAR, LOSSES
from gapso.state.objectives import ObjectiveSet, read_objectives, read_reference
from gapso.state.problem_spec import SWITCHES, ProblemSpec
from gapso.state.space import Space
from gapso.state.variables import Choice, Real

BUDGET_PER_VARIABLE = 10_000
MAX_BATCH_SIZE = 100_000
# Drawn seeds are short enough to retype, and survive tools that read JSON numbers as floats.
SEED_BITS = 32


def read_settings(
    bounds: Any,
    *,
    budget: Any,
    target: Any,
    patience: Any,
    seed: Any,
    config: Any,
    x0: Any,
    batch_size: Any,
    observers: Any,
    **options: Any,
) -> Settings:
    """Check the arguments. `options` are the fields of `Options`, such as `noisy`."""
    space = Space(bounds_for(bounds, x0))
    starts = space.rows([] if x0 is None else x0, "x0")
    _check_open_sides(space, starts)
    loaded = load_config("default" if config is None else config)
    options |= {name: checks.flag(name, options[name]) for name in options.keys() & SWITCHES}
    options |= _fit_options(options)
    options |= _objective_options(options, target)
    problem = ProblemSpec(space=space.scaled(starts, loaded.scale), **options)
    if problem.maximize and problem.least_squares:
        raise ConfigError("A sum of squares is minimized. Leave out maximize or least_squares.")
    if problem.objective_set is not None:
        for recipe in loaded.recipes.values():
            (recipe.scalarization or Scalarization()).weights_for(problem.objective_set)
    if budget is None:
        budget = BUDGET_PER_VARIABLE * len(space.variables)
    if batch_size is None:
        batch_size = 1
    return Settings(
        problem=problem,
        config=loaded,
        seed=_seed(seed),
        budget=checks.count("budget", budget),
        x0=starts,
        batch_size=checks.count("batch_size", batch_size, most=MAX_BATCH_SIZE),
        target=None if target is None else checks.number("target", target),
        patience=None if patience is None else checks.count("patience", patience),
        observers=_observers(observers),
    )


def _fit_options(options: dict[str, Any]) -> dict[str, Any]:
    """Check `loss`, `f_scale` and `absolute_sigma`."""
    loss = options.get("loss", LINEAR)
    if not isinstance(loss, str) or loss not in LOSSES:
        raise ConfigError(
            f"loss must be one of {', '.join(map(repr, LOSSES))}, not {reprlib.repr(loss)}. For "
            "another loss, apply it inside fun, and give its sum to gapso.minimize."
        )
    scale = checks.number("f_scale", options.get("f_scale", 1.0))
    if not 1e-150 <= scale <= 1e150:
        raise ConfigError(
            f"f_scale must be from 1e-150 to 1e150, not {scale:g}. Give the size from which a "
            "residual counts as an outlier."
        )
    given = {
        "loss": loss != LINEAR,
        "f_scale": scale != 1,
        "absolute_sigma": options.get("absolute_sigma"),
    }
    if not options.get("least_squares") and (name := next(filter(given.get, given), None)):
        raise ConfigError(f"{name} is only for a fit. Leave it out, or turn least_squares on.")
    return {"loss": loss, "f_scale": scale}


def _objective_options(options: dict[str, Any], target: Any) -> dict[str, Any]:
    """Check `objectives` and `reference`, and return the options that follow from them."""
    reference = options.get("reference")
    if options.get("objectives") is None:
        if reference is not None:
            raise ConfigError(
                "reference is for several objectives. Declare them with objectives=, or give "
                "target= to stop a single objective at a value that is good enough."
            )
        return {}
    if options.get("least_squares"):
        raise ConfigError(
            "A fit has one objective, the sum of squares. Leave out objectives, or minimize a "
            "function that returns one sum for each objective."
        )
    if options.get("jac"):
        raise ConfigError(ONE_OBJECTIVE_ONLY)
    if target is not None:
        raise ConfigError(
            "target has no meaning with several objectives, since no single value is the best. "
            "Give the worst acceptable values as reference=, or stop the run from a callback."
        )
    objectives = read_objectives(options["objectives"], options.get("maximize", False))
    if reference is not None:
        reference = read_reference(reference, ObjectiveSet.of(objectives))
    return {"objectives": objectives, "reference": reference, "maximize": False}


def _check_open_sides(space: Space, starts: Array) -> None:
    for label, variable in zip(space.labels, space.variables, strict=True):
        if len(starts) or isinstance(variable, Choice) or not variable.is_open:
            continue
        if not isinstance(variable, Real) or variable.scale is None:
            scale = ", a scale (its typical size)" if isinstance(variable, Real) else ""
            raise ConfigError(
                f"The variable {label} has an open side, and nothing says how large it is. "
                f"Give a start point x0{scale} or finite bounds."
            )


def _seed(seed: Any) -> int:
    if seed is None:
        return secrets.randbits(SEED_BITS)
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**SEED_BITS))
    if isinstance(seed, numbers.Integral) and not isinstance(seed, bool) and int(seed) >= 0:
        return int(seed)
    raise ConfigError(
        f"seed must be a whole number from 0, or a numpy Generator, not {reprlib.repr(seed)}."
    )


def _observers(given: Any) -> dict[str, Observer]:
    observers: dict[str, Observer] = {}
    for entry in given if isinstance(given, list | tuple) else [] if given is None else [given]:
        observer = structure(entry, Observer, source="observers")
        name = registered_name(type(observer)) or type(observer).__name__
        if name in observers:
            raise ConfigError(f"observers holds {name!r} twice. Give each observer once.")
        observers[name] = observer
    return observers
