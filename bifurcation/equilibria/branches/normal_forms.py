"""Normal forms: a and b at a branch point (Castillo-Chavez and Song 2004), and the first Lyapunov coefficient at a
Hopf point (Kuznetsov, Elements of Applied Bifurcation Theory, chapter 5). docs/methods.md states the normalisations.
"""

from dataclasses import dataclass
from itertools import product
from typing import Any

import casadi as ca
import numpy as np

from bifurcation.frozen import Array
from bifurcation.linalg.null_vectors import null_pair, solvers
from bifurcation.model.functions import Symbolic
from bifurcation.stability.linearisation import Linearisation, resting_delays
from bifurcation.system.dynamics import Dynamics
from bifurcation.system.evaluator import dense_function, evaluate_many

_CANCELLED = 1e-9  # a coefficient this small beside the terms that make it up counts as zero
_ROUNDING = 1e-11  # the same for an entry of a null vector, and for the Lyapunov coefficient
_DEFECTIVE = 1e-10  # the cosine between the null vectors below which the zero eigenvalue is double


def derivative_function(column: Symbolic, variables: Symbolic, inputs: list[Symbolic], order: int) -> Any:
    """(inputs, directions...) -> the multilinear derivative of `column` in those directions."""
    directions = [ca.SX.sym("direction", variables.shape[0]) for _ in range(order)]
    for direction in directions:
        column = ca.jtimes(column, variables, direction)
    return dense_function([*directions, *inputs], [column])


def multilinear(function: Any, vectors: list[Array], *point: Array) -> Array:
    """A real multilinear form applied to complex vectors, by expanding each into its two parts."""
    choices = np.array(list(product((0, 1), repeat=len(vectors))))
    parts = [np.array([vector.real, vector.imag])[choice] for vector, choice in zip(vectors, choices.T, strict=True)]
    return 1j ** choices.sum(axis=1) @ evaluate_many(function, *parts, *point)[0]


@dataclass(frozen=True)
class BranchForm:
    """c' = (a/2) c² + b c (p - p₀) along `vector`; `a` is exactly 0 if it vanishes to rounding error."""

    a: float
    b: float
    vector: Array


def branch_form(dynamics: Dynamics, x: Array, p: Array, index: int, slope: Array, scale: Array) -> BranchForm | None:
    """Castillo-Chavez and Song's coefficients, on a branch that moves by `slope` = dx/dp. None if not defined."""
    linear = Linearisation.at(dynamics, x, p)
    if (pair := null_pair(linear.matrix(0.0), scale)) is None:
        return None
    right, left = pair
    right = np.where(np.abs(right / scale) > _ROUNDING, right, 0.0)
    absent = (x == 0) & (right != 0)
    lead = absent & dynamics.infected if (absent & dynamics.infected).any() else absent if absent.any() else right != 0
    right = right * np.sign(right[lead][np.abs(right / scale)[lead].argmax()]) / np.abs(right[lead]).sum()
    pairing = left @ linear.slope_times(0.0, right)
    if not abs(pairing) > _DEFECTIVE * (np.abs(left) @ np.abs(right)):
        return None
    left = left / pairing

    def build() -> Any:
        variables = ca.vertcat(dynamics.x, dynamics.p[index])
        return derivative_function(dynamics.steady, variables, [dynamics.x, dynamics.p], 2)

    function = dynamics.cached(("second derivative", index), build)
    vector, along = np.append(right, 0.0), np.append(slope, 1.0)
    # Random signs undo any cancellation, and so show how large the terms of `a` are.
    shuffled = vector * np.random.default_rng(0).uniform(-1, 1, (4, len(vector)))
    first, second = np.vstack([vector, vector, shuffled]), np.vstack([vector, along, shuffled])
    values = evaluate_many(function, first, second, x, p)[0]
    used = left != 0
    a, b = values[:2, used] @ left[used]
    terms = max((np.abs(values[2:, used]) @ np.abs(left[used])).max(), abs(b) * _rate_of_a(p[index], right, scale))
    if not np.isfinite([a, b]).all():
        return None
    return BranchForm(0.0 if abs(a) <= _CANCELLED * terms else float(a), float(b), right)


def _rate_of_a(value: float, vector: Array, scale: Array) -> float:
    """The a/b that would move the parameter by a thousandth of itself as the states move by their scale."""
    return 1e-3 * abs(value) * float(np.abs(vector / scale).max())


def lyapunov_coefficient(dynamics: Dynamics, x: Array, p: Array, frequency: float, scale: Array) -> float | None:
    """The first Lyapunov coefficient, for an eigenvector of length 1; 0 if it vanishes to rounding error.

    A delayed term is treated as one more variable, z = K(λ)·delayed(x), so one formula serves both kinds of model.
    None where it is not defined: at a zero eigenvalue, or a 1:2 resonance.
    """
    linear, root, size = Linearisation.at(dynamics, x, p), 1j * frequency, dynamics.size
    pair = null_pair(linear.matrix(root), scale)
    steady, doubled = solvers(linear.matrix(0.0)), solvers(linear.matrix(2 * root))
    if pair is None or steady is None or doubled is None:
        return None
    right = pair[0] / np.linalg.norm(pair[0])
    left = pair[1] / (pair[1] @ linear.slope_times(root, right))

    def forms() -> list[Any]:
        column, variables = ca.vertcat(dynamics.rate, dynamics.delayed), ca.vertcat(dynamics.x, dynamics.z)
        derivatives = [derivative_function(column, variables, [variables, dynamics.p], order) for order in (2, 3)]
        return [
            *derivatives,
            dense_function([dynamics.x, dynamics.p], [ca.vertcat(dynamics.x, resting_delays(dynamics))]),
        ]

    second, third, extend = dynamics.cached("hopf forms", forms)
    point = (evaluate_many(extend, x[None], p)[0], p)

    def forcing(terms: Array, at: complex) -> Array:
        return terms[:size] + linear.B @ (linear.transforms(at)[0] * terms[size:])

    def with_delays(vector: Array, at: complex, terms: Array | float = 0.0) -> Array:
        return np.concatenate([vector, linear.transforms(at)[0] * (linear.C @ vector + terms)])

    q = with_delays(right, root)
    square, modulus = multilinear(second, [q, q], *point), multilinear(second, [q, q.conj()], *point)
    h20 = with_delays(doubled[0](forcing(square, 2 * root)), 2 * root, square[size:])
    h11 = with_delays(steady[0](forcing(modulus, 0.0).real), 0.0, modulus[size:])
    cubic = [
        multilinear(third, [q, q, q.conj()], *point),
        multilinear(second, [q.conj(), h20], *point),
        2 * multilinear(second, [q, h11], *point),
    ]
    parts = np.array([left @ forcing(terms, root) for terms in cubic]) / (2 * frequency)
    return sum_of_parts(parts)


def sum_of_parts(parts: Array) -> float | None:
    """A Lyapunov coefficient from its terms: 0 if they cancel to rounding error, and None if one is not finite."""
    if not np.isfinite(parts).all():
        return None
    coefficient = float(parts.sum().real)
    return 0.0 if abs(coefficient) <= _ROUNDING * np.abs(parts).sum() else coefficient


def lyapunov_details(coefficient: float | None) -> dict[str, Any]:
    """The fields of a special point that its Lyapunov coefficient gives."""
    if coefficient is None:
        return {}
    criticality = "supercritical" if coefficient < 0 else "subcritical" if coefficient > 0 else None
    return {"coefficients": {"lyapunov": coefficient}, "criticality": criticality}
