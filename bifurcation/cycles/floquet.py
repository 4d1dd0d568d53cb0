"""Floquet multipliers, from the variational equation integrated in steps short enough for its fastest mode."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bifurcation.cycles.condensation import transfer_matrices
from bifurcation.cycles.mesh import DEGREE, GAUSS, Mesh
from bifurcation.cycles.products import log_eigenvalues
from bifurcation.cycles.solution import Solution
from bifurcation.frozen import Array

NEUTRAL = 1e-9  # a logarithm of a modulus below this has no sign that can be trusted
_LONGEST_STEP = 3.0  # step × |eigenvalue|; the error of one such step is 3e-7, and falls with its 13th power
_STEP_BUDGET = 6000  # steps × states, beyond which the fastest decay is damped but not resolved
_MOST_STEPS = 256  # in one interval
_LOST = -18.0  # a logarithm this far below the largest, or below 0, is mostly rounding error
_SAMPLED = slice(None, None, DEGREE - 1)


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Complex logarithms of the multipliers, largest first, without the trivial one of a free orbit.

    `blocks[0]` belongs to the states that are present, the others to the field's blocks of absent states.
    `trivial` is the multiplier along a free orbit, which would be 1 without error.
    """

    blocks: list[Array]
    trivial: float | None = None

    @property
    def logarithms(self) -> Array:
        return np.concatenate(self.blocks)

    @property
    def unstable(self) -> int:
        return int((self.logarithms.real > 100 * NEUTRAL).sum())

    @property
    def drift(self) -> float:
        return 0.0 if self.trivial is None else abs(self.trivial - 1)

    @property
    def multipliers(self) -> Array:
        """All of them, with a modulus beyond floating point cut to 1e304."""
        logarithms = self.logarithms
        turns = np.where(np.abs(logarithms.imag) == np.pi, -1.0, np.exp(1j * logarithms.imag))
        values = np.exp(np.minimum(logarithms.real, 700.0)) * turns
        values = values if self.trivial is None else np.append(values, self.trivial)
        return values[np.argsort(-np.abs(values), kind="stable")]


class Linearisation:
    """The variational equation along an orbit. Raises LinAlgError where it is not finite."""

    def __init__(self, solution: Solution) -> None:
        self.solution = solution
        evaluated = solution.field.linearisation(solution.profile, solution.mesh.nodes, solution.scalars)
        self.flow, self.along, self.across = (array.copy() for array in evaluated)
        self._local = [np.linalg.eigvals(self.along[:, DEGREE // 2])]
        for block in solution.field.compiled.blocks:
            self._local.append(local_eigenvalues(_part(self.across[:, 1:], block)))

    @property
    def growth(self) -> Array:
        """In each interval, the fastest rate at which a perturbation grows or turns."""
        local = np.concatenate(self._local, axis=1)
        return np.maximum(local.real, np.abs(local.imag) + np.minimum(local.real, 0)).max(axis=1, initial=0.0)

    def _at(self, phases: Array) -> list[Array]:
        solution = self.solution
        return solution.field.linearisation(solution.mesh.at(solution.profile, phases), phases, solution.scalars)

    def maps_across(self, states: Array, local: Array | None = None) -> Array:
        """The map across each interval for these of the absent states."""
        mesh, matrices = self.solution.mesh, _part(self.across[:, 1:], states)
        steps = steps_needed(mesh, local_eigenvalues(matrices) if local is None else local)
        return interval_maps(mesh, steps, lambda phases: _part(self._at(phases)[2], states))

    def spectrum(self) -> Spectrum:
        along, trivial = self._spectrum_along()
        blocks = [along]
        for block, local in zip(self.solution.field.compiled.blocks, self._local[1:], strict=True):
            if len(block) == 1:
                blocks.append(self.solution.mesh.mean(self.across[:, :, block[0], block]) + 0j)
            else:
                blocks.append(log_eigenvalues(self.maps_across(block, local)))
        return Spectrum(blocks, trivial)

    def _spectrum_along(self) -> tuple[Array, float | None]:
        field, mesh = self.solution.field, self.solution.mesh
        count = field.size - field.is_free
        if not count:
            return np.empty(0, dtype=complex), None
        # Liouville's formula: the product of all multipliers, exact however stiff the orbit.
        total = mesh.mean(np.einsum("kjii->kj", self.along)[:, :, None])[0]
        steps = steps_needed(mesh, self._local[0]) if count > 1 else np.ones(1)
        if steps.max() > 1:
            maps = interval_maps(mesh, steps, lambda phases: self._at(phases)[1])
        else:
            maps = transfer_matrices(self.along[:, 1:] * mesh.widths[:, None, None, None])
        trivial = None
        if field.is_free:
            maps, trivial = _without_flow(maps, self.flow[:, 0])
        if count == 1:
            return np.array([total + 0j]), trivial
        logarithms = log_eigenvalues(maps)[:count]
        others = logarithms[:-1]
        if logarithms[-1].real < _LOST < others[-1].real:
            negative = (np.abs(others.imag) == np.pi).sum() % 2
            logarithms[-1] = min(total - others.real.sum(), _LOST) + 1j * np.pi * negative
        return logarithms, trivial


def _without_flow(maps: Array, flow: Array) -> tuple[Array, float]:
    """Project out the direction of the flow at every edge, so that the trivial multiplier cannot spoil the others."""
    heading = flow / np.sqrt((flow * flow).sum(axis=1, keepdims=True) + 1e-300)
    following = np.concatenate([heading[1:], heading[:1]])
    onto_flow = following[:, None, :] @ maps
    stretches = (onto_flow[:, 0] * heading).sum(axis=1)
    trivial = np.exp(np.minimum(np.log(np.abs(stretches) + 1e-300).sum(), 700.0))
    return maps - following[:, :, None] * onto_flow, float(trivial)


def _part(matrices: Array, states: Array) -> Array:
    return matrices[..., states[:, None], states]


def local_eigenvalues(matrices: Array) -> Array:
    """A row for each interval, from the first and the last of the matrices at its Gauss points."""
    return np.linalg.eigvals(matrices[:, _SAMPLED]).reshape(len(matrices), -1)


def steps_needed(mesh: Mesh, local: Array) -> Array:
    wanted = np.minimum(mesh.widths * np.abs(local).max(axis=1) / _LONGEST_STEP, _MOST_STEPS)
    share = min(1.0, _STEP_BUDGET / local.shape[1] / (wanted.sum() + 1e-300))
    return np.maximum(np.ceil(share * wanted), 1).astype(int)


def interval_maps(mesh: Mesh, steps: Array, matrices_at: Callable[[Array], Array]) -> Array:
    """The map of dv/ds = matrices_at(s) v across each interval, which is cut into its number of `steps`."""
    interval = np.repeat(np.arange(mesh.size), steps)
    place = np.arange(len(interval)) - np.repeat(np.cumsum(steps) - steps, steps)
    widths = (mesh.widths / steps)[interval, None]
    phases = mesh.edges[interval, None] + widths * (place[:, None] + GAUSS)
    maps = transfer_matrices(matrices_at(phases) * widths[:, :, None, None])
    while len(maps) > mesh.size:
        second = np.flatnonzero(place % 2)
        maps[second - 1] = maps[second] @ maps[second - 1]
        first = place % 2 == 0
        maps, place = maps[first], place[first] // 2
    return maps
