"""Expression trees to CasADi. On a network every value is a scalar or a column with one entry for each node."""

from collections.abc import Callable
from typing import Any

import casadi as ca

from bifurcation.model.expression import (
    ARITHMETIC,
    AlikeTerms,
    Call,
    Expression,
    Name,
    Number,
    functions_in,
    gathered,
    is_long_sum,
    negative,
    substitute,
)
from bifurcation.model.functions import Symbolic, apply
from bifurcation.model.network import Network
from bifurcation.model.structure import KernelTrees, Structure
from bifurcation.system.floating_point.safe_forms import SafeForms

DelayRule = Callable[["Scope", Symbolic, KernelTrees], Symbolic]


class Scope:
    """Gives each expression its value, from the values of the names and a rule for delayed terms.

    The model's parameters are the first entries of `p`. `columns` has the leaves that each column of a long sum holds.
    """

    def __init__(
        self, structure: Structure, network: Network | None, names: dict[str, Symbolic], p: Symbolic, delay: DelayRule
    ) -> None:
        self.structure = structure
        self.network = network
        self.names = dict(names)
        self._delay = delay
        self._p = p
        parameters = (name for name, role in structure.roles.items() if role == "parameter")
        self._positions = {name: position for position, name in enumerate(parameters)}
        variables = {name for name, role in structure.roles.items() if role in ("state", "time")}
        self.safe_forms = SafeForms(structure.definitions, variables)
        self.columns: dict[str, tuple[Any, ...]] = {}
        self._varies: dict[str, bool | None] = {name: name in variables for name in structure.roles}
        self._leaves: dict[tuple[Any, ...], Expression | None] = {}
        self._gathered: dict[Expression, tuple[list[tuple[Expression, int]], list[Expression]]] = {}
        self._roads: dict[Expression, Symbolic] = {}
        self._values: dict[Expression, Symbolic] = {}
        for name, definition in structure.definitions.items():
            self.names[name] = self.value(definition)
            self._varies[name] = self._variation(definition)

    def value(self, expression: Expression) -> Symbolic:
        if isinstance(expression, Number):
            return ca.SX(expression.value)
        if isinstance(expression, Name):
            if expression.name not in self.names:
                self.names[expression.name] = self._p.nz[self._positions[expression.name]]
            return self.names[expression.name]
        if (known := self._values.get(expression)) is None:  # what one state loses, another gains: evaluate it once
            known = self._values[expression] = self._call(expression)
        return known

    def _call(self, call: Call) -> Symbolic:
        if is_long_sum(call):
            alike, rest = self.gather(call)
            return apply("+", [*(ca.sum1(self.value(term)) for term, _ in alike), *map(self.value, rest)])
        if safe := self.safe_forms.of(call):
            return self.value(safe)
        match call:
            case Call("delay", (inner, lag)):
                return self._delay(self, self.value(inner), self.kernel(lag))
            case Call("incoming" | "outgoing" as direction, (weight, inner)):
                return self.carry(direction, self.roads(weight), self.value(inner))
        return apply(call.function, [self.value(arg) for arg in call.args])

    def gather(self, long_sum: Call) -> tuple[list[tuple[Expression, int]], list[Expression]]:
        """Terms that are alike as one term on columns, with their number; and the rest.

        A call into CasADi costs far more than the arithmetic in it.
        """
        if long_sum not in self._gathered:
            alike, rest = [], dict(enumerate(long_sum.args))
            for terms in gathered(long_sum)[0] if self.network is None else ():
                if term := self._on_columns(terms):
                    alike.append((term, len([rest.pop(place) for place in terms.places])))
            self._gathered[long_sum] = alike, list(rest.values())
        return self._gathered[long_sum]

    def _on_columns(self, terms: AlikeTerms) -> Expression | None:
        if not functions_in(terms.template) <= ARITHMETIC or all(len(set(column)) == 1 for column in terms.columns):
            return None
        for column in terms.columns:
            if column not in self._leaves:
                self._leaves[column] = self._leaf(column)
        leaves = {name: leaf for name, column in terms.named_columns().items() if (leaf := self._leaves[column])}
        return self._coefficient_last(substitute(terms.template, leaves)) if len(leaves) == len(terms.columns) else None

    def _coefficient_last(self, term: Expression) -> Expression:
        """c*I/N as c*(I/N), so that the sums of all the groups share I/N, and its derivatives."""

        def is_coefficient(node: Expression) -> bool:
            return isinstance(node, Name) and node.name in self.columns and node.name not in self.safe_forms.variables

        match term:
            case Call("neg", (inner,)):
                return negative(self._coefficient_last(inner))
            case Call("*" | "/" as operator, (left, right)):
                match self._coefficient_last(left):
                    case Call("*", (first, rest)) if is_coefficient(first):
                        return Call("*", (first, Call(operator, (rest, right))))
                if operator == "*" and is_coefficient(right) and not is_coefficient(left):
                    return Call("*", (right, left))
        return term

    def _leaf(self, column: tuple[Any, ...]) -> Expression | None:
        """None if a safe form might depend on which entry it meets."""
        is_named = isinstance(column[0], str)
        if len(set(column)) == 1 and column[0] not in self.columns:
            return Name(column[0]) if is_named else Number(column[0])
        name = f"column {len(self.columns)}"  # with a space, which no name of a user's has
        if not is_named:
            self.names[name] = ca.SX(ca.DM(column))
        elif None not in (positions := list(map(self._positions.get, column))):
            self.names[name] = self._p[positions]
        elif (varies := _shared(set(map(self._varies.get, column)))) is not None:
            self.names[name] = ca.vcat([self.value(Name(entry)) for entry in column])
            if varies:
                self.safe_forms.variables.add(name)
        else:
            return None
        self.columns[name] = column
        return Name(name)

    def _variation(self, node: Expression) -> bool | None:
        """Whether it varies with the state; None if a safe form may find something in it."""
        if not isinstance(node, Call):
            return isinstance(node, Name) and self._varies[node.name]
        if node.function not in ARITHMETIC or (is_long_sum(node) and functions_in(node) != {"+"}):
            return None
        parts = set(map(self._variation, node.args))
        return _shared(parts) if node.function == "+" or None in parts else True in parts

    def kernel(self, lag: Expression) -> KernelTrees:
        named = self.structure.kernels.get(lag.name) if isinstance(lag, Name) else None
        return named or KernelTrees("fixed", lag)

    def per_node(self, value: Symbolic) -> Symbolic:
        if self.network is None:
            return value
        count = len(self.network.nodes)
        return ca.densify(value if value.shape[0] == count else ca.repmat(value, count, 1))

    def roads(self, weight: Expression) -> Symbolic:
        """The sparse matrix with an edge's weight at (source, target)."""
        assert self.network is not None
        if weight not in self._roads:
            count, edges = len(self.network.nodes), len(self.network.edges)
            weights = self.value(weight) * ca.SX.ones(edges) if edges else ca.SX(0, 1)
            self._roads[weight] = ca.SX.triplet(*self.network.endpoints(), weights, count, count)
        return self._roads[weight]

    def carry(self, direction: str, roads: Symbolic, value: Symbolic) -> Symbolic:
        return ca.densify(ca.mtimes(roads.T if direction == "incoming" else roads, self.per_node(value)))


def _shared(answers: set[bool | None]) -> bool | None:
    return answers.pop() if len(answers) == 1 else None
