"""Eigenvalues at an equilibrium, arranged so that each position is continuous along a branch."""

from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np
from scipy.linalg.lapack import dgeev

from bifurcation.continuation.problem import StepRejected
from bifurcation.equilibria.blocks import diagonal_blocks, entry_table
from bifurcation.equilibria.residuals import Pattern, flow_jacobians
from bifurcation.frozen import Array
from bifurcation.model.dynamics import Dynamics
from bifurcation.model.evaluator import Evaluator, evaluate_many

ROUNDING = 2e-13  # a real part below this, relative to the rates in its block, has no sign


@dataclass(slots=True)
class Spectrum:
    """Within each diagonal block, real parts fall from one position to the next; missing ones are -inf.

    `within` marks eigenvalues whose vectors lie in the face. `unlisted` counts unstable ones beyond the positions.
    """

    real: Array
    imag: Array
    within: Array
    positive: Array
    neutral: Array | None = None
    unlisted: int = 0
    partial: bool = False
    _sides: Array | None = None

    @classmethod
    def of(cls, real: Array, imag: Array, within: Array, noise: Array | None) -> "Spectrum":
        if noise is None:
            return cls(real, imag, within, real > 0)
        return cls(real, imag, within, real > noise, np.abs(real) <= noise)

    @property
    def unstable(self) -> int:
        return int(np.count_nonzero(self.positive)) + self.unlisted

    @property
    def is_singular(self) -> bool:
        """Whether zero is an eigenvalue within the face, so that the equilibrium may not be isolated."""
        return self.neutral is not None and bool((self.neutral & self.within & (self.imag == 0)).any())

    def flips_since(self, earlier: "Spectrum") -> Array:
        """The positions that have crossed the axis. One that is on it, to rounding error, keeps its earlier side."""
        before = earlier._own_sides() if earlier._sides is None else earlier._sides
        now = self._own_sides()
        self._sides = np.where(now == 0, before, now)
        return np.flatnonzero(before * now < 0)

    def _own_sides(self) -> Array:
        sides = 2 * self.positive - 1
        return sides if self.neutral is None else sides * ~self.neutral

    def make_neutral(self, position: int) -> None:
        """Record that the eigenvalue at `position` is known to lie on the imaginary axis, with its conjugate."""
        on_axis = (self.real == self.real[position]) & (np.abs(self.imag) == abs(self.imag[position]))
        self.neutral = on_axis if self.neutral is None else self.neutral | on_axis
        self.positive = self.positive & ~on_axis

    def eigenvalues(self) -> Array:
        """In falling order of real part."""
        real = self.real if self.neutral is None else np.where(self.neutral, 0.0, self.real)
        order = np.argsort(-real, kind="stable")[: np.count_nonzero(np.isfinite(real))]
        return real[order] + 1j * self.imag[order]


def jacobian_function(dynamics: Dynamics) -> tuple[Any, Pattern]:
    """(x, p) -> the Jacobian's nonzeros followed by one zero, and the size of the terms in each diagonal entry."""

    def build() -> tuple[Any, Pattern]:
        sizes = sum(ca.fabs(ca.diag(side) if dynamics.size > 1 else side) for side in flow_jacobians(dynamics))
        outputs = [ca.densify(ca.vertcat(ca.vec(dynamics.jacobian.nz[:]), 0)), ca.densify(sizes)]
        return ca.Function("jacobian", [dynamics.x, dynamics.p], outputs), Pattern(dynamics.jacobian)

    return dynamics.cached("jacobian function", build)


class DenseSpectra:
    """Every eigenvalue, block by block. `samples` are generic states of the face, which show its zero pattern.

    The eigenvalues of `idle` states are zero by construction, and are left out.
    """

    def __init__(self, dynamics: Dynamics, samples: Array, p: Array, face: Array, idle: Array) -> None:
        function, self.pattern = jacobian_function(dynamics)
        self.evaluator = Evaluator(function)
        nonzero = (evaluate_many(function, samples, p)[0][:, :-1] != 0).any(axis=0)
        key = ("blocks", nonzero.tobytes(), idle.tobytes())
        self.blocks, self.diagonal, self.tables = dynamics.cached(key, lambda: self._arrange(nonzero, idle))
        lengths = [len(block) for block in self.blocks]
        self.members = np.concatenate([np.zeros(0, dtype=int), *self.blocks])
        self.owners = np.repeat(np.arange(len(lengths)), lengths)
        self.firsts = np.cumsum([0, *lengths])[:-1]
        self.within = face[self.members]

    def _arrange(self, nonzero: Array, idle: Array) -> tuple[list[Array], Array, list[tuple[slice, Array]]]:
        size, rows, columns = self.pattern.shape[0], self.pattern.rows, self.pattern.columns
        blocks = [block for block in diagonal_blocks(size, rows[nonzero], columns[nonzero]) if not idle[block].all()]
        diagonal = np.full(size, len(rows))
        diagonal[rows[rows == columns]] = np.flatnonzero(rows == columns)
        tables, first = [], 0
        for block in blocks:
            if len(block) > 1:
                tables.append((slice(first, first + len(block)), self._table(block)))
            first += len(block)
        return blocks, diagonal[np.concatenate([np.zeros(0, dtype=int), *blocks])], tables

    def _table(self, block: Array) -> Array:
        return entry_table(self.pattern.shape[0], self.pattern.rows, self.pattern.columns, block)

    def _evaluate(self, x: Array, p: Array) -> list[Array]:
        evaluator = self.evaluator
        evaluator.inputs[0][:], evaluator.inputs[1][:] = x, p
        evaluator.run()
        return evaluator.outputs

    def at(self, x: Array, p: Array) -> Spectrum:
        entries, sizes = self._evaluate(x, p)
        real, imag = entries[self.diagonal], np.zeros(len(self.diagonal))
        for span, table in self.tables:
            real[span], imag[span] = eigenvalues_of(entries[table])
        if self.tables:
            order = np.lexsort((-real, self.owners))
            real, imag = real[order], imag[order]
        if min(map(abs, real.tolist()), default=np.inf) > 100 * ROUNDING * max(sizes.tolist() + imag.tolist()):
            return Spectrum(real, imag, self.within, real > 0)
        return Spectrum.of(real, imag, self.within, self._noise(sizes, real, imag))

    def _noise(self, sizes: Array, real: Array, imag: Array) -> Array:
        if np.isnan(real).any():
            raise StepRejected("the Jacobian is not finite")
        rates = np.nan_to_num(np.fmax(sizes[self.members], np.hypot(real, imag)), posinf=0.0)
        return ROUNDING * np.maximum.reduceat(rates, self.firsts)[self.owners] if len(real) else real


def eigenvalues_of(matrix: Array) -> tuple[Array, Array]:
    """Real and imaginary parts; of a conjugate pair, the upper one comes first. `matrix` is overwritten."""
    flat = matrix.ravel()
    if not flat @ flat < np.inf:
        raise StepRejected("the Jacobian is not finite")
    real, imag, _, _, failed = dgeev(matrix.T, 0, 0, 70 * len(matrix), 1)
    if failed:
        raise StepRejected("the eigenvalues do not converge")
    return real, imag
