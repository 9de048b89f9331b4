"""The five ZDT problems with real variables, each with two objectives.

Zitzler, Deb and Thiele, "Comparison of Multiobjective Evolutionary Algorithms: Empirical Results"
(2000). The second objective is g·h, and the front is where g is 1.
"""

import functools
from collections.abc import Sequence
from pathlib import Path

import attrs
import numpy as np

import gapso
from gapso_problems.suites import common

REFERENCE = (1.1, 1.1)
BUDGET = 25_000
"""The paper runs 250 generations of 100 points."""
MAX_DIMENSION = 100_000


def _objectives(function: str, x: gapso.Array) -> gapso.Array:
    x = np.asarray(x, dtype=float)
    first = x[..., 0]
    rest = x[..., 1:]
    if function == "4":
        g = 1 + np.sum(10 + rest**2 - 10 * np.cos(4 * np.pi * rest), axis=-1)
    elif function == "6":
        first = 1 - np.exp(-4 * first) * np.sin(6 * np.pi * first) ** 6
        g = 1 + 9 * rest.mean(axis=-1) ** 0.25
    else:
        g = 1 + 9 * rest.mean(axis=-1)
    ratio = first / g
    h = 1 - ratio**2 if function in ("2", "6") else 1 - np.sqrt(ratio)
    if function == "3":
        h = h - ratio * np.sin(10 * np.pi * first)
    return np.stack([first, g * h], axis=-1)


@attrs.frozen
class _Facts:
    dimension: int
    ideal: tuple[float, float]
    hypervolume: float
    """The hypervolume of the true front, up to the reference point."""


# The lowest first objective of ZDT6, and both numbers for ZDT3, were found on a fine grid.
_LOWEST = 0.2807753188
_FACTS = {
    "1": _Facts(30, (0.0, 0.0), 0.21 + 2 / 3),
    "2": _Facts(30, (0.0, 0.0), 0.21 + 1 / 3),
    "3": _Facts(30, (0.0, -0.7733690124), 1.3317629087),
    "4": _Facts(10, (0.0, 0.0), 0.21 + 2 / 3),
    "6": _Facts(10, (_LOWEST, 0.0), 0.21 - 0.1 * _LOWEST + (1 - _LOWEST**3) / 3),
}


class Zdt(gapso.Suite):
    """The ZDT suite. All instances are the same problem, so an instance only numbers a run."""

    name = "zdt"
    description = "Zitzler, Deb and Thiele's five problems with two objectives."
    functions = tuple(_FACTS)

    def dimensions(self, function: str) -> Sequence[int]:
        common.check_function(self.name, function, _FACTS)
        return (_FACTS[function].dimension,)

    def budget(self, case: gapso.Case) -> int:
        return BUDGET

    def problem(self, case: gapso.Case, data: Path | None) -> gapso.Problem:
        common.check_function(self.name, case.function, _FACTS)
        common.check_dimension_range(self.name, case, 2, MAX_DIMENSION)
        facts = _FACTS[case.function]
        others = (-5, 5) if case.function == "4" else (0, 1)
        return gapso.Problem(
            f"{self.name}:{case.function}",
            functools.partial(_objectives, case.function),
            [(0, 1), *[others] * (case.dimension - 1)],
            objectives=2,
            reference=REFERENCE,
            ideal=facts.ideal,
            hypervolume=facts.hypervolume,
        )
