"""What a session tells its run file."""

from collections.abc import Callable
from typing import Protocol, TypeVar

from gapso.run.results.evaluations import RunTable
from gapso.state.arrays import Indices
from gapso.state.table import Table

_Session = TypeVar("_Session", contravariant=True)


class Journal(Protocol[_Session]):
    """Is told whatever a replay needs to know."""

    read_table: Callable[[int], RunTable]
    """A picklable function that reads the first n evaluations back."""

    def asked(self, advanced: bool) -> None: ...

    def adopted(self, session: _Session) -> None: ...

    def answered(self, session: _Session, places: Indices, table: Table) -> None: ...

    def entered(self, session: _Session, table: Table) -> None: ...

    def measured(self, session: _Session) -> None: ...

    def close(self, session: _Session) -> None: ...
