"""The files made from a folder's runs: the tidy CSV and each config's competition entry."""

import io
import json
import math
import shutil
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from gapso.campaign.comparison import Records, area_of, in_order, rebased
from gapso.campaign.folder import DRAFT, Folder, write_whole
from gapso.campaign.manifest import Manifest, entry_name
from gapso.campaign.outcomes import Failure, Run
from gapso.campaign.statistics import TARGETS, hitting_times
from gapso.components.suite import Case, Suite
from gapso.config.writing import write_csv

TABLE, ENTRIES = "runs.csv", "entries"
DECADES = slice(None, None, 5)
_HITS = [f"evaluations_to_1e{round(math.log10(target))}" for target in TARGETS[DECADES]]
COLUMNS = (
    *("suite", "config", "function", "group", "dimension", "instance", "status", "seed", "budget"),
    *("evaluations", "best", "minimum", "error", "share", "area", "cpu_seconds"),
    *(*_HITS, "message", "own_area", "error_scale", "ending", "starts", "made_by"),
)
_FRONT_DECADES = slice(None, 51, 10)
_FRONT_HITS = [f"evaluations_to_1e{-exponent}" for exponent in range(6)]
FRONT_COLUMNS = (
    *("suite", "config", "function", "group", "dimension", "instance", "status", "seed", "budget"),
    *("evaluations", "hypervolume", "best_hypervolume", "error", "share", "area", "cpu_seconds"),
    *(*_FRONT_HITS, "message", "own_area", "reference", "ideal", "ending", "starts", "made_by"),
)
"""The columns for a campaign whose problems have several objectives."""
TEXT_COLUMNS = (
    *("suite", "config", "function", "group", "status", "message", "ending", "made_by"),
    *("reference", "ideal"),
)

Cell = str | float | None


def columns_of(manifest: Manifest) -> tuple[str, ...]:
    return FRONT_COLUMNS if manifest.several_objectives else COLUMNS


def table_rows(
    manifest: Manifest, records: Records, failures: Sequence[tuple[str, Failure]]
) -> Iterator[list[Cell]]:
    """Yield the cells of every run, failed ones too."""
    measured = rebased(records)
    for label in manifest.configs:
        failed = {failure.case: failure for own, failure in failures if own == label}
        for case in in_order(manifest, [*records.get(label, ()), *failed]):
            cells: dict[str, Cell] = {
                "suite": manifest.suite,
                "config": label,
                "function": case.function,
                "group": manifest.functions[case.function].group,
                "dimension": case.dimension,
                "instance": case.instance,
            }
            if case in failed:
                cells |= {"status": "failed", "message": failed[case].message}
            else:
                cells |= _measures(records[label][case], measured[label][case])
            yield [cells.get(column) for column in columns_of(manifest)]


def write_table(folder: Folder, manifest: Manifest, records: Records) -> None:
    text = io.StringIO()
    write_csv(text, [columns_of(manifest), *table_rows(manifest, records, folder.failures())])
    write_whole(folder.path / TABLE, text.getvalue())


def _measures(run: Run, measured: Run) -> dict[str, Cell]:
    times = hitting_times(measured.improved_at, measured.errors, run.targets)
    hits = [int(time) if time < math.inf else None for time in times]
    kept = (
        "seed",
        "budget",
        "evaluations",
        "minimum",
        "error_scale",
        "ending",
        "starts",
        "made_by",
    )
    return {
        "status": "finished",
        "error": measured.final_error,
        "share": float((times < math.inf).mean()),
        "area": area_of(measured),
        "own_area": area_of(measured, own=True),
        "cpu_seconds": round(run.seconds, 4),
        **_reached(run, hits),
        **{name: getattr(run, name) for name in kept},
    }


def _reached(run: Run, hits: list[int | None]) -> dict[str, Cell]:
    """Return the cells that differ between one objective and several."""
    if (scoring := run.scoring) is None:
        best = run.final_error * run.error_scale + (run.minimum or 0.0)
        return {"best": best, **dict(zip(_HITS, hits[DECADES], strict=True))}
    cells: dict[str, Cell] = dict(zip(_FRONT_HITS, hits[_FRONT_DECADES], strict=True))
    cells["hypervolume"] = scoring.hypervolume(run.final_error)
    cells["best_hypervolume"] = scoring.best
    if scoring.ideal is not None:
        cells["reference"] = json.dumps(scoring.by_name(scoring.reference), ensure_ascii=False)
        cells["ideal"] = json.dumps(scoring.by_name(scoring.ideal), ensure_ascii=False)
    return cells


def has_entries(suite: Suite) -> bool:
    return type(suite).write_entry is not Suite.write_entry


def write_entry(folder: Folder, suite: Suite, label: str, runs: Mapping[Case, Run]) -> Path:
    """Replace a config's entry with one made from all its finished runs."""
    path = folder.path / ENTRIES / entry_name(label)
    draft = path.with_name(path.name + DRAFT)
    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir(parents=True)
    cases = in_order(folder.manifest(), runs)
    suite.write_entry(draft, path.name, (folder.with_logs(label, runs[case]) for case in cases))
    remove_entry(folder, label)
    return draft.rename(path)


def remove_entry(folder: Folder, label: str) -> None:
    shutil.rmtree(folder.path / ENTRIES / entry_name(label), ignore_errors=True)
