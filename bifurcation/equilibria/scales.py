"""The typical size of each state on a branch. Below it, changes no longer count relative to the state itself."""

import numpy as np

from bifurcation.equilibria.search.multistart import Search
from bifurcation.frozen import Array
from bifurcation.linalg.blocks import group_means
from bifurcation.stability.linearisation import Linearisation

_SHARE = 0.5  # of the median size in the equilibria found
_SHARE_OF_MEAN = 0.3  # a town that the epidemic has barely reached is measured against the others
_UNSEEN = 100  # times its present value, for a state that has only just left zero


def typical_sizes(search: Search, face: Array, x: Array, inside: bool = False) -> Array:
    """For the branch through `x`: from the equilibria found on its face, or failing that on any."""
    dynamics = search.dynamics
    sizes = search.sizes(face, inside=inside)
    if not sizes.all():
        sizes = np.where(sizes > 0, sizes, search.sizes(inside=inside))
    if not (sizes > 0).all():
        # A state that was never seen is sized by where it is now, by [initial], or by its effect on the others.
        known = np.abs(x[sizes > 0] / sizes[sizes > 0]).max(initial=0.0)
        guesses = np.where(x != 0, _UNSEEN * np.abs(x) / max(known, 1.0), np.abs(search.initial))
        if dynamics.effort.in_logarithms and (face & (sizes == 0)).any():  # its branches start from a mere trace
            sizes = np.where(sizes > 0, sizes, np.maximum(guesses, _by_coupling(search, x * (sizes > 0), sizes)))
        sizes = np.where(sizes > 0, sizes, guesses)
        if (face & (sizes == 0)).any():
            sizes = _by_coupling(search, x, sizes)
        sizes[sizes == 0] = 1.0
    if dynamics.system.copies > 1:
        sizes = np.maximum(sizes, _SHARE_OF_MEAN * group_means(dynamics.compartments, sizes))
    return _SHARE * sizes


def _by_coupling(search: Search, x: Array, sizes: Array) -> Array:
    """Fill each zero with the size at which that state first matters as much as the others in some equation at `x`."""
    coupling = abs(Linearisation.at(search.dynamics, x, search.generic).matrix(0.0))
    (rows, columns), sizes, compartments = coupling.nonzero(), sizes.copy(), search.dynamics.compartments
    strengths = coupling[rows, columns]
    while (unknown := sizes == 0).any():
        ratios, least = (coupling @ sizes)[rows] / strengths, np.full(len(sizes), np.inf)
        np.minimum.at(least, columns, np.where(ratios > 0, ratios, np.inf))
        if (filled := unknown & np.isfinite(least)).any():
            sizes[filled] = least[filled]
        else:
            sizes[unknown & (compartments == compartments[unknown.argmax()])] = 1.0
    return sizes
