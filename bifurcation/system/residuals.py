"""The two forms of the equilibrium equations, f(x) = 0 and log(gain/loss) = 0, with a mask of the states solved for."""

from functools import cached_property
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from bifurcation.frozen import Array
from bifurcation.linalg.algebra import DENSE
from bifurcation.linalg.bordered import solve_dense
from bifurcation.linalg.pattern import Pattern, jacobian
from bifurcation.model.functions import Symbolic
from bifurcation.system.dynamics import Dynamics
from bifurcation.system.evaluator import Evaluator, evaluate_many

_RANK_BELOW = 1e-12  # of the largest singular value; in logarithms all entries are of order 1


class Masked(NamedTuple):
    """A residual and its derivatives. Where `mask` is 0, a row says only that its state does not move."""

    mask: Symbolic
    residual: Symbolic
    by_state: Symbolic
    by_parameter: Symbolic


def plain_form(dynamics: Dynamics, index: int | None) -> Masked:
    """The rates, each multiplied by its entry of the mask, and differentiated by the parameter at `index`."""

    def build() -> Masked:
        mask = ca.SX.sym("mask", dynamics.size)
        slope = by_parameter(dynamics, dynamics.steady, index)
        return _masked(mask, mask, mask * dynamics.steady, ca.diag(mask) @ dynamics.jacobian, mask * slope)

    return dynamics.cached(("plain form", index), build)


def balance_form(dynamics: Dynamics, index: int | None) -> Masked:
    """log(gain/loss), differentiated by the logarithms of the states. A row that lacks either side is masked."""

    def build() -> Masked:
        mask, gain, loss = ca.SX.sym("mask", dynamics.size), dynamics.gain, dynamics.loss
        gain_slope = dynamics.cached("gain jacobian", lambda: jacobian(gain, dynamics.x))
        by_state = (ca.diag(1 / gain) @ gain_slope - ca.diag(1 / loss) @ loss_jacobian(dynamics)) @ ca.diag(dynamics.x)
        slope = by_parameter(dynamics, gain, index) / gain - by_parameter(dynamics, loss, index) / loss
        return _masked(mask, (mask != 0) * (gain != 0) * (loss != 0), ca.log(gain / loss), by_state, slope)

    return dynamics.cached(("balance form", index), build)


def loss_jacobian(dynamics: Dynamics) -> Symbolic:
    return dynamics.cached("loss jacobian", lambda: jacobian(dynamics.loss, dynamics.x))


def by_parameter(dynamics: Dynamics, column: Symbolic, index: int | None) -> Symbolic:
    if index is None:
        return ca.SX.zeros(dynamics.size)
    slope = ca.densify(ca.jtimes(column, dynamics.p[index], ca.SX(1)))
    return ca.if_else(ca.fabs(slope) <= np.inf, slope, 0)  # the derivative of 0^p by p comes out as NaN


def _masked(mask: Symbolic, active: Symbolic, residual: Symbolic, by_state: Symbolic, slope: Symbolic) -> Masked:
    rows, columns = by_state.sparsity().get_triplet()
    entries = ca.SX(0, 1)
    if rows:
        entries = ca.if_else(ca.logic_and(active[rows], active[columns]), ca.vec(by_state.nz[:]), 0)
    matrix = ca.SX(by_state.sparsity(), entries) + ca.diag(ca.logic_not(active))
    return Masked(mask, ca.if_else(active, residual, 0), matrix, ca.if_else(active, slope, 0))


def step_function(dynamics: Dynamics, form: Masked) -> tuple[Any, Pattern]:
    """(x, p, mask) -> the matrix of a Newton step, and its two right-hand sides."""

    def build() -> tuple[Any, Pattern]:
        matrix = ca.densify(form.by_state)
        sides = ca.densify(-ca.horzcat(form.residual, form.by_parameter))
        return ca.Function("step", [dynamics.x, dynamics.p, form.mask], [matrix, sides]), Pattern(matrix)

    return dynamics.cached(("step", id(form)), build)


class DenseForms:
    """Both forms in numbers, as `SparseForms` gives those of a large model."""

    def __init__(self, dynamics: Dynamics, index: int | None) -> None:
        self._dynamics, self._index = dynamics, index

    @cached_property
    def pattern(self) -> Pattern:
        return step_function(self._dynamics, plain_form(self._dynamics, self._index))[1]

    @cached_property
    def plain(self) -> Evaluator:
        return Evaluator(step_function(self._dynamics, plain_form(self._dynamics, self._index))[0])

    def steps(self, is_balance: bool, x: Array, p: Array, mask: Array) -> Array:
        """Both solutions for each row of the arguments; NaN where there are none."""
        form = (balance_form if is_balance else plain_form)(self._dynamics, self._index)
        entries, sides = evaluate_many(step_function(self._dynamics, form)[0], x, p, mask)
        matrices, sides = (part.reshape(len(x), -1, x.shape[1]).transpose(0, 2, 1) for part in (entries, sides))
        try:
            return np.linalg.solve(matrices, sides)
        except np.linalg.LinAlgError:
            solutions = (solve_dense(matrix.copy(), side) for matrix, side in zip(matrices, sides, strict=True))
            steps = np.array([np.transpose(found) if found else sides[0] * np.nan for found in solutions])
        if is_balance:  # on a continuum every matrix is singular, and the shortest step leads onto it
            singular = np.isnan(steps).any(axis=(1, 2)) & np.isfinite(matrices).all(axis=(1, 2))
            steps[singular] = np.linalg.pinv(matrices[singular], _RANK_BELOW) @ sides[singular]
        return steps


def forms_of(dynamics: Dynamics, index: int | None) -> Any:
    """Each has buffers, so it belongs to one analysis."""
    if dynamics.algebra is DENSE:
        return DenseForms(dynamics, index)
    from bifurcation.system.sparse_forms import SparseForms

    return SparseForms(dynamics, index)
