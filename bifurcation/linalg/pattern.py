"""Sparse Jacobians in CasADi, and from the nonzeros that it writes, column by column, to a matrix."""

from typing import Any

import casadi as ca
import numpy as np

from bifurcation import progress
from bifurcation.frozen import Array

_CROWDED = 24  # entries in a row and in a column, from which sweeps over all the expressions cost more than parts do
_MANY = 15_000  # rows, from which finding the pattern in one piece costs more too, since that grows with their square
_PARTS = 48
_FULL = 100  # entries in an average row, from which no two rows share a sweep, and each is best taken alone


class Pattern:
    def __init__(self, matrix: ca.SX) -> None:
        sparsity = matrix.sparsity()
        self.shape = matrix.shape
        self.rows, self.starts = np.array(sparsity.row(), dtype=np.int32), np.array(sparsity.colind(), dtype=np.int32)
        self.columns = np.repeat(np.arange(self.shape[1]), np.diff(self.starts))

    def sparse(self, nonzeros: Array) -> Any:
        from scipy.sparse import csc_array

        return csc_array((nonzeros.ravel(order="F"), self.rows, self.starts), shape=self.shape)

    def dense(self, nonzeros: Array) -> Array:
        matrix = np.zeros(self.shape)
        matrix[self.rows, self.columns] = nonzeros.ravel(order="F")
        return matrix


def nonzeros_of(matrix: ca.SX) -> ca.SX:
    """A dense column of the nonzeros and one zero more, which keeps it from being empty."""
    return ca.densify(ca.vertcat(ca.vec(matrix.nz[:]), 0))


def jacobian(values: ca.SX, unknowns: ca.SX) -> ca.SX:
    """As `ca.jacobian`, but of a system with hubs a few rows at a time.

    CasADi sweeps all the expressions once for each group of rows or columns that share no entry. One city that is
    linked to hundreds of towns makes hundreds of groups; among a few rows there are few, and each sweep is short.
    """
    if min(values.numel(), unknowns.numel()) <= _CROWDED:
        return ca.jacobian(values, unknowns)
    progress.advance("compiling")
    if values.numel() < _MANY:
        pattern = ca.jacobian_sparsity(values, unknowns)
        if min(np.diff(side.colind()).max() for side in (pattern, pattern.T)) <= _CROWDED:
            return ca.jacobian(values, unknowns)
        if pattern.nnz() > _FULL * values.numel():
            return ca.vertcat(*(ca.jacobian(row, unknowns) for row in ca.vertsplit(values)))
    parts = ca.vertsplit(values, -(-values.numel() // _PARTS))
    uses = ca.jacobian_sparsity(ca.vcat([ca.sumsqr(part) for part in parts]), unknowns).T  # squares cannot cancel
    columns = np.split(np.array(uses.row(), dtype=int), uses.colind()[1:-1])
    return ca.vcat([_rows(part, unknowns, used) for part, used in zip(parts, columns, strict=True)])


def _rows(values: ca.SX, unknowns: ca.SX, used: Array) -> ca.SX:
    progress.advance("compiling")
    if not len(used):
        return ca.SX(values.numel(), unknowns.numel())
    narrow = ca.jacobian(values, unknowns[used.tolist()], {"allow_forward": False})
    pattern = ca.Sparsity(narrow.sparsity())
    pattern.enlargeColumns(unknowns.numel(), used.tolist())
    return ca.SX(pattern, ca.vec(narrow.nz[:]))
