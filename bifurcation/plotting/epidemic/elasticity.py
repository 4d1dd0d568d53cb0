"""The elasticities of a reproduction number, as bars."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes

from bifurcation.errors import InputError
from bifurcation.model.model import Model
from bifurcation.plotting.layout import text
from bifurcation.plotting.style import BLUE, RED, canvas, small_font
from bifurcation.plotting.views import draw_view
from bifurcation.results.reproduction import Reproduction


def plot_elasticities(
    result: Reproduction, *, ax: Axes | None = None, view: str | None = None, most: int = 20, **other: Any
) -> Axes:
    """Draw the `most` largest elasticities. Parameters on which the number does not depend are left out."""
    if other or view not in (None, "elasticities"):
        return draw_view(result, view, None, ax, other)
    if not (acting := result._acting) or most < 1:
        raise InputError("there is no elasticity to draw")
    names, values = zip(*acting[:most], strict=True)
    with canvas(ax, height=0.9 + 0.17 * len(names)) as axes:
        numbers = ["+" * (value > 0) + text.number(value) for value in values]
        draw_bars(axes, result.model, names, values, numbers, [RED if value > 0 else BLUE for value in values])
        low, high = min(0, *values), max(0, *values)
        room = 0.35 * (high - low)
        axes.set_xlim(low - room * (low < 0), high + room * (high > 0))
        number = "the invasion number" if result.invasion else text.R0
        part = f" (largest {len(names)} of {len(acting)})" if len(names) < len(acting) else ""
        axes.set_xlabel(f"elasticity of {number}{part}")
    return axes


def draw_bars(
    ax: Axes, model: Model, names: Sequence[str], values: Sequence[float], numbers: list[str], colours: list[str]
) -> None:
    """A bar to the left or right for each parameter, from the top down, with its number at its tip."""
    bars = ax.barh(range(len(names)), values, color=colours, height=0.7)
    ax.bar_label(bars, numbers, padding=2, fontsize=small_font(ax))
    ax.set_yticks(range(len(names)), [text.name_of(model, name) for name in names])
    ax.tick_params(axis="y", length=0, labelsize=ax.xaxis.label.get_fontsize())
    ax.axvline(0, color="black", linewidth=0.6)
    ax.set_ylim(len(names) - 0.4, -0.6)
