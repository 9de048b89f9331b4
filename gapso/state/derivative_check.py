"""What a run has found out about the derivatives that the user gives."""

import attrs


@attrs.define
class DerivativeCheck:
    started: bool = False
    passed: bool = False
    """Whether the objective's derivatives were complete, and agreed with finite differences."""
    objective_is_wrong: bool = False
    wrong_constraints: set[int] = attrs.Factory(set)
    """The columns of the constraints whose gradients are wrong."""
    remarks: list[str] = attrs.Factory(list)
    """A sentence on each wrong derivative, for the result's message."""
