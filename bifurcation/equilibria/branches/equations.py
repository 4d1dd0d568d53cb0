"""The equilibrium condition G(u) = f(x, p) = 0 on one face, as a curve in u = (states, parameter)."""

from typing import Any

import casadi as ca
import numpy as np

from bifurcation.continuation.problem import Problem
from bifurcation.frozen import Array
from bifurcation.linalg.algebra import DENSE
from bifurcation.linalg.bordered import eliminate, solve_dense
from bifurcation.system.dynamics import Dynamics
from bifurcation.system.evaluator import Evaluator
from bifurcation.system.residuals import forms_of, plain_form

Limits = tuple[float, float]
_RELATIVE_PARAMETER = 8.0  # over a range of many decades, steps shrink with the parameter
_LEAST_SHARE = 0.02  # of a range that ends at 0, below which they shrink no further
_BALANCED = 1e-6  # of a state's gains and losses; ten times the corrector's tolerance


class EquilibriumEquations(Problem):
    """The states outside `solved` keep their values. A state's scale is its size, but never less than `typical`."""

    offsets = (
        3.3e-3,
        5e-5,
        1e-6,
    )  # scaled steps away from a branch point, tried in turn: a new branch may be very short

    def __init__(
        self, dynamics: Dynamics, p: Array, index: int, limits: Limits, solved: Array, typical: Array, u: Array
    ) -> None:
        self.dynamics, self.p, self.index, self.solved = dynamics, p.copy(), index, solved
        self.limits, self.bounds = limits, {dynamics.size: limits}
        low, high = limits
        self.span = high - low
        # With this factor, a step changes the states by a few percent on average, however many they are.
        factor = 2 * max(1, int(solved.sum())) ** 0.5
        least = self.span if low < 0 < high else _LEAST_SHARE * self.span if low * high == 0 else 0.0
        self._factors = np.append(np.full(dynamics.size, factor), _RELATIVE_PARAMETER)
        self._least_scales = np.append(factor * typical, least)
        self.typical = typical
        self.forms = forms_of(dynamics, index)
        self.pattern = self.forms.pattern
        self.weights = solved.astype(float)
        self.weights = solved / self._row_sizes(u)
        self._bordered = None
        if dynamics.algebra is DENSE:  # the border is compiled in, which halves the time of a step
            self._bordered = Evaluator(dynamics.cached(("bordered", index), self._compile_bordered))
            self._bordered.inputs[3][:], self._bordered.inputs[4][:] = np.delete(p, index), self.weights

    def _compile_bordered(self) -> Any:
        dynamics, form = self.dynamics, plain_form(self.dynamics, self.index)
        border, gap = ca.SX.sym("border", dynamics.size + 1), ca.SX.sym("gap")
        others = ca.vertcat(ca.SX(0, 1), *(dynamics.p[k] for k in range(len(self.p)) if k != self.index))
        matrix = ca.vertcat(ca.horzcat(form.by_state, form.by_parameter), border.T)
        sides = ca.vertcat(ca.horzcat(-form.residual, ca.SX.zeros(dynamics.size)), ca.horzcat(gap, 1))
        inputs = [ca.vertcat(dynamics.x, dynamics.p[self.index]), border, gap, others, form.mask]
        return ca.Function("bordered", inputs, [ca.densify(matrix), ca.densify(sides)])

    def parameters(self, u: Array) -> Array:
        """The whole parameter vector at u. The next call overwrites it."""
        self.p[self.index] = u[-1]
        return self.p

    def scale(self, u: Array) -> Array:
        scale = np.maximum(np.abs(u) * self._factors, self._least_scales)
        if scale[-1] > self.span:
            scale[-1] = self.span
        return scale

    def linearised(self, u: Array) -> tuple[Array, Array]:
        """The nonzeros of G_x, and the columns -G and -G_p; each row is divided by the size of its terms."""
        entries, sides = self.forms.plain(u[:-1], self.parameters(u), self.weights)
        return entries, sides.reshape(-1, 2)

    def singular_vectors(self, u: Array, rescaled: bool = False) -> tuple[Array, Array] | None:
        """The singular values and right vectors of G_u in units of the scale. None if it is not finite.

        Each row is divided by the size of its terms at the start of the branch, or at u if `rescaled`.
        """
        entries, sides = self.linearised(u)
        matrix = np.column_stack([self.pattern.dense(entries), -sides[:, 1]]) * self.scale(u)
        if rescaled:
            matrix[self.solved] /= (self.weights * self._row_sizes(u))[self.solved, None]
        held = np.flatnonzero(~self.solved)
        matrix[held, held] = 1.0
        return np.linalg.svd(matrix)[1:] if np.isfinite(matrix).all() else None

    def _row_sizes(self, u: Array) -> Array:
        """The size of each equation's terms near u, which does not vanish where the terms happen to."""
        near = np.append(
            np.where(self.solved, np.copysign(np.maximum(np.abs(u[:-1]), self.typical), u[:-1]), u[:-1]), u[-1]
        )
        sizes = np.zeros(self.dynamics.size)
        for point in (u,) if np.array_equal(u, near) else (u, near):
            _, gain, loss = self.dynamics.flows(point[None, :-1], self.parameters(point))
            entries, sides = self.linearised(point)
            terms = np.abs(entries.ravel(order="F")) * np.abs(near)[self.pattern.columns]
            slopes = np.bincount(self.pattern.rows, terms, len(sizes)) + np.abs(sides[:, 1]) * self.scale(u)[-1]
            found = np.abs(gain[0]) + np.abs(loss[0]) + slopes / np.where(self.solved, self.weights, 1.0)
            sizes = np.maximum(sizes, np.where(np.isfinite(found), found, 0.0))
        return np.where(sizes > 0, sizes, 1.0)

    def balances(self, u: Array, states: Array) -> bool:
        """Whether the gains of these states match their losses, however small both are."""
        rates, gain, loss = (side[0, states] for side in self.dynamics.flows(u[None, :-1], self.parameters(u)))
        return bool((np.abs(rates) < _BALANCED * (gain + loss)).all())

    def residual(self, u: Array) -> float:
        rates = self.dynamics.flows(u[None, :-1], self.parameters(u))[0][0]
        usual = float(np.abs(rates * self.weights).max())
        return (
            usual if usual <= self.singular_tolerance else float(np.abs(rates / self._row_sizes(u))[self.solved].max())
        )

    def newton(self, u: Array, border: Array, gap: float) -> tuple[Array, Array] | None:
        if (evaluator := self._bordered) is None:
            entries, sides = self.linearised(u)
            return eliminate(self.pattern.sparse(entries), sides, border, gap)
        inputs = evaluator.inputs
        inputs[0][:], inputs[1][:], inputs[2][0] = u, border, gap
        evaluator.run()
        return solve_dense(*evaluator.outputs)
