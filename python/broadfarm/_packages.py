"""The name under which a loaded file is imported."""

import ast
import importlib.util
import sys
from contextlib import suppress
from pathlib import Path


def _is_package(folder: Path) -> bool:
    return folder.name.isidentifier() and (folder / "__init__.py").exists()


def _would_be_imported(folder: Path) -> bool:
    """As against another module of the same name."""
    if not folder.name.isidentifier() or folder.name in sys.modules or (folder / f"{folder.name}.py").exists():
        return False
    spec = importlib.util.find_spec(folder.name)
    return spec is None or str(folder) in (spec.submodule_search_locations or ())


def _depth_named(file: Path) -> int:
    """How many of the folders above it the file's own imports treat as packages."""
    levels, names = {0}, set()
    with suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                names |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                levels.add(node.level)
                names |= set() if node.level else {(node.module or "").partition(".")[0]}
    # What lies beside the file comes first, as for a script.
    names -= {name for name in names if (file.parent / name).is_dir() or (file.parent / f"{name}.py").exists()}
    named = (
        depth for depth, folder in enumerate(file.parents, 1) if folder.name in names and _would_be_imported(folder)
    )
    return min(max(*levels, next(named, 0)), len(file.parents) - 1)


def locate(path: str) -> tuple[str, list[str]]:
    """The module's name, and the folders that its imports need on the path.

    It is a member of its package only if it imports from that, since a package's `__init__.py` may be costly.
    """
    file = Path(path).resolve()
    named_depth = depth = _depth_named(file)
    while _is_package(file.parents[depth]):
        depth += 1
    folders = list(dict.fromkeys([str(file.parent), str(file.parents[depth])]))
    if named_depth:
        parts = file.relative_to(file.parents[depth]).with_suffix("").parts
        return ".".join(parts).removesuffix(".__init__"), folders
    name = Path(path).stem
    is_taken = name in sys.modules or name in sys.stdlib_module_names or "." in name
    return "_loaded_" + name.replace(".", "_") if is_taken else name, folders
