"""Each rate as gains minus losses, both sums of non-negative terms.

Their sum is the size against which a rate counts as zero, in any units. The logarithm of their ratio is nearly
linear in the logarithms of the states, which lets Newton's method converge from starts that are wrong by decades.
"""

from collections.abc import Collection, Sequence
from functools import reduce
from typing import NamedTuple

import casadi as ca

from bifurcation.model.expression import Call, Expression, Name, Number, is_long_sum, names_in
from bifurcation.model.functions import Symbolic, divide, larger, multiply, plus
from bifurcation.system.system import System

_NOTHING = ca.SX(0)  # most flows lack one side, and skipping it saves half the calls into CasADi
_ONE = ca.SX(1)


def _sum(*terms: Symbolic) -> Symbolic:
    present = [term for term in terms if term is not _NOTHING]
    return reduce(plus, present) if present else _NOTHING


def _product(left: Symbolic, right: Symbolic) -> Symbolic:
    return _NOTHING if left is _NOTHING or right is _NOTHING else multiply(left, right)


def _stacked(entries: Sequence[Symbolic]) -> Symbolic:
    return _NOTHING if all(entry is _NOTHING for entry in entries) else ca.vcat(entries)


class Flow(NamedTuple):
    gain: Symbolic
    loss: Symbolic

    @classmethod
    def of(cls, value: Symbolic, nonnegative: bool = False) -> "Flow":
        return cls(value, _NOTHING) if nonnegative else cls(larger(value, _NOTHING), larger(-value, _NOTHING))

    def times(self, other: "Flow") -> "Flow":
        gain = _sum(_product(self.gain, other.gain), _product(self.loss, other.loss))
        return Flow(gain, _sum(_product(self.gain, other.loss), _product(self.loss, other.gain)))


def split_rates(system: System, states: Flow, positive: Collection[str]) -> Flow:
    """The flows of the steady rates, given those of the states and the names known to be non-negative."""
    splitter = _Splitter(system, states, positive)
    flows = [splitter.flow(equation) for equation in system.structure.balances.values()]
    return Flow(*(ca.vertcat(*(system.steady.per_node(flow[side]) for flow in flows)) for side in (0, 1)))


class _Splitter:
    def __init__(self, system: System, states: Flow, positive: Collection[str]) -> None:
        self.scope = system.steady
        self.positive = set(positive)
        gains, losses = (ca.vertsplit(side, system.copies) for side in states)
        losses = [_NOTHING if loss.is_zero() else loss for loss in losses]
        self.known = dict(zip(system.structure.equations, map(Flow, gains, losses), strict=True))
        self._wholes: dict[Expression, Flow] = {}
        self._flows: dict[Expression, Flow] = {}
        self._columns: set[str] = set()
        for name, definition in system.structure.definitions.items():
            if self.is_positive(definition):
                self.positive.add(name)
            if self.varies(definition):
                self.known[name] = self.flow(definition)

    def varies(self, expression: Expression) -> bool:
        return not self.known.keys().isdisjoint(names_in(expression))

    def is_positive(self, expression: Expression) -> bool:
        match expression:
            case Number(value):
                return value >= 0
            case Name(name):
                return name in self.positive
            case Call("exp" | "sqrt" | "abs" | "cosh" | "heav" | "scaled exp" | "argument over expm1", _):
                return True
            case Call("^" | "one if both zero", (base, _)):
                return self.is_positive(base)
            case Call() if is_long_sum(expression):
                alike, rest = self.gather(expression)
                return all(map(self.is_positive, [*(term for term, _ in alike), *rest]))
        keeps_sign = expression.function in ("+", "*", "/", "product", "quotient")
        return keeps_sign and all(map(self.is_positive, expression.args))

    def whole(self, expression: Expression) -> Flow:
        if expression not in self._wholes:
            self._wholes[expression] = Flow.of(self.scope.value(expression), self.is_positive(expression))
        return self._wholes[expression]

    def flow(self, expression: Expression) -> Flow:
        if (known := self._flows.get(expression)) is None:
            known = self._flows[expression] = self._taken_apart(expression)
        return known

    def _taken_apart(self, expression: Expression) -> Flow:
        match expression:
            case Name(name) if name in self.known:
                return self.known[name]
            case Call("neg", (inner,)):
                return Flow(*reversed(self.flow(inner)))
            case Call() if safe := self.scope.safe_forms.of(expression):
                return self.flow(safe)
            case Call("+", terms):
                alike, rest = self.gather(expression) if is_long_sum(expression) else ([], terms)
                flows = [*(self.added_up(*one) for one in alike), *map(self.flow, rest)]
                return Flow(_sum(*(flow.gain for flow in flows)), _sum(*(flow.loss for flow in flows)))
            case Call("*" | "product", factors):
                return reduce(Flow.times, map(self.factor, factors))
            case Call("/" | "quotient", (top, bottom)):
                return self.factor(top).times(Flow.of(divide(_ONE, self.scope.value(bottom)), self.is_positive(bottom)))
            case Call("delay", (inner, lag)):
                mass = self.scope.value(Call("delay", (Number(1.0), lag)))
                return self.factor(inner).times(Flow.of(mass, True))
            case Call("incoming" | "outgoing" as direction, (weight, inner)):
                roads = self.scope.roads(weight)
                signed = (roads,) if self.is_positive(weight) else (ca.fmax(roads, 0), ca.fmax(-roads, 0))
                flow = self.factor(inner)
                carried = [Flow(*(self.scope.carry(direction, part, side) for side in flow)) for part in signed]
                if len(carried) == 1:
                    return carried[0]
                return Flow(carried[0].gain + carried[1].loss, carried[0].loss + carried[1].gain)
        return self.whole(expression)

    def gather(self, long_sum: Call) -> tuple[list[tuple[Expression, int]], list[Expression]]:
        """As the scope does, and its columns now have signs and flows."""
        alike, rest = self.scope.gather(long_sum)
        for name in (name for term, _ in alike for name in names_in(term) if name not in self._columns):
            if column := self.scope.columns.get(name):
                self._columns.add(name)
                if self.positive.issuperset(column) if isinstance(column[0], str) else column[0] >= 0:
                    self.positive.add(name)
                if all(map(self.known.__contains__, column)):
                    self.known[name] = Flow(*map(_stacked, zip(*map(self.known.get, column), strict=True)))
        return alike, rest

    def added_up(self, term: Expression, count: int) -> Flow:
        """A side that no column enters is the same in all the terms."""
        sides = self.flow(term)
        return Flow(*(_product(side, ca.SX(count)) if side.is_scalar() else ca.sum1(side) for side in sides))

    def factor(self, expression: Expression) -> Flow:
        """A factor such as (1 - p) that holds no state is one number, and is not taken apart."""
        return self.flow(expression) if self.varies(expression) else self.whole(expression)
