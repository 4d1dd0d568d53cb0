"""The bifurcation diagram in one parameter."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.lines import Line2D

from bifurcation.errors import InputError
from bifurcation.plotting.diagrams.abscissa import PERIODIC, Abscissa
from bifurcation.plotting.diagrams.inset import add_inset
from bifurcation.plotting.diagrams.marks import Placed, mark_minor_points, mark_points
from bifurcation.plotting.diagrams.naming import DISEASE_FREE, ZERO, branch_names, colours_for, rank
from bifurcation.plotting.diagrams.plane import draw_plane
from bifurcation.plotting.diagrams.projection import Projection
from bifurcation.plotting.diagrams.stability import style_key
from bifurcation.plotting.layout import text
from bifurcation.plotting.layout.frame import check_scales, current_frame
from bifurcation.plotting.layout.labels import on_panel
from bifurcation.plotting.layout.legend import add_legend
from bifurcation.plotting.layout.scales import fit_vertical_axis
from bifurcation.plotting.notes import notes
from bifurcation.plotting.style import COLOURS, canvas
from bifurcation.plotting.views import draw_view
from bifurcation.results.diagram import Diagram
from bifurcation.results.ordinate import default_quantity
from bifurcation.system.quantity import split_quantity


def plot_diagram(
    diagram: Diagram,
    quantity: str | None = None,
    *,
    ax: Axes | None = None,
    view: str | None = None,
    axis: str | None = None,
    scale: str | None = None,
    xscale: str | None = None,
    legend: bool = True,
    labels: bool = True,
    color: str | Mapping[str, str] | None = None,
    label: str | None = None,
    inset: bool | None = None,
    **other: Any,
) -> Axes:
    """Draw a state or an expression against the parameter, or the plane of two parameters.

    `axis` puts "R0" or an expression in the parameter's place. `scale` and `xscale` are "linear" or "log".
    `color` and `label` give all branches one colour and name, to set several diagrams on the same Axes;
    `color` may also map the names of branches to colours. `inset` magnifies a bend that is too narrow to see.
    """
    if other or view not in (None, "diagram"):
        usual = {"axis": axis, "scale": scale, "xscale": xscale, "color": color, "label": label, "inset": inset}
        switches = {name: False for name, value in (("legend", legend), ("labels", labels)) if not value}
        return draw_view(diagram, view, quantity, ax, usual | switches | other)
    check_scales(scale, xscale)
    with canvas(ax, height=2.7) as axes:
        notes(axes).warnings.extend(diagram.warnings)
        if len(diagram.ranges) == 2:
            if quantity is not None or axis is not None:
                raise InputError("a diagram in two parameters shows their plane, so it takes no quantity and no axis")
            entries = draw_plane(axes, diagram, labels, xscale, scale)
        else:
            abscissa = Abscissa.of(diagram, axis)
            abscissa.decorate(axes, xscale)
            if inset is None:  # it could hide another diagram, or be hidden by a legend inside the panel
                inset = label is None and not axes.lines and (notes(axes.figure).shared_legend or not legend)
            quantity = quantity or default_quantity(diagram)
            if (parts := split_quantity(diagram.model, quantity)) == [quantity]:
                entries = draw_branches(axes, abscissa, quantity, scale, labels, color, label, inset=inset)
            else:
                entries = _draw_groups(axes, abscissa, parts, scale, labels)
                axes.set_ylabel(text.axis_label(diagram.model, quantity))
        if legend:
            add_legend(axes, entries)
    return axes


def _draw_groups(
    ax: Axes, abscissa: Abscissa, parts: Sequence[str], scale: str | None, labels: bool
) -> dict[str, Artist]:
    """A quantity that is split by an index, with a colour for each member."""
    shades = (
        COLOURS if len(parts) <= len(COLOURS) else map(to_hex, colormaps["viridis"](np.linspace(0, 0.9, len(parts))))
    )
    groups: dict[str, Artist] = {}
    keys: dict[str, Artist] = {}
    for part, shade in zip(parts, shades, strict=False):
        name = text.name_of(abscissa.diagram.model, part)
        keys |= draw_branches(ax, abscissa, part, scale, labels and not groups, shade, part)
        keys.pop(text.prose(part), None)
        groups[name] = Line2D([], [], color=shade, linewidth=2)
    return groups | keys


def draw_branches(
    ax: Axes,
    abscissa: Abscissa,
    quantity: str,
    scale: str | None,
    labels: bool,
    colour: str | Mapping[str, str] | None = None,
    label: str | None = None,
    shared_with: Axes | None = None,
    inset: bool = False,
) -> dict[str, Artist]:
    """Draw the diagram on Axes whose horizontal axis is set, and return the entries of its legend."""
    diagram = abscissa.diagram
    names = [text.prose(label)] * len(diagram.branches) if label else branch_names(diagram)
    colours = _colours(ax, diagram, names, colour)
    shape = Projection.of(abscissa, quantity, [colours[name] for name in names])
    visible = {names[diagram.branches.index(line.branch)] for line in shape.lines if not shape.hides(line)}
    entries: dict[str, Artist] = {
        name if label else _with_extremes(diagram, names, name): Line2D([], [], color=colours[name], linewidth=2)
        for name in colours
        if name and name in visible
    }
    entries |= style_key([line.stable for line in shape.lines]) | shape.draw(ax)
    if not diagram.branches:
        ax.text(0.5, 0.5, "no solution was found", ha="center", transform=ax.transAxes)
    curves = notes(shared_with or ax).curves
    current_frame().apply(ax, sides="x")
    across = ax.get_xlim() if current_frame().xlim else (-np.inf, np.inf)
    curves += [curve for line in shape.lines for curve in line.curve.between(*across)]
    fit_vertical_axis(ax, curves, shape.heights(*across), scale)
    current_frame().apply(ax)
    ax.set_ylabel(text.axis_label(diagram.model, quantity))
    major, minor = ([placed for placed in points if _is_shown(ax, placed)] for points in (shape.major, shape.minor))
    entries |= mark_minor_points(ax, minor)
    magnified, named = add_inset(ax, shape, major, labels) if inset else ([], {})
    entries |= named | mark_points(ax, major, labels, model=diagram.model, named_elsewhere=magnified)
    if (lost := len(shape.major) - len(major)) and current_frame().xlim is current_frame().ylim is None:
        entries[f"{lost} special point{'s' * (lost > 1)} beyond the frame"] = Line2D([], [], linestyle="none")
    return entries


def _is_shown(ax: Axes, placed: Placed) -> bool:
    return bool((np.abs(on_panel(ax, np.array(placed[1:])) - 0.5) <= 0.5 + 1e-6).all())


def _with_extremes(diagram: Diagram, names: Sequence[str], name: str) -> str:
    """The first periodic entry of the legend explains its pair of curves."""
    if diagram.model.time == "discrete" and diagram.model.period is None:
        return name
    single = {other for other, branch in zip(names, diagram.branches, strict=True) if not branch.minimum}
    paired = [other for other in names if other not in single and not other.startswith((DISEASE_FREE, ZERO, "no "))]
    return f"{name} (min, max)" if paired and name == min(paired, key=rank) else name


def _colours(
    ax: Axes, diagram: Diagram, names: Sequence[str], chosen: str | Mapping[str, str] | None
) -> dict[str, str]:
    """The same in every panel. The user may name a branch as the legend does, or as the diagram's table does."""
    if isinstance(chosen, str):
        return dict.fromkeys(names, chosen)
    wishes = {}
    for name, branch in zip(names, diagram.branches, strict=True):
        pair = f"{branch.name or ('cycles' if branch.kind == 'cycle' else 'seasonal')} (min, max)"
        listed = pair if branch.kind in PERIODIC and branch.name != DISEASE_FREE else diagram._title(branch)
        for key in (listed, f"{name} (min, max)", name):
            if chosen and key in chosen:
                wishes[name] = chosen[key]
    return colours_for(names, notes(ax.figure).colours, wishes)
