"""The scale and limits of an axis that must show both tiny prevalences and branches that run away."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.axes import Axes

from bifurcation.frozen import Array
from bifurcation.model.spelling import resolve
from bifurcation.plotting.layout.frame import SCALES, current_frame
from bifurcation.results.ordinate import is_level, runs

_INVISIBLE = 5e-3  # of the axis: a curve this low lies on the zero line
_HIDDEN_SHARE = 0.25  # of the width
_FLATTENED = 0.1  # of the axis
_SLIVER = 5e-3  # of the width of all stable stretches
_MOST_DECADES = 16
_MARGIN = 0.06
_SAMPLES = 200  # across a curve

Limits = tuple[float, float]


@dataclass(frozen=True)
class ShownValues:
    x: Array
    y: Array
    runs_away: bool = False
    stable: Array | None = None  # for each step
    is_trough: bool = False  # the lower of an orbit's extremes: its depth is no reason for a logarithmic axis

    def between(self, left: float, right: float) -> list["ShownValues"]:
        """Its stretches between two places across, cut where they leave."""
        if not ((self.x < left) | (self.x > right)).any():
            return [self]
        pieces = []
        for crosses, part in runs(
            (np.maximum(self.x[1:], self.x[:-1]) > left) & (np.minimum(self.x[1:], self.x[:-1]) < right)
        ):
            if crosses:
                x, y = np.clip(self.x[part], left, right), self.y[part].copy()
                for end, pair in ((0, slice(0, 2)), (-1, slice(-2, None))):
                    order = np.argsort(self.x[part][pair])
                    y[end] = np.interp(x[end], self.x[part][pair][order], self.y[part][pair][order])
                pieces.append(
                    replace(self, x=x, y=y, stable=None if self.stable is None else self.stable[part][: len(x) - 1])
                )
        return pieces

    def over_width(self) -> Array:
        """y at even distances along x, so that a crowd of points at an asymptote weighs nothing."""
        good = np.isfinite(self.x) & np.isfinite(self.y)
        x, y = self.x[good], self.y[good]
        if len(x) < 2 or is_level(x):
            return np.empty(0)
        travelled = np.concatenate([[0], np.cumsum(np.abs(np.diff(x)))])
        return np.interp(np.linspace(0, travelled[-1], _SAMPLES), travelled, y)


def fit_vertical_axis(ax: Axes, curves: Sequence[ShownValues], marked: Sequence[float], scale: str | None) -> None:
    """Show the `marked` values and the body of each curve. Without `scale`, go logarithmic if that shows more."""
    if (extent := _extent(curves, marked)) is None:
        return
    if _is_logarithmic(curves, *extent, scale):
        _use_log(ax, curves, *extent)
    elif limits := _linear_limits(curves, marked, *extent):
        ax.set_ylim(*limits)


def vertical_range(curves: Sequence[ShownValues], marked: Sequence[float], scale: str | None) -> tuple[Limits, bool]:
    """The limits, and whether they are logarithmic, for a library whose logarithmic axes cannot hold zero."""
    low, high = _extent(curves, marked) or (0.0, 1.0)
    if _is_logarithmic(curves, low, high, scale) and (low > 0 or scale):
        return _log_limits(low, high) if low > 0 else (low, high), True
    return _linear_limits(curves, marked, low, high) or _with_margin(low, high), False


def _extent(curves: Sequence[ShownValues], marked: Sequence[float]) -> Limits | None:
    shown = [np.asarray(marked, dtype=float)]
    for curve in curves:
        body = curve.over_width() if curve.runs_away else curve.y
        shown.append(np.quantile(body, [0.08, 0.92]) if curve.runs_away and len(body) else body)
    values = np.concatenate(shown)
    values = values[np.isfinite(values)]
    runaway = np.concatenate([np.empty(0), *(curve.y[np.isfinite(curve.y)] for curve in curves if curve.runs_away)])
    if len(runaway) and (not len(values) or np.ptp(values) == 0):  # nothing else gives a size: let it leave the frame
        start = values[0] if len(values) else np.median(runaway)
        values = np.append(values, start + 0.9 * np.clip(runaway - start, -1 - abs(start), 1 + abs(start)))
    return (values.min(), values.max()) if len(values) else None


def _is_logarithmic(curves: Sequence[ShownValues], low: float, high: float, scale: str | None) -> bool:
    if scale is None:
        return bool(low >= 0 and any(_is_hidden(curve, curves, high) for curve in curves if not curve.is_trough))
    return resolve(scale, SCALES, "a scale") == "log" and high > 0


def _linear_limits(curves: Sequence[ShownValues], marked: Sequence[float], low: float, high: float) -> Limits | None:
    """None if all that is drawn should show."""
    if low < 0 and (core := _core(curves, marked, high - low)):
        return _with_margin(*core)
    if high - low <= 1e-12 * abs(high):  # a constant: do not magnify its rounding
        return low - (abs(low) or 1) / 2, high + (abs(low) or 1) / 2
    return _with_margin(low, high) if current_frame().xlim or any(curve.runs_away for curve in curves) else None


def _with_margin(low: float, high: float) -> Limits:
    return low - _MARGIN * (high - low), high + _MARGIN * (high - low)


def _log_limits(low: float, high: float) -> Limits:
    low = max(low, high / 10**_MOST_DECADES)
    margin = max(high / low, 2) ** _MARGIN
    return low / margin, high * margin


def _core(curves: Sequence[ShownValues], marked: Sequence[float], whole: float) -> tuple[float, float] | None:
    """The range of the stable stretches and the points near them, if far-off unstable ones would flatten it."""
    if any(curve.stable is None for curve in curves):
        return None
    stretches = [
        (np.ptp(c.x[part]), c.y[part]) for c in curves for stable, part in runs(np.asarray(c.stable)) if stable
    ]
    least = _SLIVER * sum(width for width, _ in stretches)
    values = np.concatenate([[0.0], *(y for width, y in stretches if width > least)])
    low, high = np.nanmin(values), np.nanmax(values)
    if not 0 < high - low < _FLATTENED * whole:
        return None
    near = [value for value in marked if low - (high - low) <= value <= high + (high - low)]
    return min([low, *near]), max([high, *near])


def _is_hidden(curve: ShownValues, curves: Sequence[ShownValues], high: float) -> bool:
    body = curve.over_width()
    if not len(body):
        return False
    width = np.ptp(np.concatenate([other.x[np.isfinite(other.x)] for other in curves]))
    span = np.nanmax(curve.x) - np.nanmin(curve.x)
    return bool(np.mean((body > 0) & (body < _INVISIBLE * high)) * span > _HIDDEN_SHARE * width)


def _use_log(ax: Axes, curves: Sequence[ShownValues], low: float, high: float) -> None:
    if low > 0:
        ax.set_yscale("log")
        ax.set_ylim(*_log_limits(low, high))
        return
    bodies = [np.abs(body[body != 0]) for body in (curve.over_width() for curve in curves)]
    log_from_zero(ax, "y", min((np.quantile(body, 0.03) for body in bodies if len(body)), default=high), low, high)


def log_from_zero(ax: Axes, side: str, least: float, low: float, high: float) -> None:
    """Zero has no logarithm, so the axis is linear from zero to the decade of the `least` value that is to show."""
    threshold = 10 ** np.floor(np.log10(max(least, high / 10**_MOST_DECADES)))
    decades = max(np.log10(high / threshold), 1)
    stride = int(np.ceil(decades / 6))
    getattr(ax, f"set_{side}scale")("symlog", linthresh=threshold, linscale=0.8 * stride)
    ax.set(**{f"{side}lim": (min(1.5 * low, -0.3 * threshold), high * 10 ** (_MARGIN * decades))})
    if low == 0:
        ax.set(**{f"{side}ticks": [0, *(threshold * 10.0 ** np.arange(0, decades * (1 + _MARGIN), stride))]})


def add_headroom(ax: Axes, stretch: float) -> None:
    """Make the vertical axis `stretch` times as long, upwards."""
    scaling = ax.yaxis.get_transform()
    bottom, top = scaling.transform(np.array(ax.get_ylim()))
    ax.set_ylim(*scaling.inverted().transform(np.array([bottom, bottom + stretch * (top - bottom)])))
