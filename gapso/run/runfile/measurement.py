"""Stores the measured points of a noisy run with several objectives, and reads them back."""

from collections import deque

import numpy as np

from gapso.engine.assessments.reevaluation import REEVALUATION
from gapso.engine.evaluation.measurement import Measurement, measurement_of
from gapso.run.runfile.encoding import decoded, encoded
from gapso.run.runfile.reader import Reader
from gapso.run.session.intake import add_objective
from gapso.state.arrays import row_keys
from gapso.state.space import Space
from gapso.state.table import DONE, Table


def as_stored(measurement: Measurement, space: Space) -> dict[str, object]:
    """Return the value of the key `measurement`."""
    means = measurement.means
    return {
        "rows": space.decode(means.x),
        "draws": measurement.draws,
        "objective_values": means.objective_values,
        "constraints": means.constraints,
        "outputs": encoded(means, Table.outputs),
    }


def read_measurement(reader: Reader) -> Measurement | None:
    """Return the latest measurement, with its points as `row`; None if there was none."""
    stored = reader.header["measurement"]
    if stored is None or reader.problem.objective_set is None:
        return None
    with reader.guarded():
        values = np.array(stored["objective_values"], dtype=float)
        means = Table.of_results(
            values[:, 0],
            objective_values=values,
            row=np.array(stored["rows"], dtype=float),
            constraints=np.array(stored["constraints"], dtype=float),
            outputs=decoded(stored["outputs"], Table.outputs),
        )
    measurement = Measurement(add_objective(means, reader.problem), np.array(stored["draws"]))
    return _corrected(measurement, reader) if reader.header["corrected"] else measurement


def _corrected(measurement: Measurement, reader: Reader) -> Measurement | None:
    """Compute the means again from each point's latest evaluations, after a value was corrected."""
    rows = measurement.means.row
    counts = measurement.draws.tolist()
    latest = {key: deque[Table](maxlen=n) for key, n in zip(row_keys(rows), counts, strict=True)}
    for chunk in reader.chunks():
        draws = chunk.take((chunk.source == REEVALUATION.label) & (chunk.status == DONE))
        draws = add_objective(draws, reader.problem)
        for index, key in enumerate(row_keys(draws.row)):
            if key in latest:
                latest[key].append(draws.take(np.array([index])))
    tables = [Table.concat([Table.pending(0), *found]) for found in latest.values()]
    return measurement_of(tables, row=rows)
