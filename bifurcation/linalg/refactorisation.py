"""LU factors on a pattern that is known beforehand: left-looking, with diagonal pivots, as in KLU's refactorisation
(Davis and Palamadai Natarajan 2010).

Continuation factorises one pattern hundreds of times. SuperLU works out the fill anew each time, which on a network
is most of its cost. Both factors lie in one array, by columns: U down to the diagonal, then L.
"""

from collections.abc import Callable

import casadi as ca
import numpy as np

from bifurcation.frozen import Array
from bifurcation.linalg.kernels import Indices, Numbers, address, compiled, span, when

LEAST_PIVOT = 1e-5  # in its column. Jacobians are nearly symmetric in pattern, so a pivot off the diagonal adds fill
_LAYOUT = (int, np.int32, np.int32, np.int32)  # the first arguments of each kernel


class Fill:
    """The pattern of the factors of a matrix whose own pattern, by columns and with its diagonal, is given."""

    def __init__(self, rows: Array, starts: Array) -> None:
        self.size = size = len(starts) - 1
        own = np.repeat(np.arange(size), np.diff(starts)) * size + rows
        # The Cholesky factor of A + Aᵀ has room for all the fill. Elimination then shows which places are used.
        pattern = ca.Sparsity(size, size, starts.tolist(), rows.tolist())
        upper, _ = (pattern + pattern.T).ldl(False)
        room = upper + upper.T + ca.Sparsity.diag(size)
        places = np.repeat(np.arange(size), np.diff(room.colind())) * size + room.row()
        self._lay_out(places, own)
        used = self.spread(np.ones(len(rows)))
        self.run(_mark_fill, used, np.zeros(size))
        self._lay_out(places[used != 0], own)

    def _lay_out(self, places: Array, own: Array) -> None:
        columns, rows = np.divmod(places, self.size)
        starts, diagonal = np.searchsorted(columns, np.arange(self.size + 1)), np.flatnonzero(rows == columns)
        self._indices = [indices.astype(np.int32) for indices in (starts, diagonal, rows)]
        self._addresses = list(map(address, self._indices))
        self._own, self._diagonal, self._is_lower = np.searchsorted(places, own), diagonal, rows > columns

    def spread(self, nonzeros: Array) -> Array:
        entries = np.zeros(len(self._is_lower), nonzeros.dtype)
        entries[self._own] = nonzeros
        return entries

    def run(self, kernel: Callable[..., None], entries: Array, vector: Array) -> None:
        kind: type = entries.dtype.type
        code = compiled(kernel, *_LAYOUT, kind, kind)
        assert code is not None
        code(self.size, *self._addresses, address(entries), address(vector))

    def factorise(self, nonzeros: Array) -> "Refactorised | None":
        """None if the matrix needs a pivot off the diagonal."""
        entries = self.spread(nonzeros)
        self.run(_factorise, entries, np.zeros(self.size, entries.dtype))
        pivots = entries[self._diagonal]
        is_regular = pivots.all() and np.isfinite(pivots).all()
        is_stable = is_regular and not (self._is_lower & ~(np.abs(entries) <= 1 / LEAST_PIVOT)).any()
        return Refactorised(self, entries) if is_stable else None


class Refactorised:
    """Solves as SciPy's `SuperLU` does."""

    def __init__(self, fill: Fill, entries: Array) -> None:
        self._fill, self._entries = fill, entries

    def solve(self, sides: Array, transpose: str = "N") -> Array:
        solutions = np.array(sides.T, dtype=self._entries.dtype, order="C")
        for solution in solutions.reshape(-1, self._fill.size):
            self._fill.run(_solve if transpose == "N" else _solve_left, self._entries, solution)
        return solutions.T


def can_refactorise() -> bool:
    return compiled(_factorise, *_LAYOUT, np.float64, np.float64) is not None


def _mark_fill(size: int, starts: Indices, diagonal: Indices, rows: Indices, entries: Numbers, column: Numbers) -> None:
    """Elimination on positive marks, by sums alone, so that none cancels or underflows."""
    for j in span(0, size):
        for place in span(starts[j], starts[j + 1]):
            column[rows[place]] = entries[place]
        for place in span(starts[j], diagonal[j]):
            k = rows[place]
            with when(column[k] != 0.0):
                for below in span(diagonal[k] + 1, starts[k + 1]):
                    column[rows[below]] += entries[below]
        for place in span(starts[j], starts[j + 1]):
            entries[place] = column[rows[place]]


def _factorise(size: int, starts: Indices, diagonal: Indices, rows: Indices, entries: Numbers, column: Numbers) -> None:
    for j in span(0, size):
        for place in span(starts[j], starts[j + 1]):
            column[rows[place]] = entries[place]
        for place in span(starts[j], diagonal[j]):
            k = rows[place]
            entries[place] = upper = column[k]
            with when(upper != 0.0):
                for below in span(diagonal[k] + 1, starts[k + 1]):
                    column[rows[below]] -= entries[below] * upper
        entries[diagonal[j]] = pivot = column[j]
        for place in span(diagonal[j] + 1, starts[j + 1]):
            entries[place] = column[rows[place]] / pivot


def _solve(size: int, starts: Indices, diagonal: Indices, rows: Indices, entries: Numbers, x: Numbers) -> None:
    for j in span(0, size):
        known = x[j]
        for place in span(diagonal[j] + 1, starts[j + 1]):
            x[rows[place]] -= entries[place] * known
    for j in span(size - 1, -1, -1):
        x[j] = known = x[j] / entries[diagonal[j]]
        for place in span(starts[j], diagonal[j]):
            x[rows[place]] -= entries[place] * known


def _solve_left(size: int, starts: Indices, diagonal: Indices, rows: Indices, entries: Numbers, x: Numbers) -> None:
    for j in span(0, size):
        for place in span(starts[j], diagonal[j]):
            x[j] -= entries[place] * x[rows[place]]
        x[j] /= entries[diagonal[j]]
    for j in span(size - 1, -1, -1):
        for place in span(diagonal[j] + 1, starts[j + 1]):
            x[j] -= entries[place] * x[rows[place]]
