"""One solution of ordinary differential equations, to the modest accuracy that keeps it in its basin.

It takes bursts of the embedded Runge-Kutta steps of `steps.py`, with positive states in logarithms.
"""

import numpy as np

from bifurcation.attractors.evolution import Stretch
from bifurcation.attractors.ordinary.bursts import (
    CLOCK,
    GROWTH,
    PERIODS,
    STATE,
    STEP,
    Method,
    burst,
    jacobian_function,
)
from bifurcation.frozen import Array
from bifurcation.periodic.collocation.equations import OrbitEquations
from bifurcation.system.evaluator import evaluate_many
from bifurcation.system.machine_code import CHAIN, Iteration

_TOLERANCE = 3e-5  # of each coordinate's swing, in one step; collocation or Newton's method finishes the work
_FINER = 0.03  # the factor on it with a tangent, when errors could pass for a torus or for chaos
_LEAST_LOG_SWING, _LEAST_SWING = 1e-2, 1e-3  # of a state's own size: a solution at rest has no swing
_LEAST_SIZE = 1e-4  # of a typical size, for a state that tends to zero
_DEEP = -150.0  # a product of four such states is still no underflow
_RUNAWAY = 1e12  # times a typical size
_FIRST_STEP = 1e-3  # of the fastest time
_STEP_GROWTH = 30.0  # from one burst to the next, so that time cannot overflow at an equilibrium
_STALLED = 1e-13  # of the time so far: the steps have shrunk to nothing, as before a blow-up
_STABILITY_LIMIT = 2.0  # step × fastest rate; beyond it an explicit step is held back by stability, not accuracy
_STIFF_UP_TO = 60  # states; beyond, elimination written out term by term is too large
_PROBES = 4
_STEPS_PER_PERIOD = 6  # at least, so that a smooth pulse of forcing is not stepped over at once
_BURSTS_PER_CHECK = 3
_SHORTEST_BURST, _LONGEST_BURST = 2 * CHAIN, 24 * CHAIN  # steps with the same method and the same errors allowed
_OVERHEAD = 150_000  # what a burst costs in Python, as operations


class Integrator:
    """What the solutions at one parameter value share. `stops` are the times in a period at which steps must end.

    `pulses` holds the stop at which each pulse acts.
    """

    def __init__(self, equations: OrbitEquations, value: float, sizes: Array, stops: Array, pulses: Array) -> None:
        self.equations, self.p, self.sizes, self.stops = equations, equations.extended(value), sizes, stops
        self.pulses = pulses
        self.period = float(stops[-1]) if len(stops) else 0.0

    def burst(self, logs: Array, method: Method) -> Iteration:
        return burst(self.equations, logs, method, len(self.stops))

    def fastest_rates(self, logs: Array, deep: bool, clock: Array, y: Array) -> Array:
        """The spectral radius of the Jacobian at each row of `y`."""
        function, size = jacobian_function(self.equations, logs, deep), len(logs)
        jacobians = evaluate_many(function, y, clock[:, None], self.p)[0].reshape(-1, size, size)
        return np.abs(np.linalg.eigvals(np.nan_to_num(jacobians, posinf=0.0, neginf=0.0))).max(axis=1)


class OrdinaryRun:
    """Changes between the explicit and the stiff method, by which of them covers more time for the same work."""

    def __init__(self, integrator: Integrator, x: Array, logs: Array) -> None:
        self._integrator, self._logs, self.work = integrator, logs, 0.0
        size, y = len(x), np.where(logs, np.log(x), x)
        self._state, self._slope = slice(STATE, STATE + size), slice(STATE + 2 * size, None)
        self._units = np.where(logs, 1.0, integrator.sizes)
        self._bounds = np.where(logs, np.log(_RUNAWAY * integrator.sizes), _RUNAWAY * integrator.sizes)
        self._allowed = _TOLERANCE * self._units
        fastest = integrator.fastest_rates(logs, False, np.zeros(1), y[None])[0]
        step = _FIRST_STEP / (fastest or 1 / (integrator.period or 1.0))
        tangent = np.cos(np.arange(size) + 1.0) ** 3  # no two alike, so that it breaks any symmetry
        self._record = np.concatenate([[0.0, step, 0.0, 0.0], y, self._units * tangent / np.linalg.norm(tangent), y])
        self._longest = step / _FIRST_STEP**2
        self._is_stiff = self._is_deep = False
        self._bursts, self._next_stiff_trial = 0, 0 if size <= _STIFF_UP_TO else np.inf

    def advance(self, steps: int, tangent: bool) -> Stretch | None:
        parts = [self._record[None]]
        while steps > 0:
            count = min(_SHORTEST_BURST << min(self._bursts, 8), _LONGEST_BURST, CHAIN * -(-steps // CHAIN))
            if (records := self._burst(max(count, _SHORTEST_BURST), tangent)) is None:
                return None
            parts.append(records)
            steps -= count
        records = np.concatenate(parts)
        time = self._time(records)
        # A record holds the slope at the one before it. A rejected step repeats its point.
        moves = np.flatnonzero(np.diff(time) > 0)
        kept, slope = records[moves], records[moves + 1, self._slope]
        growth = kept[:, GROWTH] if tangent else np.full(len(kept), np.nan)
        ticks = (kept[:, CLOCK] == 0) & bool(self._integrator.period)
        stretch = Stretch(time[moves], kept[:, self._state], slope, growth, ticks, self._logs)
        return stretch if len(stretch) > 1 else None

    def _time(self, records: Array) -> Array:
        return records[..., CLOCK] + records[..., PERIODS] * self._integrator.period

    def _burst(self, count: int, tangent: bool) -> Array | None:
        integrator, logs = self._integrator, self._logs
        iteration = integrator.burst(logs, Method(self._is_stiff, tangent, self._is_deep))
        longest = min(self._longest, integrator.period / _STEPS_PER_PERIOD or np.inf)
        allowed = self._allowed * (_FINER if tangent else 1.0)
        constants = np.concatenate([integrator.p, allowed, self._units, [longest], integrator.stops, integrator.pulses])
        records, operations = iteration(self._record, constants, count), count * iteration.operations
        self.work += operations + _OVERHEAD
        by_state = records[:, self._state].T.copy()  # rows reduce faster
        low, high = by_state.min(axis=1), by_state.max(axis=1)
        was_deep, self._is_deep = self._is_deep, bool((low[logs] < _DEEP).any())
        if self._is_deep and not was_deep:
            return self._burst(count, tangent)
        before = self._time(self._record)
        self._record = records[-1]
        elapsed, magnitudes = self._time(self._record) - before, np.where(logs, high, np.maximum(high, -low))
        if not (elapsed > _STALLED * before and (magnitudes < self._bounds).all()):
            return None
        least = np.where(logs, _LEAST_LOG_SWING, _LEAST_SWING * np.maximum(magnitudes, _LEAST_SIZE * self._units))
        self._allowed = _TOLERANCE * np.minimum(np.maximum(high - low, least), np.where(logs, 1.0, np.inf))
        self._longest = _STEP_GROWTH * elapsed
        if self._bursts % _BURSTS_PER_CHECK == 1:
            self._choose_method(records, elapsed / operations, tangent)
        self._bursts += 1
        return records

    def _choose_method(self, records: Array, speed: float, tangent: bool) -> None:
        """`speed` is the time that the last burst covered for each operation."""
        if not self._is_stiff and self._bursts < self._next_stiff_trial:
            return
        integrator, probes = self._integrator, records[:: -len(records) // _PROBES]
        rates = integrator.fastest_rates(self._logs, self._is_deep, probes[:, CLOCK], probes[:, self._state])
        if not self._is_stiff:
            self._is_stiff = bool((probes[:, STEP] * rates).mean() > _STABILITY_LIMIT)
            return
        operations = integrator.burst(self._logs, Method(False, tangent, self._is_deep)).operations
        explicit_steps = np.minimum(1.5 * _STABILITY_LIMIT / rates, 1.5 * probes[:, STEP])
        if explicit_steps.mean() / operations > speed:
            self._is_stiff, self._next_stiff_trial = False, 4 * self._bursts
