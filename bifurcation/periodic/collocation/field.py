"""The equations in a chart's coordinates and in time scaled to one period, evaluated at many points at once."""

from dataclasses import dataclass

import casadi as ca
import numpy as np

from bifurcation.frozen import Array
from bifurcation.periodic.collocation.equations import Chart, OrbitEquations, reachable
from bifurcation.periodic.collocation.jumps import JumpFunctions, compile_jumps
from bifurcation.periodic.collocation.symbols import ChartSymbols
from bifurcation.periodic.delay.field import DelayField, compile_delays
from bifurcation.system.machine_code import Repeated, repeated


@dataclass(frozen=True, eq=False)
class _Compiled:
    """`blocks` groups the absent states that act on each other; `acts_on` is `reachable` among the absent states."""

    collocation: Repeated
    linearisation: Repeated | None
    blocks: list[Array]
    acts_on: Array


class Field:
    """dy/ds = g(y, s, q) for s in [0, 1]. The scalars q are (log period, parameter), or the parameter if forced.

    A forced orbit lasts `multiple` periods of the forcing. For a free one `multiple` only counts its doublings.
    In a model with `delays`, the rates at single points are those of a state that has always been there.
    """

    def __init__(self, equations: OrbitEquations, chart: Chart, multiple: int = 1) -> None:
        self.equations, self.chart, self.multiple = equations, chart, multiple
        self.size = len(chart.present)
        self.is_free = equations.forcing is None
        self.scalars = 2 if self.is_free else 1
        key = ("field", self.is_free, equations.index, chart.absent.tobytes(), chart.logarithmic.tobytes())
        self.compiled: _Compiled = equations.store.cached(key, self._compile)
        self.delays: DelayField | None = None
        if equations.dynamics.system.delays:
            self.delays = equations.store.cached((*key, "delays"), self._compile_delays)
        self.jumps: JumpFunctions | None = None
        if equations.after_pulses:
            self.jumps = equations.store.cached((*key, "jumps"), lambda: compile_jumps(ChartSymbols(equations, chart)))
        self.constants = np.concatenate([equations.p, chart.units, [multiple]])

    def _compile_delays(self) -> DelayField:
        return compile_delays(ChartSymbols(self.equations, self.chart))

    def _compile(self) -> _Compiled:
        symbols, steady, x = ChartSymbols(self.equations, self.chart), self.equations.steady, self.equations.dynamics.x
        y, q, absent = symbols.y, symbols.q, symbols.absent
        rate = symbols.present_rate(steady)
        across = symbols.period * symbols.charted(ca.jacobian(steady[absent], x[absent])) if absent else ca.SX(0, 0)
        links = across
        if absent and self.equations.after_pulses:
            links = symbols.charted(self.equations.dynamics.jacobian[absent, absent])
        acts_on = reachable(links) if absent else np.empty((0, 0), dtype=bool)
        blocks = [np.array(block) for block in sorted({tuple(np.flatnonzero(row)) for row in acts_on & acts_on.T})]
        inputs = [y, symbols.phase, q, symbols.constants]
        along = ca.vec(ca.jacobian(rate, y).T)
        collocation = repeated(inputs, ca.cse([rate, along, ca.vec(ca.jacobian(rate, q).T)]))
        linearisation = repeated(inputs, ca.cse([rate, along, ca.vec(across.T)])) if absent else None
        return _Compiled(collocation, linearisation, blocks, acts_on)

    def collocation(self, y: Array, phases: Array, q: Array) -> list[Array]:
        """g, ∂g/∂y and ∂g/∂q at each point."""
        return self._evaluate(self.compiled.collocation, y, phases, q, (self.size, self.scalars))

    def linearisation(self, y: Array, phases: Array, q: Array) -> list[Array]:
        """g, ∂g/∂y and the Jacobian among the absent states."""
        if self.compiled.linearisation is None:
            return [*self.collocation(y, phases, q)[:2], np.empty((*phases.shape, 0, 0))]
        return self._evaluate(self.compiled.linearisation, y, phases, q, self.compiled.acts_on.shape)

    def _evaluate(self, function: Repeated, y: Array, phases: Array, q: Array, last: tuple[int, ...]) -> list[Array]:
        rows = y.reshape(phases.size, self.size)
        rate, along, other = function.at_rows(rows, phases.reshape(-1, 1), q, self.constants)
        shape = (*phases.shape, self.size)
        return [rate.reshape(shape), along.reshape(*shape, self.size), other.reshape(phases.shape + last)]

    def period(self, q: Array) -> float:
        if self.equations.forcing is None:
            return float(np.exp(q[0]))
        return self.multiple * self.equations.forcing.period(self.equations.parameters(q[-1]))

    def breaks(self, value: float) -> Array:
        """The phases strictly within the orbit at which the forcing is not smooth."""
        if self.equations.forcing is None:
            return np.empty(0)
        within = self.equations.breaks(value)
        each = np.concatenate([[0.0], within]) if self.equations.forcing.has_switches else within
        return (np.arange(self.multiple)[:, None] + each).ravel()[1:] / self.multiple
