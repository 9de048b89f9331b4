"""A run's stages for its page: a timeline with a line for each step, and the rows of its tables."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from matplotlib.ticker import EngFormatter, MaxNLocator

from gapso.engine.stages.stage_log import Skip
from gapso.report.run_story import Story
from gapso.run.results import outline
from gapso.run.results.outline import Row
from gapso.run.runfile.summary import recorded_stages
from gapso.state.arrays import Array, Indices
from gapso.state.table import TOLD

MAX_TRACKS = 30
# With more stages than this, neighbouring stages of one step share a bar.
MAX_SEPARATE_STAGES = 200
# Up to this many stages are listed at once. Longer lists are folded away, and cut at `MAX_LISTED`.
MAX_UNFOLDED = 25
MAX_LISTED = 1000
# The smallest gap that is drawn, in percent of the timeline's width.
RESOLUTION = 0.4


class Track(NamedTuple):
    """One line of the timeline. Positions are in percent of its width."""

    name: str
    series: int
    """The index of the behavior, or other source, that asked for most of its points."""
    bars: list[tuple[float, float]]
    """The left edge and the width of each stretch in which it ran."""
    improvements: list[float]


class Timeline(NamedTuple):
    tracks: list[Track]
    ticks: list[tuple[float, str]]


class StagesSection:
    headings = ("Best value", "Gain")
    explanation = (
        "A mark below it is a new best value. "
        "A gain is the amount by which a stage improved the run's best value."
    )

    def __init__(self, story: Story) -> None:
        stages = recorded_stages(story.recording)
        records = stages.records
        self._story = story
        self.count = len(records)
        self.is_long = self.count > MAX_UNFOLDED
        self.cases = outline.cases(records)
        self.facts = outline.facts(records)
        self.remarks = outline.remarks(stages)
        self.has_whys = any(record.why for record in records) or bool(stages.skips)
        self.by_step = outline.rows_by_step(records, stages.maximize)
        self.outside = outline.outside_rows(stages)
        entries = outline.in_order(stages)
        self.is_cut = len(entries) > MAX_LISTED
        self.entries = [
            entry if isinstance(entry, Skip) else outline.stage_row([entry], stages.maximize)
            for entry in entries[:MAX_LISTED]
        ]
        spenders = [row for row in (*self.by_step, *self.outside) if self._was_paid_for(row)]
        spenders.sort(key=_first_evaluation)
        self.hides_tracks = len(spenders) > MAX_TRACKS
        self._drawn = [(row.name, self._evaluations_of(row)) for row in spenders[:MAX_TRACKS]]

    def earnings(self, row: Row) -> tuple[str, str]:
        """Return a row's cells under the `headings`."""
        return row.best_value, row.gain

    def timelines(self) -> list[Timeline]:
        """Return one on a log scale, which shows how the run began, and one on a linear scale."""
        scales = (True, False) if self._drawn else ()
        return [Timeline(list(self._tracks(log)), self._ticks(log)) for log in scales]

    @staticmethod
    def _was_paid_for(row: Row) -> bool:
        first = row.records[0]
        return row.evaluations > 0 and (first.stage >= 0 or first.step != TOLD)

    def _evaluations_of(self, row: Row) -> Indices:
        table = self._story.recording.evaluations
        if row.records[0].stage < 0:
            return np.flatnonzero((table.stage < 0) & (table.source == row.records[0].step))
        return np.flatnonzero(np.isin(table.stage, [record.stage for record in row.records]))

    def _tracks(self, log: bool) -> Iterator[Track]:
        story = self._story
        for name, rows in self._drawn:
            improving = story.counts[np.intersect1d(rows, story.improvements)]
            marks = np.unique(np.rint(self._position(improving - 0.5, log) / RESOLUTION))
            series = int(np.bincount(story.sources[rows]).argmax())
            yield Track(name, series, self._bars(rows, log), (marks * RESOLUTION).tolist())

    def _bars(self, rows: Indices, log: bool) -> list[tuple[float, float]]:
        story = self._story
        lefts = self._position(story.counts[rows] - 1, log)
        rights = self._position(story.counts[rows], log)
        breaks = lefts[1:] - rights[:-1] > RESOLUTION
        if self.count <= MAX_SEPARATE_STAGES:
            # Stages that run side by side alternate, so only a new stage begins a new bar.
            breaks |= np.diff(np.maximum.accumulate(story.recording.evaluations.stage[rows])) > 0
        lefts = lefts[np.append(True, breaks)]
        rights = rights[np.append(breaks, True)]
        return list(zip(lefts.tolist(), (rights - lefts).tolist(), strict=True))

    def _ticks(self, log: bool) -> list[tuple[float, str]]:
        spent = self._story.spent
        if log:
            counts = np.array([10.0**power for power in range(len(str(spent)))])
        else:
            locator = MaxNLocator(5, steps=[1, 2, 5, 10], integer=True)
            counts = np.asarray(locator.tick_values(0, spent))
        counts = counts[counts <= spent]
        labels = map(EngFormatter(sep=""), counts.tolist())
        return list(zip(self._position(counts, log).tolist(), labels, strict=True))

    def _position(self, counts: Array, log: bool) -> Array:
        spent = self._story.spent
        fractions: Array = np.log1p(counts) / np.log1p(spent) if log else counts / spent
        return 100 * fractions


class FrontStagesSection(StagesSection):
    """Credits each stage with the points of the final front that it found."""

    headings = ("On the front", "Share")
    explanation = (
        "A mark below it is an evaluation that is on the final front. "
        "The table counts these points, and gives each stage's share of the front."
    )

    def __init__(self, story: Story) -> None:
        super().__init__(story)
        # The inherited remarks explain best values and gains, which this table does not show.
        self.remarks = []
        found = story.recording.evaluations.take(story.improvements)
        self._by_stage = Counter(found.stage.tolist())
        self._by_source = Counter(found.source[found.stage < 0])

    def earnings(self, row: Row) -> tuple[str, str]:
        count = sum(
            self._by_source[record.step] if record.stage < 0 else self._by_stage[record.stage]
            for record in row.records
        )
        return f"{count:,}", f"{count / self._by_stage.total():.1%}" if count else "-"


def _first_evaluation(row: Row) -> int:
    return min(record.first_evaluation for record in row.records if record.first_evaluation)
