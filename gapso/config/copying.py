"""Copies a config that is given as data."""

import copy
from typing import Any

from gapso.components.roles import IMMUTABLE_TYPES
from gapso.engine.solvers.interface import is_solver


def copied(data: Any) -> Any:
    """Do as `copy.deepcopy`, which on JSON takes several times as long, but share no data."""
    if type(data) is dict:
        return {
            key: one if type(one) in IMMUTABLE_TYPES else copied(one) for key, one in data.items()
        }
    if type(data) is list:
        return [one if type(one) in IMMUTABLE_TYPES else copied(one) for one in data]
    return data if is_solver(data) else copy.deepcopy(data)
