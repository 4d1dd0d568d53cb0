"""The unknowns of each interval as a linear function of those of earlier intervals, and its periodic solutions.

They are found by marching once through the period from each vector of the past, as in shooting. Where that is costly or
inaccurate, the whole system is solved at once.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from bifurcation.frozen import Array

_LARGEST_GROWTH = 1e5  # of a perturbation within a period; marching loses this factor in accuracy
_DENSE_ABOVE = 0.12  # the share of entries that are not zero, beyond which a sparse LU is slower
_PIVOT_THRESHOLD = 0.01  # a smaller one keeps more of the band, at more risk of growth
_BORDER_SIZE = 1e-3  # small, so that a dense border is a pivot only where it must be

Link = tuple[Array, Array, Array, Array]


def _as_slice(indices: Array) -> Array | slice:
    """If these rising indices have no gap, since a slice copies nothing."""
    return slice(indices[0], indices[-1] + 1) if indices[-1] - indices[0] < len(indices) else indices


class Recurrence:
    """x[k] = Σ A[k, j] x[j] + E[k] e over j ≤ k, for `count` intervals of `width` unknowns. Earlier periods have j < 0.

    Each of `links` gives some k, the rows of x[k] that it makes, a j for each k, and the blocks [A E] of those rows.
    The recurrence reads the last `memory` intervals before the period.
    """

    def __init__(self, count: int, width: int, links: Sequence[Link]) -> None:
        self.count, self.width, self.memory = count, width, -min(int(link[2].min()) for link in links)
        keys = [target * (count + self.memory) + source + self.memory for target, _, source, _ in links]
        pairs = np.unique(np.concatenate(keys))
        self._targets, self._sources = np.divmod(pairs, count + self.memory)
        self._transposed = np.zeros((len(pairs), width, width))
        self.further = np.zeros((count, width, links[0][3].shape[2] - width))
        for key, (target, rows, _, blocks) in zip(keys, links, strict=True):
            self._transposed[np.searchsorted(pairs, key)[:, None], :, rows] = blocks[..., :width]
            self.further[:, rows] = np.add.reduceat(blocks[..., width:], np.searchsorted(target, np.arange(count)))

    @cached_property
    def _steps(self) -> list[tuple[Array | slice, Array, Array]]:
        """For each interval: the earlier ones that it reads, their blocks side by side, and (1 - A[k, k])⁻¹."""
        own = self._sources - self.memory == self._targets
        diagonal = np.tile(np.eye(self.width), (self.count, 1, 1))
        diagonal[self._targets[own]] -= self._transposed[own].transpose(0, 2, 1)
        firsts = np.searchsorted(self._targets, np.arange(self.count + 1))
        lasts = firsts[1:] - own[firsts[1:] - 1]
        return [
            (_as_slice(self._sources[first:last]), self._transposed[first:last].reshape(-1, self.width).T, inverse)
            for first, last, inverse in zip(firsts, lasts, np.linalg.inv(diagonal), strict=False)
        ]

    def march(self, pasts: Array) -> Array:
        """The rows of `pasts`, followed by one period. The last columns are driven by the columns of E."""
        columns, driven = pasts.shape[1], self.further.shape[2]
        x = np.empty((self.memory + self.count, self.width, columns))
        x[: self.memory] = pasts.reshape(self.memory, self.width, columns)
        for index, (sources, blocks, inverse) in enumerate(self._steps):
            total = blocks @ x[sources].reshape(-1, columns)
            if driven:
                total[:, -driven:] += self.further[index]
            np.matmul(inverse, total, out=x[self.memory + index])
        return x.reshape(-1, columns)

    def periodic(self, borders: Array, targets: Array) -> Array:
        """Two periodic solutions (x, scalars) with `borders` @ it = `targets`. May raise LinAlgError.

        e is the scalars, and then 1 in the first solution and 0 in the second.
        """
        if not np.isfinite(self._transposed).all():
            raise np.linalg.LinAlgError("not finite")
        sizes = np.abs(borders).max(axis=1, keepdims=True)
        borders, targets = borders / sizes, targets / sizes
        if 2 * self.memory <= self.count and (both := self._by_marching(borders, targets)) is not None:
            return both
        return self._by_elimination(_BORDER_SIZE * borders, _BORDER_SIZE * targets)

    def _by_marching(self, borders: Array, targets: Array) -> Array | None:
        """Only the past is left as unknown, which is quick if it is short. None if the orbit is too unstable."""
        size, scalars = self.memory * self.width, len(borders)
        responses = self.march(np.eye(size, size + scalars + 1))[size:]
        if not np.abs(responses[:, :size]).max() < _LARGEST_GROWTH:
            return None
        system = np.vstack([responses[-size:] - np.eye(size, size + scalars + 1), borders[:, :-scalars] @ responses])
        system[size:, size:-1] += borders[:, -scalars:]
        right = np.vstack([np.zeros((size, 2)), targets]) - system[:, -1:] * [1.0, 0.0]
        solved = np.linalg.solve(system[:, :-1], right)
        return np.vstack([responses @ np.vstack([solved, [1.0, 0.0]]), solved[size:]])

    def _by_elimination(self, borders: Array, targets: Array) -> Array:
        """LU with pivoting, in the order of time, in which the matrix is a band with a corner."""
        total, size = self.count * self.width, borders.shape[1]
        pair, column, row = np.nonzero(self._transposed)
        further, source = self.further.reshape(total, -1), (self._sources[pair] - self.memory) % self.count
        parts = [
            (self._transposed[pair, column, row], self._targets[pair] * self.width + row, source * self.width + column),
            (-np.ones(total), np.arange(total), np.arange(total)),
            (further[:, :-1], *np.mgrid[:total, total:size]),
            (borders, *np.mgrid[total:size, :size]),
        ]
        values, rows, columns = (np.concatenate([side.ravel() for side in sides]) for sides in zip(*parts, strict=True))
        right = np.vstack([-further[:, -1:] * [1.0, 0.0], targets])
        if len(values) > _DENSE_ABOVE * size**2:
            return np.linalg.solve(np.bincount(rows * size + columns, values, size**2).reshape(size, size), right)
        from scipy.sparse import csc_array
        from scipy.sparse.linalg import splu

        matrix = csc_array((values, (rows, columns)), shape=(size, size))
        try:
            return splu(matrix, permc_spec="NATURAL", diag_pivot_thresh=_PIVOT_THRESHOLD).solve(right)
        except RuntimeError:
            raise np.linalg.LinAlgError("singular") from None
