"""`gapso bench` and `gapso ablate`."""

from pathlib import Path
from typing import Any

import click

from gapso.campaign import ablation
from gapso.campaign.contenders import read_config, read_contenders
from gapso.campaign.options import Options
from gapso.campaign.selection import read_list
from gapso.campaign.suites import usual_config
from gapso.campaign.upgrades import as_stored
from gapso.cli.campaign_options import campaign_options, folder_options
from gapso.cli.campaigns import driving, point_to_files, raise_for_failures
from gapso.report import terminal


@click.command()
@click.option(
    "--configs",
    metavar="LIST",
    multiple=True,
    help="Presets, JSON files, outside solvers and FILE.py:FUNCTION, separated by commas. The "
    "first is the baseline.  [default: default; default-cec on the CEC suites]",
)
@campaign_options
@folder_options(out="results")
def bench(configs: tuple[str, ...], out: Path, redo: tuple[str, ...], **flags: Any) -> None:
    """Run configs and outside solvers on a benchmark suite, rank them, and write entries.

    Budgets, runs, seeds and stopping follow the suite's rules unless an option overrides them.
    A campaign that was stopped continues from the same command.

    \b
    gapso bench --suite bbob --configs default,m-gapso,scipy-de --dims 2,5 --budget-per-dim 1000
    """
    options, out = Options(**flags), out.expanduser()
    campaign = options.campaign(read_contenders(configs or [usual_config(options.suite)]))
    with driving(options) as driver:
        finished = driver.finish(campaign, out, redo, options.own_area)
    if finished.comparison.cases:
        click.echo(terminal.ranking(finished.comparison))
        point_to_files(out, finished)
    raise_for_failures(campaign, out, finished)


@click.command()
@click.argument("config")
@click.option("--parts", metavar="LIST", help="The parts to remove, by name.  [default: all]")
@campaign_options
@folder_options(out="ablation")
def ablate(config: str, parts: str | None, out: Path, redo: tuple[str, ...], **flags: Any) -> None:
    """Run a config without each of its parts in turn, and report what each earns.

    CONFIG is a preset or a JSON file. Its parts are its behaviors, modifiers, restart managers and
    adaptations, and its planner's arms and steps. A behavior is removed from every stage, and a
    stage that is left empty is dropped, with the arms that use it.

    \b
    gapso ablate default --suite bbob --dims 5 --runs 5 --budget-per-dim 1000
    """
    options, out, whole = Options(**flags), out.expanduser(), read_config(config)
    # The variants must be of the config that the folder's runs were made with.
    stored = whole if whole.label in redo else as_stored(whole, out)
    found = ablation.ablate(stored, None if parts is None else read_list(parts, "--parts"))
    campaign = options.campaign([whole, *found.variants.values()])
    with driving(options) as driver:
        finished = driver.finish(campaign, out, redo, options.own_area, alone=True)
    if finished.comparison.cases and whole.label in finished.records:
        click.echo(terminal.earnings(finished.comparison, found))
        point_to_files(out, finished)
    raise_for_failures(campaign, out, finished)
