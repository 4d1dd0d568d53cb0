"""How a seasonal model depends on time: its period, the moments of its switches and pulses, and its average."""

from collections import Counter

import casadi as ca
import numpy as np

from bifurcation.errors import InputError
from bifurcation.frozen import Array
from bifurcation.model.dependencies import names_reached
from bifurcation.model.expression import (
    COMPARISONS,
    Call,
    Expression,
    Name,
    Number,
    calls_in,
    substitute,
    to_text,
)
from bifurcation.model.functions import Symbolic
from bifurcation.model.model import Model
from bifurcation.model.pulses import with_pulses_spread
from bifurcation.model.structure import Structure
from bifurcation.system.evaluator import dense_function, evaluate_many
from bifurcation.system.system import NO_PERIOD, System, compile_model

_SWITCHING = ("heav", "floor", "ceil", "mod", "abs", "sign", "min", "max")
_SCAN = 4096
_ZOOM, _ZOOMS = 64, 7
_SAME_MOMENT = 1e-11
_INSIDE = 1e-9  # of the period: far less than any result is accurate to, and far more than the last
_MOST_SWITCHES = 400
_PERIOD_SAMPLES = 64
_PERIODIC_WITHIN = 1e-7
_AVERAGE_POINTS = 24
_RATE_ROUNDING = 1e-11  # of a rate: the error of evaluating it a period later
_CANCELLED = 1e-13  # of its terms: a sum this small is zero but for rounding


class Forcing:
    """Holds compiled code only, so analyses and threads may share one."""

    def __init__(self, system: System) -> None:
        if system.period is None:
            raise InputError(NO_PERIOD)
        if system.pulses and system.delays:
            raise InputError(
                "with pulses, periodic states need every delay to be exponential, or gamma with a whole shape; "
                "`simulate` takes any delay"
            )
        self.system = system
        self._period = dense_function([system.p], [system.period])
        regime = ca.vertcat(ca.SX(0, 1), *_regimes(system))
        self._has_regimes = regime.shape[0] > 0
        self.has_switches = self._has_regimes or bool(system.pulses)
        times = ca.vertcat(ca.SX(0, 1), *(pulse.at for pulse in system.pulses))
        self._turns = times / system.period
        self._pulses = dense_function([system.p], [times, self._turns])
        self._may_move = np.array([not (pulse.at / system.period).is_constant() for pulse in system.pulses], dtype=bool)
        self._fixed: tuple[Array, Array] | None = None  # the times and the phases, if no parameter moves them
        if system.pulses and times.is_constant() and not self._may_move.any():
            anywhere = np.ones(system.p.shape[0])
            self._fixed = self.pulse_times(anywhere), self.pulse_phases(anywhere)
        phase = ca.SX.sym("phase")
        self._regime = ca.substitute(regime, system.t, phase * system.period)
        self._regime_function = dense_function([phase, system.p], [self._regime])

    def period(self, p: Array) -> float:
        return float(evaluate_many(self._period, p[None])[0][0, 0])

    def breaks_move_with(self, index: int) -> bool:
        if not self.has_switches or index >= self.system.p.shape[0]:
            return False
        return bool(ca.depends_on(ca.vertcat(self._regime, self._turns), self.system.p[index]))

    def pulse_times(self, p: Array) -> Array:
        return evaluate_many(self._pulses, p[None])[0][0] if self._fixed is None else self._fixed[0]

    def pulse_phases(self, p: Array) -> Array:
        """From 0 to below 1. One that a parameter can move stays inside, so that it keeps its own break."""
        if self._fixed is not None:
            return self._fixed[1]
        turns = evaluate_many(self._pulses, p[None])[1][0]
        movable = np.clip(np.where((turns > 0) & (turns % 1 == 0), 1.0, turns % 1), _INSIDE, 1 - _INSIDE)
        return np.where(self._may_move, movable, np.where((turns + _SAME_MOMENT) % 1 < 2 * _SAME_MOMENT, 0, turns % 1))

    def breaks(self, p: Array) -> Array:
        """The phases strictly between 0 and 1 at which a pulse, a step, a corner or a wrap-around in t occurs."""
        switches = self._switches(p)
        if not self.system.pulses:
            return switches
        phases = np.sort(self.pulse_phases(p))
        apart = np.abs(switches[:, None] - phases).min(axis=1) > _SAME_MOMENT
        return np.sort(np.r_[switches[apart], phases[np.diff(phases, prepend=0.0) > _SAME_MOMENT]])

    def _switches(self, p: Array) -> Array:
        if not self._has_regimes:
            return np.empty(0)
        grid = np.linspace(_SAME_MOMENT, 1 - _SAME_MOMENT, _SCAN)[None]
        for _ in range(_ZOOMS + 1):
            regimes = evaluate_many(self._regime_function, grid.reshape(-1, 1), p)[0].reshape(*grid.shape, -1)
            rows, columns = np.nonzero((regimes[:, 1:] != regimes[:, :-1]).any(axis=2))
            if len(rows) > _MOST_SWITCHES:
                raise InputError(f"the forcing switches more than {_MOST_SWITCHES} times in one period")
            if not len(rows):
                return np.empty(0)
            grid = np.linspace(grid[rows, columns], grid[rows, columns + 1], _ZOOM, axis=1)
        moments = grid[:, 0]
        return moments[np.diff(moments, prepend=0.0) > _SAME_MOMENT]

    def check(self, p: Array) -> None:
        """Raise InputError unless the equations repeat after the stated period."""
        system, period = self.system, self.period(p)
        if not 0 < period < np.inf:
            raise InputError(f"the period must be a positive number, not {period:g}", ("period",))
        generator = np.random.default_rng(0)
        initial = np.abs(system.initial_state(p))
        x = np.tile(
            np.where(initial > 0, initial, 1.0) * generator.uniform(0.1, 0.9, len(initial)), (_PERIOD_SAMPLES, 1)
        )
        times = period * generator.uniform(0, 1, (_PERIOD_SAMPLES, 1))
        if system.pulses:
            self._check_pulses(x[:1], p, period)
        inputs, rate = [system.x, system.p, system.t], system.steady_rate if system.delays else system.rate
        function = system.cached("rates between pulses", lambda: dense_function(inputs, [rate]))
        first = evaluate_many(function, x, p, times)[0]
        tolerance = _PERIODIC_WITHIN * np.ptp(first, axis=0) + _RATE_ROUNDING * np.abs(first).max(axis=0)
        for periods in (1, 2, 37):  # the last finds a change that comes late, such as an intervention
            differs = np.abs(evaluate_many(function, x, p, times + periods * period)[0] - first) > periods * tolerance
            if differs.any():
                row, state = np.argwhere(differs)[0]
                raise InputError(
                    f"the equations do not repeat after {period:.10g}: the rate of {system.state_names[state]} differs "
                    f"between t = {times[row, 0]:.6g} and t = {times[row, 0] + periods * period:.6g}. Give the "
                    'exact period; it may be an expression, such as "2*pi/omega".',
                    ("period",),
                )

    def _check_pulses(self, x: Array, p: Array, period: float) -> None:
        system = self.system
        for number, at in enumerate(system.pulse_times(p).tolist()):
            times = at + period * np.array([[0.0], [1.0], [2.0], [37.0]])
            first, *later = evaluate_many(system.pulse_function(number), np.repeat(x, 4, axis=0), p, times)[0]
            if (differs := (np.abs(later - first) > _PERIODIC_WITHIN * np.abs(first)).any(axis=0)).any():
                raise InputError(
                    f"the model does not repeat after {period:.10g}: the new value of "
                    f"{system.state_names[differs.argmax()]} at t = {at:.6g} differs from that some periods later",
                    ("period",),
                )


def _regimes(system: System) -> list[Symbolic]:
    """Values that are constant between the moments at which a function of time alone switches."""
    structure, value, regimes = system.structure, system.dynamic.value, []
    used = names_reached(structure.equations.values(), structure.definitions)
    trees = [*structure.equations.values(), *(tree for name, tree in structure.definitions.items() if name in used)]
    for node in dict.fromkeys(calls_in(trees, *COMPARISONS, *_SWITCHING)):
        uses = structure.uses(node)
        if "time" not in uses or "state" in uses:
            continue
        arguments = [value(argument) for argument in node.args]
        match node.function:
            case "mod":
                regimes.append(ca.floor(arguments[0] / arguments[1]))
            case "abs" | "sign":
                regimes.append(arguments[0] >= 0)
            case "min" | "max":
                regimes += [argument == value(node) for argument in arguments]
            case _:
                regimes.append(value(node))
    return regimes


def _is_linear_in_time(tree: Call, structure: Structure) -> bool:
    """Whether the average of `tree` is the same function of its arguments' averages."""
    varies = ["time" in structure.uses(argument) for argument in tree.args]
    return (
        (tree.function == "*" and sum(varies) == 1)
        or (tree.function == "/" and not varies[1])
        or (tree.function in ("+", "neg") and sum(varies) == 1)
    )


def _mean(value: Symbolic, system: System, p: Array) -> float:
    """Over one period, of a function of time alone. A mean within rounding of zero is zero."""
    times = system.constant(system.period, p)[0] * (np.arange(_SCAN) + 0.5) / _SCAN
    values = evaluate_many(dense_function([system.t], [value]), times[:, None])[0]
    return float(values.mean()) if abs(values.mean()) > _CANCELLED * np.abs(values).mean() else 0.0


def with_mean_coefficients(model: Model) -> Model:
    """The autonomous model in which each coefficient that depends on t is replaced by about its average.

    What a pulse changes is spread evenly over the period. A map stays a map.
    """
    structure = model._structure
    assert structure.period is not None
    in_period = structure.uses(structure.period)
    inlined: dict[str, Expression] = {}
    for name, tree in structure.definitions.items():
        if "time" in structure.uses(tree):
            inlined[name] = substitute(tree, inlined)
    times = [Call("*", (Number((k + 0.5) / _AVERAGE_POINTS), structure.period)) for k in range(_AVERAGE_POINTS)]

    system = compile_model(model)
    p = system.parameter_vector(model)
    generic = np.where(p == 0, 0.3, p) * np.random.default_rng(0).uniform(0.99, 1.01, len(p))

    def cancel(terms: tuple[Expression, ...]) -> bool:
        """Whether the sum is zero but for rounding, which would otherwise pass for a tiny inflow."""
        values = system.constant(system.stack(system.dynamic, terms), generic).reshape(len(terms), -1)
        return bool((np.abs(values.sum(axis=0)) < _CANCELLED * np.abs(values).sum(axis=0)).all())

    def averaged(tree: Expression) -> Expression:
        uses = structure.uses(tree)
        if "time" not in uses or (isinstance(tree, Name) and tree.name in structure.definitions):
            return tree
        if isinstance(tree, Call) and ("state" in uses or _is_linear_in_time(tree, structure)):
            return Call(tree.function, tuple(map(averaged, tree.args)))
        whole = substitute(tree, inlined)
        if "parameter" not in uses | in_period and not model.network:
            return Number(_mean(system.dynamic.value(whole), system, p))
        terms = tuple(substitute(whole, {"t": time}) for time in times)
        return Number(0.0) if cancel(terms) else Call("/", (Call("+", terms), Number(_AVERAGE_POINTS)))

    # Pulses that differ only in their times are spread as one.
    pulses, counts = {id(pulse.set): pulse for pulse in structure.pulses}, Counter(id(k.set) for k in structure.pulses)
    weights = [Call("/", (Number(counts[key]), structure.period)) for key in pulses]
    equations = structure.next_values or with_pulses_spread(structure.equations, list(pulses.values()), weights)
    trees = {"equations": equations, "definitions": structure.definitions, "new_infections": structure.new_infections}
    tables = {table: {name: to_text(averaged(tree)) for name, tree in own.items()} for table, own in trees.items()}
    return model.replace(period=None, pulses=(), **tables)
