"""Digests of values, and of functions as they are in memory, that are the same in every process."""

import ctypes
import dis
import hashlib
import re
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import suppress
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from ._generators import Generators
from ._reach import Reach, cell_values, defining_module, home, is_dunder, is_own, singleton_name, wrapped_by

_JUMPS = frozenset(dis.hasjrel + dis.hasjabs)
# Line breaks decide where the compiler puts these.
_PADDING = ("NOP", "EXTENDED_ARG")
# Since 3.13, two of these on one line become one instruction.
_JOINED_STEPS = re.compile(r"((?:LOAD|STORE)_FAST(?:_BORROW)?)_((?:LOAD|STORE)_FAST(?:_BORROW)?)")
# What Python itself notes about a class.
_BOOKKEEPING = ("__doc__", "__firstlineno__", "__dict__", "__weakref__", "__module__", "__slotnames__", "_abc_impl")


def _instructions(code: CodeType) -> list[Any]:
    places: dict[int, int] = {}
    kept: list[tuple[str, Any, bool]] = []
    for step in dis.get_instructions(code):
        places[step.offset] = len(kept)
        if pair := _JOINED_STEPS.fullmatch(step.opname):
            kept += [(name, variable, False) for name, variable in zip(pair.groups(), step.argval, strict=True)]
        elif step.opname not in _PADDING:
            kept.append((step.opname, step.argval, step.opcode in _JUMPS))
    return [(name, places.get(value) if is_jump else value) for name, value, is_jump in kept]


def _parts(value: Any) -> Any:
    """What makes up a value that is no container."""
    if isinstance(value, ModuleType):
        return value.__name__
    if isinstance(value, CodeType):
        return value.co_varnames, _instructions(value)
    if (inner := wrapped_by(value)) is not None:
        return inner
    if isinstance(value, FunctionType) and (home(value) is None or is_own(home(value)) or not defining_module(value)):
        attributes = {name: part for name, part in vars(value).items() if not is_dunder(name)}
        return value.__code__, value.__defaults__, value.__kwdefaults__, list(cell_values(value)), attributes
    if isinstance(value, FunctionType | type) and value.__module__ != "__main__" and defining_module(value):
        return value.__module__, value.__qualname__
    if isinstance(value, ctypes.CDLL | Executor):
        # Their attributes change with use, and say nothing of what they compute.
        return getattr(value, "_name", None)
    if place := singleton_name(value):
        return place
    if isinstance(value, np.ndarray) and type(value) in (np.ndarray, np.memmap) and not value.dtype.hasobject:
        return str(value.dtype), value.shape, hashlib.sha256(value.ravel().view(np.uint8).data).digest()
    if isinstance(value, type):
        return value.__bases__, {name: part for name, part in vars(value).items() if name not in _BOOKKEEPING}
    if isinstance(value, staticmethod | classmethod):
        return value.__func__
    if isinstance(value, property):
        return value.fget, value.fset
    return [list(part) if isinstance(part, Iterator) else part for part in value.__reduce_ex__(4)]


class _Walk:
    def __init__(self) -> None:
        self.hash = hashlib.sha256()
        # The objects are kept, so that no other takes the id of one.
        self.seen: dict[int, Any] = {}

    def add(self, value: Any) -> None:
        self.hash.update(f"<{type(value).__name__}".encode())
        if isinstance(value, bytes | bytearray):
            self.hash.update(value)
        elif value is None or type(value) in (bool, int, float, complex, str):
            self.hash.update(ascii(value).encode())
        elif type(value) in (set, frozenset):
            self.add(sorted(map(digest, value)))
        elif type(value) is tuple:
            for item in value:
                self.add(item)
        elif id(value) not in self.seen:
            self.seen[id(value)] = value
            # What cannot be looked into counts by its type alone. Repeats still catch a change in it.
            with suppress(Exception):
                is_container = type(value) in (list, dict)
                self.add(tuple(value.items() if type(value) is dict else value) if is_container else _parts(value))
        self.hash.update(b">")


def digest(value: Any) -> str:
    """A function counts without its globals."""
    walk = _Walk()
    walk.add(value)
    return walk.hash.hexdigest()


def code_digests(functions: Mapping[str, Callable[..., Any]]) -> dict[str, str]:
    """Of each function, with every variable that it reaches."""
    # Functions may share a large table.
    known: dict[int, tuple[Any, str]] = {}

    def of_value(value: Any) -> str:
        if id(value) not in known:
            known[id(value)] = value, digest(value)
        return known[id(value)][1]

    def of_function(function: Callable[..., Any]) -> str:
        reach = Reach([function])
        # Each trial seeds these anew.
        seeded = Generators(reach).own
        counted = [one for one in reach.variables.values() if id(one.value) not in seeded]
        return digest((of_value(function), sorted({(one.name, of_value(one.value)) for one in counted})))

    return {name: of_function(function) for name, function in functions.items()}
