"""The look of a figure, and the making of figures without pyplot."""

import io
import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import matplotlib.style
import numpy as np
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bifurcation.errors import InputError
from bifurcation.frozen import Array
from bifurcation.plotting.layout.frame import current_frame
from bifurcation.plotting.layout.ticks import tidy
from bifurcation.plotting.notes import notes
from bifurcation.turns import OUR_TURN

# Okabe and Ito's palette for colour-blind readers, with a grey for its yellow, which is faint on white.
BLUE, RED, GREEN, PURPLE, ORANGE, SKY, BLACK, GREY = COLOURS = (
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#808080",
)  # fmt: skip
# Paul Tol's muted scheme, also safe for colour-blind readers, for when ours run out.
MORE_COLOURS = ("#332288", "#882255", "#999933", "#44aa99", "#aa4499", "#117733")
SHADE = "#ececec"
DASHES = (0, (3.5, 2))
COLUMN, PAGE = 3.5, 7.2  # inches
_FONT_SIZE = 8
_DOTS_PER_INCH = 300

_STYLE: dict[Any, Any] = {
    "font.size": _FONT_SIZE,
    "axes.titlesize": _FONT_SIZE,
    "axes.titlelocation": "left",
    "figure.titlesize": _FONT_SIZE,
    "figure.labelsize": _FONT_SIZE,
    "xtick.labelsize": _FONT_SIZE - 1,
    "ytick.labelsize": _FONT_SIZE - 1,
    "legend.fontsize": _FONT_SIZE - 1,
    "legend.frameon": False,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "axes.formatter.limits": (-3, 5),
    "axes.formatter.use_mathtext": True,
    "axes.formatter.useoffset": False,
    "lines.linewidth": 1.4,
    "mathtext.fontset": "dejavuserif",  # without serifs, an italic I is a slash
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.hashsalt": "bifurcation",  # the ids in an SVG are otherwise random
}
_NO_DATES: dict[str, dict[str, Any]] = {
    "png": {"Software": None},
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
    "svg": {"Date": None, "Creator": None},
}
ENDINGS = tuple(_NO_DATES)


@contextmanager
def house_style() -> Iterator[None]:
    """Our settings in place of the user's, for the length of a `with` block. Matplotlib has one set for all threads."""
    with OUR_TURN, matplotlib.style.context(["default", _STYLE]):
        yield


def new_figure(width: float = COLUMN, height: float = 2.8, shared_legend: bool = True) -> Figure:
    figure = Figure(figsize=(width, height), dpi=_DOTS_PER_INCH / 2, layout="constrained")
    notes(figure).shared_legend = shared_legend
    return figure


def render(figure: Figure, ending: str, dpi: float = _DOTS_PER_INCH) -> bytes:
    """The figure as a file's contents, the same on every run."""
    if ending not in ENDINGS:
        raise InputError(f"a figure is saved as {', '.join(ENDINGS)}, not as '{ending}'")
    stream = io.BytesIO()
    with house_style():
        figure.savefig(stream, format=ending, dpi=dpi, metadata=_NO_DATES[ending])
    return stream.getvalue()


def _own(ax: Axes, figure: Figure) -> Axes:
    ax.tick_params(labelsize=_FONT_SIZE - 1)  # ticks are made late, perhaps outside `house_style`
    ax._repr_png_ = partial(render, figure, "png", figure.dpi)  # type: ignore[attr-defined]  # for Jupyter
    return ax


def _figure_for_view(width: float, height: float) -> Figure:
    """A figure of the size asked for; or else of this size, and taller by its legend."""
    size = current_frame().size
    figure = new_figure(*(size or (width, height)))
    notes(figure).height_without_legend = None if size else height
    return figure


def _finish(ax: Axes) -> None:
    current_frame().apply(ax)
    tidy(ax, tuple(panel_inches(ax)))


@contextmanager
def canvas(ax: Axes | None, height: float = 2.6) -> Iterator[Axes]:
    """The user's Axes in the user's style, or new ones in ours."""
    with house_style() if ax is None else OUR_TURN:
        if ax is None:
            figure = _figure_for_view(COLUMN, height)
            ax = _own(figure.add_subplot(), figure)
        yield ax
        _finish(ax)


@contextmanager
def panels(ax: Axes | None, count: int, sharey: bool = False) -> Iterator[list[Axes]]:
    """Small multiples with one x axis, on a new figure or in the place of `ax`."""
    columns = min(count, 3 if count in (5, 6, 9) else 2 if count == 4 else 4)
    rows = math.ceil(count / columns)
    with house_style() if ax is None else OUR_TURN:
        if ax is None:
            figure: Any = _figure_for_view(min(PAGE, 1.2 + 2 * columns), 0.5 + 1.45 * rows)
            grid = figure.add_gridspec(rows, columns)
        elif (place := ax.get_subplotspec()) is not None:
            figure, grid = ax.figure, place.subgridspec(rows, columns)
            ax.remove()
        else:
            raise InputError("small multiples need Axes that lie on a grid, such as those of Figure.subplots()")
        made: list[Axes] = []
        for index in range(count):
            first = made[0] if made else None
            panel = figure.add_subplot(grid[index], sharex=first, sharey=first if sharey else None)
            made.append(_own(panel, figure) if ax is None else panel)
        yield made
        for index, panel in enumerate(made):
            if index + columns < count:
                panel.set_xlabel("")
            if sharey and index % columns:
                panel.set_ylabel("")
                panel.tick_params(labelleft=False)
            _finish(panel)


def small_font(ax: Axes) -> float:
    return 0.875 * float(ax.xaxis.label.get_fontsize())


def panel_inches(ax: Axes) -> Array:
    """The width and height that the Axes have with their labels, as far as that is known before the layout."""
    share = np.array(ax.get_position().size)
    if place := ax.get_subplotspec():
        grid = place.get_gridspec()
        share = np.array([len(place.colspan) / grid.ncols, len(place.rowspan) / grid.nrows])
    width, height = np.array(ax.figure.bbox.size) / ax.figure.dpi
    return share * np.array([width, notes(ax.figure).height_without_legend or height])
