"""Floquet multipliers, as eigenvalues of the product of the maps across the intervals, which is never formed.

Lust (International Journal of Bifurcation and Chaos 11, 2001) shows why the product itself loses the small ones.
"""

from cmath import rect
from dataclasses import dataclass
from functools import cached_property
from math import exp

import numpy as np

from bifurcation.frozen import Array
from bifurcation.linalg.underflow import TINY
from bifurcation.periodic.collocation.jumps import Jumps
from bifurcation.periodic.collocation.orbit import Solution
from bifurcation.periodic.floquet.product_eigenvalues import log_eigenvalues, scaled_product
from bifurcation.periodic.floquet.variational import LocalEigenvalues, Variational

SIGNLESS = 1e-9  # a logarithm of a modulus below this has no sign that can be trusted
NEUTRAL = 1e-6  # the logarithm of a multiplier that is 1 but for the error of the mesh
CRITICAL = 1e-4  # at a special point, a multiplier this near the circle is the one that crosses
UNSTABLE = 1e-3  # the logarithm of a multiplier that is clearly outside the circle
_FAILED_DRIFT = 0.3  # of the trivial multiplier from 1; beyond it not even stability can be read from the others
_FASTEST_CHANGE = 3.0  # width × the rate at which a perturbation grows or turns
_INTERVALS_FOR_GROWTH = 40
_NEGATIVE_MODE = 1e-6  # of its largest entry; rounding leaves less
_UNCOMPUTED = 20  # zeros that stand for a delay's endless multipliers, so that all orbits of a branch list as many
_LOST = -14.0  # a logarithm below this may be mostly error


@dataclass(frozen=True, eq=False)
class Multipliers:
    """Complex logarithms of the multipliers, largest first, without the trivial one of a free orbit.

    `blocks[0]` belongs to the states that are present, the others to the field's blocks of absent states.
    `trivial` is the multiplier along a free orbit, which would be 1 without error. A delay equation has
    endless small multipliers: logarithms at `least` or below stand for ones that are not computed.
    """

    blocks: list[Array]
    trivial: float | None = None
    least: float = -np.inf

    @cached_property
    def logarithms(self) -> Array:
        return np.concatenate(self.blocks)

    @cached_property
    def unstable(self) -> int:
        return self.beyond(100 * SIGNLESS)

    def beyond(self, margin: float) -> int:
        """How many multipliers lie outside the unit circle by more than `margin`."""
        return int(np.count_nonzero(self.logarithms.real > margin))

    @property
    def drift(self) -> float:
        return 0.0 if self.trivial is None else abs(self.trivial - 1)

    @property
    def fails_check(self) -> bool:
        return not self.drift < _FAILED_DRIFT

    @cached_property
    def multipliers(self) -> Array:
        """All of them, with a modulus beyond floating point cut to 1e304, and 0 for those not computed."""
        values = [
            exp(min(size, 700.0)) * (-1.0 if abs(angle) == np.pi else rect(1.0, angle)) * (size > self.least)
            for size, angle in zip(self.logarithms.real.tolist(), self.logarithms.imag.tolist(), strict=True)
        ]
        values += [] if self.trivial is None else [self.trivial]
        values += [0.0] * _UNCOMPUTED if self.least > -np.inf else []
        return np.array(sorted(values, key=abs, reverse=True), complex)


class Monodromy:
    """The variational equation along an orbit. Raises LinAlgError where it is not finite.

    The orbits of a branch may share `local`, which has an entry for the present states and each block of absent ones.
    """

    def __new__(cls, solution: Solution, local: dict[bytes, LocalEigenvalues] | None = None) -> "Monodromy":
        if solution.field.delays is None:
            return super().__new__(cls)
        from bifurcation.periodic.delay.multipliers import DelayMonodromy

        return super().__new__(DelayMonodromy)

    def __init__(self, solution: Solution, local: dict[bytes, LocalEigenvalues] | None = None) -> None:
        self.solution, self._local = solution, {} if local is None else local
        evaluated = solution.field.linearisation(solution.profile, solution.mesh.nodes, solution.scalars)
        self.flow, self.along, self.across = evaluated
        self._jumps = Jumps.on(solution) if solution.field.jumps else None

    @cached_property
    def _along(self) -> Variational:
        solution, jumps = self.solution, self._jumps.along if self._jumps else None
        local = self._local.setdefault(b"", LocalEigenvalues())
        return Variational(solution.mesh, self.along[:, 1:], lambda phases: _at(solution, phases)[1], jumps, local)

    def among(self, states: Array) -> Variational:
        """The equation for these of the absent states."""
        part = (..., states[:, None], states)
        solution, jumps = self.solution, self._jumps.across[part] if self._jumps else None
        local = self._local.setdefault(states.tobytes(), LocalEigenvalues())
        return Variational(
            solution.mesh, self.across[:, 1:][part], lambda phases: _at(solution, phases)[2][part], jumps, local
        )

    @cached_property
    def _blocks(self) -> list[Variational | None]:
        """None for a single state, whose multiplier is a plain integral."""
        return [self.among(block) if len(block) > 1 else None for block in self.solution.field.compiled.blocks]

    def coefficients(self) -> list[Array]:
        """Matrices at the Gauss points that may vary where the orbit does not, so the mesh must resolve them too."""
        return [matrices[:, 1:] for matrices in (self.across, self.along)[: 2 - self.solution.field.is_free]]

    def at_rest(self, exponent: complex) -> Array:
        """On a constant orbit, the matrix that gives the rate of a perturbation which goes as exp(`exponent` × s)."""
        return self.along[0, 0]

    def spectrum_at_hopf(self) -> Multipliers:
        """That of an equilibrium, taken as an orbit with the period of its critical eigenvalues."""
        exponents = np.linalg.eigvals(self.along[0, 0])
        blocks = [np.delete(exponents, np.abs(exponents - 2j * np.pi).argmin())]
        parts = self.solution.field.compiled.blocks
        blocks += [np.linalg.eigvals(self.across[0, 0][np.ix_(part, part)]) for part in parts]
        return Multipliers([wrapped(block) for block in blocks], 1.0)

    def dominant_mode(self, states: Array) -> Array | None:
        """The logarithms of these absent states' leading solution, at every edge; None if it is not positive."""
        maps, exponents = tamed_maps(self.among(states))
        values, vectors = np.linalg.eig(scaled_product(maps)[0])
        vector = vectors[:, values.real.argmax()].real
        vector = vector / vector[np.abs(vector).argmax()]
        if vector.min() < -_NEGATIVE_MODE:
            return None
        logarithms, level = [], 0.0
        # The first of two rounds mends entries lost in rounding.
        for step, exponent in 2 * list(zip(maps, exponents[:, 0], strict=True)):
            vector = np.abs(step @ vector) + TINY
            level, vector = level + exponent + np.log(vector.max()), vector / vector.max()
            logarithms.append(level + np.log(vector))
        return np.array(logarithms[len(maps) - 1 :])

    def intervals_wanted(self) -> Array:
        """How many intervals a period needs, at each of the present ones, for perturbations to be followed well."""
        turning, growth = self._along.turning, self._along.growth
        for block in filter(None, self._blocks):
            turning, growth = np.maximum(turning, block.turning), np.maximum(growth, block.growth / 3)
        # Growth beyond this budget, as on a canard, is taken out of the maps instead of being resolved.
        budget = _FASTEST_CHANGE * _INTERVALS_FOR_GROWTH * self.solution.field.multiple
        share = min(1.0, budget / (self.solution.mesh.widths @ growth + TINY))
        return np.maximum(turning, share * growth) / _FASTEST_CHANGE

    def local_errors(self) -> Array:
        """About the error that each interval adds to each coordinate of a free orbit; 0 where it is stiff.

        The exact map across an interval carries the flow at one edge to the flow at the next.
        """
        flow, equation = self.flow[:, 0], self._along
        maps = equation.mild_maps if flow.shape[1] > 2 else equation.gauss_maps  # those that the spectrum uses
        missed = (maps @ flow[:, :, None])[:, :, 0] - np.concatenate([flow[1:], flow[:1]])
        return np.abs(missed) * (self.solution.mesh.widths * ~equation.stiff)[:, None]

    def spectrum(self) -> Multipliers:
        along, trivial = self._spectrum_along()
        blocks = [along]
        for states, block in zip(self.solution.field.compiled.blocks, self._blocks, strict=True):
            if block:
                maps, exponents = tamed_maps(block)
                blocks.append(log_eigenvalues(maps) + exponents.sum(axis=0))
            else:
                jumped = log_eigenvalues(self._jumps.across[:, states[:, None], states]) if self._jumps else 0j
                blocks.append(self.solution.mesh.mean(self.across[:, :, states[0], states]) + jumped)
        return Multipliers(blocks, trivial)

    def _spectrum_along(self) -> tuple[Array, float | None]:
        field, mesh, equation = self.solution.field, self.solution.mesh, self._along
        count = field.size - field.is_free
        if not count:
            return np.empty(0, dtype=complex), None
        # Liouville's formula: the product of all multipliers, exact however stiff the orbit.
        total = float(mesh.weights.ravel() @ np.einsum("kjii->kj", equation.at_gauss).ravel())
        if equation.jumps is not None:
            jumped = log_eigenvalues(np.linalg.det(equation.jumps)[:, None, None])
            if count == 1:
                return total + jumped, None
            total += jumped[0].real
        if count == 1:
            trivial = self._trivial(equation.gauss_maps, _unit(self.flow[:, 0])) if field.is_free else None
            return np.array([total + 0j]), trivial
        maps, exponents, trivial = self._maps_without_flow() if field.is_free else (*tamed_maps(equation), None)
        logarithms = (log_eigenvalues(maps) + exponents.sum(axis=0))[:count]
        others = logarithms[:-1]
        if logarithms[-1].real < _LOST + max(min(others[-1].real, 0.0), _LOST) < others[-1].real:
            negative = (np.abs(others.imag) == np.pi).sum() % 2
            logarithms[-1] = min(total - others.real.sum(), others[-1].real, _LOST) + 1j * np.pi * negative
        return logarithms, trivial

    def _maps_without_flow(self) -> tuple[Array, Array, float]:
        """The flow is projected out at every edge, so that the trivial multiplier cannot spoil the others."""
        mesh, equation = self.solution.mesh, self._along
        maps, heading, exponents = equation.maps(), _unit(self.flow[:, 0]), np.zeros((1, 1))
        # Stiffness magnifies the orbit's error in its rate. A map across an interval damps it, unless it repels.
        for most_growth in (_FASTEST_CHANGE + 1, 1.0) if equation.stiff.any() else ():
            stiff = np.flatnonzero(equation.stiff & (mesh.widths * equation.growth < most_growth))
            heading[(stiff + 1) % mesh.size] = _unit((maps[stiff] @ heading[stiff, :, None])[:, :, 0])
        trivial = self._trivial(maps, heading)
        if len(extreme := equation.extreme(beside_flow=True)):
            slope = mesh.slope(self.solution.profile)
            maps[extreme], exponents = equation.tamed_maps(extreme, lambda phases: mesh.at(slope, phases))
        following = np.concatenate([heading[1:], heading[:1]])
        return maps - following[:, :, None] * (following[:, None, :] @ maps), exponents, trivial

    def _trivial(self, maps: Array, heading: Array) -> float:
        """How much the direction of the flow is stretched over a period."""
        stretches = (np.concatenate([heading[1:], heading[:1]])[:, None, :] @ maps @ heading[:, :, None]).ravel()
        # Where errors grow this fast the map says nothing of the flow, and the speeds stand in for it.
        if (repelling := self.solution.mesh.widths * self._along.growth > 2 * _FASTEST_CHANGE).any():
            speeds = np.linalg.norm(self.flow[:, 0], axis=1)
            stretches = np.where(repelling, np.roll(speeds, -1) / speeds, stretches)
        return float(np.exp(min(np.log(np.abs(stretches) + TINY).sum(), 700.0)))


def _at(solution: Solution, phases: Array) -> list[Array]:
    """Not a method: a `Variational` that held its `Monodromy` would keep all their matrices until garbage is sought."""
    return solution.field.linearisation(solution.mesh.at(solution.profile, phases), phases, solution.scalars)


def tamed_maps(equation: Variational) -> tuple[Array, Array]:
    """The map across each interval, and the logarithms of the factors taken out of its modes."""
    extreme = equation.extreme(beside_flow=False)
    maps, exponents = equation.maps(without=extreme), np.zeros(equation.local.shape)
    if len(extreme):
        maps[extreme], exponents[extreme] = equation.tamed_maps(extreme)
    return maps if equation.jumps is None else equation.jumps @ maps, exponents


def wrapped(logarithms: Array) -> Array:
    """With angles from -π to π, the largest modulus first."""
    return np.sort_complex(logarithms.real + 1j * np.angle(np.exp(1j * logarithms.imag)))[::-1]


def _unit(rows: Array) -> Array:
    return rows / np.sqrt((rows * rows).sum(axis=1, keepdims=True) + TINY)
