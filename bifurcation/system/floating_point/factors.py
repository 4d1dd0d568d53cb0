"""Products taken apart into their factors, and factors that are multiples of one another."""

import math
from collections.abc import Mapping
from random import Random

import casadi as ca

from bifurcation.model.expression import ONE, Call, Expression, Name, Number, is_call, names_in, times, total
from bifurcation.model.functions import NONLOCAL_FUNCTIONS, apply

MINUS_ONE = Number(-1.0)
_MOST_NODES = 200  # nested definitions can double in size at each level
_SAME_VALUE = 1e-12  # two spellings of one number differ by a few roundings


class Factoring:
    """Looks through the names of `definitions`."""

    def __init__(self, definitions: Mapping[str, Expression]) -> None:
        self.definitions = definitions

    def resolved(self, expression: Expression) -> Expression:
        while isinstance(expression, Name) and expression.name in self.definitions:
            expression = self.definitions[expression.name]
        return expression

    def factors(self, expression: Expression) -> tuple[list[Expression], list[Expression]]:
        """Those above the line and those below it."""
        sides: tuple[list[Expression], list[Expression]] = ([], [])
        pending, budget = [(expression, False)], _MOST_NODES
        while pending:
            node, below = pending.pop()
            match self.resolved(node) if (budget := budget - 1) > 0 else None:
                case Call("*" | "/" as operator, (left, right)):
                    pending += [(right, below != (operator == "/")), (left, below)]
                case Call("neg", (inner,)):
                    sides[0].append(MINUS_ONE)
                    pending.append((inner, below))
                case Call("^" | "pow", (base, Call("neg", (Number(1.0),)) | Number(-1.0))):
                    pending.append((base, not below))
                case Number(1.0):
                    pass
                case _:
                    sides[below].append(node)
        return sides

    def terms(self, expression: Expression) -> list[Expression]:
        node = self.resolved(expression)
        if is_call(node, "+"):
            return [part for term in node.args for part in ([term] if isinstance(term, Name) else self.terms(term))]
        return [expression]

    def ratio(self, top: Expression, bottom: Expression) -> Expression | None:
        """top/bottom, if both are linear in some name and vanish together, as 25 - V and (V - 25)/10 do."""
        if top == bottom:
            return ONE
        try:
            top, bottom = (self._written_out(side, [_MOST_NODES]) for side in (top, bottom))
        except OverflowError:
            return None
        names, generator = names_in(Call("+", (top, bottom))), Random(0)
        samples = [{name: generator.uniform(0.5, 2) for name in names} for _ in range(3)]
        for name in names_in(top):
            slopes = _slope(top, name), _slope(bottom, name)
            if slopes[0] is not None and slopes[1] is not None:
                ratio = Call("/", (slopes[0], slopes[1]))
                pairs = ((_number(top, at), _number(times(ratio, bottom), at)) for at in samples)
                if all(math.isclose(*pair, rel_tol=_SAME_VALUE) for pair in pairs):
                    return ratio
        return None

    def _written_out(self, expression: Expression, budget: list[int]) -> Expression:
        budget[0] -= 1
        if budget[0] < 0:
            raise OverflowError
        if isinstance(node := self.resolved(expression), Call):
            if node.function in NONLOCAL_FUNCTIONS:
                return node
            return Call(node.function, tuple(self._written_out(arg, budget) for arg in node.args))
        return node


def _slope(expression: Expression, name: str) -> Expression | None:
    """The coefficient of `name`; None unless the expression holds it, and is linear in it."""
    if not isinstance(expression, Call):
        return ONE if expression == Name(name) else None
    holding = [position for position, arg in enumerate(expression.args) if name in names_in(arg)]
    slopes = [slope for position in holding if (slope := _slope(expression.args[position], name)) is not None]
    if not slopes or len(slopes) < len(holding):
        return None
    match expression.function, holding:
        case "+", _:
            return total(slopes)
        case ("neg" | "/", [0]) | ("*", [_]):
            args = (slopes[0] if position in holding else arg for position, arg in enumerate(expression.args))
            return Call(expression.function, tuple(args))
    return None


def _number(expression: Expression, values: Mapping[str, float]) -> float:
    if not isinstance(expression, Call):
        return expression.value if isinstance(expression, Number) else values[expression.name]
    if expression.function in NONLOCAL_FUNCTIONS:  # it has no value without a history or a network
        return math.nan
    return float(apply(expression.function, [ca.DM(_number(arg, values)) for arg in expression.args]))
