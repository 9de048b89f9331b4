"""One behavior's part in the current iteration of its stage."""

from collections.abc import Sequence

import attrs
import numpy as np

from gapso.components.moves import Finish
from gapso.components.roles import Modifier
from gapso.engine.batch import Source
from gapso.state.arrays import Array, Indices


@attrs.define(eq=False)
class Activity:
    source: Source
    modifiers: Sequence[Modifier] = ()
    name: str = attrs.field(init=False)
    """As an error begins."""
    members: Indices = attrs.field(init=False)
    finish: Finish | None = None
    record: float | None = None
    """The value against which gains are measured, if an adaptation wants them."""
    personal_gains: bool = False
    """Whether a move's gains are measured against its own particles' best values instead."""
    gain: float = 0.0
    proposals: int = 0
    allowance: int = 1
    """Beside other behaviors, one that only probes gets an evaluation for each of its particles.
    It takes steps until that is used up, and sits out iterations for what it has overdrawn."""
    _asking: Source | None = attrs.field(default=None, init=False)

    def __attrs_post_init__(self) -> None:
        source = self.source
        self.name = f"The behavior {source.label!r}" if source.is_behavior else "The initializer"

    @property
    def spent(self) -> bool:
        """Whether it takes no further step in this iteration."""
        return self.finish is not None or self.allowance <= 0

    def source_wanting(self, columns: frozenset[str]) -> Source:
        """Return the source of a request that asks for these columns of derivatives."""
        if self._asking is None or self._asking.wants != columns:
            self._asking = attrs.evolve(self.source, wants=columns)
        return self._asking

    def begin(self, members: Indices, record: float | None) -> bool:
        """Start an iteration; return whether the behavior acts in it."""
        self.members, self.record, self.finish = members, record, None
        self.gain, self.proposals = 0.0, 0
        self.allowance = min(self.allowance, 0) + len(members)
        return self.allowance > 0

    def count(self, value: Array, own_bests: Array | None = None) -> None:
        if self.record is not None:
            self.proposals += len(value)
            if own_bests is not None:
                self.gain += float(np.maximum(own_bests - value, 0.0)[own_bests < np.inf].sum())
            elif self.record < np.inf:
                self.gain += float(np.maximum(self.record - value, 0.0).sum())
