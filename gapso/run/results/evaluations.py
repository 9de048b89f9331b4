"""A run's table of evaluations, with what a reader needs to know about its rows."""

import pickle
from collections.abc import Sequence
from typing import Any, Protocol

import attrs
import numpy as np

from gapso.run.unpickling import restore_fields
from gapso.state.arrays import Mask
from gapso.state.objectives import ObjectiveSet
from gapso.state.table import COLUMNS, Table
from gapso.state.variables import Choice, Variable


@attrs.frozen(eq=False, kw_only=True, getstate_setstate=False)
class RunTable:
    """All evaluations of a run, or a sample of them where `total` is more than their number."""

    labels: Sequence[str]
    variables: Sequence[Variable]
    maximize: bool
    total: int
    evaluations: Table
    objectives: ObjectiveSet | None = None
    """The objectives, if there are several. The evaluations then have `objective_values`."""
    on_front: Mask | None = None
    """With several objectives, true for each evaluation that is a point of the result's front."""

    @property
    def omission(self) -> str:
        """A sentence on what is left out, if anything is."""
        if len(self.evaluations) == self.total:
            return ""
        best = "best" if self.objectives is None else "front"
        return (
            f"Memory holds {len(self.evaluations):,} of the {self.total:,} evaluations: an even "
            f"sample of the run, and its {best}. A run with a checkpoint keeps all."
        )

    def table(self) -> "RunTable":
        return self

    def __getstate__(self) -> dict[str, object]:
        variables = [
            Choice([_portable(option) for option in v.options]) if isinstance(v, Choice) else v
            for v in self.variables
        ]
        return {**attrs.asdict(self, recurse=False), "variables": variables}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "evaluations" not in state:
            state = {**state, "evaluations": _table_of_release_0_2(state)}
        restore_fields(self, state)


# Results that release 0.2 pickled name the class so.
EvaluationTable = RunTable


def _table_of_release_0_2(state: dict[str, Any]) -> Table:
    """That release had an attribute for each column, with its name in the plural."""
    names = ("number", "row", "source", "stage", "recipe", "iteration")
    columns = {name: np.asarray(state[f"{name}s"], COLUMNS[name].dtype) for name in names}
    return Table.of_results(state["values"], constraints=state["constraints"], **columns)


class EvaluationSource(Protocol):
    """Gives the table when it is first needed. It must be picklable."""

    def table(self) -> RunTable: ...


def _portable(option: object) -> object:
    """An option that lost, such as a lambda, must not keep the result from being pickled."""
    try:
        pickle.dumps(option)
    except Exception:
        return repr(option)
    return option
