"""Periodic orbits over a plane of parameters. They form a surface, and each line of the plane cuts a branch from it."""

from dataclasses import dataclass

import numpy as np

from bifurcation.continuation.endings import HOMOCLINIC
from bifurcation.errors import StepRejected, equalities
from bifurcation.frozen import Array
from bifurcation.model.model import Model
from bifurcation.periodic.collocation.equations import OrbitEquations
from bifurcation.periodic.collocation.field import Field
from bifurcation.periodic.collocation.orbit import Solution
from bifurcation.periodic.floquet.multipliers import UNSTABLE, Monodromy, Multipliers
from bifurcation.periodic.seasonal.forcing import Forcing
from bifurcation.system.changes import Ranges
from bifurcation.system.reduction import Reduced


class Surface:
    """`values` is a point of the plane. An orbit belongs to the line through it along `axis`, which is 0 or 1."""

    def __init__(self, model: Model, ranges: Ranges, reduced: Reduced, forcing: Forcing | None) -> None:
        self.model, self.ranges, self.reduced, self.forcing = model, ranges, reduced, forcing
        self.names, self.limits = tuple(ranges), np.array(list(ranges.values()), dtype=float)
        self.indices = [reduced.index(name) for name in ranges]
        self._lines = [
            OrbitEquations(reduced.dynamics, reduced.p, index, span, forcing)
            for index, span in zip(self.indices, ranges.values(), strict=True)
        ]
        self._moves_breaks = bool(forcing and any(map(forcing.breaks_move_with, self.indices)))

    def line(self, axis: int, other: float) -> OrbitEquations:
        """The equations along `axis`, with the other parameter at `other`."""
        p = self.reduced.p.copy()
        p[self.indices[1 - axis]] = other
        return self._lines[axis].at(p)

    def moved(self, orbit: Solution, axis: int, values: Array) -> Solution:
        """The same profile as a guess at other `values`. May raise StepRejected."""
        field = Field(self.line(axis, values[1 - axis]), orbit.field.chart, orbit.field.multiple)
        mesh = orbit.mesh
        if self._moves_breaks:
            if len(breaks := field.breaks(values[axis])) != len(mesh.breaks):
                raise StepRejected("the number of switches of the forcing within a period changes")
            mesh = mesh.moved_to(breaks)
        return Solution(field, mesh, np.append(orbit.u[:-1], values[axis]))

    def axis(self, orbit: Solution) -> int:
        return self.indices.index(orbit.field.equations.index)

    def values(self, orbit: Solution) -> Array:
        return orbit.field.equations.extended(orbit.value)[self.indices]

    def reach(self, values: Array) -> Array:
        """The change in each parameter that counts as large."""
        return np.array([line.reach(value) for line, value in zip(self._lines, values.tolist(), strict=True)])

    def distance(self, values: Array, others: Array) -> float:
        return float(np.linalg.norm((others - values) / self.reach(values)))

    def contains(self, values: Array) -> bool:
        return bool(((self.limits[:, 0] <= values) & (values <= self.limits[:, 1])).all())

    def where(self, values: Array) -> str:
        return equalities(dict(zip(self.names, values, strict=True)), 8)


@dataclass(frozen=True, eq=False)
class OrbitPlaneSeed:
    """An orbit on or near a curve of `kind`. `branch` is the tangent of the branch through it, on its own line."""

    kind: str
    orbit: Solution
    branch: Array
    spectrum: Multipliers
    is_special: bool = False  # a point of codimension two

    @property
    def is_unstable(self) -> bool:
        """On both sides of the curve, which then bounds no region. A homoclinic orbit's multipliers do not tell."""
        return self.kind != HOMOCLINIC and self.spectrum.beyond(UNSTABLE) > 0


@dataclass(frozen=True, eq=False)
class Organiser:
    """A point of codimension two of the equilibrium `x`, at which a curve of cycles is born."""

    type: str
    values: Array
    x: Array


def floquet_spectrum(orbit: Solution) -> Multipliers:
    try:
        return Monodromy(orbit).spectrum()
    except np.linalg.LinAlgError:
        raise StepRejected("the Jacobian is not finite along the orbit") from None
