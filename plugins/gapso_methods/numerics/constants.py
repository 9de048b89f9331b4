"""The base of the frozen groups of numbers with which a method is tuned."""

from typing import Any, Self


class Constants:
    """Each stage copies its behaviors, and all the copies can share these."""

    __slots__ = ()

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self
