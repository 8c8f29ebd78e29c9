"""Running sweeps, here, on an executor or on a coordinator, and checking their results."""

import os
import tempfile
import warnings
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from contextlib import ExitStack
from typing import Any

import pandas

from . import _command, _shipping
from ._algorithm import Function
from ._cross_check import difference_from_solve
from ._dict_sweep import DictSweep
from ._errors import Error, InputError
from ._executor import Tasks
from ._loading import refuse_while_importing
from ._settings import Path, flags, source_flags
from ._shipping import Loadable
from ._sql import sql
from ._submission import refuse_unobtainable

Sweep = Path | Mapping[str, Any]

_UNSENT_STATE = (
    "The function depends on something that is not sent to the workers, such as a library's inner state or threads, "
    "the `id` of an object, the order of a set of strings, or what an earlier trial left behind. Set that inside the "
    "function, and run again with `replace=True`"
)


class _Call:
    """A command with the user's code and sweep. The files that it needs for them stay until `stack` closes."""

    def __init__(self, stack: ExitStack, load: Loadable | Iterable[Loadable], sweep: Sweep | None = None) -> None:
        refuse_while_importing()
        self.folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="broadfarm-"))
        self.functions: list[Function]
        self.functions, self.files = _shipping.split(load)
        self.operands: list[str] = []
        self.text = ""
        self.reword: Callable[[str], str] = str
        if isinstance(sweep, Mapping):
            written = DictSweep(sweep, self.folder)
            self.functions += written.functions
            self.operands, self.text, self.reword = ["-"], written.text, written.reword
        elif sweep is not None:
            self.operands = [os.fspath(sweep)]

    def make(self, command: str, given_flags: list[str], meanwhile: Callable[[], None] = lambda: None) -> str:
        if self.functions:
            self.files.append(os.path.join(self.folder, "broadfarm_functions.py"))
            with open(self.files[-1], "w") as file:
                file.write(_shipping.as_source(self.functions, computes=command != "submit"))
        arguments = [command, *given_flags, *(f"--load={file}" for file in self.files), "--", *self.operands]
        return _command.call(arguments, self.text, self.reword, meanwhile)


def run(
    sweep: Sweep,
    load: Loadable | Iterable[Loadable] = (),
    db: Path = "broadfarm.db",
    *,
    replace: bool = False,
    retry_failed: bool = False,
    dry_run: bool = False,
    threads: int | None = None,
    trial_timeout: float | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    advertise: str | None = None,
) -> pandas.DataFrame | None:
    """Runs a sweep, as `broadfarm run` does. Run again, it computes only what is missing.

    Ctrl-C stops it with every finished trial stored, and raises KeyboardInterrupt.

    Args:
        sweep: a sweep file, or a dict with the same keys. A dict may have arrays, functions among its
            `algorithms`, a `range` of `seeds`, and `users_m` and `rate_mbps` in its `scenario`, as `Problem` takes
            them. Its files are relative to the current folder.
        load: your algorithms: functions, `.py` files and programs.
        db: the database of sweeps and results.
        replace: go on with edited code, a new version or a smaller plan, and keep the stored sweep as NAME.1.
        retry_failed: run failed trials again.
        dry_run: only print the number of trials and an estimate of the time.
        threads: trials that each worker computes at once; by default its share of the cores, or 1 on an executor.
        trial_timeout: seconds after which a trial counts as hung; by default 600.
        executor: computes on this, such as Dask's `client.get_executor()`, and sends your code there. The database
            stays on this machine.
        workers: how many workers to start; by default 1, or as many as the executor runs tasks at once.
        advertise: the `HOST` or `HOST:PORT` at which an executor's workers reach this machine. Without it, only
            workers on this machine can.

    Returns:
        The sweep's rows of the view `summary`, one for each point and algorithm. None after a `dry_run`.

    Raises:
        InputError: the sweep or the code was refused, and nothing was stored.
        Error: not every trial has a result, and the others are stored. Or a stored trial differs from `solve`.

    >>> summary = run({"name": "near", "seeds": 2, "algorithms": ["star"], "scenario": {"delta_km": [1, 2]}})
    near: finished, 4 of 4 trials stored
    >>> summary[["delta_km", "n"]].values.tolist()
    [[1.0, 2.0], [2.0, 2.0]]
    """
    if executor is None and advertise is not None:
        raise InputError("`advertise` is for the workers of an `executor`")
    given = flags(db=db, replace=replace, retry_failed=retry_failed, dry_run=dry_run, trial_timeout=trial_timeout)
    with ExitStack() as stack:
        call = _Call(stack, load, sweep)
        if executor is None:
            printed = call.make("run", given + flags(workers=workers, threads=threads))
        else:
            tasks, pipe = Tasks(executor, workers, threads, advertise), os.path.join(call.folder, "workers")
            stack.enter_context(tasks.serving(pipe))
            printed = call.make("run", given + flags(executor=pipe, advertise=advertise), tasks.tend)
    if dry_run:
        return None
    # The command has read the sweep, and its last line begins with the name.
    name = printed.splitlines()[-1].partition(":")[0]
    if difference := difference_from_solve(name, call.functions, db):
        message = f"the stored results of `{name}` are not what this process computes: {difference}. {_UNSENT_STATE}"
        if executor is None:
            raise Error(message)
        warnings.warn(f"{message}. Or else the workers have other data files, libraries or processors", stacklevel=2)
    return sql("SELECT * FROM summary WHERE sweep = ? ORDER BY point_id, algorithm", db, params=[name])


def submit(
    sweep: Sweep,
    load: Loadable | Iterable[Loadable] = (),
    *,
    access: Path,
    wait: bool = False,
    replace: bool = False,
    retry_failed: bool = False,
) -> None:
    """Hands a sweep to a coordinator, as `broadfarm submit` does. The other arguments are those of `run`.

    Args:
        load: gives the version of your algorithms, and checks the sweep's options. No code is sent: each worker needs
            its own `--load`. A function that no worker can have, such as a notebook's, is refused; `run` with an
            `executor` sends it.
        access: the coordinator's `client.access` file.
        wait: show progress until the sweep ends. Ctrl-C stops only the waiting.

    >>> submit("fog.toml", access="client.access", wait=True)  # doctest: +SKIP
    """
    with ExitStack() as stack:
        call = _Call(stack, load, sweep)
        refuse_unobtainable(call.functions, flags(access=access))
        call.make("submit", flags(access=access, wait=wait, replace=replace, retry_failed=retry_failed))


def verify(
    sweeps: str | Iterable[str] | Mapping[str, Any] = (),
    load: Loadable | Iterable[Loadable] = (),
    db: Path | None = None,
    *,
    access: Path | None = None,
    sample: int | None = None,
    seed: int | None = None,
    complete: bool = False,
    recompute: bool = False,
) -> None:
    """Checks stored trials and computes a sample of them again, as `broadfarm verify` does. It prints what it finds.

    Args:
        sweeps: a sweep's name, or several; by default, all but those that `replace` set aside. The dict that `run`
            took gives its name and its functions.
        load: your algorithms: functions, `.py` files and programs. Without its code, an algorithm is not repeated.
        db: the database; by default `broadfarm.db`.
        access: a coordinator's `client.access` file, in place of `db`.
        sample: the trials of each sweep to compute again; by default 200.
        seed: draws another sample.
        complete: fail unless every algorithm of the sweeps was checked.
        recompute: compute what is found wrong again.

    Raises:
        Error: a stored trial is impossible, or has come out differently.

    >>> verify("fog", load="swarm.py", complete=True)  # doctest: +SKIP
    """
    given = source_flags(db, access) + flags(sample=sample, seed=seed, complete=complete, recompute=recompute)
    with ExitStack() as stack:
        call = _Call(stack, load, sweeps if isinstance(sweeps, Mapping) else None)
        names = sweeps["name"] if isinstance(sweeps, Mapping) else sweeps
        call.operands = [names] if isinstance(names, str) else list(names)
        call.make("verify", given)
