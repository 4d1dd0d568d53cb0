"""The weighted past of a periodic function, by product integration.

The function is a polynomial on each cell of the period. Gauss's rule is applied between every two neighbours among
the cells' edges and the law's own, so a sharp epidemic and a sharp kernel are both integrated to full order. A cell's
error is relative to the values in it, which keeps a trough as accurate as a peak.
"""

import numpy as np
from numpy.polynomial import legendre

from bifurcation.errors import StepRejected
from bifurcation.frozen import Array
from bifurcation.linalg.underflow import TINY
from bifurcation.system.delays.distributions import AgeDistribution

POINTS = 10  # in each cell
_MOST_BLOCKS = 150_000  # pairs of an interval and a cell in its past, which bounds memory

_roots, _weights = legendre.leggauss(POINTS)
CELL_NODES, _CELL_WEIGHTS = (_roots + 1) / 2, _weights / 2
_TO_POWERS = np.linalg.inv(np.vander(_roots, increasing=True))
LAST_TERMS = np.linalg.inv(legendre.legvander(_roots, POINTS - 1))[-2:]


class Convolution:
    """∫ f(s - `mean` × u) exp(-`decay` × u) dP(u) at the phases s of `targets`, one row for each interval.

    `edges` are those of the cells. Block i takes the values in cell `cell[i]` to the targets of `interval[i]`.
    Cells are counted on through earlier periods, where they are negative. `weights[1]` has a further factor u.
    """

    def __init__(self, edges: Array, targets: Array, law: AgeDistribution, mean: float, decay: float) -> None:
        self._edges, self._count, self._targets = edges, len(edges) - 1, targets
        self._law, self._mean, self._decay = law, mean, decay
        youngest, oldest = law.support
        if not mean * oldest * self._count * len(targets) < np.inf:
            raise StepRejected("the delay is not finite")
        first, last = self._cell_at(targets[:, 0] - mean * oldest), self._cell_at(targets[:, -1] - mean * youngest)
        counts = last - first + 1
        if counts.sum() > _MOST_BLOCKS:
            raise StepRejected("the delay reaches back over more of the orbit than memory allows")
        self.starts = np.cumsum(counts) - counts
        self._offsets = self.starts - first
        self.interval = np.repeat(np.arange(len(targets)), counts)
        self.cell = np.arange(counts.sum()) - self._offsets[self.interval]
        self.weights = np.zeros((2, len(self.cell), targets.shape[1], POINTS))
        if len(law.edges):
            self._add_density()
        if len(law.ages):
            self._add_masses()

    def of(self, values: Array, moment: int = 0) -> Array:
        """For `values` of shape (cells, POINTS, ...): the result at each target, with the same further axes."""
        blocks = self.weights[moment] @ values.reshape(self._count, POINTS, -1)[self.cell % self._count]
        return np.add.reduceat(blocks, self.starts).reshape(self._targets.shape + values.shape[2:])

    def _cell_at(self, phases: Array) -> Array:
        periods = np.floor(phases)
        return periods.astype(int) * self._count + np.searchsorted(self._edges[1:-1], phases - periods, side="right")

    def _bounds(self, cells: Array) -> tuple[Array, Array]:
        """The left edge and the width."""
        periods, index = np.divmod(cells, self._count)
        return periods + self._edges[index], self._edges[index + 1] - self._edges[index]

    def _add(self, interval: Array, target: Array, cell: Array, ages: Array, masses: Array) -> None:
        """Each row of `ages` lies in one cell of the past of one target."""
        left, width = self._bounds(cell)
        local = 2 * ((self._targets[interval, target] - left) - self._mean * ages.T) / width - 1
        terms = (masses * np.exp(-self._decay * ages)).T
        terms, moments = np.array([terms, terms * ages.T]), np.empty((POINTS, 2, len(cell)))
        for power in range(POINTS):
            moments[power] = terms.sum(axis=1)
            terms *= local
        rows = moments.transpose(1, 2, 0) @ _TO_POWERS
        places = ((self._offsets[interval] + cell) * self._targets.shape[1] + target)[:, None] * POINTS
        places = (places + np.arange(POINTS)).ravel()
        for moment, weights in enumerate(self.weights):
            weights += np.bincount(places, rows[moment].ravel(), weights.size).reshape(weights.shape)

    def _add_masses(self) -> None:
        cells = self._cell_at(self._targets[..., None] - self._mean * self._law.ages)
        interval, target, mass = np.indices(cells.shape).reshape(3, -1)
        self._add(interval, target, cells.ravel(), self._law.ages[mass, None], self._law.masses[mass, None])

    def _add_density(self) -> None:
        law, mean, targets = self._law, self._mean, self._targets
        cut = self._cell_at(targets[..., None] - mean * law.edges)  # the cells that hold an edge of the law

        # A cell that lies within one panel is integrated at its own nodes.
        whole = (self.cell[:, None] < cut[self.interval, :, 0]) & (self.cell[:, None] > cut[self.interval, :, -1])
        whole[self._offsets[:, None, None] + cut, np.arange(targets.shape[1])[:, None]] = False
        block, target = np.nonzero(whole)
        left, width = self._bounds(self.cell[block])
        ages = ((targets[self.interval[block], target] - left)[:, None] - width[:, None] * CELL_NODES) / mean
        masses = law.density(ages) * np.exp(-self._decay * ages) * (width[:, None] / mean * _CELL_WEIGHTS)
        self.weights[0, block, target], self.weights[1, block, target] = masses, masses * ages

        # Each panel also covers part of the cell at either of its ends.
        ends = np.stack([cut[..., :-1], cut[..., 1:]], axis=3)
        distinct = np.stack([np.ones_like(ends[..., 0], dtype=bool), ends[..., 1] != ends[..., 0]], axis=3)
        interval, target, panel, _ = np.nonzero(distinct)
        cell = ends[distinct]
        left, width = self._bounds(cell)
        since = targets[interval, target] - left
        low, high = (np.clip(age / mean, law.edges[panel], law.edges[panel + 1]) for age in (since - width, since))
        ages = low[:, None] + (high - low)[:, None] * CELL_NODES
        masses = law.density(ages + TINY) * (high - low)[:, None] * _CELL_WEIGHTS
        self._add(interval, target, cell, ages, masses)
