"""Eigenvalues of a long product of matrices, as complex logarithms, so that 1e300 beside 1 costs no accuracy.

The method is orthogonal iteration through the factors (Golub and Van Loan, Matrix Computations, section 7.3).
"""

from functools import cache

import numpy as np

from bifurcation.frozen import Array
from bifurcation.linalg.lapack import dgeev, dgeqrf, dorgqr
from bifurcation.linalg.underflow import TINY

_LARGEST_FACTOR = 1e4  # of a partial product; an eigenvalue near 1 loses this factor in accuracy
_SMALLEST_FACTOR = 1e-60  # so that pairing two cannot underflow
_SEPARATED = 1e-10  # the coupling at which two clusters are solved apart
_CLUSTER_SPREAD = 10.0  # in the logarithm
_NEGLIGIBLE = -25.0  # the logarithm below which a cluster need not be split
_MAX_SWEEPS = 6


def log_eigenvalues(factors: Array) -> Array:
    """For the product factors[-1] @ ... @ factors[0], in falling order of modulus.

    Eigenvalues below about 1e-11 are only known to be that small.
    """
    if factors.shape[1] == 1:
        return _real_product(factors)
    levels = [factors]
    with np.errstate(all="ignore"):  # an unsafe product may overflow
        while len(levels[-1]) > 1:
            levels.append(_paired(levels[-1]))
    norms = np.abs(np.concatenate(levels)).reshape(-1, factors[0].size).max(axis=1)[len(factors) :]
    if (is_safe := (norms < _LARGEST_FACTOR) & (norms > _SMALLEST_FACTOR)).all():
        return _ordered(_logarithm(_eigenvalues(levels[-1][0])))
    last_safe = np.searchsorted(np.cumsum([len(level) for level in levels[1:]]), is_safe.argmin(), side="right")
    return _ordered(_by_orthogonal_iteration(levels[last_safe]))


def scaled_product(factors: Array) -> tuple[Array, float]:
    """The product divided by a number that keeps it finite, and that number's logarithm."""
    logarithm = 0.0
    while True:
        norms = np.abs(factors).max(axis=(1, 2), keepdims=True) + TINY
        factors, logarithm = factors / norms, logarithm + float(np.log(norms).sum())
        if len(factors) == 1:
            return factors[0], logarithm
        factors = _paired(factors)


def _paired(factors: Array) -> Array:
    products = factors[1::2] @ factors[:-1:2]
    return np.concatenate([products, factors[-1:]]) if len(factors) % 2 else products


@cache
def _generic_frame(size: int) -> Array:
    return np.linalg.qr(np.cos(np.outer(np.arange(1, size + 1), np.arange(1, size + 1) ** 1.5)))[0]


def _by_orthogonal_iteration(factors: Array) -> Array:
    """Carry an orthogonal frame around the product until it splits into clusters of similar modulus."""
    frame = _generic_frame(size := factors.shape[1])
    triangles = np.empty_like(factors)
    for sweep in range(_MAX_SWEEPS):
        start = frame
        for index, factor in enumerate(factors):
            triangles[index], reflectors, _, _ = dgeqrf(factor @ frame)
            frame = dorgqr(triangles[index], reflectors)[0]
        if not sweep:
            continue
        closing = start.T @ frame
        cuts = [cut for cut in range(1, size) if np.abs(closing[cut:, :cut]).max() < _SEPARATED]
        clusters = [slice(low, high) for low, high in zip([0, *cuts], [*cuts, size], strict=True)]
        growth = np.log(np.abs(triangles.diagonal(axis1=1, axis2=2)) + TINY).sum(axis=0).tolist()
        ranges = [(min(growth[part]), max(growth[part])) for part in clusters]
        if all(high - low < _CLUSTER_SPREAD or high < _NEGLIGIBLE for low, high in ranges):
            break
    logarithms = []
    for part in clusters:
        if part.stop - part.start == 1:
            logarithms.append(_real_product(np.append(triangles[:, part, part], closing[part, part])))
        else:
            product, logarithm = scaled_product(np.triu(triangles[:, part, part]))
            logarithms.append(logarithm + _logarithm(_eigenvalues(product @ closing[part, part])))
    return np.concatenate(logarithms)


def _real_product(numbers: Array) -> Array:
    """Its logarithm, as an array of one."""
    return np.array([complex(np.log(np.abs(numbers) + TINY).sum(), np.pi * (np.count_nonzero(numbers < 0) % 2))])


def _eigenvalues(matrix: Array) -> Array:
    real, imaginary, *_ = dgeev(matrix, compute_vl=False, compute_vr=False)
    return real + 1j * imaginary


def _logarithm(values: Array) -> Array:
    return np.log(np.abs(values) + TINY) + 1j * np.arctan2(values.imag + 0.0, values.real + 0.0)


def _ordered(logarithms: Array) -> Array:
    return logarithms[(-logarithms.real).argsort(kind="stable")]
