"""A model in CasADi symbols, compiled once and shared by all models that differ only in parameter values."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, TypeVar

import casadi as ca
import numpy as np

from bifurcation.errors import InputError
from bifurcation.frozen import Array
from bifurcation.model.expression import Expression, Name, Number
from bifurcation.model.functions import Symbolic
from bifurcation.model.model import Model, require_model
from bifurcation.model.structure import KernelTrees
from bifurcation.system.delays.transforms import Law, symbolic_mass
from bifurcation.system.evaluator import Evaluator, dense_function, evaluate_many
from bifurcation.system.scope import Scope
from bifurcation.turns import OUR_TURN, takes_turns

Built = TypeVar("Built")
NO_PERIOD = (
    "the equations depend on t, or have pulses. If they repeat, give their `period`. For a one-off change such as "
    "a lockdown, put a parameter in place of the term in t, or use `simulate`."
)
_KEPT_SYSTEMS = 16
_systems: dict[str, "System"] = {}


class Caching:
    """Keeps what the model's structure decides (functions, patterns), for every analysis and thread to share.

    Nothing kept may hold a buffer, or depend on a parameter's value.
    """

    def __init__(self) -> None:
        self._cache: dict[Hashable, Any] = {}

    def cached(self, key: Hashable, build: Callable[[], Built]) -> Built:
        if key not in self._cache:
            with OUR_TURN:
                if key not in self._cache:
                    self._cache[key] = build()
        return self._cache[key]


@dataclass(frozen=True)
class Delay:
    """One delayed term: `symbol` stands for the past of `inner`, weighted by the kernel."""

    symbol: Symbolic
    inner: Symbolic
    kernel: KernelTrees


@dataclass(frozen=True)
class Pulse:
    """At the time `at`, and each period after it, the whole state jumps from x to `after`."""

    at: Symbolic
    after: Symbolic


class System(Caching):
    """x' = rate(x, z, p, t), where z holds the delayed terms: the past of `delayed`(x, p).

    `steady` evaluates expressions for a state that has always been at x; `steady_rate` is the rate there.
    That of a model with pulses holds their changes too. The rate of a map is its change in one step.
    """

    notes: Sequence[str] = ()  # on how the equations were changed, if they were

    def __init__(self, model: Model, like: "System | None" = None) -> None:
        """With the symbols of `like`, the expressions of the two systems can be combined."""
        super().__init__()
        self.structure = structure = model._structure
        self.network = model.network
        self.state_names = model.states
        self.parameter_names = tuple(model.values)
        self.copies = len(model.network.nodes) if model.network else 1
        self.x: Symbolic = like.x if like else ca.SX.sym("x", len(self.state_names))
        self.p: Symbolic = like.p if like else ca.SX.sym("p", len(self.parameter_names))
        self.t: Symbolic = like.t if like else ca.SX.sym("t")
        self.delays: list[Delay] = []
        self.infected = self.positions(model.infected)
        self.nonnegative = np.isin(np.arange(len(self.state_names)), self.positions(model._nonnegative))

        names = self._bindings(model)
        self.dynamic = Scope(structure, model.network, names, self.p, self._remember)
        self.rate = self.stack(self.dynamic, structure.equations.values())
        self.steady = Scope(structure, model.network, names, self.p, _at_rest) if self.delays else self.dynamic
        self.is_map = bool(structure.next_values)
        afters = {id(pulse.set): self.state_after(pulse.set) for pulse in structure.pulses}  # one for a list of times
        self.pulses = [Pulse(self.steady.value(pulse.at), afters[id(pulse.set)]) for pulse in structure.pulses]
        is_plain = not self.delays and not self.pulses
        self.steady_rate = self.rate if is_plain else self.stack(self.steady, structure.balances.values())
        self.z = ca.vertcat(ca.SX(0, 1), *(delay.symbol for delay in self.delays))
        self.delayed = ca.vertcat(ca.SX(0, 1), *(delay.inner for delay in self.delays))
        resting = (_at_rest(self.steady, delay.inner, delay.kernel) for delay in self.delays)
        self.resting_delays = ca.vertcat(ca.SX(0, 1), *resting)
        self.uses_time = bool(self.pulses) or self._rate_depends_on_time()
        self.period = None if structure.period is None else self.steady.value(structure.period)

        columns = model.network.node_values if model.network else {}
        starts = [
            ca.SX(ca.DM(columns[name]))
            if name in columns
            else self.steady.per_node(self.steady.value(structure.initial.get(name, Number(0.0))))
            for name in structure.equations
        ]
        self.initial = ca.vertcat(*starts)
        self.initial_given = np.repeat(
            [name in columns or name in model.initial for name in model.equations], self.copies
        )

    def _bindings(self, model: Model) -> dict[str, Symbolic]:
        roles = self.structure.roles
        names = {name: self.t for name, role in roles.items() if role == "time"}
        names |= {name: ca.SX(math.pi) for name, role in roles.items() if role == "pi"}
        names |= zip(model.equations, ca.vertsplit(self.x, self.copies), strict=True)
        columns = [name for name, role in roles.items() if role == "node column"]
        for index, name in enumerate(columns):
            first = len(model.parameters) + index * self.copies
            names[name] = self.p[first : first + self.copies]
        if model.network:
            names |= {name: ca.SX(ca.DM(column)) for name, column in model.network.weights.items()}
        return names

    def _rate_depends_on_time(self) -> bool:
        """CasADi's test sweeps the whole model, so it is spared if t is not even written."""
        used = chain(*map(self.structure.reach, self.structure.equations.values()))
        return "time" in map(self.structure.roles.get, used) and bool(ca.depends_on(self.rate, self.t))

    def _remember(self, scope: Scope, inner: Symbolic, kernel: KernelTrees) -> Symbolic:
        self.delays.append(Delay(ca.SX.sym("z", inner.shape[0]), ca.densify(inner), kernel))
        return self.delays[-1].symbol

    @staticmethod
    def stack(scope: Scope, expressions: Iterable[Expression]) -> Symbolic:
        """One column of the expressions' values, each at every node."""
        return ca.vertcat(*(scope.per_node(scope.value(expression)) for expression in expressions))

    def state_after(self, values: Mapping[str, Expression]) -> Symbolic:
        """The whole state, with new values for these equations' states."""
        return self.stack(self.steady, (values.get(name, Name(name)) for name in self.structure.equations))

    def positions(self, equations: Iterable[str]) -> Array:
        """Where the states of these equations lie in x."""
        order = {name: index for index, name in enumerate(self.structure.equations)}
        firsts = np.array([order[name] * self.copies for name in equations], dtype=int)
        return (firsts[:, None] + np.arange(self.copies)).ravel()

    @staticmethod
    def parameter_vector(model: Model) -> Array:
        return np.array(list(model.values.values()), dtype=float)

    def depends_on(self, index: int) -> bool:
        """Whether the parameter at `index` enters the equations, a kernel or the initial state."""
        trees = [tree for delay in self.delays for tree in (delay.kernel.mean, delay.kernel.shape)]
        trees += [pulse.at for pulse in self.structure.pulses]
        used = ca.vertcat(self.rate, self.steady_rate, self.initial, *map(self.steady.value, trees))
        return self.cached(("depends on", index), lambda: bool(ca.depends_on(used, self.p[index])))

    @takes_turns
    def constant(self, value: Symbolic, p: Array) -> Array:
        """The numbers of a column that depends on parameters alone."""
        return Evaluator(dense_function([self.p], [value]))(p)[0]

    def initial_state(self, p: Array) -> Array:
        """The [initial] state, with 0 where none is given."""
        function = self.cached("initial", lambda: dense_function([self.p], [self.initial]))
        state = Evaluator(function)(p)[0]
        if not np.isfinite(state).all():
            raise InputError("the value is not finite", ("initial", self.state_names[np.argmin(np.isfinite(state))]))
        return state

    def pulse_times(self, p: Array) -> Array:
        """When each pulse first acts."""
        if not self.pulses:
            return np.empty(0)
        function = self.cached(
            "pulse times", lambda: dense_function([self.p], [ca.vertcat(*(k.at for k in self.pulses))])
        )
        if not np.isfinite(times := Evaluator(function)(p)[0]).all():
            raise InputError("the time of a pulse is not finite", ("pulses",))
        return times

    def pulse_function(self, number: int) -> Any:
        """(x, p, t) -> the state just after that pulse."""
        after = self.pulses[number].after
        return self.cached(("pulse", id(after)), lambda: dense_function([self.x, self.p, self.t], [after]))

    def laws(self, p: Array) -> list[Law]:
        """The kernel of each entry of `delays`, in numbers."""
        if not self.delays:
            return []

        def build() -> Any:
            trees = [tree for d in self.delays for tree in (d.kernel.mean, d.kernel.shape, d.kernel.decay)]
            return dense_function([self.p], [ca.vertcat(*map(self.steady.value, trees))])

        numbers = evaluate_many(self.cached("laws", build), p[None])[0].reshape(-1, 3).tolist()
        return [Law(d.kernel.law, *row, d.kernel.table) for d, row in zip(self.delays, numbers, strict=True)]  # type: ignore[call-arg]


def _at_rest(scope: Scope, inner: Symbolic, kernel: KernelTrees) -> Symbolic:
    mean, shape, decay = (scope.value(tree) for tree in (kernel.mean, kernel.shape, kernel.decay))
    return symbolic_mass(kernel.law, mean, shape, decay, kernel.table) * inner


def compile_model(model: Model) -> System:
    key = require_model(model)._fingerprint
    with OUR_TURN:
        system = _systems.pop(key) if key in _systems else System(model)
        _systems[key] = system
        while len(_systems) > _KEPT_SYSTEMS:
            del _systems[next(iter(_systems))]
    return system
