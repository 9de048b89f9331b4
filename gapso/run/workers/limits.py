"""The operating system's limits on how many worker processes can start."""

import contextlib
import errno
import os
from collections.abc import Iterator

from gapso.errors import ConfigError

# Killing a worker opens a few files, and so does the run itself.
SPARE_FILES = 8
# For each error number: what is limited, and the shell command that sets the limit.
_LIMITS: dict[int | None, tuple[str, str]] = {
    errno.EMFILE: ("open files", "ulimit -n"),
    errno.EAGAIN: ("processes", "ulimit -u"),
}


@contextlib.contextmanager
def spare_files() -> Iterator[None]:
    """Hold some files open, so that as many can be opened again after the block."""
    with contextlib.ExitStack() as stack:
        for _ in range(SPARE_FILES):
            stack.callback(os.close, os.open(os.devnull, os.O_RDONLY))
        yield


def raise_if_at_limit(error: Exception, what_failed: str) -> None:
    """Raise a `ConfigError` if a limit of the operating system caused `error`."""
    # loky's cleanup after an OSError raises an UnboundLocalError, which hides the OSError.
    cause = error.__context__ if isinstance(error, UnboundLocalError) else error
    if isinstance(cause, OSError) and cause.errno in _LIMITS:
        resource, command = _LIMITS[cause.errno]
        raise ConfigError(
            f"{what_failed}, because the limit on {resource} is reached. Use fewer workers, or "
            f"raise the limit with '{command}' in the shell that starts the run."
        ) from cause
