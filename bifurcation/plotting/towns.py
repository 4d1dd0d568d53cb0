"""Results on a network: a panel for each town, or totals over the towns."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from bifurcation.errors import InputError
from bifurcation.model.model import Model
from bifurcation.model.network import Network
from bifurcation.model.quantity import evaluate_quantity
from bifurcation.model.spelling import resolve
from bifurcation.plotting import text
from bifurcation.plotting.abscissa import Abscissa
from bifurcation.plotting.diagram import default_quantity, draw_branches
from bifurcation.plotting.scales import SCALES
from bifurcation.plotting.series import MOST_PANELS, plot_series, quantity_list
from bifurcation.plotting.style import COLOURS, add_legend, panels
from bifurcation.results.diagram import Diagram
from bifurcation.results.trajectory import Trajectory


def network_of(model: Model) -> Network:
    if model.network is None:
        raise InputError("this picture needs a model with a [network]")
    return model.network


def plot_totals(
    trajectory: Trajectory,
    quantities: str | Sequence[str] | None = None,
    *,
    ax: Axes | None = None,
    scale: str = "linear",
) -> Axes:
    """Draw totals over the towns against time; by default, those of the infected states."""
    model = trajectory.model
    network_of(model)
    return plot_series(
        trajectory, quantity_list(quantities, model.infected or list(model.equations)), ax=ax, scale=scale
    )


def plot_towns(
    result: Trajectory | Diagram,
    quantities: str | Sequence[str] | None = None,
    *,
    ax: Axes | None = None,
    towns: Sequence[str] | None = None,
    axis: str | None = None,
    scale: str = "linear",
) -> Axes:
    """Draw a panel for each of `towns`, on equal axes. The panels take the place of `ax`; the first is returned."""
    model, nodes = result.model, network_of(result.model).nodes
    chosen = [resolve(town, nodes, "a town of the network") for town in quantity_list(towns, nodes[:MOST_PANELS])]
    scale = resolve(scale, SCALES, "a scale")
    with panels(ax, len(chosen), sharey=True) as made:
        if isinstance(result, Diagram):
            entries = _diagrams(made, result, quantities, chosen, axis, scale)
        elif axis is None:
            entries = _series(made, result, quantity_list(quantities, model.infected or list(model.equations)), chosen)
            made[0].set_yscale(scale)
        else:
            raise InputError("a time series is drawn against time, so it takes no axis")
        for panel, town in zip(made, chosen, strict=True):
            panel.set_title(text.literal(town))
        if towns is None and len(chosen) < len(nodes):
            made[0].figure.supxlabel(f"the first {len(chosen)} of {len(nodes)} towns")
        add_legend(made[0], entries, above=ax is None)
    return made[0]


def _series(made: list[Axes], trajectory: Trajectory, names: list[str], towns: list[str]) -> dict[str, Artist]:
    model, entries = trajectory.model, dict[str, Artist]()
    nodes = network_of(model).nodes
    for number, name in enumerate(names):
        values = evaluate_quantity(model, name, trajectory.states, time=trajectory.time, by_node=True)
        if np.ndim(values) != 2:
            raise InputError(f"'{name}' belongs to one town; leave the town out to draw it for each")
        for panel, town in zip(made, towns, strict=True):
            (line,) = panel.plot(trajectory.time, values[:, nodes.index(town)], color=COLOURS[number % len(COLOURS)])
            entries[text.name_of(model, name)] = line
    for panel in made:
        panel.set(
            xmargin=0, xlabel=text.axis_label(model, "t"), ylabel=", ".join(entries) if len(names) < 4 else "value"
        )
    return entries if len(names) > 1 else {}


def _diagrams(
    made: list[Axes],
    diagram: Diagram,
    quantities: str | Sequence[str] | None,
    towns: list[str],
    axis: str | None,
    scale: str,
) -> dict[str, Artist]:
    name, *more = quantity_list(quantities, [default_quantity(diagram)])
    if more:
        raise InputError("a diagram is drawn for one state at a time")
    state, abscissa = resolve(name, diagram.model.equations, "a state"), Abscissa.of(diagram, axis)
    entries: dict[str, Artist] = {}
    for panel, town in zip(made, towns, strict=True):
        entries |= draw_branches(panel, abscissa, f"{state}[{town}]", scale, labels=False, shared_with=made[0])
        abscissa.decorate(panel)
        panel.set_ylabel(text.name_of(diagram.model, state))
    return entries
