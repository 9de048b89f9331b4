"""The base class of a result and its parts."""

from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np


class Fields(Mapping[str, Any]):
    """Lets fields be read as keys too, as scipy's results allow."""

    __slots__ = ()

    def __iter__(self) -> Iterator[str]:
        names = attrs.fields_dict(type(self))  # type: ignore[arg-type]
        return (name for name in names if not name.startswith("_"))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __getitem__(self, key: str) -> Any:
        if key not in list(self):
            raise KeyError(key)
        return getattr(self, key)

    def __eq__(self, other: object) -> bool:
        return _equal(self, other) if isinstance(other, Mapping) else NotImplemented


def _equal(first: Any, second: Any) -> bool:
    """Compare as `==` does, but arrays as a whole, and with NaN equal to NaN."""
    if first is second:
        return True
    if isinstance(first, Mapping) and isinstance(second, Mapping):
        return set(first) == set(second) and all(_equal(first[key], second[key]) for key in first)
    if isinstance(first, list | tuple) and type(first) is type(second):
        return len(first) == len(second) and all(map(_equal, first, second))
    if isinstance(first, np.ndarray):
        return _equal(first.tolist(), second)
    if isinstance(second, np.ndarray):
        return _equal(first, second.tolist())
    return bool(np.all((first == second) | ((first != first) & (second != second))))
