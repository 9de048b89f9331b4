"""A run file's evaluations as CSV."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, datetime
from typing import TextIO

from gapso.config.writing import write_csv
from gapso.run.results.layout import (
    output_headings,
    result_columns,
    step_column,
    unused_name,
    user_headings,
)
from gapso.run.runfile.front import front_marker
from gapso.run.runfile.reader import Reader
from gapso.state.arrays import Array
from gapso.state.columns import Entries
from gapso.state.space import Space
from gapso.state.table import Table

ORIGIN = ("behavior", "stage", "recipe", "iteration", "time", "error", "step")


def write_evaluations(reader: Reader, file: TextIO) -> None:
    labels = reader.space.labels
    objectives = reader.problem.objective_set
    marker = None if objectives is None else front_marker(reader)

    def results(table: Table) -> dict[str, Entries]:
        on_front = None if marker is None else marker.mark(table)
        return result_columns(table, labels, objectives, on_front)

    # The headings need the widths of the columns, but no rows.
    headings = results(reader.table(min(1, reader.count)).take(slice(0)))
    taken = user_headings(objectives, labels)
    first = [unused_name("evaluation", taken), *labels, *headings]
    last = [unused_name(name, taken) for name in ORIGIN]
    outputs = output_headings(reader.output_names(), [*first, *last])
    write_csv(file, [[*first, *outputs.values(), *last]])
    steps = {note.number: note.step for note in reader.stage_notes.notes}
    for chunk in reader.chunks():
        write_csv(file, _lines(chunk, reader.space, results(chunk).values(), outputs, steps))


def settings_cells(space: Space, row: Array) -> list[object]:
    """An option that is None is spelled out, since an empty cell is one not filled in."""
    return ["null" if value is None else value for value in space.values(row)]


def _lines(
    table: Table,
    space: Space,
    results: Iterable[Entries],
    outputs: Iterable[str],
    steps: Mapping[int, str],
) -> Iterator[list[object]]:
    columns = [
        *(entries.tolist() for entries in results),
        *(Table.outputs.values(table.outputs, name) for name in outputs),
        table.source,
        [None if stage < 0 else stage for stage in table.stage.tolist()],
        table.recipe,
        table.iteration.tolist(),
        [datetime.fromtimestamp(t, UTC).isoformat(timespec="milliseconds") for t in table.time],
        table.error,
        step_column(table, steps),
    ]
    for number, row, *cells in zip(table.number.tolist(), table.row, *columns, strict=True):
        yield [number, *settings_cells(space, row), *cells]
