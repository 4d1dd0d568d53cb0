"""From known equilibria to others, along the curves on which every rate but one is zero.

Each equilibrium lies on such a curve, and the free rate changes sign at the next one along it. This reaches
equilibria whose basins are too narrow for any affordable number of starts (Branin 1972).
"""

from collections.abc import Iterator

import numpy as np

from bifurcation.continuation.corrector import start_at
from bifurcation.continuation.curve import follow
from bifurcation.continuation.problem import Crossing, Point, Problem
from bifurcation.errors import StepRejected
from bifurcation.frozen import Array
from bifurcation.linalg.bordered import solve_dense
from bifurcation.system.dynamics import Dynamics
from bifurcation.system.residuals import DenseForms

_FARTHEST = 4.0  # times the size of the known equilibria
_MAX_CURVES = 60
_SAME_POINT = 1e-4  # of each state's extent; a hundred times the precision of the points


class Nullcline(Problem):
    first_step = 0.01
    max_step = 0.15
    min_step = 1e-6
    max_turn = 0.4
    max_points = 250
    tolerance = event_precision = 1e-6  # the search polishes what is found

    def __init__(self, dynamics: Dynamics, p: Array, face: Array, free: int, extent: Array) -> None:
        self.evaluate = DenseForms(dynamics, None).plain
        self.p, self.face, self.free, self.extent = p, face, free, extent
        self.lowest = np.where(dynamics.nonnegative, -0.1, -_FARTHEST) * extent

    def scale(self, u: Array) -> Array:
        return np.maximum(np.abs(u), self.extent)

    def newton(self, u: Array, border: Array, gap: float) -> tuple[Array, Array] | None:
        matrix, sides = (np.atleast_2d(part) for part in self.evaluate(u, self.p, self.face))
        matrix[self.free], sides[self.free] = border, (gap, 1.0)
        return solve_dense(matrix, sides)

    def inspect(self, u: Array) -> float:
        return float(self.evaluate(u, self.p, self.face)[1][self.free, 0])

    def crossings(self, before: Point, after: Point) -> Iterator[Crossing]:
        if before.data * after.data < 0:
            yield Crossing("equilibrium", lambda point: point.data)

    def stop(self, point: Point) -> str | None:
        return "far" if (point.u < self.lowest).any() or (point.u > _FARTHEST * self.extent).any() else None


def linked_equilibria(dynamics: Dynamics, p: Array, face: Array, known: list[Array]) -> list[Array]:
    """Points close to further equilibria on `face`."""
    extent = np.abs(known).max(axis=0)
    extent = np.where(extent > 0, extent, 1.0)
    points, curves = list(known), 0
    visited: set[tuple[int, int]] = set()
    for number, x in enumerate(points):
        for free in np.flatnonzero(face).tolist():
            if (number, free) in visited or (curves := curves + 1) > _MAX_CURVES:
                continue
            for found in _along(Nullcline(dynamics, p, face, free, extent), x):
                gaps = np.abs((points - found) / extent).max(axis=1)
                if gaps.min() > _SAME_POINT:
                    points.append(found)
                visited.add((len(points) - 1 if gaps.min() > _SAME_POINT else int(gaps.argmin()), free))
    return points[len(known) :]


def _along(nullcline: Nullcline, x: Array) -> list[Array]:
    try:
        direction = np.random.default_rng(0).uniform(0.5, 1.5, len(x)) * nullcline.extent * nullcline.face
        return [point.u for point in follow(nullcline, start_at(nullcline, x, direction)).points if point.event]
    except StepRejected:
        return []
