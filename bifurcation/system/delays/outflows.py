"""Each equation taken apart into what acts now, and what acts after each delay."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import casadi as ca

from bifurcation.model.expression import (
    ONE,
    Call,
    Expression,
    Name,
    Number,
    calls_in,
    is_call,
    substitute,
    total,
    written_out,
)
from bifurcation.model.structure import KernelTrees
from bifurcation.model.terms import Expander
from bifurcation.system.evaluator import dense_function
from bifurcation.system.system import System


@dataclass(frozen=True)
class Parts:
    """The rate is the sum of `now` and of all `delayed`, each entry of which is one expression's past under its law.

    That holds if the expressions `held`, which stand beside a delay in one term, never change. `loss` is the constant
    rate at which the state loses its members, apart from any delay.
    """

    now: tuple[Expression, ...]
    delayed: dict[KernelTrees, tuple[Expression, ...]]
    held: tuple[Expression, ...]
    loss: Expression


class Outflows:
    """`parts` has the equations that hold a delay, with None for one that cannot be taken apart."""

    def __init__(self, system: System) -> None:
        self.system, self._structure = system, system.structure
        equations = self._structure.equations
        self.parts = {name: self._parts(name) for name, tree in equations.items() if self._has_delay(tree)}
        self.known = {name: parts for name, parts in self.parts.items() if parts}
        self.kernels = list(dict.fromkeys(kernel for parts in self.known.values() for kernel in parts.delayed))
        self.held = list(dict.fromkeys(tree for parts in self.known.values() for tree in parts.held))

    @staticmethod
    def of(system: System) -> "Outflows":
        return system.cached("outflows", lambda: Outflows(system))

    def _has_delay(self, tree: Expression) -> bool:
        return "delay" in self._structure.uses(tree)

    def _parts(self, name: str) -> Parts | None:
        now: list[Expression] = []
        delayed: dict[KernelTrees, tuple[Expression, ...]] = {}
        held: list[Expression] = []
        for term in self._summands(self._structure.equations[name]):
            if not self._has_delay(term):
                now.append(term)
                continue
            term = written_out(term, self._structure.definitions, self._has_delay)
            kernel, *others = {self.system.dynamic.kernel(node.args[1]) for node in calls_in([term], "delay")}
            # A fixed delay commutes with any function; another law only with a constant factor.
            if others or "time" in self._structure.uses(term) or (kernel.law != "fixed" and not _is_linear(term)):
                return None
            delayed[kernel] = (*delayed.get(kernel, ()), term)
            held += self._beside_delays(term)
        own = (term for term in Expander(self._structure).terms(total(now)) if term.core == (Name(name),))
        losses = [term.expression for term in own if term.sign < 0 and not term.moved]
        loss = substitute(total(losses), {name: ONE})
        return Parts(tuple(now), delayed, tuple(held), Number(0.0) if "time" in self._structure.uses(loss) else loss)

    def _summands(self, tree: Expression) -> list[Expression]:
        """Multiplied out only as far as parts the delays from the rest."""
        if not self._has_delay(tree):
            return [tree]
        match tree:
            case Name(name):
                return self._summands(self._structure.definitions[name])
            case Call("+", terms):
                return [part for term in terms for part in self._summands(term)]
            case Call("neg" | "*" | "/" | "incoming" | "outgoing" as function, args):
                place, *others = (index for index, arg in enumerate(args) if self._has_delay(arg))
                if not others and (function, place) != ("/", 1):
                    before, after = args[:place], args[place + 1 :]
                    return [Call(function, (*before, part, *after)) for part in self._summands(args[place])]
        return [tree]

    def _beside_delays(self, tree: Expression) -> list[Expression]:
        if not self._has_delay(tree):
            return [tree] if self._structure.states_in(tree) else []
        assert isinstance(tree, Call)
        return [] if is_call(tree, "delay") else [part for arg in tree.args for part in self._beside_delays(arg)]

    @cached_property
    def function(self) -> Any:
        """Of (x, z, p, t), each output with an entry for each node.

        For each known equation: the sum of `now`, the `loss`, and the sum under each of `kernels`. For each of
        `held`: its rate of change, and the size of that rate's terms. Last, each kernel's mean, shape and decay.
        """
        system, scope = self.system, self.system.dynamic
        trees = [
            tree
            for parts in self.known.values()
            for tree in (
                total(list(parts.now)),
                parts.loss,
                *(total(list(parts.delayed.get(kernel, ()))) for kernel in self.kernels),
            )
        ]
        slopes = ca.jacobian(ca.vertcat(ca.SX(0, 1), system.stack(scope, self.held)), system.x)
        numbers = (scope.value(tree) for kernel in self.kernels for tree in (kernel.mean, kernel.shape, kernel.decay))
        outputs = [
            system.stack(scope, trees),
            ca.mtimes(slopes, system.rate),
            ca.mtimes(ca.fabs(slopes), ca.fabs(system.rate)),
            ca.vertcat(*numbers),
        ]
        return dense_function([system.x, system.z, system.p, system.t], outputs)


def _is_linear(term: Expression) -> bool:
    """Whether the term is one delayed expression times factors without a delay."""
    if is_call(term, "delay"):
        return True
    if not is_call(term, "neg", "*", "/", "incoming", "outgoing"):
        return False
    place, *others = (index for index, arg in enumerate(term.args) if any(calls_in([arg], "delay")))
    return not others and (term.function, place) != ("/", 1) and _is_linear(term.args[place])
