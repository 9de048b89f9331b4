"""What a run did, as text: a table of its stages, which is summarized if it is long."""

import textwrap
from collections import Counter
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from gapso.engine.stages.stage_log import Skip
from gapso.run.results import outline
from gapso.run.results.outline import Row, counted
from gapso.run.results.overview import shortened
from gapso.run.results.stages import RunStages, StageRecord
from gapso.state.table import TOLD

WIDTH = 100
SCREEN_LINES = 40
MAX_NAME = 20
# The most rows in each part of a summary.
MAX_STEPS = 10
MAX_GAINS = 3
MAX_OUTSIDE = 4
# A step that runs more stages than this in a row is no part of the opening.
MAX_REPEATS = 8
_HEADINGS = ("Stage", "Step", "Evaluations")
_LUCKY_DRAWS = "The run is noisy, so many of the points that joined the front were lucky draws."
_HINT = "This is a summary. explain(full=True) and 'gapso explain --full' list every stage."


def explain(stages: RunStages, evaluations: int, best: str, message: str, full: bool) -> str:
    """`best` is a sentence on what the run found, and `message` says why the run stopped."""
    count = f" in {counted(len(stages.records), 'stage')}" if stages.records else ""
    headline = f"The run made {counted(evaluations, 'evaluation')}{count}. {best} {message}"
    if not stages.records and not stages.outside:
        missing = "This result has no record of its stages. Its run file may: use gapso.read_run."
        return "\n".join(_wrapped(headline) + [missing] * (evaluations > 0))
    if full or len(stages.records) < SCREEN_LINES:
        lines = _Text(stages, headline, None).every_stage()
        if full or len(lines) <= SCREEN_LINES:
            return "\n".join(lines)
    lines = _Text(stages, headline, 2).summary()
    return "\n".join(lines if len(lines) <= SCREEN_LINES else _Text(stages, headline, 1).summary())


class _Part(NamedTuple):
    """Consecutive stages of one step, or consecutive steps that were skipped."""

    records: list[StageRecord]
    skips: list[Skip]


def _opening(stages: RunStages) -> list[_Part]:
    """Return the start of the run, up to its last step that never comes back.

    If every step comes back, return the first round of them.
    """
    parts: list[_Part] = []
    entries = outline.in_order(stages)
    for _, group in groupby(entries, lambda one: None if isinstance(one, Skip) else one.step):
        alike = list(group)
        records = [one for one in alike if isinstance(one, StageRecord)]
        if len(records) > MAX_REPEATS or len(parts) == SCREEN_LINES // 2:
            break
        parts.append(_Part(records, [one for one in alike if isinstance(one, Skip)]))
    counts = Counter(record.step for record in stages.records)
    ran = [(index, part.records) for index, part in enumerate(parts) if part.records]
    once = [index for index, records in ran if len(records) == counts[records[0].step]]
    if once:
        return parts[: next((index for index, _ in ran if index > once[-1]), len(parts))]
    seen = set()
    for index, records in ran:
        if records[0].step in seen:
            return parts[:index]
        seen.add(records[0].step)
    return parts


class _Text:
    """A sentence is cut short after `most_lines` lines, unless that is None."""

    def __init__(self, stages: RunStages, headline: str, most_lines: int | None) -> None:
        self._stages = stages
        self._headline = headline
        self._most_lines = most_lines
        self._outside = outline.outside_rows(stages)
        records = stages.records
        names = {*(record.step for record in records), *(row.name for row in self._outside)}
        self._name_width = min(MAX_NAME, max(map(len, [*names, "Total"])))
        self._stage_width = max(len("Stage"), len(f"{len(records)} x"))

    def every_stage(self) -> list[str]:
        lines = self._head()
        for entry in outline.in_order(self._stages):
            lines += self._skipped(entry) if isinstance(entry, Skip) else self._stage(entry)
        return [*lines, *self._foot()]

    def summary(self) -> list[str]:
        """List as much of the opening as fits, and add up the other stages by step."""
        opening = _opening(self._stages)
        head = self._head()
        foot = self._foot()
        while True:
            listed = sum(len(part.records) for part in opening)
            rest = self._stages.records[listed:]
            skips = self._stages.skips[sum(len(part.skips) for part in opening) :]
            lines = [*head, *(line for part in opening for line in self._part(part))]
            lines += [*self._by_step(rest, skips, "other " * (listed > 0)), *foot]
            lines += ["", *self._gains(rest), _HINT]
            if len(lines) <= SCREEN_LINES or not opening:
                return lines
            opening.pop()

    def _part(self, part: _Part) -> list[str]:
        return self._stage(*part.records) if part.records else self._skipped(*part.skips)

    def _by_step(self, records: list[StageRecord], skips: list[Skip], other: str) -> list[str]:
        lines = []
        if records:
            heading = f"The {other}{counted(len(records), 'stage')}, added up by step."
            whys = Counter(record.why for record in records if record.why).most_common(MAX_STEPS)
            reasons = "; ".join(f"{why} ({count:,})" for why, count in whys)
            because = f" Why each one ran: {reasons}." if reasons else ""
            lines += _wrapped(heading + because, self._most_lines)
            rows = outline.rows_by_step(records, self._stages.maximize)
            for row in self._at_most(rows, MAX_STEPS):
                lines += self._row(f"{len(row.records)} x", row)
        if skips:
            lines += self._skipped(*skips)
        return lines

    def _at_most(self, rows: list[Row], most: int) -> list[Row]:
        """Merge the rows that spent least, so that no more than `most` are left."""
        if len(rows) <= most:
            return rows
        smallest = sorted(rows, key=lambda row: -row.evaluations)[most - 1 :]
        merged = {id(row) for row in smallest}
        records = [record for row in smallest for record in row.records]
        rest = outline.stage_row(records, self._stages.maximize)._replace(name="others")
        return [*(row for row in rows if id(row) not in merged), rest]

    def _gains(self, records: list[StageRecord]) -> list[str]:
        maximize = self._stages.maximize
        if self._stages.has_front:
            picked = _most_improvements(records)
            merit = "added to the front"
        else:
            picked = outline.largest_gains(records, MAX_GAINS, maximize)
            merit = "improved the best value"
        if not picked:
            return []
        count = sum(record.improvements > 0 for record in records)
        among = ", among them" if count > len(picked) else ""
        lines = [f"Of the stages that are added up, {count:,} {merit}{among}:"]
        for record in picked:
            lines += self._row(str(record.stage), outline.stage_row([record], maximize))
        return lines

    def _head(self) -> list[str]:
        records = self._stages.records
        named = {"Case": outline.cases(records), "Facts": outline.facts(records)}
        paragraphs = [f"{label}: {text}." for label, text in named.items() if text]
        lines = _wrapped(self._headline, self._most_lines and self._most_lines + 1)
        for paragraph in [*paragraphs, *self._remarks()]:
            lines += _wrapped(paragraph, self._most_lines)
        results = "Joined the front" if self._stages.has_front else _values("Best value", "Gain")
        return [*lines, "", f"{self._cells((*_HEADINGS, results))}Why it ended"]

    def _remarks(self) -> list[str]:
        if self._stages.has_front:
            return [_LUCKY_DRAWS] * self._stages.noisy
        return outline.remarks(self._stages)

    def _foot(self) -> list[str]:
        """Return the evaluations outside the stages, and the total."""
        paid = [row for row in self._outside if row.records[0].step != TOLD]
        told = [row for row in self._outside if row.records[0].step == TOLD]
        records = [*self._stages.records, *(row.records[0] for row in paid)]
        lines = ["Outside the stages:"] if paid else []
        for row in self._at_most(paid, MAX_OUTSIDE) if self._most_lines else paid:
            lines += self._row("", row)
        if records:
            total = outline.stage_row(records, self._stages.maximize)
            lines += self._row("", total._replace(name="Total", ended=""))
        for row in told:
            lines += self._row("and" if records else "", row)
        return lines

    def _stage(self, *records: StageRecord) -> list[str]:
        row = outline.stage_row(records, self._stages.maximize)
        first = records[0].stage
        lines = self._row(f"{first}-{records[-1].stage}" if records[1:] else str(first), row)
        if row.why:
            indent = " " * (self._stage_width + 4)
            lines += _wrapped(f"ran because {row.why}", self._most_lines, indent)
        return lines

    def _skipped(self, *skips: Skip) -> list[str]:
        first = skips[0]
        text = f"{first.step} was skipped" + (f" because {first.why}" if first.why else "")
        if len({(skip.step, skip.why) for skip in skips}) > 1:
            text = f"skipped: {_names(skips)}"
        return _wrapped(text, self._most_lines, f"{'-':>{self._stage_width}}  ")

    def _row(self, stage: str, row: Row) -> list[str]:
        name = shortened(row.name, self._name_width)
        if self._stages.has_front:
            results = f"{sum(record.improvements for record in row.records):>16,}"
        else:
            results = _values(row.best_value, row.gain)
        start = self._cells((stage, name, f"{row.evaluations:,}", results))
        return _wrapped(row.ended, self._most_lines, start) or [start.rstrip()]

    def _cells(self, cells: Sequence[str]) -> str:
        stage, name, evaluations, results = cells
        left = f"{stage:>{self._stage_width}}  {name:{self._name_width}}"
        return f"{left}  {evaluations:>11}  {results}  "


def _values(best_value: str, gain: str) -> str:
    return f"{best_value:>13}  {gain:>8}"


def _most_improvements(records: Sequence[StageRecord]) -> list[StageRecord]:
    """Return the stages that added the most points to the front, in the order in which they ran."""
    ranked = sorted(records, key=lambda record: -record.improvements)[:MAX_GAINS]
    return sorted((one for one in ranked if one.improvements), key=lambda record: record.stage)


def _names(skips: Sequence[Skip]) -> str:
    return ", ".join(dict.fromkeys(skip.step for skip in skips))


def _wrapped(text: str, most: int | None = None, start: str = "") -> list[str]:
    """Return the lines of a text that follows `start`, with nothing that a terminal would obey."""
    return textwrap.wrap(
        shortened(text, len(text)),
        WIDTH,
        initial_indent=start,
        subsequent_indent=" " * len(start),
        max_lines=most,
        placeholder=" ...",
        break_on_hyphens=False,
    )
