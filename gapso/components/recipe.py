"""What one stage is made of."""

from collections.abc import Iterator
from typing import Literal

import attrs

from gapso.components.roles import (
    Adaptation,
    Behavior,
    Component,
    Initializer,
    Modifier,
    RestartManager,
)
from gapso.components.scalarization import Scalarization
from gapso.components.sizes import Size, resolve_size
from gapso.errors import ConfigError
from gapso.state.repair import Repair

MAIN = "main"
"""The name of the recipe that a config's top-level keys describe."""

# The most coordinates a swarm holds: 800 MB for each of its three large arrays.
MAX_SWARM_COORDINATES = 100_000_000


@attrs.frozen
class Entry:
    """One behavior of a recipe."""

    label: str
    behavior: Behavior
    weight: float = 1.0
    modifiers: tuple[Modifier, ...] = ()


@attrs.frozen
class Recipe:
    population: Size
    entries: tuple[Entry, ...]
    initializer: Initializer
    restart: RestartManager | None = None
    adaptation: Adaptation | None = None
    dealing: Literal["mixed", "fixed", "independent"] = "mixed"
    repair: Repair = "clip"
    scalarization: Scalarization | None = None

    @property
    def has_weights(self) -> bool:
        """Whether the recipe has a scalarization with explicit weights."""
        return self.scalarization is not None and self.scalarization.weights is not None

    @property
    def front_readers(self) -> int:
        """How many of its behaviors are made for several objectives."""
        # A behavior that is older than this attribute may use its name for something else.
        return sum(entry.behavior.reads_front is True for entry in self.entries)

    @property
    def uses_derivatives(self) -> bool:
        return any(entry.behavior.uses_derivatives is True for entry in self.entries)

    def size(self, dimension: int) -> int:
        """Return the population at this dimension, or say why it cannot be built."""
        size = resolve_size(self.population, dimension)
        most = MAX_SWARM_COORDINATES // dimension
        if not 1 <= size <= most:
            raise ConfigError(
                f"The population {self.population!r} gives {size:,} particles for {dimension:,} "
                f"variables. Set 'population' to a size from 1 to {most:,}."
            )
        return size

    def components(self) -> Iterator[Component]:
        for entry in self.entries:
            yield entry.behavior
            yield from entry.modifiers
        yield from (c for c in (self.initializer, self.restart, self.adaptation) if c is not None)
