"""A digest of a function that has no file of its own, such as one from a notebook, with all that it refers to."""

import dis
import hashlib
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from types import CodeType, FunctionType, ModuleType
from typing import Any

_JUMPS = frozenset(dis.hasjrel + dis.hasjabs)
# Line breaks decide where the compiler puts these.
_PADDING = ("NOP", "EXTENDED_ARG")
# Since 3.13, two of these on one line become one instruction.
_JOINED_STEPS = re.compile(r"((?:LOAD|STORE)_FAST(?:_BORROW)?)_((?:LOAD|STORE)_FAST(?:_BORROW)?)")
# What Python itself notes about a class.
_BOOKKEEPING = ("__doc__", "__firstlineno__", "__dict__", "__weakref__", "__module__", "__slotnames__", "_abc_impl")


def _is_importable(value: Any) -> bool:
    """Such a thing is known by its name. If its module is the user's own, that counts as a file."""
    found: Any = sys.modules.get(value.__module__) if value.__module__ != "__main__" else None
    for name in value.__qualname__.split("."):
        found = getattr(found, name, None)
    return found is value


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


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
    if isinstance(value, FunctionType | type) and _is_importable(value):
        return value.__module__, value.__qualname__
    if isinstance(value, FunctionType):
        used = {name: value.__globals__[name] for name in _names(value.__code__) if name in value.__globals__}
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        return value.__code__, value.__defaults__, value.__kwdefaults__, cells, used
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
    walk = _Walk()
    walk.add(value)
    return walk.hash.hexdigest()
