"""`gapso explain`."""

from pathlib import Path

import click

from gapso.run.runfile.results import read_run


@click.command()
@click.argument("run_file", metavar="RUN.db", type=click.Path(path_type=Path))
@click.option("--full", is_flag=True, help="List every stage, however many there are.")
def explain(run_file: Path, full: bool) -> None:
    """Say what each stage of a run did, and why, even while the run is going."""
    click.echo(read_run(run_file).explain(full=full))
