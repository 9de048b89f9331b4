"""A config with each of its parts removed in turn."""

from collections.abc import Sequence

import attrs

from gapso.campaign.contenders import ConfigContender
from gapso.campaign.removals import removals
from gapso.config import load_config
from gapso.errors import ConfigError, suggestion


@attrs.frozen
class Ablation:
    variants: dict[str, ConfigContender]
    """By the part that each lacks."""
    essential: dict[str, str]
    """The parts without which the config cannot run, and why."""


def ablate(whole: ConfigContender, wanted: Sequence[str] | None = None) -> Ablation:
    parts = removals(whole.config)
    for part in wanted or ():
        if part not in parts:
            raise ConfigError(
                f"{whole.label} has no part {part!r}.{suggestion(part, parts)} "
                f"It has {', '.join(parts)}."
            )
    variants, essential = {}, {}
    for part in wanted or parts:
        try:
            config = load_config(parts[part])
        except ConfigError as error:
            essential[part] = str(error)
        else:
            config = attrs.evolve(config, written=(whole.written, part))
            variants[part] = ConfigContender(f"{whole.label}-without-{part}", config)
    if not variants:
        raise ConfigError(
            f"{whole.label} cannot run without {' or '.join(essential)}, so there is nothing to "
            "remove. Ablate a config with two or more behaviors, or compare with gapso bench."
        )
    return Ablation(variants, essential)
