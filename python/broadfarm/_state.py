"""The variables that functions reach, carried from the caller's process to a computing process.

There the user's modules are imported, and then given the values that they had here.
"""

import importlib
import io
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum
from types import FunctionType, ModuleType
from typing import Any, BinaryIO

from ._algorithm import Algorithm
from ._digest import digest
from ._errors import InputError
from ._pickling import CacheEntry, Packer, TooLarge, Unpickler, cache_entries, fill_cache
from ._reach import CachedFunction, Reach, Variable, defining_module, is_dunder, wrapped_by

_WAY_OUT = "create that inside the function, or as a .py file is imported, and give that file to `load=`"


@dataclass
class State:
    algorithms: Sequence[Algorithm]
    variables: list[Variable]
    settings: list[Variable]
    # What cannot be pickled must come out of the import as it was. Each value here is a digest.
    expected: list[Variable]
    # Each module and class, with the names that it had.
    names: list[tuple[Any, list[str]]]
    caches: list[tuple[Any, list[CacheEntry]]]
    # `pickle` leaves out what an enum's `__init__` or the script gave a member.
    members: list[tuple[Enum, dict[str, Any]]]

    def restore(self) -> None:
        for member, attributes in self.members:
            vars(member).update(attributes)
        for owner, names in self.names:
            for name in vars(owner).keys() - names:
                if not is_dunder(name) and not isinstance(vars(owner)[name], ModuleType):
                    delattr(owner, name)
        for variable in self.variables:
            try:
                setattr(variable.owner, variable.name, variable.value)
            except Exception:  # noqa: BLE001 (a class may forbid it in any way)
                self.expected.append(Variable(variable.owner, variable.name, digest(variable.value)))
        for setting in self.settings:
            if _present_digest(setting) != digest(setting.value):
                _apply(setting)
        for cached, entries in self.caches:
            fill_cache(cached, entries)
        for variable in self.expected:
            if _present_digest(variable) != variable.value:
                raise InputError(
                    f"`{variable}` is not as a fresh import makes it, and cannot be sent to another process; {_WAY_OUT}"
                )


def _apply(setting: Variable) -> None:
    """In place if it can be, since a library may know the same object by other names."""
    present: Any = vars(setting.owner).get(setting.name)
    sent = setting.value
    if type(present) is type(sent) and isinstance(sent, dict):
        present.clear()
        present.update(sent)
    elif type(present) is type(sent) and hasattr(sent, "__dict__") and not isinstance(sent, FunctionType):
        vars(present).update(vars(sent))
    else:
        setattr(setting.owner, setting.name, sent)


def _present_digest(variable: Variable) -> str:
    return digest(vars(variable.owner).get(variable.name, NotImplemented))


def _is_imported(owner: Any) -> bool:
    return isinstance(owner, type) or owner.__name__ != "__main__"


def modules_to_import(reach: Reach) -> list[str]:
    """In the caller's order, which may matter to modules that import each other."""
    owners = [variable.owner for variable in reach.variables.values() if variable.owner is not None]
    names = {owner.__module__ if isinstance(owner, type) else owner.__name__ for owner in owners} | {*reach.modules}
    return [name for name in list(sys.modules) if name in names and name != "__main__"]


def import_modules(names: list[str]) -> None:
    for name in names:
        importlib.import_module(name)


def _caches(reach: Reach) -> Iterator[tuple[Any, list[CacheEntry]]]:
    for value in reach.objects.values():
        if type(value) is CachedFunction and ((module := defining_module(value)) is None or reach.has_state_of(module)):
            with suppress(TypeError, ValueError):
                yield value, list(cache_entries(value))


def _members(reach: Reach) -> Iterator[tuple[Enum, dict[str, Any]]]:
    for value in reach.objects.values():
        if issubclass(type(value), Enum) and reach.is_own_class(type(value)):
            yield value, {name: part for name, part in vars(value).items() if not name.endswith("_")}


def _obstacle(packer: Packer, value: Any) -> Exception | None:
    """Why it cannot be pickled, apart from the globals that it uses."""
    try:
        packer.pack(value, lambda _module, _name: False)
    except Exception as error:  # noqa: BLE001
        return error
    return None


def _leave_to_import(state: State, packer: Packer) -> None:
    """Takes out what cannot be pickled."""
    state.caches = [cache for cache in state.caches if not _obstacle(packer, cache)]
    state.members = [member for member in state.members if not _obstacle(packer, member)]
    state.settings = [setting for setting in state.settings if not _obstacle(packer, setting.value)]
    carried = []
    for variable in state.variables:
        obstacle = _obstacle(packer, variable.value)
        if obstacle is None:
            carried.append(variable)
        elif variable.is_guess:
            continue
        elif not _is_imported(variable.owner):
            raise InputError(f"`{variable}` cannot be sent to another process ({obstacle}); {_WAY_OUT}") from obstacle
        else:
            state.expected.append(Variable(variable.owner, variable.name, digest(variable.value)))
            is_seen_whole = isinstance(obstacle, TooLarge) or wrapped_by(variable.value) is not None
            if not is_seen_whole and not isinstance(variable.value, io.IOBase):
                warnings.warn(
                    f"`{variable}` cannot be sent to another process ({obstacle}), so each imports its own; "
                    "a change that was made inside it since the import may be lost",
                    stacklevel=6,
                )
    state.variables = carried


def pack(algorithms: Sequence[Algorithm], reach: Reach) -> list[memoryview]:
    """One pickle of a `State`, so that what is shared here is shared there."""
    variables = [variable for variable in reach.variables.values() if variable.owner is not None]
    owners = {id(one.owner): one.owner for one in variables} | {id(one): one for one in reach.modules.values()}
    imported = [owner for owner in owners.values() if isinstance(owner, type) or reach.has_state_of(owner)]
    names = [(owner, list(vars(owner))) for owner in imported if _is_imported(owner)]
    state = State(algorithms, variables, [*reach.settings.values()], [], names, [*_caches(reach)], [*_members(reach)])
    packer = Packer(reach)
    with suppress(Exception):
        return packer.pack(state, lambda _module, _name: True)
    _leave_to_import(state, packer)
    left = {(id(one.owner), one.name) for one in state.expected}
    try:
        return packer.pack(state, lambda module, name: (id(module), name) not in left)
    except Exception as error:
        blamed = [one for one in algorithms if _obstacle(packer, one)] or algorithms
        listed = ", ".join(f"`{one.declaration.name}`" for one in blamed)
        raise InputError(f"what {listed} uses cannot be sent to another process ({error}); {_WAY_OUT}") from error


def unpack(file: BinaryIO) -> Sequence[Algorithm]:
    """Gives the user's modules, which must be imported by now, the sender's values."""
    try:
        state: State = Unpickler(file).load()
    except Exception as error:
        cause = f"a value that the functions use cannot be unpickled ({type(error).__name__}: {error})"
        raise InputError(f"{cause}; {_WAY_OUT}") from error
    state.restore()
    return state.algorithms
