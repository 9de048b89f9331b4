"""The flags of `gapso run`. They stay text here, and are read as a job file's keys are."""

from collections.abc import Iterator

import click

from gapso.cli.options import Command
from gapso.state.problem_spec import SWITCHES

_OBJECTIVES = [
    (
        "--objectives",
        "LIST",
        "Several objectives: their number, their directions as in min,max, or names with "
        "directions as in mass=min,stiffness=max.",
    ),
    (
        "--reference",
        "LIST",
        "The worst acceptable value of each objective, as in 3,100, or of some, as in mass=3.",
    ),
]
_VALUES = [
    ("--objective", "NAME", "A problem from 'gapso list', bbob:15, or FILE.py:FUNCTION."),
    ("--command", "TEXT", "A program that prints the value. {x} is all values, {name} is one."),
    (
        "--bounds",
        "LIST",
        "As in -5:5,0:inf or rate=1e-5:1:log,layers=1:8:int,kind=a|b,heat=20:80:step=5. One "
        "range with --dim serves all variables.  [default: open, around --x0]",
    ),
    ("--dim", "N", "The number of variables."),
    ("--instance", "N", "Which shifted instance of a named problem."),
    ("--data", "FOLDER", "The data files of a named problem that needs some."),
    ("--budget", "N", "The most evaluations.  [default: 10,000 a variable]"),
    ("--target", "VALUE", "Stop at a value this good."),
    ("--time-limit", "SECONDS", "Stop after this long."),
    ("--patience", "N", "Stop after this many evaluations without improvement."),
    ("--seed", "N", "Makes the run repeatable.  [default: drawn, and reported]"),
    ("--config", "NAME", "A preset, PRESET+BEHAVIOR or a JSON file.  [default: default]"),
    ("--equality-tolerance", "VALUE", "How far an equality may be missed.  [default: 1e-4]"),
    ("--loss", "NAME", "In a fit: linear, soft_l1, huber, cauchy or arctan.  [default: linear]"),
    (
        "--f-scale",
        "VALUE",
        "Under a robust loss, the size of residual that begins an outlier.  [default: 1]",
    ),
    ("--workers", "N", "Evaluate in this many processes; -1 is one a core."),
    ("--scheduler", "ADDRESS", "Evaluate on a Dask cluster."),
    ("--batch-size", "N", "How many evaluations can run at once.  [default: the workers]"),
    ("--evaluation-timeout", "SECONDS", "Kill an evaluation that takes longer."),
    ("--on-error", "raise|skip", "Stop at an error, or count it as a failure.  [default: raise]"),
    ("--checkpoint", "FILE", "Keep every evaluation in this run file, or resume it."),
    ("--report", "FILE.html", "Draw the run."),
]
_LISTS = [
    ("--x0", "POINT", "A start point, as in 1,2,3 or a=1,b=2."),
    ("--constraint", "FILE.py:FUNCTION", "A function that must be at most 0."),
    ("--keep-feasible", "FILE.py:FUNCTION", "A constraint that is checked before the objective."),
    ("--equality", "FILE.py:FUNCTION", "A function that must be 0."),
    ("--observe", "NAME", "An observer, whose findings go in --json and --report."),
]
_SWITCHES = [
    ("--vectorized/--no-vectorized", "The functions in files take (n, D) and return n values."),
    ("--same-objective", "Resume a run file although its objective was renamed or edited."),
    ("--progress/--no-progress", "Show a progress bar.  [default: in a terminal]"),
    ("--json/--no-json", "Print the result as one JSON object."),
]


def _problem_switches() -> Iterator[tuple[str, str]]:
    for name, option in SWITCHES.items():
        flag = name.replace("_", "-")
        opposite = option.metadata["opposite"] or f"no-{flag}"
        yield f"--{flag}/--{opposite}", option.metadata["meaning"]


def objective_flags(command: Command) -> Command:
    """Give a command `--objectives` and `--reference`."""
    for flag, form, text in reversed(_OBJECTIVES):
        option = click.option(flag, metavar=form, help=text, multiple=True, callback=_joined)
        command = option(command)
    return command


def _joined(context: click.Context, option: click.Parameter, parts: tuple[str, ...]) -> str | None:
    """Read a repeated flag as one list, as in --reference mass=3 --reference cost=10."""
    if len(parts) > 1 and not all("=" in part for part in parts):
        raise click.BadParameter("Give it once, with commas between the objectives.")
    return ",".join(parts) if parts else None


def run_options(command: Command) -> Command:
    switches = [*_problem_switches(), *_SWITCHES]
    options = [
        *(click.option(flag, metavar=form, help=text) for flag, form, text in _VALUES),
        objective_flags,
        *(
            click.option(flag, metavar=form, multiple=True, help=f"{text} May be repeated.")
            for flag, form, text in _LISTS
        ),
        *(click.option(flag, is_flag=True, default=None, help=text) for flag, text in switches),
    ]
    for option in reversed(options):
        command = option(command)
    return command
