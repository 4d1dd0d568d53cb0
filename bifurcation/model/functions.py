"""The operators and functions of the expression language, with their meaning in CasADi."""

import operator
from collections.abc import Callable
from functools import partial, reduce
from math import factorial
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
    "erfc": (1, lambda x: _erfc(x)),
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


_ERFC_TAIL = 2.0  # beyond this, 1 - erf(x) loses digits
_ERFC_TERMS = 48  # enough for full precision from there on
_SERIES_WITHIN = 0.05  # here the series below are exact to rounding, and beyond it three derivatives keep ten digits
# Taylor coefficients of f(u)/u
_SERIES = {
    "expm1": [1 / factorial(k + 1) for k in range(11)],
    "sin": [(k % 2 == 0) * (-1) ** (k // 2) / factorial(k + 1) for k in range(11)],
    "sinh": [(k % 2 == 0) / factorial(k + 1) for k in range(11)],
    "tanh": [1, 0, -1 / 3, 0, 2 / 15, 0, -17 / 315, 0, 62 / 2835, 0, -1382 / 155925, 0, 21844 / 6081075],
    "log1p": [(-1) ** k / (k + 1) for k in range(15)],
}


def _sign(value: Symbolic) -> Symbolic:
    """1 or -1. The forms below are smooth, so they avoid the comparisons by which corners are recognised."""
    return ca.copysign(1.0, value)


def _choose(sign: Symbolic, if_positive: Symbolic, if_negative: Symbolic) -> Symbolic:
    return ca.if_else(sign + 1, if_positive, if_negative)


def _argument_over(name: str, u: Symbolic) -> Symbolic:
    """u/f(u). Each side is given an argument at which it is finite, so that no derivative meets a NaN."""
    near = _sign(_SERIES_WITHIN**2 - u * u)
    small, large = _choose(near, u, 0), _choose(near, 1, u)
    series = reduce(lambda inner, coefficient: coefficient + small * inner, reversed(_SERIES[name]))
    if name == "expm1":
        size = _sign(large) * large
        direct = -size * ca.exp(-_choose(_sign(large), large, 0)) / ca.expm1(-size)
    else:
        direct = large / getattr(ca, name)(large)
    return _choose(near, 1 / series, direct)


def _erfc(x: Symbolic) -> Symbolic:
    """In the tail, Laplace's continued fraction (Abramowitz and Stegun, 7.1.14)."""
    in_tail = _sign(x - _ERFC_TAIL)
    far = fraction = _choose(in_tail, x, _ERFC_TAIL)
    for k in range(_ERFC_TERMS, 0, -1):
        fraction = far + k / 2 / fraction
    return _choose(in_tail, ca.exp(-far * far) / (ca.pi**0.5 * fraction), 1 - ca.erf(x))


def _hill(top: Symbolic, bottom: Symbolic, power: Symbolic, off: Symbolic) -> Symbolic:
    """1/(1 + (top/bottom)^power), finite at 0/0 if the term is switched `off`."""
    order = _sign(_sign(bottom) * bottom - _sign(top) * top)
    ratio = _choose(order, top, bottom) / _one_if_both_zero(_choose(order, bottom, top), off)
    small = ratio ** (_sign(power) * power)
    return _choose(order * _sign(power), 1, small) / (1 + small)


def _one_if_both_zero(denominator: Symbolic, off: Symbolic) -> Symbolic:
    return denominator + off * (denominator == 0)


# What `safe_forms.py` writes. No model file can name these.
_INTERNAL: dict[str, Callable[..., Symbolic]] = {
    **{f"argument over {name}": partial(_argument_over, name) for name in _SERIES},
    "product": lambda *factors: reduce(ca.times, factors),
    "quotient": ca.rdivide,
    "scaled exp": ca.exp,
    "largest": lambda *values: reduce(lambda one, two: _choose(_sign(one - two), one, two), values),
    "hill": _hill,
    "one if both zero": _one_if_both_zero,
}


# `ca.times` and its like try each type of matrix in turn, which takes seven times as long as the operation.
plus, multiply, divide, larger = (partial(ca.SX.binary, code) for code in (ca.OP_ADD, ca.OP_MUL, ca.OP_DIV, ca.OP_FMAX))
_ON_SYMBOLS = {"+": plus, "*": multiply, "/": divide}


def apply(function: str, args: list[Symbolic]) -> Symbolic:
    if function in _ON_SYMBOLS and isinstance(args[0], ca.SX):
        return reduce(_ON_SYMBOLS[function], args)
    return (OPERATORS.get(function) or _INTERNAL.get(function) or FUNCTIONS[function][1])(*args)
