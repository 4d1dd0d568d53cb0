"""A map as an `Evolution`. Its equations are those of `periodic.maps.as_pulses`, so collocation refines its cycles.

A tangent vector is carried by the map's derivative, and its growth in a step gives the largest Lyapunov exponent.
"""

from dataclasses import replace

import casadi as ca
import numpy as np

from bifurcation.attractors.evolution import Cycle, Rest, Stretch
from bifurcation.attractors.ordinary.pulses import jump_function
from bifurcation.attractors.refinement import refined_cycle
from bifurcation.frozen import Array
from bifurcation.periodic.collocation.equations import OrbitEquations
from bifurcation.system.evaluator import dense_function
from bifurcation.system.machine_code import CHAIN, Iteration

_TIME, _GROWTH, _STATE = range(3)  # the columns of a record; a tangent follows the state
_RUNAWAY = 1e12  # times a typical size
_ROUNDING = 1e-12  # of the largest state: a difference that stands for zero may be this far below it
_HELD = 1 - 1e-9  # of a step: a value holds until just before the next
_OVERHEAD = 150_000  # what a call costs in Python, as operations


def is_map(equations: OrbitEquations, value: float) -> bool:
    """Whether nothing flows, and one pulse acts at every whole time."""
    pulses, forcing, p = equations.dynamics.system.pulses, equations.forcing, equations.parameters(value)
    if not (forcing and pulses and equations.rate.is_zero() and all(k.after is pulses[0].after for k in pulses)):
        return False
    return forcing.period(p) == len(pulses) and forcing.pulse_times(p).tolist() == list(range(len(pulses)))


class MapEvolution:
    """The `equations` with their varied parameter at `value`. Non-negative states are logarithms where they can be."""

    def __init__(self, equations: OrbitEquations, value: float, sizes: Array) -> None:
        self.equations, self.value, self.sizes = equations, value, sizes
        self.period: float | None = float(len(equations.after_pulses))
        # A state that is zero after a step from its typical size has no logarithm. One that is negative has run away.
        self._logs = equations.dynamics.nonnegative & equations.chart(sizes[None] / 2, value).logarithmic

    def start(self, x: Array) -> "MapRun":
        return MapRun(self, x, self._logs & (x[self._logs] > 0).all())

    def rest(self, x: Array) -> Rest | None:
        return None  # a fixed point is a cycle of one step

    def cycle(self, stretch: Stretch, period: float, absent: Array) -> Cycle | None:
        """The pulse at the time t gives the state at t + 1, which then holds until that time."""
        last = stretch[-round(period) :]
        time, y = np.add.outer(last.time - 1, [0.0, _HELD]).ravel(), np.repeat(last.y, 2, axis=0)
        time[-1] = last.time[-1]
        held = Stretch(time, y, 0 * y, 0 * time, time % 1 == 0, last.logs)
        if (cycle := refined_cycle(self.equations, self.value, self.sizes, held, period, absent)) is None:
            return None
        steps = np.arange(round(cycle.period) + 1.0)
        return replace(cycle, time=steps, x=cycle.x[np.searchsorted(cycle.time, (steps - 0.5) % steps[-1])])


class MapRun:
    def __init__(self, evolution: MapEvolution, x: Array, logs: Array) -> None:
        self._evolution, self._logs, self.work = evolution, logs, 0.0
        equations, units = evolution.equations, np.where(logs, 1.0, evolution.sizes)
        key = ("map", equations.symbols.shape, logs.tobytes())
        self._iteration: Iteration = equations.store.cached(key, lambda: _compile(equations, logs))
        self._constants = np.concatenate([equations.extended(evolution.value), units])
        tangent = np.cos(np.arange(len(x)) + 1.0) ** 3  # no two alike, so that it breaks any symmetry
        self._record = np.concatenate([[0, 0], np.where(logs, np.log(x), x), units * tangent / np.linalg.norm(tangent)])

    def advance(self, steps: int, tangent: bool) -> Stretch | None:
        count, evolution = CHAIN * -(-steps // CHAIN), self._evolution
        records = np.vstack([self._record, self._iteration(self._record, self._constants, count)])
        self._record, records = records[-1], records[:-1]
        self.work += count * self._iteration.operations + _OVERHEAD
        time, y = records[:, _TIME], records[:, _STATE : _STATE + len(self._logs)]
        growth = records[:, _GROWTH] if tangent else np.full(count, np.nan)
        stretch = Stretch(time, y, None, growth, time % (evolution.period or 1) == 0, self._logs)
        if not (np.isfinite(y).all() and (np.abs(stretch.x) < _RUNAWAY * evolution.sizes).all()):
            return None
        dynamics = evolution.equations.dynamics
        full = dynamics.lift(stretch.x[-CHAIN:], evolution.equations.parameters(evolution.value))
        return stretch if (full[:, dynamics.system.nonnegative] >= -_ROUNDING * np.abs(full).max()).all() else None


def _compile(equations: OrbitEquations, logs: Array) -> Iteration:
    """From one record to the next. The constants are the parameters and the tangent's units."""
    time, growth, p = ca.SX.sym("t"), ca.SX.sym("g"), ca.SX.sym("p", equations.symbols.shape[0])
    y, tangent, units = (ca.SX.sym(name, len(logs)) for name in "yvu")
    period = len(equations.after_pulses)
    new = jump_function(equations, 0, logs)(time - period * ca.floor(time / period), y, p)
    carried = ca.jtimes(new, y, tangent)
    norm = ca.norm_2(carried / units)
    usable = ca.logic_and(norm > 0, norm < np.inf)
    grown, direction = growth + ca.if_else(usable, ca.log(norm), 0), ca.if_else(usable, carried / norm, tangent)
    old, record = ca.vertcat(time, growth, y, tangent), ca.vertcat(time + 1, grown, new, direction)
    return Iteration(dense_function([old, ca.vertcat(p, units)], [ca.cse(record)]))
