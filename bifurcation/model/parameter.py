"""A parameter's value with its description, and the reading of constants."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import casadi as ca

from bifurcation.errors import InputError, suggestion
from bifurcation.model.expression import Call, Expression, Name, Number, to_text
from bifurcation.model.functions import NONLOCAL_FUNCTIONS, apply
from bifurcation.model.parser import OVER_INDICES, Groups, parse
from bifurcation.turns import OUR_TURN

_KEYS = ("value", "unit", "label", "about", "source")


@dataclass(frozen=True)
class Parameter:
    """`label` is the symbol for figures, in Matplotlib's mathtext without dollar signs."""

    value: float
    unit: str = ""
    label: str = ""
    about: str = ""
    source: str = ""

    def to_entry(self) -> float | dict[str, Any]:
        """The shortest form that a model file takes."""
        if not (self.unit or self.label or self.about or self.source):
            return self.value
        return {key: item for key, item in vars(self).items() if item != ""}


def read_parameter(entry: Any, place: tuple[str, ...]) -> Parameter:
    if isinstance(entry, Parameter):
        entry = vars(entry)
    if isinstance(entry, float) or not isinstance(entry, Mapping):
        return Parameter(read_constant(entry, place))
    for key, item in entry.items():
        if key not in _KEYS:
            raise InputError(f"unknown key '{key}'.{suggestion(str(key), _KEYS)}", place)
        if key != "value" and not isinstance(item, str):
            raise InputError(f"'{key}' must be text in quotes", place)
    if "value" not in entry:
        raise InputError("the table has no 'value'", place)
    return Parameter(**{**entry, "value": read_constant(entry["value"], place)})


def read_expression(
    entry: Any, place: tuple[str, ...], is_variable: Callable[[str], bool] | None = None, groups: Groups | None = None
) -> Expression:
    """The tree of a number, a text or a tree."""
    if isinstance(entry, Number | Name | Call):
        entry = to_text(entry)
    if isinstance(entry, str):
        return parse(entry, place, is_variable, groups)
    if isinstance(entry, list | tuple) or getattr(entry, "ndim", 0) > 0:
        advice = 'A list needs an index in its key, as in "N[a]", and that index under [indices]'
        raise InputError(f"expected a number or an expression in quotes, not a list. {advice}", place)
    if isinstance(entry, bool) or not isinstance(entry, Real):
        raise InputError(f"expected a number or an expression in quotes, not {str(entry)[:60]}", place)
    if not abs(entry) <= 1e308:  # type: ignore[operator]
        raise InputError("the value is not finite", place)
    return Number(float(entry))


def read_constant(entry: Any, place: tuple[str, ...]) -> float:
    """The value of a number, or of an expression of numbers."""
    if type(entry) is float and math.isfinite(entry):
        return entry
    return constant_value(read_expression(entry, place), place)


def constant_value(expression: Expression, place: tuple[str, ...]) -> float:
    match expression:
        case Number(value):
            return value
        case Name("pi" | "π"):
            return math.pi
        case Name(name):
            raise InputError(
                f"a constant cannot use the name '{name}'. A quantity computed from others belongs in [definitions].",
                place,
            )
    if expression.function in NONLOCAL_FUNCTIONS or expression.function in OVER_INDICES:
        raise InputError(f"a constant cannot use {expression.function}()", place)
    with OUR_TURN:
        value = float(apply(expression.function, [ca.DM(constant_value(arg, place)) for arg in expression.args]))
    if not math.isfinite(value):
        raise InputError(f"the value of {to_text(expression)[:60]} is not finite", place)
    return value
