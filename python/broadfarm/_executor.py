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
from collections.abc import Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from . import _native, _shipping, _task
from ._errors import Error, InputError

# `eval` is the one function that every worker and scheduler can unpickle, whatever is installed there.
_START = "exec(source, globals()) or work(order)"
# A task that ends sooner has probably done no work.
_FALSE_START_S = 10
_MOST_FALSE_STARTS = 5
_RECOUNT_INTERVAL_S = 1
# After this, a task that has not ended is taken to be still in the queue.
_LEAVING_TIME_S = 2


def _slots(executor: Executor) -> int | None:
    """How many tasks it runs at once. The interface has no way to ask, so this knows the usual executors."""
    if hasattr(client := getattr(executor, "_client", None), "nthreads"):
        # One task waits for a cluster that has no worker yet, and makes an adaptive one grow.
        return max(sum(client.nthreads().values()), 1)  # type: ignore[union-attr]
    return getattr(executor, "_max_workers", None)


def _files(code: dict[str, Any]) -> _task.Files:
    """What must be on a worker's disk. The record of a `.py` file already holds its source, and its modules'."""
    paths = [*code["fingerprints"], *filter(_shipping.is_parcel, [code["path"]])]
    return {path: (Path(path).read_bytes(), stat.S_IMODE(os.stat(path).st_mode)) for path in paths}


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
        self.size, self.counted_s = workers or _slots(executor) or 0, time.monotonic()
        if not self.size:
            raise InputError(f"give `workers`, since a {type(executor).__name__} does not tell its size")
        self.threads, self.advertise = int(threads or 1), advertise
        self.order: dict[str, Any] | None = None
        # Each task's start, and the number of false starts in a row that it follows.
        self.started: dict[Future[tuple[bool, str]], tuple[float, int]] = {}

    @contextmanager
    def serving(self, pipe: str) -> Iterator[None]:
        os.mkfifo(pipe, 0o600)
        with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as self.pipe:
            os.set_blocking(self.pipe.fileno(), True)
            try:
                yield
            finally:
                # Those that run end by themselves, since the coordinator is gone.
                for task in concurrent.futures.wait(self.started, _LEAVING_TIME_S).not_done:
                    task.cancel()

    def tend(self) -> None:
        """Starts the tasks that are missing. Call it often while the command runs."""
        # Before the pipe is looked at: a task that the run's end has ended is then never taken for a failure.
        ended = [task for task in self.started if task.done()]
        if not self._are_wanted():
            return
        for task in ended:
            self._replace(task)
        if not self.is_size_fixed and time.monotonic() > self.counted_s + _RECOUNT_INTERVAL_S:
            self.size, self.counted_s = self._ask(_slots, self.executor), time.monotonic()
        while len(self.started) < self.size:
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
        task = self._ask(self.executor.submit, functools.partial(eval, _START, names))
        self.started[task] = time.monotonic(), false_starts

    def _replace(self, task: "Future[tuple[bool, str]]") -> None:
        started_s, false_starts = self.started.pop(task)
        if task.cancelled():
            may_go_on, ending = True, "a task was cancelled"
        elif error := task.exception():
            # Such as Dask's KilledWorker, for a task that has outlived several of its workers.
            may_go_on, ending = True, f"a task failed with {type(error).__name__}: {error}"
        else:
            may_go_on, ending = task.result()
        if not may_go_on:
            raise Error(ending)
        false_starts = false_starts + 1 if time.monotonic() < started_s + _FALSE_START_S else 0
        if false_starts == _MOST_FALSE_STARTS:
            raise Error(f"the executor's tasks keep ending as soon as they start; at last, {ending}")
        self._start(false_starts)

    @staticmethod
    def _ask(function: Any, argument: Any) -> Any:
        try:
            return function(argument)
        except Exception as error:
            raise Error(f"the executor takes no more tasks ({type(error).__name__}: {error})") from error
