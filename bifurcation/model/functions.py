"""The operators and functions of the expression language, with their meaning in CasADi."""

import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

import casadi as ca

Symbolic = Any  # a CasADi SX; its bindings carry no usable types

_SAME_NAME = "exp log log10 log1p expm1 sqrt sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh erf sign"

# name -> (number of arguments, or None for two and more; meaning)
FUNCTIONS: dict[str, tuple[int | None, Callable[..., Symbolic]]] = {
    **{name: (1, getattr(ca, name)) for name in _SAME_NAME.split()},
    "ln": (1, ca.log),
    "log2": (1, lambda x: ca.log(x) / ca.log(2)),
    "arcsin": (1, ca.asin),
    "arccos": (1, ca.acos),
    "arctan": (1, ca.atan),
    "atan2": (2, ca.atan2),
    "abs": (1, ca.fabs),
    "floor": (1, ca.floor),
    "ceil": (1, ca.ceil),
    "mod": (2, lambda x, y: x - y * ca.floor(x / y)),
    "pow": (2, ca.power),
    "min": (None, lambda *values: reduce(ca.fmin, values)),
    "max": (None, lambda *values: reduce(ca.fmax, values)),
    "heav": (1, lambda x: x >= 0),
    "if": (3, lambda test, then, otherwise: ca.if_else(test, then, otherwise)),
    "and": (None, lambda *values: reduce(ca.logic_and, values)),
    "or": (None, lambda *values: reduce(ca.logic_or, values)),
    "not": (1, ca.logic_not),
}

# These need more than their arguments' values: a history or a network.
NONLOCAL_FUNCTIONS = {"delay": 2, "incoming": 2, "outgoing": 2}

OPERATORS: dict[str, Callable[..., Symbolic]] = {
    "+": lambda *terms: reduce(ca.plus, terms),
    "neg": operator.neg,
    "*": ca.times,
    "/": ca.rdivide,
    "^": ca.power,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}


def apply(function: str, args: list[Symbolic]) -> Symbolic:
    return OPERATORS[function](*args) if function in OPERATORS else FUNCTIONS[function][1](*args)
