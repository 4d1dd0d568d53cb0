"""Normal-form coefficients of a map at flips and Neimark-Sacker points.

Kuznetsov, Elements of Applied Bifurcation Theory, section 5.4. Both are signed so that negative is supercritical.
"""

from typing import Any

import numpy as np

from bifurcation.equilibria.branches.normal_forms import (
    derivative_function,
    lyapunov_details,
    multilinear,
    sum_of_parts,
)
from bifurcation.frozen import Array
from bifurcation.linalg.null_vectors import null_pair, solvers
from bifurcation.system.dynamics import Dynamics
from bifurcation.system.evaluator import Evaluator, dense_function

_RESONANT = 1e-6  # radians from a third or a quarter of a turn, where the normal form has further terms


def map_details(dynamics: Dynamics, x: Array, p: Array, angle: float, scale: Array | None) -> dict[str, Any]:
    """The fields of the special point at which a multiplier is exp(i `angle`). A repeated one has no `scale`."""
    is_flip = angle == np.pi
    details: dict[str, Any] = {"period": 1.0} if is_flip else {"frequency": angle, "period": 2 * np.pi / angle}
    if scale is None or min(abs(angle - 2 * np.pi / turns) for turns in (3, 4)) < _RESONANT:
        return details
    multiplier = -1.0 if is_flip else np.exp(1j * angle)
    return details | lyapunov_details(_cubic_coefficient(dynamics, x, p, multiplier, scale))


def _cubic_coefficient(dynamics: Dynamics, x: Array, p: Array, multiplier: complex, scale: Array) -> float | None:
    """The d of |z| -> |z| (1 + d |z|²) at the bifurcation, for an eigenvector of length 1."""

    def build() -> list[Any]:
        inputs = [dynamics.x, dynamics.p]
        forms = (derivative_function(dynamics.rate, dynamics.x, inputs, order) for order in (2, 3))
        return [dense_function(inputs, [dynamics.jacobian]), *forms]

    first, second, third = dynamics.cached("map forms", build)
    change, identity = Evaluator(first)(x, p)[0].reshape(len(x), -1), np.eye(len(x))
    pair = null_pair((multiplier - 1) * identity - change, scale)
    steady, doubled = solvers(-change), solvers((multiplier**2 - 1) * identity - change)
    if pair is None or steady is None or doubled is None:
        return None
    q = pair[0] / np.linalg.norm(pair[0])
    mean = steady[0](multilinear(second, [q, q.conj()], x, p).real)
    terms = [multilinear(third, [q, q, q.conj()], x, p) / 2, multilinear(second, [q, mean], x, p)]
    if multiplier == -1:
        terms = [terms[0] / 3, terms[1] / 2]
    else:
        terms.append(multilinear(second, [q.conj(), doubled[0](multilinear(second, [q, q], x, p))], x, p) / 2)
    return sum_of_parts(np.array(terms) @ pair[1] / (pair[1] @ q) / multiplier)
