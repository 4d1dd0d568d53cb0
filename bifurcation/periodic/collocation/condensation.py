"""The linear system of collocation, solved by its structure at a cost linear in the number of intervals.

Each interval's inner values are eliminated on their own. What is left links each edge to the next, around the period.
"""

import numpy as np

from bifurcation.frozen import Array
from bifurcation.periodic.collocation.mesh import DEGREE, NODES, RIGHT_EDGE
from bifurcation.periodic.collocation.ring import solve_ring
from bifurcation.periodic.collocation.stages import solve_stages

_GAUSS_NODES = tuple(NODES.tolist())


def _solve_intervals(jacobians: Array, sides: Array | None = None) -> tuple[Array, Array]:
    """`solve_stages` at the Gauss points, and the right edges that follow from them."""
    count, _, size, _ = jacobians.shape
    stages = solve_stages(_GAUSS_NODES, jacobians, sides)
    ends = (RIGHT_EDGE[1:] @ stages.reshape(count, DEGREE, -1)).reshape(count, size, -1)
    ends.reshape(count, -1)[:, :: ends.shape[2] + 1] += RIGHT_EDGE[0]
    return stages, ends


def stage_maps(jacobians: Array) -> tuple[Array, Array]:
    """The maps of v' = J v from each left edge to the Gauss points and to the right edge, given width × J."""
    return _solve_intervals(jacobians)


def transfer_matrices(jacobians: Array) -> Array:
    return stage_maps(jacobians)[1]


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
    stages, ends = _solve_intervals(jacobians, sides.reshape(count, DEGREE * size, -1))
    if at_edges is not None:
        ends = at_edges[:, :, :size] @ ends
        ends[:, :, size:-2] += at_edges[:, :, size:]
    ends[:, :, -2] += jumps

    by_interval = borders[:, :-scalars].reshape(scalars, count, -1).transpose(1, 0, 2)
    rows = by_interval[:, :, size:] @ stages
    rows[:, :, :size] += by_interval[:, :, :size]
    corner = rows[:, :, size:].sum(axis=0) + np.concatenate([borders[:, -scalars:], -targets], axis=1)
    edges, rest = solve_ring(ends, rows[:, :, :size], corner)

    inner = stages[:, :, :size] @ edges + stages[:, :, size:] @ rest
    return np.concatenate([np.concatenate([edges, inner], axis=1).reshape(-1, 2), rest[:scalars]])
