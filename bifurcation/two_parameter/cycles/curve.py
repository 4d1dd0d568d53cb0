"""A curve of orbits as it was followed, and its points of codimension two."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np

from bifurcation.continuation.curve import Curve
from bifurcation.continuation.endings import FAILURES, Ending
from bifurcation.continuation.registry import Bifurcation
from bifurcation.frozen import Array
from bifurcation.periodic.collocation.orbit import Solution
from bifurcation.two_parameter.cycles.likeness import features, lies_between, miss, plane_arc
from bifurcation.two_parameter.cycles.problem import OrbitPlaneProblem
from bifurcation.two_parameter.cycles.slices import Regime
from bifurcation.two_parameter.cycles.surface import Surface

_SAME_PLACE, _SAME_ORBIT = 1e-4, 0.02  # of the plane, and in the orbits' features; far above their errors


@dataclass(eq=False)
class OrbitPlaneBifurcation(Bifurcation):
    surface: Surface
    values: Array
    orbit: Solution

    def coincides(self, other: "OrbitPlaneBifurcation") -> bool:
        if self.type != other.type or self.surface.distance(self.values, other.values) > _SAME_PLACE:
            return False
        first, second = features(self.orbit), features(other.orbit)
        return len(first) == len(second) and bool(np.abs(first - second).max() < _SAME_ORBIT)

    def merge(self, other: "OrbitPlaneBifurcation") -> None:
        other.values = self.values


@dataclass(frozen=True, eq=False)
class OrbitPlaneCurve(Curve[OrbitPlaneProblem]):
    """An end is named by its index, 0 or -1. `arrivals` has the type and the place of the point that it tends to."""

    arrivals: dict[int, tuple[str, Array]] = field(default_factory=dict)

    @property
    def kind(self) -> str:
        return self.problem.kind

    @cached_property
    def middle(self) -> Solution:
        return self.points[len(self.points) // 2].data.solution

    @cached_property
    def regime(self) -> Regime:
        return Regime.of(self.middle)

    @cached_property
    def values(self) -> Array:
        values = np.array([point.data.values for point in self.points])
        for side in (0, -1):  # extrapolated values are moved along the curve to the edge that its orbit has reached
            point = self.points[side]
            for axis in np.flatnonzero((point.u[-2:, None] == self.problem.surface.limits).any(axis=1)):
                if gap := point.u[axis - 2] - values[side, axis]:
                    values[side] += gap / point.tangent[axis - 2] * point.tangent[-2:]
                    values[side, axis] = point.u[axis - 2]
        return values

    @cached_property
    def unstable(self) -> Array:
        return np.array([self.problem.unstable(point) for point in self.points])

    @cached_property
    def borders(self) -> Array:
        """For each step, whether the orbits on one side of it may be stable."""
        return np.minimum(self.unstable[:-1], self.unstable[1:]) == 0

    def end(self, side: int) -> tuple[Ending, Array]:
        """Why it stops, and where."""
        reason, values = self.arrivals.get(side, (self.reasons[side], self.values[side]))
        return Ending(reason, self.ends[side].trouble), values

    @property
    def is_cut_off(self) -> bool:
        return any(self.end(side)[0].reason in FAILURES for side in (0, -1))

    def meets(self, kind: str, values: Array, orbit: Solution, steps: range | None = None) -> bool:
        """Whether it is of this kind, and passes through `orbit` at `values`."""
        pairs = ((self.points[step], self.points[step + 1]) for step in steps or range(len(self.points) - 1))
        return kind == self.kind and any(lies_between(*pair, values, orbit, self.problem.describe) for pair in pairs)

    def distance(self, values: Array) -> float:
        """From a point of the plane."""
        path = np.vstack([plane_arc(*step) for step in pairwise(self.points)])
        return miss((path - values) / self.problem.surface.reach(values))

    def contains(self, other: "OrbitPlaneCurve") -> bool:
        samples = (other.points[round(share * (len(other.points) - 1))].data for share in (0.1, 0.5, 0.9))
        return all(self.meets(other.kind, here.values, here.solution) for here in samples)
