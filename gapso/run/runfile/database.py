"""Connects to SQLite files, also on network disks that lack locks or shared memory."""

import contextlib
import mmap
import sqlite3
import sys
import tempfile
from os import PathLike
from pathlib import Path, PurePath
from typing import NamedTuple

from gapso.run.runfile.schema import APPLICATION_ID

BUSY_SECONDS = 60.0


class Disk(NamedTuple):
    """What a folder's file system offers. NFS and Lustre may be mounted without either."""

    locks: bool = True
    shared_memory: bool = True

    @property
    def allows_log(self) -> bool:
        """Whether SQLite's write-ahead log works there."""
        return self.locks and self.shared_memory


def probe_disk(folder: Path) -> Disk:
    """Try a scratch file, since SQLite reports a lack of locks as a lock that is held."""
    if sys.platform == "win32":
        return Disk()
    import fcntl

    locks = False
    shared_memory = False
    try:
        with tempfile.TemporaryFile(dir=folder) as scratch:
            scratch.truncate(1)
            with contextlib.suppress(OSError):
                fcntl.lockf(scratch, fcntl.LOCK_EX | fcntl.LOCK_NB)
                locks = True
            with contextlib.suppress(OSError), mmap.mmap(scratch.fileno(), 1):
                shared_memory = True
    except OSError:
        return Disk()
    return Disk(locks, shared_memory)


def file_uri(path: PurePath) -> str:
    """SQLite refuses a host in a URI, so the server of a UNC path goes into the URI's path."""
    location = path.as_uri().removeprefix("file://")
    return f"file://{location}" if location.startswith("/") else f"file:////{location}"


def connect(
    path: Path, query: str, timeout: float = BUSY_SECONDS, locks: bool = True
) -> sqlite3.Connection:
    """Without `locks`, SQLite guards each transaction with a folder named PATH.lock."""
    return sqlite3.connect(
        f"{file_uri(path.absolute())}?{query}{'' if locks else '&vfs=unix-dotfile'}",
        uri=True,
        timeout=timeout,
        isolation_level=None,
        check_same_thread=False,
    )


def sync_to_disk(connection: sqlite3.Connection) -> None:
    """Make each sync flush the drive's cache too. On macOS, a plain fsync does not."""
    connection.execute("PRAGMA fullfsync = ON")


def peek(path: Path) -> contextlib.closing[sqlite3.Connection]:
    """Look at the file alone: with no lock, and without the files beside it."""
    connection = connect(path, "immutable=1")
    # Without this, a file that is cut short, or is growing just now, shows nothing of its header.
    connection.execute("PRAGMA writable_schema = ON")
    return contextlib.closing(connection)


def is_run_file(path: str | PathLike[str]) -> bool:
    if not Path(path).is_file():
        return False
    with contextlib.suppress(sqlite3.Error), peek(Path(path)) as connection:
        return bool(connection.execute("PRAGMA application_id").fetchone()[0] == APPLICATION_ID)
    return False


def connect_to_read(path: Path) -> sqlite3.Connection:
    disk = probe_disk(path.resolve().parent)
    has_log = Path(f"{path.resolve()}-wal").exists()
    if has_log and not disk.allows_log:
        # A killed run's files were moved here. A sole connection can read the log all the same.
        connection = connect(path, "mode=rw", locks=disk.locks)
        connection.execute("PRAGMA locking_mode = EXCLUSIVE")
        return connection
    connection = connect(path, "mode=ro", locks=disk.locks)
    try:
        connection.execute("PRAGMA user_version")
    except sqlite3.Error as error:
        connection.close()
        # A kill in the middle of a commit leaves a step to undo.
        if error.sqlite_errorcode == sqlite3.SQLITE_READONLY_ROLLBACK:
            return connect(path, "mode=rw", locks=disk.locks)
        # In a read-only folder, the index of an absent log cannot be made, nor is it needed.
        if not has_log and isinstance(error, sqlite3.OperationalError):
            return connect(path, "immutable=1")
        raise
    return connection
