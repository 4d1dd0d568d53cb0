"""An equation as a sum of signed products, each with its state-dependent part set apart from its coefficient."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

from bifurcation.errors import InputError
from bifurcation.model.expression import (
    Call,
    Expression,
    Name,
    Number,
    functions_in,
    is_call,
    is_long_sum,
    negative,
    numbers_in,
)
from bifurcation.model.structure import Structure

_MAX_TERMS = 5000

Core = frozenset[tuple[Expression, int]]


@dataclass(frozen=True)
class Term:
    """sign · `expression`, which is the product of `coefficients` and `core`, perhaps delayed or carried on roads."""

    sign: int
    expression: Expression
    core: tuple[Expression, ...] = ()
    coefficients: tuple[Expression, ...] = ()
    moved: bool = False

    def signed(self) -> Expression:
        return self.expression if self.sign > 0 else negative(self.expression)

    def negated(self) -> "Term":
        return Term(-self.sign, self.expression, self.core, self.coefficients, self.moved)

    def times(self, other: "Term") -> "Term":
        product = Call("*", (self.expression, other.expression))
        coefficients = self.coefficients + other.coefficients
        return Term(self.sign * other.sign, product, self.core + other.core, coefficients, self.moved or other.moved)

    @cached_property
    def unordered_core(self) -> Core:
        return frozenset(Counter(self.core).items())

    def has_core_of(self, other: "Term") -> bool:
        return self.unordered_core == other.unordered_core


def losses_by_core(terms: Iterable[Term]) -> dict[Core, list[Term]]:
    losses: dict[Core, list[Term]] = {}
    for term in terms:
        if term.sign < 0:
            losses.setdefault(term.unordered_core, []).append(term)
    return losses


def _sign_and_size(constant: Expression) -> tuple[int, Expression]:
    """A minus may be written anywhere in a product, as in -0.3*beta or beta*(-c)."""
    match constant:
        case Number(value) if value < 0:
            return -1, Number(-value)
        case Call("neg", (inner,)):
            sign, size = _sign_and_size(inner)
            return -sign, size
        case Call("*" | "/" as operator, (left, right)):
            (first, left), (second, right) = _sign_and_size(left), _sign_and_size(right)
            return first * second, Call(operator, (left, right))
    return 1, constant


def _factors(constant: Expression) -> tuple[Expression, ...]:
    if isinstance(constant, Call) and constant.function in ("*", "/"):
        return _factors(constant.args[0]) + _factors(constant.args[1])
    return (constant,)


def _form_pool(terms: list[Term]) -> bool:
    kinds = {(term.sign, bool(term.core)) for term in terms}
    return {(1, False), (-1, True)} <= kinds and (-1, False) not in kinds


class Expander:
    """Multiplies out sums that hold states, except a pool of susceptibles such as (N - I - R), which stays whole.

    So does each of `bundles`.
    """

    def __init__(self, structure: Structure, bundles: Collection[Expression] = ()) -> None:
        self.structure, self._bundles = structure, bundles
        self._atoms: dict[Expression, frozenset[str | float]] = {}
        self._terms: dict[Expression, list[Term]] = {}

    def terms(self, expression: Expression) -> list[Term]:
        if (terms := self._terms.get(expression)) is not None:
            return terms
        if self.structure.states_in(expression):
            terms = self._expand(expression)
        else:
            sign, size = _sign_and_size(expression)
            terms = [Term(sign, size, coefficients=_factors(size))]
        if len(terms) > _MAX_TERMS:
            raise InputError("the equations have too many terms to split automatically; give [new_infections]")
        self._terms[expression] = terms
        return terms

    def _expand(self, expression: Expression) -> list[Term]:
        match expression:
            case Call("+", _) if expression in self._bundles:
                return [Term(1, expression, core=(expression,), coefficients=(expression,))]
            case Name(name) if name in self.structure.definitions:
                return self.terms(self.structure.definitions[name])
            case Call("neg", (inner,)):
                return [term.negated() for term in self.terms(inner)]
            case Call("+", parts):
                return [term for part in parts for term in self.terms(part)]
            case Call("*", (left, right)):
                rights = self._factor(right)
                return [one.times(two) for one in self._factor(left) for two in rights]
            case Call("/", (top, bottom)):
                extra = (Call("/", (Number(1.0), bottom)),) if self.structure.states_in(bottom) else ()
                return [
                    Term(
                        t.sign,
                        Call("/", (t.expression, bottom)),
                        t.core + extra,
                        t.coefficients + (() if extra else _factors(bottom)),
                        t.moved,
                    )
                    for t in self._factor(top)
                ]
            case Call("delay", (inner, lag)):
                return [
                    Term(t.sign, Call("delay", (t.expression, lag)), t.core, t.coefficients, True)
                    for t in self._factor(inner)
                ]
            case Call("incoming" | "outgoing" as way, (weight, inner)):
                return [
                    Term(t.sign, Call(way, (weight, t.expression)), t.core, (*t.coefficients, weight), True)
                    for t in self._factor(inner)
                ]
        return [Term(1, expression, core=(expression,))]

    def _factor(self, expression: Expression) -> list[Term]:
        terms = self.terms(expression)
        return [Term(1, expression, core=(expression,))] if _form_pool(terms) else terms

    def is_pool(self, expression: Expression) -> bool:
        return _form_pool(self.terms(expression))

    def rate_atoms(self, term: Term) -> frozenset[str | float]:
        return frozenset().union(*map(self.atoms, term.coefficients))

    def shares_rate(self, gain: Term, loss: Term) -> bool:
        """Whether `loss` is a term in the same states, with one of the same rate constants."""
        rates = [atoms for atoms in map(self.atoms, gain.coefficients) if atoms]
        return loss.has_core_of(gain) and (not rates or any(rate <= self.rate_atoms(loss) for rate in rates))

    def atoms(self, expression: Expression) -> frozenset[str | float]:
        """The parameters and the numbers other than 1 in a coefficient."""
        if expression not in self._atoms:
            names = self.structure.reach(expression).difference(self.structure.definitions)
            self._atoms[expression] = names | (numbers_in(expression) - {1.0})
        return self._atoms[expression]


def expander_of(structure: Structure) -> Expander:
    """One that keeps a long force of infection whole, since multiplied out it would give n² terms for n groups.

    That is a sum without a minus, unless its products might match those of another term once multiplied out.
    """
    trees = [*structure.equations.values(), *structure.definitions.values()]
    bundles = {node for tree in trees for node in _long_sums(tree)}
    while bundles:
        expander = Expander(structure, bundles)
        terms = [term for tree in structure.equations.values() for term in expander.terms(tree)]
        unmatched = _unmatched(terms, bundles, is_map=bool(structure.next_values))
        if not (refused := bundles.intersection(factor for term in unmatched for factor in term.core)):
            return expander
        bundles = bundles - refused
    return Expander(structure)


def _unmatched(terms: list[Term], bundles: set[Expression], is_map: bool) -> Iterator[Term]:
    """Those with no counterpart of the same form, but whose other factors all occur where one might be."""
    cores = {sign: {term.unordered_core for term in terms if term.sign == sign} for sign in (1, -1)}
    products = [term for term in terms if len(term.core) > 1]
    factors = {
        1: {factor for term in products if term.sign > 0 and bundles.isdisjoint(term.core) for factor in term.core},
        -1: {factor for term in products if term.sign < 0 for factor in term.core},
    }
    for term in terms:
        if len(term.core) == 1:
            yield term
        elif term.unordered_core not in cores[-term.sign]:
            others = (factor for factor in term.core if factor not in bundles and not is_call(factor, "/"))
            if (is_map and term.sign > 0) or factors[-term.sign].issuperset(others):
                yield term


def _long_sums(node: Expression) -> list[Expression]:
    if not isinstance(node, Call):
        return []
    if is_long_sum(node) and "neg" not in functions_in(node) and min(numbers_in(node), default=0) >= 0:
        return [node]
    return [found for arg in node.args for found in _long_sums(arg)]
