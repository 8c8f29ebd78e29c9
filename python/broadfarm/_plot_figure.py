"""A figure's description as a matplotlib figure: its panels, legend, title and footnote."""

import math
import os
import re
from functools import partial
from typing import Any

import matplotlib
import numpy as np
from matplotlib import pyplot
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator

from . import _plot_artists as artists
from ._errors import InputError
from ._plot_artists import Description, Escape

# The width and the height of one of several panels.
_PANEL_IN = (3.4, 2.7)
_LEGEND_WIDTH_IN = 1.4
_FOOTNOTE_HEIGHT_IN = 0.4


def _escaped(own_words: list[str], text: str) -> str:
    """Stored text, such as a file's name, stays text. The user's own words are left to matplotlib."""
    special = r"[$%&#_{}]" if matplotlib.rcParams["text.usetex"] else r"\$"
    # A lone `$` is no mathematics, and would pair with one in the stored text.
    closed = [words for words in own_words if words and (words.count("$") - words.count(r"\$")) % 2 == 0]
    kept = [re.escape(words) for words in sorted(closed, key=len, reverse=True)]
    return re.sub("|".join([*kept, f"({special})"]), lambda found: "\\" * bool(found[1]) + found[0], text)


def _new_axes(description: Description) -> list[Axes]:
    count, columns = len(description["panels"]), description["columns"]
    rows, size_in = math.ceil(count / columns), description["size_in"]
    if size_in:
        columns = max(1, min(columns, int(size_in[0] / 1.5)))
        rows = math.ceil(count / columns)
    elif count > 1:
        width_in = max(columns, 2) * _PANEL_IN[0] + _LEGEND_WIDTH_IN
        size_in = (width_in, rows * _PANEL_IN[1] + _FOOTNOTE_HEIGHT_IN)
    figure = pyplot.figure(figsize=size_in, layout="constrained")
    axes: list[Axes] = []
    for place in range(count):
        shared = axes[0] if axes and description["kind"] != "map" else None
        axes.append(figure.add_subplot(rows, columns, place + 1, sharey=shared))
    return axes


def _given_axes(description: Description, ax: Any) -> list[Axes]:
    axes = list(np.array(list(ax) if np.iterable(ax) else [ax], dtype=object).flat)
    if not all(isinstance(one, Axes) for one in axes):
        raise InputError("`ax` takes matplotlib axes, as `pyplot.subplots` makes them")
    if len(axes) != len(description["panels"]):
        raise InputError(
            f"the figure has {len(description['panels'])} panels, but `ax` has {len(axes)} axes; "
            "give one for each panel, or hold an axis with `where`"
        )
    if description["size_in"]:
        raise InputError("`size` does not go with `ax`; give your own figure its `figsize`")
    return axes


def _check_names(ax: Axes, panel: Description, escape: Escape) -> None:
    """Names stand at 0, 1, 2 and so on, so other ticks would rename what the axes already show."""
    for name, axis in [("x", ax.xaxis), ("y", ax.yaxis)]:
        if ax.has_data() and panel[name]["has_slots"] and isinstance(axis.get_major_locator(), FixedLocator):
            old = [label.get_text() for label in axis.get_ticklabels()]
            if any(old) and old != [escape(label) for _, label in artists.own_ticks(panel[name])]:
                raise InputError(
                    f"`ax` already has {', '.join(old)} along {name}, and this figure has other names there; "
                    "draw both sweeps in one call, with overlay=True"
                )


def _draw_panel(ax: Axes, kind: str, panel: Description, escape: Escape, had_content: bool) -> None:
    if kind == "map":
        artists.draw_map(ax, panel)
    elif kind != "heat_maps":
        for series in panel["content"]:
            (artists.draw_boxes if kind == "boxes" else artists.draw_curve)(ax, series, escape)
    if panel["marked_x"] is not None:
        ax.axvline(panel["marked_x"], color="0.35", linewidth=0.8, linestyle="--", zorder=1.5)
    for name in "xy":
        artists.set_scale(ax, name, panel[name], escape, keeps_ends=had_content)
    if panel["heading"]:
        ax.set_title(escape(panel["heading"]), fontsize="medium")


def _slant_crowded_names(ax: Axes) -> None:
    labels = ax.get_xticklabels()
    widest = max((label.get_window_extent().width for label in labels), default=0)
    if 1.1 * widest * len(labels) > ax.get_window_extent().width:
        pyplot.setp(labels, rotation=40, ha="right", rotation_mode="anchor")


def _hides_data(legend: Legend, ax: Axes) -> bool:
    box = legend.get_window_extent()
    paths = (line.get_transform().transform_path(line.get_path()) for line in ax.lines)
    return any(path.intersects_bbox(box, filled=False) for path in paths)


def _legend_above(ax: Axes, handles: list[Artist]) -> None:
    """In as many columns as fit."""
    placing: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "frameon": False, "borderpad": 0}
    for columns in range(min(len(handles), 5), 0, -1):
        legend = ax.legend(handles=handles, ncols=columns, columnspacing=1, fontsize="small", **placing)
        if legend.get_window_extent().width <= ax.get_window_extent().width:
            break
    if ax.get_title():
        height_pt = legend.get_window_extent().height * 72 / ax.figure.dpi
        ax.set_title(ax.get_title(), pad=height_pt + 10)


def _add_legend(figure: Figure, axes: list[Axes], handles: list[Artist], is_own: bool) -> None:
    if is_own and len(axes) > 1:
        figure.legend(handles=handles, loc="outside right center", frameon=False, fontsize="small")
        return
    legend = axes[0].legend(handles=handles, fontsize="small")
    if is_own:
        legend.set_in_layout(False)
        figure.draw_without_rendering()
        legend.set_in_layout(True)
        if _hides_data(legend, axes[0]):
            _legend_above(axes[0], handles)


def _shown_as_a_value(figure: Figure, **_: Any) -> dict[str, Any]:
    """IPython calls this as it shows a cell's value. The inline backend would show an open figure a second time."""
    if "inline" in matplotlib.get_backend():
        pyplot.close(figure)
    return {}


def draw(description: Description, ax: Any, own_words: list[str]) -> Figure:
    escape, kind, panels = partial(_escaped, own_words), description["kind"], description["panels"]
    is_own = ax is None
    axes = _new_axes(description) if is_own else _given_axes(description, ax)
    figure = axes[0].figure.figure
    assert isinstance(figure, Figure)
    earlier, _ = axes[0].get_legend_handles_labels()
    had_content = any(one.has_data() for one in axes)
    for one, panel in zip(axes, panels, strict=True):
        _check_names(one, panel, escape)
    if kind == "heat_maps":
        norm = artists.colour_norm(description["colours"])
        meshes = [artists.draw_heat_map(one, panel, norm) for one, panel in zip(axes, panels, strict=True)]
        figure.colorbar(meshes[0], ax=axes, label=escape(description["colours"]["title"]))
    for one, panel in zip(axes, panels, strict=True):
        _draw_panel(one, kind, panel, escape, had_content)
    if description["title"]:
        is_free = len(axes) == 1 and not panels[0]["heading"]
        (axes[0].set_title if is_free else figure.suptitle)(escape(description["title"]))
    if is_own and description["footnote"]:
        figure.supxlabel(escape(description["footnote"]), x=0.01, ha="left", fontsize="x-small", color="0.3", wrap=True)
    for one, panel in zip(axes, panels, strict=True):
        if panel["x"]["has_slots"]:
            _slant_crowded_names(one)
    # Where the algorithms stand along x, a legend would only repeat the ticks.
    ticks = {label for panel in panels for _, label in panel["x"]["ticks"] if panel["x"]["has_slots"]}
    keys = [
        Line2D([], [], label=escape(key["label"]), **artists.line_properties(key["style"]))
        for key in description["legend"]
        if key["label"] not in ticks
    ]
    if keys:
        _add_legend(figure, axes, [*earlier, *keys], is_own)
    vars(figure)["_repr_mimebundle_"] = partial(_shown_as_a_value, figure)
    return figure


def save(figure: Figure, path: str) -> None:
    formats = figure.canvas.get_supported_filetypes()
    if os.path.splitext(path)[1][1:].lower() not in formats:
        raise InputError(f"`out` = {path!r}: the name must end in one of .{', .'.join(formats)}")
    figure.savefig(path)
