"""Derivatives of trees, and the smooth piece of a tree that holds at a given state."""

from collections.abc import Callable

from bifurcation.exact.algebra.evaluation import ExactEvaluator
from bifurcation.exact.algebra.polynomials import OutOfReach
from bifurcation.model.expression import (
    COMPARISONS,
    ONE,
    ZERO,
    Call,
    Expression,
    Name,
    Number,
    negative,
    rewrite,
    substitute,
    times,
    total,
)
from bifurcation.model.parser import parse

_SLOPES = {
    "exp": "exp(u)",
    "expm1": "exp(u)",
    "log": "1/u",
    "ln": "1/u",
    "log2": "1/(u*log(2))",
    "log10": "1/(u*log(10))",
    "log1p": "1/(1 + u)",
    "sqrt": "1/(2*sqrt(u))",
    "sin": "cos(u)",
    "cos": "-sin(u)",
    "tan": "1 + tan(u)^2",
    "sinh": "cosh(u)",
    "cosh": "sinh(u)",
    "tanh": "1 - tanh(u)^2",
    **dict.fromkeys(("asin", "arcsin"), "1/sqrt(1 - u^2)"),
    **dict.fromkeys(("acos", "arccos"), "-1/sqrt(1 - u^2)"),
    **dict.fromkeys(("atan", "arctan"), "1/(1 + u^2)"),
    "asinh": "1/sqrt(1 + u^2)",
    "acosh": "1/sqrt(u^2 - 1)",
    "atanh": "1/(1 - u^2)",
    "erfc": "-exp(-u^2)/sqrt(atan(1))",
    "erf": "exp(-u^2)/sqrt(atan(1))",
}
_STEPS = frozenset([*COMPARISONS, "heav", "sign", "floor", "ceil", "and", "or", "not"])


def derivative(tree: Expression, name: str) -> Expression:
    """Of a tree in which no definition hides the name."""
    if not isinstance(tree, Call):
        return ONE if tree == Name(name) else ZERO
    slopes = [derivative(arg, name) for arg in tree.args]
    if all(slope == ZERO for slope in slopes):
        return ZERO
    match tree:
        case Call("+", _):
            return _sum(*slopes)
        case Call("neg", _):
            return negative(slopes[0])
        case Call("*", (left, right)):
            return _sum(_times(slopes[0], right), _times(left, slopes[1]))
        case Call("/", (_, bottom)):
            return Call("/", (_sum(slopes[0], _times(negative(tree), slopes[1])), bottom))
        case Call("^" | "pow", (base, power)):
            lowered = _times(power, Call("^", (base, _sum(power, Number(-1.0)))))
            return _sum(_times(lowered, slopes[0]), _times(_times(tree, Call("log", (base,))), slopes[1]))
        case Call(function, (inner,)) if function in _SLOPES:
            return _times(substitute(parse(_SLOPES[function]), {"u": inner}), slopes[0])
    raise OutOfReach(f"{tree.function}() has no derivative")


def _sum(*terms: Expression) -> Expression:
    return total([term for term in terms if term != ZERO])


def _times(left: Expression, right: Expression) -> Expression:
    return ZERO if ZERO in (left, right) else times(left, right)


def smooth_piece(tree: Expression, varies: Callable[[Expression], bool], at: ExactEvaluator) -> Expression:
    """The tree with each switch that depends on the states set as it is `at` these numbers."""

    def settled(node: Expression) -> Expression:
        match node:
            case Call("min" | "max" as function, args) if varies(node):
                return (min if function == "min" else max)(args, key=at.real)
            case Call("abs", (inner,)) if varies(node):
                return inner if at.real(inner) >= 0 else negative(inner)
            case Call("if", (test, then, otherwise)) if varies(node):
                return then if at.real(test) else otherwise
            case Call(function, _) if function in _STEPS and varies(node):
                return Number(at.real(node))
        return node

    return rewrite(tree, settled)
