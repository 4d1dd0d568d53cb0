"""From the end of a solution to the equilibrium (by Newton's method) or periodic orbit (by collocation) beside it."""

import numpy as np

from bifurcation.attractors.evolution import Cycle, Rest, Stretch
from bifurcation.errors import StepRejected
from bifurcation.frozen import Array
from bifurcation.periodic.collocation.equations import OrbitEquations
from bifurcation.periodic.collocation.field import Field
from bifurcation.periodic.collocation.mesh import Mesh
from bifurcation.periodic.collocation.orbit import Solution
from bifurcation.periodic.collocation.problem import FEWEST_INTERVALS, OrbitProblem
from bifurcation.periodic.collocation.sample import Sample
from bifurcation.periodic.floquet.multipliers import NEUTRAL
from bifurcation.periodic.ordinary import MOST_STATES
from bifurcation.stability.interface import spectra_on
from bifurcation.system.dynamics import Dynamics
from bifurcation.system.evaluator import Evaluator, dense_function
from bifurcation.system.faces import Faces

_ITERATIONS = 40  # at a degenerate equilibrium convergence is only linear
_CONVERGED = 1e-11
_VANISHED = 1e-7  # of its first value: Newton's method is taking this state to zero
_SINGULAR = 1e-11  # a singular value of the scaled Jacobian below this belongs to a continuum of equilibria
_SAME_REST = 1e-6
_STEPS_PER_INTERVAL = 2.0  # of the integration, whose steps show where the mesh must be fine
_MOST_FIRST_INTERVALS = 40  # for each forcing period or turn; steps held back by stability would ask for more
_AT_ONCE = 1e-8  # of the period: a shorter step is a pulse, and a node within it would be halfway through the jump
_MOST_TURNS = 32  # of a small model; a longer orbit needs more intervals than are allowed
_SAME_HALF = 1e-4  # between an orbit and itself a fraction of a period later
_LEAST_AMPLITUDE = 1e-5  # of a state's size; below it collocation has found an equilibrium
_POINTS_PER_INTERVAL = 12
_LEAST_UNIT = 1e-3  # of a state's size, for one that hardly swings


class Rests:
    """Equilibria at the parameter values `p`. Each one's spectrum is computed once."""

    def __init__(self, dynamics: Dynamics, p: Array, sizes: Array) -> None:
        self._p, self._sizes, self._faces = p, sizes, Faces.of(dynamics, p)
        inputs, outputs = [dynamics.x, dynamics.p], [dynamics.steady, dynamics.jacobian]
        self._evaluate = Evaluator(dynamics.cached("rate and dense jacobian", lambda: dense_function(inputs, outputs)))
        self._known: list[Rest] = []

    def near(self, start: Array) -> Rest | None:
        if (solved := self._solved(start)) is None:
            return None
        x, is_singular = solved
        for rest in self._known:
            if (np.abs(x - rest.x) <= _SAME_REST * np.abs(x)).all():
                return rest
        try:
            spectrum = spectra_on(self._faces, self._faces.closure(x != 0), x, self._p).at(x, self._p)
        except StepRejected:
            return None
        exponent = float(spectrum.eigenvalues().real.max(initial=-np.inf))
        is_neutral = is_singular and (spectrum.is_singular or bool(self._faces.idle(self._faces.closure(x != 0)).any()))
        self._known.append(Rest(x, 0.0 if is_neutral else exponent, not spectrum.unstable, is_neutral))
        return self._known[-1]

    def _solved(self, start: Array) -> tuple[Array, bool] | None:
        """The equilibrium, and whether the Jacobian is singular there."""
        x, scale = start, np.maximum(np.abs(start), self._sizes)
        for _ in range(_ITERATIONS):
            rate, jacobian = self._evaluate(x, self._p)
            scaled = jacobian.reshape(len(x), -1) * scale
            if not (np.isfinite(scaled).all() and np.isfinite(rate).all()):
                return None
            rows = np.abs(scaled).max(axis=1)
            rows[rows == 0] = 1.0
            step, _, rank, _ = np.linalg.lstsq(scaled / rows[:, None], rate / rows, rcond=_SINGULAR)
            x = x - scale * step
            x[np.abs(x) < _VANISHED * np.abs(start) + _CONVERGED**2 * scale] = 0.0
            if np.abs(step).max() < _CONVERGED:
                return (x, bool(rank < len(x))) if (np.abs(rate) <= _VANISHED * rows).all() else None
        return None


def refined_cycle(
    equations: OrbitEquations, value: float, sizes: Array, stretch: Stretch, period: float, absent: Array
) -> Cycle | None:
    """The orbit near the last `period` of `stretch`. The states `absent` are zero on it, if they can stay so."""
    if equations.dynamics.size > MOST_STATES:
        return None
    try:
        guess = _guess(equations, value, sizes, stretch.between(stretch.time[-1] - period), period, absent)
        sample: Sample = OrbitProblem(guess).settle(guess).data
        if (shorter := _shortest(sample.solution)) is not sample.solution:
            sample = OrbitProblem(shorter).settle(shorter).data
    except StepRejected:
        return None
    solution, logarithms = sample.solution, sample.spectrum.logarithms.real
    if sample.spectrum.fails_check or (solution.field.is_free and solution.amplitude < _LEAST_AMPLITUDE):
        return None
    mesh = solution.mesh
    phases = mesh.subdivided(np.full(mesh.size, _POINTS_PER_INTERVAL)).edges
    largest = float(logarithms.max(initial=-np.inf))
    return Cycle(
        period=solution.period,
        time=solution.period * phases,
        x=solution.field.chart.states(mesh.at(solution.profile, phases)),
        signature=solution.signature,
        exponent=max(largest / solution.period, 0.0 if solution.field.is_free else -np.inf),
        is_stable=not sample.spectrum.unstable,
        is_neutral=abs(largest) < NEUTRAL,
        solution=solution,
    )


def _guess(
    equations: OrbitEquations, value: float, sizes: Array, last: Stretch, period: float, absent: Array
) -> Solution:
    while absent.any() and (returning := absent & equations.leaving(last.x * ~absent, value)).any():
        absent = absent & ~returning
    x = last.x * ~absent
    swings, magnitudes = np.ptp(x, axis=0), np.abs(x).max(axis=0)
    units = np.maximum(swings / 2, _LEAST_UNIT * magnitudes) if equations.forcing is None else magnitudes
    chart = equations.chart(x, value, np.where(units > _LEAST_AMPLITUDE * sizes, units, sizes))
    multiple = round(period / equations.forcing.period(equations.parameters(value))) if equations.forcing else 1
    field, first = Field(equations, chart, multiple), last.time[-1] - period
    edges = np.concatenate([[0.0], (last.time[1:-1] - first) / period, [1.0]])
    turns = max(multiple, np.count_nonzero(np.diff(x > x.mean(axis=0), axis=0), axis=0).max() // 2)
    count = np.clip(len(last) / _STEPS_PER_INTERVAL, FEWEST_INTERVALS * turns, _MOST_FIRST_INTERVALS * turns)
    takes_time = np.diff(edges) > _AT_ONCE * bool(equations.after_pulses)
    if turns > _MOST_TURNS / max(1.0, field.size / 5):
        raise StepRejected("the orbit is too long")
    mesh = Mesh(edges, field.breaks(value)).divided(takes_time * count / takes_time.sum())
    profile = chart.coordinates(last.states(last.at(first + period * mesh.nodes)) * ~absent)
    if not np.isfinite(profile).all():
        raise StepRejected("a trough is too deep")
    return Solution.of(field, mesh, profile, np.array([np.log(period), value][-field.scalars :]))


def _shortest(orbit: Solution) -> Solution:
    """The orbit gone round once, where collocation has found it gone round several times."""
    field, mesh = orbit.field, orbit.mesh
    most = mesh.size // FEWEST_INTERVALS if field.is_free else field.multiple
    within = _SAME_HALF * (orbit.amplitude if field.is_free else 1.0)
    for repeats in range(most, 1, -1):
        if not field.is_free and field.multiple % repeats:
            continue
        later = mesh.at(orbit.profile, (mesh.edges[:-1] + 1 / repeats) % 1)
        if np.abs(later - orbit.profile[:, 0]).max(initial=0.0) <= within:
            once = Field(field.equations, field.chart, max(field.multiple // repeats, 1))
            edges = repeats * mesh.edges[mesh.edges < (1 - _SAME_HALF) / repeats]
            short = Mesh(np.append(edges, 1.0), once.breaks(orbit.value))
            scalars = orbit.scalars - ([np.log(repeats), 0.0] if field.is_free else 0.0)
            return Solution.of(once, short, mesh.at(orbit.profile, short.nodes / repeats), scalars)
    return orbit
