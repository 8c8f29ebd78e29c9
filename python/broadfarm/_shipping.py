"""Sending functions from a script or a notebook to computing processes, as one file for `--load`: a parcel."""

import binascii
import inspect
import io
import linecache
import os
import pickle
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from . import _state
from ._algorithm import Algorithm, Function, of
from ._digest import code_digests
from ._errors import InputError
from ._reach import Reach
from ._settings import Path
from ._snapshot import Snapshot
from ._surroundings import Surroundings

Loadable = Function | Path

# The import tells `--load` that it is a Python file. Each later line is a comment, with a part of two pickles.
_FIRST_WORDS = "import broadfarm  # Functions that were sent from Python "
_PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"
_LINE_BYTES = 3 << 20


@dataclass(frozen=True)
class _Preparation:
    """What must be in place before the functions are unpickled."""

    surroundings: Surroundings
    sources: dict[str, Sequence[str]]
    modules: list[str]
    # A notebook's cells are no files, so tracebacks need their lines.
    cells: dict[str, Any]
    digests: dict[str, str]


def split(load: Loadable | Iterable[Loadable]) -> tuple[list[Function], list[str]]:
    """The functions, and the files."""
    items = [load] if callable(load) or isinstance(load, str | os.PathLike) else list(load)
    return [item for item in items if callable(item)], [os.fspath(item) for item in items if not callable(item)]


def _algorithms(functions: Sequence[Function]) -> list[Algorithm]:
    found: dict[str, Algorithm] = {}
    # Each mention of a method makes a new object.
    distinct = {(id(one.__self__), id(one.__func__)) if inspect.ismethod(one) else id(one): one for one in functions}
    for algorithm in map(of, distinct.values()):
        name = algorithm.declaration.name
        if found.setdefault(name, algorithm) is not algorithm:
            raise InputError(
                f'two functions are named `{name}`; name each, as in `broadfarm.algorithm(function, name="{name}_2")`'
            )
    return list(found.values())


def _lines(chunks: Iterable[memoryview]) -> Iterator[str]:
    for chunk in chunks:
        for start in range(0, len(chunk), _LINE_BYTES):
            yield "#" + binascii.b2a_base64(chunk[start : start + _LINE_BYTES]).decode()


def _cells(reach: Reach) -> dict[str, Any]:
    """Only those that define the functions, since another cell may hold a password."""
    files = {function.__code__.co_filename for function in reach.functions()}
    entries = {name: linecache.cache[name] for name in files & linecache.cache.keys()}
    return {name: entry for name, entry in entries.items() if len(entry) == 4 and entry[1] is None}


def _warn_of_sets(reach: Reach) -> None:
    """This process's order cannot be handed on, and would be another after a restart."""
    named = {f"`{one}`": one.value for one in reach.variables.values() if one.name in reach.looped}
    written = {f"the set of {sorted(one, key=str)}": one for one in reach.looped if type(one) is frozenset}
    for name, value in (named | written).items():
        has_strings = type(value) in (set, frozenset) and len(value) > 1 and str in map(type, value)
        if has_strings and sys.flags.hash_randomization:
            warnings.warn(
                f"the code loops over {name}; a set of strings has another order in a sweep than in this process, "
                "so the results may differ from those of `solve`. Loop over `sorted(…)` of it",
                stacklevel=5,
            )


def as_source(functions: Sequence[Function], computes: bool) -> str:
    """A file for `--load` that holds the functions, with all that they reach and the source of the user's modules.

    Unless the command `computes` with them, they get no hash, since no worker's file could have the same.
    """
    algorithms = _algorithms(functions)
    reach = Reach(algorithm.function for algorithm in algorithms)
    state, modules = _state.pack(algorithms, reach), _state.modules_to_import(reach)
    reach.sources.include(modules)
    _warn_of_sets(reach)
    preparation = _Preparation(
        surroundings=Surroundings.here(reach.words | reach.sources.texts()),
        sources=reach.sources.modules,
        modules=modules,
        cells=_cells(reach),
        digests=code_digests({one.declaration.name: one.function for one in algorithms}) if computes else {},
    )
    return "".join([f"{_FIRST_WORDS}{_PYTHON}\n", *_lines([memoryview(pickle.dumps(preparation)), *state])])


def is_parcel(path: str) -> bool:
    try:
        with open(path, "rb") as file:
            return file.read(len(_FIRST_WORDS)) == _FIRST_WORDS.encode()
    except OSError:
        return False


def unpack(path: str, snapshot: Snapshot) -> tuple[Sequence[Algorithm], dict[str, str]]:
    """Makes this process like the sender's. Gives the algorithms, and the digest of each by its name."""
    with open(path, "rb") as file, io.BytesIO() as pickles:
        sender = file.readline().decode().removeprefix(_FIRST_WORDS).strip()
        if sender != _PYTHON:
            raise InputError(f"the functions are from Python {sender}, but this is Python {_PYTHON}; use the same")
        pickles.writelines(binascii.a2b_base64(line[1:]) for line in file)
        pickles.seek(0)
        preparation: _Preparation = pickle.load(pickles)
        snapshot.modules.update(preparation.sources)
        linecache.cache.update(preparation.cells)
        preparation.surroundings.enter()
        _state.import_modules(preparation.modules)
        algorithms = _state.unpack(pickles)
    preparation.surroundings.apply_settings()
    return algorithms, preparation.digests
