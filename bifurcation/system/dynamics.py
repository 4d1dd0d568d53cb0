"""The system that the analyses work on: the model without its conserved sums and its accumulating states."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from bifurcation.frozen import Array
from bifurcation.linalg.algebra import DENSE, SPARSE, algebra_for
from bifurcation.linalg.pattern import jacobian
from bifurcation.model.functions import Symbolic
from bifurcation.system.evaluator import dense_function, evaluate_many
from bifurcation.system.flows import Flow, split_rates
from bifurcation.system.system import Caching, System

_ROUNDING = 1e-13  # of the largest state
TRACE_GAIN = 1e-150  # its square is still a floating-point number


class Effort(NamedTuple):
    """What the analyses can afford, which follows from the linear algebra that the model's size calls for."""

    every_face: bool  # faces are sought state by state, not compartment by compartment
    face_samples: int  # random states at which a rate must vanish to count as zero on a face
    most_starts: int  # of Newton's method, on one face in one round
    parameter_values: int  # that one round of the search adds
    scatter: float  # decades by which the states of one start differ; among many, some would always be hopeless
    second_tests: bool  # those that need singular values, every eigenvalue, or a correction down to rounding error
    in_logarithms: bool  # endemic states are found and followed on log(gain/loss) alone
    trace_gain: float  # added to each gain there, so that towns far from the epidemic do not underflow


_EFFORTS = {
    DENSE: Effort(True, 16, 160, 4, 0.6, second_tests=True, in_logarithms=False, trace_gain=0.0),
    SPARSE: Effort(False, 4, 3, 1, 0.0, second_tests=False, in_logarithms=True, trace_gain=TRACE_GAIN),
}


class Dynamics(Caching):
    """x' = rate(x, z, p, t) in the independent states, which are `system.x[kept]`.

    `steady` is the rate at a state that has always been at x (the same as `rate` without delays), and
    `gain` - `loss` equals it. `full` is the model's whole state; `shown` lists the entries that results report.
    """

    def __init__(
        self, system: System, fixed: Mapping[int, Flow], aside: frozenset[int], positive: frozenset[str]
    ) -> None:
        """`fixed` gives each eliminated state, as gain - loss, in terms of the kept ones."""
        super().__init__()
        self.system = system
        self.p, self.t, self.z = system.p, system.t, system.z
        everything = range(len(system.state_names))
        self.shown = np.array([index for index in everything if index not in aside], dtype=int)
        self.kept = np.array([index for index in self.shown if index not in fixed], dtype=int)
        self.size = len(self.kept)
        self.algebra = algebra_for(self.size)
        self.effort = _EFFORTS[self.algebra]
        self.names = tuple(system.state_names[index] for index in self.kept)
        self.nonnegative = system.nonnegative[self.kept]
        self.compartments = self.kept // system.copies  # a network has one state of each at every node
        self.infected = np.isin(self.kept, system.infected)
        self.eliminated = np.array(sorted(fixed), dtype=int)
        self.x = self.select(system.x)

        gain = ca.SX(system.x)
        loss = ca.SX.zeros(len(everything))
        if signed := np.flatnonzero(~system.nonnegative).tolist():
            gain[signed], loss[signed] = Flow.of(system.x[signed])
        self.full = ca.SX(system.x)
        for index, flow in fixed.items():
            self.full[index] = flow.gain - flow.loss
            if system.nonnegative[index]:
                gain[index], loss[index] = flow
        for index in aside:
            self.full[index] = 0
        self.rate = self.reduce(self.select(system.rate))
        self.delayed = self.reduce(system.delayed)
        self.steady = self.reduce(self.select(system.steady_rate)) if system.delays or system.pulses else self.rate
        self.gain, self.loss = (
            self.reduce(self.select(side)) for side in split_rates(system, Flow(gain, loss), positive)
        )

    def select(self, column: Symbolic) -> Symbolic:
        """The entries of a column over all the model's states that belong to the kept ones."""
        return column[self.kept.tolist()] if self.size else ca.SX(0, 1)

    def reduce(self, expression: Symbolic) -> Symbolic:
        """An expression in the model's states, in terms of the kept ones."""
        if self.size == len(self.system.state_names):
            return expression
        return ca.substitute(expression, self.system.x, self.full)

    def lift(self, x: Array, p: Array) -> Array:
        """The model's whole state for each row of `x`; `p` is one parameter vector, or one for each row."""
        if self.size == len(self.system.state_names):
            return x
        full = evaluate_many(self.cached("lift", lambda: dense_function([self.x, self.p], [self.full])), x, p)[0]
        # An eliminated state is a difference, so rounding leaves it just off a true zero.
        noise = _ROUNDING * np.abs(full).max(axis=1, keepdims=True, initial=0)
        left = full[:, self.eliminated]
        full[:, self.eliminated] = np.where((left < 0) & (left > -noise), 0.0, left)
        return full

    def named(self, x: Array, p: Array) -> dict[str, Array]:
        """Each reported state's values over the rows of `x`."""
        full = self.lift(x, p)
        return {self.system.state_names[index]: full[:, index] for index in self.shown}

    def named_point(self, x: Array, p: Array) -> dict[str, float]:
        names = (self.system.state_names[index] for index in self.shown)
        return dict(zip(names, (self.lift(x[None], p)[0, self.shown] + 0.0).tolist(), strict=True))

    def flows(self, x: Array, p: Array, t: Any = 0.0) -> list[Array]:
        """The steady rate, the gain and the loss for each row of `x`."""
        function = self.cached("flows", self._compile_flows)
        return evaluate_many(function, x, p, t if isinstance(t, float) else np.reshape(t, (-1, 1)))

    def _compile_flows(self) -> Any:
        return dense_function([self.x, self.p, self.t], [self.steady, self.gain, self.loss])

    @property
    def after_pulses(self) -> list[Symbolic]:
        """The kept states just after each pulse."""
        return self.cached("after pulses", lambda: [self.reduce(self.select(k.after)) for k in self.system.pulses])

    def outlast_pulses(self, x: Array, p: Array) -> Array:
        """Which states are positive after every pulse, from each row of `x`."""

        def build() -> Any:
            pairs = zip(self.after_pulses, self.system.pulses, strict=True)
            timed = [ca.substitute(after, self.t, pulse.at) for after, pulse in pairs]
            return dense_function([self.x, self.p], [ca.vertcat(*timed)])

        after = evaluate_many(self.cached("every pulse", build), x, p)[0]
        return after.reshape(len(x) * len(self.system.pulses), self.size).min(axis=0) > 0

    @property
    def jacobian(self) -> Symbolic:
        """∂steady/∂x, sparse."""
        return self.cached("jacobian", lambda: jacobian(self.steady, self.x))
