"""Objects that pass through a user's Python arithmetic like numbers, and record it as expression trees."""

import math
from collections.abc import Callable, Container
from numbers import Real
from typing import Any, NoReturn

import numpy as np

from bifurcation.model.expression import Call, Expression, Name, Number
from bifurcation.model.functions import FUNCTIONS
from bifurcation.model.spelling import unused_name

_LARGEST_TREE = 60  # nodes; a larger one gets a name, so that a value used twice is not written out twice
_MOST_TESTS = 50


class Untraceable(Exception):
    """The function did something with a symbol that only a number can do."""


class Tape:
    """What one function's runs share. `answers` settles each test that Python's `if` has put to a symbol."""

    def __init__(self, taken: Container[str]) -> None:
        self.taken = taken
        self.named: dict[Expression, str] = {}
        self.answers: dict[Expression, bool] = {}

    def record(self, function: str, *operands: Any) -> "Symbol":
        symbols = [self.symbol(operand) for operand in operands]
        trees = tuple(symbol.tree for symbol in symbols)
        match function, trees:
            case ("+", (Number(0.0), _)) | ("*", (Number(1.0), _)) | ("*", (_, Number(0.0))):
                return symbols[1]
            case ("+" | "neg", (*_, Number(0.0))) | ("*" | "/", (_, Number(1.0))) | ("*", (Number(0.0), _)):
                return symbols[0]
            case "+", (Call("+", terms), last):
                trees = (*terms, last)
        tree, size = Call(function, trees), 1 + sum(symbol.size for symbol in symbols)
        if size <= _LARGEST_TREE:
            return Symbol(self, tree, size)
        name = unused_name(f"term_{len(self.named) + 1}", self.taken)
        return Symbol(self, Name(self.named.setdefault(tree, name)))

    def symbol(self, value: Any) -> "Symbol":
        if isinstance(value, np.ndarray) and value.size == 1:
            value = value.item()
        if isinstance(value, Symbol):
            return value
        if not isinstance(value, Real | np.bool_) or not math.isfinite(value):
            raise Untraceable(f"{value!r:.60} is not a finite real number")
        return Symbol(self, Number(float(value)))


def _method(ufunc: np.ufunc, reflected: bool = False) -> Callable[..., Any]:
    return lambda *operands: ufunc(*(operands[::-1] if reflected else operands))


class Symbol:
    """Every operator goes through NumPy's function of the same meaning, which serves arrays and scalars alike."""

    def __init__(self, tape: Tape, tree: Expression, size: int = 1) -> None:
        self.tape, self.tree, self.size = tape, tree, size

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return _apply(ufunc, method, inputs, options)

    __add__, __radd__ = _method(np.add), _method(np.add, True)
    __sub__, __rsub__ = _method(np.subtract), _method(np.subtract, True)
    __mul__, __rmul__ = _method(np.multiply), _method(np.multiply, True)
    __truediv__, __rtruediv__ = _method(np.divide), _method(np.divide, True)
    __floordiv__, __rfloordiv__ = _method(np.floor_divide), _method(np.floor_divide, True)
    __mod__, __rmod__ = _method(np.remainder), _method(np.remainder, True)
    __pow__, __rpow__ = _method(np.power), _method(np.power, True)
    __and__ = __rand__ = _method(np.logical_and)
    __or__ = __ror__ = _method(np.logical_or)
    __neg__, __pos__, __abs__ = _method(np.negative), _method(np.positive), _method(np.absolute)
    __invert__, __floor__, __ceil__ = _method(np.logical_not), _method(np.floor), _method(np.ceil)
    __lt__, __le__, __eq__ = _method(np.less), _method(np.less_equal), _method(np.equal)
    __gt__, __ge__, __ne__ = _method(np.greater), _method(np.greater_equal), _method(np.not_equal)

    def __bool__(self) -> bool:
        if isinstance(self.tree, Number):
            return bool(self.tree.value)
        if len(self.tape.answers) > _MOST_TESTS:
            raise Untraceable(f"it tests states, parameters or t more than {_MOST_TESTS} times in one call")
        return self.tape.answers.setdefault(self.tree, True)

    def __float__(self) -> NoReturn:
        raise Untraceable("it passes a state, a parameter or t to code that takes only plain numbers")

    __int__ = __index__ = __round__ = __float__


class OperandArray(np.ndarray):
    """An array of symbols and numbers."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return _apply(ufunc, method, inputs, options)


def as_symbols(value: Any) -> Any:
    return value.view(OperandArray) if isinstance(value, np.ndarray) and value.dtype == object else value


_PAIRS = """add:+ multiply:* divide:/ negative:neg power:^ float_power:^ remainder:mod absolute:abs fabs:abs
    less:< less_equal:<= greater:> greater_equal:>= equal:== not_equal:!= maximum:max fmax:max minimum:min fmin:min
    logical_and:and bitwise_and:and logical_or:or bitwise_or:or logical_not:not invert:not
    arctan2:atan2 arcsinh:asinh arccosh:acosh arctanh:atanh"""
_RENAMED = dict(pair.split(":") for pair in _PAIRS.split())  # NumPy's name -> ours
_COMPOSED: dict[str, Callable[..., Any]] = {
    "subtract": lambda record, x, y: record("+", x, record("neg", y)),
    "positive": lambda record, x: x,
    "square": lambda record, x: record("^", x, 2),
    "reciprocal": lambda record, x: record("/", 1, x),
    "exp2": lambda record, x: record("^", 2, x),
    "floor_divide": lambda record, x, y: record("floor", x / y),
    "hypot": lambda record, x, y: record("sqrt", x**2 + y**2),
    "clip": lambda record, x, low, high: record("min", record("max", x, low), high),
    "heaviside": lambda record, x, middle: record("if", record("==", x, 0), middle, record("heav", x)),
    "expit": lambda record, x: 1 / (1 + record("exp", -x)),
}


def elementwise(name: str, on_numbers: Callable[..., Any]) -> Callable[..., Any]:
    """The function that NumPy calls `name`, for one symbol or number in each argument."""

    def function(*operands: Any) -> Any:
        tape = next((operand.tape for operand in operands if isinstance(operand, Symbol)), None)
        if tape is None:
            return on_numbers(*operands)
        if name in _COMPOSED:
            return _COMPOSED[name](tape.record, *operands)
        if name not in _RENAMED and name not in FUNCTIONS:
            raise Untraceable(f"{name}() is not among the functions of a model")
        return tape.record(_RENAMED.get(name, name), *operands)

    return function


def plain_array(value: Any) -> Any:
    """The same values in a form that NumPy does not hand back to us."""
    return np.array(value, dtype=object, copy=None) if isinstance(value, Symbol | OperandArray) else value


def _apply(ufunc: np.ufunc, method: str, inputs: tuple[Any, ...], options: dict[str, Any]) -> Any:
    function = elementwise(ufunc.__name__, ufunc)
    if method == "__call__" and not options and all(isinstance(value, Symbol | Real) for value in inputs):
        return function(*inputs)
    if "out" in options:
        if any(target.dtype != object for target in options["out"]):
            raise Untraceable("it changes in place an array of plain numbers that was made outside the function")
        options["out"] = tuple(map(plain_array, options["out"]))
    operation = ufunc if ufunc.signature else np.frompyfunc(function, ufunc.nin, 1)  # matmul has a signature
    if method == "reduce" and options.get("axis", 0) is None:
        inputs, options = (np.ravel(inputs[0]),), options | {"axis": 0}
    return as_symbols(getattr(operation, method)(*map(plain_array, inputs), **options))
