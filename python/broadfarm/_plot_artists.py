"""One panel of a figure's description, as ordinary matplotlib artists. Nothing is computed here."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import LogNorm, Normalize, to_rgba
from numpy.typing import NDArray

# A part of what `report/src/draw/description.rs` writes.
Description = dict[str, Any]
# Makes a text safe to hand to matplotlib.
Escape = Callable[[str], str]

_BAND_OPACITY = 0.2
_MOST_TICKS = 24
# matplotlib draws these markers smaller or larger than the others.
_MARKER_SCALES = {"*": 1.4, "D": 0.85, "_": 2.0}


def line_properties(style: Description, size: float = 1.0) -> dict[str, Any]:
    """Widths and sizes follow the user's `rcParams`."""
    dashes, width = style["dashes"], matplotlib.rcParams["lines.linewidth"] * style["weight"]
    return {
        "color": style["colour"],
        "linewidth": width,
        "linestyle": "none" if dashes is None else (0, tuple(dashes)) if dashes else "-",
        "marker": style["marker"],
        "markersize": matplotlib.rcParams["lines.markersize"] * _MARKER_SCALES.get(style["marker"], 1.0) * size,
        "markerfacecolor": "auto" if style["is_filled"] else "none",
        "markeredgewidth": width if style["marker"] == "_" else matplotlib.rcParams["lines.markeredgewidth"] * size,
    }


def _to_nines(top: float, share: NDArray[np.float64]) -> NDArray[np.float64]:
    return -np.log(np.maximum(top - share, 1e-12))


def _from_nines(top: float, place: NDArray[np.float64]) -> NDArray[np.float64]:
    return top - np.exp(-place)


def own_ticks(scale: Description) -> list[tuple[float, str]]:
    return list(scale["ticks"][:: math.ceil(len(scale["ticks"]) / _MOST_TICKS)])


def set_scale(ax: Axes, name: str, scale: Description, escape: Escape, keeps_ends: bool) -> None:
    """`name` is "x" or "y". With `keeps_ends`, the axes have other content, which must stay in view."""
    if scale["warp"] == "log":
        ax.set(**{f"{name}scale": "log"})
    elif scale["warp"] == "nines":
        ax.set_yscale("function", functions=(partial(_to_nines, scale["top"]), partial(_from_nines, scale["top"])))
    axis = getattr(ax, f"{name}axis")
    axis.set_label_text(escape(scale["title"]), wrap=True)
    if scale["has_own_ticks"]:
        ticks = own_ticks(scale)
        axis.set_ticks([value for value, _ in ticks], [escape(label) for _, label in ticks])
        axis.set_ticks([], minor=True)
    is_fixed = scale["is_limited"] or scale["warp"] == "nines"
    if is_fixed or not keeps_ends:
        # Unless the ends are fixed, they widen for what the user draws next.
        getattr(ax, f"set_{name}lim")(*scale["ends"], auto=False if is_fixed else None)


def draw_curve(ax: Axes, curve: Description, escape: Escape) -> None:
    x, y, low, high = (np.array(curve[column], dtype=float) for column in ("x", "y", "low", "high"))
    style, bars = curve["style"], curve["with_bars"]
    marked = None if len(curve["marked"]) == np.isfinite(y).sum() else curve["marked"]
    # Guides lie behind the curves, and the broader curves of the user's algorithms in front.
    layer = 1.5 if curve["is_guide"] else 2 + style["weight"] / 10
    ax.plot(x, y, label=escape(curve["label"]) or None, markevery=marked, zorder=layer, **line_properties(style))
    if curve["has_band"] and len(bars) < np.isfinite(low).sum():
        ax.fill_between(x, low, high, color=style["colour"], alpha=_BAND_OPACITY, linewidth=0)
    if bars:
        reach = np.abs([y[bars] - low[bars], high[bars] - y[bars]])
        ax.errorbar(x[bars], y[bars], reach, fmt="none", ecolor=style["colour"], elinewidth=1, capsize=2)


def draw_boxes(ax: Axes, series: Description, escape: Escape) -> None:
    boxes, colour = series["boxes"], series["style"]["colour"]
    if not boxes:
        return
    names = ("q1", "med", "q3", "whislo", "whishi", "fliers")
    ax.bxp(
        [dict(zip(names, [*box["quartiles"], *box["whiskers"], box["outliers"]], strict=True)) for box in boxes],
        [box["x"] for box in boxes],
        widths=series["width"],
        patch_artist=True,
        manage_ticks=False,
        boxprops={"facecolor": to_rgba(colour, _BAND_OPACITY), "edgecolor": colour},
        whiskerprops={"color": colour},
        capprops={"color": colour},
        medianprops={"color": colour},
        flierprops={"markeredgecolor": colour, "markersize": 3},
    )
    x, medians = [box["x"] for box in boxes], [box["quartiles"][1] for box in boxes]
    ax.plot(x, medians, label=escape(series["label"]), **line_properties(series["style"], 0.8))


def colour_norm(colours: Description) -> Normalize:
    low, high = colours["ends"]
    # Unclipped, a mean of zero would be left white on a log scale, as if it were missing.
    return LogNorm(low, high, clip=True) if colours["warp"] == "log" else Normalize(low, high)


def draw_heat_map(ax: Axes, panel: Description, norm: Normalize) -> QuadMesh:
    columns, rows = len(panel["x"]["ticks"]), len(panel["y"]["ticks"])
    means = np.full((rows, columns), np.nan)
    for column, row, mean in panel["content"]:
        means[round(row), round(column)] = mean
    return ax.pcolormesh(np.arange(columns + 1) - 0.5, np.arange(rows + 1) - 0.5, means, norm=norm)


def draw_map(ax: Axes, panel: Description) -> None:
    ax.set_aspect("equal")
    for points in panel["content"]:
        ax.plot(points["x"], points["y"], label=points["label"], **line_properties(points["style"], points["size"]))
    if beam := panel["beam"]:
        arrow = {"arrowstyle": "-|>" if beam["is_arrow"] else "-", "color": "black", "shrinkA": 5, "shrinkB": 0}
        ax.annotate("", beam["to"], beam["from"], arrowprops=arrow)
        # Beside the line's end, towards the middle of the panel.
        is_east, is_north = (beam["to"][side] > np.mean(panel[name]["ends"]) for side, name in enumerate("xy"))
        is_steep = abs(beam["to"][1] - beam["from"][1]) > abs(beam["to"][0] - beam["from"][0])
        ax.annotate(
            beam["caption"],
            beam["to"],
            ((-1 if is_east else 1) * (8 if is_steep else 0), (-1 if is_north else 1) * (0 if is_steep else 8)),
            textcoords="offset points",
            ha="right" if is_east else "left",
            va="top" if is_north else "bottom",
            fontsize="small",
            bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1},
        )
