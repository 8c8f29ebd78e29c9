"""The user's own modules, as they were when the command started.

Later processes import this copy, so an edit on disk never reaches a running sweep.
"""

import ast
import importlib.util
import linecache
import os
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import CodeType, ModuleType
from typing import Any

from . import _syntax

# The standard library, and this package.
_NOT_OWN = (os.path.dirname(os.__file__) + os.sep, os.path.dirname(__file__) + os.sep)
# Keeps every byte of a source file through JSON.
_BYTES_AS_TEXT = "latin-1"


def is_own_file(path: str) -> bool:
    installed = {"site-packages", "dist-packages"}.intersection(path.split(os.sep))
    return not installed and not (path + os.sep).startswith(_NOT_OWN)


class _Loader(SourceFileLoader):
    def __init__(self, name: str, path: str, source: bytes) -> None:
        super().__init__(name, path)
        self.source = source

    def get_code(self, fullname: str | None) -> CodeType:
        # Never from __pycache__, which misses an edit that keeps the size and the second.
        code = compile(self.source, self.path, "exec", dont_inherit=True)
        with suppress(UnicodeDecodeError):
            lines = importlib.util.decode_source(self.source).split("\n")
            linecache.cache[self.path] = (len(self.source), None, [f"{line}\n" for line in lines], self.path)
        return code


def _nodes(source: str) -> Iterator[ast.AST]:
    with suppress(SyntaxError, ValueError):
        yield from ast.walk(ast.parse(source.encode(_BYTES_AS_TEXT)))


def _imported_names(module: str, path: str, source: str) -> Iterator[str]:
    """What any statement imports, also in functions. Some of the names are no modules."""
    package = module if _is_package(path) else module.rpartition(".")[0]
    for node in _nodes(source):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):
                parent = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                yield from (f"{parent}.{alias.name}" for alias in node.names)


def _is_package(path: str) -> bool:
    return os.path.basename(path) == "__init__.py"


class Snapshot:
    """A finder for `sys.meta_path`. Without an earlier snapshot, it takes one of what is imported."""

    def __init__(self, earlier: dict[str, Any] | None) -> None:
        self.is_first = earlier is None
        self.taken_ns: int | None = earlier["taken_ns"] if earlier else None
        # Each module's path and source.
        self.modules: dict[str, Sequence[str]] = earlier["modules"] if earlier else {}
        # The loaded file's name as a module, and the folders that it needs on the path.
        self.entry: tuple[str, list[str]] | None = earlier["entry"] if earlier else None

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name in self.modules:
            return self.spec(name, self.modules[name][0])
        spec = self._search(name, path)
        if spec is None and any(module.startswith(f"{name}.") for module in self.modules):
            # A folder of the machine that sent them.
            return ModuleSpec(name, None, is_package=True)
        if spec is None or not spec.has_location or not spec.origin or not is_own_file(spec.origin):
            return spec
        if self.taken_ns and os.path.isfile(spec.origin) and os.stat(spec.origin).st_ctime_ns > self.taken_ns:
            raise ImportError(
                f"{spec.origin} was edited after this command started; start it again to run the new code"
            )
        return self.spec(name, spec.origin) if type(spec.loader) is SourceFileLoader else spec

    def spec(self, name: str, path: str) -> ModuleSpec:
        if name not in self.modules:
            with open(path, "rb") as file:
                self.modules[name] = (path, file.read().decode(_BYTES_AS_TEXT))
        loader = _Loader(name, path, self.modules[name][1].encode(_BYTES_AS_TEXT))
        spec = importlib.util.spec_from_file_location(name, path, loader=loader)
        assert spec is not None
        return spec

    def include(self, names: Iterable[str]) -> None:
        """Adds those of these modules that are the user's own, what they import, and so on. It runs none of them."""
        searched: set[str] = set()
        for name in names:
            self._locate(name)
        while pending := self.modules.keys() - searched:
            searched |= pending
            for name in {name for module in pending for name in _imported_names(module, *self.modules[module])}:
                self._locate(name)

    def code_of(self, name: str) -> CodeType | None:
        """Adds a module, if it is the user's own, and compiles it."""
        self._locate(name)
        with suppress(KeyError, SyntaxError, ValueError):
            path, source = self.modules[name]
            return compile(source.encode(_BYTES_AS_TEXT), path, "exec", dont_inherit=True)
        return None

    def texts(self) -> set[str]:
        """Every string in the modules' source."""
        nodes = (node for _, source in self.modules.values() for node in _nodes(source))
        return {node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)}

    def finish(self) -> dict[str, Any]:
        """Adds the modules that functions will import later, and returns the snapshot."""
        self.include([])
        self.taken_ns = time.time_ns()
        return {"taken_ns": self.taken_ns, "modules": self.modules, "entry": self.entry}

    def digests(self) -> list[str]:
        """Of each module, wherever it lies and whatever it is called."""
        return sorted(_syntax.digest(source.encode(_BYTES_AS_TEXT)) for _, source in self.modules.values())

    def _locate(self, name: str) -> list[str]:
        """Adds a module of the user's own, with its packages. Gives the folders that hold its own members."""
        parent, _, last = name.rpartition(".")
        folders = self._locate(parent) if parent else None
        if folders == [] or name == "__main__":
            return []
        if name in sys.modules:
            about = getattr(sys.modules[name], "__dict__", {})
            path, members = about.get("__file__"), about.get("__path__")
        elif name in self.modules:
            path = self.modules[name][0]
            members = [os.path.dirname(path)] if _is_package(path) else None
        else:
            # By its last name, since the search for a full one needs the package to be imported.
            spec = PathFinder.find_spec(last, folders) if folders else self._search(name, None)
            path, members = (spec.origin, spec.submodule_search_locations) if spec else (None, None)
        if path and path.endswith(".py") and is_own_file(path):
            with suppress(OSError):
                self.spec(name, path)
        return [folder for folder in members or () if is_own_file(folder)]

    def _search(self, name: str, path: Sequence[str] | None) -> ModuleSpec | None:
        others = [finder for finder in sys.meta_path if hasattr(finder, "find_spec")]
        specs = (finder.find_spec(name, path) for finder in others if not isinstance(finder, Snapshot))
        return next((spec for spec in specs if spec is not None), None)
