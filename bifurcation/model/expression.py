"""The expression tree that every reader produces and every back end consumes."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from itertools import chain
from typing import TypeGuard


@dataclass(frozen=True, slots=True)
class Number:
    value: float


@dataclass(frozen=True, slots=True)
class Name:
    name: str


class _Remembering:
    """Room for what would otherwise be worked out again at every level of a long sum. It is never pickled."""

    __slots__ = ("_hash", "_names")


@dataclass(frozen=True, slots=True)
class Call(_Remembering):
    """A function or an operator. "+" takes any number of terms; a - b is a + neg(b)."""

    function: str
    args: tuple["Expression", ...]

    def __hash__(self) -> int:
        if (known := getattr(self, "_hash", None)) is None:
            object.__setattr__(self, "_hash", known := hash((self.function, self.args)))
        return known


Expression = Number | Name | Call
ZERO, ONE = Number(0.0), Number(1.0)

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_PRECEDENCE = {**dict.fromkeys(COMPARISONS, 0), "+": 1, "*": 2, "/": 2, "neg": 3, "^": 4}
_ATOM = 5


def walk(expression: Expression) -> Iterator[Expression]:
    """Every node, parents first."""
    pending = [expression]
    while pending:
        node = pending.pop()
        yield node
        if isinstance(node, Call):
            pending.extend(reversed(node.args))


def is_call(node: Expression, *functions: str) -> TypeGuard[Call]:
    return isinstance(node, Call) and node.function in functions


def calls_in(trees: Iterable[Expression], *functions: str) -> Iterator[Call]:
    """The calls of these functions, or of any if none is named."""
    calls = (node for tree in trees for node in walk(tree) if isinstance(node, Call))
    return (call for call in calls if not functions or call.function in functions)


def names_in(expression: Expression) -> list[str]:
    """The names used, once each, in reading order."""
    return list(_names(expression))


def _names(node: Expression) -> tuple[str, ...]:
    if not isinstance(node, Call):
        return (node.name,) if isinstance(node, Name) else ()
    if (known := getattr(node, "_names", None)) is None:
        object.__setattr__(node, "_names", known := tuple(dict.fromkeys(chain(*map(_names, node.args)))))
    return known


def rewrite(expression: Expression, rule: Callable[[Expression], Expression]) -> Expression:
    """Apply `rule` to every node, children first."""
    if isinstance(expression, Call):
        expression = Call(expression.function, tuple(rewrite(arg, rule) for arg in expression.args))
    return rule(expression)


def substitute(expression: Expression, replacements: Mapping[str, Expression]) -> Expression:
    return rewrite(expression, lambda node: replacements.get(node.name, node) if isinstance(node, Name) else node)


def written_out(
    tree: Expression, definitions: Mapping[str, Expression], wanted: Callable[[Name], object]
) -> Expression:
    """With each defined name that is `wanted` replaced by its definition, to any depth."""
    names = (name for name in names_in(tree) if name in definitions and wanted(Name(name)))
    return substitute(tree, {name: written_out(definitions[name], definitions, wanted) for name in names})


def undelayed(tree: Expression) -> Expression:
    return rewrite(tree, lambda node: node.args[0] if is_call(node, "delay") else node)


def terms_of(tree: Expression) -> list[Expression]:
    return list(tree.args) if is_call(tree, "+") else [tree]


def total(terms: list[Expression]) -> Expression:
    """The sum of any number of terms."""
    if len(terms) > 1:
        return Call("+", tuple(terms))
    return terms[0] if terms else ZERO


def times(*factors: Expression) -> Expression:
    """The product of those that are not 1."""
    first, *rest = [factor for factor in factors if factor != ONE] or [ONE]
    return reduce(lambda left, right: Call("*", (left, right)), rest, first)


def over(top: Expression, bottom: Expression) -> Expression:
    return top if bottom == ONE else Call("/", (top, bottom))


def negative(term: Expression) -> Expression:
    return Call("neg", (term,))


def to_text(expression: Expression) -> str:
    """Text that parses back to the same value."""
    match expression:
        case Number(value):
            return repr(float(value)).removesuffix(".0")
        case Name(name):
            return name
        case Call("+", (first, *rest)):
            return _operand(first, 1) + "".join(_signed_term(term) for term in rest)
        case Call("neg", (inner,)):
            return "-" + _operand(inner, 2)
        case Call("^", (base, exponent)):
            return f"{_operand(base, _ATOM)}^{_operand(exponent, _ATOM)}"
        case Call("*" | "/" as operator, (left, right)):
            return f"{_operand(left, 2)}{operator}{_operand(right, 4)}"
        case Call(operator, (left, right)) if operator in COMPARISONS:
            return f"{_operand(left, 1)} {operator} {_operand(right, 1)}"
    return f"{expression.function}({', '.join(map(to_text, expression.args))})"


def _signed_term(term: Expression) -> str:
    if isinstance(term, Call) and term.function == "neg":
        return " - " + _operand(term.args[0], 2)
    return " + " + _operand(term, 2)


def _operand(expression: Expression, least_precedence: int) -> str:
    precedence = _ATOM
    if isinstance(expression, Call):
        precedence = _PRECEDENCE.get(expression.function, _ATOM)
    elif isinstance(expression, Number) and expression.value < 0:
        precedence = _PRECEDENCE["neg"]
    text = to_text(expression)
    return text if precedence >= least_precedence else f"({text})"
