"""The diagram in two parameters: curves of bifurcations, and the regions between them."""

from itertools import cycle

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from bifurcation.errors import InputError
from bifurcation.plotting import text
from bifurcation.plotting.marks import mark_points
from bifurcation.plotting.stability import smooth
from bifurcation.plotting.style import BLACK, BLUE, GREY, RED
from bifurcation.results.diagram import Diagram

_CURVES = {"branch": (BLACK, "branch points"), "fold": (BLUE, "folds"), "hopf": (RED, "Hopf points")}
# Paul Tol's pale and light sets, for colour-blind readers.
_USUAL_TINTS = {"disease-free": "#cfe3f5", "endemic": "#fbd9c4", "both": "#e3d3ea", "no equilibrium": "#ececec"}
_TINTS = ("#ccddaa", "#eeeebb", "#cceeff", "#ffcccc", "#bbccee", "#d9c9b0", "#a8dccb", "#cccccc")


def draw_plane(ax: Axes, diagram: Diagram, labels: bool, xscale: str | None, yscale: str | None) -> dict[str, Artist]:
    """Draw the plane, and return the entries of its legend."""
    across, up = diagram.ranges
    for name, scale in ((across, xscale), (up, yscale)):
        if scale == "log" and diagram.ranges[name][0] <= 0:
            raise InputError(f"a logarithmic axis needs positive values, but '{name}' starts at or below 0")
    ax.set(xscale=xscale or "linear", yscale=yscale or "linear")
    entries: dict[str, Artist] = {}
    for branch in sorted(diagram.branches, key=lambda branch: branch.kind):
        colour, name = _CURVES.get(branch.kind, (GREY, branch.kind))
        (entries[name],) = ax.plot(
            *smooth(branch.parameters[across], branch.parameters[up]), color=colour, linewidth=1.2
        )
    entries |= _shade(ax, diagram)
    entries |= mark_points(ax, [(p, p.parameters[across], p.parameters[up]) for p in diagram.special], labels)
    ax.set(xlim=diagram.ranges[across], ylim=diagram.ranges[up])
    ax.set(xlabel=text.axis_label(diagram.model, across), ylabel=text.axis_label(diagram.model, up))
    return entries


def _shade(ax: Axes, diagram: Diagram) -> dict[str, Artist]:
    regions = diagram.regions
    if regions is None:
        return {}
    entries: dict[str, Artist] = {}
    spare = cycle(_TINTS)
    for name in sorted(regions.names):
        inside = regions.index == regions.names.index(name)
        if inside.any():
            tint = _USUAL_TINTS.get(name) or next(spare)
            ax.contourf(regions.x, regions.y, inside.astype(float), levels=[0.5, 1.5], colors=[tint], zorder=0)
            entries[text.literal(name)] = Patch(color=tint)
    return entries
