"""The progress bar. It reads the session from its own thread, so the run pays nothing for it."""

import contextlib
import importlib
import math
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from datetime import timedelta

from rich.console import Console, RenderableType
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn, TimeRemainingColumn

from gapso.run.session import Session

REFRESHES_PER_SECOND = 4


def progress_bar(session: Session) -> contextlib.AbstractContextManager[object]:
    """Return what shows the bar while it is entered: in the notebook's cell, or on stderr."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return _notebook_bar(session) if hasattr(shell, "kernel") else _TerminalBar(session)


def _best(session: Session, is_over: bool = False) -> str:
    if session.problem.objective_set is not None:
        # Only a snapshot includes an unfinished batch, but only the run's own thread may take it.
        size = len(session.snapshot().front) if is_over else session.front_size
        return f"{size:,} on the front" if size else "no front yet"
    best = session.best_value
    return "no value yet" if math.isnan(best) else f"best {best:.8g}"


@contextlib.contextmanager
def _notebook_bar(session: Session) -> Iterator[None]:
    """One output that is redrawn in place, which needs no widgets."""
    started, budget, finished = time.monotonic(), session.settings.budget, threading.Event()

    def content(is_over: bool = False) -> dict[str, str]:
        done, elapsed = session.evaluations, timedelta(seconds=int(time.monotonic() - started))
        text = f"{done:,}/{budget:,}, {_best(session, is_over)}, {elapsed}"
        bar = f'<progress value="{done}" max="{budget}" style="width: 20em"></progress>'
        return {"text/plain": text, "text/html": f"{bar} {text}"}

    output = importlib.import_module("IPython.display").display(
        content(), raw=True, display_id=True
    )

    def redraw() -> None:
        while not finished.wait(1 / REFRESHES_PER_SECOND):
            output.update(content(), raw=True)

    thread = threading.Thread(target=redraw, name="gapso-progress", daemon=True)
    thread.start()
    try:
        yield
    finally:
        finished.set()
        thread.join()
        output.update(content(is_over=True), raw=True)


class _TerminalBar(Progress):
    def __init__(self, session: Session) -> None:
        self._session = session
        self._last_text: str | None = None
        super().__init__(
            BarColumn(),
            TextColumn("{task.completed:,}/{task.total:,}"),
            TextColumn("{task.description}"),
            TimeElapsedColumn(),
            TimeRemainingColumn(),
            console=Console(stderr=True, force_jupyter=False),
            refresh_per_second=REFRESHES_PER_SECOND,
            # Left to itself, rich would move what the objective prints from stdout to stderr.
            redirect_stdout=False,
        )
        self.add_task("", total=session.settings.budget, completed=session.evaluations)

    def stop(self) -> None:
        try:
            self._last_text = _best(self._session, is_over=True)
        finally:
            super().stop()

    def get_renderables(self) -> Iterable[RenderableType]:
        text = self._last_text or _best(self._session)
        for task in self.task_ids:
            self.update(task, completed=self._session.evaluations, description=text)
        return super().get_renderables()
