"""∂ln R0/∂ln p for every parameter at once, the movement of the disease-free state included.

With u and v the null vectors of F - R0 V, dR0 = u (dF - R0 dV) v / (u V v) (Caswell, Matrix Population Models, 2001).
"""

import math
from typing import Any

import casadi as ca
import numpy as np

from bifurcation.epidemic.next_generation import NextGeneration
from bifurcation.frozen import Array
from bifurcation.linalg.null_vectors import null_pair, solvers
from bifurcation.stability.linearisation import Linearisation
from bifurcation.system.conservation.laws import sample_states
from bifurcation.system.evaluator import Evaluator, dense_function, evaluate_many
from bifurcation.system.reduction import Reduced

_SAMPLES = 6
_ROUNDING = 1e-13  # an elasticity is of order 1, so a smaller one is a zero
_CANCELS_WITHIN = 1e-9  # of the sum of the terms' sizes


def eigenvectors(new: Any, moves: Any, radius: float) -> tuple[Array, Array] | None:
    """The null vectors of F - R0 V, with left · V right = 1. None where R0 is 0 or has no derivative."""
    pair = null_pair(radius * moves - new, np.ones(new.shape[0])) if radius > 0 else None
    if pair is None:
        return None
    right, left = pair
    pairing = left @ (moves @ right)
    is_simple = abs(pairing) > _CANCELS_WITHIN * (np.abs(left) @ (abs(moves) @ np.abs(right)))
    return (left / pairing, right) if is_simple else None


def elasticities(
    generation: NextGeneration, y: Array, p: Array, radius: float, vectors: tuple[Array, Array]
) -> dict[str, float] | None:
    """A parameter with subscripts is raised in all its entries together. None if the resident state is singular."""
    dynamics = generation.reduced.dynamics
    gradient, pull_back = dynamics.cached(("elasticity", tuple(generation.names)), lambda: _compile(generation))
    by_state, by_parameter = np.split(Evaluator(gradient)(y, p, *vectors, radius)[0], [dynamics.size])
    if dynamics.size and by_state.any():
        solve = solvers(Linearisation.at(dynamics, y, p).matrix(0.0))
        if solve is None:
            return None
        by_parameter = by_parameter + Evaluator(pull_back)(y, p, solve[1](by_state))[0]
    values = np.where(p == 0, 0.0, np.where(p == 0, 0.0, by_parameter) * p / radius)
    totals: dict[str, float] = {}
    for name, value in zip(generation.system.parameter_names, values.tolist(), strict=True):
        stem = name.partition("[")[0]
        totals[stem] = totals.get(stem, 0.0) + value
    return {name: 0.0 if abs(value) < _ROUNDING else value for name, value in totals.items() if math.isfinite(value)}


def law_parameters(reduced: Reduced) -> list[str]:
    """The parameters whose change would stop a conserved sum, with its present weights, from being conserved."""
    if not reduced.laws or not len(reduced.p):
        return []
    dynamics, system = reduced.dynamics, reduced.dynamics.system

    def build() -> Any:
        row = ca.SX.sym("row", len(system.state_names))
        slopes = ca.jacobian(system.steady_rate, system.p)
        return dense_function([system.x, system.p, row], [slopes.T @ row, ca.fabs(slopes).T @ ca.fabs(row)])

    generator = np.random.default_rng(0)
    row, x = np.zeros(len(system.state_names)), np.zeros((_SAMPLES, len(system.state_names)))
    for law in reduced.laws:
        row[law.members] += generator.uniform(1, 2) * np.array([1.0, *law.weights])
    present = [*dynamics.kept, *(law.pivot for law in reduced.laws)]
    x[:, present] = sample_states(np.ones(len(present)), _SAMPLES)
    drift, size = evaluate_many(system.cached("drift of a sum", build), x, reduced.p, row)
    touching = (np.abs(drift) > _CANCELS_WITHIN * size).any(axis=0) & (reduced.p != 0)
    return list(dict.fromkeys(system.parameter_names[index].partition("[")[0] for index in np.flatnonzero(touching)))


def _compile(generation: NextGeneration) -> tuple[Any, Any]:
    """The gradients of left · (F - R0 V) right, and the product of a row with the resident rates' ∂/∂p."""
    system, dynamics = generation.system, generation.reduced.dynamics
    count = len(generation.positions)
    left, right, radius = ca.SX.sym("left", count), ca.SX.sym("right", count), ca.SX.sym("radius")
    new, other = (system.stack(system.steady, side.values()) for side in (generation.split.new, generation.split.other))
    image = ca.jtimes(new + radius * other, system.x[generation.positions.tolist()], right)
    scalar = dynamics.reduce(ca.dot(left, image))
    both = ca.vertcat(dynamics.x, dynamics.p)
    slopes = ca.gradient(scalar, both) if both.numel() else ca.SX(0, 1)
    row = ca.SX.sym("row", dynamics.size)
    pulled = ca.gradient(ca.dot(row, dynamics.steady), dynamics.p) if dynamics.p.numel() else ca.SX(0, 1)
    return (
        dense_function([dynamics.x, dynamics.p, left, right, radius], [slopes]),
        dense_function([dynamics.x, dynamics.p, row], [pulled]),
    )
