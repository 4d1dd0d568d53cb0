"""Periodic states of a seasonal model, from the equilibria of its average and from integration."""

import copy

import casadi as ca
import numpy as np

from bifurcation.continuation.endings import RANGE
from bifurcation.continuation.stepper import Walk
from bifurcation.errors import StepRejected
from bifurcation.frozen import Array
from bifurcation.model.functions import Symbolic
from bifurcation.model.model import Model
from bifurcation.periodic.collocation.equations import Chart, OrbitEquations
from bifurcation.periodic.collocation.field import Field
from bifurcation.periodic.collocation.mesh import Mesh
from bifurcation.periodic.collocation.orbit import Solution
from bifurcation.periodic.collocation.problem import FEWEST_INTERVALS, OrbitProblem
from bifurcation.periodic.seasonal.pulse_integration import CVODES_OPTIONS, integrate_with_pulses
from bifurcation.system.dynamics import Dynamics
from bifurcation.system.evaluator import Evaluator, dense_function
from bifurcation.system.system import Caching, compile_model

_TIMES = 24
_SETTLING_PERIODS, _ROUNDS = 40, 5
_LONGEST_REPEAT = 4
_REPEATS_WITHIN = 0.03  # in coordinates: near enough for collocation to converge
_INTERVALS_PER_PERIOD = 24
_NUDGE, _RARE = 0.02, 1e-6  # off an orbit, and the share that invades
_FALL, _STEADY = 1e-3, 0.01  # a state dies out if its logarithm falls this much a period, the same within this share


def chart_near(equations: OrbitEquations, x: Array, value: float) -> Chart:
    """Coordinates for an orbit near the state `x`. A state's unit is its size, or else its response to the forcing."""
    dynamics, forcing = equations.dynamics, equations.forcing
    assert forcing is not None
    inputs = [dynamics.x, dynamics.p, dynamics.t]
    function = dynamics.cached("forced jacobian", lambda: dense_function(inputs, [ca.vec(dynamics.jacobian)]))
    jacobian = Evaluator(function)(x, equations.parameters(value), 0.0)[0].reshape(len(x), len(x)).T
    units = np.abs(x)
    for probe in (value, *equations.span):
        period = forcing.period(equations.parameters(probe))
        rates = equations.rates(np.tile(x, (_TIMES, 1)), probe, period * np.arange(_TIMES) / _TIMES)
        shifted = (1 + 1j) * np.pi / period * np.eye(len(x)) - np.nan_to_num(jacobian)
        units = np.fmax(units, np.abs(np.linalg.solve(shifted, np.ptp(rates, axis=0))))
    return equations.chart(x[None], value, np.where(units > 0, units, 1.0))


class _Easing(OrbitProblem):
    first_step, max_step, min_step, max_points = 0.5, 1.0, 1e-4, 120
    wants_multipliers = False


def _mean_rate(dynamics: Dynamics, averaged: Model) -> Symbolic:
    if dynamics.system.delays:  # the averaged model has delayed terms of its own, which need not match these
        times = (ca.SX(dynamics.system.period) * (k + 0.5) / _TIMES for k in range(_TIMES))
        return sum(ca.substitute(dynamics.rate, dynamics.t, time) for time in times) / _TIMES
    system = compile_model(averaged)
    old, new = ca.vertcat(system.x, system.p), ca.vertcat(dynamics.full, dynamics.p)
    return ca.substitute(dynamics.select(system.rate), old, new)


class Homotopy:
    """Turns the forcing on by degrees, from the autonomous model `averaged`, which has the same states."""

    def __init__(self, equations: OrbitEquations, averaged: Model) -> None:
        def build() -> tuple[dict[str, Symbolic], Caching]:
            share = ca.SX.sym("share")
            rate = share * dynamics.rate + (1 - share) * _mean_rate(dynamics, averaged)
            eased = [dynamics.x + share * (after - dynamics.x) for after in dynamics.after_pulses]
            return {"symbols": ca.vertcat(dynamics.p, share), "rate": rate, "after_pulses": eased}, Caching()

        self.equations, dynamics, count = equations, equations.dynamics, equations.dynamics.p.shape[0]
        blend, store = compile_model(averaged).cached(("eased", dynamics), build)
        self._blend = OrbitEquations(dynamics, np.zeros(count + 1), count, (0.0, 1.0), equations.forcing, **blend)
        self._blend.store = store

    def orbit(self, x: Array, value: float) -> Solution | None:
        """The forced orbit that the averaged model's equilibrium `x` turns into, if it lasts that far."""
        blend = copy.copy(self._blend)
        blend.p = np.append(self.equations.parameters(value), 0.0)
        chart = chart_near(self.equations, x, value)
        field = Field(blend, chart)
        guess = Solution.of(
            field, Mesh.even(2 * FEWEST_INTERVALS, field.breaks(0.0)), chart.coordinates(x), np.zeros(1)
        )
        problem = _Easing(guess)
        try:
            walk = Walk(problem, problem.settle(guess))
        except StepRejected:
            return None
        points = list(walk)
        if walk.end != RANGE or not points or points[-1].u[-1] != 1:
            return None
        last: Solution = points[-1].data.solution
        return Solution.of(Field(self.equations, chart), last.mesh, last.profile, np.array([value]))


def nudged(orbit: Solution, *, invaded: bool = True) -> Array:
    """A state a little off the start of `orbit`; if `invaded`, with a little of each absent state."""
    y, chart = orbit.profile[0, 0], orbit.field.chart
    x = chart.states(y - _NUDGE * np.cos(np.arange(len(y))) ** 2)
    return np.where(chart.absent & invaded, _RARE * (x.max() or 1.0), x)


def attractor(equations: OrbitEquations, x: Array, value: float) -> Solution | None:
    """The orbit, of up to a few periods, that the solution from `x` at t = 0 settles on; None if there is none."""
    field = Field(equations, chart_near(equations, x, value))
    y = field.chart.coordinates(x)
    if not field.size:
        return Solution.of(field, Mesh.even(FEWEST_INTERVALS, field.breaks(value)), y, np.array([value]))
    for _ in range(_ROUNDS):
        if (visits := _integrate(field, y, value, np.arange(1.0, _SETTLING_PERIODS + 1))) is None:
            return None
        y, recent = visits[-1], visits[-3 * _LONGEST_REPEAT :]
        changes = np.diff(recent, axis=0)
        dying = field.chart.logs & (changes.max(axis=0) < -_FALL) & (np.ptp(changes, axis=0) < -_STEADY * changes[-1])
        if dying.any() and equations.dynamics.nonnegative[field.chart.present[dying]].all():
            rest = field.chart.states(np.where(dying, -np.inf, y))
            if not equations.leaving(rest[None], value)[field.chart.present[dying]].any():
                return attractor(equations, rest, value)
        for multiple in range(1, _LONGEST_REPEAT + 1):
            if np.abs(recent[multiple:] - recent[:-multiple]).max() < _REPEATS_WITHIN:
                return _recorded(field, y, value, multiple)
    return None


def _recorded(field: Field, y: Array, value: float, multiple: int) -> Solution | None:
    repeated = Field(field.equations, field.chart, multiple)
    mesh = Mesh.even(_INTERVALS_PER_PERIOD * multiple, repeated.breaks(value))
    if (values := _integrate(field, y, value, multiple * mesh.nodes.ravel())) is None:
        return None
    return Solution.of(repeated, mesh, values.reshape(*mesh.nodes.shape, -1), np.array([value]))


def _integrate(field: Field, y: Array, value: float, phases: Array) -> Array | None:
    """The coordinates at `phases`, counted in periods; None if the integration fails."""
    if field.jumps:
        return integrate_with_pulses(field, y, value, phases)

    def build() -> ca.Function:
        function = field.compiled.collocation.function
        state, phase, scalar, constants = function.sx_in()
        system = {"x": state, "t": phase, "p": ca.vertcat(scalar, constants)}
        rate = function(state, phase, scalar, constants)[0]
        return ca.integrator("orbit", "cvodes", system | {"ode": rate}, 0.0, phases, CVODES_OPTIONS)

    integrator = field.equations.cached(("integrator", field.compiled, phases.tobytes()), build)
    try:
        values = integrator(x0=y, p=np.append(value, field.constants))["xf"].full().T
    except RuntimeError:
        return None
    return values if np.isfinite(values).all() else None
