"""Keeping a run's workers going as tasks of a `concurrent.futures.Executor`."""

import concurrent.futures
import functools
import inspect
import json
import os
import select
import stat
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from . import _native, _shipping, _task
from ._errors import Error, InputError

# `eval` is the one function that every worker and scheduler can unpickle, whatever is installed there.
_EXPRESSION = "exec(source, globals()) or work(order)"
# A task that ends sooner has probably done no work.
_FALSE_START_S = 10
_MOST_FALSE_STARTS = 5
_RECOUNT_INTERVAL_S = 1
# After this, a task that has not ended is taken to be still in the queue.
_LEAVING_TIME_S = 2


def _slots(executor: Executor) -> int | None:
    """How many tasks it runs at once. The interface has no way to ask, so this knows the usual executors."""
    client: Any = getattr(executor, "_client", None)
    if hasattr(client, "nthreads"):
        # One task waits for a cluster that has no worker yet, and makes an adaptive one grow.
        return max(sum(client.nthreads().values()), 1)
    return getattr(executor, "_max_workers", None)


def _files(code: dict[str, Any]) -> _task.Files:
    """What must be on a worker's disk. The record of a `.py` file already holds its source, and its modules'."""
    paths = [*code["fingerprints"], *filter(_shipping.is_parcel, [code["path"]])]
    return {path: (Path(path).read_bytes(), stat.S_IMODE(os.stat(path).st_mode)) for path in paths}


def _ask(method: Callable[[Any], Any], argument: Any) -> Any:
    try:
        return method(argument)
    except Exception as error:
        raise Error(f"the executor takes no more tasks ({type(error).__name__}: {error})") from error


def _ending(future: "Future[tuple[bool, str]]") -> tuple[bool, str]:
    """As `_task.work` gives it, also for a task that the executor has lost."""
    if future.cancelled():
        return True, "a task was cancelled"
    # Such as Dask's KilledWorker, for a task that has outlived several of its workers.
    if error := future.exception():
        return True, f"a task failed with {type(error).__name__}: {error}"
    return future.result()


@dataclass(frozen=True, eq=False)
class _Start:
    time_s: float
    # How many in a row came before it.
    false_starts: int


class Tasks:
    """The command asks for workers by a line in a named pipe, and closes that when it wants no more."""

    def __init__(self, executor: Executor, workers: int | None, threads: int | None, advertise: str | None) -> None:
        if not isinstance(executor, Executor):
            raise InputError(
                f"`executor` takes a concurrent.futures.Executor, not a {type(executor).__name__}; "
                "for Dask, pass `client.get_executor()`"
            )
        for name, count in (("workers", workers), ("threads", threads)):
            if count is not None and (not hasattr(count, "__index__") or count < 1):
                raise InputError(f"`{name}` = {count!r}: expected a whole number from 1")
        self.executor, self.is_size_fixed = executor, workers is not None
        self.size, self.counted_s = workers or _ask(_slots, executor) or 0, time.monotonic()
        if not self.size:
            raise InputError(f"give `workers`, since a {type(executor).__name__} does not tell its size")
        self.threads, self.advertise = int(threads or 1), advertise
        self.order: dict[str, Any] | None = None
        # Only this holds the futures. Dask keeps a task while its future lives, and a notebook keeps an error's frames.
        self.futures: dict[_Start, Future[tuple[bool, str]]] = {}

    @contextmanager
    def serving(self, pipe: str) -> Iterator[None]:
        os.mkfifo(pipe, 0o600)
        with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as self.pipe:
            os.set_blocking(self.pipe.fileno(), True)
            try:
                yield
            finally:
                self._withdraw()

    def tend(self) -> None:
        """Starts the tasks that are missing. Call it often while the command runs."""
        # Before the pipe is looked at: a task that the run's end has ended is then never taken for a failure.
        ended = [start for start, future in self.futures.items() if future.done()]
        if not self._are_wanted():
            return
        for start in ended:
            self._replace(start)
        if not self.is_size_fixed and time.monotonic() > self.counted_s + _RECOUNT_INTERVAL_S:
            self.size, self.counted_s = _ask(_slots, self.executor), time.monotonic()
        while len(self.futures) < self.size:
            self._start(false_starts=0)

    def _are_wanted(self) -> bool:
        events = select.poll()
        events.register(self.pipe, select.POLLIN)
        if not events.poll(0):
            return self.order is not None
        line = self.pipe.readline()
        if line.endswith(b"\n"):
            self.order = self._order(json.loads(line))
            return self._are_wanted()
        return False

    def _order(self, request: dict[str, str]) -> dict[str, Any]:
        return {
            "address": request["address"],
            "access": request["access"],
            "codes": [(code, _files(code)) for code in json.loads(request["code"] or "[]")],
            "folder": os.getcwd(),
            "release": _native.release().split()[0],
            "threads": self.threads,
            "advice": "check `advertise`, and that no firewall closes the port"
            if self.advertise
            else "for workers on other machines, give `advertise=` with this machine's name or address",
        }

    def _start(self, false_starts: int) -> None:
        # Dask takes equal calls for one task.
        names = {"source": inspect.getsource(_task), "order": self.order, "task_id": uuid.uuid4().hex}
        task = functools.partial(eval, _EXPRESSION, names)
        self.futures[_Start(time.monotonic(), false_starts)] = _ask(self.executor.submit, task)

    def _replace(self, start: _Start) -> None:
        may_go_on, ending = _ending(self.futures.pop(start))
        if not may_go_on:
            raise Error(ending)
        false_starts = start.false_starts + 1 if time.monotonic() < start.time_s + _FALSE_START_S else 0
        if false_starts == _MOST_FALSE_STARTS:
            raise Error(f"the executor's tasks keep ending as soon as they start; at last, {ending}")
        self._start(false_starts)

    def _withdraw(self) -> None:
        """Tasks that run end by themselves, since the coordinator is gone."""
        try:
            concurrent.futures.wait(self.futures.values(), _LEAVING_TIME_S)
        finally:
            while self.futures:
                self.futures.popitem()[1].cancel()
