"""The options that every kind of campaign takes, and the campaign that they describe."""

import math
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TypeAlias

import attrs

from gapso.campaign.campaign import MAX_BUDGET, Campaign
from gapso.campaign.contenders import Contender
from gapso.campaign.manifest import DEFAULT_STOP, Rules
from gapso.campaign.selection import MAX_CASES, first_instances, read_list, read_numbers, select
from gapso.campaign.suites import SuiteSource, read_suite
from gapso.components.suite import Suite
from gapso.config import checks
from gapso.config.structuring import structure
from gapso.errors import ConfigError

MAX_WORKERS = 1024
MAX_SECONDS = 1e8
COUNTS = {
    "runs": (1, MAX_CASES),
    "year": (1, 9999),
    "budget_per_dim": (1, MAX_BUDGET),
    "budget": (1, MAX_BUDGET),
    "seed": (0, 2**63 - 1),
    "workers": (0, MAX_WORKERS),
}
"""The options that are whole numbers, with their limits."""

Listing: TypeAlias = str | int | Iterable[str | int]
"""Text such as "1,8,15-19", one number, or a sequence."""


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def read_count(flag: str, given: object, least: int, most: int) -> int:
    """Read a whole number, which may be written as 1e5."""
    number: int = structure(given, int, source=flag)
    if not least <= number <= most:
        raise ConfigError(f"{flag} must be from {least} to {most:,}, not {given}.")
    return number


def _number(given: object) -> float:
    try:
        return float(str(given))
    except ValueError:
        return math.nan


def _stop(given: object) -> float | None:
    if given is None or str(given).lower() == "never":
        return None
    if not 0 <= (error := _number(given)) < math.inf:
        raise ConfigError(f"--stop-at takes an error of at least 0, or 'never'; not {given!r}.")
    return error


def _seconds(given: object) -> float | None:
    if given is not None and not 0 < _number(given) <= MAX_SECONDS:
        raise ConfigError(
            f"--time-limit takes seconds, above 0 and up to {MAX_SECONDS:,.0f}; not {given!r}."
        )
    return None if given is None else _number(given)


def _path(given: str | os.PathLike[str] | None) -> Path | None:
    return None if given is None else Path(given).expanduser()


@attrs.define(kw_only=True)
class Options:
    """Each is checked here, whether it comes as text from the command line or from Python."""

    suite: SuiteSource
    functions: Listing | None = None
    dims: Listing | None = None
    instances: Listing | None = None
    runs: int | None = None
    year: int | None = None
    budget_per_dim: int | None = None
    budget: int | None = None
    seed: int | None = None
    stop_at: float | None = attrs.field(default=DEFAULT_STOP, converter=_stop)
    time_limit: float | None = attrs.field(default=None, converter=_seconds)
    residuals: bool = True
    own_area: bool = False
    data: Path | None = attrs.field(default=None, converter=_path)
    allow_surrogates: bool = False
    workers: int | None = None
    scheduler: str | None = None

    def __attrs_post_init__(self) -> None:
        for name, limits in COUNTS.items():
            if (given := getattr(self, name)) is not None:
                setattr(self, name, read_count(flag_of(name), given, *limits))
        for name in ("residuals", "own_area", "allow_surrogates"):
            checks.flag(name, getattr(self, name))
        pairs = [("runs", "instances"), ("year", "instances"), ("budget", "budget_per_dim")]
        for pair in [*pairs, ("workers", "scheduler")]:
            if all(getattr(self, name) is not None for name in pair):
                raise ConfigError(f"Give {' or '.join(map(flag_of, pair))}, not both.")

    def campaign(self, contenders: Sequence[Contender]) -> Campaign:
        name, suite = read_suite(self.suite)
        selection = select(
            suite,
            None if self.functions is None else read_list(self.functions, "--functions"),
            None if self.dims is None else read_numbers(self.dims, "--dims", least=1),
            self._instances(name, suite),
            self.data,
        )
        if selection.scorings and self.stop_at not in (DEFAULT_STOP, None):
            raise ConfigError(
                "--stop-at is for one objective. With several, every run uses its whole budget, "
                "since it may go beyond the best known hypervolume. Leave --stop-at out."
            )
        stop_at = DEFAULT_STOP if selection.scorings else self.stop_at
        residuals = bool(self.residuals)
        return Campaign(
            name,
            suite,
            selection.cases,
            list(contenders),
            Rules(self.budget, self.budget_per_dim, self.seed, stop_at, residuals),
            self.data,
            self.allow_surrogates,
            self.time_limit,
            selection.skipped,
            selection.scorings,
        )

    def _instances(self, name: str, suite: Suite) -> list[int]:
        if self.instances is not None:
            return read_numbers(self.instances, "--instances", least=0)
        if self.year is not None and self.year not in suite.years:
            raise ConfigError(
                f"--year takes {min(suite.years)} to {max(suite.years)} on {name}, "
                f"not {self.year}. For another, give its instances with --instances."
                if suite.years
                else f"The instances of {name} do not change from year to year. Leave out --year."
            )
        own = suite.instances if self.year is None else suite.years[self.year]
        return first_instances(own, self.runs or len(own))
