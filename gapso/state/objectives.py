"""The objectives of a run that has several: their names, directions and reference point."""

import math
import reprlib
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import attrs
import numpy as np

from gapso.errors import ConfigError, suggestion
from gapso.state.arrays import Array
from gapso.state.points import labels_of
from gapso.state.variables import is_number, is_sequence

MAX_OBJECTIVES = 20
MAX_NAME = 100
DIRECTION_WORDS = {"min": "min", "minimize": "min", "max": "max", "maximize": "max"}
_FORMS = (
    "Give their number, as in objectives=2; their directions, as in ['min', 'max']; or names with "
    "directions, as in {'mass': 'min', 'stiffness': 'max'}."
)

Directions: TypeAlias = list[str] | dict[str, str]
""""min" or "max" for each objective, by name if the objectives have names."""


@attrs.frozen
class ObjectiveSet:
    directions: tuple[str, ...]
    names: tuple[str, ...] | None = None
    reference: tuple[float | None, ...] = ()
    """The worst acceptable value of each objective, in the user's signs; None where there is no
    limit. It is empty if the user gave no reference."""

    @classmethod
    def of(cls, objectives: Directions, reference: Sequence[float | None] = ()) -> "ObjectiveSet":
        """Build it from what `read_objectives` and `read_reference` have returned."""
        if isinstance(objectives, dict):
            return cls(tuple(objectives.values()), tuple(objectives), tuple(reference))
        return cls(tuple(objectives), None, tuple(reference))

    def __len__(self) -> int:
        return len(self.directions)

    @property
    def labels(self) -> list[str]:
        """The names, or f0, f1 and so on."""
        return list(self.names or (f"f{column}" for column in range(len(self))))

    @property
    def signs(self) -> Array:
        """The factors (M,) that turn the user's values into values to minimize, and back."""
        return np.array([-1.0 if one == "max" else 1.0 for one in self.directions])

    @property
    def limits(self) -> Array:
        """The reference (M,) in the signs of a minimization; infinity where there is no limit."""
        given = np.array(self.reference or [None] * len(self), dtype=float)
        return np.where(np.isnan(given), np.inf, self.signs * given)

    def as_fun(self, values: Array) -> Array | dict[str, float]:
        """Return values (M,) as a result shows them: a new array, or a dict by name."""
        if self.names is None:
            return values.copy()
        return dict(zip(self.names, values.tolist(), strict=True))


def read_objectives(given: Any, maximize: bool = False) -> Directions:
    """Check the argument `objectives`. With `maximize`, a number of objectives maximizes all."""
    if is_number(given) and math.isfinite(given) and given == int(given):
        _check_count(int(given))
        return ["max" if maximize else "min"] * int(given)
    if not (isinstance(given, Mapping) or is_sequence(given)):
        raise ConfigError(f"objectives cannot be {reprlib.repr(given)}. {_FORMS}")
    _check_count(len(given))
    if maximize:
        raise ConfigError(
            "The objectives have their own directions, so maximize could either repeat or reverse "
            "them. Minimize instead, and write 'max' for each objective that is to be high."
        )
    if not isinstance(given, Mapping):
        return [_direction(one, f"Objective {place + 1}") for place, one in enumerate(given)]
    return {_name(name): _direction(one, f"The objective {name!r}") for name, one in given.items()}


def _check_count(count: int) -> None:
    if not 2 <= count <= MAX_OBJECTIVES:
        remedy = "For a single objective, leave it out." if count < 2 else "Combine some of them."
        raise ConfigError(
            f"objectives must be for 2 to {MAX_OBJECTIVES} objectives, not {count:,}. {remedy}"
        )


def _name(name: object) -> str:
    if isinstance(name, str) and name.strip() and name.isprintable() and len(name) <= MAX_NAME:
        return str(name)
    raise ConfigError(
        f"An objective's name must be one line of 1 to {MAX_NAME} characters, "
        f"not {reprlib.repr(name)}."
    )


def _direction(given: object, what: str) -> str:
    if isinstance(given, str) and given.strip().lower() in DIRECTION_WORDS:
        return DIRECTION_WORDS[given.strip().lower()]
    raise ConfigError(
        f"{what} has the direction {reprlib.repr(given)}, not 'min' or 'max'. {_FORMS}"
    )


def read_reference(given: Any, objectives: ObjectiveSet) -> list[float | None]:
    """Check a reference point, and return a number or None for each objective."""
    labels = objectives.labels
    if labels_of(given) is not None and set(labels_of(given) or ()) != set(range(len(labels))):
        given = dict(given)
    if isinstance(given, Mapping):
        given = by_objective(given, objectives, "reference", missing=None)
    if not is_sequence(given) or len(given) != len(labels):
        raise ConfigError(
            f"reference must have a value for each of the {len(labels)} objectives, not "
            f"{reprlib.repr(given)}. Write None for an objective that has no limit."
        )
    entries = zip(given, labels, objectives.signs.tolist(), strict=True)
    return [_limit(value, label, sign) for value, label, sign in entries]


def _limit(value: Any, label: str, sign: float) -> float | None:
    if value is None or (is_number(value) and value == sign * math.inf):
        return None
    if not is_number(value) or not abs(value) <= np.finfo(float).max.item():
        raise ConfigError(
            f"The reference for {label} must be a finite number, or None for no limit, "
            f"not {reprlib.repr(value)}."
        )
    return float(value)


def by_objective(
    given: Mapping[Any, Any], objectives: ObjectiveSet, what: str, missing: object
) -> list[Any]:
    """Return a dict's values in the order of the objectives, and `missing` for those it lacks."""
    labels = objectives.labels
    for name in given:
        if name not in labels:
            raise ConfigError(
                f"{what} names {reprlib.repr(name)}, which is not an objective."
                f"{suggestion(str(name), labels)} The objectives are {', '.join(labels)}."
            )
    return [given.get(label, missing) for label in labels]
