"""The tables of a run file. docs/formats.md explains them; released formats never change."""

from typing import NamedTuple

import numpy as np

from gapso.engine.batch import Source
from gapso.state.arrays import Array, Mask
from gapso.state.space import Space
from gapso.state.variables import Choice, Real

APPLICATION_ID = int.from_bytes(b"GPSO", "big")
FORMAT_VERSION = 3
REQUIRED_KEYS = (
    "variables",
    "maximize",
    "constraints",
    "objective",
    "seed",
    "config",
    "release",
)

# Small pages, since each evaluation is committed by itself and a commit writes whole pages.
FORMAT_1 = f"""
PRAGMA page_size = 1024;
BEGIN;
PRAGMA application_id = {APPLICATION_ID};
CREATE TABLE run (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE segments (
    id INTEGER PRIMARY KEY,
    start INTEGER NOT NULL,
    fresh INTEGER NOT NULL,
    asked INTEGER NOT NULL,
    budget INTEGER NOT NULL,
    batch_size INTEGER NOT NULL,
    target REAL,
    patience INTEGER,
    x0 BLOB
);
CREATE TABLE evaluations (
    id INTEGER PRIMARY KEY,
    batch INTEGER,
    place INTEGER,
    x BLOB NOT NULL,
    value REAL,
    constraints BLOB,
    error TEXT,
    stage INTEGER,
    recipe TEXT,
    source TEXT NOT NULL,
    is_behavior INTEGER NOT NULL,
    iteration INTEGER NOT NULL,
    time REAL NOT NULL
);
"""
# New files are made by these steps too, so an upgraded file is no different from a new one.
_TO_FORMAT_2 = (
    "ALTER TABLE segments ADD COLUMN taken INTEGER NOT NULL DEFAULT 0",
    "ALTER TABLE evaluations ADD COLUMN ask INTEGER",
    "CREATE TABLE residuals (id INTEGER PRIMARY KEY, residuals BLOB NOT NULL)",
    """CREATE TABLE asks (
    id INTEGER PRIMARY KEY,
    segment INTEGER NOT NULL,
    place INTEGER NOT NULL,
    x BLOB NOT NULL,
    source TEXT NOT NULL,
    is_behavior INTEGER NOT NULL
)""",
    "PRAGMA user_version = 2",
)
# From format 3 on, a further column of results gets its own table when it is first stored.
_TO_FORMAT_3 = ("PRAGMA user_version = 3",)
CREATE_COLUMN = "CREATE TABLE IF NOT EXISTS {name} (id INTEGER PRIMARY KEY, {name} {type} NOT NULL)"
PUT_ENTRY = "INSERT OR REPLACE INTO {name} VALUES (?, ?)"
# A key keeps its row, so the settings stay on the first pages, which a cut spares.
PUT_KEY = "INSERT INTO run VALUES (?, ?) ON CONFLICT (key) DO UPDATE SET value = excluded.value"
PUT_SEGMENT = f"INSERT OR REPLACE INTO segments VALUES (?{', ?' * 9})"
PUT_EVALUATION = f"INSERT OR REPLACE INTO evaluations VALUES (?{', ?' * 13})"
PUT_ASK = f"INSERT OR REPLACE INTO asks VALUES (?{', ?' * 5})"
CORRECT_ANSWER = "UPDATE evaluations SET x = ?, value = ?, constraints = ? WHERE ask = ?"
CORRECT_OBJECTIVES = (
    "INSERT OR REPLACE INTO objective_values SELECT id, ? FROM evaluations WHERE ask = ?"
)
CREATE_FIRST_CONSTRAINTS = CREATE_COLUMN.format(name="first_constraints", type="BLOB")
KEEP_FIRST_CONSTRAINTS = (
    "INSERT OR IGNORE INTO first_constraints SELECT id, constraints FROM evaluations"
)
# A row holds the declared constraints' values, and then those from the objective's `Evaluation`.
# This replaces the first part, and keeps the second.
REPLACE_CONSTRAINTS = """UPDATE evaluations SET constraints = CAST(?1 || ifnull(
    (SELECT substr(first_constraints, length(?1) + 1) FROM first_constraints WHERE id = ?2), x''
) AS BLOB) WHERE id = ?2"""


def upgrade_steps(version: int) -> list[str]:
    """Return the statements that bring a file of this format to the present one."""
    steps = {2: _TO_FORMAT_2, 3: _TO_FORMAT_3}
    return [statement for to in steps if to > version for statement in steps[to]]


class Segment(NamedTuple):
    """A stretch of the run under one set of limits. It may open with points told unasked."""

    id: int
    start: int
    """How many evaluations were recorded before it."""
    fresh: bool
    """Whether a new search began here, knowing the earlier evaluations."""
    asked: bool
    """Whether the search, standing between batches, was asked for points."""
    budget: int
    batch_size: int
    target: float | None
    patience: int | None
    x0: bytes | None
    """The start points of a fresh segment."""
    taken: int = 0
    """How many points an asynchronous search had handed out before it."""

    @property
    def limits(self) -> tuple[int, int, float | None, int | None]:
        return self.budget, self.batch_size, self.target, self.patience


class Ask(NamedTuple):
    """A point that an Optimizer handed out."""

    id: int
    place: int | None
    """Where the search waits for it; None if the search that asked for it is gone."""
    row: Array
    source: Source

    @property
    def key(self) -> bytes:
        """As `row_keys` gives it."""
        return (self.row + 0.0).tobytes()


def storable(space: Space, rows: Array) -> Mask:
    """Say which rows are points at all. They need not lie within the bounds."""
    valid = np.isfinite(rows)
    if space.all_real:
        return np.asarray(valid.all(axis=1))
    for column, variable in enumerate(space.variables):
        if not isinstance(variable, Real):
            valid[:, column] &= rows[:, column] == np.rint(rows[:, column])
        if isinstance(variable, Choice):
            valid[:, column] &= (rows[:, column] >= 0) & (rows[:, column] < len(variable.options))
    return np.asarray(valid.all(axis=1))
