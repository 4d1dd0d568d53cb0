"""The expression tree that every reader produces and every back end consumes.

n groups that all meet have n² terms, nearly all of one shape. So the terms of a long sum are gathered by shape, and a
pass over the tree treats each shape once, with columns of names or numbers in place of its leaves.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import chain, compress, repeat
from operator import attrgetter
from typing import Any, NamedTuple, TypeGuard

LONG_SUM = 12  # terms; a shorter sum costs little one term at a time


@dataclass(frozen=True, slots=True)
class Number:
    value: float


@dataclass(frozen=True, slots=True)
class Name:
    name: str


class _Remembering:
    """Room for what would otherwise be worked out again at every level of a long sum. It is never pickled."""

    __slots__ = ("_functions", "_gathered", "_hash", "_names")


@dataclass(frozen=True, slots=True, init=False, eq=False)
class Call(_Remembering):
    """A function or an operator. "+" takes any number of terms; a - b is a + neg(b)."""

    function: str
    args: tuple["Expression", ...]

    def __init__(self, function: str, args: tuple["Expression", ...]) -> None:
        _set_function(self, function)
        _set_args(self, args)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Call) and self._content() == other._content()

    def __hash__(self) -> int:
        if (known := getattr(self, "_hash", None)) is None:
            object.__setattr__(self, "_hash", known := hash(self._content()))
        return known

    def _content(self) -> tuple[Any, Any]:
        return gathered(self) if len(self.args) > LONG_SUM and self.function == "+" else (self.function, self.args)


_set_function, _set_args = (vars(Call)[slot].__set__ for slot in ("function", "args"))  # twice as fast as `setattr`

Expression = Number | Name | Call
ZERO, ONE = Number(0.0), Number(1.0)
ARITHMETIC = frozenset({"+", "neg", "*", "/"})

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_PRECEDENCE = {**dict.fromkeys(COMPARISONS, 0), "+": 1, "*": 2, "/": 2, "neg": 3, "^": 4}
_ATOM = 5


class AlikeTerms(NamedTuple):
    """Terms of a sum that differ only in their leaves. These are `columns`, which `template` calls {0}, {1}, ..."""

    places: tuple[int, ...]
    template: Expression
    columns: tuple[tuple[Any, ...], ...]  # each of names, or of numbers with one sign

    def named_columns(self) -> dict[str, tuple[Any, ...]]:
        return {f"{{{number}}}": column for number, column in enumerate(self.columns)}

    def columns_of(self, kind: type) -> list[tuple[Any, ...]]:
        return [column for column in self.columns if isinstance(column[0], str) == (kind is Name)]

    def is_plain(self) -> bool:
        """Whether it is all arithmetic, with no long sum and nothing on numbers alone."""
        named = {name for name, column in self.named_columns().items() if isinstance(column[0], str)}
        return all(
            call.function == "neg"
            or (call.function in ARITHMETIC and not is_long_sum(call) and not named.isdisjoint(_names(call)))
            for call in calls_in([self.template])
        )


Gathered = tuple[tuple[AlikeTerms, ...], tuple[tuple[int, Expression], ...]]


def is_long_sum(node: Expression) -> TypeGuard[Call]:
    return isinstance(node, Call) and len(node.args) > LONG_SUM and node.function == "+"


def gathered(long_sum: Call) -> Gathered:
    """The terms that are alike, and each of the rest with its place."""
    if (known := getattr(long_sum, "_gathered", None)) is None:
        terms, alike = long_sum.args, []
        rest = dict(enumerate(terms))
        for places in _places_by_shape(terms):
            columns: list[tuple[Any, ...]] = []
            alike.append(AlikeTerms(places, _template(list(map(rest.pop, places)), columns), tuple(columns)))
        object.__setattr__(long_sum, "_gathered", known := (tuple(alike), tuple(rest.items())))
    return known


def _places_by_shape(terms: Sequence[Expression]) -> Iterator[tuple[int, ...]]:
    """The terms are walked side by side, and part company where they differ."""
    groups: list[list[Sequence[Any]]] = [[range(len(terms)), terms]]
    while groups:
        places, *pending = groups.pop()
        while pending:
            nodes = pending.pop()
            kinds = [  # a call's function, or a number's sign
                (one.function, len(one.args)) if type(one) is Call else None if type(one) is Name else one.value < 0
                for one in nodes
            ]
            if kinds.count(kinds[0]) < len(kinds):
                masks = ([own == kind for own in kinds] for kind, many in Counter(kinds).items() if many > 2)
                groups += ([list(compress(row, mask)) for row in (places, *pending, nodes)] for mask in masks)
                break
            if type(nodes[0]) is Call:
                pending += zip(*[node.args for node in nodes], strict=True)
        else:
            yield tuple(places)


def _template(nodes: Sequence[Any], columns: list[tuple[Any, ...]]) -> Expression:
    if isinstance(first := nodes[0], Call):
        by_position = zip(*[node.args for node in nodes], strict=True)
        return Call(first.function, tuple(_template(args, columns) for args in by_position))
    columns.append(tuple(map(attrgetter("name" if isinstance(first, Name) else "value"), nodes)))
    return Name(f"{{{len(columns) - 1}}}")


def _by_term(
    long_sum: Call, of_term: Callable[[Expression], Any], of_alike: Callable[[AlikeTerms], Iterable[Any]]
) -> list[Any]:
    """A result for each term, in order."""
    alike, rest = gathered(long_sum)
    results = {place: of_term(term) for place, term in rest}
    for terms in alike:
        results.update(zip(terms.places, of_alike(terms), strict=False))
    return list(map(results.get, range(len(results))))


def one_of_each_shape(call: Call) -> Sequence[Expression]:
    """Its arguments, with a template for those that are alike."""
    if not is_long_sum(call):
        return call.args
    alike, rest = gathered(call)
    return [*(terms.template for terms in alike), *(term for _, term in rest)]


def functions_in(node: Expression) -> frozenset[str]:
    if not isinstance(node, Call):
        return frozenset()
    if (known := getattr(node, "_functions", None)) is None:
        known = frozenset([node.function]).union(*map(functions_in, one_of_each_shape(node)))
        object.__setattr__(node, "_functions", known)
    return known


def numbers_in(node: Expression) -> set[float]:
    if not isinstance(node, Call):
        return {node.value} if isinstance(node, Number) else set()
    columns = (
        [column for terms in gathered(node)[0] for column in terms.columns_of(Number)] if is_long_sum(node) else []
    )
    return set().union(*columns, *map(numbers_in, one_of_each_shape(node)))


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
        parts = _by_term(node, _names, _names_of_each) if is_long_sum(node) else map(_names, node.args)
        object.__setattr__(node, "_names", known := tuple(dict.fromkeys(chain(*parts))))
    return known


def _names_of_each(terms: AlikeTerms) -> Iterable[tuple[str, ...]]:
    return zip(*columns, strict=True) if (columns := terms.columns_of(Name)) else repeat(())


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
            return _number_text(value)
        case Name(name):
            return name
        case Call("+", (first, *rest)):
            if is_long_sum(expression):
                return _operand(first, 1) + "".join(_by_term(expression, _signed_term, _signed_terms)[1:])
            return _operand(first, 1) + "".join(map(_signed_term, rest))
        case Call("neg", (inner,)):
            return "-" + _operand(inner, 2)
        case Call("^", (base, exponent)):
            return f"{_operand(base, _ATOM)}^{_operand(exponent, _ATOM)}"
        case Call("*" | "/" as operator, (left, right)):
            return f"{_operand(left, 2)}{operator}{_operand(right, 4)}"
        case Call(operator, (left, right)) if operator in COMPARISONS:
            return f"{_operand(left, 1)} {operator} {_operand(right, 1)}"
    return f"{expression.function}({', '.join(map(to_text, expression.args))})"


def _number_text(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


def _signed_terms(terms: AlikeTerms) -> Iterator[str]:
    def texts(column: tuple[Any, ...]) -> Iterable[str]:
        if isinstance(column[0], str):
            return column
        return map(_number_text, column) if column[0] >= 0 else (f"({_number_text(value)})" for value in column)

    return map(_signed_term(terms.template).format, *map(texts, terms.columns))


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
