"""What the two ways of passing points out and values back have in common."""

from typing import NamedTuple, Protocol

from gapso.engine.batch import Attribution, Source, Wants
from gapso.state.arrays import Array, Indices
from gapso.state.table import Table


class PartialBatch(NamedTuple):
    """The answered rows of an open batch, which the engine has not seen yet."""

    table: Table
    attribution: Attribution


class Exchange(Protocol):
    """A point that is open has a number, its place. Points are in the search's coordinates."""

    batches: int
    held: int
    """How many answers the engine has yet to see."""

    @property
    def taken(self) -> int:
        """How many places `take` has given."""

    @property
    def over(self) -> bool:
        """Whether the engine has nothing more to ask."""

    def take(self, count: int) -> list[int]:
        """Return up to this many places that have not been taken before."""

    def open_places(self) -> Indices:
        """Return the unanswered places that fit the budget."""

    def points_at(self, places: Indices) -> Array: ...

    def sources_at(self, places: Indices) -> list[Source]: ...

    def wants_at(self, places: Indices | None) -> Wants | None:
        """Return the derivatives that are asked for, if any; None means the open places."""

    def answer(self, places: Indices | None, table: Table) -> None:
        """Take evaluations for open places; None means the first of them.

        The table has the column `x` only if other points were evaluated than those asked for.
        """

    def partial_batch(self) -> PartialBatch | None:
        """Return the `held` answers."""
