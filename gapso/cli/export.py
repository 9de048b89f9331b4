"""`gapso export`."""

import sys
from pathlib import Path

import click

from gapso.errors import ConfigError
from gapso.run.runfile.database import is_run_file
from gapso.run.runfile.export import write_evaluations
from gapso.run.runfile.salvage import open_leniently


@click.command()
@click.argument("run_file", metavar="RUN.db", type=click.Path(path_type=Path))
@click.option(
    "--out",
    "-o",
    metavar="FILE.csv",
    type=click.Path(dir_okay=False, allow_dash=True, path_type=Path),
    help="Where to write.  [default: stdout]",
)
def export(run_file: Path, out: Path | None) -> None:
    """Write a run file's evaluations as CSV, even while the run is going."""
    with open_leniently(run_file) as reader:
        if out is None or str(out) == "-":
            write_evaluations(reader, sys.stdout)
            return
        if is_run_file(out):
            raise ConfigError(f"{out} is a run file, and would be lost. Name a .csv file.")
        with out.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
            write_evaluations(reader, file)
    click.echo(f"Wrote {reader.count:,} evaluations to {out}", err=True)
