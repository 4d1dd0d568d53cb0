"""R0 against one parameter, or as contours over two."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from bifurcation.frozen import Array
from bifurcation.model.model import Model
from bifurcation.plotting.layout import text
from bifurcation.plotting.layout.labels import label_point
from bifurcation.plotting.layout.legend import add_legend
from bifurcation.plotting.notes import notes
from bifurcation.plotting.style import BLACK, BLUE, GREY, RED, canvas
from bifurcation.results.ordinate import spans_decades
from bifurcation.results.scan import R0Scan

_BELOW, _ABOVE = (LinearSegmentedColormap.from_list("", ends) for ends in ((BLUE, "white"), ("white", RED)))
_SKEWED = 8  # the highest R0 over its median: above this, even levels would leave most of the plane in one band
_THRESHOLD = f"{text.R0} = 1"
_VALUE = "the model's value"


def plot_r0(scan: R0Scan, *, ax: Axes | None = None, legend: bool = True) -> Axes:
    """Draw R0 against one parameter, or its contours over two. R0 = 1 and the model's own values are marked."""
    with canvas(ax) as axes:
        notes(axes).warnings.extend(scan.warnings)
        (name, values), *_ = scan.parameters.items()
        parameter_axis(axes, scan.model, name, values)
        own = [scan.model.values[each] for each in scan.parameters]
        is_inside = all(v[0] <= value <= v[-1] for value, v in zip(own, scan.parameters.values(), strict=True))
        if len(scan.parameters) == 1:
            entries = {_THRESHOLD: _curve(axes, scan, values)}
            own.append(np.interp(own[0], values, scan.R0))
        else:
            entries = _contours(axes, scan)
        if is_inside:
            (entries[_VALUE],) = axes.plot(*own, "o", color=BLACK, mfc="white", markersize=4, zorder=4, clip_on=False)
        if legend:
            add_legend(axes, entries)
    return axes


def parameter_axis(ax: Axes, model: Model, name: str, values: Array) -> None:
    scale = "log" if spans_decades(values[0], values[-1]) else "linear"
    ax.set(xlabel=text.axis_label(model, name), xscale=scale, xlim=(values[0], values[-1]))


def _curve(ax: Axes, scan: R0Scan, values: Array) -> Line2D:
    ax.plot(values, scan.R0, color=BLUE)
    threshold = ax.axhline(1, color=GREY, linewidth=0.7, linestyle=":", zorder=1)
    for value in scan.critical or ():
        ax.plot(value, 1, "s", color=BLACK, markersize=3.8, zorder=5)
        label_point(ax, text.number(value, 4), value, 1)
    typical = np.nanmedian(np.interp(np.linspace(values[0], values[-1], 50), values, scan.R0))
    if np.nanmin(scan.R0) > 0 and np.nanmax(scan.R0) > _SKEWED * max(typical, 1):
        ax.set_yscale("log")
    else:
        ax.set_ylim(bottom=0)
    ax.set_ylabel(text.R0)
    return threshold


def _contours(ax: Axes, scan: R0Scan) -> dict[str, Line2D]:
    (_, x), (name, y) = scan.parameters.items()
    ax.set(ylabel=text.axis_label(scan.model, name), yscale="log" if spans_decades(y[0], y[-1]) else "linear")
    levels = _levels(scan.R0[np.isfinite(scan.R0)])
    below, above = (levels[1:] <= 1).sum(), (levels[1:] > 1).sum()
    colours = [*_BELOW(np.linspace(0.85, 0.3, below)[::-1]), *_ABOVE(np.linspace(0.15, 0.85, above))]
    bands = ax.contourf(x, y, scan.R0, levels, colors=colours)
    bar = ax.figure.colorbar(bands, ax=ax, label=text.R0, ticks=levels)
    bar.set_ticklabels([text.number(level, 6) for level in levels])
    if not np.nanmin(scan.R0) < 1 < np.nanmax(scan.R0):
        return {}
    bar.add_lines(ax.contour(x, y, scan.R0, [1], colors=BLACK, linewidths=1.3))
    return {_THRESHOLD: Line2D([], [], color=BLACK, linewidth=1.3)}


def _levels(numbers: Array) -> Array:
    """Round values that hold 1 if R0 crosses it."""
    low, high = numbers.min(), max(numbers.max(), numbers.min() + 1e-6)
    if high <= max(_SKEWED * np.median(numbers), 4) and (low >= 1 or high <= 8):
        return np.round(np.asarray(MaxNLocator(8, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high), dtype=float), 12)
    steps = (1, 2, 5) if high < 200 else (1,)
    series = np.array([0, *(step * 10.0**power for power in range(-1, int(np.log10(high)) + 2) for step in steps)])
    return series[np.searchsorted(series, low, "right") - 1 : np.searchsorted(series, high) + 1]
