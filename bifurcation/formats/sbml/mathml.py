"""SBML's MathML as our expression trees."""

import math
from collections.abc import Mapping
from itertools import pairwise

import libsbml

from bifurcation.errors import InputError, suggestion
from bifurcation.formats.sbml.document import Element
from bifurcation.model.expression import ONE, ZERO, Call, Expression, Name, Number, negative, over, times, total

_OF_ONE = {
    **{name: name for name in ("abs", "exp", "ln", "floor", "not", "sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    "ceiling": "ceil",
}
_RECIPROCALS = {"sec": "cos", "csc": "sin", "cot": "tan", "sech": "cosh", "csch": "sinh", "coth": "tanh"}
_COMPARISONS = {"eq": "==", "neq": "!=", "lt": "<", "leq": "<=", "gt": ">", "geq": ">="}
_OPERATORS = {
    libsbml.AST_PLUS: "plus",
    libsbml.AST_MINUS: "minus",
    libsbml.AST_TIMES: "times",
    libsbml.AST_DIVIDE: "divide",
    libsbml.AST_POWER: "power",
    libsbml.AST_FUNCTION_POWER: "power",
    libsbml.AST_FUNCTION_DELAY: "delay",
    libsbml.AST_FUNCTION_RATE_OF: "rateOf",
    # Level 1 spells these otherwise, and its log is the natural one.
    **{
        getattr(libsbml, f"AST_FUNCTION_{name.upper()}"): name
        for name in ("ln", "log", "root", "ceiling", "arcsin", "arccos", "arctan")
    },
}
_CONSTANTS: dict[int, Expression] = {
    libsbml.AST_NAME_TIME: Name("t"),
    libsbml.AST_CONSTANT_PI: Number(math.pi),
    libsbml.AST_CONSTANT_E: Number(math.e),
    libsbml.AST_CONSTANT_TRUE: ONE,
    libsbml.AST_CONSTANT_FALSE: ZERO,
    libsbml.AST_NAME_AVOGADRO: Number(6.02214179e23),  # the value that SBML level 3 fixes
}


def translate(node: Element, names: Mapping[str, Name], functions: Mapping[str, int]) -> Expression:
    """A call of one of `functions` (name -> number of arguments) is left in place, as name()."""
    if node is None:
        raise InputError("the formula is missing")
    kind = node.getType()
    if kind in _CONSTANTS:
        return _CONSTANTS[kind]
    if node.isNumber():
        is_scientific = kind == libsbml.AST_REAL_E  # libSBML's own product is off in the last digit
        value = float(f"{node.getMantissa():.17f}e{node.getExponent()}") if is_scientific else float(node.getValue())
        if not math.isfinite(value):
            raise InputError("a number in the formula is not finite")
        return Number(value)
    name = _OPERATORS.get(kind) or node.getName() or "this operation"
    if kind == libsbml.AST_NAME:
        if name not in names:
            raise InputError(f"unknown name '{name}'.{suggestion(name, names)}")
        return names[name]
    args = [translate(child, names, functions) for child in _operands(node)]
    if kind != libsbml.AST_FUNCTION:
        return _operation(name, args)
    if name not in functions:
        raise InputError(f"unknown function '{name}'.{suggestion(name, functions)}")
    if len(args) != functions[name]:
        raise InputError(f"{name}() takes {functions[name]} argument(s), not {len(args)}")
    return Call(f"{name}()", tuple(args))


def _operands(node: Element) -> list[Element]:
    """libSBML turns a long sum or product into a deep chain of pairs; this undoes it."""
    kind, later = node.getType(), []
    is_chain = kind in (libsbml.AST_PLUS, libsbml.AST_TIMES)
    while is_chain and node.getNumChildren() == 2 and node.getChild(0).getType() == kind:
        later.append(node.getChild(1))
        node = node.getChild(0)
    return [*map(node.getChild, range(node.getNumChildren())), *reversed(later)]


def _operation(name: str, args: list[Expression]) -> Expression:
    match name, args:
        case "plus", _:
            return total(args)
        case "times", _:
            return times(*args)
        case "minus", [term]:
            return negative(term)
        case "minus", [left, right]:
            return total([left, negative(right)])
        case "divide", [top, bottom]:
            return over(top, bottom)
        case "power", [base, exponent]:
            return Call("^", (base, exponent))
        case ("root", [value]) | ("root", [Number(2.0), value]):
            return Call("sqrt", (value,))
        case "root", [degree, value]:
            return Call("^", (value, over(ONE, degree)))
        case ("log", [value]) | ("log", [Number(10.0), value]):
            return Call("log10", (value,))
        case "log", [base, value]:
            return over(Call("ln", (value,)), Call("ln", (base,)))
        case "factorial", [Number(count)] if count in range(171):
            return Number(float(math.factorial(int(count))))
        case "delay", [_, _]:
            return Call("delay", tuple(args))
        case "piecewise", [_, *_]:
            return _piecewise(args)
        case "quotient", [top, bottom]:
            ratio = over(top, bottom)
            return times(Call("sign", (ratio,)), Call("floor", (Call("abs", (ratio,)),)))
        case "rem", [top, bottom]:
            return total([top, negative(times(bottom, _operation("quotient", args)))])
        case "and" | "or", []:
            return ONE if name == "and" else ZERO
        case "and" | "or", [test]:
            return _truth(test)
        case "and" | "or" | "min" | "max", [first, *rest]:
            return Call(name, tuple(args)) if rest else first
        case "xor", _:
            return Call("mod", (total([Call("!=", (arg, ZERO)) for arg in args]), Number(2.0)))
        case "implies", [premise, conclusion]:
            return Call("or", (Call("not", (premise,)), conclusion))
        case _, [_, _, *_] if name in _COMPARISONS:
            return _operation("and", [Call(_COMPARISONS[name], pair) for pair in pairwise(args)])
        case _, [value] if name in _OF_ONE:
            return Call(_OF_ONE[name], (value,))
        case _, [value] if name in _RECIPROCALS:
            return over(ONE, Call(_RECIPROCALS[name], (value,)))
        case _, [value] if name.removeprefix("arc") in _RECIPROCALS:
            return Call("a" + _RECIPROCALS[name.removeprefix("arc")], (over(ONE, value),))
    raise InputError(f"{name} of {len(args)} argument(s) is not supported")


def _truth(test: Expression) -> Expression:
    """1 or 0. Level 3 lets any number stand for a test."""
    is_logical = isinstance(test, Call) and test.function in (*_COMPARISONS.values(), "and", "or", "not")
    return test if is_logical else Call("!=", (test, ZERO))


def _piecewise(args: list[Expression]) -> Expression:
    """The arguments are value, test, value, test, ..., and perhaps a last value for when no test holds."""
    # Without that value SBML leaves the result undefined; dividing by the last test keeps it from being a number.
    result = args.pop() if len(args) % 2 else over(args.pop(-2), _truth(args.pop()))
    while args:
        result = Call("if", (args.pop(), args.pop(), result))
    return result
