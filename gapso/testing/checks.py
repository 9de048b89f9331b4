"""One check for each kind of component.

Each takes what a config takes: an instance, a class, a name, or a dict with `name`. It tries a
copy in a dozen small runs: one variable, a single particle, failed evaluations, two objectives
and so on.
"""

import json
from typing import Any

from gapso.components.recipe import MAIN
from gapso.config.parameters import parameters
from gapso.config.recipes import ENTRY_KEYS
from gapso.testing import spies
from gapso.testing.scenarios import Brief, Scenario, Walk
from gapso.testing.trials import instance_of, run_trials


def _recipe(scenario: Scenario, behavior: object = Walk, **keys: Any) -> dict[str, Any]:
    behaviors = [behavior, Walk] if scenario.shared else [behavior]
    return {"population": scenario.population, "behaviors": behaviors, "restart": Brief, **keys}


def check_behavior(behavior: object) -> None:
    """Check shapes, finite proposals, an untouched swarm, no randomness but `rng`, and `close`."""
    component = instance_of(behavior, "behavior")
    name = type(component).__name__
    for key in parameters(type(component)).keys() & {"name", *ENTRY_KEYS}:
        raise AssertionError(f"{name} has a parameter {key!r}, a key that configs use. Rename it.")
    entry = {"name": spies.BehaviorSpy(component), "label": name}
    results = run_trials(component, lambda s: {"config": _recipe(s, entry, restart=None)})
    if not results[0].behaviors[name].evaluations:
        raise AssertionError(
            f"{name} never proposes a new point. Return points other than the particles' own "
            "from propose, or yield a Move or a Probe from step."
        )


def check_modifier(modifier: object) -> None:
    """Check that it returns a finite move of the same particles, and changes nothing else."""
    component = instance_of(modifier, "modifier")
    entry = {"name": Walk, "modifiers": [spies.ModifierSpy(component)]}
    run_trials(component, lambda s: {"config": _recipe(s, entry)})


def check_initializer(initializer: object) -> None:
    """Check as for a behavior, in first and in later stages, and beside a start point."""
    component = instance_of(initializer, "initializer")

    def setup(scenario: Scenario) -> dict[str, Any]:
        config = _recipe(scenario, initializer=spies.InitializerSpy(component))
        return {"config": config, "x0": [1.0, 0.5, 1.0] if scenario.shared else None}

    run_trials(component, setup)


def check_restart_manager(restart: object) -> None:
    """Check that it answers true or false, and leaves the swarm alone."""
    component = instance_of(restart, "restart")
    run_trials(component, lambda s: {"config": _recipe(s, restart=spies.RestartSpy(component))})


def check_adaptation(adaptation: object) -> None:
    """Check that it gives each behavior a finite weight, 0 or more, also when none gains."""
    component = instance_of(adaptation, "adaptation")

    def setup(scenario: Scenario) -> dict[str, Any]:
        behaviors = [Walk] * (3 if scenario.shared else 2)
        spy = spies.AdaptationSpy(component)
        return {"config": _recipe(scenario, behaviors=behaviors, adaptation=spy)}

    run_trials(component, setup)


def check_planner(planner: object) -> None:
    """Check that it yields valid stages of its required recipes, with no randomness but `rng`."""
    component = instance_of(planner, "planner")

    def setup(scenario: Scenario) -> dict[str, Any]:
        stages = {name: _recipe(scenario) for name in component.required_recipes() or [MAIN]}
        return {"config": {"planner": component, "stages": stages}, "budget": 2 * scenario.budget}

    if not run_trials(component, setup)[0].nfev:
        name = type(component).__name__
        raise AssertionError(f"{name} runs nothing. Yield a gapso.Stage() from plan.")


def check_arm(arm: object) -> None:
    """Check that it makes new stages within the box, and gives finite costs and promises."""
    component = instance_of(arm, "arm")

    def setup(scenario: Scenario) -> dict[str, Any]:
        planner, stages = spies.ArmSpy(component), {component.stage: _recipe(scenario)}
        return {"config": {"planner": planner, "stages": stages}, "budget": 2 * scenario.budget}

    run_trials(component, setup)


def check_observer(observer: object) -> None:
    """Check that it leaves the swarm alone, and that its findings are plain data."""
    component = instance_of(observer, "observer")
    spy = spies.ObserverSpy(component)
    for result in run_trials(component, lambda s: {"config": _recipe(s), "observers": [spy]}):
        try:
            json.dumps(result.observations)
        except (TypeError, ValueError) as error:
            raise AssertionError(
                f"{type(component).__name__}'s findings are not plain data: {error}. Return "
                "lists, dicts, text and numbers; an array's tolist() makes a list."
            ) from None
