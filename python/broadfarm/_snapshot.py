"""The user's own modules, as they were when the command started.

Later processes import this copy, so an edit on disk never reaches a running sweep.
"""

import ast
import importlib.util
import linecache
import os
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from importlib.machinery import ModuleSpec, SourceFileLoader
from types import CodeType, ModuleType
from typing import Any

from . import _syntax

_STANDARD_LIBRARY = os.path.dirname(os.__file__) + os.sep
# Keeps every byte of a source file through JSON.
_BYTES_AS_TEXT = "latin-1"


def _is_own(path: str) -> bool:
    installed = {"site-packages", "dist-packages"}.intersection(path.split(os.sep))
    return not installed and not path.startswith(_STANDARD_LIBRARY)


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


def _imported_names(source: str) -> Iterator[str]:
    """The top-level modules that any statement imports, also in functions."""
    with suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(source.encode(_BYTES_AS_TEXT))):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                yield node.module.partition(".")[0]


class Snapshot:
    """A finder for `sys.meta_path`. Without an earlier snapshot, it takes one of what is imported."""

    def __init__(self, earlier: dict[str, Any] | None) -> None:
        self.is_first = earlier is None
        self.taken_ns: int | None = earlier["taken_ns"] if earlier else None
        # Each module's path and source.
        self.modules: dict[str, Sequence[str]] = earlier["modules"] if earlier else {}

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name in self.modules:
            return self.spec(name, self.modules[name][0])
        spec = self._search(name, path)
        if spec is None or not spec.has_location or not spec.origin or not _is_own(spec.origin):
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

    def finish(self) -> dict[str, Any]:
        """Adds the modules that functions will import later, and returns the snapshot."""
        searched: set[str] = set()
        while pending := self.modules.keys() - searched:
            searched |= pending
            for name in {name for module in pending for name in _imported_names(self.modules[module][1])}:
                if name not in sys.modules:
                    self.find_spec(name, None)
        self.taken_ns = time.time_ns()
        return {"taken_ns": self.taken_ns, "modules": self.modules}

    def digests(self, without: str | None) -> list[str]:
        """Of each module but one, wherever it lies and whatever it is called."""
        sources = (source for name, (_, source) in self.modules.items() if name != without)
        return sorted(_syntax.digest(source.encode(_BYTES_AS_TEXT)) for source in sources)

    def _search(self, name: str, path: Sequence[str] | None) -> ModuleSpec | None:
        later = sys.meta_path[sys.meta_path.index(self) + 1 :]
        specs = (finder.find_spec(name, path) for finder in later if hasattr(finder, "find_spec"))
        return next((spec for spec in specs if spec is not None), None)
