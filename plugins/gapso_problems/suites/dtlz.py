"""The first seven DTLZ problems, each with three objectives.

Deb, Thiele, Laumanns and Zitzler, "Scalable Test Problems for Evolutionary Multiobjective
Optimization" (2005). The first two variables choose a place along the front. The others set g,
which measures the distance from the front.
"""

import functools
import math
from collections.abc import Callable, Sequence
from pathlib import Path

import attrs
import numpy as np

import gapso
from gapso import Array
from gapso_problems.suites import common

BUDGET = 30_000
MAX_DIMENSION = 100_000


def _bowl(rest: Array) -> Array:
    return np.asarray(np.sum((rest - 0.5) ** 2, axis=-1))


def _rugged(rest: Array) -> Array:
    waves = np.sum(1 - np.cos(20 * np.pi * (rest - 0.5)), axis=-1)
    return np.asarray(100 * (_bowl(rest) + waves))


def _roots(rest: Array) -> Array:
    return np.asarray(np.sum(rest**0.1, axis=-1))


def _linear(rest: Array) -> Array:
    return np.asarray(1 + 9 * rest.mean(axis=-1))


def _plane(a: Array, b: Array, g: Array) -> list[Array]:
    return [0.5 * (1 + g) * part for part in (a * b, a * (1 - b), 1 - a)]


def _sphere(a: Array, b: Array, g: Array) -> list[Array]:
    up = a * np.pi / 2
    around = b * np.pi / 2
    parts = np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)
    return [(1 + g) * part for part in parts]


def _biased_sphere(a: Array, b: Array, g: Array) -> list[Array]:
    return _sphere(a**100, b**100, g)


def _arc(a: Array, b: Array, g: Array) -> list[Array]:
    return _sphere(a, (1 + 2 * g * b) / (2 * (1 + g)), g)


def _patches(a: Array, b: Array, g: Array) -> list[Array]:
    humps = a * (1 + np.sin(3 * np.pi * a)) + b * (1 + np.sin(3 * np.pi * b))
    return [a, b, 3 * (1 + g) - humps]


@attrs.frozen
class _Definition:
    shape: Callable[[Array, Array, Array], list[Array]]
    distance: Callable[[Array], Array]
    dimension: int
    hypervolume: float
    """The hypervolume of the true front, up to the reference point."""
    reference: tuple[float, ...] = (1.1, 1.1, 1.1)
    ideal: tuple[float, ...] = (0.0, 0.0, 0.0)


_SPHERE = 1.1**3 - math.pi / 6
_ARC = 1.1**3 + 1 / 3 - 1.1 * math.pi / math.sqrt(8)
_DEFINITIONS = {
    "1": _Definition(_plane, _rugged, 7, 0.55**3 - 0.5**3 / 6, (0.55, 0.55, 0.55)),
    "2": _Definition(_sphere, _bowl, 12, _SPHERE),
    "3": _Definition(_sphere, _rugged, 12, _SPHERE),
    "4": _Definition(_biased_sphere, _bowl, 12, _SPHERE),
    "5": _Definition(_arc, _bowl, 12, _ARC),
    "6": _Definition(_arc, _roots, 12, _ARC),
    # These two numbers were found on a fine grid.
    "7": _Definition(_patches, _linear, 22, 2.7018951432, (1.1, 1.1, 6.6), (0.0, 0.0, 2.614008731)),
}


def _objectives(function: str, x: Array) -> Array:
    x = np.asarray(x, dtype=float)
    definition = _DEFINITIONS[function]
    g = definition.distance(x[..., 2:])
    return np.stack(definition.shape(x[..., 0], x[..., 1], g), axis=-1)


class Dtlz(gapso.Suite):
    """The DTLZ suite. All instances are the same problem, so an instance only numbers a run."""

    name = "dtlz"
    description = "Deb, Thiele, Laumanns and Zitzler's seven problems with three objectives."
    functions = tuple(_DEFINITIONS)

    def dimensions(self, function: str) -> Sequence[int]:
        common.function_number(self.name, function, len(self.functions))
        return (_DEFINITIONS[function].dimension,)

    def budget(self, case: gapso.Case) -> int:
        return BUDGET

    def problem(self, case: gapso.Case, data: Path | None) -> gapso.Problem:
        common.function_number(self.name, case.function, len(self.functions))
        common.check_dimension_range(self.name, case, 3, MAX_DIMENSION)
        definition = _DEFINITIONS[case.function]
        return gapso.Problem(
            f"{self.name}:{case.function}",
            functools.partial(_objectives, case.function),
            [(0, 1)] * case.dimension,
            objectives=3,
            reference=definition.reference,
            ideal=definition.ideal,
            hypervolume=definition.hypervolume,
        )
