"""How a stage turns several objectives into the one number that its behaviors minimize."""

import math
import reprlib
from collections.abc import Mapping
from typing import Any, Literal

import attrs
import numpy as np

from gapso.errors import ConfigError
from gapso.state.arrays import Array
from gapso.state.objectives import ObjectiveSet, by_objective
from gapso.state.variables import is_number, is_sequence


def _checked_weights(given: Any) -> list[float] | dict[str, float] | None:
    if given is None:
        return None
    is_named = isinstance(given, Mapping)
    weights = list(given.values() if is_named else given if is_sequence(given) else ())
    if not (all(is_number(one) and 0 <= one < math.inf for one in weights) and any(weights)):
        raise ConfigError(
            "'weights' must be a list of finite numbers, or such numbers by the objectives' names. "
            f"None may be negative, and one must be positive. It is {reprlib.repr(given)}."
        )
    numbers = [float(one) for one in weights]
    return dict(zip(given, numbers, strict=True)) if is_named else numbers


@attrs.frozen
class Scalarization:
    """Combines several objectives into one number. It does not change during a stage.

    Each objective is first divided by the range that it has on the front when the stage begins. A
    run with a single objective ignores the scalarization.

    Example:
        stage = gapso.Stage("descent", scalarization=gapso.Scalarization("sum", [1, 0]))
    """

    kind: Literal["tchebycheff", "sum"] = attrs.field(
        default="tchebycheff", validator=attrs.validators.in_(("tchebycheff", "sum"))
    )
    """"sum" adds the weighted objectives. It is as smooth as they are, but finds only the convex
    parts of a front. "tchebycheff" takes the largest of them, and can find any part."""
    weights: list[float] | dict[str, float] | None = attrs.field(
        default=None, converter=_checked_weights
    )
    """A list with a weight for each objective, or the weights by name, where a missing name has the
    weight 0. With null, gapso chooses them: the first stages optimize one objective each, and later
    stages search in the gaps of the front."""

    def weights_for(self, objectives: ObjectiveSet) -> Array | None:
        """Return the weights (M,), scaled so that the largest is 1."""
        weights: Any = self.weights
        if weights is None:
            return None
        if isinstance(weights, dict):
            weights = by_objective(weights, objectives, "A scalarization", missing=0.0)
        if len(weights) != len(objectives):
            raise ConfigError(
                f"A scalarization has {len(weights)} weights, but there are {len(objectives)} "
                "objectives. Give a weight for each."
            )
        return np.array([weight / max(weights) for weight in weights])
