"""The table of evaluations, which goes from the objective to the engine and to the run file.

docs/architecture.md says how to add a column.
"""

import itertools
import math
from collections.abc import Collection, Sequence
from operator import attrgetter
from typing import Any, TypeAlias

import numpy as np

from gapso.state.arrays import Array, Indices, Mask
from gapso.state.columns import Column, Entries, Kept, LargeVectors, NamedValues, Vectors, widened

# The status of a row.
DONE = 0
FAILED = 1
PENDING = 2
WITHDRAWN = 3
"""The point was asked for, but the asker went on before a worker was free for it."""
_STATUS = np.dtype(np.int8)

TOLD = "told"
"""The source of points that were told unasked."""

Rows: TypeAlias = slice | Indices | Mask
Record: TypeAlias = dict[str, Any]
"""The entries of one row, by the names of their columns."""


class Table:
    """Evaluations, with a row for each. Every column is an attribute.

    A table starts with what the objective returned. Each layer that it passes adds its own columns.
    Only `status` is required, and an absent column reads as missing in every row.
    """

    status = Column(PENDING, _STATUS)

    # What the objective returns. A column with `kept` needs no code in the layers that it passes.
    value = Column(np.nan, float)
    """In the user's sign; NaN unless the row is done. With several objectives, the first
    objective."""
    objective_values = Vectors(Kept.LOG)
    """With several objectives, all of them, in the user's signs."""
    constraints = Vectors(Kept.ARCHIVE)
    """Feasible where all are at most zero."""
    residuals = LargeVectors()
    gradient = LargeVectors()
    """The user's derivatives with respect to all V variables, in the user's units and sign. In a
    fit it is the Jacobian (m, V) of the residuals, flattened. NaN stands for an unknown entry."""
    constraint_gradients = LargeVectors()
    """The same for the constraints: (k, V), flattened."""
    masked = Column(False, bool)
    """Whether some residuals were masked, and so left out. It is not stored."""
    outputs = NamedValues()
    error = Column()
    """Why the evaluation failed, where an exception was skipped."""
    service_failed = Column(False, bool)
    """Whether that exception shows that a service is down. It is not stored."""
    refusal = Column()
    """Why an output was left out. It is raised as an error once the row has been stored."""

    raised = Column()
    """An exception from a function for derivatives. It is raised once the row has been stored."""

    # The point.
    row = Vectors()
    """Every variable in the user's units; a choice by its index."""
    x = Vectors()
    """The same point in the search's coordinates."""

    # What the search minimizes.
    objective = Column(np.nan, float)
    """The value with the sign of a minimization; infinity where the row has failed.

    With several objectives, it is 0 in every successful row, so `merit` only measures
    infeasibility. A stage gets a copy in which both columns come from its own scalarization.
    """
    objectives = Vectors()
    """The `objective_values`, with maximized objectives negated; infinity in a failed row."""
    merit = Column(np.nan, float)
    """The objective with the constraints folded in. Behaviors know it as the value."""
    joined_front = Column(False, bool)
    """With several objectives, whether the row was on the front just after its evaluation."""

    # The evaluation's origin, in the log and in the run file.
    number = Column(0, np.intp)
    """Its position in the run, from 1."""
    paid = Column(False, bool)
    """Whether it counts against the budget. A point that was told unasked does not."""
    source = Column(TOLD)
    """The label of the behavior, or of whatever else, that asked for the point."""
    is_behavior = Column(False, bool)
    stage = Column(-1, np.intp)
    recipe = Column()
    iteration = Column(0, np.intp)
    time = Column(np.nan, float)
    """Seconds since 1970."""

    # What only a replay needs; see docs/formats.md.
    batch = Column(-1, np.intp)
    place = Column(-1, np.intp)
    ask = Column(0, np.intp)
    asked_row = Vectors()
    """The point as it was handed out, which differs from `row` if the user ran another one."""

    def __init__(self, **columns: Entries) -> None:
        self.__dict__ = columns

    @classmethod
    def of_results(cls, value: Array, **columns: Entries) -> "Table":
        """Return the table of these values. This is where NaN or infinity becomes a failure."""
        status = np.zeros(len(value), _STATUS)
        # A finite sum rules out failures, at a fraction of the cost of a mask.
        if not math.isfinite(sum(value.tolist())):
            failed = ~np.isfinite(value)
            status[failed] = FAILED
            value = np.where(failed, np.nan, value)
        return cls(status=status, value=value, **columns)

    @classmethod
    def pending(cls, count: int, **columns: Entries) -> "Table":
        return cls(status=cls.status.blank(count), **columns)

    @classmethod
    def concat(cls, tables: Sequence["Table"], names: Collection[str] | None = None) -> "Table":
        """Return the rows of one or more tables, in all of their columns or in those named."""
        present: set[str] = set().union(*map(vars, tables))
        names = [name for name in (COLUMNS if names is None else names) if name in present]
        parts = {name: list(map(attrgetter(name), tables)) for name in names}
        return cls(**{name: COLUMNS[name].concat(parts[name]) for name in names})

    def __len__(self) -> int:
        return len(self.status)

    def __contains__(self, name: str) -> bool:
        return name in self.__dict__

    def __repr__(self) -> str:
        return f"<Table of {len(self)} rows: {', '.join(vars(self))}>"

    def count(self, status: int) -> int:
        """Return how many rows have this status."""
        # On a short column, bytes are ten times as fast as a mask.
        return self.status.tobytes().count(status)

    @property
    def is_complete(self) -> bool:
        """Whether every row is done or has failed."""
        status = self.status.tobytes()
        return PENDING not in status and WITHDRAWN not in status

    @property
    def answered(self) -> Mask:
        """Which rows are done or have failed."""
        return self.status <= FAILED

    @property
    def feasible(self) -> Mask:
        return np.asarray((self.constraints <= 0).all(axis=1))

    @property
    def usable(self) -> Mask:
        """Which rows are done and feasible."""
        done: Mask = self.status == DONE
        return done & self.feasible if "constraints" in self else done

    def take(self, rows: Rows) -> "Table":
        """Return some of the rows. As in numpy, a slice gives views, and anything else copies."""
        return Table(**{name: entries[rows] for name, entries in vars(self).items()})

    def put(self, rows: Rows, other: "Table", names: Collection[str] | None = None) -> None:
        """Overwrite some rows with another table's, in all of its columns or in those named."""
        own = vars(self)
        for name, entries in vars(other).items():
            if names is not None and name not in names:
                continue
            target = own.get(name)
            if target is None:
                target = own[name] = getattr(self, name)
            if entries.ndim == 2 and entries.shape[1] != target.shape[1]:
                target = own[name] = widened(target, entries.shape[1])
                entries = widened(entries, target.shape[1])
            target[rows] = entries

    def reserve(self, count: int) -> None:
        """Lengthen the table to this many rows. The new rows hold nothing until they are `put`."""
        own = vars(self)
        for name, entries in own.items():
            longer = np.empty((count, *entries.shape[1:]), entries.dtype)
            longer[: len(entries)] = entries
            own[name] = longer

    def with_columns(self, **columns: Entries) -> "Table":
        """Return a table with these columns added or replaced. It shares the other ones."""
        return Table(**vars(self) | columns)

    def only(self, names: Collection[str]) -> "Table":
        """Return a table that shares the named columns, which must include the status."""
        return Table(**{name: entries for name, entries in vars(self).items() if name in names})

    def without(self, *names: str) -> "Table":
        table = Table(**vars(self))
        for name in names:
            vars(table).pop(name, None)
        return table

    def mean(self) -> "Table":
        """Return one row for repeated evaluations of a point: the mean of those that are done."""
        done = self.take(self.status == DONE)
        if not len(done):
            return Table(status=Table.status.stack([FAILED]), objective=np.array([np.inf]))
        averaged = (Table.objective, Table.objectives, *RESULTS)
        columns = [column for column in averaged if column.name in done]
        means = {one.name: one.stack([one.mean(getattr(done, one.name))]) for one in columns}
        return Table(status=done.status[:1], **means)


COLUMNS = {name: column for name, column in vars(Table).items() if isinstance(column, Column)}
RESULTS = [column for column in COLUMNS.values() if column.kept is not None]
"""The columns that the objective may fill beside its value."""


def _names(kept: Kept) -> tuple[str, ...]:
    return tuple(column.name for column in RESULTS if column.kept is kept)


ARCHIVED = _names(Kept.ARCHIVE)
LATEST = frozenset(_names(Kept.LATEST))
LOGGED = _names(Kept.LOG)
DERIVATIVES = frozenset({"gradient", "constraint_gradients"})
"""The columns that a successful row may lack, since they can be computed on request."""


def stack_records(records: Sequence[Record]) -> dict[str, Entries]:
    """Return the columns of these rows. An entry that a record lacks is missing."""
    names = dict.fromkeys(name for record in records for name in record)
    return {name: COLUMNS[name].stack([record.get(name) for record in records]) for name in names}


def stretches(labels: Entries) -> list[slice]:
    """Return the slices of consecutive rows that have equal entries."""
    ends = [*(np.flatnonzero(labels[1:] != labels[:-1]) + 1).tolist(), len(labels)]
    return [slice(start, end) for start, end in itertools.pairwise([0, *ends]) if start < end]
