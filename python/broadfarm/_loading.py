"""Importing a file of algorithms, in a process that is there only to run them."""

import faulthandler
import importlib.util
import io
import json
import os
import sys
import traceback
from collections.abc import Callable
from types import ModuleType
from typing import Any

from . import _digest, _native
from ._algorithm import Algorithm, find
from ._errors import Error, InputError
from ._snapshot import Snapshot

# From an algorithm's name, a problem and options in JSON, to a plan or the cause of its failure.
Attempt = Callable[[str, _native.Problem, str], dict[str, Any] | str]

_OUR_FRAMES = (os.path.dirname(__file__) + os.sep, "<frozen importlib")
_is_importing = False


def refuse_while_importing() -> None:
    """A file that loaded itself as it is imported would start processes without end."""
    if _is_importing:
        raise Error('this file is being imported for its algorithms; put the call under `if __name__ == "__main__":`')


def _describe(error: BaseException) -> str:
    """The traceback, with the user's frames only."""
    report = traceback.TracebackException.from_exception(error)
    report.stack[:] = [frame for frame in report.stack if not frame.filename.startswith(_OUR_FRAMES)]
    return "".join(report.format()).rstrip().encode(errors="backslashreplace").decode()


def _import(path: str, snapshot: Snapshot) -> ModuleType:
    global _is_importing
    name = os.path.splitext(os.path.basename(path))[0]
    if name in sys.modules or name in sys.stdlib_module_names or "." in name:
        name = "_loaded_" + name.replace(".", "_")
    # As for a script, except that the standard library comes first.
    packages = next((place for place, folder in enumerate(sys.path) if folder.endswith("-packages")), len(sys.path))
    sys.path.insert(packages, os.path.dirname(os.path.realpath(path)))
    sys.argv = [path]
    sys.meta_path.insert(0, snapshot)
    spec = snapshot.spec(name, path)
    assert spec.loader is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    _is_importing = True
    try:
        spec.loader.exec_module(module)
    finally:
        _is_importing = False
    return module


def _algorithms_of(module: ModuleType) -> dict[str, Algorithm]:
    found: dict[str, Algorithm] = {}
    for value in list(vars(module).values()):
        algorithm = value if type(value) is Algorithm else find(value)
        if algorithm and found.setdefault(algorithm.declaration.name, algorithm).function is not algorithm.function:
            raise InputError(f"it has two algorithms named `{algorithm.declaration.name}`")
    if not found:
        raise InputError("it has no algorithm; put `@broadfarm.algorithm(version=1)` above a function")
    return found


def _digests(module: ModuleType, algorithms: dict[str, Algorithm], snapshot: Snapshot) -> dict[str, str]:
    """What stands for each algorithm's code: the user's own modules, or a function that was sent from a script."""
    is_parcel = any(type(value) is Algorithm for value in vars(module).values())
    if is_parcel and not module.HAS_HASHES:
        return {}
    files = "".join(snapshot.digests(without=module.__name__ if is_parcel else None))
    return {name: files + (_digest.digest(one.function) if is_parcel else "") for name, one in algorithms.items()}


def load(request: str) -> tuple[str, Attempt]:
    """Imports the file that `request` names. Returns its introduction, in JSON as the request is."""
    wanted = json.loads(request)
    algorithms: dict[str, Algorithm] = {}
    # The process is killed when it is no longer needed, and a buffer would be lost with it.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(line_buffering=True, errors="backslashreplace")
    faulthandler.enable()
    os.environ.pop("BROADFARM_COMPUTING_PROCESS", None)

    def attempt(name: str, problem: _native.Problem, options: str) -> dict[str, Any] | str:
        try:
            return algorithms[name].answer(problem, options)
        except BaseException as error:  # noqa: BLE001 (`sys.exit` too fails only its trial)
            return _describe(error)

    snapshot = Snapshot(wanted["snapshot"])
    try:
        module = _import(wanted["path"], snapshot)
    except BaseException as error:  # noqa: BLE001
        return json.dumps({"error": f"cannot be imported\n{_describe(error)}"}), attempt
    try:
        algorithms.update(_algorithms_of(module))
    except InputError as error:
        return json.dumps({"error": str(error)}), attempt
    introduction = {
        "release": _native.release(),
        "algorithms": [algorithm.declaration.to_json() for algorithm in algorithms.values()],
        "snapshot": snapshot.finish() if snapshot.is_first else None,
        "digests": _digests(module, algorithms, snapshot) if snapshot.is_first else None,
    }
    return json.dumps(introduction), attempt
