"""What a script sets for its whole process, and a computing process takes over."""

import builtins
import importlib.machinery
import os
import re
import sys
import warnings
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

# They describe a machine, or a computing process sets them itself.
_NOT_CARRIED = re.compile(
    r"(LD_LIBRARY_)?PATH|HOME|HOSTNAME|PWD|USER|TMPDIR|CUDA_VISIBLE_DEVICES|\w+_NUM_THREADS|(PYTHON|BROADFARM_|SLURM_)\w+"
)
_HOOKS = ("formatter", "override_repr")
# For each library: how to read its settings, and how to apply them.
_LIBRARY_SETTINGS: dict[str, tuple[Callable[[Any], Any], Callable[[Any, Any], Any]]] = {
    "decimal": (lambda decimal: decimal.getcontext(), lambda decimal, context: decimal.setcontext(context)),
    "mpmath": (lambda mpmath: mpmath.mp.prec, lambda mpmath, bits: setattr(mpmath.mp, "prec", bits)),
    "multiprocessing": (
        lambda multiprocessing: multiprocessing.get_start_method(allow_none=True),
        lambda multiprocessing, method: multiprocessing.set_start_method(method, force=True),
    ),
    # Code uses an array's text as a key. The hooks are functions, which may not survive pickling.
    "numpy": (
        lambda numpy: (
            numpy.geterr(),
            {key: one for key, one in numpy.get_printoptions().items() if key not in _HOOKS},
        ),
        lambda numpy, settings: (numpy.seterr(**settings[0]), numpy.set_printoptions(**settings[1])),
    ),
    "sklearn": (lambda sklearn: sklearn.get_config(), lambda sklearn, config: sklearn.set_config(**config)),
    "sys": (lambda sys: sys.getrecursionlimit(), lambda sys, depth: sys.setrecursionlimit(depth)),
    "torch": (
        lambda torch: str(torch.get_default_dtype()).removeprefix("torch."),
        lambda torch, name: torch.set_default_dtype(getattr(torch, name)),
    ),
}

# The `__main__` that was replaced is still running.
_replaced_modules: list[ModuleType] = []


def _spawned_name(main: ModuleType) -> str | None:
    """What a pool that spawns is to import as the script: a module's name, or None for its file.

    It imports nothing for `__main__`. That suits a script without the usual guard, which would start its sweep again.
    """
    with suppress(AttributeError, OSError, TypeError):
        if b"__main__" in Path(vars(main).get("__file__")).read_bytes():  # type: ignore[arg-type]
            return getattr(main.__spec__, "name", None)
    return "__main__"


@dataclass(frozen=True)
class Surroundings:
    arguments: list[str]
    folder: str
    module_folders: list[str]
    environment: dict[str, str]
    script: dict[str, Any]
    spawned_name: str | None
    warning_filters: list[Any]
    library_settings: dict[str, Any]

    @classmethod
    def here(cls, words: Collection[str]) -> "Surroundings":
        """Of the environment, which may hold secrets, only the variables among the code's `words`."""
        main = sys.modules["__main__"]
        loaded = {name: read for name, (read, _) in _LIBRARY_SETTINGS.items() if sys.modules.get(name)}
        return cls(
            arguments=list(sys.argv),
            folder=os.getcwd(),
            module_folders=[os.path.abspath(folder) for folder in sys.path],
            environment={
                key: text for key, text in os.environ.items() if key in words and not _NOT_CARRIED.fullmatch(key)
            },
            script={name: vars(main)[name] for name in ("__file__", "__package__") if name in vars(main)},
            spawned_name=_spawned_name(main),
            warning_filters=[rule for rule in warnings.filters if rule[2].__module__ == "builtins"],
            library_settings={name: read(sys.modules[name]) for name, read in loaded.items()},
        )

    def enter(self) -> None:
        """Before the user's modules are imported. The script gets an empty `__main__`, and is not run again."""
        sys.argv = self.arguments
        sys.path[:] = dict.fromkeys([*self.module_folders, *sys.path])
        os.environ.update(self.environment)
        # Another machine may lack it.
        with suppress(OSError):
            os.chdir(self.folder)
        main = ModuleType("__main__")
        # Compiled code that imports a module, as NumPy's `clip` does, looks for this among its caller's globals.
        vars(main)["__builtins__"] = builtins
        vars(main).update(self.script)
        name = self.spawned_name if os.path.exists(self.script.get("__file__") or "") else "__main__"
        main.__spec__ = importlib.machinery.ModuleSpec(name, None) if name else None
        _replaced_modules.append(sys.modules["__main__"])
        sys.modules["__main__"] = sys.modules["__mp_main__"] = main

    def apply_settings(self) -> None:
        """After the imports, which may change the same settings. A library that they did not load is left alone."""
        for name, settings in self.library_settings.items():
            if name in sys.modules or name in sys.stdlib_module_names:
                _LIBRARY_SETTINGS[name][1](importlib.import_module(name), settings)
        of_libraries = [rule for rule in warnings.filters if rule[2].__module__ != "builtins"]
        warnings.resetwarnings()
        warnings.filters[:] = [*self.warning_filters, *of_libraries]  # type: ignore[index]
