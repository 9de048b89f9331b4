"""What a run has found out about the derivatives that the user gives."""

import warnings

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
    """A sentence on each wrong or missing derivative, for the result's message."""
    is_quiet: bool = False
    """Whether to give no warning, as in a replay of what the user was warned of before."""

    def report(self, remark: str) -> None:
        """Add a sentence to the result's message, and warn of it, unless that has been done."""
        if remark not in self.remarks:
            self.remarks.append(remark)
            if not self.is_quiet:
                warnings.warn(remark, stacklevel=1)
