"""A digest of Python source that comments, docstrings and layout do not change, nor the release of Python.

It needs only the standard library, since the command line also runs it by itself, on the scripts of other programs.
"""

import ast
import hashlib
import sys
from pathlib import Path

# They say how a thing was written, not what it does.
_IGNORED_FIELDS = ("kind", "type_comment", "type_ignores", "simple")


def _is_docstring(node: object) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant) and isinstance(node.value.value, str)


def _spelled(node: object) -> str:
    if isinstance(node, list):
        return "[" + ",".join(_spelled(item) for item in node if not _is_docstring(item)) + "]"
    if not isinstance(node, ast.AST):
        return ascii(node)
    # A later Python adds fields, which are empty in code that an earlier one can run.
    fields = [(name, value) for name, value in ast.iter_fields(node) if name not in _IGNORED_FIELDS]
    parts = [f"{name}={_spelled(value)}" for name, value in sorted(fields) if value is not None and value != []]
    return f"{type(node).__name__}({','.join(parts)})"


def digest(source: bytes) -> str:
    """Source that cannot be parsed counts byte for byte."""
    try:
        content = _spelled(ast.parse(source)).encode()
    except (SyntaxError, ValueError, RecursionError):
        content = source
    return hashlib.sha256(content).hexdigest()


if __name__ == "__main__":
    print(digest(Path(sys.argv[1]).read_bytes()), end="")
