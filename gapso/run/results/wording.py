"""Lists names in a sentence."""

from collections.abc import Sequence

MOST_NAMED = 5


def listed(names: Sequence[str], count: int | None = None) -> str:
    """Return the first few names, and how many more there are of `count`, by default all."""
    more = (len(names) if count is None else count) - min(len(names), MOST_NAMED)
    return ", ".join(names[:MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")
