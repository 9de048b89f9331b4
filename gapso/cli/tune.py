"""`gapso tune`."""

import time
from pathlib import Path
from typing import Any

import click

from gapso.campaign.caveats import mixed_code
from gapso.campaign.contenders import read_config
from gapso.campaign.folder import write_whole
from gapso.campaign.options import Options, read_count
from gapso.campaign.selection import read_list, read_numbers
from gapso.cli.campaign_options import tuning_options
from gapso.cli.campaigns import driving, quoted
from gapso.cli.catalog import compact_json
from gapso.config.writing import json_text
from gapso.errors import ConfigError, GapsoError
from gapso.experiments.tuning.parameters import Tunables
from gapso.experiments.tuning.search import Search
from gapso.experiments.tuning.tuning import LEAST_RUNS, MOST_CANDIDATES, MOST_RUNS, Tuned, Tuning
from gapso.report import formats, terminal

LOG_SECONDS = 5.0


@click.command()
@click.argument("config")
@click.option(
    "--tuning-runs",
    metavar="N",
    default="600",
    show_default=True,
    help="The most runs in all. A fifth of them test the result.",
)
@click.option(
    "--out",
    metavar="FILE.json",
    type=Path,
    default="tuned.json",
    show_default=True,
    help="The tuned config. The runs are kept beside it, in FILE.tuning.",
)
@click.option(
    "--parameters",
    metavar="LIST",
    help="What to tune, as names or patterns such as de.*,share; !NAME leaves out.  [default: all]",
)
@click.option("--list", "listing", is_flag=True, help="Show the parameters and ranges, and stop.")
@click.option(
    "--test-instances",
    metavar="LIST",
    help="The instances that test the result.  [default: those after the last one tuned on]",
)
@click.option(
    "--candidates",
    metavar="N",
    help="Candidates in a round; raise it for many workers.  [default: 8]",
)
@tuning_options
def tune(
    config: str,
    tuning_runs: str,
    out: Path,
    parameters: str | None,
    listing: bool,
    test_instances: str | None,
    candidates: str | None,
    **flags: Any,
) -> None:
    """Search a config's parameters, weights and shares for the best on some problems.

    CONFIG is a preset or a JSON file. The result is a short config that extends it, and its gain
    is measured on runs that played no part in the search. The same command resumes.

    \b
    gapso tune de --suite bbob --functions 1,2,8,10 --dims 5 --budget-per-dim 500
    """
    original = read_config(config)
    patterns = None if parameters is None else read_list(parameters, "--parameters")
    tunables = Tunables(original.config, patterns)
    if listing:
        rows = [[one.name, _shown(one.range.value), str(one.range)] for one in tunables.all]
        click.echo(terminal.table(["parameter", "value", "range"], rows))
        return
    if flags["suite"] is None:
        raise ConfigError("Give the problems to tune on, as --suite NAME or --suite FILE.json.")
    options = Options(**flags)
    tuning = Tuning(
        config,
        options.campaign([original]),
        tunables,
        read_count("--tuning-runs", tuning_runs, LEAST_RUNS, MOST_RUNS),
        out.expanduser(),
        None if test_instances is None else read_numbers(test_instances, "--test-instances", 0),
        None if candidates is None else read_count("--candidates", candidates, 1, MOST_CANDIDATES),
        options.own_area,
    )
    with driving(options) as driver:
        driver.warn_of_skipped(tuning.campaign)
        tuned = tuning.run(driver, _Progress(tuning.runs))
    write_whole(tuning.out, compact_json(tuning.config_file(tuned)) + "\n")
    _summarize(tuning, tuned)
    if tuned.test and tuned.test.failures:
        terminal.print_failures(tuned.test.failures)
        raise GapsoError("Runs of the test failed. The same command tries them again.")


class _Progress:
    def __init__(self, runs: int) -> None:
        self._runs, self._logged = runs, time.monotonic()

    def __call__(self, search: Search) -> None:
        if time.monotonic() > self._logged + LOG_SECONDS:
            self._logged = time.monotonic()
            click.echo(
                f"{search.runs:,}/{self._runs:,} runs, {len(search.tried):,} candidates; "
                f"the best has {formats.counted(len(search.changes), 'change')}",
                err=True,
            )


def _shown(value: object) -> str:
    return value if isinstance(value, str) else json_text(value)


def _summarize(tuning: Tuning, tuned: Tuned) -> None:
    label = tuning.campaign.contenders[0].label
    terminal.say(
        f"{label} on {tuning.campaign.name}: {formats.counted(tuned.candidates, 'candidate')} for "
        f"{formats.counted(len(tuning.tunables.all), 'parameter')}, in {tuned.search_runs:,} runs"
    )
    if tuned.changes:
        rows = [
            [one.name, _shown(one.range.value), _shown(tuned.changes[one.place])]
            for one in tuning.tunables.all
            if one.place in tuned.changes
        ]
        click.echo("\n" + terminal.table(["parameter", "was", "best found"], rows))
    click.echo()
    for line in [*_verdict(label, tuned), *_warnings(tuned)]:
        terminal.say(line)
    click.echo(f"\nConfig: {tuning.out}")
    if tuned.gain:
        click.echo(f"Report: gapso report {quoted(tuning.folder / 'test')}")


def _verdict(label: str, tuned: Tuned) -> list[str]:
    unchanged = f"The file leaves {label} as it is."
    if tuned.test is None:
        return [f"No gain: no candidate beat {label}. {unchanged}"]
    if (gain := tuned.gain) is None or tuned.test.failures:
        return [f"No gain is shown, since runs of the test failed. {unchanged}"]
    before, after = tuned.test.comparison.areas().mean(axis=1)
    measured = (
        f"On {formats.counted(len(tuned.test.comparison.cases), 'case')} that it was not tuned on, "
        f"the area goes from {before:.3f} to {after:.3f}: {formats.interval(gain)} "
        f"(95% interval; p {'' if gain.p < 0.001 else '= '}{formats.p_value(gain.p)})."
    )
    if not tuned.is_kept:
        return [measured, f"No gain: the best candidate is no better there. {unchanged}"]
    if not gain.significant:
        advice = (
            "The file has the changes, but they may be worth nothing; more --tuning-runs can tell."
        )
        return [measured, f"No gain is proven: the difference may be chance. {advice}"]
    return [measured, "The gain is significant."]


def _warnings(tuned: Tuned) -> list[str]:
    notes = []
    if not tuned.any_hit:
        notes.append(
            "No run came within the first target, an error of 100 (or of 1 in hypervolume), so all "
            "candidates scored 0. Raise the budget, or give problems with one objective an "
            "'error_scale'."
        )
    if tuned.failed:
        first = terminal.describe_failure(*tuned.failed[0])
        notes.append(
            f"Failed runs, whose candidates were dropped: {len(tuned.failed):,}. As {first}"
        )
    if len(tuned.makers) > 1:
        notes.append(f"The search's runs come from different code: {', '.join(tuned.makers)}.")
    return [*notes, *(mixed_code(tuned.test.comparison) if tuned.test else ())]
