"""The pictures of a sweep: bands on the diagram, the distribution of an output, and its PRCC."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from bifurcation.errors import InputError
from bifurcation.model.spelling import resolve
from bifurcation.plotting.diagrams.abscissa import Abscissa
from bifurcation.plotting.diagrams.diagram import draw_branches
from bifurcation.plotting.epidemic.elasticity import draw_bars
from bifurcation.plotting.layout import text
from bifurcation.plotting.layout.frame import check_scales
from bifurcation.plotting.layout.legend import add_legend
from bifurcation.plotting.layout.scales import ShownValues, add_headroom, fit_vertical_axis
from bifurcation.plotting.notes import notes
from bifurcation.plotting.style import BLUE, GREY, RED, canvas, small_font
from bifurcation.results.ordinate import spans_decades
from bifurcation.results.prcc import varies
from bifurcation.results.sweep import MEASURES, SIGNIFICANT, Sweep, percent

# The rows of the quantiles that bound each band, and its name. Opaque tints, so that overlaps make no third shade.
_BANDS = ((0, 4, "95% of samples"), (1, 3, "50% of samples"))
_UPPER_TINTS, _LOWER_TINTS = ("#f9e3d1", "#efbc94"), ("#d6e8f3", "#9fc9e2")
_LEAST_SHARE = 0.5  # of samples with a stable solution, for a band to be drawn
_MEASURE_WORDS = dict(
    zip(MEASURES, ("peak of {}", "time of the peak of {}", "final size", "endemic level of {}"), strict=True)
)
_MOST_BINS = 40
_MOST_INTERVALS = 4
_INTERVAL_HEIGHT = 0.11  # of the diagram's


def plot_bands(
    sweep: Sweep,
    quantity: str | None = None,
    *,
    ax: Axes | None = None,
    scale: str | None = None,
    xscale: str | None = None,
    legend: bool = True,
    labels: bool = True,
) -> Axes:
    """Draw the diagram at the parameters' medians over the middle 50% and 95% of the samples' stable values."""
    if (bands := sweep.bands) is None:
        raise InputError("this sweep computed only R0; for bands, say what to vary")
    if quantity not in (None, bands.quantity):
        raise InputError(f"this sweep kept the bands of '{bands.quantity}'; run it again to get those of '{quantity}'")
    check_scales(scale, xscale)
    with canvas(ax, height=2.8) as axes:
        _note_failures(axes, sweep)
        shown = bands.share >= _LEAST_SHARE
        layers = [(bands.lowest, _LOWER_TINTS)] * bands.two_levels + [(bands.highest, _UPPER_TINTS)]
        for rows, tints in layers if shown.any() else ():  # the upper hides the lower where they are one
            for (low, high, _), tint in zip(_BANDS, tints, strict=True):
                axes.fill_between(bands.grid, rows[low], rows[high], shown.tolist(), color=tint, lw=0, zorder=1)
            notes(axes).curves.extend(ShownValues(bands.grid[shown], rows[edge][shown]) for edge in (0, -1))
        entries: dict[str, Artist] = {}
        if sweep.central is not None:
            abscissa, before = Abscissa.of(sweep.central, None), set(axes.patches)
            abscissa.decorate(axes, xscale)
            entries = draw_branches(axes, abscissa, bands.quantity, scale or "linear", labels)
            for shading in ("bistable", "multistable"):  # one sample's would read as another band
                entries.pop(shading, None)
            for patch in set(axes.patches) - before:
                patch.remove()
        else:
            fit_vertical_axis(axes, notes(axes).curves, [], scale or "linear")
            axes.set_xscale(xscale or ("log" if spans_decades(bands.grid[0], bands.grid[-1]) else "linear"))
            axes.set_xlabel(text.axis_label(sweep.model, next(iter(sweep.ranges))))
            axes.set_ylabel(text.axis_label(sweep.model, bands.quantity))
        entries |= {name: Patch(color=tint) for (_, _, name), tint in zip(_BANDS, _UPPER_TINTS, strict=True)}
        if bands.two_levels:
            entries["lowest stable value"] = Patch(color=_LOWER_TINTS[1])
        commonest = sorted((point.name for point in sweep.special), key=lambda name: -sweep.share(name))
        _draw_intervals(axes, sweep, {name: _with_share(sweep, name) for name in commonest[:_MOST_INTERVALS]})
        if legend:
            add_legend(axes, entries)
    return axes


def _draw_intervals(ax: Axes, sweep: Sweep, names: Mapping[str, str]) -> None:
    """Above the rest, the median, middle 50% and middle 95% of each output in `names`, under its words."""
    stretch = 1 + _INTERVAL_HEIGHT * len(names)
    add_headroom(ax, stretch)
    look: dict[str, Any] = {"color": "black", "transform": ax.get_xaxis_transform(), "solid_capstyle": "butt"}
    for row, (name, words) in enumerate(names.items()):
        x, y = list(sweep.quantiles(name).values()), (1 + _INTERVAL_HEIGHT * (row + 0.25)) / stretch
        for (low, high, _), width in zip(_BANDS, (0.7, 2.4), strict=True):
            ax.plot([x[low], x[high]], [y, y], linewidth=width, **look)
        ax.plot(x[2], y, "o", markersize=3, markerfacecolor="white", markeredgewidth=0.7, **look)
        is_left = (ax.transScale + ax.transLimits).transform((x[0], 1))[0] < 0.5
        anchor, side = (x[0], "left") if is_left else (x[-1], "right")
        place: dict[str, Any] = {"xycoords": look["transform"], "textcoords": "offset points", "ha": side}
        ax.annotate(words, (anchor, y), (0, 3.5), fontsize=small_font(ax), **place)


def plot_distribution(
    sweep: Sweep, quantity: str | None = None, *, ax: Axes | None = None, legend: bool = True
) -> Axes:
    """Draw a histogram of R0 or of a special point, with its quantiles, and R0 = 1 or the model's value."""
    name = _chosen(sweep, quantity)
    values = sweep.outputs[name][np.isfinite(sweep.outputs[name])]
    if not varies(values):
        raise InputError(f"'{name}' is {values[0]:.8g} in every sample that has it, so it has no distribution to draw")
    is_r0 = name.startswith("R0")
    parameter = next(iter(sweep.ranges), "")
    with canvas(ax) as axes:
        _note_failures(axes, sweep)
        is_wide = spans_decades(values.min(), values.max())
        bins = min(round(2 * len(values) ** (1 / 3)), _MOST_BINS)  # Rice's rule
        edges = (np.geomspace if is_wide else np.linspace)(values.min(), values.max(), bins + 1)
        axes.stairs(np.histogram(values, edges)[0], edges, fill=True, color=_LOWER_TINTS[1])
        entries: dict[str, Artist] = {}
        mark = 1.0 if is_r0 else np.nan if name in (sweep.measures or {}) else sweep.model.values[parameter]
        if abs(mark - np.clip(mark, edges[0], edges[-1])) < 0.5 * np.ptp(edges):
            marked = text.R0 if is_r0 else text.name_of(sweep.model, parameter)
            entries[f"{marked} = {mark:.4g}"] = axes.axvline(mark, ymax=0.88, color="black", linewidth=1, linestyle=":")
        axes.set_xscale("log" if is_wide else "linear")
        _draw_intervals(axes, sweep, {name: "median, middle 50% and 95%"})
        axes.set_xlabel(_label(sweep, name, with_unit=True))
        axes.set_ylabel("samples" if len(values) == len(sweep) else f"samples ({len(values)} of {len(sweep)} have it)")
        axes.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
        if legend:
            add_legend(axes, entries)
    return axes


def plot_prcc(sweep: Sweep, quantity: str | None = None, *, ax: Axes | None = None, most: int = 20) -> Axes:
    """Draw the `most` largest partial rank correlations with R0 or a special point."""
    name = _chosen(sweep, quantity)
    found = sweep.prcc(name)
    if not found or most < 1:
        raise InputError(f"there is no PRCC of '{name}' to draw: it is constant, or too few samples have it")
    names, values = zip(*sorted(found.items(), key=lambda item: -round(abs(item[1]), 9))[:most], strict=True)
    with canvas(ax, height=1.1 + 0.17 * len(names)) as axes:
        _note_failures(axes, sweep)
        tests = map(sweep._correlations(name).__getitem__, names)
        colours = [GREY if p_value >= SIGNIFICANT else RED if value > 0 else BLUE for value, p_value in tests]
        draw_bars(axes, sweep.model, names, values, [f"{v:+.2f}".replace("-", "−") for v in values], colours)
        if GREY in colours:
            add_legend(axes, {f"$p$ ≥ {SIGNIFICANT}": Patch(color=GREY)})
        axes.set(xlim=(-1.5, 1.5), xticks=[-1, 0, 1])
        part = f" (largest {len(names)} of {len(found)})" if len(names) < len(found) else ""
        axes.set_xlabel(f"PRCC with {_label(sweep, name)}{part}")
    return axes


def _chosen(sweep: Sweep, quantity: str | None) -> str:
    """By default the first measure; or the commonest special point, a branch point before others; or R0."""
    if not sweep.outputs:
        raise InputError("this sweep has neither R0 nor a special point to draw")
    if quantity is not None:
        return resolve(quantity, sweep.outputs, "an output of this sweep")
    ranked = sorted(sweep.special, key=lambda point: (point.type != "branch", -sweep.share(point.name)))
    return [*(sweep.measures or {}), *(point.name for point in ranked), "R0"][0]


def _words(point: str) -> str:
    return point.replace("branch", "branch point").replace("hopf", "Hopf point")


def _with_share(sweep: Sweep, point: str) -> str:
    return _words(point) + ("" if sweep.share(point) == 1 else f" (in {percent(sweep.share(point))})")


def _label(sweep: Sweep, output: str, with_unit: bool = False) -> str:
    if output == "R0":
        return text.R0
    if output in (sweep.measures or {}):
        return _MEASURE_WORDS[output].replace("{}", text.name_of(sweep.model, sweep.measured or ""))
    point = output.removeprefix("R0 at ")
    words = _words(point)
    where = words if words[-1].isdigit() else f"the {words}"
    parameter = (text.axis_label if with_unit else text.name_of)(sweep.model, next(iter(sweep.ranges)))
    return f"{parameter if point == output else text.R0} at {where}"


def _note_failures(ax: Axes, sweep: Sweep) -> None:
    notes(ax).warnings.extend(sweep.warnings)
    if sweep.failed:
        ax.set_title(f"{sweep.failed} of {len(sweep)} samples failed", loc="left", fontsize=small_font(ax))
