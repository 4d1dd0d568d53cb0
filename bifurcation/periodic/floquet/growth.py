"""The growth over one period of a linear system whose solutions stay positive.

By Perron and Frobenius, its dominant Floquet multiplier is real. It is taken from the product of the intervals'
transfer matrices, each by Gauss collocation.
"""

import numpy as np

from bifurcation.frozen import Array
from bifurcation.linalg.underflow import TINY
from bifurcation.periodic.collocation.condensation import stage_maps, transfer_matrices
from bifurcation.periodic.collocation.mesh import DEGREE, WEIGHTS, Mesh
from bifurcation.periodic.floquet.product_eigenvalues import scaled_product

_SQUARINGS = 40
_LONGEST_STEP = 2.0  # width × |eigenvalue|
_MOST_ENTRIES = 3e5  # intervals × states²
_MOST_INTERVALS = 5000


def resolving(mesh: Mesh, matrices: Array) -> Mesh:
    """`mesh`, cut up for v' = A v with A given at its Gauss points. Fast decay is resolved as far as memory allows."""
    local = np.linalg.eigvals(matrices[:, :: DEGREE - 1]).reshape(mesh.size, 2, -1)
    fastest, leading = np.abs(local).max(axis=(1, 2)), np.abs(local.real.max(axis=2)).max(axis=1)
    most = min(_MOST_INTERVALS, _MOST_ENTRIES / matrices.shape[2] ** 2)
    share = min(1.0, most * _LONGEST_STEP / (mesh.widths @ fastest + TINY))
    return mesh.subdivided(np.ceil(mesh.widths * np.maximum(share * fastest, leading) / _LONGEST_STEP))


def log_growth(matrices: Array, jumps: Array | None = None) -> float:
    """The logarithm of the dominant multiplier of v' = A v, given width × A at the Gauss points of each interval.

    Pulses multiply v by `jumps` at the end of each.
    """
    maps = transfer_matrices(matrices)
    product, logarithm = scaled_product(maps if jumps is None else jumps @ maps)
    return logarithm + float(np.log(np.abs(np.linalg.eigvals(product)).max() + TINY))


def growth_gradient(matrices: Array) -> Array:
    """The derivative of `log_growth` by each entry: the adjoint solution times the solution.

    Gauss collocation is its own adjoint, so this is exact for the discretised system.
    """
    right, _, right_ends = _dominant_solution(matrices)
    left, left_starts, _ = (side[::-1] for side in _dominant_solution(matrices[::-1, ::-1].swapaxes(2, 3)))
    products = WEIGHTS[:, None, None] * left[:, ::-1, :, None] * right[..., None, :]
    return products / (left_starts * right_ends).sum(axis=1)[:, None, None, None]


def _dominant_solution(matrices: Array) -> tuple[Array, Array, Array]:
    """At the Gauss points, the start and the end of each interval, scaled anew in each."""
    stages, maps = stage_maps(matrices)
    power = scaled_product(maps)[0]
    for _ in range(_SQUARINGS):
        power = power @ power
        power /= np.abs(power).max()
    edges = [power.sum(axis=1)]
    for step in maps[:-1]:
        vector = step @ edges[-1]
        edges.append(vector / np.abs(vector).max())
    starts = np.array(edges)[:, :, None]
    return (stages @ starts[:, None])[..., 0], starts[:, :, 0], (maps @ starts)[:, :, 0]
