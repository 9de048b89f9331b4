"""What a command asks for: a suite, its cases, the configs and the rules, all checked."""

import functools
import zlib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

import attrs
import cloudpickle
import numpy as np

from gapso.campaign.contenders import ConfigContender, Contender, SolverContender
from gapso.campaign.fronts.scoring import Scoring
from gapso.campaign.manifest import FunctionEntry, Manifest, Rules, current_versions
from gapso.campaign.outcomes import Failure, Run, failure
from gapso.campaign.suites import GivenProblems, as_sent, code_of_problem
from gapso.campaign.trial import Trial
from gapso.components.suite import Case, Suite
from gapso.errors import ConfigError
from gapso.plugins.files import plugin_sources

MAX_BUDGET = 10**15


@attrs.frozen
class Campaign:
    name: str
    suite: Suite
    cases: list[Case]
    contenders: list[Contender]
    rules: Rules
    data: Path | None = None
    allow_surrogates: bool = False
    time_limit: float | None = None
    skipped: list[str] = attrs.Factory(list)
    """Functions that lack one of the dimensions asked for."""
    scorings: dict[str, Scoring] = attrs.Factory(dict)
    """How each function is scored. This is empty if the problems have one objective."""

    def __attrs_post_init__(self) -> None:
        dimensions = {case.dimension for case in self.cases}
        for contender in self.contenders:
            if self.is_barred(contender) and not self.allow_surrogates:
                usual = self.suite.usual_config
                advice = "a" if usual == Suite.usual_config else f"the preset {usual} or another"
                raise ConfigError(
                    f"The rules of {self.name} bar surrogate models, and {contender.label} uses "
                    f"one (in {', '.join(contender.surrogates)}). Use {advice} "
                    "config without them; or add --allow-surrogates to compare it "
                    "without making an entry."
                )
            if isinstance(contender, SolverContender) and self.scorings:
                contender.check_takes_several_objectives()
            if isinstance(contender, ConfigContender):
                for recipe in contender.config.recipes.values():
                    for dimension in dimensions:
                        recipe.size(dimension)
        for case in self.cases:
            if not 1 <= self.budget(case) <= MAX_BUDGET:
                raise ConfigError(
                    f"The budget of a run must be from 1 to {MAX_BUDGET:,}, "
                    f"not {self.budget(case):,}."
                )

    def is_barred(self, contender: Contender) -> bool:
        return not self.suite.allows_surrogates and bool(contender.surrogates)

    def budget(self, case: Case) -> int:
        if self.rules.budget_per_dim is not None:
            return self.rules.budget_per_dim * case.dimension
        return int(self.suite.budget(case)) if self.rules.budget is None else self.rules.budget

    def seed(self, case: Case) -> int:
        """A seed depends on the case alone, not on the config or on what else is run."""
        if self.rules.seed is None and (prescribed := self.suite.seed(case)) is not None:
            return int(prescribed)
        function = zlib.crc32(case.function.encode())
        entropy = [function, case.dimension, case.instance, self.rules.seed or 0]
        return int(np.random.SeedSequence(entropy).generate_state(1)[0])

    def manifest(self) -> Manifest:
        functions = {
            name: FunctionEntry(
                self.suite.group(name), code_of_problem(self.name, self.suite, name)
            )
            for name in dict.fromkeys(case.function for case in self.cases)
        }
        return Manifest(
            self.name,
            self.rules,
            sorted({case.dimension for case in self.cases}),
            functions,
            {contender.label: contender.entry() for contender in self.contenders},
            [current_versions()],
            several_objectives=bool(self.scorings),
        )

    def trials(
        self, runs: Iterable[tuple[str, Case]], in_process: bool = False, logged: bool = True
    ) -> Iterator[Trial | tuple[str, Failure]]:
        """Pack runs for the workers, one at a time; one that cannot be packed has failed.

        `in_process` leaves the caller's own functions as they are, and does not copy them.
        """
        pack = (lambda item: item) if in_process else _packed
        # A suite's problem may count its calls, so each run gets a copy.
        pack_problem = pack if isinstance(self.suite, GivenProblems) else _packed
        methods = {contender.label: contender.method for contender in self.contenders}
        suite, plugins = pack(as_sent(self.name, self.suite)), plugin_sources()
        method = functools.cache(lambda label: pack(methods[label]))
        problem = functools.lru_cache(1)(
            lambda case: pack_problem(self.suite.problem(case, self.data))
        )
        for label, case in runs:
            try:
                limits = self.seed(case), self.budget(case), self.rules, self.time_limit
                code = plugins, suite, method(label), problem(case)
                trial = Trial(label, case, *limits, logged, *code)
            except Exception as error:
                yield label, failure(case, error)
            else:
                yield trial

    def departures(self, runs: Mapping[Case, Run]) -> list[str]:
        """Say how a config's runs fall short of a full entry under the suite's rules."""
        suite, done = self.suite, set(runs)
        used = {case.instance for case in done}
        # The set that the runs come nearest to, of the suite's own and those of its years.
        instances = min(
            [suite.instances, *suite.years.values()], key=lambda one: len(used ^ {*one})
        )
        full = {
            Case(function, dimension, instance)
            for function in suite.functions
            for dimension in suite.dimensions(function)
            for instance in instances
        }
        found = [f"{len(full & done):,} of {len(full):,} runs"] if full - done else []
        if done - full:
            found.append(f"{len(done - full):,} other runs")
        if any(self.budget(case) != suite.budget(case) for case in done):
            found.append("another budget")
        if any(suite.seed(case) not in (None, self.seed(case)) for case in done):
            found.append("other seeds")
        if self.rules.stop_at != Rules().stop_at:
            found.append("another rule for stopping")
        if any(run.ending == "time limit" for run in runs.values()):
            found.append("runs cut short by the time limit")
        return found

    def describe_year(self, cases: Iterable[Case]) -> str:
        """Say which year's instances these are, where the suite changes them."""
        years, used = self.suite.years, {case.instance for case in cases}
        if not years:
            return ""
        fitting = [year for year in sorted(years) if used == set(years[year])]
        latest = max(years)
        if not fitting:
            return f"The runs use no year's full instances; --year {latest} takes the latest."
        consecutive = len(fitting) > 2 and fitting[-1] - fitting[0] < len(fitting)
        named = f"{fitting[0]} to {fitting[-1]}" if consecutive else ", ".join(map(str, fitting))
        advice = "" if latest in fitting else f"; --year {latest} takes the latest"
        return f"The runs use the instances of {named}{advice}."


def _packed(item: object) -> bytes:
    return bytes(cloudpickle.dumps(item))
