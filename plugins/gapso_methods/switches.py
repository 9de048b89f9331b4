"""Reports parameters that another parameter switches off, for a component's `idle_parts`."""

import attrs


def switched_off(component: attrs.AttrsInstance, names: list[str], reason: str) -> list[str]:
    """Return a sentence for each of the named parameters that is not at its default."""
    fields = attrs.fields_dict(type(component))
    changed = [name for name in names if getattr(component, name) != _default(fields[name])]
    return [f"{name!r} has no effect, since {reason}." for name in changed]


def _default(field: "attrs.Attribute[object]") -> object:
    factory = getattr(field.default, "factory", None)
    return field.default if factory is None else factory()
