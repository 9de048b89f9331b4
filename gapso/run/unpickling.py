"""Loads objects that an earlier release pickled, when their class had fewer fields."""

from collections.abc import Mapping
from typing import Any

import attrs


def restore_fields(instance: Any, state: Mapping[str, Any]) -> None:
    """Set the fields of a frozen instance. A field that `state` lacks gets its default."""
    for field in attrs.fields(type(instance)):
        default: Any = field.default
        if field.name in state:
            value = state[field.name]
        else:
            value = default.factory() if hasattr(default, "factory") else default
        object.__setattr__(instance, field.name, value)
