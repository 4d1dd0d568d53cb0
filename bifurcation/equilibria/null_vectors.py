"""Right and left null vectors of a matrix that is singular up to rounding."""

from collections.abc import Callable
from typing import Any

import numpy as np

from bifurcation.continuation.linear import factorise
from bifurcation.frozen import Array

_SHIFT = 1e-13
_ITERATIONS = 3

Solver = Callable[[Array], Array]


def solvers(matrix: Any, shift: Array | None = None) -> tuple[Solver, Solver] | None:
    """Functions that solve with `matrix` + diag(shift) and with its transpose, dense or sparse. None if singular."""
    if not isinstance(matrix, np.ndarray):
        from scipy.sparse import diags_array

        factors = factorise(matrix if shift is None else matrix + diags_array(shift))
        return factors and (factors.solve, lambda side: factors.solve(side, "T"))
    try:
        inverse = np.linalg.inv(matrix if shift is None else matrix + np.diag(shift))
    except np.linalg.LinAlgError:
        return None
    return (inverse.dot, inverse.T.dot) if np.isfinite(inverse).all() else None


def null_pair(matrix: Any, scale: Array) -> tuple[Array, Array] | None:
    """By inverse iteration. `scale` holds the sizes of the states; the vectors have no particular length."""
    rates = abs(matrix) @ scale / scale
    shift = _SHIFT * np.where(rates > 0, rates, rates[rates > 0].min(initial=1.0))
    if (solve := solvers(matrix, shift.astype(matrix.dtype))) is None:
        return None
    start = np.random.default_rng(0).uniform(0.5, 1.5, len(scale)).astype(matrix.dtype)
    right, left = start * scale, start / scale
    for _ in range(_ITERATIONS):
        right, left = solve[0](shift * right), solve[1](shift * left)
        right, left = right / np.abs(right / scale).max(), left / np.abs(left * scale).max()
    return (right, left) if np.isfinite(right).all() and np.isfinite(left).all() else None
