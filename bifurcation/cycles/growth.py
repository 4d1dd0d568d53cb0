"""The growth over one period of a linear system whose solutions stay positive."""

import numpy as np

from bifurcation.cycles.condensation import stage_maps, transfer_matrices
from bifurcation.cycles.mesh import WEIGHTS
from bifurcation.cycles.products import scaled_product
from bifurcation.frozen import Array

_SQUARINGS = 40


def log_growth(matrices: Array) -> float:
    """The logarithm of the dominant multiplier of v' = A v, given width × A at the Gauss points of each interval."""
    product, logarithm = scaled_product(transfer_matrices(matrices))
    return logarithm + float(np.log(np.abs(np.linalg.eigvals(product)).max() + 1e-300))


def growth_gradient(matrices: Array) -> Array:
    """The derivative of `log_growth` by each entry: the adjoint solution times the solution.

    Gauss collocation is its own adjoint, so this is exact for the discretised system.
    """
    right = _dominant_solution(matrices)
    left = _dominant_solution(matrices[::-1, ::-1].swapaxes(2, 3))[::-1, ::-1]
    products = WEIGHTS[:, None, None] * left[..., :, None] * right[..., None, :]
    return products / np.einsum("kjii->k", products)[:, None, None, None]


def _dominant_solution(matrices: Array) -> Array:
    """At the Gauss points, scaled anew in each interval."""
    stages, maps = stage_maps(matrices)
    power = scaled_product(maps)[0]
    for _ in range(_SQUARINGS):
        power = power @ power
        power /= np.abs(power).max()
    edges = [power.sum(axis=1)]
    for step in maps[:-1]:
        vector = step @ edges[-1]
        edges.append(vector / np.abs(vector).max())
    return (stages @ np.array(edges)[:, :, None]).reshape(matrices.shape[:3])
