"""The polylines across which what is stable can change."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from bifurcation.continuation.curve import Curve
from bifurcation.continuation.endings import CLOSED
from bifurcation.continuation.locator import Arc
from bifurcation.continuation.problem import Point
from bifurcation.errors import StepRejected
from bifurcation.frozen import Array
from bifurcation.two_parameter.curves.explorer import PlaneCurve, PlaneExplorer
from bifurcation.two_parameter.curves.problem import HOPF

_SUBDIVISIONS = np.linspace(0, 1, 6)[1:-1]


def borders(explorer: PlaneExplorer, *, whole: bool = False) -> Iterator[tuple[int, Array]]:
    """The edges, and the stretches of curves that may be stable (or the `whole` curves), with the curves' numbers."""
    curves: list[tuple[Curve, list[Point], list[bool]]] = [
        (one, one.marked, [whole or _may_be_stable(one, point) for point in one.marked]) for one in explorer.branches
    ]
    curves += [(curve, curve.points, [True] * len(curve.points)) for curve in explorer.edges.curves]
    for number, entry in enumerate(curves):
        for stretch in _stretches(*entry):
            yield number, stretch[:, explorer.family.varied]


def hopf_borders(explorer: PlaneExplorer) -> Iterator[Array]:
    """Those at which a stable cycle can shrink to nothing."""
    is_hopf = [curve.problem.kind == HOPF for curve in explorer.branches]
    return (border for number, border in borders(explorer) if number < len(is_hopf) and is_hopf[number])


def _stretches(curve: Curve, points: list[Point], wanted: list[bool]) -> Iterator[Array]:
    if curve.reasons[0] == CLOSED:
        points = [*points[:-1], points[0]]  # a gap of rounding error would join the inside to the outside
    stretch: list[Array] = []
    for index, (start, end) in enumerate(pairwise(points)):
        if wanted[index] or wanted[index + 1]:
            inner = np.array([*map(Arc(start, end).at, _SUBDIVISIONS)])
            stretch += [start.u, *inner[np.isfinite(inner).all(axis=1)], end.u]
        elif stretch:
            yield np.array(stretch)
            stretch = []
    if stretch:
        yield np.array(stretch)


def _may_be_stable(curve: PlaneCurve, point: Point) -> bool:
    try:
        return curve.problem.spectrum(point).unstable == 0
    except StepRejected:
        return True
