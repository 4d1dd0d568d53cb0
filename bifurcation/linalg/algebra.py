"""Dense and sparse linear algebra behind one interface, chosen once from the number of unknowns.

Both are Gaussian elimination with pivoting: LAPACK's, and SuperLU's (Demmel, Eisenstat, Gilbert, Li and Liu 1999).
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from bifurcation.frozen import Array
from bifurcation.linalg.pattern import Pattern
from bifurcation.linalg.perron import perron_root
from bifurcation.linalg.sparse_lu import factorise

SPARSE_ABOVE = 120  # unknowns; about where a dense spectrum starts to cost more than a few sparse factorisations

Solver = Callable[[Array], Array]


class LinearAlgebra(ABC):
    casadi_solver: str

    @abstractmethod
    def matrix(self, pattern: Pattern, nonzeros: Array) -> Any:
        """A NumPy or a SciPy array."""

    @abstractmethod
    def shifted(self, matrix: Any, shift: complex) -> Any:
        """`matrix` + `shift` I."""

    @abstractmethod
    def solvers(self, matrix: Any) -> tuple[Solver, Solver] | None:
        """Functions that solve with the matrix and with its transpose. None if it is singular."""

    @abstractmethod
    def spectral_radius(self, matrix: Any, mass: Any) -> float | None:
        """Of mass⁻¹ matrix, for a non-negative `matrix` and an M-matrix `mass`. None if it does not converge."""


class Dense(LinearAlgebra):
    casadi_solver = "qr"

    def matrix(self, pattern: Pattern, nonzeros: Array) -> Array:
        return pattern.dense(nonzeros)

    def shifted(self, matrix: Array, shift: complex) -> Array:
        return matrix + shift * np.eye(len(matrix))

    def solvers(self, matrix: Array) -> tuple[Solver, Solver] | None:
        try:
            inverse = np.linalg.inv(matrix)
        except np.linalg.LinAlgError:
            return None
        return (inverse.dot, inverse.T.dot) if np.isfinite(inverse).all() else None

    def spectral_radius(self, matrix: Array, mass: Array) -> float:
        return float(np.abs(np.linalg.eigvals(np.linalg.inv(mass) @ matrix)).max())


class Sparse(LinearAlgebra):
    casadi_solver = "csparse"

    def matrix(self, pattern: Pattern, nonzeros: Array) -> Any:
        return pattern.sparse(nonzeros)

    def shifted(self, matrix: Any, shift: complex) -> Any:
        """A sum would drop the stored zeros, and each new pattern costs an ordering."""
        from scipy.sparse import csc_array

        matrix, places = matrix.tocoo(), np.arange(matrix.shape[0])
        entries = np.append(matrix.data, np.full(len(places), shift))
        return csc_array((entries, (np.append(matrix.row, places), np.append(matrix.col, places))))

    def solvers(self, matrix: Any) -> tuple[Solver, Solver] | None:
        factors = factorise(matrix)
        return (factors.solve, lambda side: factors.solve(side, "T")) if factors else None

    def spectral_radius(self, matrix: Any, mass: Any) -> float | None:
        if not matrix.count_nonzero():
            return 0.0
        found = perron_root(matrix, np.ones(matrix.shape[0]), mass)
        return found[0] if found else None


DENSE, SPARSE = Dense(), Sparse()


def algebra_for(unknowns: int) -> LinearAlgebra:
    return SPARSE if unknowns > SPARSE_ABOVE else DENSE


def algebra_of(matrix: Any) -> LinearAlgebra:
    return DENSE if isinstance(matrix, np.ndarray) else SPARSE
