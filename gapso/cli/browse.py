"""`gapso list`, `gapso show` and `gapso schema`."""

import inspect
import textwrap
from pathlib import Path

import click

from gapso.cli.app import load_command
from gapso.cli.catalog import compact_json, one_line, parameter_rows
from gapso.cli.options import plugin_option
from gapso.config import describe_config, load_config
from gapso.config.scalars import to_option
from gapso.config.schema import config_schema
from gapso.config.solvers import check_available
from gapso.config.writing import json_text
from gapso.errors import ConfigError
from gapso.plugins.names import nearest
from gapso.plugins.registry import (
    ALL_KINDS,
    KINDS,
    Registration,
    find,
    get_registry,
    lookup,
    registrations,
)


def _kinds(kind: str | None) -> tuple[str, ...]:
    if kind is None:
        return ALL_KINDS
    return (str(to_option(kind.lower().removesuffix("s"), ALL_KINDS)),)


@click.command("list")
@click.argument("kind", required=False)
@click.option("--json", "as_json", is_flag=True, help="Print a JSON list instead.")
@plugin_option
def list_names(kind: str | None, as_json: bool) -> None:
    """List every component, preset, problem and suite, with its origin.

    KIND keeps one kind, such as behaviors or presets.
    """
    groups = {one: registrations(get_registry(), one) for one in _kinds(kind)}
    if as_json:
        rows = [
            {"kind": e.kind, "name": e.name, "origin": e.origin, "description": one_line(e)}
            for entries in groups.values()
            for e in entries
        ]
        click.echo(json_text(rows, indent=2, escaped=True))
        return
    for one, entries in groups.items():
        if not entries:
            continue
        note = " (each also works as a behavior)" if one == "solver" else ""
        click.echo(click.style(f"{one.capitalize()}s", bold=True) + note)
        # A plugin file goes by its name here; `show` gives its path.
        origins = [Path(entry.origin).name for entry in entries]
        name_width, origin_width = max(len(e.name) for e in entries), max(map(len, origins))
        for entry, origin in zip(entries, origins, strict=True):
            line = f"  {entry.name:{name_width}}  {origin:{origin_width}}  {one_line(entry)}"
            click.echo(line.rstrip())
        click.echo()
    click.echo("'gapso show NAME' tells more.")


@click.command()
@click.argument("name")
@click.option("--kind", metavar="KIND", help="Show only the behavior, preset, ... of that name.")
@plugin_option
def show(name: str, kind: str | None) -> None:
    """Show a component's parameters, or a preset's or a config file's resolved JSON.

    A short form such as default+de is shown as a config is.
    """
    registry, kinds = get_registry(), _kinds(kind)
    entries = [entry for one in kinds if (entry := find(registry, one, name))]
    if not entries:
        check_available(name)
    if not entries and kinds == ("behavior",) and (solver := find(registry, "solver", name)):
        entries = [solver]
    is_short_form = "+" in name and "preset" in kinds
    if not entries and not is_short_form and kind is not None:
        lookup(registry, kinds[0], name)
    if not entries and not (is_short_form or set(name) & set("./\\") or Path(name).is_file()):
        hint = nearest(name, (known for one in kinds for known in registry.names(one)))
        raise ConfigError(f"Nothing is named {name!r}.{hint} 'gapso list' shows every name.")
    if all(entry.kind == "preset" for entry in entries):
        # JSON alone, so that the output is a config.
        click.echo(_resolved(name))
    else:
        click.echo("\n\n".join(f"{_heading(entry)}\n\n{_details(entry)}" for entry in entries))


def _resolved(source: str) -> str:
    return compact_json(describe_config(load_config(source).resolved))


def _heading(entry: Registration) -> str:
    return click.style(f"{entry.name}: {entry.kind}, from {entry.origin}", bold=True)


def _details(entry: Registration) -> str:
    if entry.kind == "preset":
        return _resolved(entry.name)
    if entry.kind == "command":
        command = load_command(entry.name)
        return command.get_help(click.Context(command, info_name=f"gapso {entry.name}"))
    if entry.kind == "solver":
        return f"{one_line(entry)}\n\n{_solver_usage(entry.name)}"
    if entry.kind not in KINDS:
        return one_line(entry)
    rows = parameter_rows(entry.item)
    lines = [inspect.cleandoc(entry.item.__doc__ or "It has no docstring."), ""]
    lines.append("Parameters:" if rows else "It has no parameters.")
    for row in rows:
        lines.append(f"  {row.name} = {row.default}  ({row.type})")
        lines += textwrap.wrap(row.meaning, 100, initial_indent=" " * 6, subsequent_indent=" " * 6)
    return "\n".join(lines)


def _solver_usage(name: str) -> str:
    alone = f"Compare with it: gapso bench --configs default,{name}"
    if find(get_registry(), "behavior", name):
        return f"{alone}\nIn a config, this name means the behavior."
    return f'{alone}\nUse it as a behavior: --config default+{name}, or "behaviors": ["{name}"]'


@click.command()
@plugin_option
def schema() -> None:
    """Print a JSON Schema with which editors complete and check configs.

    Save it with `gapso schema > gapso.schema.json`, and put "$schema": "./gapso.schema.json" in
    a config.
    """
    click.echo(json_text(config_schema(), indent=2, escaped=True))
