"""From a whole diagram to the few numbers that a sweep keeps of it."""

from collections.abc import Iterator

import numpy as np
from scipy.interpolate import PchipInterpolator

from bifurcation.equilibria.naming import ENDEMIC, state_name
from bifurcation.frozen import Array
from bifurcation.results.branch import SpecialPoint
from bifurcation.results.diagram import Diagram
from bifurcation.results.ordinate import ordinates, runs, spans_decades, stable_steps
from bifurcation.system.system import compile_model
from bifurcation.uncertainty.outcome import Sighting

_GRID_POINTS = 161
_NEAR_THRESHOLD = 1e-4  # of R0 from 1; enough for a degenerate point, which is located less well
_SHORT_OF_END = 1e-9  # of a cell: a branch may stop a rounding error short of the range's end


def band_grid(low: float, high: float) -> Array:
    return (np.geomspace if spans_decades(low, high) else np.linspace)(low, high, _GRID_POINTS)


def sightings(diagram: Diagram) -> tuple[Sighting, ...]:
    (name,), model = diagram.ranges, diagram.model
    bounded = np.array(model.states)[compile_model(model).nonnegative].tolist()
    return tuple(
        Sighting(
            type=point.type,
            absent=" ".join(state for state in bounded if point.state.get(state) == 0),
            sense=_sense(diagram, point, name),
            branch=state_name(model, dict.fromkeys(model.states, 0.0) | dict(point.state)),
            value=point.parameters[name],
            R0=point.R0,
            nature=point.direction or point.criticality or "",
        )
        for point in diagram.special
    )


def _sense(diagram: Diagram, point: SpecialPoint, name: str) -> int:
    value = point.parameters[name]
    for branch in diagram.branches:
        x = branch.parameters[name]
        for k in np.flatnonzero(x == value):
            if any(column[k] != point.state.get(state, column[k]) for state, column in branch.states.items()):
                continue
            around = [j for j in (k - 1, k + 1) if 0 <= j < len(x)]
            if point.type.endswith("fold") and around:
                return int(np.sign(x[around[0]] - value))
            if len(around) == 2 and (x[k - 1] - value) * (x[k + 1] - value) < 0:
                return int(np.sign((x[k + 1] - value) * (branch.unstable[k + 1] - branch.unstable[k - 1])))
    return 0


def threshold_direction(points: tuple[Sighting, ...]) -> str:
    """Whether the bifurcation at R0 = 1 is forward or backward; of several, backward if any is. Empty if none."""
    natures = {p.nature for p in points if p.branch != ENDEMIC and (p.R0 is None or abs(p.R0 - 1) < _NEAR_THRESHOLD)}
    return next((direction for direction in ("backward", "forward") if direction in natures), "")


def stable_extremes(diagram: Diagram, quantity: str, grid: Array) -> Array:
    """Two rows: the lowest and the highest value of `quantity` on any stable solution. NaN where none is stable."""
    (name,) = diagram.ranges
    slack = _SHORT_OF_END * np.abs(np.gradient(grid))
    extremes = np.full((2, len(grid)), np.nan)
    for branch in diagram.branches:
        x = branch.parameters[name]
        stretches = list(_stable_stretches(x, stable_steps(diagram, branch)))
        for y in ordinates(diagram, branch, quantity)[1] if stretches else ():
            for stretch in stretches:
                if len(part := stretch[np.isfinite(y[stretch])]) > 1:
                    inside = (x[part[0]] - slack <= grid) & (grid <= x[part[-1]] + slack)
                    with np.errstate(over="ignore"):
                        values = PchipInterpolator(x[part], y[part])(grid[inside])
                    extremes[:, inside] = np.fmin(extremes[0, inside], values), np.fmax(extremes[1, inside], values)
    return extremes


def _stable_stretches(x: Array, stable: Array) -> Iterator[Array]:
    """The indices of each stable stretch that does not turn, by rising x."""
    for heading, part in runs(np.sign(np.diff(x)) * stable):
        if heading:
            yield np.arange(len(x))[part][:: int(heading)]
