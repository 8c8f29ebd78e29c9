"""Running sweeps, here or on a coordinator."""

import os
import tempfile
from collections.abc import Iterable, Mapping
from typing import Any

from . import _command, _shipping, _toml
from ._algorithm import of
from ._loading import refuse_while_importing
from ._settings import Path, flags
from ._shipping import Loadable

Sweep = Path | Mapping[str, Any]


def _call(command: str, sweep: Sweep, load: Loadable | Iterable[Loadable], given_flags: list[str]) -> None:
    refuse_while_importing()
    functions, files = _shipping.split(load)
    text = ""
    if isinstance(sweep, Mapping):
        if isinstance(chosen := sweep.get("algorithms"), list | tuple):
            functions += filter(callable, chosen)
            sweep = {**sweep, "algorithms": [of(item).declaration.name if callable(item) else item for item in chosen]}
        text = _toml.dumps(sweep)
        sweep = "-"
    with tempfile.TemporaryDirectory(prefix="broadfarm-") as folder:
        if functions:
            files.append(os.path.join(folder, "broadfarm_functions.py"))
            with open(files[-1], "w") as file:
                file.write(_shipping.as_source(functions, computes=command == "run"))
        _command.call([command, *given_flags, *(f"--load={file}" for file in files), "--", os.fspath(sweep)], text)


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
) -> None:
    """Runs a sweep on this machine, as `broadfarm run` does. Run again, it computes only what is missing.

    Ctrl-C stops it with every finished trial stored, and raises KeyboardInterrupt.

    Args:
        sweep: a sweep file, or a dict with the same keys. A dict may have arrays, and functions among its
            `algorithms`; its files are relative to the current folder.
        load: your algorithms: functions, `.py` files and programs.
        db: the database of sweeps and results.
        replace: go on with edited code, a new version or a smaller plan, and keep the stored sweep as NAME.1.
        retry_failed: run failed trials again.
        dry_run: only print the number of trials and an estimate of the time.
        threads: trials to compute at once; by default, one for each core.
        trial_timeout: seconds after which a trial counts as hung; by default 600.

    Raises:
        InputError: the sweep or the code was refused, and nothing was stored.
        Error: not every trial has a result. The others are stored.

    >>> run({"name": "near", "seeds": 2, "algorithms": ["star"], "scenario": {"delta_km": [1, 2]}}, db="near.db")
    near: finished, 4 of 4 trials stored
    """
    given = flags(replace=replace, retry_failed=retry_failed, dry_run=dry_run)
    _call("run", sweep, load, given + flags(db=db, threads=threads, trial_timeout=trial_timeout))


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
            its own `--load`.
        access: the coordinator's `client.access` file.
        wait: show progress until the sweep ends. Ctrl-C stops only the waiting.

    >>> submit("fog.toml", access="client.access", wait=True)  # doctest: +SKIP
    """
    _call("submit", sweep, load, flags(access=access, wait=wait, replace=replace, retry_failed=retry_failed))
