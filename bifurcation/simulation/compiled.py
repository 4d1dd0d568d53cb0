"""The CasADi functions that an integration calls. Each is built when it is first needed."""

from functools import cached_property
from typing import Any

import casadi as ca

from bifurcation.linalg.pattern import Pattern, nonzeros_of
from bifurcation.model.functions import Symbolic
from bifurcation.simulation.events.schedule import JUMPS
from bifurcation.simulation.graph import column, entries, gross, operate, reinterpret
from bifurcation.simulation.kernels import Augmented
from bifurcation.simulation.logarithms import VANISHED, ScaledNumber, evaluate_scaled
from bifurcation.system.evaluator import dense_function

_JUMP_OPERATIONS = (ca.OP_LT, ca.OP_LE, ca.OP_SIGN, ca.OP_FLOOR, ca.OP_CEIL)
_NEAR_CEILING = 1e-5  # of the whole: nearer than this, a derivative is more accurate than rate/gap


class Compiled:
    """Functions of (t, y, chart, past, modes, p), where y is the state in the coordinates of `coordinates.StateChart`.

    `past` holds mantissas and then exponents. `modes` stands for the value of each switch that depends on states.
    The plain functions ignore the chart and the exponents.
    """

    def __init__(self, augmented: Augmented, shares: tuple[int, ...]) -> None:
        system, self._shares = augmented.system, list(shares)
        self._t, self._x, self._past, self._p = system.t, augmented.x, augmented.past, system.p
        self._rate, self._delayed = augmented.rate, system.delayed
        self._modes = self._wanted = self._levels = ca.SX(0, 1)
        if any(system.structure.calls(*JUMPS)):
            self._hold_switches()
        self.switch_count = self._modes.shape[0]
        self._symbols = ca.vertcat(self._x, self._past, self._t, self._modes, self._p)
        self._chart = ca.SX.sym("chart", self._x.shape[0], 3)
        self._exponents = ca.SX.sym("exponent", self._past.shape[0])
        past = ca.vertcat(self._past, self._exponents)
        self._inputs = [self._t, self._x, ca.vec(self._chart), past, self._modes, self._p]

    def _hold_switches(self) -> None:
        """Put a symbol in place of each jump that depends on a state, so that the rate is smooth within a step."""
        modes, wanted, levels = [], [], []

        def rule(operation: int, args: list[tuple[Symbolic, bool]]) -> tuple[Symbolic, bool]:
            values, varies = [arg[0] for arg in args], any(arg[1] for arg in args)
            if not varies or operation not in _JUMP_OPERATIONS:
                return operate(operation, values), varies
            modes.append(ca.SX.sym("mode"))
            wanted.append(operate(operation, values))
            levels.append(values[0] - values[1] if len(values) == 2 else values[0])
            return modes[-1], True

        varying, fixed = ca.vertcat(self._x, self._past), ca.vertcat(self._t, self._p)
        values = [(entry, True) for entry in entries(varying)] + [(entry, False) for entry in entries(fixed)]
        outputs = ca.cse(ca.vertcat(self._rate, self._delayed))  # a jump inside a delay is met again one lag later
        held = reinterpret(ca.vertcat(varying, fixed), values, outputs, lambda value: (value, False), rule)
        self._rate = column([value for value, _ in held[: self._x.shape[0]]])
        self._modes, self._wanted, self._levels = column(modes), column(wanted), column(levels)

    def _function(self, *outputs: Symbolic) -> Any:
        return dense_function(self._inputs, list(outputs))

    def _jacobian(self, rate: Symbolic) -> tuple[Any, Any]:
        matrix = ca.jacobian(rate, self._x)
        return self._function(nonzeros_of(matrix)), Pattern(matrix)

    @cached_property
    def plain_rate(self) -> Any:
        return self._function(self._rate)

    @cached_property
    def plain_jacobian(self) -> tuple[Any, Any]:
        """The function of its nonzeros, and where they lie."""
        return self._jacobian(self._rate)

    @cached_property
    def plain_delayed(self) -> Any:
        return self._function(ca.vertcat(self._delayed, ca.SX.zeros(self._delayed.shape[0])))

    @cached_property
    def balance(self) -> Any:
        """Each rate, its derivative by its own state, and its size if no terms cancelled."""
        own = ca.diag(ca.jacobian(self._rate, self._x))
        return self._function(self._rate, own, gross(self._symbols, self._rate))

    @cached_property
    def wanted_modes(self) -> Any:
        return self._function(self._wanted)

    @cached_property
    def level_rates(self) -> Any:
        """How fast the argument of each switch changes, and whether a delayed term is part of it."""
        rates = ca.jtimes(self._levels, ca.vertcat(self._t, self._x), ca.vertcat(1, self._rate))
        delayed = [float(ca.depends_on(level, self._past)) for level in entries(self._levels)]
        return self._function(rates, ca.SX(ca.DM(delayed)))

    @cached_property
    def _state(self) -> ScaledNumber:
        y, (sign, ceiling, kept) = self._x, ca.horzsplit(self._chart)
        vanished = ca.logic_and(kept, y <= 0)
        exponent = ca.if_else(ceiling, ca.log(ceiling) - _softplus(-y), y)
        return ScaledNumber(
            ca.if_else(sign, sign, ca.if_else(vanished, 1, y)), ca.if_else(sign, exponent, VANISHED * vanished)
        )

    def _scaled(self, outputs: Symbolic) -> ScaledNumber:
        mantissas = entries(ca.vertcat(self._state.mantissa, self._past))
        values = list(map(ScaledNumber, mantissas, entries(ca.vertcat(self._state.exponent, self._exponents))))
        values += map(ScaledNumber, entries(ca.vertcat(self._t, self._modes, self._p)))
        return evaluate_scaled(self._symbols, values, outputs)

    @cached_property
    def _charted_rate(self) -> Symbolic:
        sign, ceiling, _ = ca.horzsplit(self._chart)
        mantissa, exponent = self._scaled(self._rate)
        relative = ScaledNumber(sign * mantissa, exponent - self._state.exponent)
        rate = ca.if_else(sign, relative.value(), ScaledNumber(mantissa, exponent).value())
        if shares := self._shares:
            # The logit's rate is (rate/x)/gap. The rate vanishes with the gap, so rate/gap is minus its derivative.
            gap, x = ca.exp(-_softplus(self._x[shares])), self._state.value()
            near = ca.logic_and(ceiling[shares], gap < _NEAR_CEILING)
            x[shares] = x[shares] + near * ceiling[shares] * gap / 2
            own = ca.diag(ca.jacobian(self._rate[shares], self._x[shares]))
            past = ScaledNumber(self._past, self._exponents).value()
            own = ca.substitute(ca.densify(own), ca.vertcat(self._x, self._past), ca.vertcat(x, past))
            rate[shares] = ca.if_else(near, -own / (1 - gap), rate[shares] / ca.if_else(ceiling[shares], gap, 1))
        return rate

    @cached_property
    def charted_rate(self) -> Any:
        return self._function(self._charted_rate)

    @cached_property
    def charted_jacobian(self) -> tuple[Any, Any]:
        return self._jacobian(self._charted_rate)

    @cached_property
    def charted_delayed(self) -> Any:
        return self._function(ca.vertcat(*self._scaled(self._delayed)))


def _softplus(y: Symbolic) -> Symbolic:
    """log(1 + exp(y)), without overflow."""
    return ca.fmax(y, 0) + ca.log1p(ca.exp(-ca.fabs(y)))


def compile_rates(augmented: Augmented, shares: tuple[int, ...]) -> Compiled:
    if augmented.system.delays or augmented.start_time:  # their numbers are part of the rates, so nothing can be kept
        return Compiled(augmented, shares)
    return augmented.system.cached(("integration", shares), lambda: Compiled(augmented, shares))
