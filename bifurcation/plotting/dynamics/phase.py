"""The phase portrait of a model's attractors."""

import re
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from contourpy import contour_generator
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch

from bifurcation.equilibria.fixed_parameters import search_equilibria
from bifurcation.errors import BifurcationError, InputError
from bifurcation.frozen import Array
from bifurcation.model.model import Model
from bifurcation.plotting.dynamics.attractors import looks_of, reported, values_on
from bifurcation.plotting.dynamics.portrait import PlanarFlow, Plane, Portrait, Window, invariant_plane, whole_state
from bifurcation.plotting.layout import text
from bifurcation.plotting.layout.frame import current_frame
from bifurcation.plotting.layout.legend import add_legend
from bifurcation.plotting.layout.scales import log_from_zero
from bifurcation.plotting.notes import notes
from bifurcation.plotting.style import BLACK, DASHES, GREY, ORANGE, PURPLE, SKY, canvas
from bifurcation.results.attractors import Attractors
from bifurcation.results.equilibria import Equilibrium
from bifurcation.system.quantity import check_quantity
from bifurcation.system.system import compile_model

_FAINT = "#b4b4b4"
_GRID = 161
_MARGIN = 0.03
_ROOM = 0.35  # of the extent of the equilibria and attractors, for the flow around them
_DWARFED = 15
_MOST_STATES = 60  # for equilibria and their manifolds to be worked out
_SEEDS = 4  # along each side of the window
_APART = 0.07  # of the window: a solution is not started this near to another


def plot_phase_portrait(
    result: Attractors, quantities: str | Sequence[str] | None = None, *, ax: Axes | None = None, legend: bool = True
) -> Axes:
    """Draw the attractors and equilibria in the plane of two quantities, such as ["S", "I"] or "S,I".

    If two states move by themselves, their nullclines, the separatrices and some solutions are drawn too.
    """
    model, is_flow = result.model, result.model.time != "discrete"
    names = _two_quantities(result, quantities)
    with canvas(ax, height=3.0) as axes:
        notes(axes).warnings.extend(result.warnings)
        equilibria = _equilibria(model)
        rests = np.reshape([[model.evaluate(name, point.state) for name in names] for point in equilibria], (-1, 2))
        orbits = [np.column_stack([values_on(model, one, name) for name in names]) for one in result]
        known = np.vstack([rests, *orbits])
        _set_window(axes, model, names, known)
        entries: dict[str, Artist] = {}
        if equilibria and is_flow and set(names) <= set(model.states) and not compile_model(model).delays:
            entries = _draw_flow(axes, model, names, equilibria, known, len(result))
        else:
            warnings.warn(
                "Nullclines and separatrices are drawn only for two states of a model in plain ODEs.", stacklevel=2
            )
        for one, orbit, (name, colour) in zip(result, orbits, looks_of(result), strict=True):
            if one.state is None:
                dots = {"marker": ".", "linestyle": "", "ms": 6 if one.period else 1}
                axes.plot(
                    *orbit.T, color=colour, zorder=4, **({"linewidth": 1.6 if one.period else 0.3} if is_flow else dots)
                )
                entries[name] = Line2D([], [], color=colour, linewidth=1.6)
            elif not equilibria:
                entries |= _mark(axes, orbit[0], "stable equilibrium")
        for point, place in zip(equilibria, rests, strict=True):
            entries |= _mark(axes, place, _kind(point))
        axes.set(xlabel=text.axis_label(model, names[0]), ylabel=text.axis_label(model, names[1]))
        if legend:
            add_legend(axes, entries)
    return axes


def _two_quantities(result: Attractors, quantities: str | Sequence[str] | None) -> list[str]:
    model = result.model
    if quantities is None:
        infected, healthy = reported(result)
        healthy.sort(key=lambda name: name[0] not in "Ss")
        names = [*healthy[:1], *infected[:1], *healthy, *infected]
        names = list(dict.fromkeys(names))[:2]
    else:
        names = (
            re.split(r"\s*,\s*(?![^(\[]*[)\]])", quantities.strip())
            if isinstance(quantities, str)
            else list(quantities)
        )
    if len(names) != 2 or names[0] == names[1]:
        raise InputError("a phase portrait needs two different states or expressions, such as S,I")
    for name in names:
        check_quantity(model, name)
    return names


def _equilibria(model: Model) -> Sequence[Equilibrium]:
    """A seasonal model has none."""
    if len(model.states) > _MOST_STATES or model.period is not None or model.pulses:
        return []
    try:
        return search_equilibria(model).equilibria
    except BifurcationError as error:
        warnings.warn(f"Unstable equilibria are not drawn: {error}", stacklevel=3)
        return []


def _kind(point: Equilibrium) -> str:
    if not point.unstable:
        return "stable equilibrium"
    return "source" if point.unstable == len(point.eigenvalues) else "saddle"


def _mark(ax: Axes, place: Array, kind: str) -> dict[str, Artist]:
    (marker,) = ax.plot(
        *place, "o", color=BLACK, markersize=5, markeredgewidth=0.8, markerfacecoloralt="white", zorder=6
    )
    marker.set(fillstyle="left" if kind == "saddle" else "full", markerfacecolor="white" if kind == "source" else BLACK)
    return {kind: marker}


def _set_window(
    ax: Axes, model: Model, names: Sequence[str], points: Array, turns: Array | None = None, is_plane: bool = False
) -> None:
    """Room around the `points`, but none below zero for what cannot be negative. The `turns` of curves show too."""
    system = compile_model(model)
    for k, (name, values, side) in enumerate(zip(names, points.T, "xy", strict=True)):
        low, high = (values.min(), values.max()) if len(values) else (0.0, 1.0)
        is_bounded = low >= 0 and (system.nonnegative[model.states.index(name)] if name in model.states else True)
        extent = high - low if high - low > 1e-6 * abs(high) else abs(high) or 1.0
        low, high = np.array([low, high]) + (_ROOM if is_plane else 3 * _MARGIN) * np.array([-extent, extent])
        if turns is not None and len(turns):
            room = 4 * _MARGIN * np.ptp(turns[:, k])
            low, high = min(low, turns[:, k].min() - room), max(high, turns[:, k].max() + room)
        if is_bounded and 0 < _DWARFED * values.max(initial=0) < high:  # an epidemic's peak beside its endemic level
            log_from_zero(ax, side, values.max() / 100, 0.0, high)
            continue
        if is_bounded and low < _ROOM * extent:
            low = -_MARGIN * high
        ax.set(**{f"{side}lim": (low, high)})
    current_frame().apply(ax)


def _portrait(ax: Axes, flow: PlanarFlow, states: tuple[int, int], plane: Plane | None) -> Portrait:
    low, high = np.array([ax.get_xlim(), ax.get_ylim()], dtype=float).T
    low[flow.system.nonnegative[list(states)] & (low < 0)] = 0
    return Portrait(flow, Window(states, low, high, ax.transScale), plane)


def _draw_flow(
    ax: Axes, model: Model, names: Sequence[str], equilibria: Sequence[Equilibrium], known: Array, attractors: int
) -> dict[str, Artist]:
    flow, states = PlanarFlow(model), (model.states.index(names[0]), model.states.index(names[1]))
    rests = [whole_state(model, point.state) for point in equilibria]
    saddles = [rest for point, rest in zip(equilibria, rests, strict=True) if point.unstable]
    plane = invariant_plane(flow, states, rests[0])
    first = _portrait(ax, flow, states, plane)
    _set_window(ax, model, names, known, np.vstack([np.empty((0, 2)), *map(first.reach, saddles)]), plane is not None)
    portrait, entries = _portrait(ax, flow, states, plane), dict[str, Artist]()
    window = portrait.window
    if plane is None:
        warnings.warn(
            f"{names[0]} and {names[1]} do not move by themselves, so the portrait is a projection, "
            "without nullclines or separatrices.",
            stacklevel=3,
        )
    else:
        entries = _draw_nullclines(ax, portrait, [text.typeset(model, name) for name in names])
        if plane.total:
            held = text.typeset(model, " + ".join(model.states[index] for index in plane.total[0]))
            entries[f"{held} = {text.number(plane.total[1], 6)}"] = Line2D([], [], linestyle="none")
    drawn = []
    for point, rest in zip(equilibria, rests, strict=True):
        if not point.unstable and attractors > 1 and (cycle := portrait.repelling_cycle(rest)) is not None:
            entries["separatrix"] = _draw_path(ax, window, cycle, PURPLE, 1.3)
        for is_stable, curve in portrait.manifolds(rest, longest=6) if point.unstable else ():
            drawn.append(curve)
            if is_stable and np.ptp(window.shares(curve), axis=0).min() > 1e-6:  # one along an axis separates nothing
                entries["separatrix"] = _draw_path(ax, window, curve[::-1], PURPLE, 1.3)
            else:
                line = _draw_path(ax, window, curve[::-1] if is_stable else curve, GREY, 0.7)
                entries.setdefault("from a saddle" if plane is None else "solutions", line)
    if plane is not None:
        for seed in window.grid(2 * _SEEDS + 1)[1::2, 1::2].reshape(-1, 2)[::-1]:
            near = (np.hypot(*(window.shares(curve) - window.shares(seed)).T).min() < _APART for curve in drawn)
            if portrait.is_feasible(seed) and not any(near):
                drawn.append(portrait.solution(plane.lift(seed), longest=1.5))
                entries["solutions"] = _draw_path(ax, window, drawn[-1], _FAINT, 0.6)
    return entries


def _draw_nullclines(ax: Axes, portrait: Portrait, symbols: Sequence[str]) -> dict[str, Artist]:
    grid, rates = portrait.rates_on_grid(_GRID)
    entries: dict[str, Artist] = {}
    for k, (symbol, colour) in enumerate(zip(symbols, (SKY, ORANGE), strict=True)):
        look: dict[str, Any] = {"color": colour, "linewidth": 1.1, "linestyle": DASHES, "zorder": 3}
        if np.isfinite(rates[..., k]).any() and np.nanmin(rates[..., k]) < 0 < np.nanmax(rates[..., k]):
            for curve in contour_generator(grid[..., 0], grid[..., 1], np.ma.masked_invalid(rates[..., k])).lines(0):
                (entries[f"{symbol} nullcline"],) = ax.plot(*np.asarray(curve).T, **look)
        for side in range(2):  # a rate with a state as a factor is zero all along that state's axis
            if portrait.vanishes_on_axis(k, side):
                ends = np.array([portrait.window.low, portrait.window.high])
                ends[:, side] = 0
                (entries[f"{symbol} nullcline"],) = ax.plot(*ends.T, **look)
    return entries


def _draw_path(ax: Axes, window: Window, curve: Array, colour: str, width: float) -> Line2D:
    """With an arrowhead part of the way along what shows of it."""
    (line,) = ax.plot(
        *curve.T, color=colour, linewidth=width, zorder=3.5 if colour == PURPLE else 1, scalex=False, scaley=False
    )
    shares = window.shares(curve)
    steps = np.hypot(*np.diff(shares, axis=0).T) * (np.abs(shares[1:] - 0.5) <= 0.5).all(axis=1)
    if steps.sum() > _APART:
        k = int(np.searchsorted(np.cumsum(steps), min(0.4 * steps.sum(), 0.2)))
        head: dict[str, Any] = {
            "arrowstyle": "-|>",
            "mutation_scale": 6 + 2 * width,
            "shrinkA": 0,
            "shrinkB": 0,
            "linewidth": 0,
        }
        ax.add_artist(FancyArrowPatch(curve[k], curve[k + 1], color=colour, zorder=line.get_zorder(), **head))
    return line
