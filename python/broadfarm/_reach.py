"""What a function can reach: the variables that its code names, what those hold, and so on.

Only the user's own code is read. An installed library is taken to be the same in every process.
"""

import dis
import functools
import gc
import importlib.util
import inspect
import io
import logging
import re
import sys
import threading
import types
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from enum import Enum
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from ._snapshot import Snapshot, is_own_file

CachedFunction: type = type(functools.cache(len))
ATOMS = frozenset({type(None), bool, int, float, complex, str, bytes})

_CONTAINERS = (list, tuple, set, frozenset, dict)
# These lead to everything in the process.
_DEAD_ENDS = (io.IOBase, logging.Filterer, threading.Thread, types.FrameType, types.TracebackType, types.GeneratorType)
_METHODS = (FunctionType, staticmethod, classmethod, property, functools.cached_property, CachedFunction)
# Code that uses one of these may use variables that it does not name.
_READ_ANY_GLOBAL = frozenset({"globals", "eval", "exec"})
_READ_ANY_ATTRIBUTE = frozenset({"getattr", "vars", "getmembers", "attrgetter", "__dict__"})
_IMPORT_ANY_MODULE = frozenset({"import_module", "__import__"})
_KEEP_ORDER = ("list", "tuple", "enumerate")
_IPYTHON_NAMES = ("In", "Out", "exit", "get_ipython", "open", "quit")
# A quick search passes over a larger container, as data.
_MOST_ITEMS_OF_QUICK_SEARCH = 64


def is_dunder(name: str) -> bool:
    return name.startswith("__") and name.endswith("__")


def _is_compiled(module: ModuleType) -> bool:
    return str(vars(module).get("__file__")).endswith(".so")


def is_own(module: ModuleType | None) -> bool:
    """Whether the user wrote it in Python, and did not install it."""
    if not isinstance(module, ModuleType) or _is_compiled(module):
        return False
    about = vars(module)
    paths = [about["__file__"]] if about.get("__file__") else about.get("__path__", ())
    return about.get("__name__") == "__main__" or any(map(is_own_file, paths))


def home(function: FunctionType) -> ModuleType | None:
    """The module that has its globals. A function that `exec` made may have none."""
    module = sys.modules.get(function.__globals__.get("__name__", ""))
    return module if getattr(module, "__dict__", None) is function.__globals__ else None


def defining_module(value: Any) -> ModuleType | None:
    """The module in which a function or class is found under its own name, as `pickle` requires."""
    module = found = sys.modules.get(getattr(value, "__module__", None) or "")
    for name in getattr(value, "__qualname__", "<none>").split("."):
        found = getattr(found, name, None)
    return module if found is value else None


def wrapped_by(value: Any) -> Any:
    """The function inside a library's decorator, such as `lru_cache` or Numba's `njit`. Otherwise None."""
    if isinstance(value, type | MethodType | staticmethod | classmethod) or not callable(value):
        return None
    maker = home(value) if isinstance(value, FunctionType) else sys.modules.get(type(value).__module__)
    return None if maker is None or is_own(maker) else getattr(value, "__dict__", {}).get("__wrapped__")


def singleton_name(value: Any) -> tuple[str, str] | None:
    """Where the standard library or NumPy keeps this very object, such as the generator behind `random.uniform`."""
    module = str(type(value).__module__)
    if module != "builtins" and (module in sys.stdlib_module_names or module == "numpy.random.mtrand"):
        for name, held in getattr(sys.modules.get(module), "__dict__", {}).items():
            if held is value:
                return module, name
    return None


def cell_values(function: FunctionType) -> Iterator[tuple[str, Any]]:
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):
            yield name, cell.cell_contents


@dataclass
class Mentions:
    """What some code names, with the functions inside it."""

    globals: dict[str, None] = field(default_factory=dict)
    # Every name and every text, since any may be an attribute's.
    words: set[str] = field(default_factory=set)
    # Each has a dot for each level of a relative import.
    imports: list[str] = field(default_factory=list)
    # The names and constants that it loops over, or makes a sequence of.
    looped: set[Any] = field(default_factory=set)


def _constants(value: Any) -> Iterator[Any]:
    yield from (part for item in value for part in _constants(item)) if type(value) in _CONTAINERS else [value]


@functools.lru_cache(maxsize=4096)
def mentions(code: CodeType) -> Mentions:
    found = Mentions(words=set(code.co_names))
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for place, step in enumerate(steps):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            found.globals[step.argval] = None
        elif step.opname == "IMPORT_NAME":
            module = "." * steps[place - 2].argval + step.argval
            found.imports += [module, *(f"{module}{'.' * bool(step.argval)}{n}" for n in steps[place - 1].argval or ())]
        elif step.opname == "GET_ITER" or ("CALL" in step.opname and steps[place - 2].argval in _KEEP_ORDER):
            last = steps[place - 1].argval
            found.looped |= {last} if type(last) in (str, frozenset) else set()
    for constant in _constants(code.co_consts):
        if isinstance(constant, str):
            found.words.add(constant)
            # As in pandas' `query("rate > @LIMIT")`.
            found.globals |= dict.fromkeys(re.findall(r"@(\w+)", constant))
        elif isinstance(constant, CodeType):
            inner = mentions(constant)
            found.globals |= inner.globals
            found.words |= inner.words
            found.imports += inner.imports
            found.looped |= inner.looped
    return found


@dataclass(frozen=True, eq=False)
class Variable:
    # A module, or a class that its module defines. None for a default, a closure's cell and the like.
    owner: Any
    name: str
    value: Any
    # No code names it, but some code might look it up.
    is_guess: bool = False

    def __str__(self) -> str:
        is_bare = self.owner is None or self.owner.__name__ == "__main__"
        return self.name if is_bare else f"{self.owner.__name__}.{self.name}"


def _is_setting(value: Any, depth: int = 3) -> bool:
    """Whether a script could have put it into a library: plain data, an object of such, or a function of its own."""
    if type(value) in _CONTAINERS:
        items = [*value, *value.values()] if isinstance(value, dict) else value
        return depth > 0 and all(_is_setting(item, depth - 1) for item in items)
    if type(value) is FunctionType:
        return is_own(home(value))
    if type(value) in ATOMS or issubclass(type(value), np.ndarray | np.generic):
        return True
    is_object = type(value).__dictoffset__ != 0 and not issubclass(type(value), type | ModuleType)
    return is_object and _is_setting(vars(value), depth)


def _is_class_state(owner: type, name: str, value: Any) -> bool:
    """As against what Python or a library's base class made for it."""
    is_reserved = name == "_abc_impl" or (name.startswith("_") and name.endswith("_"))
    if isinstance(value, _METHODS):
        return is_dunder(name) or not is_reserved
    return not (is_reserved or hasattr(type(value), "__get__") or issubclass(owner, Enum))


def _package_of(function: Any) -> str:
    function = inspect.unwrap(function)
    if isinstance(function, functools.partial):
        return _package_of(function.func)
    return str(getattr(function, "__module__", "")).partition(".")[0]


def _takes_arguments(function: Any) -> bool:
    return type(function) is not FunctionType or bool(inspect.signature(function).parameters)


class Reach:
    """A quick search leaves out large containers, libraries' objects, and modules that are not yet imported.

    It also leaves out a cached function without arguments, which runs once for all trials.
    """

    def __init__(self, functions: Iterable[Any], *, is_quick: bool = False) -> None:
        self.is_quick = is_quick
        self.objects: dict[int, Any] = {}
        self.variables: dict[tuple[int, str], Variable] = {}
        # Of installed libraries, which a script may have set.
        self.settings: dict[tuple[int, str], Variable] = {}
        self.modules: dict[str, ModuleType] = {}
        self.words: set[str] = set()
        self.looped: set[Any] = set()
        self.sources = Snapshot(None)
        self._pending = deque(functions)
        # An installed package counts as the user's own if an algorithm is from it.
        self._packages = set(map(_package_of, self._pending)) - {*sys.stdlib_module_names, "broadfarm"}
        while self._pending:
            while self._pending:
                value = self._pending.popleft()
                if type(value) not in ATOMS and id(value) not in self.objects:
                    self.objects[id(value)] = value
                    self._visit(value)
            for module in list(self.modules.values()):
                self._read_attributes(module)
            if "__subclasses__" in self.words:
                for kind in self.objects.values():
                    if issubclass(type(kind), type) and self.is_own_class(kind):
                        children: list[type] = type.__subclasses__(kind)
                        self._pending += [child for child in children if id(child) not in self.objects]

    def functions(self) -> list[FunctionType]:
        return [value for value in self.objects.values() if type(value) is FunctionType]

    def is_own_class(self, kind: type) -> bool:
        return self.has_state_of(sys.modules.get(kind.__module__))

    def has_state_of(self, module: ModuleType | None) -> bool:
        if not isinstance(module, ModuleType) or _is_compiled(module):
            return False
        return is_own(module) or module.__name__.partition(".")[0] in self._packages

    def _note(self, owner: Any, name: str, value: Any, *, is_guess: bool = False, holder: Any = None) -> None:
        key = id(holder if owner is None else owner), name
        if key not in self.variables or (self.variables[key].is_guess and not is_guess):
            self.variables[key] = Variable(owner, name, value, is_guess)
            self._pending.append(value)

    def _visit(self, value: Any) -> None:
        kind = type(value)
        if issubclass(kind, ModuleType):
            name = vars(value).get("__name__", "")
            if id(sys.modules.get(name)) == id(value):
                self.modules[name] = value
        elif kind is FunctionType:
            self._visit_function(value)
        elif issubclass(kind, type):
            self._visit_class(value)
        elif kind in _CONTAINERS:
            is_namespace = kind is dict and "__builtins__" in value
            if not is_namespace and not (self.is_quick and len(value) > _MOST_ITEMS_OF_QUICK_SEARCH):
                items = [*value, *value.values()] if kind is dict else value
                self._pending += [item for item in items if type(item) not in ATOMS]
        elif (inner := wrapped_by(value)) is not None:
            self._note_definition(value)
            if kind is CachedFunction and not self.is_quick:
                self._pending += gc.get_referents(value)
            elif kind is not CachedFunction or _takes_arguments(inner):
                self._pending.append(inner)
        elif kind is functools.partial:
            self._pending.append(value.func)
            for place, argument in [*enumerate(value.args), *value.keywords.items()]:
                self._note(None, str(place), argument, holder=value)
        elif not issubclass(kind, _DEAD_ENDS):
            is_followed = not self.is_quick or kind.__module__ in ("builtins", "functools")
            if is_followed or self.is_own_class(kind):
                self._pending += [kind, *gc.get_referents(value)]

    def _note_definition(self, value: Any) -> None:
        """A pool finds a function or class by its name."""
        module = defining_module(value)
        if module is not None and self.has_state_of(module):
            name = value.__qualname__.partition(".")[0]
            if name in vars(module):
                self._note(module, name, vars(module)[name])

    def _visit_function(self, function: FunctionType) -> None:
        self._note_definition(function)
        self._pending += vars(function).values()
        code, module, defaults = function.__code__, home(function), function.__defaults__ or ()
        if module is not None and not self.has_state_of(module):
            self._pending += [value for _, value in cell_values(function)]
            return
        with_defaults = zip(reversed(code.co_varnames[: code.co_argcount]), reversed(defaults), strict=False)
        for name, value in [*with_defaults, *(function.__kwdefaults__ or {}).items(), *cell_values(function)]:
            self._note(None, name, value, holder=function)
        named, namespace = mentions(code), function.__globals__
        for name in named.globals:
            if name in namespace and not is_dunder(name):
                self._note(module, name, namespace[name], holder=namespace)
        if module is not None and (
            _READ_ANY_GLOBAL & named.globals.keys() or ("modules" in named.words and "__name__" in named.globals)
        ):
            self._guess_all(module)
        self._read_code(named, namespace.get("__package__"))

    def _visit_class(self, kind: type) -> None:
        module = defining_module(kind)
        if module is not None and not self.has_state_of(module):
            return
        self._note_definition(kind)
        self._pending += [*kind.__bases__, type(kind)]
        # Any other class travels whole.
        owner = kind if module is not None and module.__name__ != "__main__" else None
        for name, value in vars(kind).items():
            if _is_class_state(kind, name, value):
                self._note(owner, name, value, holder=kind)
            elif not is_dunder(name):
                self._pending.append(value)

    def _read_code(self, named: Mentions, package: str | None) -> None:
        self.words |= named.words
        self.looped |= named.looped
        for written in named.imports:
            with suppress(ImportError):
                parts = importlib.util.resolve_name(written, package).split(".")
                for length in range(1, len(parts) + 1):
                    self._import(".".join(parts[:length]))
        if _IMPORT_ANY_MODULE & named.words and not self.is_quick:
            loaded = [module for name, module in list(sys.modules.items()) if not is_dunder(name)]
            self._pending += [module for module in loaded if is_own(module) and module.__name__ != "__main__"]
            self.words.add("getattr")

    def _import(self, name: str) -> None:
        if name in sys.modules:
            self._pending.append(sys.modules[name])
        elif not self.is_quick and name not in self.sources.modules and (code := self.sources.code_of(name)):
            # It has no state yet, but it may read that of another module.
            is_package = code.co_filename.endswith("__init__.py")
            self._read_code(mentions(code), name if is_package else name.rpartition(".")[0])

    def _guess_all(self, module: ModuleType) -> None:
        is_main = module.__name__ == "__main__"
        for name, value in list(vars(module).items()):
            if not is_dunder(name) and not (is_main and (name.startswith("_") or name in _IPYTHON_NAMES)):
                self._note(module, name, value, is_guess=name not in self.words)

    def _read_attributes(self, module: ModuleType) -> None:
        has_state = self.has_state_of(module)
        if not has_state and self.is_quick:
            return
        if has_state and _READ_ANY_ATTRIBUTE & self.words:
            self._guess_all(module)
        is_standard = module.__name__.partition(".")[0] in sys.stdlib_module_names
        for name, value in list(vars(module).items()):
            if name not in self.words or is_dunder(name):
                continue
            if has_state:
                self._note(module, name, value)
            elif issubclass(type(value), ModuleType):
                self._pending += [value] if id(value) not in self.objects else []
            elif (type(value) is FunctionType or not (is_standard or name.startswith("_"))) and _is_setting(value):
                self.settings[id(module), name] = Variable(module, name, value)
                self._pending += [value] if type(value) is FunctionType and id(value) not in self.objects else []
