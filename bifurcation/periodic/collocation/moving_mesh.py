"""A mesh that moves during one step: with a free orbit, or with the switches of the forcing.

When a sharp front shifts in time, its profile on a fixed mesh changes utterly within a step as short as the front.
On intervals that stretch and shrink so as to carry the front along, it hardly changes, and steps can be long.
"""

from dataclasses import dataclass

import numpy as np

from bifurcation.errors import StepRejected
from bifurcation.frozen import Array
from bifurcation.linalg.lapack import dptsv
from bifurcation.periodic.collocation.mesh import NODES, Mesh
from bifurcation.periodic.collocation.orbit import Solution

_STIFFNESS = 0.02  # the cost of stretching an interval, against that of a change in the profile
_WORTHWHILE = 0.8  # of the tangent's length on a fixed mesh
_LARGEST_STRETCH = 0.5  # of an interval's logarithmic width, in one step
LONGEST_OVERRUN = 1e-5  # of the period, by which a moving break may pass its end before the mesh is rebuilt
_NARROWEST = 1e-12  # of the period: the interval that such a break leaves


@dataclass(frozen=True, eq=False)
class Glide:
    """The logarithms of the widths change by `strain` × progress, which is `row` · (u - `start`)."""

    mesh: Mesh
    strain: Array
    start: Array
    row: Array

    @property
    def longest_step(self) -> float:
        return _LARGEST_STRETCH / float(np.abs(self.strain).max())

    def mesh_at(self, u: Array) -> Mesh:
        edges = np.cumsum(self.mesh.widths * np.exp(self.strain * (self.row @ (u - self.start))))
        return Mesh(np.concatenate([[0.0], edges / edges[-1]]))

    def widening(self, mesh: Mesh) -> Array:
        """The derivative of the widths by progress."""
        return mesh.widths * (self.strain - mesh.widths @ self.strain)

    def on_fixed_mesh(self, solution: Solution, tangent: Array) -> Array:
        """The tangent as it would be if the mesh stood still, up to a shift in phase."""
        speeds = np.concatenate([[0.0], np.cumsum(self.widening(solution.mesh))])
        return tangent - (self.row @ tangent) * _carried(solution, speeds)


def _carried(solution: Solution, speeds: Array) -> Array:
    """How the unknowns change when the edges move at `speeds` along an unchanged orbit."""
    at_nodes = speeds[:-1, None] + (speeds[1:] - speeds[:-1])[:, None] * NODES
    return np.append(at_nodes[:, :, None] * solution.mesh.slope(solution.profile), [0.0, 0.0])


def best_glide(solution: Solution, tangent: Array, scale: Array) -> tuple[Glide, Array] | None:
    """The glide under which the profile changes least, and the unit tangent under it; None if it gains little."""
    mesh, shape = solution.mesh, solution.profile.shape
    slope = mesh.slope(solution.profile) / scale[:-2].reshape(shape)
    mass, load = (slope * slope).sum(axis=2), (slope * (tangent / scale)[:-2].reshape(shape)).sum(axis=2)
    spring = _STIFFNESS / mesh.size / mesh.widths**2
    # Linear finite elements for the speed of each edge. The ring is cut open, and closed by one more solution.
    diagonal, sides = np.zeros(mesh.size + 1), np.zeros((mesh.size + 1, 2))
    for ends, share in ((slice(-1), 1 - NODES), (slice(1, None), NODES)):
        diagonal[ends] += mass @ share**2 + spring
        sides[ends, 0] -= load @ share
    sides[[0, -1], 1] = 1, -1
    *_, solved, failed = dptsv(diagonal, mass @ (NODES * (1 - NODES)) - spring, sides)
    if failed:
        return None
    gaps = solved[-1] - solved[0]
    speeds = solved[:, 0] - gaps[0] / gaps[1] * solved[:, 1]
    moved = tangent + _carried(solution, speeds)
    length = float(np.linalg.norm(moved / scale))
    if not length < _WORTHWHILE * np.linalg.norm(tangent / scale):
        return None
    moved /= length
    return Glide(mesh, np.diff(speeds) / mesh.widths / length, solution.u, moved / scale**2), moved


def unwrapped(breaks: Array, old: Array) -> Array:
    """`breaks`, in the order of the `old` ones. One that has just left the period is held at its edge."""
    count, around = len(breaks), np.concatenate([breaks - 1, breaks, breaks + 1])
    windows = np.lib.stride_tricks.sliding_window_view(around, count)
    nearest = windows[np.abs(windows - old).sum(axis=1).argmin()]
    if count and max(-nearest[0], nearest[-1] - 1) > LONGEST_OVERRUN:
        raise StepRejected("a switch of the forcing passes into the next period")
    margins = _NARROWEST * np.arange(1, count + 1)
    return np.clip(nearest, margins, 1 - margins[::-1])
