"""Turns --functions, --dims and --instances into the cases of a campaign."""

import itertools
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import attrs

from gapso.campaign.fronts.checks import Survey
from gapso.campaign.fronts.scoring import Scoring
from gapso.components.suite import Case, Suite
from gapso.errors import ConfigError
from gapso.plugins.problems import function_name

MAX_CASES = 1_000_000
MAX_NUMBER = 10**9
_RANGE = re.compile(r"f?([0-9]{1,10})(?:-|\N{EN DASH}|:|\.\.)f?([0-9]{1,10})", re.IGNORECASE)


def read_list(given: object, flag: str) -> list[str]:
    """Read names, numbers and ranges, as "1,8,15-19" or as a sequence, dropping repeats."""
    listed = given if isinstance(given, Iterable) and not isinstance(given, str) else None
    parts = str(given).split(",") if listed is None else [*itertools.islice(listed, MAX_CASES + 1)]
    too_many = ConfigError(f"{flag} names more than {MAX_CASES:,} entries, which is the limit.")
    if len(parts) > MAX_CASES:
        raise too_many
    items: list[str] = []
    for part in filter(None, (str(part).strip() for part in parts)):
        if not (ends := _RANGE.fullmatch(part.replace(" ", ""))):
            items.append(part)
            continue
        first, last = int(ends[1]), int(ends[2])
        if first > last:
            raise ConfigError(f"{flag}: the range {part} runs backwards. Write {last}-{first}.")
        if len(items) + last - first >= MAX_CASES:
            raise too_many
        items += map(str, range(first, last + 1))
    if not items:
        raise ConfigError(f"{flag} is empty. Give a list such as 1,8,15-19, or leave it out.")
    return list(dict.fromkeys(items))


def read_numbers(given: object, flag: str, least: int) -> list[int]:
    items = read_list(given, flag)
    for item in items:
        if not (re.fullmatch("[0-9]{1,10}", item) and least <= int(item) <= MAX_NUMBER):
            raise ConfigError(
                f"{flag} takes whole numbers from {least} to {MAX_NUMBER:,}, in lists and ranges "
                f"such as 2,5-8; not {item[:40]!r}."
            )
    return list(dict.fromkeys(map(int, items)))


def first_instances(instances: Sequence[int], count: int) -> list[int]:
    """Return a suite's own instances first, and then the numbers that follow them."""
    own = list(instances[:count])
    return own + list(range(max(own) + 1, max(own) + 1 + count - len(own)))


@attrs.frozen
class Selection:
    cases: list[Case]
    skipped: list[str]
    """Functions that lack one of the dimensions asked for."""
    scorings: dict[str, Scoring]
    """How each function is scored. This is empty if the problems have one objective."""


def select(
    suite: Suite,
    functions: Sequence[str] | None,
    dimensions: Sequence[int] | None,
    instances: Sequence[int],
    data: Path | None,
) -> Selection:
    """Return the cases, having built enough of them to find any mistake before the first run."""
    names = list(dict.fromkeys(function_name(suite, f) for f in functions or suite.functions))
    usual = {name: suite.dimensions(name) for name in names}
    if sum(len(dimensions or own) for own in usual.values()) * len(instances) > MAX_CASES:
        raise ConfigError(f"A campaign takes at most {MAX_CASES:,} cases. Split it.")
    problems: list[tuple[str, int]] = []
    refusals: dict[tuple[str, int], ConfigError] = {}
    survey = Survey()
    for name, own in usual.items():
        for dimension in dimensions or own:
            try:
                problem = suite.problem(Case(name, dimension, instances[0]), data)
            except ConfigError as error:
                if dimension in own:
                    raise
                refusals[name, dimension] = error
            else:
                problems.append((name, dimension))
                survey.add(name, problem)
    kept_names, kept_dimensions = {name for name, _ in problems}, {d for _, d in problems}
    for (name, dimension), refusal in refusals.items():
        if dimension not in kept_dimensions or (functions and name not in kept_names):
            raise refusal
    if not problems:
        raise ConfigError("The suite has no functions to run.")
    for instance in (min(instances), max(instances)):
        suite.problem(Case(*problems[0], instance), data)
    # One instance of everything first, so that an unfinished campaign is a fair sample.
    cases = [Case(*problem, instance) for instance in instances for problem in problems]
    return Selection(cases, list(dict.fromkeys(name for name, _ in refusals)), survey.scorings)
