"""A config as the engine takes it: checked, with its components built."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import attrs

from gapso.components.cases import Cases
from gapso.components.planner import Planner, Search
from gapso.components.recipe import Recipe
from gapso.components.roles import Component
from gapso.state.archive import ArchiveSettings
from gapso.state.scaling import Rule


@attrs.frozen
class Config:
    recipes: Mapping[str, Recipe]
    planner: Planner
    archive: ArchiveSettings
    resolved: dict[str, Any]
    """The same config as a dict with no `extends`, which `config=` takes back."""
    scale: Rule = "box"
    written: tuple[object, ...] = attrs.field(default=(), eq=False)
    """What the user wrote: the keys of each config along `extends`, without descriptions, up to
    the first preset, which is its name. Unlike `resolved`, no new release changes it."""
    facts: Mapping[str, Callable[[Search], bool]] = attrs.field(factory=dict, eq=False)
    """The facts that were registered when it was read."""

    @property
    def planners(self) -> dict[tuple[str, ...], Planner]:
        """Its planner, or those of its cases, each by the path at which a config changes it."""
        if isinstance(self.planner, Cases):
            cases = self.planner.cases
            return {("cases", name, "planner"): case.planner for name, case in cases.items()}
        return {("planner",): self.planner}

    def components(self) -> Iterator[Component]:
        yield self.planner
        if isinstance(self.planner, Cases):
            yield from self.planners.values()
        for recipe in self.recipes.values():
            yield from recipe.components()
