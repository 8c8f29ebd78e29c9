"""Importing a file of algorithms, in a process that is there only to run them."""

import faulthandler
import importlib
import io
import json
import os
import sys
import traceback
from collections.abc import Callable, Sequence
from types import ModuleType
from typing import Any

from . import _native, _packages, _shipping
from ._algorithm import Algorithm, find
from ._errors import Error, InputError
from ._generators import Generators
from ._snapshot import Snapshot

# From an algorithm's name, a problem and options in JSON, to a plan or the cause of its failure.
Attempt = Callable[[str, _native.Problem, str], dict[str, Any] | str]

_OUR_FRAMES = (os.path.dirname(__file__) + os.sep, "<frozen importlib", importlib.__file__)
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
    name, folders = snapshot.entry = snapshot.entry or _packages.locate(path)
    # As for a script, except that the standard library comes first. The folder above a package comes last.
    packages = next((place for place, folder in enumerate(sys.path) if folder.endswith("-packages")), len(sys.path))
    sys.path.insert(packages, folders[0])
    sys.path += folders[1:]
    sys.argv = [path]
    snapshot.spec(name, path)
    return importlib.import_module(name)


def _algorithms_of(module: ModuleType) -> list[Algorithm]:
    found: dict[str, Algorithm] = {}
    for value in list(vars(module).values()):
        algorithm = find(value)
        if algorithm and found.setdefault(algorithm.declaration.name, algorithm).function != algorithm.function:
            raise InputError(f"it has two algorithms named `{algorithm.declaration.name}`")
    if not found:
        raise InputError("it has no algorithm; put `@broadfarm.algorithm(version=1)` above a function")
    return list(found.values())


def _read(path: str, snapshot: Snapshot) -> tuple[Sequence[Algorithm], dict[str, str]]:
    """The algorithms, and for each that is to have a hash, what counts for it beside the user's modules."""
    global _is_importing
    sys.meta_path.insert(0, snapshot)
    _is_importing = True
    try:
        if _shipping.is_parcel(path):
            return _shipping.unpack(path, snapshot)
        algorithms = _algorithms_of(_import(path, snapshot))
        return algorithms, {algorithm.declaration.name: "" for algorithm in algorithms}
    finally:
        _is_importing = False


def _refusal(error: BaseException) -> str:
    """A mistake in the user's code is shown with its place."""
    frames = traceback.extract_tb(error.__traceback__)
    is_ours = isinstance(error, InputError) and all(frame.filename.startswith(_OUR_FRAMES) for frame in frames)
    return str(error) if is_ours else f"cannot be imported\n{_describe(error)}"


def load(request: str) -> tuple[str, Attempt]:
    """Imports the file that `request` names. Returns its introduction, in JSON as the request is."""
    wanted = json.loads(request)
    algorithms: dict[str, tuple[Algorithm, Generators]] = {}
    # A buffer would be lost with a process that crashes or hangs.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(line_buffering=True, errors="backslashreplace")
    faulthandler.enable()
    os.environ.pop("BROADFARM_COMPUTING_PROCESS", None)

    def attempt(name: str, problem: _native.Problem, options: str) -> dict[str, Any] | str:
        try:
            algorithm, generators = algorithms[name]
            with generators.seeded(problem.seed):
                return algorithm.answer(problem, options)
        except BaseException as error:  # noqa: BLE001 (`sys.exit` too fails only its trial)
            return _describe(error)

    snapshot = Snapshot(wanted["snapshot"])
    try:
        found, digests = _read(wanted["path"], snapshot)
        algorithms.update({one.declaration.name: (one, Generators.of(one.function)) for one in found})
    except BaseException as error:  # noqa: BLE001
        return json.dumps({"error": _refusal(error)}), attempt
    introduction: dict[str, Any] = {
        "release": _native.release(),
        "algorithms": [algorithm.declaration.to_json() for algorithm in found],
    }
    if snapshot.is_first:
        introduction["snapshot"] = snapshot.finish()
        files = "".join(snapshot.digests())
        introduction["digests"] = {name: files + digest for name, digest in digests.items()}
    return json.dumps(introduction), attempt
