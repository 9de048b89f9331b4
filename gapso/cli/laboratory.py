"""`gapso ask` and `gapso tell`."""

import contextlib
import sys
import warnings
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

import attrs
import click

from gapso.cli.front_summary import front_lines, has_values, value_fact
from gapso.cli.options import plugin_option
from gapso.cli.outputs import check_outputs
from gapso.cli.run_options import objective_flags
from gapso.config.writing import json_text
from gapso.errors import ConfigError, GapsoError
from gapso.job.keys import read_job
from gapso.job.preparing import optimizer_arguments, optimizer_settings
from gapso.run.laboratory.laboratory import Laboratory, News
from gapso.run.laboratory.sheet import Entry, Sheet, read_sheet
from gapso.run.result import Result
from gapso.run.results.layout import value_headings
from gapso.run.runfile.checkpoint import read_checkpoint
from gapso.run.runfile.database import is_run_file
from gapso.run.runfile.options import Checkpoint
from gapso.run.runfile.reader import Reader
from gapso.run.runfile.schema import Ask
from gapso.run.settings import Settings
from gapso.state.problem_spec import ProblemSpec

MAX_COUNT = 100_000
MARGIN = 13
FRONT_WIDTH = 120
MAX_FRONT_ROWS = 30
WORKBOOKS = (".xlsx", ".xls", ".ods")

job_argument = click.argument("job", metavar="JOB.json", type=click.Path(path_type=Path))


@click.command()
@job_argument
@click.option(
    "--count",
    "-n",
    metavar="N",
    type=click.IntRange(1, MAX_COUNT),
    help="How many experiments.  [default: the job's batch_size, or 1]",
)
@click.option(
    "--out",
    "-o",
    metavar="FILE.csv",
    type=click.Path(dir_okay=False, allow_dash=True, path_type=Path),
    help="The sheet to write.  [default: stdout]",
)
@click.option("--pending", is_flag=True, help="List the experiments that are out; add none.")
@objective_flags
@plugin_option
def ask(job: Path, count: int | None, out: Path | None, pending: bool, **flags: str | None) -> None:
    """Write the next experiments to a sheet, to be run by hand.

    The job needs bounds, a budget and a checkpoint, but no objective. Fill in the sheet's column
    "value", or its column for each of several objectives, and give it to gapso tell.

    \b
    gapso ask job.json --count 8 --out plate.csv
    """
    if pending and count is not None:
        raise ConfigError("--pending lists every experiment that is out. Leave out --count.")
    settings, checkpoint = _read(job, flags, count, must_exist=pending)
    out = None if str(out) == "-" else out
    check_outputs([out], [job, checkpoint.path])
    if out is not None and is_run_file(out):
        raise ConfigError(f"{out} is a run file, and would be lost. Name a .csv file.")
    if out is not None and out.suffix.lower() in WORKBOOKS:
        raise ConfigError(f"A sheet is text, and would not open as {out}. Name a .csv file.")
    with (
        _leaving_no_empty_run(checkpoint.path),
        contextlib.closing(Laboratory(settings, checkpoint)) as laboratory,
    ):
        replaced = [] if out is None else _unanswered_in(out, settings.problem, laboratory)
        wanted = count or settings.batch_size
        asks = laboratory.out if pending else laboratory.choose(wanted)
        if out is None:
            laboratory.write(sys.stdout, asks)
        elif asks or not replaced:
            with out.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
                laboratory.write(file, asks)
        if not pending:
            laboratory.confirm(asks)
        if asks:
            click.echo(f"Wrote {_experiments(asks)} to {out or 'stdout'}.", err=True)
        if pending and not asks:
            click.echo("No experiment is out.", err=True)
        if not pending and len(asks) < wanted:
            click.echo(_why_no_more(laboratory), err=True)
        if not pending and asks and replaced:
            click.echo(
                f"The sheet that it replaced had {_experiments(replaced)}, still out. "
                f"To list all that are: gapso ask {job} --pending",
                err=True,
            )


@click.command()
@job_argument
@click.argument("sheet", metavar="[FILE.csv]", required=False, type=click.Path(path_type=Path))
@click.option("--correct", is_flag=True, help="Let the sheet replace what was told before.")
@objective_flags
@plugin_option
def tell(job: Path, sheet: Path | None, correct: bool, **flags: str | None) -> None:
    """Take the values of a sheet, and show the best so far and what is still out.

    A value is a number, "failed", or empty for later. Change a row's settings to what was really
    run. A row with no id is an experiment of your own, and costs no budget. A sheet may be told
    again as it fills up. If one row is refused, none is taken. With several objectives, a row is
    taken once it has all their values, and the front is shown.

    \b
    gapso tell job.json plate.csv
    """
    settings, checkpoint = _read(job, flags, None, must_exist=sheet is None)
    rows = Sheet([], []) if sheet is None else read_sheet(sheet, settings.problem)
    with _leaving_no_empty_run(checkpoint.path), contextlib.ExitStack() as stack:
        laboratory = stack.enter_context(contextlib.closing(Laboratory(settings, checkpoint)))
        news = laboratory.sort(rows)
        if news.corrections and not correct:
            raise ConfigError(laboratory.contradiction(news.corrections[0]))
        laboratory.take(news)
        if news.corrections:
            stack.close()
            laboratory = stack.enter_context(contextlib.closing(Laboratory(settings, checkpoint)))
        lines = _status(laboratory, settings.problem, checkpoint.path)
    if news.partial:
        warnings.warn(_partly_filled(news.partial, settings.problem), stacklevel=1)
    click.echo("\n".join([_taken(news, rows)] * (sheet is not None) + lines))


def _read(
    file: Path, flags: dict[str, str | None], count: int | None, must_exist: bool
) -> tuple[Settings, Checkpoint]:
    if file.suffix.lower() in (".csv", *WORKBOOKS):
        raise ConfigError(f"{file} is a sheet. The job comes first: gapso tell JOB.json {file}")
    job = read_job(file, {key: text for key, text in flags.items() if text is not None})
    for key in ("constraint", "equality", "keep_feasible", "least_squares"):
        if getattr(job, key):
            raise ConfigError(
                f"{job.source(key)} cannot be used with a sheet, which holds only measured values. "
                "Measured constraints go in columns g0, g1, ..., feasible at or below 0."
            )
    arguments = optimizer_arguments(job)
    checkpoint = read_checkpoint(arguments["checkpoint"], arguments)
    if checkpoint is None:
        raise ConfigError(
            f'{file} names no run file to keep the experiments in. Add "checkpoint": "lab.db".'
        )
    if must_exist and not checkpoint.path.exists():
        raise ConfigError(
            f"There is no run file {checkpoint.path} yet. Begin with: gapso ask {file}"
        )
    settings = optimizer_settings(job)
    if settings.problem.objective_set is None:
        _check_single_objective(file, checkpoint.path)
    if job.budget is None and not checkpoint.path.exists():
        warnings.warn(
            f"{file} has no budget, so the search plans for {settings.budget:,} experiments. "
            'Say how many you can afford, as in "budget": 48.',
            stacklevel=1,
        )
    if job.batch_size is None and count is not None:
        settings = attrs.evolve(settings, batch_size=count)
        checkpoint = attrs.evolve(checkpoint, has_batch_size=True)
    return settings.with_problem(asynchronous=True), checkpoint


def _check_single_objective(job: Path, run_file: Path) -> None:
    """Raise if the run file has several objectives, but the command lacks `--objectives`."""
    objectives = None
    # A run file that cannot be read is reported when the laboratory opens it.
    with contextlib.suppress(GapsoError), contextlib.closing(Reader(run_file)) as reader:
        objectives = reader.problem.objectives
    if objectives:
        raise ConfigError(
            f"The run in {run_file} has several objectives, but {job} declares none. Add "
            f'"objectives": {json_text(objectives)} to it, or give --objectives to every command.'
        )


@contextlib.contextmanager
def _leaving_no_empty_run(path: Path) -> Iterator[None]:
    existed = path.exists()
    try:
        yield
    except ConfigError:
        if not existed:
            path.unlink(missing_ok=True)
        raise


def _unanswered_in(path: Path, problem: ProblemSpec, laboratory: Laboratory) -> list[Ask]:
    """Return the experiments of an existing sheet that are out; refuse to lose any values."""
    if not path.is_file() or not path.stat().st_size:
        return []
    try:
        sheet = read_sheet(path, problem)
        news = laboratory.sort(sheet)
    except ConfigError:
        news = None
    if news is not None and news.partial:
        raise ConfigError(
            f"{news.partial[0].where} is partly filled, and its values would be lost. "
            "Keep this sheet until its rows are complete and told, and name another file."
        )
    if news is None or news:
        raise ConfigError(
            f"{path} may hold values that have not been told, and they would be lost. "
            "Give it to gapso tell first, or name another file."
        )
    return [ask for ask in laboratory.out if ask.id in sheet.empty]


def _why_no_more(laboratory: Laboratory) -> str:
    result = laboratory.result()
    if laboratory.is_over:
        return f"The run is over. {result.message}"
    if result.nfev + len(laboratory.out) >= laboratory.budget:
        return f"The whole budget of {laboratory.budget:,} is told or out. Raise it for more."
    return "There is nothing else to try until the experiments that are out have been told."


def _taken(news: News, sheet: Sheet) -> str:
    taken = news.answers + news.own
    details = {
        "failed": sum(entry.has_failed for entry in taken),
        "at other settings than asked": news.moved,
        "not asked for": len(news.own),
    }
    others = {
        "corrected": len(news.corrections),
        "told before": news.repeats,
        "partly filled": len(news.partial),
        "left empty": len(sheet.empty),
    }
    first, second = (
        ", ".join(f"{count:,} {words}" for words, count in counts.items() if count)
        for counts in (details, others)
    )
    text = f"{len(taken):,} new" + f" ({first})" * bool(first) + f", {second}" * bool(second)
    return f"{'Rows':{MARGIN}}{text}"


def _partly_filled(entries: list[Entry], problem: ProblemSpec) -> str:
    headings = value_headings(problem.objective_set, problem.space.labels)
    missing = ", ".join(headings[place] for place in entries[0].gaps)
    more = len(entries) - 1
    others = f" {more:,} more {'rows are' if more > 1 else 'row is'} partly filled." if more else ""
    return (
        f"{entries[0].where} has no value for {missing}, so the row was not taken.{others} "
        "Keep the sheet, and tell it again when each objective has a number or says 'failed'."
    )


def _best(result: Result, problem: ProblemSpec, run_file: Path) -> dict[str, list[str]]:
    space = problem.space
    objectives = problem.objective_set
    if not has_values(result):
        return {"Best value" if objectives is None else "Front": ["none yet"]}
    values = space.values(space.read([result.x], "x")[0])
    point = [f"{name} = {one!r}" for name, one in zip(space.labels, values, strict=True)]
    if objectives is None:
        return {"Best value": [repr(result.fun)], "Best point": point}
    lister = f"gapso export {run_file}"
    front = front_lines(result, objectives, most=MAX_FRONT_ROWS, width=FRONT_WIDTH, lister=lister)
    return {"Front": front, **value_fact(result, objectives), "At the point": point}


def _status(laboratory: Laboratory, problem: ProblemSpec, run_file: Path) -> list[str]:
    result = laboratory.result()
    out = laboratory.out
    facts = _best(result, problem, run_file)
    failed = f", of which {result.failures:,} failed" if result.failures else ""
    facts["Budget"] = [f"{result.nfev:,} of {laboratory.budget:,} told{failed}"]
    facts["Still out"] = [_experiments(out) if out else "none"]
    if note := result.message.removeprefix("Still running.").strip():
        facts["Stopped" if laboratory.is_over else "Note"] = [note]
    return [
        f"{'' if index else label:{MARGIN}}{line}"
        for label, lines in facts.items()
        for index, line in enumerate(lines)
    ]


def _experiments(asks: list[Ask]) -> str:
    """Return a count and the ids, as in "5 experiments (ids 3, 9-12)"."""
    spans: list[str] = []
    for _, run in groupby(enumerate(ask.id for ask in asks), lambda pair: pair[1] - pair[0]):
        ids = [number for _, number in run]
        spans += map(str, ids) if len(ids) < 3 else [f"{ids[0]}-{ids[-1]}"]
    plural = "s" * (len(asks) > 1)
    return f"{len(asks):,} experiment{plural} (id{plural} {', '.join(spans)})"
