"""The variational equation v' = J v, integrated across each interval of an orbit's mesh however stiff it is.

Gauss collocation leaves a fast mode undamped, which would put its multiplier near 1. Stiff intervals are therefore
cut into a few Radau steps, which damp what they do not resolve.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre

from bifurcation.cycles.condensation import transfer_matrices
from bifurcation.cycles.mesh import DEGREE, Mesh, slopes_through
from bifurcation.frozen import Array

LONGEST_STEP = 2.5  # step × |eigenvalue|; such a step errs by 3e-7, which falls with the 12th power
_MOST_STEPS = 4
_DAMPED = 10.0  # width × rate of decay, beyond which an interval's map is not resolved

_RADAU = (legendre.legroots([0] * (DEGREE - 1) + [-1, 1]) + 1) / 2
_SLOPES = slopes_through(np.append(0.0, _RADAU))[1:]
_WEIGHTS = np.linalg.inv(_SLOPES[:, 1:])[-1]
_INSIDE = np.minimum(_RADAU, 1 - 1e-10)  # the forcing may jump at an edge


class Variational:
    """`at_gauss` holds J at the Gauss points, `local` its eigenvalues in each interval, and `at` gives J anywhere."""

    def __init__(self, mesh: Mesh, at_gauss: Array, at: Callable[[Array], Array]) -> None:
        self.mesh, self.at_gauss, self.at = mesh, at_gauss, at
        self.local = np.linalg.eigvals(at_gauss[:, DEGREE // 2])
        wanted = mesh.widths * np.abs(self.local).max(axis=1, initial=0.0) / LONGEST_STEP
        self.steps = np.clip(np.ceil(wanted), 1, _MOST_STEPS).astype(int)

    @property
    def growth(self) -> Array:
        """In each interval, the fastest rate at which a perturbation grows or turns."""
        real = self.local.real
        return np.maximum(real, np.abs(self.local.imag) + np.minimum(real, 0)).max(axis=1, initial=0.0)

    def gauss_maps(self, which: Array | slice = slice(None)) -> Array:
        return transfer_matrices(self.at_gauss[which] * self.mesh.widths[which, None, None, None])

    def maps(self) -> Array:
        """Accurate beside their largest entries, unless every mode decays too fast; see `scaled_maps`."""
        stiff = self.steps > 1
        if not stiff.any():
            return self.gauss_maps()
        maps = np.empty((self.mesh.size, *self.at_gauss.shape[2:]))
        maps[~stiff] = self.gauss_maps(~stiff)
        maps[stiff] = self._radau_maps(np.flatnonzero(stiff), self.at)[0]
        return maps

    def damped(self, rank: int) -> Array:
        """The intervals in which all but the first `rank` modes decay too fast to be resolved."""
        if self.steps.max() < _MOST_STEPS:
            return np.empty(0, dtype=int)
        return np.flatnonzero(self.mesh.widths * np.sort(self.local.real, axis=1)[:, -1 - rank] < -_DAMPED)

    def scaled_maps(self, intervals: Array, slope_at: Callable[[Array], Array] | None = None) -> tuple[Array, Array]:
        """The maps across these intervals, each divided by its slowest decay, and the logarithms of those decays.

        With the orbit's slope they hold only up to multiples of it, which is made to decay with the rest.
        """
        decays = []

        def shifted(phases: Array) -> Array:
            matrices = self.at(phases)
            rates = np.sort(np.linalg.eigvals(matrices).real)[..., -2 if slope_at else -1]
            decays.append(rates)
            shift = np.eye(matrices.shape[2])
            if slope_at:
                slope = slope_at(phases)
                shift = shift - slope[..., :, None] * slope[..., None, :] / (slope**2).sum(axis=2)[..., None, None]
            return matrices - rates[..., None, None] * shift

        maps, widths, firsts = self._radau_maps(intervals, shifted)
        return maps, np.add.reduceat(widths * (decays[0] @ _WEIGHTS), firsts)

    def _radau_maps(self, intervals: Array, at: Callable[[Array], Array]) -> tuple[Array, Array, Array]:
        """The maps, the width of every step, and where each interval's steps begin."""
        steps = self.steps[intervals]
        firsts = np.cumsum(steps) - steps
        place = np.arange(steps.sum()) - np.repeat(firsts, steps)
        widths = np.repeat(self.mesh.widths[intervals] / steps, steps)
        phases = np.repeat(self.mesh.edges[intervals], steps)[:, None] + widths[:, None] * (place[:, None] + _INSIDE)
        jacobians = at(phases) * widths[:, None, None, None]
        count, _, size, _ = jacobians.shape
        matrices = np.tile(np.kron(_SLOPES[:, 1:], np.eye(size)), (count, 1, 1))
        diagonal = np.einsum("kiaib->kiab", matrices.reshape(count, DEGREE, size, DEGREE, size))
        diagonal -= jacobians
        each = np.linalg.solve(matrices, -np.kron(_SLOPES[:, :1], np.eye(size)))[:, -size:]
        maps = each[firsts]
        for step in range(1, steps.max()):
            longer = steps > step
            maps[longer] = each[firsts[longer] + step] @ maps[longer]
        return maps, widths, firsts
