"""Tells residuals that lack data apart from residuals at which the model has failed."""

import numpy as np

from gapso.errors import ObjectiveError
from gapso.run.results.wording import listed
from gapso.state.arrays import Indices, Mask
from gapso.state.table import DONE, FAILED, Table

# A fit is refused if the same residuals are NaN or infinite at each of its FIRST_POINTS first
# points, and all other residuals are finite at EXACT_MATCHES of those points.
FIRST_POINTS = 40
EXACT_MATCHES = 10


def masked_by_model(counts: Indices, is_done: Mask, is_masked: Mask, known: int) -> Mask:
    """Say which points have more masked residuals than other points, and so count as failed.

    numpy also masks the entries at which a model is undefined. Leaving those out would reward the
    search for breaking the model. `counts` is each point's number of unmasked residuals, and
    `known` is that number for earlier points, or 0.
    """
    return np.asarray(is_masked & (counts < counts[is_done].max(initial=known)))


def fail_masked_rows(table: Table, known: int) -> Table:
    """Mark the rows that `masked_by_model` finds as failed."""
    counts = np.array([0 if one is None else len(one) for one in table.residuals])
    is_done = table.status == DONE
    most = counts[is_done].max(initial=known)
    if known and most > known:
        raise ObjectiveError(
            f"The objective returned {most:,} residuals that are not masked, but {known:,} for "
            "earlier points, whose masks were taken for missing data. If the model masks the "
            "entries at which it fails, return residuals.filled(np.nan), or give a start point x0 "
            "at which it works. Then start a new run."
        )
    short = is_done & masked_by_model(counts, is_done, table.masked, known)
    status = np.where(short, FAILED, table.status).astype(np.int8)
    return table.with_columns(status=status, value=np.where(short, np.nan, table.value))


class MissingData:
    """Watches the first evaluations of a fit, for as long as the same residuals fail in each."""

    def __init__(self) -> None:
        self._failing: Mask | None = None
        """The residuals that have failed at every point."""
        self._points = 0
        self._exact_matches = 0
        """The number of points at which only those have failed."""

    @property
    def _is_over(self) -> bool:
        """Whether each residual has been finite at some point, so that no data are missing."""
        return self._failing is not None and not self._failing.any()

    def check(self, table: Table) -> None:
        """Raise an error if the data, rather than the model, seem to be the cause."""
        for residuals in table.residuals:
            if residuals is not None and not self._is_over:
                self._note(~np.isfinite(residuals))
        has_evidence = self._points >= FIRST_POINTS and self._exact_matches >= EXACT_MATCHES
        if self._is_over or self._failing is None or not has_evidence:
            return
        indices = listed(list(map(str, np.flatnonzero(self._failing).tolist())))
        raise ObjectiveError(
            f"At each of the first {self._points:,} points, the same residuals were NaN or "
            f"infinite (index {indices}), although the model gave others. If data are missing "
            "there, leave them out or mask them with numpy.ma.masked_invalid. If the model fails "
            "in most of the box, give a start point x0 at which it works."
        )

    def _note(self, failing: Mask) -> None:
        self._points += 1
        # Where the whole model fails, nothing is learned about the data.
        if failing.all():
            return
        if self._failing is None or len(failing) != len(self._failing):
            self._failing = failing
        common = failing & self._failing
        if not np.array_equal(common, self._failing):
            self._exact_matches = 0
        self._exact_matches += np.array_equal(common, failing)
        self._failing = common
