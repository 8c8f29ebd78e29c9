"""Pickling the user's functions as they are in memory, to run among their modules' globals in another process."""

import copyreg
import ctypes
import functools
import gc
import importlib
import marshal
import pickle
import threading
from collections import Counter
from collections.abc import Callable, Iterator
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from ._reach import CachedFunction, Reach, defining_module, home, is_dunder, mentions, singleton_name, wrapped_by

MOST_BYTES = 2 << 30

# The arguments of a call, and its result.
CacheEntry = tuple[tuple[Any, ...], dict[str, Any], Any]

_FUNCTION_ATTRIBUTES = ("__name__", "__qualname__", "__module__", "__doc__", "__defaults__", "__kwdefaults__")
_LOCKS: dict[type, str] = {type(threading.Lock()): "Lock", type(threading.RLock()): "RLock"}
_BY_NAME = (type, ModuleType)
# The result that the next call of a cached function is to store.
_known_result: list[Any] = []


class TooLarge(Exception):
    def __str__(self) -> str:
        return f"it is over the limit of {MOST_BYTES >> 30} GiB"


class _Chunks:
    """A file that copies no array."""

    def __init__(self) -> None:
        self.written: list[memoryview] = []
        self.size = 0

    def write(self, data: Any) -> None:
        self.written.append(pickle.PickleBuffer(data).raw())
        self.size += self.written[-1].nbytes
        if self.size > MOST_BYTES:
            raise TooLarge


def _attribute(module: str, name: str) -> Any:
    return functools.reduce(getattr, name.split("."), importlib.import_module(module))


def _function(code: CodeType, module: ModuleType, cells: tuple[CellType, ...] | None) -> FunctionType:
    return FunctionType(code, vars(module), closure=cells)


def _fill_function(function: FunctionType, state: tuple[dict[str, Any], dict[str, Any]]) -> None:
    attributes, used = state
    for name, value in attributes.items():
        setattr(function, name, value)
    function.__globals__.update(used)


def _cell() -> CellType:
    return CellType()


def _fill_cell(cell: CellType, contents: list[Any]) -> None:
    (cell.cell_contents,) = contents


def _fill_object(made: Any, state: Any) -> None:
    attributes, slots = state if type(state) is tuple else (state, {})
    if attributes is made:
        object.__setattr__(made, "__dict__", made)
    elif attributes:
        vars(made).update(attributes)
    for name, value in slots.items():
        object.__setattr__(made, name, value)


def _reduce_object(value: Any) -> Any:
    """None unless `pickle` spoils it: a wrapper that forwards attributes, or a dict that is its own `__dict__`."""
    kind: Any = type(value)
    is_own_dict = issubclass(kind, dict) and kind.__dictoffset__ != 0 and vars(value) is value
    if not is_own_dict and not hasattr(kind, "__getattr__"):
        return None
    has_own_way = kind.__reduce_ex__ is not object.__reduce_ex__ or kind.__reduce__ is not object.__reduce__
    if has_own_way or hasattr(kind, "__setstate__") or kind in copyreg.dispatch_table or isinstance(value, _BY_NAME):
        return None
    make, arguments, state, items, pairs = value.__reduce_ex__(5)
    return make, arguments, value if is_own_dict else state, items, pairs, _fill_object


def _lock(kind: str) -> Any:
    return getattr(threading, kind)()


def _cached_property(function: Callable[..., Any], name: str) -> Any:
    made = functools.cached_property(function)
    made.attrname = name
    return made


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    def compute(*arguments: Any, **keywords: Any) -> Any:
        return _known_result.pop() if _known_result else function(*arguments, **keywords)

    return functools.lru_cache(**parameters)(compute)


def cache_entries(cached: Any) -> Iterator[CacheEntry]:
    """A cache is state too: a script may have trained the model that `load_model()` keeps returning."""
    # `lru_cache` shows its keys only to the garbage collector. In a key, a bare object starts the keywords.
    tables = [part for part in gc.get_referents(cached) if type(part) is dict and part is not vars(cached)]
    for key in list(tables[-1]):
        parts = key if type(key) is tuple else (key,)
        end = next((place for place, part in enumerate(parts) if type(part) is object), len(parts))
        if cached.cache_parameters()["typed"]:
            # The key ends with the type of each argument.
            count = end // 2 if end == len(parts) else (len(parts) + end - 1) // 3
            parts = parts[: len(parts) - count]
        keywords = dict(zip(parts[end + 1 :: 2], parts[end + 2 :: 2], strict=True))
        yield parts[:end], keywords, cached(*parts[:end], **keywords)


def fill_cache(cached: Any, entries: list[CacheEntry]) -> None:
    for arguments, keywords, result in entries:
        _known_result.append(result)
        cached(*arguments, **keywords)
        _known_result.clear()


def _shared_memory(reach: Reach) -> set[int]:
    """The ids of arrays whose views must stay views, since code may write through one and read through another.

    A copy of a column would also be summed in another order, which changes the last digits.
    """
    viewed_bytes: Counter[int] = Counter()
    bases = {}
    for array in reach.objects.values():
        if type(array) is np.ndarray and type(base := array.base) is np.ndarray and not array.dtype.hasobject:
            keeps_gaps = not array.flags.forc and base.nbytes <= MOST_BYTES // 8
            viewed_bytes[id(base)] += base.nbytes if keeps_gaps else array.nbytes
            bases[id(base)] = base
    used = {key: base for key, base in bases.items() if key in reach.objects or 2 * viewed_bytes[key] >= base.nbytes}
    return {key for key, base in used.items() if base.flags.forc}


class Packer:
    def __init__(self, reach: Reach) -> None:
        self.reach = reach
        self.shared_memory = _shared_memory(reach)

    def pack(self, value: Any, carries: Callable[[ModuleType, str], bool]) -> list[memoryview]:
        """Each function takes along the globals that it uses and that `carries` accepts."""
        chunks = _Chunks()
        _Pickler(chunks, self, carries).dump(value)
        return chunks.written


class Unpickler(pickle.Unpickler):
    def persistent_load(self, _name: str) -> float:
        return np.nan


class _Pickler(cloudpickle.Pickler):
    def __init__(self, file: _Chunks, packer: Packer, carries: Callable[[ModuleType, str], bool]) -> None:
        super().__init__(file, protocol=5)
        self.reach, self.shared_memory, self.carries = packer.reach, packer.shared_memory, carries

    def persistent_id(self, value: Any) -> str | None:
        """Code finds the gaps of a table by `is np.nan`, which a copy would fail."""
        return "nan" if value is np.nan else None  # noqa: PLW0177

    def reducer_override(self, value: Any) -> Any:
        kind = type(value)
        if kind is CodeType:
            # cloudpickle would drop the file's name, which tracebacks need. Both ends run the same Python.
            return marshal.loads, (marshal.dumps(value),)
        if kind is FunctionType:
            return self._reduce_function(value) or super().reducer_override(value)
        if kind is CellType:
            return _cell, (), gc.get_referents(value) or None, None, None, _fill_cell
        if kind is np.ndarray and id(value.base) in self.shared_memory:
            offset = value.ctypes.data - value.base.ctypes.data
            return np.ndarray, (value.shape, value.dtype, value.base, offset, value.strides)
        if issubclass(kind, ctypes.CDLL):
            raise TypeError("a loaded C library cannot be pickled")
        if kind in _LOCKS:
            return _lock, (_LOCKS[kind],)
        if kind is functools.cached_property:
            return _cached_property, (value.func, value.attrname)
        if wrapped_by(value) is not None:
            module = defining_module(value)
            if kind is CachedFunction and (module is None or self.reach.has_state_of(module)):
                attributes = {name: part for name, part in vars(value).items() if name != "cache_parameters"}
                return _cached, (value.__wrapped__, value.cache_parameters()), attributes
            if module is not None and module.__name__ != "__main__":
                return _attribute, (module.__name__, value.__qualname__)
        if kind is np.vectorize:
            # Its first call leaves a ufunc there, which cannot be pickled.
            return object.__new__, (kind,), vars(value) | {"_ufunc": {}}
        if place := singleton_name(value):
            return _attribute, place
        return _reduce_object(value) or super().reducer_override(value)

    def _reduce_function(self, function: FunctionType) -> Any:
        """None for a library's function, and for one without a module."""
        module, defined_in = home(function), defining_module(function)
        is_own = self.reach.has_state_of(module)
        if module is None or not (is_own or self.reach.has_state_of(defined_in)):
            return None
        names = [name for name in mentions(function.__code__).globals if name in vars(module) and not is_dunder(name)]
        used = {name: vars(module)[name] for name in names if is_own and self.carries(module, name)}
        attributes = {name: getattr(function, name) for name in _FUNCTION_ATTRIBUTES} | vars(function)
        attributes["__annotations__"] = function.__annotations__
        parts = function.__code__, module, function.__closure__
        return _function, parts, (attributes, used), None, None, _fill_function
