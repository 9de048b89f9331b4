"""A whole tuning: the search on some cases, the test on others, and the config that results."""

import math
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from gapso.campaign.campaign import Campaign
from gapso.campaign.comparison import Difference
from gapso.campaign.contenders import ConfigContender
from gapso.campaign.folder import lock_folder
from gapso.campaign.fronts.checks import check_tunable
from gapso.campaign.manifest import Clash
from gapso.campaign.outcomes import Failure
from gapso.campaign.runner import prepare
from gapso.components.suite import Case
from gapso.config.layers import read_layers
from gapso.errors import ConfigError
from gapso.experiments.driver import Driver, Finished
from gapso.experiments.tuning.parameters import Changes, Tunables
from gapso.experiments.tuning.scores import Scores
from gapso.experiments.tuning.search import Search, shuffled
from gapso.report import formats

LEAST_RUNS, MOST_RUNS = 20, 10**7
TEST_SHARE = 0.2
CANDIDATES, MOST_CANDIDATES = 8, 1000
RUNS_FOR_A_CANDIDATE = 15
"""A small tuning takes fewer candidates a round, so that it has a few rounds."""


@attrs.frozen
class Tuned:
    changes: Changes
    """Of the best candidate, which the file has unless the test found no gain at all."""
    search_runs: int
    candidates: int
    failed: list[tuple[str, Failure]]
    """Runs of candidates, which were dropped for it."""
    makers: list[str]
    """The built-in code that made the search's runs."""
    any_hit: bool
    test: Finished | None
    """None if no candidate beat the original."""

    @property
    def gain(self) -> Difference | None:
        if self.test is None or len(self.test.comparison.labels) < 2:
            return None
        return self.test.comparison.differences()[0] if self.test.comparison.cases else None

    @property
    def is_kept(self) -> bool:
        return bool(self.test and not self.test.failures and self.gain and self.gain.mean > 0)


@attrs.frozen
class Tuning:
    """Checked as it is made, so that a mistake costs no run. `source` names the original."""

    source: str
    campaign: Campaign
    """Of the original config, on the cases to tune on."""
    tunables: Tunables
    runs: int
    out: Path
    test_instances: Sequence[int] | None = None
    candidates: int | None = None
    own_area: bool = False
    test_cases: list[Case] = attrs.field(init=False)

    @test_cases.default
    def _choose_test_cases(self) -> list[Case]:
        campaign, count = self.campaign, int(TEST_SHARE * self.runs / 2)
        problems = list(dict.fromkeys((case.function, case.dimension) for case in campaign.cases))
        used = {case.instance for case in campaign.cases}
        following = range(max(used) + 1, max(used) + 1 + math.ceil(count / len(problems)))
        instances = (self.test_instances or following)[: len(following)]
        if shared := used.intersection(self.test_instances or ()):
            raise ConfigError(
                f"Instance {min(shared)} is both tuned on and in --test-instances. Keep them apart."
            )
        try:
            for instance in (min(instances), max(instances)):
                campaign.suite.problem(Case(*problems[0], instance), campaign.data)
        except ConfigError as error:
            raise ConfigError(
                f"The gain is measured on instances that are not tuned on. {error} "
                "Divide the instances between --instances and --test-instances."
            ) from None
        cases = [Case(*problem, instance) for instance in instances for problem in problems]
        return shuffled(cases, np.random.default_rng(self._seed))[:count]

    def __attrs_post_init__(self) -> None:
        check_tunable(self.campaign.scorings)
        if not self.tunables.all:
            raise ConfigError(f"{self.source} has nothing to tune. --list shows what counts.")
        if self.out.suffix.lower() != ".json":
            raise ConfigError(f"--out must name a JSON file, such as tuned.json; not {self.out}.")
        if self.out.resolve() in {layer.file for layer in read_layers(self.source, None)}:
            raise ConfigError(f"The result extends {self.out}, so --out must be another file.")
        taken = self.out.is_file() and self.out.stat().st_size and not self.folder.is_dir()
        if taken or self.out.is_dir():
            raise ConfigError(f"{self.out} exists, and no tuning made it. Choose another --out.")

    @property
    def folder(self) -> Path:
        return self.out.with_suffix(".tuning")

    @property
    def _seed(self) -> int:
        return self.campaign.rules.seed or 0

    def run(self, driver: Driver, tell: Callable[[Search], None]) -> Tuned:
        """Do the runs that the folder lacks."""
        try:
            with lock_folder(self.folder / "search") as folder:
                if prepare(self.campaign, folder).notes:
                    raise Clash(f"an earlier form of {self.source}", "")
                scores = Scores(self.campaign, folder, driver.pool, self.own_area)
                search = Search(self.source, self.campaign, self.tunables, scores, self._seed)
                usual = min(max(2, self.runs // RUNS_FOR_A_CANDIDATE), CANDIDATES)
                search.run(self.runs - 2 * len(self.test_cases), self.candidates or usual, tell)
                best = search.config(search.changes) if search.changes else None
                test = self._test(driver, best) if best else None
        except Clash as clash:
            raise ConfigError(
                f"{self.folder} holds a tuning with {clash.difference}. "
                "Delete that folder to start over, or choose another --out."
            ) from None
        outcomes = [(label, outcome) for (label, _), outcome in scores.used.items()]
        failed = [(label, one) for label, one in outcomes if isinstance(one, Failure)]
        makers = sorted({one.made_by for _, one in outcomes if not isinstance(one, Failure)})
        counts = search.runs, len(search.tried)
        return Tuned(search.changes, *counts, failed, makers, scores.any_hit, test)

    def _test(self, driver: Driver, best: ConfigContender) -> Finished:
        original = self.campaign.contenders[0]
        tuned = attrs.evolve(best, label=f"{original.label}-tuned")
        campaign = attrs.evolve(
            self.campaign, cases=self.test_cases, contenders=[original, tuned], skipped=[]
        )
        place = self.folder / "test"
        try:
            finished = driver.finish(campaign, place, (), self.own_area, alone=True)
        except Clash:
            # A longer search has found another best.
            finished = driver.finish(campaign, place, [tuned.label], self.own_area, alone=True)
        compared = finished.comparison.where(set(self.test_cases).__contains__)
        return attrs.evolve(finished, comparison=compared)

    def config_file(self, tuned: Tuned) -> dict[str, Any]:
        """Return what `out` is to hold."""
        label, gain = self.campaign.contenders[0].label, tuned.gain
        text = f"{label}, unchanged: tuning on {self.campaign.name} found no gain."
        if tuned.is_kept and gain:
            text = f"{label}, tuned on {self.campaign.name}: area {formats.interval(gain)}"
            text += (
                " on other runs." if gain.significant else " on other runs, which proves no gain."
            )
        keys = self.tunables.keys_for(tuned.changes) if tuned.is_kept else {}
        return {"description": text, "extends": self._source_from_out(), **keys}

    def _source_from_out(self) -> str:
        """Name the original as `extends` must, whose paths start at the file's own folder."""
        added = ""
        for layer in read_layers(self.source, None):
            if layer.preset is not None:
                return layer.preset + added
            if layer.file is not None:
                return _relative(layer.file, self.out.resolve().parent) + added
            added = "".join(f"+{name}" for name in layer.keys["add"]) + added
        return self.source


def _relative(file: Path, folder: Path) -> str:
    try:
        text = Path(os.path.relpath(file, folder)).as_posix()
    except ValueError:
        # On Windows, it is on another drive.
        return file.as_posix()
    return text if "." in text else f"./{text}"
