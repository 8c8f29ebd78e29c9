"""Sending functions from a script or a notebook to this machine's computing processes."""

import io
import linecache
import marshal
import os
import pickle
import sys
from collections.abc import Iterable, Sequence
from types import CodeType

import cloudpickle

from ._algorithm import Algorithm, Function, as_it_is_now, of
from ._errors import InputError
from ._settings import Path

Loadable = Function | Path


def split(load: Loadable | Iterable[Loadable]) -> tuple[list[Function], list[str]]:
    """The functions, and the files."""
    items = [load] if callable(load) or isinstance(load, str | os.PathLike) else list(load)
    return [item for item in items if callable(item)], [os.fspath(item) for item in items if not callable(item)]


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: object) -> object:
        # cloudpickle would drop the file's name, which tracebacks need. Both ends run the same Python.
        if isinstance(value, CodeType):
            return marshal.loads, (marshal.dumps(value),)
        return super().reducer_override(value)


def _by_value(algorithm: Algorithm) -> bytes:
    with io.BytesIO() as pickled:
        _Pickler(pickled).dump(algorithm)
        return pickled.getvalue()


def as_source(functions: Sequence[Function], computes: bool) -> str:
    """A file for `--load` that holds the functions, with all that they refer to.

    Unless the command `computes` with them, they get no hash, since no worker's file could have the same.
    """
    pickled = []
    for algorithm in map(of, dict.fromkeys(functions)):
        try:
            pickled.append(_by_value(algorithm))
        except Exception as error:
            raise InputError(
                f"`{algorithm.declaration.name}` uses something that cannot be sent to another process ({error}); "
                "create that inside the function, or load the function from a .py file"
            ) from error
    # A notebook's cells are no files, so tracebacks need their lines.
    cells = {name: entry for name, entry in linecache.cache.items() if len(entry) == 4 and entry[1] is None}
    parcel = pickle.dumps(([os.path.abspath(folder) for folder in sys.path], cells, pickled))
    names = f"PARCEL = {parcel.hex()!r}\nHAS_HASHES = {computes}\n"
    return f"from broadfarm._shipping import unpack\n{names}globals().update(unpack(PARCEL))\n"


def unpack(parcel: str) -> dict[str, Algorithm]:
    folders, cells, pickled = pickle.loads(bytes.fromhex(parcel))
    sys.path[:] = folders
    linecache.cache.update(cells)
    return {f"algorithm_{place}": as_it_is_now(pickle.loads(one)) for place, one in enumerate(pickled)}
