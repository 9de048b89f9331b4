"""The keys of a config. These classes are never built: they are its checks, help and schema."""

from typing import Literal

import attrs

from gapso.components.conditions import Fact
from gapso.components.planner import Planner
from gapso.components.roles import Adaptation, Behavior, Initializer, Modifier, RestartManager
from gapso.components.scalarization import Scalarization
from gapso.components.sizes import Size
from gapso.state.archive import ArchiveSettings
from gapso.state.repair import Repair
from gapso.state.scaling import Rule

MAX_ITEMS = 100
"""The most stages in a config, behaviors in a recipe, and modifiers on a behavior."""


@attrs.frozen
class EntryKeys:
    """What any item of `behaviors` takes, beside the behavior's own parameters."""

    weight: float = 1.0
    """Its share of the particles, against the other weights. Every behavior gets one at least."""
    label: str | None = None
    """Its name in results; by default the behavior's, numbered if it is there twice."""
    modifiers: tuple[Modifier, ...] = ()
    """Changes made to its moves, in order."""


@attrs.frozen
class RecipeKeys:
    """What one swarm is made of."""

    population: Size = "10*D"
    """The number of particles."""
    behaviors: list[Behavior] | None = None
    """The ways in which particles move. An object changes inherited ones by their labels."""
    initializer: Initializer | str = "uniform"
    """How a new swarm is placed."""
    restart: RestartManager | str | None = "stagnation"
    """When a swarm ends; with null, only when it has collapsed or its behaviors have finished."""
    adaptation: Adaptation | None = None
    """How the weights follow what the behaviors earn; with null, they stay as they are."""
    dealing: Literal["mixed", "fixed", "independent"] = "mixed"
    """Whether particles are dealt to the behaviors afresh each iteration, or once a swarm.
    "independent" is afresh, without the one particle that each behavior is otherwise sure of."""
    repair: Repair = "clip"
    """How a proposal outside the box is brought back."""
    scalarization: Scalarization | None = None
    """With several objectives, the one number that the behaviors minimize."""


@attrs.frozen
class CaseKeys:
    """One of a config's `cases`."""

    if_: list[Fact] = attrs.Factory(list)
    """It applies only if all of these facts hold."""
    if_not: list[Fact] = attrs.Factory(list)
    """It applies only if none of these facts holds."""
    extends: str | None = None
    """A preset or a file. The case takes its planner, and its stages join those of this config."""
    planner: Planner | None = None
    """The case's planner, or changes to it. With neither key, a new case has the config's."""


@attrs.frozen
class RunKeys:
    """What a config has beside the keys of its main recipe."""

    extends: str | None = None
    """The preset or file to start from; a path is relative to this file."""
    description: str = ""
    """One line, for `gapso list`."""
    add: list[Behavior] | None = None
    """Behaviors that join what it extends: in a swarm, with the largest weight there unless they
    have their own; in a portfolio, each with a stage and an arm."""
    planner: Planner | str = "restarts"
    """What decides which swarm runs next."""
    cases: dict[str, CaseKeys | None] | None = None
    """Planners by name, with their conditions. A run uses the first whose conditions it meets."""
    stages: dict[str, RecipeKeys | None] | None = None
    """Further recipes, by name, for the planner; null removes an inherited one."""
    archive: ArchiveSettings = attrs.Factory(ArchiveSettings)
    """How evaluated points are kept."""
    scale: Rule = "box"
    """What sizes the steps: the bounds, or, where those are far wider, the start point and each
    variable's `scale`. An open side always takes the second way. An object is "guess" with other
    limits: `knee` (0.1), `far_wider` (100) and `surely_wider` (2000)."""
