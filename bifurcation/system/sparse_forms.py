"""The two forms of a large model's equilibrium equations, put together in NumPy from one compiled function.

They are those of `residuals.py`, which would take longer to compile here than to use.
"""

from typing import Any

import casadi as ca
import numpy as np

from bifurcation.frozen import Array
from bifurcation.linalg.pattern import Pattern, nonzeros_of
from bifurcation.linalg.sparse_lu import factorise
from bifurcation.system.dynamics import Dynamics
from bifurcation.system.evaluator import Evaluator
from bifurcation.system.residuals import by_parameter, loss_jacobian

_LEAST_SHARE = 1e-6  # the most that one step multiplies or divides a state by, well within the accuracy of 1 - |s|
_OVERSHOT = 0.1  # the same for a step beyond ±1, which says only that the state is far off


class SparseForms:
    """Each form gives the nonzeros of a Newton step's matrix, and its two right-hand sides."""

    def __init__(self, dynamics: Dynamics, index: int | None) -> None:
        function, self.pattern, self._in_loss = dynamics.cached(("slopes", index), lambda: _compile(dynamics, index))
        self._evaluator = Evaluator(function)
        self._rows, self._columns = self.pattern.rows.astype(int), self.pattern.columns
        self._diagonal, self._loss_rows = np.flatnonzero(self._rows == self._columns), self._rows[self._in_loss]

    def _at(self, x: Array, p: Array) -> list[Array]:
        evaluator = self._evaluator
        evaluator.inputs[0][:], evaluator.inputs[1][:] = x, p
        evaluator.run()
        return [output[:-1] for output in evaluator.outputs]

    @np.errstate(all="ignore")
    def plain(self, x: Array, p: Array, mask: Array) -> tuple[Array, Array]:
        entries, _, rates, _, _, slope, _ = self._at(x, p)
        return self._masked(mask != 0, mask[self._rows] * entries, mask * rates, mask * slope)

    @np.errstate(all="ignore")
    def balance(self, x: Array, p: Array, mask: Array) -> tuple[Array, Array]:
        """The mask's own value is added to the gain: a trace that keeps far-off towns from underflow.

        Whole regions must rise or fall together by decades, which leaves gain/loss as it is. So each row is linearised
        in x where it loses, and in 1/x where it gains: both are exact for logistic growth, and keep the matrix regular.
        With w = min(gain, loss)/max(gain, loss), the residual is ±(1 - w); see `logarithm_of`.
        """
        entries, loss_entries, _, gain, loss, slope, loss_slope = self._at(x, p)
        gain = gain + mask
        of_rate = np.fmin(gain / loss, loss / gain) / gain
        of_loss = of_rate - 1 / loss
        entries = of_rate[self._rows] * entries
        entries[self._in_loss] += of_loss[self._loss_rows] * loss_entries
        entries *= x[self._columns]
        imbalance, slope = (gain - loss) / np.fmax(gain, loss), of_rate * slope + of_loss * loss_slope
        return self._masked((mask != 0) & (gain != 0) & (loss != 0), entries, imbalance, slope)

    def _masked(self, active: Array, entries: Array, residual: Array, slope: Array) -> tuple[Array, Array]:
        sides = -np.array([residual, slope]).T
        if not active.all():
            entries[~(active[self._rows] & active[self._columns])] = sides[~active] = 0.0
            entries[self._diagonal[~active]] = 1.0
        return entries, sides

    def steps(self, is_balance: bool, x: Array, p: Array, mask: Array) -> Array:
        """Both solutions for each row of the arguments; NaN where there are none."""
        systems = map(self.balance if is_balance else self.plain, x, p, mask)
        factorised = ((factorise(self.pattern.sparse(entries)), sides) for entries, sides in systems)
        return np.array([factors.solve(sides) if factors else sides * np.nan for factors, sides in factorised])


def _compile(dynamics: Dynamics, index: int | None) -> tuple[Any, Pattern, Array]:
    """The function, the pattern of the matrix, and the places in it of the loss's derivatives."""
    loss = loss_jacobian(dynamics)
    whole = ca.project(
        dynamics.jacobian, dynamics.jacobian.sparsity() + loss.sparsity() + ca.Sparsity.diag(loss.rows())
    )
    slopes = [by_parameter(dynamics, column, index) for column in (dynamics.steady, dynamics.loss)]
    columns = map(ca.densify, [dynamics.steady, dynamics.gain, dynamics.loss, *slopes])
    function = ca.Function("slopes", [dynamics.x, dynamics.p], [nonzeros_of(part) for part in (whole, loss, *columns)])
    patterns = Pattern(whole), Pattern(loss)
    places = (pattern.columns * dynamics.size + pattern.rows for pattern in patterns)
    return function, patterns[0], np.searchsorted(*places)


def logarithm_of(step: Array) -> Array:
    """The change in log x for a step s of `balance`: x becomes x (1 + s) if it falls, and x / (1 - s) if it rises."""
    share = 1 - np.abs(step)
    return -np.sign(step) * np.log(np.clip(np.abs(share), _LEAST_SHARE, np.where(share < 0, _OVERSHOT, 1)))
