"""Finds the contenders that are hardly rivals: their runs are the same, or their addition idle."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from gapso.campaign.comparison import Comparison
from gapso.components.recipe import MAIN


class Twin(NamedTuple):
    """A contender, most or all of whose runs are identical to those of an earlier contender."""

    label: str
    original: str
    identical_runs: int


class Addition(NamedTuple):
    """What a behavior got that sets a contender apart from another."""

    label: str
    behavior: str
    fraction: float
    """Of the contender's evaluations."""
    runs_without: int
    """The runs in which it got no evaluation."""
    runs: int
    """The runs that have stored their evaluations by behavior."""


def twins(comparison: Comparison) -> Iterator[Twin]:
    """Two runs count as identical if they improved at the same evaluations, to the same errors."""
    numbers: dict[bytes, int] = {}
    curves = [
        [r.improved_at.tobytes() + r.errors.tobytes() for r in row] for row in comparison.runs
    ]
    kinds = np.array([[numbers.setdefault(curve, len(numbers)) for curve in row] for row in curves])
    for row in range(1, len(kinds)):
        counts = (kinds[:row] == kinds[row]).sum(axis=1)
        if 2 * counts.max() > len(comparison.cases):
            original = comparison.labels[counts.argmax()]
            yield Twin(comparison.labels[row], original, int(counts.max()))


def additions(comparison: Comparison) -> Iterator[Addition]:
    configs = comparison.manifest.configs
    behaviors = {label: _behaviors(configs[label].config) for label in comparison.labels}
    for label, row in zip(comparison.labels, comparison.runs, strict=True):
        counted = [run for run in row if run.behaviors is not None]
        total = sum(run.evaluations for run in counted)
        for behavior in _added(label, behaviors) if total else ():
            counts = [(run.behaviors or {}).get(behavior, 0) for run in counted]
            yield Addition(label, behavior, sum(counts) / total, counts.count(0), len(counts))


def _behaviors(config: Mapping[str, Any]) -> set[tuple[str, str]]:
    """Return the stage and the label of each behavior in a stored config. A solver has none."""
    recipes = {MAIN: config, **config.get("stages", {})}
    return {
        (stage, str(behavior.get("label", behavior["name"])))
        for stage, recipe in recipes.items()
        for behavior in recipe.get("behaviors", ())
    }


def _added(label: str, behaviors: Mapping[str, set[tuple[str, str]]]) -> list[str]:
    """Return the behaviors that a contender's name adds, as in default+de, and those that it has
    beyond another contender that is otherwise made of the same behaviors in the same stages."""
    own = behaviors[label]
    added = {name for _, name in own} & set(label.split("+")[1:])
    for other in behaviors.values():
        if other and other < own:
            added |= {name for _, name in own - other}
    return sorted(added)
