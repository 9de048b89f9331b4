"""The page of a single run, drawn from its run file."""

import math
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from markupsafe import Markup

from gapso.report import formats
from gapso.report.charts import chart
from gapso.report.pages import write_page
from gapso.report.run_charts import (
    MAX_STAGES,
    draw_best_value,
    draw_residual_counts,
    draw_residuals,
    draw_shares,
    draw_stages,
)
from gapso.report.run_front import FrontSection, FrontStory
from gapso.report.run_story import Story
from gapso.report.run_timeline import FrontStagesSection, StagesSection
from gapso.run.results.overview import shortened, variable_rows
from gapso.run.runfile.recording import read_recording
from gapso.state.table import Table

OPTIMA_SHOWN = 20
VARIABLES_SHOWN = 10
BEST_VARIABLES_SHOWN = 1000
TEXTS_SHOWN = 3
TEXT_LENGTH = 40
WIDTH = 400
AXIS_ROOM = 40
SIGNED_ROOM = 52


class _Fit(NamedTuple):
    charts: list[Markup]
    size: int
    root_mean_square: float
    largest: float
    largest_at: int
    estimates: list[tuple[str, str, str]]
    """Each variable's name, value and standard error, once the run has ended."""


class _Output(NamedTuple):
    name: str
    at_best: str
    spread: str
    """The range of its numbers, and its most common texts."""
    evaluations: int


def write_run_report(run_file: Path, path: Path, title: str | None = None) -> None:
    """Write the page, even while the run is going."""
    recording = read_recording(run_file)
    title = title or recording.objective or Path(run_file).name
    if recording.problem.objective_set is None:
        story = Story(recording)
        write_page(path, "run.html", title=title, **_common(story), **_one_objective(story))
    else:
        story = FrontStory(recording)
        write_page(path, "run_front.html", title=title, **_common(story), **_several(story))


def _common(story: Story) -> dict[str, Any]:
    names = story.recording.problem.space.labels
    accounts = story.accounts()
    return {
        "recording": story.recording,
        "story": story,
        "labels": [account.label for account in accounts],
        "accounts": accounts,
        "outputs": list(_outputs(story)),
        "shares": _shares(story),
        "variable_count": len(names),
        "variables": names[:VARIABLES_SHOWN],
    }


def _one_objective(story: Story) -> dict[str, Any]:
    optima = story.optima()
    return {
        "best": _best(story),
        "convergence": _convergence(story),
        "fit": _fit(story, optima),
        "stages": StagesSection(story),
        "stages_drawn": MAX_STAGES,
        "optima_count": len(optima),
        "optima": [
            (formats.number(value, 10), [_cell(one) for one in point[:VARIABLES_SHOWN]])
            for value, point in optima[:OPTIMA_SHOWN]
        ],
        "best_point": _named(story, optima[0][1] if optima else []),
    }


def _several(story: FrontStory) -> dict[str, Any]:
    front = FrontSection(story)
    return {
        "front": front,
        "cell": _cell,
        "convergence": [],
        "fit": None,
        "stages": FrontStagesSection(story),
        "optima": [],
        "best_point": _named(story, front.point),
    }


def _named(story: Story, point: list[object]) -> list[tuple[str, object]]:
    names = story.recording.problem.space.labels[:BEST_VARIABLES_SHOWN]
    return list(zip(names, point, strict=False))


def _best(story: Story) -> tuple[str, str]:
    """Return the headline's figure, and what it is."""
    recording = story.recording
    ending = recording.ending
    if not len(story.improvements):
        least = story.violations.min(initial=float("inf"))
        if 0 < least < float("inf"):
            return formats.number(least, 6), "least violation: no feasible point"
        return formats.NOTHING, "no finite value yet"
    kind = "highest value" if recording.problem.maximize else "lowest value"
    kind = kind if recording.residuals is None else "least sum of squares"
    kind = "least sum of losses" if recording.problem.fit_loss.is_robust else kind
    noisy = recording.problem.noisy
    if ending is not None:
        return formats.number(ending["fun"], 10), f"estimated {kind}" if noisy else kind
    return formats.number(story.sign * story.best, 10), "luckiest draw" if noisy else kind


def _cell(value: object) -> str:
    return formats.number(value, 6) if isinstance(value, float) else str(value)


def _outputs(story: Story) -> Iterator[_Output]:
    entries = story.recording.evaluations.outputs
    at_best = story.outputs
    for name in Table.outputs.names(entries):
        given = [value for value in Table.outputs.values(entries, name) if value is not None]
        best = _cell(at_best[name]) if name in at_best else formats.NOTHING
        yield _Output(name, best, _spread(given), len(given))


def _spread(values: list[Any]) -> str:
    parts = []
    numbers = [one for one in values if type(one) in (int, float) and not math.isnan(one)]
    if numbers:
        parts.append(" to ".join(dict.fromkeys(map(_cell, [min(numbers), max(numbers)]))))
    texts = Counter(str(one) for one in values if isinstance(one, str | bool))
    for text, count in texts.most_common(TEXTS_SHOWN):
        parts.append(f"{shortened(text, TEXT_LENGTH)} ({count:,})")
    if len(texts) > TEXTS_SHOWN:
        parts.append(formats.counted(len(texts) - TEXTS_SHOWN, "other"))
    return ", ".join(parts) or formats.NOTHING


def _convergence(story: Story) -> list[Markup]:
    if not len(story.improvements):
        return []
    with chart(WIDTH, 210, AXIS_ROOM) as canvas:
        return [draw_best_value(canvas, story), draw_stages(canvas, story)]


def _fit(story: Story, optima: list[tuple[float, list[object]]]) -> _Fit | None:
    recording = story.recording
    if (residuals := recording.residuals) is None or not np.isfinite(residuals).all():
        return None
    with chart(WIDTH, 170, SIGNED_ROOM) as canvas:
        charts = [draw_residuals(canvas, residuals), draw_residual_counts(canvas, residuals)]
    estimates = []
    if recording.stderr is not None and optima:
        best = dict(zip(recording.problem.space.labels, optima[0][1], strict=True))
        rows = variable_rows(best, recording.stderr.tolist())[:BEST_VARIABLES_SHOWN]
        estimates = [(row.name, *row.cells()[1:]) for row in rows]
    worst = int(np.abs(residuals).argmax())
    spread = float(np.sqrt(np.mean(residuals**2)))
    return _Fit(charts, len(residuals), spread, float(residuals[worst]), worst, estimates)


def _shares(story: Story) -> list[Markup]:
    with chart(WIDTH, 130, AXIS_ROOM) as canvas:
        return [draw_shares(canvas, story, log) for log in (True, False) if story.spent]
