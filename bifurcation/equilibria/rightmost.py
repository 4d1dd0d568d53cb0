"""The rightmost eigenvalues of a large sparse matrix.

ARPACK insists on converging a fixed number of eigenvalues, which takes minutes when a network puts a thousand in
one cluster. Unstable eigenvalues stand out from any cluster after a shift and inversion, so a fixed number of
Arnoldi steps at a few shifts finds them, and each is then confirmed by Rayleigh quotient iteration.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import eye_array

from bifurcation.continuation.linear import factorise
from bifurcation.continuation.problem import StepRejected
from bifurcation.frozen import Array

_STEPS = 40
_SHIFT_RATIO = 30.0
_TRUSTED = 1e-3
_MOST_CONFIRMED = 8


def rightmost_eigenvalues(matrix: Any) -> Array:
    """The eigenvalues that converged, with their conjugates. `matrix` should be scaled by the sizes of the states."""
    size = matrix.shape[0]
    identity = eye_array(size, format="csc")
    start = np.random.default_rng(0).normal(size=size)
    found: list[tuple[complex, float]] = []
    doubtful: list[tuple[float, complex, Array]] = []
    for shift in _shifts(matrix, start):
        if (factors := factorise(matrix - shift * identity)) is None:
            raise StepRejected("the Jacobian is not finite")
        for value, error, vector in _ritz_pairs(factors.solve, start, shift):
            if error < 1e-12 * abs(value - shift) or (value.real < -30 * error and error < _TRUSTED * abs(value)):
                found.append((value, error))
            elif value.real > -30 * error and (error < _TRUSTED * 10 * abs(value - shift) or value.real > error):
                doubtful.append((error, value, vector()))
    confirmed = 0
    for error, value, estimate in sorted(doubtful, key=lambda entry: entry[0]):
        is_known = any(abs(value - other) <= 10 * error + 1e-9 * abs(value) and bound < error for other, bound in found)
        if not is_known and (value.real > 0 or error < _TRUSTED * abs(value)) and confirmed < _MOST_CONFIRMED:
            confirmed += 1
            if (exact := _confirm(matrix, identity, value, estimate)) is not None:
                found.append((complex(exact.real, abs(exact.imag)), 0.0))
    distinct: list[complex] = []
    for value, error in sorted(found, key=lambda entry: entry[1]):
        if not any(abs(value - other) <= 10 * error + 1e-9 * abs(value) for other in distinct):
            distinct.append(value)
    values = np.array(distinct, dtype=complex)
    return np.concatenate([values, values[values.imag > 0].conj()])


def _shifts(matrix: Any, start: Array) -> Array:
    """Positive shifts that span the rates of the model, from its slowest eigenvalue to its fastest."""
    fastest = max(np.abs(matrix.diagonal()).max(), _growth(matrix.dot, start))
    factors = factorise(matrix)
    slowest = max(1 / _growth(factors.solve, start) if factors else 0.0, 1e-7 * fastest)
    count = max(1, math.ceil(math.log(fastest / slowest) / math.log(_SHIFT_RATIO)))
    return slowest * (fastest / slowest) ** ((np.arange(count) + 0.4) / count)


def _growth(apply: Callable[[Array], Array], vector: Array) -> float:
    """About the spectral radius of `apply`."""
    logarithms = []
    for _ in range(8):
        vector = apply(vector / np.linalg.norm(vector))
        logarithms.append(np.log(np.linalg.norm(vector)))
    return float(np.exp(np.mean(logarithms[2:])))


def _ritz_pairs(
    solve: Callable[[Array], Array], start: Array, shift: float
) -> list[tuple[complex, float, Callable[[], Array]]]:
    """Estimates in the upper half plane, each with an estimate of its error and a way to get its vector."""
    steps = min(_STEPS, len(start))
    basis, hessenberg = np.zeros((steps + 1, len(start))), np.zeros((steps + 1, steps))
    basis[0] = start / np.linalg.norm(start)
    for k in range(steps):
        vector = solve(basis[k])
        for _ in range(2):
            overlap = basis[: k + 1] @ vector
            vector -= overlap @ basis[: k + 1]
            hessenberg[: k + 1, k] += overlap
        hessenberg[k + 1, k] = length = (vector @ vector) ** 0.5
        if length <= 1e-14 * abs(hessenberg[: k + 1, k]).max():  # equal towns leave few distinct eigenvalues
            steps = k + 1
            break
        basis[k + 1] = vector / length
    inverses, vectors = np.linalg.eig(hessenberg[:steps, :steps])
    errors = hessenberg[steps, steps - 1] * np.abs(vectors[-1]) / np.abs(inverses) ** 2
    return [
        (complex(shift + 1 / inverse), float(error), lambda mix=mix: mix @ basis[:steps])  # type: ignore[misc]
        for inverse, error, mix in zip(inverses, errors, vectors.T, strict=True)
        if inverse != 0 and inverse.imag <= 0
    ]


def _confirm(matrix: Any, identity: Any, estimate: complex, vector: Array) -> complex | None:
    value: Any = estimate if estimate.imag else estimate.real
    vector = vector if estimate.imag else vector.real
    floor = 1e-15 * np.abs(matrix.diagonal()).max()
    for _ in range(4):
        if (factors := factorise(matrix - value * identity)) is None:
            return complex(value)
        shift = value
        for _ in range(4):
            vector = vector / np.linalg.norm(vector)
            image = factors.solve(vector)
            previous, value, vector = value, shift + np.vdot(image, vector) / np.vdot(image, image), image
            if abs(value - previous) <= 1e-12 * abs(value) + floor:
                return complex(value) if abs(np.imag(value)) > 1e-9 * abs(value) else complex(np.real(value))
    return None
