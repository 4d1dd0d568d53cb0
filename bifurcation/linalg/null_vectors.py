"""Right and left null vectors of a matrix that is singular up to rounding, by inverse iteration (Wilkinson 1965)."""

from typing import Any

import numpy as np

from bifurcation.frozen import Array
from bifurcation.linalg.algebra import Solver, algebra_of

_SHIFTS = (1e-17, 1e-14)  # of the fastest rate: the least that keeps the factors from an exact zero
_ITERATIONS = 5  # each gains the ratio of the two smallest eigenvalues


def solvers(matrix: Any) -> tuple[Solver, Solver] | None:
    return algebra_of(matrix).solvers(matrix)


def null_pair(matrix: Any, scale: Array) -> tuple[Array, Array] | None:
    """`scale` holds the sizes of the states; the vectors have no particular length."""
    balanced = matrix * scale / scale[:, None]
    algebra = algebra_of(matrix)
    rate = np.abs(matrix.diagonal()).max() or abs(balanced).max() or 1.0
    attempts = (algebra.solvers(algebra.shifted(balanced, shift * rate)) for shift in _SHIFTS)
    if (solve := next(filter(None, attempts), None)) is None:
        return None
    right = left = np.random.default_rng(0).uniform(0.5, 1.5, len(scale)).astype(matrix.dtype)
    for _ in range(_ITERATIONS):
        right, left = solve[0](right), solve[1](left)
        right, left = right / np.abs(right).max(), left / np.abs(left).max()
    return (right * scale, left / scale) if np.isfinite(right).all() and np.isfinite(left).all() else None
