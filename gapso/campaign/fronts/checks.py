"""Checks before the first run that a campaign can score its problems with several objectives."""

from collections.abc import Mapping

import attrs

from gapso.campaign.fronts.scoring import Scoring
from gapso.components.problem import Problem, objective_set
from gapso.errors import ConfigError

ONE_KIND = (
    "A campaign ranks either by value or by hypervolume, so its problems must all have one "
    "objective, or all have several."
)


@attrs.define
class Survey:
    """Checks a campaign's problems one at a time, and keeps only how each function is scored."""

    scorings: dict[str, Scoring] = attrs.Factory(dict)
    """How each function with several objectives is scored."""
    _single: list[str] = attrs.Factory(list)

    def add(self, function: str, problem: Problem) -> None:
        if objective_set(problem) is None:
            self._single.append(function)
        elif problem.noisy:
            raise ConfigError(
                f"The problem {function!r} is noisy and has several objectives. A campaign cannot "
                "score that, since the hypervolume of its evaluations would reward lucky draws. "
                "Compare the methods on a version without noise."
            )
        else:
            self.scorings[function] = Scoring.of(problem)
        if self._single and self.scorings:
            raise ConfigError(
                f"The problem {self._single[0]!r} has one objective, and "
                f"{next(iter(self.scorings))!r} has several. {ONE_KIND} "
                "Split the list, or choose one kind with --functions."
            )


def check_tunable(scorings: Mapping[str, Scoring]) -> None:
    for function, scoring in scorings.items():
        if not scoring.is_complete:
            raise ConfigError(
                "Tuning on several objectives needs scores that later runs do not change. Give "
                f"the problem {function!r} its 'reference', 'ideal' and 'hypervolume'. "
                "The runs.csv of a campaign on it shows values for all three."
            )
