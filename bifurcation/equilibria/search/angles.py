"""States that are angles. They have infinitely many equilibria, of which one turn is shown."""

import numpy as np

from bifurcation.frozen import Array
from bifurcation.system.dynamics import Dynamics

TURN = (-np.pi + 1e-3, np.pi + 1e-3)  # shifted, so that an equilibrium at π is not on the edge
_UNCHANGED = 1e-12  # of a rate's terms: the rounding error of adding 2π


def angular_states(dynamics: Dynamics, p: Array) -> Array:
    """The states to which adding 2π changes no rate."""
    candidates = dynamics.cached("inside a sine", lambda: _inside_sines(dynamics))
    if not len(candidates):
        return candidates
    x = np.random.default_rng(0).uniform(0.2, 1.2, (4, dynamics.size))
    rates, gain, loss = dynamics.flows(x, p)
    turned = (dynamics.flows(x + 2 * np.pi * (np.arange(dynamics.size) == state), p)[0] for state in candidates)
    return candidates[[(np.abs(other - rates) <= _UNCHANGED * (gain + loss)).all() for other in turned]]


def _inside_sines(dynamics: Dynamics) -> Array:
    structure = dynamics.system.structure
    names = frozenset().union(*map(structure.states_in, structure.calls("sin", "cos", "tan")))
    return np.flatnonzero([name.partition("[")[0] in names for name in dynamics.names])


def wrapped(angles: Array) -> Array:
    return angles - 2 * np.pi * np.floor((angles - TURN[0]) / (2 * np.pi))
