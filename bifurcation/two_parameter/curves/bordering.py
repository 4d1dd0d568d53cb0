"""A scalar that vanishes where a matrix is singular: g in [A b; cᵀ 0] [v; g] = [0; 1].

Then g' = -wᵀ A' v, where w solves the transposed system, and v and w are the null vectors where g = 0
(Griewank and Reddien 1984; Govaerts 2000, Numerical Methods for Bifurcations of Dynamical Equilibria).
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bifurcation.errors import StepRejected
from bifurcation.frozen import Array
from bifurcation.linalg.null_vectors import solvers

_SPARSE_BORDER = 40  # entries kept in the border of a sparse matrix; a full one would fill its factors
_CLEARLY_SIGNED = 1e-6  # an entry of a unit vector that is more than its error


@dataclass(frozen=True, eq=False)
class Borders:
    """Real vectors b and c over all the states, in units of `scale`."""

    scale: Array
    column: Array
    row: Array

    @classmethod
    def near(cls, right: Array, left: Array, scale: Array) -> "Borders":
        """The best borders for these null vectors. Real ones keep their signs, so that tests are continuous."""
        return cls(scale, _real_direction(left * scale), _real_direction(right / scale))

    @property
    def right(self) -> Array:
        return self.row * self.scale

    @property
    def left(self) -> Array:
        return self.column / self.scale


def _real_direction(vector: Array) -> Array:
    if np.iscomplexobj(vector):
        vector = (vector * np.exp(-0.5j * np.angle(vector @ vector))).real
    return vector / np.linalg.norm(vector)


def submatrix(matrix: Any, states: Array) -> Any:
    return matrix if len(states) == matrix.shape[0] else matrix[states][:, states]


class Bordered:
    """The bordered part of `matrix` in the rows and columns `states`. `right` and `left` are zero elsewhere."""

    def __init__(self, matrix: Any, states: Array, borders: Borders) -> None:
        self._states, self._scale = states, borders.scale[states]
        self._size = len(borders.scale)
        part, column, row = submatrix(matrix, states), borders.column[states], borders.row[states]
        if isinstance(part, np.ndarray):
            part = part * self._scale / self._scale[:, None]
            self.rate = float(np.abs(part).max()) or 1.0
            whole = np.zeros((len(states) + 1, len(states) + 1), dtype=part.dtype)
            whole[:-1, :-1], whole[:-1, -1], whole[-1, :-1] = part / self.rate, column, row
        else:
            from scipy.sparse import block_array, csc_array, diags_array

            part = diags_array(1 / self._scale) @ part @ diags_array(self._scale)
            self.rate = float(abs(part).max()) or 1.0
            edges = [csc_array(_largest(edge)[:, None]) for edge in (column, row)]
            whole = block_array([[part / self.rate, edges[0]], [edges[1].T, None]], format="csc")
        if not (solve := solvers(whole)):
            raise StepRejected("the critical eigenvalue is not simple")
        self._solve = solve[0]
        last = np.zeros(len(states) + 1, dtype=whole.dtype)
        last[-1] = 1.0
        right, left = solve[0](last), solve[1](last)
        self.value = right[-1] * self.rate
        self.right, self.left = self._spread(right[:-1] * self._scale), self._spread(left[:-1] / self._scale)

    def _spread(self, part: Array) -> Array:
        vector = np.zeros(self._size, dtype=part.dtype)
        vector[self._states] = part
        return vector

    def solve(self, side: Array) -> Array:
        """The y across the null vector with A y = `side`, less the part of `side` that is not in A's range."""
        scaled = np.append(side[self._states] / self._scale / self.rate, 0.0)
        return self._spread(self._solve(scaled)[:-1] * self._scale)


def _largest(edge: Array) -> Array:
    return np.where(np.abs(edge) >= np.sort(np.abs(edge))[-_SPARSE_BORDER:][0], edge, 0.0)


def has_mixed_signs(vector: Array) -> bool:
    """Whether a unit null vector leads out of the non-negative region both ways, so that it is no invasion."""
    return bool(min(vector.max(initial=0.0), -vector.min(initial=0.0)) > _CLEARLY_SIGNED)
