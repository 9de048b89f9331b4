"""What `gapso.bench` returns."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from gapso.config.optional import import_optional
from gapso.errors import ConfigError

# Named only in annotations, which keeps `import gapso` light.
if TYPE_CHECKING:
    import pandas

    from gapso.campaign.comparison import Comparison
    from gapso.experiments.driver import Finished


class BenchResult:
    """A finished campaign. Printing it gives the ranking that `gapso bench` prints.

    Attributes:
        folder: Where the campaign is stored; None if `out` was not given.
    """

    def __init__(self, finished: "Finished", folder: Path | None) -> None:
        self._finished, self.folder = finished, folder

    @property
    def areas(self) -> dict[str, float]:
        """Each config's area by its label, the best first."""
        comparison = self._finished.comparison
        return {one.label: one.area for one in comparison.standings()} if comparison.cases else {}

    @property
    def failures(self) -> list[str]:
        """A line for each run that failed."""
        from gapso.report.terminal import describe_failure

        return [describe_failure(*run) for run in self._finished.failures]

    def to_dataframe(self) -> "pandas.DataFrame":
        """Return a row for each run, failed ones too, with the columns of runs.csv."""
        from gapso.campaign.outputs import TEXT_COLUMNS, columns_of, table_rows

        library, finished = import_optional("pandas", "to_dataframe()"), self._finished
        rows = table_rows(finished.comparison.manifest, finished.records, finished.failures)
        columns = columns_of(finished.comparison.manifest)
        frame = library.DataFrame(list(rows), columns=columns)
        numbers = [column for column in columns if column not in TEXT_COLUMNS]
        frame[numbers] = frame[numbers].apply(library.to_numeric)
        return frame

    def export(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write a paper's tables and figures, as `gapso report --export` does; return the files."""
        from gapso.report.export import export_campaign

        return export_campaign(self._compared(), Path(folder).expanduser())

    def _compared(self) -> "Comparison":
        if not self._finished.comparison.cases:
            raise ConfigError("The configs share no finished case. See `failures` for why.")
        return self._finished.comparison

    def __repr__(self) -> str:
        from gapso.report.terminal import ranking

        comparison, failures = self._finished.comparison, self.failures
        lines = [ranking(comparison)] if comparison.cases else []
        if failures:
            lines.append(f"Failed runs: {len(failures):,}. The first is {failures[0]}")
        return "\n".join(lines)
