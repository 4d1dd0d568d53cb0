"""A model's attractors against time."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from bifurcation.errors import InputError
from bifurcation.frozen import Array
from bifurcation.model.model import Model
from bifurcation.plotting.dynamics.series import MOST_PANELS, quantity_list
from bifurcation.plotting.layout import text
from bifurcation.plotting.layout.legend import add_legend
from bifurcation.plotting.notes import notes
from bifurcation.plotting.style import BLUE, GREEN, MORE_COLOURS, RED, canvas, panels
from bifurcation.results.attractors import Attractor, Attractors
from bifurcation.results.ordinate import by_prominence
from bifurcation.system.quantity import evaluate_quantity

_PERIODS_SHOWN = 2  # of the longest orbit
_MOST_TOGETHER = 3


def plot_attractors(
    result: Attractors, quantities: str | Sequence[str] | None = None, *, ax: Axes | None = None, legend: bool = True
) -> Axes:
    """Draw one quantity against time on each attractor. On a new figure, more than three get a panel each."""

    if not len(result):
        raise InputError("no attractor was found, so there is none to draw")
    model = result.model
    infected, healthy = reported(result)

    name, *more = quantity_list(quantities, [*infected, *healthy][:1])
    if more:
        raise InputError("attractors are drawn against time for one quantity; the view 'phase' takes two")
    spans = [np.ptp(one.time) * (_PERIODS_SHOWN if one.period else 1) for one in result if one.time is not None]
    span, shown = max(spans, default=1.0), list(zip(result, looks_of(result), strict=True))[:MOST_PANELS]
    if ax is None and len(spans) > _MOST_TOGETHER:
        with panels(None, len(shown), sharey=True) as made:
            for panel, (one, (words, colour)) in zip(made, shown, strict=True):
                _draw(panel, model, one, name, span, colour)
                panel.set_title(words, loc="right")
        return made[0]
    with canvas(ax) as axes:
        notes(axes).warnings.extend(result.warnings)
        entries = {words: _draw(axes, model, one, name, span, colour) for one, (words, colour) in shown}
        if not spans:  # level lines, whose heights mean something only beside zero
            axes.update_datalim([(0, 0)])
            axes.autoscale_view(scalex=False)
        if legend:
            add_legend(axes, entries)
    return axes


def reported(result: Attractors) -> tuple[list[str], list[str]]:
    """The infected states, the most prominent first, and the others. A whole family counts as its total."""
    model = result.model
    known = [name for name in model.equations if not len(result) or model._expand([name])[0] in result[0].minimum]
    infected = by_prominence(model._compartments(name for name in model.infected if name in known))
    return infected, model._compartments(name for name in known if name not in model.infected)


def looks_of(result: Attractors) -> list[tuple[str, str]]:
    """A name, with its share of the starts, and a colour for each attractor."""
    looks, seen = [], Counter[str]()
    colours = (RED, GREEN, BLUE, *MORE_COLOURS)
    for index, one in enumerate(result):
        kind = one.kind if one.state is None else one.name or one.kind
        name = f"period {text.number(one.period, 4)}" if one.period else kind
        seen[name] += 1
        share = f"{one.share:.0%}" if one.share >= 0.005 else "< 1%"
        looks.append((f"{name}{f' no. {seen[name]}' * (seen[name] > 1)} ({share})", colours[index % len(colours)]))
    return looks


def values_on(model: Model, attractor: Attractor, quantity: str) -> Array:
    """The quantity along the attractor's stretch of solution; one value at an equilibrium."""
    if attractor.states is None:
        return evaluate_quantity(model, quantity, {name: np.array([x]) for name, x in attractor.minimum.items()})
    return evaluate_quantity(model, quantity, attractor.states, time=attractor.time)


def _draw(ax: Axes, model: Model, attractor: Attractor, quantity: str, span: float, colour: str) -> Artist:
    values = values_on(model, attractor, quantity)
    if attractor.time is None:
        time, values = np.array([0, span]), values.repeat(2)
    else:
        time = attractor.time - attractor.time[0]
        if attractor.period:
            turns = np.arange(min(np.ceil(span / attractor.period), 200))
            time, values = (time + attractor.period * turns[:, None]).ravel(), np.tile(values, len(turns))
    ax.set(xlim=(0, span), xlabel=text.axis_label(model, "t"), ylabel=text.axis_label(model, quantity))
    return ax.plot(time, values, color=colour, linewidth=1.2 if attractor.period or attractor.time is None else 0.6)[0]
