"""A second test of each equilibrium, from the rates around it. The search judges only the rates at the point."""

import numpy as np

from bifurcation.equilibria.balance import AT_REST
from bifurcation.frozen import Array
from bifurcation.model.expression import COMPARISONS
from bifurcation.stability.linearisation import Linearisation
from bifurcation.system.faces import Faces

# Relative distances: clear of rounding error; within the width of a steep gate; clear of a multiple root.
_DISTANCES = (1e-7, 1e-4, 0.05)
_ROUNDING = 1e-14  # of a rate's terms
_UNDERFLOW = 1e-290  # smaller numbers start to lose digits
_PIECEWISE = {"min", "max", "abs", "heav", "if", "sign", "floor", "ceil", "mod", *COMPARISONS}


def confirmed(faces: Faces, x: Array, p: Array, free: Array) -> Array:
    """Which rows of `x` the rates fall towards, from at least one side, without being lost in rounding.

    At a pole or a 0/0 the terms are so large that any rate is small beside them, but the rates around it do not fall.
    Where the search chose the parameter (`free`), a rate may rightly vanish at every state.
    """
    dynamics = faces.dynamics
    pattern = np.random.default_rng(0).uniform(0.3, 1.0, (2, dynamics.size))
    pattern[1, ::2] *= -1
    shifts = np.multiply.outer(_DISTANCES, np.vstack([pattern, -pattern]))
    around = x[:, None, None] * (1 + shifts)
    flows = dynamics.flows(around.reshape(-1, dynamics.size), np.repeat(p, shifts[..., 0].size, axis=0))
    rates, gain, loss = (np.abs(side).reshape(around.shape) for side in flows)
    terms = gain + loss
    noise = AT_REST * terms[:, 0] + 2 * dynamics.effort.trace_gain
    falls = rates[:, 0] <= np.fmax.reduce(rates[:, 1], axis=1, keepdims=True) / 2 + noise
    good = falls.all(axis=2).any(axis=1)
    silent = (rates[:, 2] <= _ROUNDING * terms[:, 2] + _UNDERFLOW).any(axis=1)
    for row in np.flatnonzero(good & ~free & silent.any(axis=1)):
        good[row] = not _has_faded(faces, x[row], p[row], silent[row])
    return good


def _has_faded(faces: Faces, x: Array, p: Array, silent: Array) -> bool:
    """Whether the `silent` rates, which are zero all around, only tend to zero, as exp(-x) does."""
    dynamics, present = faces.dynamics, x != 0
    if not dynamics.effort.second_tests or not (silent := silent & faces.closure(present) & ~faces.idle(present)).any():
        return False
    if any(dynamics.system.structure.calls(*_PIECEWISE)):
        return False  # such a rate can truly be zero over a whole region
    # A gate that has underflowed to zero does no harm if the other terms still fix the point.
    return bool((silent & present).any()) or not np.linalg.slogdet(Linearisation.at(dynamics, x, p).matrix(0.0))[0]
