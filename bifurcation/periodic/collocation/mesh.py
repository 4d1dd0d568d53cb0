"""Piecewise polynomials over one period, which is scaled to [0, 1].

A profile has the shape (intervals, DEGREE + 1, states): each interval's left edge, then its Gauss points.
A new mesh spreads the error evenly (de Boor, Good approximation by splines with variable knots II, 1974).
"""

import numpy as np
from numpy.polynomial import legendre, polynomial

from bifurcation.frozen import Array

DEGREE = 6
_COEFFICIENT_TOLERANCE = 3e-4  # on a coefficient's last Legendre term; its integral errs by about the square
_NEGLIGIBLE_RATE = 1e-11  # per period
_NEXT_TERM = 0.01  # about the ratio of one Legendre term to the one before
_ROUNDING = 1e-9  # of a count of intervals
_ON_BREAK = 1e-14  # a phase that rounding has left this short of a pulse takes the value after it
_GRADING = 0.6  # how fast the wanted width may grow with distance

_roots, _weights = legendre.leggauss(DEGREE)
GAUSS, WEIGHTS = (_roots + 1) / 2, _weights / 2
NODES = np.concatenate([[0.0], GAUSS])
_TO_POWERS = np.linalg.inv(polynomial.polyvander(2 * NODES - 1, DEGREE))
_LAST_TERMS = np.linalg.inv(legendre.legvander(2 * NODES - 1, DEGREE))[-2:]
_LAST_GAUSS_TERM = np.linalg.inv(legendre.legvander(_roots, DEGREE - 1))[-1]
_NODE_WEIGHTS = np.concatenate([[0.0], WEIGHTS])
# Edges have no quadrature weight, but a norm needs a positive one for every entry.
_NORM_WEIGHTS = np.concatenate([[1e-3], WEIGHTS])


def basis(local: Array) -> Array:
    """The rows that turn an interval's values into those at the fractions `local` of its width."""
    powers = np.empty((DEGREE + 1, len(local)))
    powers[0], powers[1:] = 1.0, 2 * local - 1
    return np.multiply.accumulate(powers).T @ _TO_POWERS


def slopes_through(nodes: Array) -> Array:
    """The matrix from a polynomial's values at `nodes`, in an interval of width 1, to its slopes there."""
    to_powers = np.linalg.inv(polynomial.polyvander(2 * nodes - 1, DEGREE))
    return 2 * polynomial.polyvander(2 * nodes - 1, DEGREE - 1) @ polynomial.polyder(to_powers)


SLOPES = slopes_through(NODES)
RIGHT_EDGE = basis(np.ones(1))[0]


class Mesh:
    """`breaks` are the edges that must stay, because the forcing jumps or has a corner there."""

    def __init__(self, edges: Array, breaks: Array | None = None) -> None:
        self.edges = edges
        self.breaks = np.empty(0) if breaks is None else breaks
        self.widths = edges[1:] - edges[:-1]
        self.size = len(self.widths)
        self.nodes = edges[:-1, None] + self.widths[:, None] * NODES
        weights = self.widths[:, None] * _NODE_WEIGHTS
        self.weights, self._node_weights = weights[:, 1:], weights.ravel()

    @classmethod
    def even(cls, size: int, breaks: Array | None = None) -> "Mesh":
        return cls(np.array([0.0, 1.0]), breaks).divided(np.array([float(size)]))

    @property
    def norm_weights(self) -> Array:
        return self.widths[:, None] * _NORM_WEIGHTS

    def at(self, profile: Array, phases: Array) -> Array:
        """The profile's values at `phases`, of any shape, with the states as one more axis."""
        flat = phases.ravel()
        index = self.edges[1:-1].searchsorted(flat + _ON_BREAK if len(self.breaks) else flat, side="right")
        rows = basis((flat - self.edges[index]) / self.widths[index])
        return (rows[:, None, :] @ profile.take(index, axis=0)).reshape(*phases.shape, profile.shape[2])

    def slope(self, profile: Array) -> Array:
        return SLOPES @ profile / self.widths[:, None, None]

    def mean(self, profile: Array) -> Array:
        return self._node_weights @ profile.reshape(self.nodes.size, profile.shape[2])

    def pieces_wanted(self, profile: Array, tolerance: Array) -> Array:
        """Into how many parts each interval should be cut for its last Legendre term to be within `tolerance`."""
        terms = np.abs(_LAST_TERMS @ profile) / tolerance
        # The term before the last stands in where the last happens to vanish.
        return np.maximum(terms[:, 1], _NEXT_TERM * terms[:, 0]).max(axis=1, initial=0.0) ** (1 / DEGREE)

    def pieces_for_coefficients(self, matrices: Array) -> Array:
        """The same for matrices at the Gauss points, each entry relative to its own size."""
        entries = matrices.reshape(self.size, DEGREE, matrices[0, 0].size)
        sizes = np.maximum(entries.max(axis=(0, 1)), -entries.min(axis=(0, 1)))
        terms = np.abs(_LAST_GAUSS_TERM @ entries) / (_COEFFICIENT_TOLERANCE * sizes + _NEGLIGIBLE_RATE)
        return terms.max(axis=1, initial=0.0) ** (1 / (DEGREE - 1))

    def graded(self, pieces: Array) -> Array:
        """`pieces`, raised so that the new widths change gradually, around the period too."""
        middles = self.edges[:-1] + self.widths / 2
        position = _GRADING * np.concatenate([middles - 1, middles, middles + 1])
        wanted = np.tile(self.widths / pieces, 3)
        from_left = np.minimum.accumulate(wanted - position) + position
        from_right = np.minimum.accumulate((wanted + position)[::-1])[::-1] - position
        return self.widths / np.minimum(from_left, from_right)[self.size : 2 * self.size]

    def divided(self, pieces: Array) -> "Mesh":
        """The mesh that has about `pieces[k]` intervals where this one has interval k."""
        counted = np.concatenate([[0.0], np.cumsum(pieces)])
        fixed = np.concatenate([[0.0], self.breaks, [1.0]])
        marks = np.interp(fixed, self.edges, counted)
        parts = []
        for start, low, high in zip(fixed, marks, marks[1:], strict=False):
            count = max(1, int(np.ceil(high - low - _ROUNDING)))
            count += count % 2  # so that an orbit whose halves mirror each other gets a mesh whose halves do
            parts += [[start], np.interp(low + (high - low) / count * np.arange(1, count), counted, self.edges)]
        return Mesh(np.concatenate([*parts, [1.0]]), self.breaks)

    def subdivided(self, counts: Array) -> "Mesh":
        """Each interval cut into its count of equal parts."""
        counted = np.concatenate([[0], np.cumsum(np.maximum(counts, 1))])
        return Mesh(np.interp(np.arange(counted[-1] + 1), counted, self.edges), self.breaks)

    def moved_to(self, breaks: Array) -> "Mesh":
        """The same intervals, stretched so that the breaks lie at `breaks`."""
        old, new = (np.concatenate([[0.0], side, [1.0]]) for side in (self.breaks, breaks))
        return Mesh(np.interp(self.edges, old, new), breaks)
