"""`gapso check`."""

import contextlib
import sys
from pathlib import Path

import click

from gapso.campaign.problem_list import check_problem_list, is_problem_list
from gapso.cli.failures import BAD_INPUT
from gapso.cli.options import plugin_option
from gapso.config import load_config
from gapso.config.reading import read_json
from gapso.config.review import review_config
from gapso.errors import ConfigError
from gapso.job import check_job, is_job, review_job
from gapso.plugins.registry import find, get_registry


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@plugin_option
@click.pass_context
def check(context: click.Context, files: tuple[str, ...]) -> None:
    """Check configs, job files and problem lists without running them.

    A config may also be a preset, or a short form such as default+de. Parts of a config that can
    have no effect, and inherited settings that it drops, draw a warning.
    """
    faults = 0
    for file in files:
        try:
            # A job's objective may print as it is imported.
            with contextlib.redirect_stdout(sys.stderr):
                verdict, cautions = _examine(file)
        except ConfigError as error:
            faults += 1
            lead = "" if Path(file).name in str(error) else f"{file}: "
            click.echo(f"Error: {lead}{error}", err=True)
        else:
            for caution in cautions:
                click.echo(f"Warning: {caution}", err=True)
            click.echo(f"{file}: OK. {verdict}")
    if faults:
        context.exit(BAD_INPUT)


def _examine(file: str) -> tuple[str, list[str]]:
    """Return a line that describes the file, and the warnings about its config."""
    path = Path(file)
    if not path.is_file() and ("+" in file or find(get_registry(), "preset", file)):
        return _examine_config(file)
    if is_problem_list(data := read_json(path)):
        return check_problem_list(path), []
    if isinstance(data, dict) and is_job(data):
        return check_job(path), review_job(path)
    return _examine_config(path)


def _examine_config(source: str | Path) -> tuple[str, list[str]]:
    recipes = load_config(source).recipes.values()
    labels = dict.fromkeys(entry.label for recipe in recipes for entry in recipe.entries)
    verdict = f"A config with the behavior{'s' * (len(labels) > 1)} {', '.join(labels)}."
    return verdict, review_config(source)
