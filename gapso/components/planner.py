"""The planner, which decides what stages a run has."""

import copy
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, TypeAlias

import attrs
import numpy as np

from gapso.components.moves import Reason
from gapso.components.names import free_name
from gapso.components.recipe import MAIN, Recipe
from gapso.components.roles import Component
from gapso.components.scalarization import Scalarization
from gapso.components.sizes import Budget, resolve_budget
from gapso.errors import ComponentError, suggestion
from gapso.state.arrays import Array
from gapso.state.context import Context, ContextView, Scope
from gapso.state.hints import Hints
from gapso.state.swarm import Swarm


@attrs.define(eq=False)
class Stage:
    """The life of one swarm. A planner makes it, yields it to run it, and reads the outcome."""

    recipe: str = MAIN
    """A key of the config's `stages`, or "main" for its top-level keys."""
    population: int | None = None
    """Overrides the recipe's."""
    region: tuple[Array, Array] | None = None
    """The corners of the box to start in; by default the whole box."""
    start: Array | None = None
    """The point to start from. One particle is placed on it, also if it lies outside `region`,
    unless the initializer `handles_start`."""
    budget: int | None = None
    """The stage ends with the iteration in which it has spent this many evaluations."""
    notes: dict[str, Any] = attrs.Factory(dict)
    """Becomes `swarm.notes`, for whatever your own planner and components have to say."""
    hints: Hints = attrs.Factory(Hints)
    """Becomes `swarm.hints`: advice that the built-in behaviors understand."""
    step: str | None = attrs.field(default=None, kw_only=True)
    """The name of the step or arm that it belongs to, for results. By default, its recipe."""
    why: str = attrs.field(default="", kw_only=True)
    """Why it runs, for `explain`: a clause such as "it was farthest behind its share"."""
    facts: frozenset[str] = attrs.field(default=frozenset(), kw_only=True)
    """The facts that held when the planner made it."""
    scalarization: Scalarization | None = attrs.field(default=None, kw_only=True)
    """With several objectives, the number that the stage minimizes. It overrides the recipe's."""

    case: str | None = attrs.field(default=None, init=False)
    """In a config with `cases`, the case whose planner made it."""
    swarm: Swarm | None = attrs.field(default=None, init=False)
    """Set once the stage has started."""
    finished: bool = attrs.field(default=False, init=False)
    converged: bool = attrs.field(default=False, init=False)
    """Whether it finished by settling on a point, rather than by its budget or by giving up."""
    reason: Reason | None = attrs.field(default=None, init=False)
    """Why its behavior gave up, if it said."""
    _left_because: str = attrs.field(default="", init=False, repr=False)
    _on_left: Callable[[str], None] | None = attrs.field(default=None, init=False, repr=False)

    @property
    def left_because(self) -> str:
        """Why the planner dropped it unfinished, for `explain`. Set it to a clause such as "its
        condition no longer held"."""
        return self._left_because

    @left_because.setter
    def left_because(self, why: str) -> None:
        self._left_because = why
        # The engine does not keep a dropped stage, so it cannot read this later.
        if self._on_left is not None:
            self._on_left(why)

    @property
    def evaluations(self) -> int:
        """What it has spent so far."""
        return 0 if self.swarm is None else self.swarm.evaluations

    @property
    def best_value(self) -> float:
        """The lowest value of its particles; infinity before any."""
        return np.inf if self.swarm is None else float(self.swarm.best_value.min())

    @property
    def best_x(self) -> Array | None:
        """The point (D,) of that value; None until it has started."""
        return None if self.swarm is None else self.swarm.best_x[self.swarm.leader].copy()


@attrs.frozen(eq=False)
class Turn:
    """Run stages side by side, in shared batches, until all finish or a limit is reached.

    A stage that has not finished is only paused: yield it again to go on. In an asynchronous run, a
    turn with no stages leaves `evaluations` to the other lanes.
    """

    stages: Sequence[Stage]
    iterations: int | None = None
    """Placing a new swarm does not count as one."""
    evaluations: int | None = None
    """For all the stages together; the last iteration is completed."""
    until: Callable[[], bool] | None = None
    """It is called after each iteration, and ends the turn by returning true."""

    @staticmethod
    def of(order: "Stage | Turn") -> "Turn":
        """Return what a plan has yielded, as a turn."""
        if not isinstance(order, Stage | Turn):
            raise TypeError(f"a plan must yield Stage or Turn, not {order!r}")
        return Turn([order]) if isinstance(order, Stage) else order

    def ending_when(self, is_over: Callable[[], bool]) -> "Turn":
        """Return the same turn, which also ends once `is_over` returns true."""
        own = self.until
        until = is_over if own is None else (lambda: is_over() or own())
        return attrs.evolve(self, until=until)


class Search(ContextView):
    """The run as a planner sees it."""

    __slots__ = ("_best", "_facts", "_on_skipped", "_recipes")

    def __init__(
        self,
        context: Context,
        recipes: Mapping[str, Recipe],
        best: Callable[[], tuple[Array | None, float]],
        facts: Mapping[str, Callable[["Search"], bool]],
        on_skipped: Callable[[str, str], None],
        scope: Scope | None = None,
    ) -> None:
        super().__init__(context, scope)
        self._recipes = recipes
        self._best = best
        self._facts = facts
        self._on_skipped = on_skipped

    @property
    def recipes(self) -> list[str]:
        """The names that a stage's `recipe` can take."""
        return list(self._recipes)

    def population(self, recipe: str = MAIN) -> int:
        """Return a recipe's own population."""
        return self._recipes[recipe].size(self.dimension)

    def can_restart(self, recipe: str = MAIN) -> bool:
        """Say whether a recipe has a restart manager."""
        return self._recipes[recipe].restart is not None

    def note_skipped(self, step: str, why: str) -> None:
        """Tell `explain` that a step did not run. `why` is a clause such as "it needs the fact
        'rough'"."""
        self._on_skipped(step, why)

    def holds(self, fact: str) -> bool:
        """Say whether a registered fact, such as "noisy", holds at present."""
        if fact not in self._facts:
            raise LookupError(f"no fact {fact!r} is registered.{suggestion(fact, self._facts)}")
        try:
            answer = self._facts[fact](self)
            if answer is not None:
                return bool(answer)
        except Exception as error:
            message = f"The fact {fact!r} raised {type(error).__name__}: {error}"
            raise ComponentError(message) from error
        raise ComponentError(f"The fact {fact!r} returned None. It must return True or False.")

    def resolve_budget(self, budget: Budget, whole: int | None = None) -> int:
        """Return the evaluations, 1 at least, that a budget such as "100*D" or "30%" stands for.

        Percentages are of `whole`, which by default is the run's budget.
        """
        whole = self.budget if whole is None else whole
        return max(1, resolve_budget(budget, self.dimension, whole))

    @property
    def budget(self) -> int:
        """Evaluations that the search may plan on. It grows if a run is extended."""
        return max(1, self._end() - self._scope.first)

    @property
    def evaluations(self) -> int:
        """What the run has spent so far."""
        return max(0, self._context.evaluations - self._scope.first)

    @property
    def best_x(self) -> Array | None:
        """The best point of the run, the user's own included; None before any.

        In a config for several objectives, it is the compromise point of the front. A stage that
        starts there is moved to the best point under its own scalarization.
        """
        x = self._best()[0]
        return None if x is None else x.copy()

    @property
    def best_value(self) -> float:
        """The value at `best_x`; infinity before any.

        In a config for several objectives, it only measures infeasibility: it is 0 if `best_x` is
        feasible, and larger otherwise.
        """
        return self._best()[1]


Plan: TypeAlias = Iterator[Stage | Turn]


@attrs.frozen
class PlannerLayer:
    """What one config in a chain of `extends` makes of its planner. The keys are JSON data."""

    keys: dict[str, Any]
    """The planner's keys, merged with those that it inherits."""
    own: Mapping[str, Any]
    """Those that this config wrote."""
    inherited: Mapping[str, Any]
    """Those of the config that it extends, whichever planner that has."""
    stages: Sequence[str]
    """The names of all stages, "main" too if there is one."""
    new_stages: Sequence[str]
    """Those that the config it extends lacks."""
    removed_stages: Sequence[str]
    """Those that only the config it extends has."""
    added_stages: Mapping[str, float | None]
    """Those of the new stages that `add` has made, each with its weight if one was given."""

    @staticmethod
    def free_name(wanted: str, is_free: Callable[[str], bool]) -> str:
        """Number a name as `add` does: `wanted`, then `wanted-2` and so on, until one is free."""
        return free_name(wanted, is_free)


class Planner(Component):
    """A schedule of stages."""

    adds_stages: ClassVar[bool] = False
    """Whether a config's `add` gives each behavior a stage, rather than a place in every swarm."""
    former_keys: ClassVar[Sequence[str]] = ()
    """Keys that are no parameters any more, and that `complete_keys` turns into some."""
    step_lists: ClassVar[Sequence[str]] = ()
    """Keys that hold a list of steps. An extending config can change one step by its name, which
    is its `label`, or else its `arm` or its `stage`."""

    def required_recipes(self) -> Sequence[str]:
        """Name the recipes that a config must have, so that a lack is found before a run."""
        return (MAIN,)

    def plan(self, search: Search, rng: np.random.Generator) -> Plan:
        """Yield a stage to run it to its end, or a turn. The run ends when the plan does.

        The engine stops at the budget, so a plan may go on for ever.
        """
        raise NotImplementedError(f"{type(self).__name__} must define plan")

    def lane(self, search: Search, rng: np.random.Generator) -> Plan:
        """Return a further plan, which an asynchronous run starts while workers would be idle.

        It is called on the same planner as `plan`, after that has begun. By default a copy of the
        planner plans afresh.
        """
        return copy.deepcopy(self).plan(search, rng)

    @classmethod
    def complete_keys(cls, layer: PlannerLayer) -> dict[str, Any]:
        """Return the planner's keys, for a planner whose parameters follow the config's stages.

        It is called for each config in a chain of `extends`, the innermost first.
        """
        return layer.keys
