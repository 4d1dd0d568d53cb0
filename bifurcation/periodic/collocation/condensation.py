"""The linear system of collocation, solved by its structure at a cost linear in the number of intervals.

Each interval's inner values are eliminated on their own. What is left links each edge to the next, around the period.
This is the condensation of parameters of AUTO (Doedel, Keller and Kernévez 1991).
"""

import numpy as np

from bifurcation.frozen import Array
from bifurcation.periodic.collocation.mesh import DEGREE, NODES, RIGHT_EDGE
from bifurcation.periodic.collocation.ring import solve_ring
from bifurcation.periodic.collocation.stages import solve_stages

GAUSS_NODES = tuple(NODES.tolist())


def _right_edges(profiles: Array) -> Array:
    count, _, size, columns = profiles.shape
    return (RIGHT_EDGE @ profiles.reshape(count, DEGREE + 1, size * columns)).reshape(count, size, columns)


def stage_maps(jacobians: Array) -> tuple[Array, Array]:
    """The maps of v' = J v from each left edge to the Gauss points and to the right edge, given width × J."""
    profiles = solve_stages(GAUSS_NODES, jacobians)
    return profiles[:, 1:], _right_edges(profiles)


def transfer_matrices(jacobians: Array) -> Array:
    return _right_edges(solve_stages(GAUSS_NODES, jacobians))


def solve_collocation(
    jacobians: Array,
    sensitivities: Array,
    defects: Array,
    jumps: Array,
    borders: Array,
    targets: Array,
    at_edges: Array | None = None,
) -> Array:
    """Two solutions, as columns: one cancels `defects` and `jumps`, the other leaves them; borders @ it = targets.

    The unknowns are a profile and then the scalars. `jacobians` and `sensitivities` are the derivatives of
    width × rate by each at the Gauss points, where `defects` is width × (rate - slope). `jumps` is each interval's
    right edge less the next one's left. Where pulses move the right edges, `at_edges` has the derivatives of each
    by the edge itself and by the scalars. Raises LinAlgError if the system is singular.
    """
    count, _, size, scalars = sensitivities.shape
    if not size:
        return np.linalg.solve(borders, targets)
    sides = np.zeros((count, DEGREE, size, scalars + 2))
    sides[..., :scalars], sides[..., scalars] = sensitivities, defects
    profiles = solve_stages(GAUSS_NODES, jacobians, sides)
    ends, profiles = _right_edges(profiles), profiles.reshape(count, (DEGREE + 1) * size, -1)
    if at_edges is not None:
        ends = at_edges[:, :, :size] @ ends
        ends[:, :, size:-2] += at_edges[:, :, size:]
    ends[:, :, -2] += jumps
    rows = borders[:, :-scalars].reshape(scalars, count, -1).transpose(1, 0, 2) @ profiles
    corner = np.concatenate([borders[:, -scalars:], -targets], axis=1)
    known = solve_ring(ends, rows, corner)
    return np.concatenate([(profiles @ known).reshape(-1, 2), known[0, size:-2]])
