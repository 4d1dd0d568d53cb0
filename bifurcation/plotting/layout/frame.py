"""The size, limits and scales that a user asks for. They hold for every view, so no view has to know them."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from bifurcation.errors import InputError
from bifurcation.model.spelling import resolve

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SCALES = ("linear", "log")
_SIDES = (1.2, 40.0)  # inches: the labels fill a smaller figure, and a larger one is a slip for millimetres

Limits = tuple[float | None, float | None]


@dataclass(frozen=True)
class Frame:
    """`size` is in inches. A limit that is None stays as the view chose it."""

    size: tuple[float, float] | None = None
    xlim: Limits | None = None
    ylim: Limits | None = None
    xscale: str | None = None
    scale: str | None = None

    def __post_init__(self) -> None:
        check_scales(self.xscale, self.scale)
        if self.size is not None:
            sides = _pair(self.size, "size")
            if not all(side is not None and _SIDES[0] <= side <= _SIDES[1] for side in sides):
                raise InputError(f"the size is a width and a height, each from {_SIDES[0]} to {_SIDES[1]:g} inches")
        for name, limits in (("xlim", self.xlim), ("ylim", self.ylim)):
            low, high = (None, None) if limits is None else _pair(limits, name)
            if low is not None and high is not None and low >= high:
                raise InputError(f"{name} runs from {low:g} to {high:g}: give the lower limit first")

    def apply(self, ax: "Axes", sides: str = "xy") -> None:
        for axis, name, limits, scale in (
            (ax.xaxis, "x", self.xlim, self.xscale),
            (ax.yaxis, "y", self.ylim, self.scale),
        ):
            if name not in sides:
                continue
            if scale and scale != axis.get_scale():
                if scale == "log" and axis.get_data_interval()[1] <= 0:
                    raise InputError(f"a logarithmic axis needs positive values, but this {name} axis has none")
                shown = tuple(axis.get_view_interval())
                ax.set(**{f"{name}scale": scale})
                if scale == "log" and shown[0] <= 0:
                    ax.set(**{f"{name}lim": (axis.get_minpos(), shown[1])})
            if limits is None:
                continue
            low, high = (old if new is None else new for old, new in zip(axis.get_view_interval(), limits, strict=True))
            if axis.get_scale() == "log" and low <= 0:
                raise InputError(f"{name}lim starts at {low:g}, but the axis is logarithmic; set its scale to linear")
            if low >= high:
                raise InputError(f"{name}lim leaves nothing to show: the axis would run from {low:g} to {high:g}")
            ax.set(**{f"{name}lim": (low, high)})


def check_scales(*scales: str | None) -> None:
    for scale in filter(None, scales):
        resolve(scale, SCALES, "a scale")


def _pair(given: Any, name: str) -> Limits:
    try:
        first, second = given
        if all(value is None or math.isfinite(value) for value in (first, second)):
            return first, second
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name} takes two finite numbers, not {given!r}")


_current: ContextVar[Frame] = ContextVar("frame", default=Frame())  # noqa: B039 - a Frame is immutable


def current_frame() -> Frame:
    return _current.get()


@contextmanager
def framed(frame: Frame) -> Iterator[None]:
    token = _current.set(frame)
    try:
        yield
    finally:
        _current.reset(token)
