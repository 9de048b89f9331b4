"""The `gapso` command, which imports only the subcommand that it runs."""

import contextlib
import pkgutil
import sys
import warnings
from collections.abc import Sequence
from typing import Any

import click

from gapso.cli.failures import reported
from gapso.cli.options import plugin_option
from gapso.errors import GapsoError
from gapso.plugins.names import match, nearest
from gapso.plugins.registry import Registry, get_registry, lookup, registrations
from gapso.plugins.tracebacks import explain
from gapso.version import __version__

COMMANDS: dict[str, str] = {
    "run": "gapso.cli.run:run",
    "ask": "gapso.cli.laboratory:ask",
    "tell": "gapso.cli.laboratory:tell",
    "export": "gapso.cli.export:export",
    "explain": "gapso.cli.explain:explain",
    "bench": "gapso.cli.bench:bench",
    "ablate": "gapso.cli.bench:ablate",
    "tune": "gapso.cli.tune:tune",
    "report": "gapso.cli.report:report",
    "list": "gapso.cli.browse:list_names",
    "show": "gapso.cli.browse:show",
    "check": "gapso.cli.check:check",
    "schema": "gapso.cli.browse:schema",
    "new-plugin": "gapso.cli.new_plugin:new_plugin",
}


def _registry() -> Registry:
    # What a plugin prints as it loads must not end up in the output of --json.
    with contextlib.redirect_stdout(sys.stderr):
        return get_registry()


def load_command(name: str) -> click.Command:
    if name in COMMANDS:
        own: click.Command = pkgutil.resolve_name(COMMANDS[name])
        return own
    entry = lookup(_registry(), "command", name)
    who = f"The command {name!r} of {entry.origin}"
    try:
        command = pkgutil.resolve_name(entry.item) if isinstance(entry.item, str) else entry.item
    except Exception as error:
        raise GapsoError(f"{who} cannot be loaded. {explain(error)}") from None
    if not isinstance(command, click.Command):
        raise GapsoError(f"{who} is not a click command. Put @click.command() on its function.")
    return command


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        names = list(COMMANDS)
        for entry in registrations(_registry(), "command"):
            if match(entry.name, COMMANDS):
                clash = f"Both gapso and {entry.origin} have the command {entry.name!r}"
                warnings.warn(f"{clash}; gapso's is used. Rename the other.", stacklevel=1)
            else:
                names.append(entry.name)
        return names

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        names = self.list_commands(ctx)
        name = match(cmd_name, names)
        if name is None and not (ctx.resilient_parsing or cmd_name.startswith("-")):
            ctx.fail(f"No such command {cmd_name!r}.{nearest(cmd_name, names)}")
        return None if name is None else load_command(name)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        rows = []
        for name in self.list_commands(ctx):
            try:
                rows.append((name, load_command(name).get_short_help_str(limit=200)))
            except GapsoError as error:
                warnings.warn(str(error), stacklevel=1)
        with formatter.section("Commands"):
            formatter.write_dl(rows)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        with reported():
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        with reported():
            return super().invoke(ctx)


@click.group("gapso", cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, message="gapso %(version)s")
@plugin_option
def app() -> None:
    """Black-box optimization with search methods as plugins in one shared swarm.

    Exit status: 0 done, 1 the run failed, 2 bad input, 130 interrupted, 143 terminated.
    """


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line, and exit with its status."""
    for stream in (sys.stdout, sys.stderr):
        # A name that the terminal cannot show must not cost the user a result.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    app.main(arguments, prog_name="gapso")
