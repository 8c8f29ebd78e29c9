"""The figures of `broadfarm plot`, for matplotlib."""

import importlib.util
import json
import os
import reprlib
import sys
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from . import _native, _settings
from ._algorithm import for_one_trial
from ._errors import Error, InputError
from ._settings import Path
from ._solve import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_WORDS = ("title", "x_label", "y_label")


def _name(flag: str, value: Any) -> str:
    return for_one_trial(value).declaration.name if callable(value) else _settings.text(flag, value)


def _values(flag: str, value: Any) -> list[Any]:
    """One for each time that the command line would repeat the flag."""
    if isinstance(value, Mapping):
        return [f"{_name(flag, key)}={_settings.text(flag, text)}" for key, text in value.items()]
    if isinstance(value, list | tuple):
        texts = [_name(flag, item) for item in value]
        return ["x".join(texts)] if flag == "size" else texts
    return [_name(flag, value) if callable(value) else value]


def _sweep_names(sweep: Any) -> list[str]:
    if sweep is None:
        return []
    named = sweep if isinstance(sweep, list | tuple) else [sweep]
    names = [one.get("name") if isinstance(one, Mapping) else one for one in named]
    if not all(isinstance(name, str) for name in names):
        wanted = "a sweep's name or its dict, a list of them, or a result of `solve`"
        raise InputError(f"`plot` takes {wanted}, not {reprlib.repr(sweep)}")
    return [str(name) for name in names]


def _of_sweep(sweep: Any, source: list[str], flags: dict[str, Any]) -> str:
    given = [{flag: one} for flag, value in flags.items() for one in _values(flag, value)]
    arguments = [word for flag in given for word in _settings.flags(**flag)]
    figures = _native.describe_figures([*source, *arguments, "--", *_sweep_names(sweep)])
    if len(figures) > 1:
        names = ", ".join(name for name, _ in figures)
        raise InputError(f"there is a figure for each of {names}; name one sweep, or add overlay=True")
    return figures[0][1]


def _own_words(flags: dict[str, Any]) -> list[str]:
    """The texts that the caller wrote, which alone may hold mathematics."""
    labels = _values("label", flags.get("label") or [])
    # A name may hold `=` itself, as `scatter(tries=50)` does.
    texts = [label[at + 1 :].strip() for label in labels for at, letter in enumerate(label) if letter == "="]
    return texts + [str(flags[flag]) for flag in _WORDS if flags.get(flag) is not None]


def plot(
    sweep: Any = None,
    ax: "Axes | Iterable[Axes] | None" = None,
    *,
    db: Path | None = None,
    access: Path | None = None,
    out: Path | None = None,
    **flags: Any,
) -> "Figure":
    """Draws what `broadfarm plot` draws, as a matplotlib figure that you can go on with.

    Args:
        sweep: a sweep's name or its dict, or a list of them with `overlay=True`; by default the only sweep.
            Or a result of `solve`, for its map.
        ax: your own axes to draw on, one for each panel. They get no footnote.
        db, access: where the sweep is stored; as for `sql`.
        out: a file to save the figure in, by matplotlib.
        **flags: those of the command, with `_` for `-`. `where` and `label` take a dict, `algorithm` a list, and
            `size` a width and a height in inches. Your own texts may hold mathematics between `$` signs.

    Raises:
        InputError: the sweep, a flag or the axes were refused.
        Error: matplotlib is not installed, or the sweep has no such results.

    >>> figure = plot("fog", where={"users": 500}, x_label=r"$\\delta$ (km)", size=(3.5, 2.6))  # doctest: +SKIP
    >>> figure.axes[0].axhline(150, color="grey")  # doctest: +SKIP
    """
    if importlib.util.find_spec("matplotlib") is None:
        raise Error("`plot` needs matplotlib: run `pip install matplotlib`. The command `broadfarm plot` does not")
    from ._plot_figure import draw, save

    if not isinstance(sweep, Result):
        description = json.loads(_of_sweep(sweep, _settings.source_flags(db, access), flags))
    elif flags or db is not None or access is not None:
        raise InputError("the map of a result takes only `ax` and `out`; change the figure that it returns")
    else:
        position, admitted = sweep.position.tolist(), sweep.admitted.tolist()
        description = json.loads(_native.describe_map(sweep.problem._native, sweep.algorithm, position, admitted))
    figure = draw(description, ax, _own_words(flags))
    for remark in description["remarks"]:
        if ax is not None or remark not in description["footnote"]:
            print(f"note: {remark}", file=sys.stderr)
    if out is not None:
        save(figure, os.fspath(out))
    return figure
