"""A campaign's folder: its manifest, and a database in which each run is one transaction."""

import contextlib
import json
import sqlite3
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from gapso.campaign.fronts.pooling import score_together
from gapso.campaign.fronts.scoring import FrontPoints, Scoring
from gapso.campaign.manifest import Manifest, read_manifest
from gapso.campaign.outcomes import Failure, Outcome, Run
from gapso.components.suite import Case
from gapso.errors import ConfigError, GapsoError
from gapso.run.runfile.database import sync_to_disk

MANIFEST = "campaign.json"
DATABASE = "runs.sqlite"
LOCK = ".lock"
DRAFT = ".draft"
"""The suffix of what is still being written."""
# How long a writer waits for a report that is reading, and the other way round.
BUSY_SECONDS = 120

_KEY = "config, function, dimension, instance"
_KEY_COLUMNS = "config TEXT, function TEXT, dimension INTEGER, instance INTEGER"
_MATCHES_KEY = f"({_KEY}) = (?, ?, ?, ?)"
_SCHEMA = f"""
BEGIN;
CREATE TABLE IF NOT EXISTS runs ({_KEY_COLUMNS}, seed INTEGER, budget INTEGER,
    evaluations INTEGER, minimum REAL, improved_at BLOB, errors BLOB, seconds REAL,
    PRIMARY KEY ({_KEY}));
CREATE TABLE IF NOT EXISTS logs ({_KEY_COLUMNS}, path TEXT, content BLOB,
    PRIMARY KEY ({_KEY}, path));
CREATE TABLE IF NOT EXISTS failures ({_KEY_COLUMNS}, message TEXT, details TEXT,
    PRIMARY KEY ({_KEY}));
CREATE TABLE IF NOT EXISTS details ({_KEY_COLUMNS}, error_scale REAL, ending TEXT,
    made_by TEXT, starts INTEGER, clipped INTEGER, PRIMARY KEY ({_KEY}));
CREATE TABLE IF NOT EXISTS behaviors ({_KEY_COLUMNS}, evaluations TEXT,
    PRIMARY KEY ({_KEY}));
COMMIT;
"""
# Only a campaign with several objectives has this table.
_FRONTS = f"""CREATE TABLE IF NOT EXISTS fronts ({_KEY_COLUMNS}, scoring TEXT, joined_at BLOB,
    objectives BLOB, PRIMARY KEY ({_KEY}))"""
_DETAILS = ("error_scale", "ending", "made_by", "starts", "clipped")
BEFORE_DETAILS = "gapso 0.1.0"
"""The release that made any run without a row of details."""


class Folder:
    def __init__(self, path: Path, database: sqlite3.Connection) -> None:
        self.path = path
        self._database = database

    def manifest(self) -> Manifest:
        return read_manifest(self.path / MANIFEST)

    def write_manifest(self, manifest: Manifest) -> None:
        write_whole(self.path / MANIFEST, manifest.to_json())

    def finished(self) -> set[tuple[str, Case]]:
        rows = self._database.execute(f"SELECT {_KEY} FROM runs")
        return {(label, Case(*case)) for label, *case in rows}

    def add(self, label: str, outcome: Outcome) -> None:
        key = (label, *attrs.astuple(outcome.case))
        with self._database as database:
            if isinstance(outcome, Failure):
                row = (*key, outcome.message, outcome.details)
                database.execute("INSERT INTO failures VALUES (?, ?, ?, ?, ?, ?)", row)
                return
            counts = (outcome.seed, outcome.budget, outcome.evaluations)
            trace = (outcome.improved_at.astype("<i8"), outcome.errors.astype("<f8"))
            database.execute(
                "INSERT INTO runs VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                (
                    *key,
                    *counts,
                    outcome.minimum,
                    *(one.tobytes() for one in trace),
                    outcome.seconds,
                ),
            )
            details = (*key, *(getattr(outcome, name) for name in _DETAILS))
            database.execute("REPLACE INTO details VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", details)
            behaviors = (*key, json.dumps(outcome.behaviors))
            database.execute("REPLACE INTO behaviors VALUES (?, ?, ?, ?, ?)", behaviors)
            if outcome.scoring is not None:
                front = (*key, outcome.scoring.to_json(), *_packed(outcome.points))
                database.execute(_FRONTS)
                database.execute("REPLACE INTO fronts VALUES (?, ?, ?, ?, ?, ?, ?)", front)
            database.executemany(
                "INSERT INTO logs VALUES (?, ?, ?, ?, ?, ?)",
                [(*key, path, zlib.compress(text, 1)) for path, text in outcome.files.items()],
            )

    def discard(self, label: str) -> None:
        with self._database as database:
            tables = ("runs", "logs", "details", "behaviors", "fronts", "failures")
            for table in filter(self._has_table, tables):
                database.execute(f"DELETE FROM {table} WHERE config = ?", (label,))

    def discard_failures(self, runs: Iterable[tuple[str, Case]]) -> None:
        keys = [(label, *attrs.astuple(case)) for label, case in runs]
        with self._database as database:
            database.executemany(f"DELETE FROM failures WHERE {_MATCHES_KEY}", keys)

    def records(self) -> dict[str, dict[Case, Run]]:
        """Return the finished runs by config and case. Each has its errors, but not its logs."""
        found: dict[str, dict[Case, Run]] = {}
        # Runs first: in a campaign that is going on, each of them then has its details.
        runs = self._database.execute("SELECT * FROM runs").fetchall()
        details = self._details()
        behaviors = self._behaviors()
        fronts = self._fronts()
        for row in runs:
            case = Case(*row[1:4])
            seed, budget, evaluations, minimum, at, errors, seconds = row[4:]
            trace = np.frombuffer(at, "<i8"), np.frombuffer(errors, "<f8")
            more = details.get(row[:4], {"made_by": BEFORE_DETAILS})
            more["behaviors"] = behaviors.get(row[:4])
            more |= fronts.get(row[:4], {})
            run = Run(case, seed, budget, evaluations, minimum, *trace, seconds, **more)
            found.setdefault(row[0], {})[case] = run
        score_together(found)
        return found

    def _has_table(self, name: str) -> bool:
        return bool(self._database.execute(f"PRAGMA table_info({name})").fetchall())

    def _details(self) -> dict[tuple[object, ...], dict[str, Any]]:
        if not self._has_table("details"):
            return {}
        rows = self._database.execute(f"SELECT {_KEY}, {', '.join(_DETAILS)} FROM details")
        return {row[:4]: dict(zip(_DETAILS, row[4:], strict=True)) for row in rows}

    def _behaviors(self) -> dict[tuple[object, ...], dict[str, int] | None]:
        if not self._has_table("behaviors"):
            return {}
        rows = self._database.execute(f"SELECT {_KEY}, evaluations FROM behaviors")
        return {row[:4]: json.loads(row[4]) for row in rows}

    def _fronts(self) -> dict[tuple[object, ...], dict[str, Any]]:
        if not self._has_table("fronts"):
            return {}
        rows = self._database.execute(f"SELECT {_KEY}, scoring, joined_at, objectives FROM fronts")
        return {row[:4]: _unpacked(*row[4:]) for row in rows}

    def with_logs(self, label: str, record: Run) -> Run:
        rows = self._database.execute(
            f"SELECT path, content FROM logs WHERE {_MATCHES_KEY} ORDER BY path",
            (label, *attrs.astuple(record.case)),
        )
        return attrs.evolve(record, files={path: zlib.decompress(text) for path, text in rows})

    def failures(self) -> list[tuple[str, Failure]]:
        rows = self._database.execute(f"SELECT * FROM failures ORDER BY {_KEY}")
        return [(row[0], Failure(Case(*row[1:4]), *row[4:])) for row in rows]


def _packed(points: FrontPoints | None) -> tuple[bytes | None, bytes | None]:
    if points is None:
        return None, None
    return points.joined_at.astype("<i8").tobytes(), points.objectives.astype("<f8").tobytes()


def _unpacked(text: str, joined_at: bytes | None, objectives: bytes | None) -> dict[str, Any]:
    scoring = Scoring.from_json(text)
    if joined_at is None or objectives is None:
        return {"scoring": scoring}
    rows = np.frombuffer(objectives, "<f8").reshape(-1, len(scoring.objectives))
    return {"scoring": scoring, "points": FrontPoints(np.frombuffer(joined_at, "<i8"), rows)}


@contextlib.contextmanager
def read_folder(path: Path) -> Iterator[Folder]:
    """Open a campaign, even one that is running."""
    if not (path / MANIFEST).is_file():
        raise ConfigError(
            f"{path} holds no {MANIFEST}. Name a folder that gapso bench wrote with --out."
        )
    read_manifest(path / MANIFEST)
    if not (path / DATABASE).is_file():
        raise ConfigError(f"{path} holds no runs: its {DATABASE} is missing.")
    with _connected(path) as database:
        yield Folder(path, database)


@contextlib.contextmanager
def lock_folder(path: Path) -> Iterator[Folder]:
    """Open or create a campaign for this process alone, leaving any other folder untouched."""
    try:
        if (path / MANIFEST).exists():
            read_manifest(path / MANIFEST)
        elif path.exists():
            ours = {DATABASE, f"{DATABASE}-journal", LOCK, f"{LOCK}-journal", MANIFEST + DRAFT}
            if not path.is_dir() or any(
                entry.name not in ours and not entry.name.startswith(".")
                for entry in path.iterdir()
            ):
                raise ConfigError(
                    f"{path} exists and is not a campaign. Give --out a new or empty folder."
                )
        path.mkdir(parents=True, exist_ok=True)
        lock = sqlite3.connect(path / LOCK, timeout=0, isolation_level=None)
    except (OSError, sqlite3.Error) as error:
        raise ConfigError(f"Cannot write to {path} ({error}). Choose another --out.") from None
    with contextlib.closing(lock):
        try:
            # The system drops this lock when its process dies, on every platform.
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            raise ConfigError(
                f"{path} is in use by another campaign ({error}). "
                "Wait for it, or choose another --out."
            ) from None
        with _connected(path) as database:
            database.executescript(_SCHEMA)
            yield Folder(path, database)


@contextlib.contextmanager
def _connected(path: Path) -> Iterator[sqlite3.Connection]:
    try:
        with contextlib.closing(sqlite3.connect(path / DATABASE, timeout=BUSY_SECONDS)) as database:
            sync_to_disk(database)
            yield database
    except sqlite3.OperationalError as error:
        raise GapsoError(
            f"Cannot use {path / DATABASE}: {error}. The finished runs are safe; "
            "once that is put right, the same command continues."
        ) from None
    except sqlite3.DatabaseError as error:
        raise ConfigError(
            f"{path / DATABASE} is damaged ({error}). Restore it, or choose another folder."
        ) from None


def write_whole(path: Path, content: str | bytes) -> None:
    """Replace a file at once, so that a kill or a reader never meets half of it."""
    draft = path.with_name(path.name + DRAFT)
    try:
        draft.write_bytes(content if isinstance(content, bytes) else content.encode())
        draft.replace(path)
    except OSError as error:
        with contextlib.suppress(OSError):
            draft.unlink()
        raise GapsoError(f"Cannot write {path}: {error.strerror or error}.") from None
