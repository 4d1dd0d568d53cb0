"""A delay law as a small linear system: K(λ) ≈ c (λ - a)⁻¹ b + d.

A law of bounded support is collocated at Chebyshev points (Breda, Maset and Vermiglio, 2005), a gamma law is a chain of
stages, and a table gets a rational fit by the AAA algorithm (Nakatsukasa, Sète and Trefethen, 2018).
"""

import math
import warnings
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bifurcation.frozen import Array
from bifurcation.system.delays.transforms import Law, Table
from bifurcation.turns import OUR_TURN

MAX_ORDER = 200
LONGEST_CHAIN = 60
_NEARLY_WHOLE = 1e-7  # the quadrature for a smaller fraction of a stage is less accurate than leaving it out
_WIDTHS = 10  # standard deviations that hold all of a narrow gamma law
_SPARE_POLES = -0.3 + 1j * np.linspace(0, 1.2, 13)  # in units of the band; they make up for the mirrored ones
_NUDGE = 1e-9  # keeps a reach above zero, and a grid off the points that it interpolates
_FIT_AIM, _FIT_SERVES = 1e-12, 1e-6  # errors in the transform: what a fit is asked for, and the most that it may keep
_REAL_POLE, _FAR_POLE = 1e-7, 1e6  # an imaginary part that is rounding; and in bands, a pole that adds only a constant


class Realisation(NamedTuple):
    """Accurate for |λ| up to `reach`, which is infinite if it is exact."""

    a: Array
    b: Array
    c: Array
    d: float
    reach: float


def is_chain(law: Law) -> bool:
    """Whether the law is a whole number of exponential stages, so that an ODE represents it exactly."""
    return law.name in ("exponential", "gamma") and law.shape == round(law.shape) <= LONGEST_CHAIN


def realise(law: Law, frequency: float) -> Realisation:
    """A realisation that reaches `frequency`, unless that would take more than MAX_ORDER states."""
    if law.mean == 0:
        return Realisation(np.zeros((0, 0)), np.zeros(0), np.zeros(0), 1.0, np.inf)
    band = (frequency + law.decay) * law.mean
    if law.name == "survival":
        unit = _fitted(law.table, 2 ** min(7, max(4, math.ceil(math.log2(band + 1)))))
    elif law.name in ("fixed", "uniform") or law.shape > LONGEST_CHAIN:
        length = {"fixed": 1.0, "uniform": 2.0}.get(law.name, 1 + _WIDTHS / law.shape**0.5)
        unit = _collocated(law.name, law.shape, length, min(MAX_ORDER, 2 * math.ceil(6 + 0.4 * length * band)))
    elif abs(law.shape - round(law.shape)) < _NEARLY_WHOLE * law.shape:
        unit = _gamma(float(round(law.shape)), 0)
    else:
        unit = _gamma(law.shape, min(MAX_ORDER, math.ceil(8 + 4 * (band / law.shape) ** 0.5)))
    a = unit.a / law.mean - law.decay * np.eye(len(unit.b))
    return Realisation(a, unit.b / law.mean, unit.c, unit.d, unit.reach / law.mean - law.decay)


def read_earlier(past: Realisation, share: float) -> Realisation:
    """From the realisation of a fixed delay without decay, that of a `share` of it, on the same states."""
    ages, weights = _chebyshev_points(len(past.b))
    basis = weights / np.where(ages == share, np.finfo(float).tiny, share - ages)
    basis /= basis.sum()
    return past._replace(c=basis[1:], d=basis[0])


def _chebyshev_points(order: int) -> tuple[Array, Array]:
    """Those of [0, 1], with their barycentric weights."""
    steps = np.arange(order + 1)
    return (1 - np.cos(np.pi * steps / order)) / 2, np.where(steps % order, 1.0, 0.5) * (-1.0) ** steps


@lru_cache(maxsize=64)
def _collocated(name: str, shape: float, length: float, order: int) -> Realisation:
    """The past, held at Chebyshev points of [0, length], beyond which the law has no weight."""
    ages, weights = _chebyshev_points(order)
    ages = length * ages
    derivative = np.outer(1 / weights, weights) / (ages[:, None] - ages + np.eye(order + 1))
    derivative -= np.diag(derivative.sum(axis=1))
    inner, last = derivative[1:, 1:], np.eye(order)[-1]
    shares = np.append(0.0, last if name == "fixed" else np.linalg.solve(inner.T, last) / length)
    if name == "gamma":  # a narrow peak: interpolate the past onto a grid that resolves it
        grid = np.linspace(max(2 - length, 1e-3), length, 402)[1:-1] + _NUDGE
        density = np.exp((shape - 1) * np.log(grid) - shape * (grid - 1))
        basis = weights / (grid[:, None] - ages)
        shares = density / density.sum() @ (basis / basis.sum(axis=1, keepdims=True))
    return Realisation(-inner, -derivative[1:, 0], shares[1:], shares[0], (order - 12) / (0.8 * length) + _NUDGE)


@lru_cache(maxsize=64)
def _gamma(shape: float, order: int) -> Realisation:
    """The whole stages in a chain, then the fraction α of a stage as a mixture of faster exponentials.

    (1 + w)^-α is the mean of 1/(1 + w t) over t ~ Beta(α, 1 - α), which Gauss-Jacobi quadrature takes.
    """
    from scipy.special import roots_jacobi

    stages, fraction = int(shape), shape % 1
    speeds, shares = np.zeros(0), np.zeros(0)
    if order:
        with np.errstate(all="ignore"):
            nodes, weights = roots_jacobi(order, -fraction, fraction - 1)
        speeds, shares = shape * 2 / np.maximum(nodes + 1, 1e-12), weights / weights.sum()
    rates = np.concatenate([np.full(stages, shape), speeds])
    # Column 0 stands for the input; each stage follows the one before, and the mixture follows the last stage.
    system = np.column_stack([np.zeros(len(rates)), -np.diag(rates)])
    system[np.arange(len(rates)), np.minimum(np.arange(len(rates)), stages)] = rates
    output = np.concatenate([np.zeros(stages), shares]) if order else np.eye(stages)[-1]
    return Realisation(
        system[:, 1:], system[:, 0], output, 0.0, shape * ((order - 8) / 4) ** 2 + _NUDGE if order else np.inf
    )


@lru_cache(maxsize=16)
def _fitted(table: Table, band: int) -> Realisation:
    """The poles of an AAA fit on the imaginary axis, mirrored to be stable, with real residues fitted anew."""
    from scipy.interpolate import AAA
    from scipy.linalg import block_diag

    upper = 1j * np.union1d(np.linspace(0, band, 400), np.geomspace(1e-3, band, 100))
    points = np.concatenate([upper, -upper[1:]])
    values = Law("survival", 1.0, 1.0, 0.0, table).transform(points)[0]
    with OUR_TURN, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # falling short of the tolerance is judged below, by the misfit
        poles = AAA(points, values, rtol=_FIT_AIM, max_terms=MAX_ORDER // 2 + 20).poles()
    poles = np.concatenate([-np.abs(poles.real) + 1j * poles.imag, band * _SPARE_POLES])
    blocks = [
        np.array([[pole.real]])
        if abs(pole.imag) < _REAL_POLE * abs(pole)
        else np.array([[pole.real, pole.imag], [-pole.imag, pole.real]])
        for pole in poles
        if pole.real < 0 and pole.imag > -_REAL_POLE * abs(pole) and abs(pole) < _FAR_POLE * band
    ]
    a = block_diag(*blocks)
    b = np.concatenate([np.eye(len(block))[0] * np.linalg.norm(block[0]) for block in blocks])
    responses = np.linalg.solve(points[:, None, None] * np.eye(len(b)) - a, b[:, None].astype(complex))[..., 0]
    basis = np.column_stack([responses, np.ones(len(points))])
    fit = np.linalg.lstsq(np.vstack([basis.real, basis.imag]), np.append(values.real, values.imag), _FIT_AIM)[0]
    misfit = np.abs(basis @ fit - values).max()
    return Realisation(a, b, fit[:-1], float(fit[-1]), float(band) if misfit < _FIT_SERVES else 0.0)
