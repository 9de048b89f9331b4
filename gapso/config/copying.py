"""Copies a config that is given as data."""

import copy
from typing import Any

from gapso.components.roles import IMMUTABLE_TYPES


def copied(data: Any) -> Any:
    """Do as `copy.deepcopy`, which on JSON takes several times as long, but share nothing."""
    if type(data) is dict:
        return {
            key: one if type(one) in IMMUTABLE_TYPES else copied(one) for key, one in data.items()
        }
    if type(data) is list:
        return [one if type(one) in IMMUTABLE_TYPES else copied(one) for one in data]
    return copy.deepcopy(data)
