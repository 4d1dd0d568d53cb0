"""All that the page needs of a diagram, as JSON data. Names, colours and marks are those of the printed figure."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from bifurcation.errors import BifurcationError, InputError
from bifurcation.frozen import Array
from bifurcation.plotting.diagrams.abscissa import Abscissa, locate, minor_points
from bifurcation.plotting.diagrams.irregular import KIND_COLOURS, dot_name, dots_of
from bifurcation.plotting.diagrams.marks import mark_of
from bifurcation.plotting.diagrams.naming import branch_names, colours_for, outcomes_of
from bifurcation.plotting.diagrams.plane import look_of
from bifurcation.plotting.diagrams.projection import Projection
from bifurcation.plotting.diagrams.regions import MOST_REGIONS, tints_for
from bifurcation.plotting.diagrams.stability import PIECES, bistable_ranges, smooth
from bifurcation.plotting.interactive.markup import tagged
from bifurcation.plotting.layout import text
from bifurcation.plotting.layout.frame import Frame
from bifurcation.plotting.layout.scales import vertical_range
from bifurcation.results.branch import Branch
from bifurcation.results.diagram import Diagram
from bifurcation.results.document import plain
from bifurcation.results.ordinate import default_quantity, ordinates, spans_decades, stable_steps

_MOST_QUANTITIES = 60
_MOST_ROOTS = 20  # the leading ones, at each point
_MOST_SMOOTHED = 100_000  # numbers: a larger diagram is drawn in straight steps, to keep the file small
_DIGITS = 12


def scene_of(diagram: Diagram, quantity: str | None, axis: str | None, frame: Frame) -> dict[str, Any]:
    """`across` and `up` list what each axis can show, the first by default. A branch has a curve for each entry."""
    if len(diagram.ranges) == 1:
        scene = _branches(diagram, quantity, axis, frame)
    elif quantity is None and axis is None:
        scene = _plane(diagram)
    else:
        raise InputError("a diagram in two parameters shows their plane, so it takes no quantity and no axis")
    for side, scale, limits in (("across", frame.xscale, frame.xlim), ("up", frame.scale, frame.ylim)):
        first = scene[side][0]
        first["log"] = first["log"] if scale is None else scale == "log"
        if limits:
            first["limits"] = [old if new is None else new for old, new in zip(first["limits"], limits, strict=True)]
    return plain(scene | {"isMap": diagram.model.time == "discrete"})


def _choice(name: str, title: str, limits: Sequence[float], log: bool) -> dict[str, Any]:
    return {"name": name, "title": tagged(title), "limits": list(limits), "log": log}


def _branches(diagram: Diagram, quantity: str | None, axis: str | None, frame: Frame) -> dict[str, Any]:
    axes = _abscissas(diagram, axis)
    diagram, model = axes[0].diagram, diagram.model
    quantities, note = _quantities(diagram, quantity)
    names = branch_names(diagram)
    colours = colours_for(names, {})
    pieces = PIECES if PIECES * len(quantities) * sum(map(len, diagram.branches)) <= _MOST_SMOOTHED else 1
    branches = []
    for branch, name in zip(diagram.branches, names, strict=True):
        x, y = [abscissa.along(branch) for abscissa in axes], [_rows(diagram, branch, each) for each in quantities]
        branches.append(_branch(branch, name, colours[name], stable_steps(diagram, branch), x, y, pieces))
    across = []
    for abscissa in axes:
        limits = diagram.ranges.get(abscissa.axis) or (abscissa.span(-np.inf, np.inf) if branches else (0, 1))
        bands = [abscissa.span(*band) for band in bistable_ranges(diagram)]
        across.append(_choice(abscissa.axis, abscissa.title, limits, spans_decades(*limits)) | {"bands": bands})
    up = [
        _choice(name, text.axis_label(model, name), *_vertical_axis(axes[0], name, frame.scale if not k else None))
        for k, name in enumerate(quantities)
    ]
    scene = {"across": across, "up": up, "branches": branches, "pieces": pieces, "note": note}
    return scene | {"special": _special(diagram, minor_points(diagram)), "dots": _dots(axes, quantities)}


def _dots(axes: Sequence[Abscissa], quantities: Sequence[str]) -> list[list[dict[str, Any]]]:
    """For each quantity, the maxima on irregular attractors."""
    found: list[list[dict[str, Any]]] = []
    for quantity in quantities:
        dots = [dots_of(abscissa, quantity) for abscissa in axes]
        found.append(
            [
                {
                    "name": dot_name(kind),
                    "colour": KIND_COLOURS[kind],
                    "x": [_rounded(one[kind][0], 6) for one in dots],
                    "y": _rounded(y, 6),
                }
                for kind, (_, y) in dots[0].items()
            ]
        )
    return found


def _abscissas(diagram: Diagram, axis: str | None) -> list[Abscissa]:
    """The axis asked for, the parameter, and R0 where that is quick to find and changes."""
    first = Abscissa.of(diagram, axis)
    axes = {first.axis: first, first.parameter: replace(first, axis=first.parameter)}
    if "R0" not in axes and diagram.model.infected and diagram.model.period is None:
        with suppress(BifurcationError):  # it was not asked for
            axes["R0"] = Abscissa.of(first.diagram, "R0")
    richest = list(axes.values())[-1].diagram
    return [replace(abscissa, diagram=richest) for abscissa in axes.values()]


def _quantities(diagram: Diagram, first: str | None) -> tuple[list[str], str]:
    model = diagram.model
    kept = diagram.branches[0].states if diagram.branches else model.states
    totals = model._compartments(name for name in model.equations if model._expand([name])[0] in kept)
    names = list(dict.fromkeys([first or default_quantity(diagram), *totals, *kept]))
    hidden = len(names) - _MOST_QUANTITIES
    return names[:_MOST_QUANTITIES], f"{hidden} more states are in the JSON and CSV output." if hidden > 0 else ""


def _rows(diagram: Diagram, branch: Branch, quantity: str) -> list[Array]:
    indices, known = ordinates(diagram, branch, quantity)
    rows = np.full((len(known), len(branch)), np.nan)
    rows[:, indices] = known
    return list(rows)


def _vertical_axis(abscissa: Abscissa, quantity: str, scale: str | None) -> tuple[tuple[float, float], bool]:
    shape = Projection.of(abscissa, quantity, [""] * len(abscissa.diagram.branches))
    curves, marked = [line.curve for line in shape.lines], shape.heights()
    return vertical_range(curves, marked, scale)


def _branch(
    branch: Branch, name: str, colour: str, stable: Array, x: list[Array], y: list[list[Array]], pieces: int
) -> dict[str, Any]:
    columns = [*x, *(row for rows in y for row in rows)]
    if pieces > 1:
        whole = [column for column in columns if np.isfinite(column).all()]
        fine = dict(zip(map(id, whole), smooth(*whole), strict=True))
        columns = [fine[id(column)] if id(column) in fine else smooth(column)[0] for column in columns]
    drawn = iter(map(_rounded, columns))
    roots = branch.eigenvalues if branch.multipliers is None else branch.multipliers
    return {
        "name": tagged(name),
        "colour": colour,
        "stable": stable,
        "unstable": branch.unstable,
        "x": [next(drawn) for _ in x],
        "y": [[next(drawn) for _ in rows] for rows in y],
        "period": None if branch.period is None else _rounded(branch.period),
        "multipliers": branch.multipliers is not None,
        "roots": None if roots is None else _rounded(roots[:, :_MOST_ROOTS].real),
        "imaginary": None if roots is None else _rounded(roots[:, :_MOST_ROOTS].imag),
    }


def _rounded(values: Array, digits: int = _DIGITS) -> Array:
    return np.reshape([float(f"{value:.{digits}g}") for value in values.ravel()], values.shape)


def _special(diagram: Diagram, minor: Sequence[Any]) -> list[dict[str, Any]]:
    points = []
    for point in diagram.special:
        (branch, index), (shape, name) = locate(diagram, point), mark_of(point, diagram.model)
        about = ", ".join(filter(None, (name, point._nature)))
        place = {"branch": diagram.branches.index(branch), "index": index}
        points.append({"name": name, "about": about, "shape": shape, "minor": point in minor, **place})
    return points


def _plane(diagram: Diagram) -> dict[str, Any]:
    model, (across, up) = diagram.model, diagram.ranges
    states = list(diagram.branches[0].states)[:_MOST_QUANTITIES] if diagram.branches else []
    branches = []
    for branch in diagram.branches:
        (colour, name), matters = look_of(branch), branch.unstable == 0
        x, y = [branch.parameters[across]], [[branch.parameters[up]], *([branch.states[state]] for state in states)]
        branches.append(_branch(branch, name, colour, matters[1:] & matters[:-1], x, y, PIECES))
    first, second = (_choice(n, text.axis_label(model, n), limits, False) for n, limits in diagram.ranges.items())
    listed = [_choice(name, text.name_of(model, name), (0, 1), False) for name in states]
    scene = {"across": [first | {"bands": []}], "up": [second, *listed], "branches": branches, "pieces": PIECES}
    return scene | {"special": _special(diagram, ()), "plane": _regions(diagram), "note": ""}


def _regions(diagram: Diagram) -> Mapping[str, Any]:
    if (regions := diagram.regions) is None:
        return {"names": []}
    names = [" or ".join(parts) for parts in outcomes_of(diagram.model, regions.names)]
    tints = tints_for([names[index] for index in np.unique(regions.index)])
    index = np.array([list(tints).index(name) if name in tints else -1 for name in names])
    grid = {"x": _rounded(regions.x), "y": _rounded(regions.y), "index": index[regions.index]}
    return {
        "names": list(map(tagged, tints)),
        "tints": list(tints.values()),
        "listed": len(tints) <= MOST_REGIONS,
        **grid,
    }
