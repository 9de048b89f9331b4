"""What a call says about its run file."""

from pathlib import Path

import attrs

from gapso.run.evaluation.objective import Objective


@attrs.frozen
class Checkpoint:
    """A run file, and what the call says of its run beyond the settings."""

    path: Path
    has_seed: bool
    has_batch_size: bool
    preset: str | None
    objective: Objective | None = None
    """None where the user tells the values."""
    objective_name: str | None = None
    """The command line's name for the objective."""
    same_objective: bool = False
    """Whether the user confirms that a new name, or new code, stands for the same objective."""
