"""An orbit in the model's own states."""

from collections.abc import Sequence

import numpy as np

from bifurcation.frozen import Array
from bifurcation.linalg.underflow import TINY
from bifurcation.periodic.collocation.mesh import GAUSS, WEIGHTS, basis
from bifurcation.periodic.collocation.orbit import Solution

_FINE = 25
_GAUSS_THEN_EVEN = basis(np.concatenate([GAUSS, np.linspace(0, 1, _FINE)]))
_TOGETHER = 16  # orbits; fewer would cost more calls, and more would cost memory


def shown_states(solution: Solution, y: Array) -> Array:
    """The states that results report, for coordinates along the last axis of `y`."""
    equations = solution.field.equations
    dynamics, x = equations.dynamics, solution.field.chart.states(y)
    if dynamics.size == len(dynamics.system.state_names):
        return x
    whole = dynamics.lift(x.reshape(int(np.prod(y.shape[:-1])), -1), equations.parameters(solution.value))
    return whole[:, dynamics.shown].reshape(*y.shape[:-1], -1)


def extremes(solution: Solution) -> Array:
    """Three rows: the time average, the minimum and the maximum of each shown state."""
    return extremes_of_each([solution])[:, 0]


def extremes_of_each(orbits: Sequence[Solution]) -> Array:
    """The same three, each with a row for each orbit."""
    if len(orbits) > _TOGETHER:
        return np.hstack([extremes_of_each(orbits[k : k + _TOGETHER]) for k in range(0, len(orbits), _TOGETHER)])
    values = np.concatenate([shown_states(orbit, _GAUSS_THEN_EVEN @ orbit.profile) for orbit in orbits])
    widths = np.concatenate([orbit.mesh.widths for orbit in orbits])
    firsts = np.cumsum([0, *(orbit.mesh.size for orbit in orbits[:-1])])
    mean = np.add.reduceat(widths[:, None] * (WEIGHTS @ values[:, : len(GAUSS)]), firsts)
    fine = values[:, len(GAUSS) :].transpose(0, 2, 1)
    depth, high = np.maximum.reduceat(_summits(np.array([-fine, fine])), firsts, axis=1)
    return np.array([np.clip(mean, 0.0 - depth, high), 0.0 - depth, high])


def _summits(samples: Array) -> Array:
    """Along the last axis, the top of the parabola through the three samples around the highest."""
    flat, best = samples.ravel(), samples.argmax(axis=-1)
    firsts = np.arange(0, flat.size, _FINE).reshape(best.shape)
    middle = firsts + np.clip(best, 1, _FINE - 2)
    left, centre, right = flat[middle - 1], flat[middle], flat[middle + 1]
    slope, bend = (right - left) / 2, np.minimum(left + right - 2 * centre, -TINY)
    place = np.clip(slope, bend, -bend) / -bend
    return np.maximum(centre + place * (slope + place * bend / 2) * (bend < -TINY), flat[firsts + best])
