"""An external program as the objective."""

import os
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any

from gapso.errors import ConfigError, EvaluationError
from gapso.run.evaluation.evaluation import Evaluation
from gapso.run.programs import windows
from gapso.run.programs.command_line import Template, split_command
from gapso.run.programs.objectives import read_objective_values
from gapso.run.programs.printed import read_value
from gapso.run.programs.residuals import read_residuals
from gapso.run.workers.lifetime import kill_group
from gapso.run.workers.parallel import EvaluationTimeout
from gapso.state.objectives import ObjectiveSet
from gapso.state.space import Space

TAIL_BYTES, RESIDUAL_BYTES = 1 << 16, 1 << 25
# A line of JSON may hold 100 outputs of 1,000 characters, each escaped as in \u00e9.
JSON_BYTES = 1 << 21
STDERR_LINES, STDERR_LENGTH = 20, 1500
# The exit status after SIGTERM, and what a shell makes of it.
TERMINATED = (-signal.SIGTERM, 128 + signal.SIGTERM)


class Program:
    """Runs in `folder`. The run's own workers time it; elsewhere it is given a `timeout`.

    It prints its value, the `residuals` of a fit, or the values of several `objectives`.
    """

    def __init__(
        self,
        command: str | Sequence[str],
        space: Space,
        folder: Path,
        timeout: float | None = None,
        residuals: bool = False,
        objectives: ObjectiveSet | None = None,
    ) -> None:
        words = split_command(command)
        self.name, self._executable = shlex.join(words), words[0]
        self._template, self._space = Template(words, space), space
        self.folder, self._timeout = folder.resolve(), timeout
        self._residuals = residuals
        self._objectives = objectives

    def check_exists(self) -> None:
        name, local = self._executable, self.folder / self._executable
        bare = Path(name).name == name
        if "{" in name or shutil.which(self._locate(name)):
            return
        if not local.is_file():
            advice = "Check its name and the PATH." if bare else f"There is no file {local}."
        elif bare:
            advice = f"Write ./{name} for a program in the folder."
        else:
            advice = "Make it executable with chmod +x, or put its interpreter before it."
        raise ConfigError(f"Cannot run the program {name!r}. {advice}")

    def _locate(self, name: str) -> str:
        """A bare name is looked for on the PATH, and any other from the folder."""
        path = name if Path(name).name == name else str(self.folder / name)
        return windows.with_extension(path) if sys.platform == "win32" else path

    def __call__(self, point: Any) -> float | list[float] | Evaluation:
        arguments = self._template.fill(self._space.values(self._space.read([point], "x")[0]))
        # Files, unlike pipes, need no memory, and a child left running cannot hold them up.
        with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
            status = self._run(arguments, output, errors)
            if status in TERMINATED:
                # A scheduler's SIGTERM, which is not the point's fault, may get here first.
                for file in (output, errors):
                    file.seek(0)
                    file.truncate()
                status = self._run(arguments, output, errors)
            try:
                if status != 0:
                    raise EvaluationError(f"It {_ending(status)}.")
                return self._read(output)
            except EvaluationError as error:
                lines = _tail(errors).strip()[-STDERR_LENGTH:].splitlines()[-STDERR_LINES:]
                stderr = "".join(f"\n    {line}" for line in lines) or " (empty)"
                raise EvaluationError(
                    f"The program failed. {error}\n  stderr:{stderr}\n"
                    f"  command: {shlex.join(arguments)}"
                ) from None

    def _read(self, output: IO[bytes]) -> float | list[float] | Evaluation:
        if self._objectives is not None:
            return read_objective_values(_tail(output, JSON_BYTES), self._objectives)
        if not self._residuals:
            return read_value(_tail(output))
        is_whole = output.seek(0, os.SEEK_END) <= RESIDUAL_BYTES
        return read_residuals(_tail(output, RESIDUAL_BYTES), is_whole)

    def _run(self, arguments: list[str], output: IO[bytes], errors: IO[bytes]) -> int:
        program, executable = arguments[0], self._locate(arguments[0])
        if sys.platform == "win32":
            windows.check_batch_arguments(executable, arguments[1:])
            # Windows starts a batch file only from the command line's first word.
            arguments = [executable, *arguments[1:]]
        try:
            process = subprocess.Popen(
                arguments,
                executable=None if sys.platform == "win32" else executable,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=errors,
                cwd=self.folder,
                start_new_session=self._timeout is not None,
            )
        except OSError as error:
            raise EvaluationError(
                f"Cannot start {program} in {self.folder}: {error.strerror}. A script needs a "
                "first line such as #!/bin/sh, and Unix line endings."
            ) from None
        try:
            return process.wait(self._timeout)
        except subprocess.TimeoutExpired as error:
            kill_group(process.pid)
            process.wait()
            raise EvaluationTimeout(error.timeout) from None


def _ending(status: int) -> str:
    if status < 0 and -status in set(signal.Signals):
        return f"was killed by {signal.Signals(-status).name} (exit status {status})"
    return f"ended with exit status {status}"


def _tail(file: IO[bytes], size: int = TAIL_BYTES) -> str:
    file.seek(0)
    head = file.read(2)
    start = max(0, file.seek(0, os.SEEK_END) - size)
    file.seek(start - start % 2)
    data = file.read()
    # Windows programs may write UTF-16, with or without its mark.
    if head == b"\xff\xfe" or head[1:] == b"\0":
        return data.decode("utf-16-le", errors="replace").lstrip("\ufeff")
    return data.decode("utf-8-sig", errors="replace").replace("\0", " ")
