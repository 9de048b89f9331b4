"""Runs the generators of an asynchronous run, each as soon as it can go on."""

from collections import deque
from collections.abc import Callable, Generator, Iterator
from typing import TypeAlias, TypeVar

import attrs

from gapso.engine.batch import Tick
from gapso.engine.policies.requests import Request
from gapso.state.table import Table

_Point = TypeVar("_Point")


@attrs.define(eq=False)
class Signal:
    """A task yields it to sleep until another one passes it to `TaskLoop.wake`."""

    sleeper: "Task | None" = None


Awaited: TypeAlias = Request | Signal
"""What a task yields in order to wait."""
Work: TypeAlias = Generator[Awaited | Tick, Table, object]


@attrs.define(eq=False)
class Lane:
    """One plan's tasks that wait for a free worker, first come, first served."""

    queue: "deque[Task]" = attrs.Factory(deque)
    spare: "deque[Task]" = attrs.Factory(deque)
    """Those that start only when the queue is empty."""
    spent: int = 0
    over: bool = False


@attrs.define(eq=False)
class Task:
    work: Work
    lane: Lane
    request: Request | None = None
    started: bool = False
    cancelled: bool = False
    queued: bool = False


class TaskLoop:
    """A task whose values are all back goes on at once.

    One that is about to start, or has only its quorum, goes on when a worker is free for it, so
    that it knows as much as possible.
    """

    def __init__(self) -> None:
        self._runnable = deque[Task]()
        self.lane = Lane()
        """That of the running task."""

    def spawn(self, work: Work, lane: Lane | None = None, spare: bool = False) -> Task:
        """Queue a generator, by default in the lane of the running task."""
        task = Task(work, lane or self.lane)
        if spare:
            task.lane.spare.append(task)
        else:
            self._enqueue(task)
        return task

    def wake(self, signal: Signal) -> None:
        if signal.sleeper is not None:
            self._runnable.append(signal.sleeper)
            signal.sleeper = None

    def cancel(self, task: Task) -> None:
        task.cancelled = True
        # A lane that is never idle would otherwise pile them up.
        spare = task.lane.spare
        while spare and spare[0].cancelled:
            spare.popleft()
        if task.request is not None:
            task.request.close()
        task.work.close()

    def hurry(self, task: Task) -> None:
        """Make a task go on without the values that it waits for."""
        self._enqueue(task)
        if task.request is not None:
            task.request.quorum = 0

    def settle(self) -> Iterator[Tick]:
        """Run every task that can go on without a worker."""
        while self._runnable:
            if tick := self._resume(self._runnable.popleft(), has_worker=False):
                yield tick

    def serve(
        self, lane: Lane, send: Callable[[Request, Lane], _Point | None]
    ) -> Generator[Tick, None, _Point | None]:
        """Return the lane's next point that needs a worker, or None if it has to wait.

        `send` takes a request's next point, and gives None if that needs none.
        """
        queue = lane.queue
        while queue or lane.spare:
            if not queue:
                self._enqueue(lane.spare.popleft())
            task = queue[0]
            point = None
            request = task.request
            if task.cancelled or request is None or request.ready:
                queue.popleft().queued = False
                if tick := self._resume(task, has_worker=True):
                    yield tick
            else:
                point = send(request, lane)
                if request.sent == len(request.x) and task.queued:
                    queue.popleft().queued = False
                    if request.ready:
                        self._enqueue(task)
            if self._runnable:
                yield from self.settle()
            if point is not None:
                return point
        return None

    def _enqueue(self, task: Task) -> None:
        if not task.queued:
            task.queued = True
            task.lane.queue.append(task)

    def _resume(self, task: Task, has_worker: bool) -> Tick | None:
        if task.cancelled:
            return None
        self.lane = task.lane
        request = task.request
        task.request = None
        task.started = True
        try:
            event = next(task.work) if request is None else task.work.send(request.close())
        except StopIteration:
            return None
        if isinstance(event, Request):
            task.request = event
            event.on_ready = lambda: self._ready(task, event)
            task.queued = True
            (task.lane.queue.appendleft if has_worker else task.lane.queue.append)(task)
        elif isinstance(event, Signal):
            event.sleeper = task
        else:
            self._runnable.appendleft(task)
            return event
        return None

    def _ready(self, task: Task, request: Request) -> None:
        if not request.complete:
            self._enqueue(task)
            return
        if task.queued:
            task.queued = False
            task.lane.queue.remove(task)
        request.on_ready = lambda: None
        self._runnable.append(task)
