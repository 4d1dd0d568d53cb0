"""Every eigenvalue at an equilibrium, by the QR algorithm (LAPACK) on each diagonal block of the Jacobian.

They are arranged so that each position is continuous along a branch.
"""

from dataclasses import dataclass
from math import copysign, isnan, sqrt
from typing import Any

import casadi as ca
import numpy as np

from bifurcation.errors import StepRejected
from bifurcation.frozen import Array
from bifurcation.linalg.blocks import diagonal_blocks, entry_table
from bifurcation.linalg.lapack import dgeev
from bifurcation.linalg.pattern import Pattern, nonzeros_of
from bifurcation.system.dynamics import Dynamics
from bifurcation.system.evaluator import Evaluator, evaluate_many
from bifurcation.system.residuals import loss_jacobian

ROUNDING = 2e-13  # a real part below this, relative to the rates in its block, has no sign


@dataclass(slots=True)
class Spectrum:
    """Growth rates `real` and angular frequencies `imag`: of a flow's eigenvalues, or of a map's log multipliers.

    Within each diagonal block, growth rates fall from one position to the next; missing ones are -inf.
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
        self.positive = self._sides > 0
        return np.flatnonzero(before * now < 0)

    def _own_sides(self) -> Array:
        sides = 2 * self.positive - 1
        return sides if self.neutral is None else sides * ~self.neutral

    def distances_from_zero(self) -> Array:
        """Infinite for the eigenvalues across the face."""
        return np.where(self.within, np.hypot(self.real, self.imag), np.inf)

    def make_neutral(self, position: int) -> None:
        """Record that the eigenvalue at `position` is known to lie on the imaginary axis, with its conjugate."""
        on_axis = (self.real == self.real[position]) & (np.abs(self.imag) == abs(self.imag[position]))
        self.neutral = on_axis if self.neutral is None else self.neutral | on_axis
        self.positive = self.positive & ~on_axis

    @staticmethod
    def reported(real: Array, imag: Array) -> Array:
        """The numbers that results list for these growth rates and frequencies."""
        return real + 1j * imag

    def oscillation_type(self, position: int) -> str:
        """The special point at which this position crosses the axis with a frequency."""
        return "hopf"

    def eigenvalues(self) -> Array:
        """In falling order of real part."""
        real = self.real if self.neutral is None else np.where(self.neutral, 0.0, self.real)
        order = np.argsort(-real, kind="stable")[: np.count_nonzero(np.isfinite(real))]
        return self.reported(real[order], self.imag[order])


def jacobian_function(dynamics: Dynamics) -> tuple[Any, Pattern]:
    """(x, p) -> the Jacobian's nonzeros followed by one zero, and the size of the terms in each diagonal entry."""

    def build() -> tuple[Any, Pattern]:
        rate, loss = (ca.diag(part) for part in (dynamics.jacobian, loss_jacobian(dynamics)))
        sizes = ca.fabs(rate + loss) + ca.fabs(loss)
        outputs = [nonzeros_of(dynamics.jacobian), ca.densify(sizes)]
        return ca.Function("jacobian", [dynamics.x, dynamics.p], outputs), Pattern(dynamics.jacobian)

    return dynamics.cached("jacobian function", build)


class DenseSpectra:
    """Every eigenvalue, block by block. `samples` are generic states of the face, which show its zero pattern.

    The eigenvalues of `idle` states are zero by construction, and are left out.
    """

    def __init__(self, dynamics: Dynamics, samples: Array, p: Array, face: Array, idle: Array) -> None:
        function, pattern = jacobian_function(dynamics)
        self.evaluator = Evaluator(function)
        nonzero = (evaluate_many(function, samples, p)[0][:, :-1] != 0).any(axis=0)
        key = ("blocks", nonzero.tobytes(), idle.tobytes())
        self.layout = dynamics.cached(key, lambda: _Layout(pattern, nonzero, idle))
        self.within = face[self.layout.members]

    def at(self, x: Array, p: Array) -> Spectrum:
        evaluator, layout = self.evaluator, self.layout
        evaluator.inputs[0][:], evaluator.inputs[1][:] = x, p
        evaluator.run()
        entries, sizes = evaluator.outputs
        # This runs at every point, on a dozen numbers: lists are quicker here than arrays.
        small = entries[layout.small].tolist()
        real, imag = small[: layout.singles], [0.0] * layout.singles
        for first in range(layout.singles, len(small), 4):
            upper, lower, frequency = _eigenvalues_of_pair(*small[first : first + 4])
            real += (upper, lower)
            imag += (frequency, -frequency)
        for table in layout.tables:
            rates, frequencies = eigenvalues_of(entries[table])
            for rate, frequency in sorted(zip(rates.tolist(), frequencies.tolist(), strict=True), reverse=True):
                real.append(rate)
                imag.append(frequency)
        values = np.array(real)
        # A double real eigenvalue may come out as a pair with an imaginary part of rounding error.
        nearest = min(map(abs, [np.inf, *real, *filter(None, imag)]))
        if nearest > 100 * ROUNDING * (sum(sizes.tolist()) + max(imag, default=0.0)) and not isnan(sum(real)):
            return Spectrum(values, np.array(imag), self.within, values > 0)
        return self._near_axis(values, np.array(imag), sizes)

    def _near_axis(self, real: Array, imag: Array, sizes: Array) -> Spectrum:
        if np.isnan(real).any():
            raise StepRejected("the Jacobian is not finite")
        rates = np.fmax(sizes[self.layout.members], np.hypot(real, imag))
        rates[rates == np.inf] = 0.0
        noise = ROUNDING * np.maximum.reduceat(rates, self.layout.firsts)[self.layout.owners] if len(real) else real
        return Spectrum.of(real, np.where(np.abs(imag) > noise, imag, 0.0), self.within, noise)


class _Layout:
    """Where each block's entries lie among the nonzeros: `small` up to two states, `tables` beyond."""

    def __init__(self, pattern: Pattern, nonzero: Array, idle: Array) -> None:
        size, rows, columns = pattern.shape[0], pattern.rows, pattern.columns
        found = diagonal_blocks(size, rows[nonzero], columns[nonzero])
        blocks = sorted((block for block in found if not idle[block].all()), key=len)
        tables = [entry_table(size, rows, columns, block) for block in blocks]
        lengths, nothing = [len(block) for block in blocks], np.zeros(0, dtype=int)
        self.singles = lengths.count(1)
        self.small = np.concatenate([nothing, *(table.ravel() for table in tables if len(table) <= 2)])
        self.tables = [table for table in tables if len(table) > 2]
        self.members = np.concatenate([nothing, *blocks])
        self.owners = np.repeat(np.arange(len(lengths)), lengths)
        self.firsts = np.cumsum([0, *lengths])[:-1]


def _eigenvalues_of_pair(a: float, b: float, c: float, d: float) -> tuple[float, float, float]:
    """Of [[a, b], [c, d]]: both real parts, the greater first, and the imaginary part."""
    mean, spread = (a + d) / 2, (a - d) * (a - d) / 4 + b * c
    if not spread > 0:
        return (mean, mean, sqrt(-spread)) if spread <= 0 else (np.nan, np.nan, 0.0)
    large = mean + copysign(sqrt(spread), mean)
    small = (a * d - b * c) / large  # by the product of the roots, which loses no digits
    return (large, small, 0.0) if large > small else (small, large, 0.0)


def eigenvalues_of(matrix: Array) -> tuple[Array, Array]:
    """Real and imaginary parts; of a conjugate pair, the upper one comes first. `matrix` is overwritten."""
    flat = matrix.ravel()
    if not flat.dot(flat) < np.inf:
        raise StepRejected("the Jacobian is not finite")
    real, imag, _, _, failed = dgeev(matrix.T, 0, 0, 70 * len(matrix), 1)
    if failed:
        raise StepRejected("the eigenvalues do not converge")
    return real, imag
