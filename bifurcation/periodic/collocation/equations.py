"""The differential equation whose periodic orbits are wanted, and the coordinates in which they are computed."""

import copy
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import casadi as ca
import numpy as np

from bifurcation.frozen import Array
from bifurcation.model.functions import Symbolic
from bifurcation.stability.linearisation import resting_delays
from bifurcation.system.dynamics import Dynamics
from bifurcation.system.evaluator import dense_function, evaluate_many
from bifurcation.system.machine_code import repeated
from bifurcation.system.positivity import kept_nonnegative
from bifurcation.system.reduction import Reduced
from bifurcation.system.system import Caching

if TYPE_CHECKING:
    from bifurcation.periodic.seasonal.forcing import Forcing

_SAMPLES = 200
_SUDDEN_AT = {"fixed": 1.0, "uniform": 2.0}  # the age, in means, at which a law ends abruptly
_INWARDS = 1e-3  # towards the middle of the range, since a rate may vanish at its very end
_SAME_PHASE = 1e-11  # as near as switches are located


@dataclass(frozen=True, eq=False)
class Chart:
    """`absent` states are zero throughout. Of the others, x = exp(y) where `logarithmic`, and x = unit × y elsewhere.

    In logarithms a trough of 1e-12 is as accurate as a peak, and cannot turn negative.
    """

    absent: Array
    logarithmic: Array
    units: Array

    @cached_property
    def present(self) -> Array:
        return np.flatnonzero(~self.absent)

    @cached_property
    def logs(self) -> Array:
        """Which of the coordinates y are logarithms."""
        return self.logarithmic[self.present]

    @cached_property
    def _is_plain(self) -> bool:
        return not (self.absent | self.logarithmic).any()

    def states(self, y: Array) -> Array:
        if self._is_plain:
            return y * self.units
        if self.logarithmic.all() and not self.absent.any():
            return np.exp(y)
        x = np.zeros((*y.shape[:-1], len(self.absent)))
        x[..., self.present] = y * self.units[self.present]
        x[..., self.present[self.logs]] = np.exp(y[..., self.logs])
        return x

    def coordinates(self, x: Array) -> Array:
        y = x[..., self.present] / self.units[self.present]
        y[..., self.logs] = np.log(x[..., self.present[self.logs]])
        return y


class OrbitEquations(Caching):
    """x' = rate(x, z, p, t), with the entry `index` of p varied over `span`. Without `forcing` the period is unknown.

    `symbols`, `rate` and `after_pulses` replace those of `dynamics` where a homotopy adds a parameter of its own.
    z holds any delayed terms, and `steady` is the rate of a state that has always been at x.
    """

    def __init__(
        self,
        dynamics: Dynamics,
        p: Array,
        index: int,
        span: tuple[float, float],
        forcing: "Forcing | None" = None,
        *,
        symbols: Symbolic = None,
        rate: Symbolic = None,
        after_pulses: list[Symbolic] | None = None,
    ) -> None:
        super().__init__()
        self.dynamics, self.p, self.index, self.span, self.forcing = dynamics, p, index, span, forcing
        self.symbols = dynamics.p if symbols is None else symbols
        self.rate = dynamics.rate if rate is None else rate
        self.steady = self.rate
        if dynamics.system.delays:
            self.steady = ca.substitute(self.rate, dynamics.z, resting_delays(dynamics))
        self.after_pulses = after_pulses or dynamics.after_pulses
        # Compiled code outlives one diagram when it is the model's own.
        self.store: Caching = dynamics if rate is None else self
        self._last_breaks: tuple[bytes | None, Array] = (None, np.empty(0))

    @classmethod
    def at_fixed_values(cls, reduced: Reduced, forcing: "Forcing | None") -> "OrbitEquations":
        """The corrector wants a parameter to hold still, and the model may have none. So an idle one is added, at 0."""
        dynamics = reduced.dynamics
        symbols = dynamics.cached("idle parameter", lambda: ca.vertcat(dynamics.p, ca.SX.sym("idle")))
        return cls(dynamics, np.append(reduced.p, 0.0), len(reduced.p), (0.0, 1.0), forcing, symbols=symbols)

    def at(self, p: Array) -> "OrbitEquations":
        """The same, with the other parameters at `p`."""
        moved = copy.copy(self)
        moved.p = p
        return moved

    def parameters(self, value: float) -> Array:
        """The model's parameter vector, with the varied one at `value`."""
        return self.extended(value)[: self.dynamics.p.shape[0]]

    def extended(self, value: float) -> Array:
        p = self.p.copy()
        p[self.index] = value
        return p

    def breaks(self, value: float) -> Array:
        """The phases within one period at which the forcing switches. The search is costly, so the last is kept."""
        assert self.forcing is not None
        p = self.parameters(value)
        if self._last_breaks[0] != p.tobytes():
            self._last_breaks = p.tobytes(), self._with_echoes(self.forcing.breaks(p), p)
        return self._last_breaks[1]

    @cached_property
    def breaks_move(self) -> bool:
        """Whether `breaks` change with the varied parameter."""
        if self.forcing is None:
            return False
        system = self.dynamics.system
        sudden = (delay.kernel.mean for delay in system.delays if delay.kernel.law in _SUDDEN_AT)
        lags = (system.steady.value(mean) / system.period for mean in sudden if self.forcing.has_switches)
        varied = self.symbols[self.index]
        return self.forcing.breaks_move_with(self.index) or any(ca.depends_on(lag, varied) for lag in lags)

    def _with_echoes(self, breaks: Array, p: Array) -> Array:
        """A switch leaves a corner in the states, which a fixed delay brings back into their rates."""
        assert self.forcing is not None
        if not (self.dynamics.system.delays and self.forcing.has_switches):
            return breaks
        laws = (law for law in self.dynamics.system.laws(p) if law.name in _SUDDEN_AT)
        lags = {_SUDDEN_AT[law.name] * law.mean / self.forcing.period(p) for law in laws}
        shifts = [0.0, *lags, *(2 * lag for lag in lags)]
        phases = np.sort(np.add.outer(np.append(0.0, breaks), shifts).ravel() % 1)
        return phases[(np.diff(phases, prepend=0.0) > _SAME_PHASE) & (phases < 1 - _SAME_PHASE)]

    def reach(self, value: float) -> float:
        """The change in the varied parameter that counts as large; on a range of many decades it is relative."""
        low, high = self.span
        return min(high - low, 4 * max(abs(value), min(abs(low), abs(high)))) if low * high > 0 else high - low

    def rates(self, x: Array, value: float, t: Array) -> Array:
        inputs = [self.dynamics.x, self.symbols, self.dynamics.t]
        rate = self.dynamics.steady if self.after_pulses else self.steady  # with the pulses spread over the period
        function = self.store.cached(("orbit rates", self.symbols.shape), lambda: repeated(inputs, [rate]))
        return function.at_rows(x, self.extended(value), t.reshape(-1, 1))[0]

    def leaving(self, x: Array, value: float) -> Array:
        """Which states have a rate other than zero somewhere near the rows of `x`, with its zeros kept."""
        generator = np.random.default_rng(0)
        samples = x[generator.integers(len(x), size=_SAMPLES)] * generator.uniform(0.9, 1.0, (_SAMPLES, x.shape[1]))
        inside = value + _INWARDS * (sum(self.span) / 2 - value)
        return np.count_nonzero(np.abs(self.rates(samples, inside, self._times(value))) > 0, axis=0) > 0

    def chart(self, x: Array, value: float, units: Array | None = None) -> Chart:
        """The coordinates for an orbit near the rows of `x`."""
        declared = self.dynamics.nonnegative
        absent = declared & (x == 0).all(axis=0)
        if absent.any():
            absent &= ~self.leaving(x, value)
        logarithmic = (x > 0).all(axis=0) & (declared | self._always_positive)
        samples, times = x[np.arange(_SAMPLES) % len(x)], self._times(value)
        for state in np.flatnonzero(logarithmic & ~self._always_positive):
            emptied = np.where(np.arange(x.shape[1]) == state, 0.0, samples)
            logarithmic[state] = not (self.rates(emptied, value, times)[:, state] < 0).any()
        if self.dynamics.system.delays:
            logarithmic &= self._outlast_delays(samples, value, logarithmic)
        if self.after_pulses:
            logarithmic &= self._outlast_pulses(samples, value)
        if units is None:
            sizes = np.abs(x).max(axis=0)
            units = np.where(sizes > 0, sizes, 1.0)
        return Chart(absent, logarithmic, np.where(logarithmic, 1.0, units))

    def _outlast_pulses(self, x: Array, value: float) -> Array:
        """The states that no pulse empties. Any but the infected must also last to both ends of the range."""
        dynamics, p = self.dynamics, map(self.parameters, (value, *self.span))
        here, low, high = (dynamics.outlast_pulses(x, own) for own in p)
        lasting = here & (dynamics.infected | (low & high))
        for state in np.flatnonzero(lasting & ~dynamics.infected):  # such as sterile males, when none are released
            emptied = np.where(np.arange(x.shape[1]) == state, 0.0, x)
            first, last = ((self.rates(emptied, end, self._times(end))[:, state] > 0).any() for end in self.span)
            lasting[state] = first == last
        return lasting

    def _outlast_delays(self, x: Array, value: float, candidates: Array) -> Array:
        """The states that no past can drain through zero. One that has a delayed outflow is a difference."""
        dynamics, generator, kept = self.dynamics, np.random.default_rng(2), candidates.copy()

        def build() -> ca.Function:
            earlier = ca.SX.sym("earlier", dynamics.size)
            rate = ca.substitute(self.rate, dynamics.z, ca.substitute(resting_delays(dynamics), dynamics.x, earlier))
            return dense_function([dynamics.x, earlier, self.symbols, dynamics.t], [rate])

        function = self.store.cached(("rates after another past", self.symbols.shape), build)
        now, before = x * generator.uniform(0.0, 1.0, (2, *x.shape))  # smaller, so that a pool stays positive
        for state in np.flatnonzero(candidates):
            emptied = np.where(np.arange(dynamics.size) == state, 0.0, now)
            rates = evaluate_many(function, emptied, before, self.extended(value), self._times(value)[:, None])[0]
            kept[state] = not (rates[:, state] < 0).any()
        return kept

    def _times(self, value: float) -> Array:
        period = self.forcing.period(self.parameters(value)) if self.forcing else 0.0
        return period * (np.arange(_SAMPLES) + 0.5) / _SAMPLES

    @cached_property
    def _always_positive(self) -> Array:
        """The states that cannot fall through zero while the others of them are positive, declared so or not."""
        system, generator = self.dynamics.system, np.random.default_rng(1)
        size = len(system.state_names)
        if system.pulses:  # a state can jump over zero, which samples at zero would not show
            ends = [kept_nonnegative(system, self.parameters(end), np.full(size, np.inf)) for end in self.span]
            return (ends[0] & ends[1])[self.dynamics.kept]
        inputs = [system.x, system.p, system.t]
        function = system.cached("rates at rest", lambda: repeated(inputs, [system.steady_rate]))
        widths = np.resize([1.0, 3.0, 10.0], _SAMPLES)[:, None]
        sizes = 10 ** (widths * generator.uniform(-1, 1, (_SAMPLES, size)))
        signs = generator.choice([-1.0, 1.0], sizes.shape)
        p = np.array([self.parameters(value) for value in self.span])[generator.integers(2, size=_SAMPLES)]
        times = self._times(self.span[1])[:, None]
        positive = np.ones(size, dtype=bool)
        while True:
            count = positive.sum()
            for state in np.flatnonzero(positive):
                x = np.where(positive | system.nonnegative, sizes, signs * sizes)
                x[:, state] = 0
                positive[state] = not (function.at_rows(x, p, times)[0][:, state] < 0).any()
            if positive.sum() == count:
                return positive[self.dynamics.kept]


def reachable(jacobian: Symbolic) -> Array:
    """Entry (i, j) says whether state j acts on state i, at any remove, or is state i."""
    links = np.array(ca.DM(ca.sparsify(jacobian).sparsity(), 1).full()) + np.eye(jacobian.shape[0])
    for _ in range(len(links).bit_length()):
        links = np.minimum(links @ links, 1)
    return links > 0
