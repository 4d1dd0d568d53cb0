"""Many steps, with their error control, as one CasADi function, so that Python runs once for all of them.

A tangent vector is carried by the derivative of each step, and its growth gives the largest Lyapunov exponent
(Benettin, Galgani, Giorgilli and Strelcyn, Meccanica 15, 1980).
"""

from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from bifurcation.attractors.ordinary.pulses import jump_function
from bifurcation.attractors.ordinary.steps import explicit_step, stiff_step
from bifurcation.frozen import Array
from bifurcation.model.functions import Symbolic
from bifurcation.periodic.collocation.equations import OrbitEquations
from bifurcation.simulation.graph import column, entries, operate, reinterpret
from bifurcation.simulation.logarithms import ScaledNumber, evaluate_scaled
from bifurcation.system.evaluator import dense_function
from bifurcation.system.machine_code import Iteration

CLOCK, STEP, PERIODS, GROWTH, STATE = range(5)  # the columns of a record; the state, a tangent and a slope follow
_SAFETY, _MOST_SHRINKING, _MOST_GROWTH = 0.85, 0.2, 4.0  # of the step length
_JUMPS = (ca.OP_LT, ca.OP_LE, ca.OP_SIGN, ca.OP_FLOOR, ca.OP_CEIL)


class Method(NamedTuple):
    """A `deep` method never underflows, at about twice the cost."""

    stiff: bool
    tangent: bool
    deep: bool


def rate_function(equations: OrbitEquations, logs: Array, deep: bool) -> Any:
    """dy/dt as a function of (t, y, p, middle), where y is the logarithm of the states at `logs`.

    Jumps of the forcing take their value at the time `middle`, so that a step which ends on one sees only its own side.
    """

    def build() -> Any:
        dynamics = equations.dynamics
        y, middle = dynamics.x, ca.SX.sym("middle")
        others, held = ca.vertcat(dynamics.t, middle, equations.symbols), with_jumps_at(middle, equations)
        pairs = list(zip(entries(y), logs, strict=True))
        if deep:
            values = [ScaledNumber(ca.SX(1), entry) if is_log else ScaledNumber(entry) for entry, is_log in pairs]
            values += map(ScaledNumber, entries(others))
            mantissa, exponent = evaluate_scaled(ca.vertcat(y, others), values, held)
            rate = ScaledNumber(mantissa, exponent - y * ca.DM(logs * 1.0)).value()
        else:
            x = ca.vertcat(*(ca.exp(entry) if is_log else entry for entry, is_log in pairs))
            stretch = ca.vertcat(*(x[k] if is_log else 1 for k, is_log in enumerate(logs)))
            rate = ca.substitute(held, y, x) / stretch
        return dense_function([dynamics.t, y, equations.symbols, middle], [ca.cse(rate)])

    return equations.store.cached(("settling rate", equations.symbols.shape, logs.tobytes(), deep), build)


def with_jumps_at(middle: Symbolic, equations: OrbitEquations) -> Symbolic:
    if equations.forcing is None or not equations.forcing.has_switches:
        return equations.rate
    Pair = tuple[Symbolic, Symbolic | None]  # a value, and the same at `middle` unless it depends on a state

    def rule(operation: int, args: list[Pair]) -> Pair:
        now, held = zip(*args, strict=True)
        if any(value is None for value in held):
            return operate(operation, now), None
        return operate(operation, held if operation in _JUMPS else now), operate(operation, held)

    x = ca.vertcat(equations.dynamics.x, equations.dynamics.z)
    t, p = equations.dynamics.t, equations.symbols
    pairs: list[Pair] = [*((entry, None) for entry in entries(x)), (t, middle), *((one, one) for one in entries(p))]
    results = reinterpret(ca.vertcat(x, t, p), pairs, equations.rate, lambda value: (value, value), rule)
    return column([value for value, _ in results])


def jacobian_function(equations: OrbitEquations, logs: Array, deep: bool) -> Any:
    """∂(dy/dt)/∂y, as a function of (y, t, p)."""

    def build() -> Any:
        rate = rate_function(equations, logs, deep)
        t, y, p, _ = rate.sx_in()
        return dense_function([y, t, p], [ca.jacobian(rate(t, y, p, t), y)])

    return equations.store.cached(("settling jacobian", equations.symbols.shape, logs.tobytes(), deep), build)


def burst(equations: OrbitEquations, logs: Array, method: Method, stops: int) -> Iteration:
    """From one record to the next. `stops` counts the times in a forcing period at which steps must end.

    The constants are the parameters, the errors allowed, the tangent's units, the longest step, those times, and
    the ones among them at which the pulses act.
    """
    key = ("burst", equations.symbols.shape, logs.tobytes(), method, stops)

    def build() -> Iteration:
        jumps = [jump_function(equations, number, logs) for number in range(len(equations.after_pulses))]
        return _compile(rate_function(equations, logs, method.deep), jumps, method, stops)

    return equations.store.cached(key, build)


def _compile(function: Any, jumps: list[Any], method: Method, stop_count: int) -> Iteration:
    size = function.size1_in(1)
    clock, wanted, periods, growth, h, longest = (ca.SX.sym(name) for name in "twkghl")
    y, tangent, old_slope, allowed, units = (ca.SX.sym(name, size) for name in "yvseu")
    p, stops, middle = ca.SX.sym("p", function.size1_in(2)), ca.SX.sym("stop", stop_count), ca.SX.sym("middle")

    def rate(t: Symbolic, state: Symbolic) -> Symbolic:
        return function(t, state, p, middle)

    new, error, slope = (stiff_step if method.stiff else explicit_step)(rate, clock, y, h)
    carried = ca.jtimes(new, y, tangent) if method.tangent else tangent
    step = ca.Function("step", [clock, y, tangent, p, h, middle], [new, error, slope, carried])

    length = ca.fmin(wanted, longest)
    if stop_count:
        period = stop = stops[-1]
        for earlier in entries(stops)[:-1]:
            stop = ca.fmin(stop, earlier + period * (earlier <= clock))
        arrives = clock + length >= stop
        length = ca.fmin(length, stop - clock)
    new, error, slope, carried = step(clock, y, tangent, p, length, clock + length / 2)
    pulses = ca.SX.sym("pulse", len(jumps))
    for jump, time in zip(jumps, entries(pulses), strict=True):
        after, acts = jump(time, y, p), ca.logic_and(arrives, stop == time)
        both = ca.Function("pulse", [y, tangent, time, p], [after, ca.jtimes(after, y, tangent)])(new, carried, time, p)
        new, carried = ca.if_else(acts, both[0], new), ca.if_else(acts, both[1], carried)
    misfit = ca.sumsqr(error / allowed) / size
    accepted = misfit <= 1  # false if it is not a number
    factor = ca.fmax(_MOST_SHRINKING, _SAFETY * misfit ** (-1 / 8 if method.stiff else -1 / 10))
    following = length * ca.fmin(factor, _MOST_GROWTH)
    later, count = clock + length, periods
    if stop_count:
        wraps = ca.logic_and(arrives, stop == period)
        later, count = ca.if_else(arrives, stop * (1 - wraps), later), periods + wraps * accepted
        following = ca.if_else(ca.logic_and(arrives, accepted), ca.fmax(following, wanted), following)
    grown, direction = growth, tangent
    if method.tangent:
        norm = ca.norm_2(carried / units)
        usable = ca.logic_and(accepted, ca.logic_and(norm > 0, norm < np.inf))
        grown, direction = growth + ca.if_else(usable, ca.log(norm), 0), ca.if_else(usable, carried / norm, tangent)
    old = ca.vertcat(clock, wanted, periods, growth, y, tangent, old_slope)
    record = ca.vertcat(
        ca.if_else(accepted, later, clock), following, count, grown, ca.if_else(accepted, new, y), direction, slope
    )
    constants = ca.vertcat(p, allowed, units, longest, stops, pulses)
    return Iteration(dense_function([old, constants], [ca.cse(record)]))
