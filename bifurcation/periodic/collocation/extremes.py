"""An orbit in the model's own states."""

import numpy as np

from bifurcation.frozen import Array
from bifurcation.linalg.underflow import TINY
from bifurcation.periodic.collocation.mesh import GAUSS, WEIGHTS, basis
from bifurcation.periodic.collocation.orbit import Solution

_FINE = 25
_GAUSS_THEN_EVEN = basis(np.concatenate([GAUSS, np.linspace(0, 1, _FINE)]))
_INWARDS = np.array([1, *[0] * (_FINE - 2), -1])


def shown_states(solution: Solution, y: Array) -> Array:
    """The states that results report, for coordinates along the last axis of `y`."""
    equations = solution.field.equations
    dynamics, x = equations.dynamics, solution.field.chart.states(y)
    if dynamics.size == len(dynamics.system.state_names):
        return x
    whole = dynamics.lift(x.reshape(int(np.prod(y.shape[:-1])), -1), equations.parameters(solution.value))
    return whole[:, dynamics.shown].reshape(*y.shape[:-1], -1)


def extremes(solution: Solution) -> tuple[Array, Array, Array]:
    """The time average, the minimum and the maximum of each shown state."""
    values = shown_states(solution, _GAUSS_THEN_EVEN @ solution.profile)
    mean = solution.mesh.widths @ (WEIGHTS @ values[:, : len(GAUSS)])
    fine = values[:, len(GAUSS) :].reshape(-1, values.shape[2]).T
    both = np.concatenate([-fine, fine])
    rows, best = np.arange(len(both)), both.argmax(axis=1)
    # The right edge of one interval is the left edge of the next, so the summit may lie on either side of it.
    twins = (best - _INWARDS[best % _FINE]) % both.shape[1]
    peaks = _summit(both, rows, np.array([best, twins])).max(axis=0)
    low, high = -peaks[: len(fine)] + 0.0, peaks[len(fine) :]
    return np.clip(mean, low, high), low, high


def _summit(values: Array, rows: Array, best: Array) -> Array:
    """The top of the parabola through the three samples around `best`, within its interval."""
    middle = best + _INWARDS[best % _FINE]
    left, centre, right = (values[rows, middle + side] for side in (-1, 0, 1))
    slope, bend = (right - left) / 2, np.minimum(left + right - 2 * centre, -TINY)
    place = np.clip(slope, bend, -bend) / -bend
    return np.maximum(centre + place * (slope + place * bend / 2) * (bend < -TINY), values[rows, best])
