"""An inset that magnifies a bend, or a window of stability, too narrow to see."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import ConnectionPatch, Rectangle
from matplotlib.transforms import Bbox

from bifurcation.frozen import Array
from bifurcation.plotting.diagrams.abscissa import STEADY, points_on
from bifurcation.plotting.diagrams.marks import Placed, mark_points
from bifurcation.plotting.diagrams.projection import DrawnBranch, Projection
from bifurcation.plotting.diagrams.stability import smooth
from bifurcation.plotting.layout import text
from bifurcation.plotting.layout.labels import ink_of, on_panel
from bifurcation.plotting.layout.scales import add_headroom
from bifurcation.plotting.style import GREY, panel_inches, small_font
from bifurcation.results.ordinate import is_level

_NARROW = 0.03  # of the panel's width
_RESOLVED = 1e-7  # of the parameter's value: a narrower bend has no tick labels that fit
_SIZES = ((0.5, 0.52), (0.46, 0.46), (0.4, 0.38), (0.34, 0.32))  # shares of the panel
_TICK_ROOM = (0.36, 0.17)  # inches, to the left and below
_MOST_NAMED = 4
_LEAST_PANEL = 2.2  # inches across


def add_inset(
    ax: Axes, shape: Projection, points: Sequence[Placed], labels: bool
) -> tuple[list[Placed], dict[str, Artist]]:
    """Magnify the most telling cluster of special points, if there is one. Returns its points and legend entries."""
    found = _cluster(ax, shape, points)
    if found is None or panel_inches(ax)[0] < _LEAST_PANEL:
        return [], {}
    cluster, line = found
    window = _window(cluster, line, points)
    outline = Bbox(on_panel(ax, window.get_points())).padded(0.018)
    place = _free_place(ax, outline)
    if place is None:
        add_headroom(ax, 1.8)
        outline = Bbox(on_panel(ax, window.get_points())).padded(0.018)
        if (place := _free_place(ax, outline)) is None:
            return [], {}
    inset = ax.inset_axes(place.bounds, xlim=window.intervalx, ylim=window.intervaly, zorder=4.5)
    shape.draw(inset)
    inside = [placed for placed in points if window.contains(*placed[1:])]
    entries = mark_points(inset, inside, labels and len(inside) <= _MOST_NAMED, letters_per_inch=20)
    _label_axes(inset, [x for _, x, _ in cluster], small_font(ax) - 1)
    look: dict[str, Any] = {"color": GREY, "linewidth": 0.5, "zorder": 4}
    ax.add_artist(Rectangle(outline.p0, *outline.size, transform=ax.transAxes, fill=False, **look))
    start = np.clip(place.get_points().mean(axis=0), outline.min, outline.max)
    is_right = place.x0 > outline.x1
    end = (place.x0, place.y1) if is_right else np.clip(start, place.min, place.max)  # clear of the tick labels
    ax.add_artist(ConnectionPatch(tuple(start), tuple(end), ax.transAxes, linestyle=":", **look))
    return inside, entries


def _cluster(ax: Axes, shape: Projection, points: Sequence[Placed]) -> tuple[list[Placed], DrawnBranch] | None:
    """Neighbours on a branch of equilibria that are all but level across. A backward bend comes first."""
    options = []
    for line in (line for line in shape.lines if not line.branch.minimum and line.stable.any()):
        order = {id(point): index for point, index in points_on(shape.abscissa.diagram, line.branch)}
        along = sorted((placed for placed in points if id(placed[0]) in order), key=lambda placed: order[id(placed[0])])
        groups: list[list[Placed]] = []
        for placed in along:
            if groups and np.ptp(on_panel(ax, np.array([p[1:] for p in (*groups[-1], placed)]))[:, 0]) < _NARROW:
                groups[-1].append(placed)
            else:
                groups.append([placed])
        for group in groups:
            x, types = np.array([placed[1] for placed in group]), {placed[0].type for placed in group}
            turns_or_hides = types == {"hopf"} or ("fold" in types and sum(p[0].type != "hopf" for p in group) > 1)
            if turns_or_hides and np.ptp(x) > _RESOLVED * np.abs(x).max():
                options.append((("branch" in types, "fold" in types, -x.min()), group, line))
    return max(options, key=lambda option: option[0])[1:] if options else None


def _window(cluster: Sequence[Placed], line: DrawnBranch, points: Sequence[Placed]) -> Bbox:
    x, y = np.array([placed[1:] for placed in cluster]).T
    left, right = x.min() - 0.8 * np.ptp(x), x.max() + 1.1 * np.ptp(x)
    y = np.array([*y, *(up for point, across, up in points if point.type not in STEADY and left <= across <= right)])
    height = np.ptp(y)
    if is_level(y):
        return Bbox([[left, y[0] - (abs(y[0]) or 1) / 10], [right, y[0] + (abs(y[0]) or 1) / 10]])
    fine_x, fine_y = smooth(line.x, line.y)
    near = np.clip(fine_y[(left <= fine_x) & (fine_x <= right)], y.min() - 1.5 * height, y.max() + 1.5 * height)
    low, high = min(y.min(), near.min(initial=np.inf)), max(y.max(), near.max(initial=-np.inf))
    return Bbox([[left, low - 0.1 * (high - low)], [right, high + 0.1 * (high - low)]])


def _free_place(ax: Axes, outline: Bbox) -> Bbox | None:
    """The largest place that covers no curve, even with its tick labels, and is furthest from them."""
    ink: Array = ax.transAxes.inverted().transform(ink_of(ax, 2.0))
    ink = np.vstack([ink[(np.abs(ink - 0.5) < 0.55).all(axis=1)], np.linspace(outline.min, outline.max, 20)])
    margin = np.array(_TICK_ROOM) / (0.8 * panel_inches(ax))
    for size in np.array(_SIZES):
        best = None
        for corner in product(*(np.linspace(m + 0.02, 0.99 - s, 12) for m, s in zip(margin, size, strict=True))):
            low, high = corner - margin, corner + size
            clearance = np.maximum(low - ink, ink - high).max(axis=1).min()
            score = round(min(clearance, 0.08), 3), corner[0]
            if clearance > 0.02 and (best is None or score > best[0]):
                best = score, Bbox([corner, high])
        if best:
            return best[1]
    return None


def _label_axes(inset: Axes, places: Sequence[float], font_size: float) -> None:
    """The ticks across give the two ends of the bend."""
    ends = [min(places), max(places)]
    digits = max(3, 2 + int(np.log10(np.abs(ends).max() / np.ptp(ends))))
    inset.set_xticks(ends, [text.number(end, digits, zeros=True) for end in ends])
    if max(text.letters(label.get_text()) for label in inset.get_xticklabels()) > 6:
        for label, side in zip(inset.get_xticklabels(), ("right", "left"), strict=True):
            label.set_horizontalalignment(side)  # type: ignore[arg-type]
    low, high = inset.get_ylim()
    inset.locator_params(axis="y", nbins=3)
    levels = [tick for tick in inset.get_yticks().tolist() if low <= tick <= high]
    inset.set_yticks(levels, text.distinct_numbers(levels))
    inset.tick_params(labelsize=font_size, length=2, pad=1.5, color=GREY)
    inset.xaxis.label.set_fontsize(font_size / 0.875)  # which sets the size of the points' names
    inset.spines[:].set(visible=True, color=GREY, linewidth=0.5)
