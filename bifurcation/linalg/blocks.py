"""The diagonal blocks of a matrix's block triangular form: its strongly connected components (Tarjan 1972).

Their eigenvalues are the whole matrix's, at less cost and error.
"""

from itertools import pairwise
from typing import Any

import casadi as ca
import numpy as np

from bifurcation.frozen import Array
from bifurcation.linalg.pattern import Pattern


def diagonal_blocks(size: int, rows: Array, columns: Array) -> list[Array]:
    """The strongly connected components of the pattern with nonzeros at (rows, columns)."""
    everything = list(range(size))
    pattern = ca.Sparsity.triplet(size, size, rows.tolist() + everything, columns.tolist() + everything)
    _, order, starts = pattern.scc()
    return [np.array(sorted(order[first:last])) for first, last in pairwise(starts)]


class Blocks:
    """Gathers diagonal blocks of one size, with the states of each in a row of `members`, from a matrix's nonzeros."""

    def __init__(self, pattern: Pattern, members: Array) -> None:
        self.members, self.size = members, members.shape[1]
        place = np.full(pattern.shape[0], -1)
        place[members.ravel()] = np.arange(members.size)
        rows, columns = place[pattern.rows], place[pattern.columns]
        self._inside = np.flatnonzero((rows >= 0) & (rows // self.size == columns // self.size))
        self.rows, self.columns = rows[self._inside].astype(np.int32), columns[self._inside]

    def dense(self, nonzeros: Array) -> Array:
        stack = np.zeros((self.members.size, self.size))
        stack[self.rows, self.columns % self.size] = nonzeros[self._inside]
        return stack.reshape(-1, self.size, self.size)

    def sparse(self, nonzeros: Array) -> Any:
        """For a single block, whose members are in order."""
        from scipy.sparse import csc_array

        starts = np.searchsorted(self.columns, np.arange(self.size + 1)).astype(np.int32)
        return csc_array((nonzeros[self._inside], self.rows, starts), shape=(self.size, self.size))


def reached(size: int, rows: Array, columns: Array, sources: Array) -> Array:
    """A mask of the `sources` and all that they lead to, along the nonzeros from column to row."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order

    firsts = np.flatnonzero(sources)  # one more node leads to all of them
    edges = np.append(columns, np.full(len(firsts), size)), np.append(rows, firsts)
    graph = csr_array((np.ones(len(edges[0])), edges), shape=(size + 1, size + 1))
    return np.isin(np.arange(size), breadth_first_order(graph, size, return_predecessors=False))


def group_means(groups: Array, values: Array) -> Array:
    """For each value, the mean of those in its group."""
    return np.bincount(groups, values)[groups] / np.bincount(groups)[groups]


def entry_table(size: int, rows: Array, columns: Array, block: Array) -> Array:
    """For each entry of `block`, its position among the nonzeros; one past the last where the entry is zero."""
    local = np.full(size, -1)
    local[block] = np.arange(len(block))
    inside = np.flatnonzero((local[rows] >= 0) & (local[columns] >= 0))
    table = np.full((len(block), len(block)), len(rows))
    table[local[rows[inside]], local[columns[inside]]] = inside
    return table
