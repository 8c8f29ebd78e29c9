"""Refusing to submit a function that no worker can have, since the sweep would wait for it forever."""

import ast
import inspect
import json
import sys
import traceback
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from . import _command
from ._algorithm import Function, find, of
from ._errors import InputError


def _can_be_loaded(script: Mapping[str, Any], function: Function) -> bool:
    """Whether loading the script gives the function without submitting again: an `if` holds the call, but not it."""
    frames = traceback.walk_stack(sys._getframe())
    lines = [line for frame, line in frames if frame.f_globals is script and frame.f_code.co_name == "<module>"]
    with suppress(OSError, SyntaxError, ValueError):
        guards = [part for part in ast.parse(Path(script["__file__"]).read_bytes()).body if isinstance(part, ast.If)]
        spans = [range(guard.lineno, (guard.end_lineno or 0) + 1) for guard in guards]
        skipped = {line for span in spans if any(line in span for line in lines) for line in span}
        plain = inspect.unwrap(function)
        is_own = getattr(plain, "__globals__", None) is script
        return skipped.issuperset(lines) and not (is_own and plain.__code__.co_firstlineno in skipped)
    return False


def _is_in_a_file(function: Function) -> bool:
    """Whether a file gives an algorithm of this name, or at least a function that another file could mark."""
    name = of(function).declaration.name
    home = getattr(inspect.unwrap(function), "__globals__", {})
    for names in [home, *(getattr(module, "__dict__", {}) for module in list(sys.modules.values()))]:
        values = list(names.values()) if names.get("__file__") else []
        is_held = any(value is function for value in values)
        if names is home:
            is_held |= any(one.declaration.name == name for one in map(find, values) if one)
        if is_held and (names.get("__name__") != "__main__" or (find(function) and _can_be_loaded(names, function))):
            return True
    return False


def refuse_unobtainable(functions: Sequence[Function], access_flags: list[str]) -> None:
    """A function that is in no file passes only if a connected worker has its name, as from a copy."""
    names = [of(function).declaration.name for function in functions if not _is_in_a_file(function)]
    if not names:
        return
    workers = json.loads(_command.ask(["status", "--json", *access_flags]) or "{}").get("workers", [])
    offered = {offer.partition("@")[0] for worker in workers for offer in worker["algorithms"]}
    for name in names:
        if name not in offered:
            raise InputError(
                f"no worker can have `{name}`: `submit` sends no code, and the function is not in a file that a "
                "worker could `--load`. To send it to a cluster, use `broadfarm.run(sweep, executor=…)`. Or mark it "
                f'in a .py file, start the workers with `--load` of that file, and name it as "{name}" in the sweep'
            )
