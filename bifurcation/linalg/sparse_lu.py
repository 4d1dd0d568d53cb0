"""Sparse LU factors, by Gaussian elimination with threshold pivoting (SuperLU).

The ordering is found once for each pattern. So is the fill of a large one, which spares SuperLU wherever the diagonal
gives the pivots.
"""

from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from bifurcation.frozen import Array
from bifurcation.linalg.ordering import fill_reducing_order

if TYPE_CHECKING:  # a small model never needs the kernels
    from bifurcation.linalg.refactorisation import Fill

# The supernodes of Jacobians are narrow, and wider panels would only add overhead.
_OPTIONS = {"relax": 1, "panel_size": 1, "options": {"SymmetricMode": True}}
_REFACTORISED_FROM = 600  # unknowns; below, a whole diagram saves less than it costs to compile the kernels


class Factors:
    def __init__(self, ordered: Any, ordering: "_Ordering") -> None:
        self.ordered, self._ordering = ordered, ordering

    def solve(self, sides: Array, transpose: str = "N") -> Array:
        return self.ordered.solve(sides[self._ordering.order], transpose)[self._ordering.places]


def factorise(matrix: Any, shift: complex = 0.0) -> Factors | None:
    """Of `matrix` - `shift` I. None if that is singular or not finite."""
    matrix = matrix.tocsc()
    if not np.isfinite(matrix.data).all():
        return None
    ordering = _ordering(*(np.asarray(part, dtype=np.int32).tobytes() for part in (matrix.indices, matrix.indptr)))
    entries = np.append(matrix.data, 0.0 * shift)[ordering.sources]
    entries[ordering.diagonal] -= shift
    factors = (ordering.fill and ordering.fill.factorise(entries)) or _with_pivoting(entries, ordering)
    return Factors(factors, ordering) if factors else None


def _with_pivoting(entries: Array, ordering: "_Ordering") -> Any:
    from scipy.sparse import csc_array
    from scipy.sparse.linalg import splu

    from bifurcation.linalg.refactorisation import LEAST_PIVOT

    kept = entries != 0  # on a face there are many zeros
    kept[ordering.diagonal] = True  # SuperLU can crash on an empty column
    starts = np.append(0, np.cumsum(kept))[ordering.starts].astype(np.int32)
    matrix = csc_array((entries[kept], ordering.rows[kept], starts), shape=(len(ordering.order),) * 2)
    matrix.has_canonical_format = True
    try:
        return splu(matrix, "NATURAL", LEAST_PIVOT, **_OPTIONS)
    except RuntimeError:
        return None


class _Ordering:
    """The `order` and its inverse, `places`; the ordered pattern with a whole diagonal, and its `sources`."""

    def __init__(self, packed_rows: bytes, packed_starts: bytes) -> None:
        from scipy.sparse import csr_array

        rows, starts = (np.frombuffer(packed, dtype=np.int32) for packed in (packed_rows, packed_starts))
        size, count = len(starts) - 1, len(rows)
        everything = np.arange(size)
        rows, columns = np.append(rows, everything), np.append(np.repeat(everything, np.diff(starts)), everything)
        self.order = fill_reducing_order(csr_array((np.ones(len(rows)), (rows, columns))))
        self.places = np.argsort(self.order)
        keys, firsts = np.unique(self.places[columns] * size + self.places[rows], return_index=True)
        columns, rows = np.divmod(keys, size)
        self.sources, self.diagonal = np.minimum(firsts, count), np.flatnonzero(rows == columns)
        self.rows, self.starts = rows.astype(np.int32), np.searchsorted(columns, np.arange(size + 1)).astype(np.int32)

    @cached_property
    def fill(self) -> "Fill | None":
        from bifurcation.linalg.refactorisation import Fill, can_refactorise

        return Fill(self.rows, self.starts) if len(self.order) >= _REFACTORISED_FROM and can_refactorise() else None


_ordering = lru_cache(maxsize=16)(_Ordering)
