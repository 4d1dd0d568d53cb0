"""One discretised periodic orbit."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from bifurcation.frozen import Array
from bifurcation.linalg.underflow import TINY
from bifurcation.periodic.collocation.equations import Chart
from bifurcation.periodic.collocation.field import Field
from bifurcation.periodic.collocation.mesh import DEGREE, Mesh

_PHASES_PER_PERIOD = 48
_SAME_PHASE = 1e-9  # the rounding error of an edge is far less
_REPEATS_WITHIN = 1e-4  # well above the error of the mesh
_NEAR_ZERO = 1e-3  # of its unit: a smaller state is compared in absolute terms


@cache
def _halves(multiple: int) -> Array:
    return np.linspace(0, 1, _PHASES_PER_PERIOD * multiple, endpoint=False).reshape(2, -1)


@dataclass(frozen=True, eq=False)
class Solution:
    """`u` is the profile in the field's coordinates, then the field's scalars, the varied parameter last."""

    field: Field
    mesh: Mesh
    u: Array

    @classmethod
    def of(cls, field: Field, mesh: Mesh, profile: Array, scalars: Array) -> "Solution":
        u = np.empty(mesh.nodes.size * field.size + len(scalars))
        u[: -len(scalars)].reshape(*mesh.nodes.shape, field.size)[:], u[-len(scalars) :] = profile, scalars
        return cls(field, mesh, u)

    @property
    def profile(self) -> Array:
        return self.u[: -self.field.scalars].reshape(self.mesh.size, DEGREE + 1, self.field.size)

    @property
    def scalars(self) -> Array:
        return self.u[-self.field.scalars :]

    @property
    def value(self) -> float:
        return self.u.item(-1)

    @cached_property
    def period(self) -> float:
        return self.field.period(self.scalars)

    @cached_property
    def states(self) -> Array:
        return self.field.chart.states(self.profile)

    @cached_property
    def extent(self) -> tuple[Array, Array]:
        """The least and the greatest value of each coordinate at the nodes."""
        by_state = self.profile.reshape(self.mesh.nodes.size, self.field.size).T.copy()  # rows reduce faster
        return by_state.min(axis=1), by_state.max(axis=1)

    @cached_property
    def swing(self) -> Array:
        """Half the range of each coordinate."""
        low, high = self.extent
        return (high - low) / 2

    @property
    def oscillation(self) -> Array:
        """The profile less its average."""
        return self.profile - self.mesh.mean(self.profile)

    @cached_property
    def amplitude(self) -> float:
        """The root mean square distance of the coordinates from their averages."""
        squares = self.mesh.mean(self.oscillation**2)
        return (float(squares.sum()) / self.field.size) ** 0.5

    def on(self, mesh: Mesh) -> "Solution":
        return Solution.of(self.field, mesh, self.mesh.at(self.profile, mesh.nodes), self.scalars)

    def in_chart(self, chart: Chart, states: Array | None = None) -> "Solution":
        field = Field(self.field.equations, chart, self.field.multiple)
        return Solution.of(field, self.mesh, chart.coordinates(self.states if states is None else states), self.scalars)

    def doubled(self) -> "Solution":
        """The same orbit, gone round twice."""
        field, scalars = self._repeated(2.0)
        mesh = Mesh(np.append(self.mesh.edges[:-1], self.mesh.edges + 1) / 2, field.breaks(self.value))
        return Solution.of(field, mesh, np.concatenate([self.profile, self.profile]), scalars)

    @cached_property
    def odd_part(self) -> Array:
        """Half the difference between the two halves of the orbit, at even phases; empty if it cannot be halved."""
        if self.field.multiple % 2 and not self.field.is_free:
            return np.empty(0)
        first, second = self.mesh.at(self.profile, _halves(self.field.multiple))
        return (first - second) / 2

    @cached_property
    def asymmetry(self) -> float:
        """The root mean square of `odd_part`."""
        return (float(np.vdot(self.odd_part, self.odd_part)) / max(self.odd_part.size, 1)) ** 0.5

    def halved(self) -> "Solution":
        """The first half, as an orbit of its own."""
        field, scalars = self._repeated(0.5)
        first = self.mesh.edges[self.mesh.edges < 0.5 - _SAME_PHASE]
        mesh = Mesh(np.append(2 * first, 1.0), field.breaks(self.value))
        return Solution.of(field, mesh, self.mesh.at(self.profile, mesh.nodes / 2), scalars)

    def primitive(self) -> "Solution | None":
        """This forced orbit, unless it only repeats a shorter one."""
        for repeats in range(2, self.field.multiple + 1):
            later = self.mesh.at(self.profile, (self.mesh.nodes[:, 1:] + 1 / repeats) % 1)  # an edge may have a pulse
            if self.field.multiple % repeats == 0 and np.abs(later - self.profile[:, 1:]).max() < _REPEATS_WITHIN:
                return None
        return self

    def _repeated(self, times: float) -> tuple[Field, Array]:
        field = Field(self.field.equations, self.field.chart, max(1, round(times * self.field.multiple)))
        return field, self.scalars + ([np.log(times), 0.0] if field.is_free else 0.0)

    @cached_property
    def signature(self) -> Array:
        """The mean and the spread of each state, as two rows: the same in every chart, on every mesh, in any phase."""
        mean = self.mesh.mean(self.states)
        return np.array([mean, self.mesh.mean((self.states - mean) ** 2) ** 0.5])

    def offset(self, other: "Solution") -> Array:
        """How `other` differs from this orbit, in relative terms."""
        chart = self.field.chart
        floor = np.where(chart.logarithmic, 0.0, _NEAR_ZERO * chart.units)
        size = np.maximum(np.abs(self.signature).sum(axis=0), np.abs(other.signature).sum(axis=0)) + floor + TINY
        moved = (other.value - self.value) / self.field.equations.reach(self.value)
        return np.append((other.signature - self.signature) / size, [np.log(other.period / self.period), moved])

    def distance(self, other: "Solution") -> float:
        return float(np.abs(self.offset(other)).max())
