"""The rightmost eigenvalues of a large sparse matrix, by shift-and-invert Arnoldi steps (Saad 2011, chapters 6 and 8).

ARPACK insists on converging a fixed number of eigenvalues, which takes minutes when a network puts a thousand in
one cluster. Unstable eigenvalues stand out from any cluster after a shift and inversion, so a fixed number of
Arnoldi steps at a few shifts finds them, and more steps beside each doubtful estimate settle it.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from bifurcation import progress
from bifurcation.errors import StepRejected
from bifurcation.frozen import Array
from bifurcation.linalg.sparse_lu import factorise

_STEPS = 40
_SHIFT_RATIO = 60.0  # between successive shifts; that many steps resolve what stands out within such a span
_MOST_DECADES = 6  # that the shifts span
_PLAUSIBLE = 0.2  # the relative error up to which an estimate is worth a closer look
_TRUSTED = 1e-3  # and that at which it is an eigenvalue, if the error is as small beside its real part
_EXACT = 1e-12  # the relative error that further steps would not lessen
_SAME = 1e-9  # relative, between two estimates of one eigenvalue, such as a real one and its conjugate
_BESIDE = 1e-7  # the relative gap between a shift and the estimate that it looks at, lest the factors be singular
_BREAKDOWN = 1e-14  # a new direction this short is rounding error
_CANCELLED = 10.0  # a vector that shrinks by more is orthogonalised again (Rutishauser's test)
_MAX_ZOOMS = 8


class Estimate(NamedTuple):
    value: complex
    error: float

    @property
    def is_settled(self) -> bool:
        """Whether this is an eigenvalue whose side of the axis is certain. Near the axis that takes full accuracy."""
        size = abs(self.value)
        return self.error < _EXACT * size or self.error < min(_TRUSTED * size, _TRUSTED * abs(self.value.real))

    def is_near(self, other: "Estimate") -> bool:
        return abs(self.value - other.value) <= 10 * max(self.error, other.error) + _SAME * abs(self.value)


def rightmost_eigenvalues(matrix: Any, shifts: Array) -> Array:
    """The eigenvalues that converged, with their conjugates. `matrix` should be scaled by the sizes of the states."""
    start = np.random.default_rng(0).normal(size=matrix.shape[0])
    found: list[Estimate] = []
    doubtful: list[Estimate] = []

    def look_from(shift: complex, beyond: float = 0.0) -> None:
        progress.advance("eigenvalues")
        for estimate in sorted(_ritz_values(matrix, start, shift), key=lambda estimate: estimate.error):
            if abs(estimate.value) < beyond:
                continue
            if estimate.is_settled:
                if not any(map(estimate.is_near, found)):
                    found.append(estimate)
            elif estimate.error < _PLAUSIBLE * min(abs(estimate.value - shift), abs(estimate.value)):
                doubtful.append(estimate)

    # From afar, a cluster of slow eigenvalues looks like one that has converged, and may seem unstable. So each shift
    # leaves those within the one before to that.
    for slower, shift in pairwise([0.0, *shifts]):
        if shift == shifts[-1] and found + doubtful:
            edge = min(0.0, max(estimate.value.real for estimate in found + doubtful))
            if has_none_beyond(matrix, math.sqrt(slower * shift), edge):
                break
        look_from(shift, beyond=slower)
    for zoom in range(_MAX_ZOOMS):
        # A doubt matters if it may be unstable, or (once) if it lies to the right of all that is known.
        edge = min(0.0, max((known.value.real for known in found), default=-np.inf)) if zoom == 0 else 0.0
        open_doubts = [
            doubt
            for doubt in doubtful
            if doubt.value.real > edge - doubt.error * (doubt.error < _TRUSTED * abs(doubt.value))
            and not any(abs(doubt.value - known.value) <= 3 * doubt.error + _SAME * abs(doubt.value) for known in found)
        ]
        if not open_doubts:
            break
        target = max(open_doubts, key=lambda doubt: doubt.value.real - 0.1 * doubt.error)
        doubtful[:] = [doubt for doubt in doubtful if abs(doubt.value - target.value) > max(doubt.error, target.error)]
        shift = target.value + max(0.1 * target.error, _BESIDE * abs(target.value))
        look_from(shift if shift.imag else shift.real)
    values = np.array([estimate.value for estimate in found], dtype=complex)
    return np.concatenate([values, values[values.imag > 0].conj()])


def has_none_beyond(matrix: Any, radius: float, edge: float) -> bool:
    """True only if no eigenvalue has both |λ| ≥ `radius` and Re λ ≥ `edge`: weighted Gershgorin discs (Varga 2004).

    λI - A is regular if some positive v has Σ |aᵢⱼ| vⱼ < |λ - aᵢᵢ| vᵢ in every row, summed off the diagonal.
    """
    centres, columns = matrix.diagonal(), np.repeat(np.arange(matrix.shape[1]), np.diff(matrix.indptr))
    to_corner = np.sqrt(np.maximum(radius**2 - 2 * centres * edge + centres**2, 0.0))
    distances = np.where(centres < 0, to_corner, np.maximum(radius - centres, 0.0))
    comparison = matrix.copy()
    comparison.data = np.where(matrix.indices == columns, distances[columns], -np.abs(matrix.data))
    if (factors := factorise(comparison)) is None:
        return False
    weights = factors.solve(distances)
    return bool((weights > 0).all() and (comparison @ weights > distances / 2).all())


def spanning_shifts(matrix: Any) -> Array:
    """Positive shifts that span the rates of the model, from its slowest eigenvalue to its fastest."""
    start = np.random.default_rng(0).normal(size=matrix.shape[0])
    fastest = max(np.abs(matrix.diagonal()).max(), _growth(matrix.dot, start))
    factors = factorise(matrix)
    slowest = max(1 / _growth(factors.solve, start) if factors else 0.0, fastest / 10**_MOST_DECADES)
    count = max(1, math.ceil(math.log(fastest / slowest) / math.log(_SHIFT_RATIO)))
    return slowest * (fastest / slowest) ** ((np.arange(count) + 0.4) / count)


def _growth(apply: Callable[[Array], Array], vector: Array) -> float:
    """About the spectral radius of `apply`."""
    logarithms = []
    for _ in range(8):
        vector = apply(vector / np.linalg.norm(vector))
        logarithms.append(np.log(np.linalg.norm(vector)))
    return float(np.exp(np.mean(logarithms[2:])))


def _ritz_values(matrix: Any, start: Array, shift: complex) -> list[Estimate]:
    """Estimates of the eigenvalues near `shift`, in the upper half plane."""
    factors = factorise(matrix, shift)
    if factors is None:
        raise StepRejected("the Jacobian is not finite")
    steps, kind = min(_STEPS, len(start)), np.result_type(shift)
    basis, hessenberg = np.zeros((steps + 1, len(start)), kind), np.zeros((steps + 1, steps), kind)
    basis[0] = start / np.linalg.norm(start)
    for k in range(steps):
        vector = factors.ordered.solve(basis[k])  # the order of the unknowns changes no eigenvalue
        # Most of the overlap is with the latest vectors. Once that is gone, one pass over all seldom cancels much.
        length = 0.0
        for first in (max(k - 1, 0), 0, 0):
            overlap = (basis[first : k + 1] @ vector.conj()).conj()
            vector -= overlap @ basis[first : k + 1]
            hessenberg[first : k + 1, k] += overlap
            before, length = length, np.vdot(vector, vector).real ** 0.5
            if 0 < before < _CANCELLED * length:
                break
        hessenberg[k + 1, k] = length
        if length <= _BREAKDOWN * abs(hessenberg[: k + 1, k]).max():  # equal towns leave few distinct eigenvalues
            steps = k + 1
            break
        basis[k + 1] = vector / length
    inverses, vectors = np.linalg.eig(hessenberg[:steps, :steps])
    residuals = abs(hessenberg[steps, steps - 1]) * np.abs(vectors[-1]) + np.finfo(float).eps * np.abs(inverses).max()
    values, errors = shift + 1 / inverses, residuals / np.abs(inverses) ** 2
    values = np.where(np.abs(values.imag) <= _SAME * np.abs(values - shift), values.real, values)
    return [Estimate(*pair) for pair in zip(values.tolist(), errors.tolist(), strict=True) if pair[0].imag >= 0]
