"""Parameter values that stand for a whole range, in which a term such as max(0, T - 15) may be off or on."""

from collections.abc import Mapping
from typing import Any

import casadi as ca
import numpy as np

from bifurcation.frozen import Array
from bifurcation.model.expression import calls_in
from bifurcation.system.evaluator import dense_function, evaluate_many
from bifurcation.system.system import System

_SWITCHING = frozenset({"min", "max", "abs", "sign", "heav", "floor", "ceil", "if", "<", "<=", ">", ">=", "==", "!="})
_CONSTANT = frozenset({"parameter", "node column", "edge weight", "pi"})
_SAMPLES = 1024  # a term that is on in less than about a thousandth of the range may be missed
_LOWEST_SHARE = 1e-6  # of a range from 0, down to which samples are spread by decades
_MOST_REGIMES = 12  # each one multiplies the cost of listing the faces


def regimes(system: System, generic: Array, limits: Mapping[int, tuple[float, float]]) -> Array:
    """Parameter vectors, one a row: `generic`, then one for each other way in which terms are off within `limits`."""
    function = system.cached("coefficient signs", lambda: _coefficient_signs(system)) if limits else None
    if function is None:
        return generic[None]
    rows = np.tile(generic, (_SAMPLES, 1))
    generator = np.random.default_rng(0)
    for index, (low, high) in limits.items():
        shares = generator.permutation((np.arange(_SAMPLES - 1) + 0.618) / (_SAMPLES - 1))
        rows[1:, index] = low + shares * (high - low)
        if low >= 0:  # the low decades of a range matter too
            least = low or _LOWEST_SHARE * high
            rows[1::4, index] = least * (high / least) ** shares[::4]
    signs = np.nan_to_num(evaluate_many(function, rows)[0], nan=2.0) + 0.0
    firsts = np.sort(np.unique(signs, axis=0, return_index=True)[1])
    return rows[firsts[:_MOST_REGIMES]]


def _coefficient_signs(system: System) -> Any:
    """p -> the sign of every part of the equations that holds no state. None if no such part switches."""
    structure = system.structure
    trees = (*structure.balances.values(), *structure.definitions.values())
    calls = list(dict.fromkeys(calls_in(trees)))
    if not any(node.function in _SWITCHING for node in calls):
        return None
    parts = [system.steady.value(node) for node in calls if set(structure.uses(node)) <= _CONSTANT]
    return dense_function([system.p], [ca.sign(ca.vertcat(*parts))]) if parts else None
