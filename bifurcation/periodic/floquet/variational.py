"""The variational equation v' = J v, integrated across each interval of an orbit's mesh however stiff it is.

Gauss collocation leaves a fast mode undamped, which would put its multiplier near 1. Stiff intervals are therefore
cut into a few Radau steps, which damp what they do not resolve (Hairer and Wanner, Solving Ordinary Differential
Equations II, section IV.5).
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from bifurcation.frozen import Array
from bifurcation.periodic.collocation.condensation import transfer_matrices
from bifurcation.periodic.collocation.mesh import DEGREE, Mesh, slopes_through
from bifurcation.periodic.collocation.stages import solve_stages

LONGEST_STEP = 2.5  # step × |eigenvalue|; such a step errs by 3e-7, which falls with the 12th power
_MOST_STEPS = 4
_EXTREME, _TAMED = _MOST_STEPS * LONGEST_STEP, 8.0  # width × rate: beyond the first it is cut down to the second
_LEAST_DAMPING = 3.5  # the logarithm of the factor by which a Radau step damps a mode that it does not resolve
_DEAD = -26.0  # the logarithm of a multiplier that is too small to matter
_UNCHANGED = 0.1  # width × the root mean square singular value of a change in J; small beside the longest step
_FEW_STATES = 5  # up to here every mode is cheap to resolve

_RADAU = (legendre.legroots([0] * (DEGREE - 1) + [-1, 1]).real + 1) / 2
RADAU_NODES = (0.0, *_RADAU.tolist())
_WEIGHTS = np.linalg.inv(slopes_through(np.array(RADAU_NODES))[1:, 1:])[-1]
INSIDE = np.minimum(_RADAU, 1 - 1e-10)  # the forcing may jump at an edge


def _leading(eigenvalues: Array, beside_flow: bool) -> Array:
    """The largest real part along the last axis. Where modes are this fast, the flow is the slowest of them."""
    sizes = np.abs(eigenvalues)
    is_flow = beside_flow & (np.arange(sizes.shape[-1]) == sizes.argmin(axis=-1)[..., None])
    return np.where(is_flow, -np.inf, eigenvalues.real).max(axis=-1)


class LocalEigenvalues:
    """Those of J in each interval. They only guide the choice of meshes and steps, so rough values will do.

    They cost about as much as Newton's method, and are kept from orbit to orbit where J has hardly changed.
    """

    def __init__(self) -> None:
        self._jacobians: Array = np.empty(0)
        self._eigenvalues: Array = np.empty(0)

    def of(self, jacobians: Array, widths: Array) -> Array:
        if jacobians.shape != self._jacobians.shape:
            self._jacobians, self._eigenvalues = jacobians.copy(), np.linalg.eigvals(jacobians) + 0j
            return self._eigenvalues.copy()
        differences = (jacobians - self._jacobians).reshape(len(widths), jacobians[0].size)
        squares = widths**2 * np.vecdot(differences, differences)
        if len(changed := np.flatnonzero(~(squares <= _UNCHANGED**2 * jacobians.shape[1]))):
            self._eigenvalues[changed] = np.linalg.eigvals(jacobians[changed])
            self._jacobians[changed] = jacobians[changed]
        return self._eigenvalues.copy()


class Variational:
    """`at_gauss` holds J at the Gauss points, `local` its eigenvalues in each interval, and `at` gives J anywhere.

    `jumps` has the factor by which pulses multiply v at the end of each interval, which the maps here leave out.
    """

    def __init__(
        self, mesh: Mesh, at_gauss: Array, at: Callable[[Array], Array], jumps: Array | None, local: LocalEigenvalues
    ) -> None:
        self.mesh, self.at_gauss, self.at, self.jumps = mesh, at_gauss, at, jumps
        self.local = local.of(at_gauss[:, DEGREE // 2], mesh.widths)
        exponents = mesh.widths[:, None] * self.local
        self.stiff = np.abs(exponents).max(axis=1, initial=0.0) > LONGEST_STEP
        self.steps = np.ones(mesh.size, dtype=int)
        if self.stiff.any():
            # A mode that dies out within a period, even at the rate at which single steps damp it, can be left so.
            exponents = np.sort_complex(exponents)
            matters = np.maximum(exponents.real, -_LEAST_DAMPING).sum(axis=0) > _DEAD
            matters[-2 if len(matters) > _FEW_STATES else 0 :] = True
            wanted = np.abs(exponents[:, matters]).max(axis=1) / LONGEST_STEP
            self.steps = np.clip(np.ceil(wanted), 1, _MOST_STEPS).astype(int)

    @cached_property
    def growth(self) -> Array:
        """In each interval, the fastest rate at which a perturbation grows."""
        return self.local.real.max(axis=1, initial=0.0)

    @property
    def turning(self) -> Array:
        """Likewise the fastest rate at which one turns, less that at which it decays."""
        return (np.abs(self.local.imag) + np.minimum(self.local.real, 0)).max(axis=1, initial=0.0)

    @cached_property
    def gauss_maps(self) -> Array:
        """The maps of the collocation itself, which are accurate in the intervals that are not stiff."""
        return transfer_matrices(self.at_gauss * self.mesh.widths[:, None, None, None])

    @cached_property
    def mild_maps(self) -> Array:
        """`gauss_maps` where they are accurate, and zero in the stiff intervals."""
        if not self.stiff.any():
            return self.gauss_maps
        maps, mild = np.zeros_like(self.at_gauss[:, 0]), ~self.stiff
        if mild.any():
            maps[mild] = transfer_matrices(self.at_gauss[mild] * self.mesh.widths[mild, None, None, None])
        return maps

    def maps(self, without: Array | None = None) -> Array:
        """Accurate beside their largest entries, except in the `extreme` intervals; see `tamed_maps`.

        Those that are listed in `without` are left for the caller to fill.
        """
        maps, wanted = self.mild_maps.copy(), self.stiff.copy()
        if without is not None:
            wanted[without] = False
        if wanted.any():
            maps[wanted] = self._radau_maps(np.flatnonzero(wanted), self.at)[0]
        return maps

    def extreme(self, *, beside_flow: bool) -> Array:
        """The intervals in which even the leading mode grows or decays too fast to be resolved."""
        if self.steps.max() < _MOST_STEPS:
            return np.empty(0, dtype=int)
        return np.flatnonzero(self.mesh.widths * np.abs(_leading(self.local, beside_flow)) > _EXTREME)

    def tamed_maps(self, intervals: Array, slope_at: Callable[[Array], Array] | None = None) -> tuple[Array, Array]:
        """The maps across these intervals with the extreme rates taken out, and what was taken from each mode.

        Growth is taken from the modes that have it; decay, which all share here, from all. The second array has
        the logarithms, leading mode first. The orbit's slope, if given, stays a solution.
        """
        caps = np.repeat(_TAMED / self.mesh.widths[intervals], self.steps[intervals])[:, None]
        taken = []

        def tamed(phases: Array) -> Array:
            matrices = self.at(phases)
            values, vectors = np.linalg.eig(matrices)
            decay = np.minimum(_leading(values, slope_at is not None) + caps, 0)
            growth = np.maximum(values.real - caps[..., None], 0)
            taken.append(np.sort(growth)[..., ::-1] + decay[..., None])
            excess = decay[..., None, None] * np.eye(matrices.shape[2])
            if growth.any():
                excess = excess + ((vectors * growth[..., None, :]) @ np.linalg.inv(vectors)).real
            if slope_at:
                slope = slope_at(phases)[..., None]
                excess = excess - excess @ slope @ (slope / (slope**2).sum(axis=2, keepdims=True)).swapaxes(2, 3)
            return matrices - excess

        maps, widths, firsts = self._radau_maps(intervals, tamed)
        return maps, np.add.reduceat(widths[:, None] * (_WEIGHTS @ taken[0]), firsts)

    def _radau_maps(self, intervals: Array, at: Callable[[Array], Array]) -> tuple[Array, Array, Array]:
        """The maps, the width of every step, and where each interval's steps begin."""
        steps = self.steps[intervals]
        firsts = np.cumsum(steps) - steps
        place = np.arange(steps.sum()) - np.repeat(firsts, steps)
        widths = np.repeat(self.mesh.widths[intervals] / steps, steps)
        phases = np.repeat(self.mesh.edges[intervals], steps)[:, None] + widths[:, None] * (place[:, None] + INSIDE)
        jacobians = at(phases) * widths[:, None, None, None]
        each = solve_stages(RADAU_NODES, jacobians)[:, -1]
        maps = each[firsts]
        for step in range(1, steps.max()):
            longer = steps > step
            maps[longer] = each[firsts[longer] + step] @ maps[longer]
        return maps, widths, firsts
