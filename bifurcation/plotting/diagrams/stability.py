"""Where a branch is stable, and the drawing of it solid there and dashed elsewhere."""

from itertools import groupby, pairwise
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from scipy.interpolate import PchipInterpolator

from bifurcation.frozen import Array
from bifurcation.linalg.underflow import TINY
from bifurcation.plotting.diagrams.irregular import irregular_stretches
from bifurcation.plotting.notes import annotate
from bifurcation.plotting.style import DASHES
from bifurcation.results.diagram import Diagram
from bifurcation.results.ordinate import runs, stable_steps

_SAME = 1e-8  # of the parameter's range
PIECES = 4


def smooth(*columns: Array) -> tuple[Array, ...]:
    """The curve with `PIECES` steps for each one given. It turns only at given points, so it never overshoots."""
    points, given = np.column_stack(columns), np.arange(len(columns[0]))
    where = np.arange((len(given) - 1) * PIECES + 1) / PIECES
    if len(given) < 3 or not np.isfinite(points).all():
        return tuple(np.interp(where, given, column) for column in columns)
    size = np.maximum(np.ptp(points, axis=0), 1e-9 * np.abs(points).max(axis=0) + TINY)
    length = np.concatenate([[0], np.cumsum(np.linalg.norm(np.diff(points, axis=0) / size, axis=1) + 1e-12)])
    fine = PchipInterpolator(length, points / size)(np.interp(where, given, length)) * size
    fine[::PIECES] = points
    return tuple(fine.T)


def draw_curve(ax: Axes, x: Array, y: Array, steps: Array, colour: str, width: float = 1.5) -> None:
    (x, y), steps = smooth(x, y), np.repeat(steps, PIECES)
    for stable, part in runs(steps):
        if stable:
            look: dict[str, Any] = {"linewidth": width, "zorder": 3}
        else:  # opaque gaps, or two dashed branches that coincide in this projection would look solid
            look = {"linestyle": DASHES, "linewidth": 0.8 * width, "gapcolor": "white", "zorder": 2}
        annotate(ax.plot(x[part], y[part], color=colour, **look), pieces=PIECES)


def style_key(steps: list[Array]) -> dict[str, Artist]:
    """Legend entries for solid and dashed, if anything is dashed."""
    if all(part.all() for part in steps):
        return {}
    key: dict[str, Artist] = {"stable": Line2D([], [], color="black", linewidth=1.2)}
    dashed = {"unstable": Line2D([], [], color="black", linewidth=1, linestyle=DASHES)}
    return {**(key if any(part.any() for part in steps) else {}), **dashed}


def stable_stretches(diagram: Diagram) -> list[tuple[float, float, list[int | str]]]:
    """The range in stretches, each with what is stable there: indices of branches, and kinds of other attractors."""
    ((name, (low, high)),) = diagram.ranges.items()
    spans: list[tuple[int | str, float, float]] = []
    for index, branch in enumerate(diagram.branches):
        for stable, part in runs(stable_steps(diagram, branch)):
            values = branch.parameters[name][part]
            if stable:  # cut where it turns: the two sides of a pitchfork are two solutions
                spans += [(index, values[side].min(), values[side].max()) for _, side in runs(np.diff(values) > 0)]
    spans += irregular_stretches(diagram, [edge for span in spans for edge in span[1:]])
    return [
        (start, stop, [what for what, first, last in spans if first <= start and stop <= last])
        for start, stop in pairwise(sorted({low, high, *(edge for span in spans for edge in span[1:])}))
        if stop - start > _SAME * (high - low)
    ]


def bistable_ranges(diagram: Diagram) -> list[tuple[float, float]]:
    """The ranges of the parameter in which two or more solutions are stable."""
    groups = groupby(stable_stretches(diagram), key=lambda stretch: len(stretch[2]) > 1)
    return [(some[0][0], some[-1][1]) for several, group in groups if several and (some := list(group))]
