"""A model as a system for an ODE solver: distributed delays become extra states, and fixed ones read the past."""

from bisect import bisect_left
from collections.abc import Callable
from typing import Any

import casadi as ca
import numpy as np

from bifurcation.equilibria.residuals import Pattern
from bifurcation.errors import InputError
from bifurcation.frozen import Array
from bifurcation.model.dynamics import SPARSE_ABOVE
from bifurcation.model.evaluator import Evaluator, dense_function
from bifurcation.model.functions import Symbolic
from bifurcation.model.laws import Law
from bifurcation.model.realisation import realise
from bifurcation.model.system import System

_BANDWIDTH = 60.0  # over the mean: the highest frequency at which a fitted or fractional law is reproduced


class Augmented:
    """y' = rate(t, y), where y is the model's state followed by the kernels' own. Call `remember` after each step."""

    def __init__(self, system: System, p: Array, empty_history: bool) -> None:
        self.size = len(system.state_names)
        x0 = system.initial_state(p)
        self._inner = Evaluator(dense_function([system.x, system.p], [system.delayed]))
        self._p = p
        self._before = np.zeros(system.z.shape[0]) if empty_history or not system.delays else self._inner(x0, p)[0]
        self.lags: list[tuple[float, slice]] = []
        self._past = ca.SX.sym("past", system.z.shape[0])
        self._states, self._starts = [system.x], [x0]
        self._rates: list[Symbolic] = []
        terms, first = [ca.SX(0, 1)], 0
        for delay, law in zip(system.delays, system.laws(p), strict=True):
            if fault := law.fault():
                raise InputError(fault)
            own = slice(first, first + delay.symbol.shape[0])
            terms.append(self._term(law, delay.inner, own))
            first = own.stop
        y = ca.vertcat(*self._states)
        rate = ca.vertcat(ca.substitute(system.rate, system.z, ca.vertcat(*terms)), *self._rates)
        self.start = np.concatenate(self._starts)
        self.is_large = len(self.start) > 3 * SPARSE_ABOVE
        inputs, jacobian = [system.t, y, self._past, system.p], ca.jacobian(rate, y)
        self._pattern = Pattern(jacobian)
        self._rate = Evaluator(dense_function(inputs, [rate]))
        self._jacobian = Evaluator(dense_function(inputs, [ca.vertcat(ca.vec(jacobian.nz[:]), 0)]))
        self._rate.inputs[3][:] = p
        self._ends: list[float] = []
        self._pieces: list[Callable[[float], Array]] = []

    def _term(self, law: Law, inner: Symbolic, own: slice) -> Symbolic:
        """The delayed term, with the states and lags that it needs added."""
        before, past = self._before[own], self._past[own]
        if law.mean == 0:
            return inner
        if law.name == "fixed":
            self.lags.append((law.mean, own))
            return np.exp(-law.decay * law.mean) * past
        if law.name == "uniform":
            width, average = 2 * law.mean, ca.SX.sym("average", inner.shape[0])
            self.lags.append((width, own))
            rate = (inner - np.exp(-law.decay * width) * past) / width - law.decay * average
            self._add(average, rate, law.transform(0.0)[0].real * before)
            return average
        a, b, c, d, reach = realise(law, _BANDWIDTH / law.mean)
        if reach <= 0:
            raise InputError("this kernel is too abrupt to simulate; write its jumps as fixed delays")
        stages = ca.SX.sym("stage", len(b), inner.shape[0])
        rate = ca.sparsify(ca.DM(a)) @ stages + ca.DM(b) @ inner.T
        self._add(ca.vec(stages), ca.vec(rate), np.outer(before, -np.linalg.solve(a, b)).ravel())
        return stages.T @ ca.DM(c) + d * inner

    def _add(self, states: Symbolic, rates: Symbolic, start: Array) -> None:
        self._states.append(states)
        self._rates.append(rates)
        self._starts.append(start)

    def remember(self, end: float, piece: Callable[[float], Array]) -> None:
        if self.lags:
            self._ends.append(end)
            self._pieces.append(piece)

    def _recall(self, time: float, left_of_break: bool) -> Array:
        past = self._rate.inputs[2]
        for lag, own in self.lags:
            then = time - lag
            if not self._ends or then < (1e-13 * lag if left_of_break else -1e-13 * lag):
                past[own] = self._before[own]
            else:
                piece = self._pieces[min(bisect_left(self._ends, then), len(self._ends) - 1)]
                past[own] = self._inner(piece(then)[: self.size], self._p)[0][own]
        return past

    def rate(self, time: float, y: Array) -> Array:
        evaluator = self._rate
        evaluator.inputs[0][0], evaluator.inputs[1][:] = time, y
        if self.lags:
            # An empty history jumps at t = 0: a step that ends on the jump's echo sees the left side of it.
            self._recall(time, left_of_break=not self._ends or time > self._ends[-1])
        evaluator.run()
        return evaluator.outputs[0].copy()

    def jacobian(self, time: float, y: Array) -> Any:
        entries = np.nan_to_num(self._jacobian(time, y, self._rate.inputs[2], self._p)[0][:-1], posinf=0.0, neginf=0.0)
        return self._pattern.sparse(entries) if self.is_large else self._pattern.dense(entries)
