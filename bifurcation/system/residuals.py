"""The two forms of the equilibrium equations, f(x) = 0 and log(gain/loss) = 0, with a mask of the states solved for."""

from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from bifurcation.frozen import Array
from bifurcation.linalg.pattern import Pattern, jacobian
from bifurcation.model.functions import Symbolic
from bifurcation.system.dynamics import Dynamics

_LEAST_SHARE = 1e-6  # the most that one step multiplies or divides a state by, well within the accuracy of 1 - |s|
_OVERSHOT = 0.1  # the same for a step beyond ±1, which says only that the state is far off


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
        slope = _by_parameter(dynamics, dynamics.steady, index)
        return _masked(mask, mask, mask * dynamics.steady, ca.diag(mask) @ dynamics.jacobian, mask * slope)

    return dynamics.cached(("plain form", index), build)


def balance_form(dynamics: Dynamics, index: int | None) -> Masked:
    """log(gain/loss), differentiated by the logarithms of the states. A row that lacks either side is masked.

    In a large model the mask's own value is added to the gain: a trace that keeps far-off towns from underflow.
    There, whole regions must rise or fall together by decades, which leaves gain/loss as it is. So each row is
    linearised in x where it loses, and in 1/x where it gains: both are exact for logistic growth, and keep the matrix
    regular. With w = min(gain, loss)/max(gain, loss), the residual is ±(1 - w); see `logarithm_of`.
    """

    def build() -> Masked:
        mask = ca.SX.sym("mask", dynamics.size)
        gain, loss = dynamics.gain + mask * dynamics.effort.in_logarithms, dynamics.loss
        gain_slope, loss_slope = flow_jacobians(dynamics)
        imbalance, weight = ca.log(gain / loss), 1
        if dynamics.effort.in_logarithms:
            weight = ca.fmin(gain / loss, loss / gain)
            imbalance = (gain - loss) / ca.fmax(gain, loss)
        by_state = (ca.diag(weight / gain) @ gain_slope - ca.diag(1 / loss) @ loss_slope) @ ca.diag(dynamics.x)
        slope = (
            _by_parameter(dynamics, dynamics.gain, index) * weight / gain - _by_parameter(dynamics, loss, index) / loss
        )
        return _masked(mask, (mask != 0) * (gain != 0) * (loss != 0), imbalance, by_state, slope)

    return dynamics.cached(("balance form", index), build)


def logarithm_of(step: Array) -> Array:
    """The change in log x for a large model's step s: x becomes x (1 + s) if it falls, and x / (1 - s) if it rises."""
    share = 1 - np.abs(step)
    return -np.sign(step) * np.log(np.clip(np.abs(share), _LEAST_SHARE, np.where(share < 0, _OVERSHOT, 1)))


def flow_jacobians(dynamics: Dynamics) -> list[Symbolic]:
    """Of the gain and the loss. A large model's forms weigh the gain by at most 1/loss, so a sum may stand for it."""

    def build() -> list[Symbolic]:
        loss = jacobian(dynamics.loss, dynamics.x)
        return [
            dynamics.jacobian + loss if dynamics.effort.in_logarithms else jacobian(dynamics.gain, dynamics.x),
            loss,
        ]

    return dynamics.cached("flow jacobians", build)


def _by_parameter(dynamics: Dynamics, column: Symbolic, index: int | None) -> Symbolic:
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
        matrix = dynamics.algebra.stored(form.by_state)
        sides = ca.densify(-ca.horzcat(form.residual, form.by_parameter))
        return ca.Function("step", [dynamics.x, dynamics.p, form.mask], [matrix, sides]), Pattern(matrix)

    return dynamics.cached(("step", id(form)), build)
