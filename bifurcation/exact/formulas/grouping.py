"""Writes a ratio of polynomials as a person would: in factors, with few terms, and those positive where they can be.

An irreducible polynomial is split into parts that do factor: by the powers of one variable, by sign, or by division
by a sum that the model itself uses, such as γ + μ. A short search keeps the split that needs the fewest symbols.
Division without cancellation is the "weak division" of logic synthesis (Brayton and McMullen, 1982).
"""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass

from bifurcation.exact.algebra.polynomials import (
    OutOfReach,
    Polynomial,
    coefficients,
    degree,
    factorise,
    irreducible_factors,
    variables,
)
from bifurcation.exact.algebra.rational import Ratio, Ring, raised
from bifurcation.model.expression import Call, Expression, Number, is_call, negative, terms_of, times, total

_MOST_TERMS = 2500  # multiplied out; no grouping makes a longer polynomial fit a page
_SEARCHED_TERMS = 40  # up to this length the three best splits are followed, and beyond it only the best
_KNOWN_SUM_COST = 1.2  # in symbols: it will be abbreviated
_MINUS_COST = 2.5  # a minus sign hides whether a quantity is positive
_BRACKET_COST = 0.4
_LONGEST_LEARNT = 10  # symbols


class TooLong(OutOfReach):
    def __init__(self) -> None:
        super().__init__("it is too long to print")


@dataclass(frozen=True)
class _Product:
    """`sign` times the product of `factors`, which takes about `cost` symbols."""

    sign: int
    factors: tuple[Expression, ...]
    cost: float
    polynomial: Polynomial


class Grouper:
    """`sums` are the model's own, each with its tree. `is_positive` says which way round to write a difference."""

    def __init__(
        self, ring: Ring, sums: list[tuple[Polynomial, Expression]], is_positive: Callable[[Polynomial], bool]
    ) -> None:
        self.ring, self.sums, self.is_positive = ring, list(sums), is_positive
        self._known = {str(polynomial): tree for polynomial, tree in sums}
        self._splits: dict[str, list[_Product]] = {}

    def write(self, ratio: Ratio) -> tuple[Expression, float]:
        """The tree, and about how many symbols it takes."""
        if not ratio:
            return Number(0.0), 0.0
        if ratio.size > _MOST_TERMS:
            raise TooLong
        whole = self._fraction(ratio)
        sums = [factor for factor in irreducible_factors(ratio.top) if len(factor) > 1 and not self._is_known(factor)]
        if (
            len(sums) != 1
            or len(sums[0]) == 2
            or ratio.bottom.is_constant()
            or len(parts := self._best_split(sums[0])) > 3
        ):
            return whole
        apart = [self._fraction(ratio * Ratio(part.polynomial, sums[0])) for part in parts]
        cost = sum(cost for _, cost in apart) + _MINUS_COST * any(_is_negated(tree) for tree, _ in apart)
        terms = [term for tree, _ in apart for term in self._terms(tree)]
        return (total(sorted(terms, key=_is_negated)), cost) if cost < whole[1] else whole

    def learn(self, ratios: Iterable[Ratio], parameters: Collection[int]) -> None:
        """Their short factors of positive terms are kept whole from now on, since other formulas tend to hold them."""
        sides = (side for ratio in ratios if ratio.size <= _MOST_TERMS for side in ratio.sides)
        for factor in sorted((factor for side in sides for factor in irreducible_factors(side)), key=len):
            is_simple = 1 < len(factor) <= _SEARCHED_TERMS and variables(factor) <= set(parameters)
            if is_simple and not self._is_known(factor):
                turn, tree, cost = self._sum(factor)
                if cost < _LONGEST_LEARNT and isinstance(tree, Call) and not any(map(_is_negated, tree.args)):
                    self.sums.append((factor * turn, tree))
                    self._known[str(factor * turn)] = tree
                    self._splits.clear()

    def _is_known(self, factor: Polynomial) -> bool:
        return str(factor) in self._known or str(-factor) in self._known

    def _terms(self, tree: Expression) -> list[Expression]:
        return [tree] if tree in self._known.values() else terms_of(tree)

    def _fraction(self, ratio: Ratio) -> tuple[Expression, float]:
        top, bottom = map(self._product, ratio.sides)
        sign, above = top.sign * bottom.sign, list(top.factors)
        turnable = [k for k, factor in enumerate(above) if self._is_turnable(factor)]
        if sign < 0 and turnable:
            sign, above[turnable[-1]] = 1, _turned(above[turnable[-1]])
        tree = times(*above)
        if bottom.factors:
            tree = Call("/", (tree, times(*bottom.factors)))
        return tree if sign > 0 else negative(tree), top.cost + bottom.cost

    def estimate(self, ratio: Ratio) -> float:
        """The symbols that it takes if merely factored: quick, and never less than `write` needs."""
        return float("inf") if ratio.size > _MOST_TERMS else sum(map(self._factored_cost, ratio.sides))

    def _is_turnable(self, factor: Expression) -> bool:
        is_difference = is_call(factor, "+") and any(map(_is_negated, factor.args))
        return is_difference and factor not in self._known.values()

    def _product(self, polynomial: Polynomial) -> _Product:
        constant, factors = factorise(polynomial)
        sign, cost = (1 if constant > 0 else -1), 0.5 * (abs(constant) != 1)
        written: list[tuple[tuple[float, ...], Expression]] = []
        for factor, power in factors:
            if len(factor) == 1:
                (index,) = variables(factor)
                tree, own, place = self.ring.meanings[index], 1.0, (0.0, index)
            else:
                turn, tree, own = self._sum(factor)
                sign, place = sign * turn**power, (own, -max(variables(factor)))
            written.append((place, raised(tree, power)))
            cost += own + 0.2 * (power > 1)
        numbers = [Number(float(abs(constant)))] if abs(constant) != 1 else []
        return _Product(
            sign, (*numbers, *(tree for _, tree in sorted(written, key=lambda pair: pair[0]))), cost, polynomial
        )

    def _sum(self, irreducible: Polynomial) -> tuple[int, Expression, float]:
        """1 or -1, a sum that is that times the polynomial, and its cost."""
        for turn in (1, -1):
            if (tree := self._known.get(str(irreducible * turn))) is not None:
                return turn, tree, _KNOWN_SUM_COST
        parts = self._best_split(irreducible)
        balance = sum(part.sign for part in parts)
        turn = (1 if balance > 0 else -1) if abs(balance) == len(parts) else 1 if self.is_positive(irreducible) else -1
        terms: list[Expression] = []
        for part in parts:
            inner = self._terms(times(*part.factors))
            terms += inner if part.sign == turn else map(_negated, inner)
        return turn, total(sorted(terms, key=_is_negated)), _cost(parts)

    def _best_split(self, irreducible: Polynomial) -> list[_Product]:
        if (key := str(irreducible)) not in self._splits:
            context = irreducible.context()
            options = [[context.from_dict({monomial: value}) for monomial, value in irreducible.terms()]]
            if len(irreducible) > 2:
                splits = {str(sorted(map(str, parts))): parts for parts in self._candidates(irreducible)}
                ranked = sorted(splits.values(), key=lambda parts: sum(map(self._factored_cost, parts)))
                options += ranked[: 3 if len(irreducible) <= _SEARCHED_TERMS else 1]
            self._splits[key] = min(([self._product(part) for part in parts] for parts in options), key=_cost)
        return self._splits[key]

    def _candidates(self, polynomial: Polynomial) -> Iterator[list[Polynomial]]:
        """Ways to write it as a sum of parts, each of which is shorter or has a factor."""
        context, used = polynomial.context(), variables(polynomial)
        gains = context.from_dict({monomial: value for monomial, value in polynomial.terms() if value > 0})
        firsts = [gains, *(polynomial - polynomial.subs({index: 0}) for index in sorted(used))]
        for divisor, _ in self.sums:
            if variables(divisor) <= used:
                firsts.append(divisor * _weak_quotient(polynomial, divisor))
                for index in sorted(variables(divisor)):
                    if degree(divisor, index) == 1 and (slope := divisor.derivative(index)) in (1, -1):
                        rest = Ratio(polynomial).at({index: Ratio(-slope * coefficients(divisor, index)[0])}).top
                        firsts += [polynomial - rest] if len(rest) < len(polynomial) else []
        for first in firsts:
            if not first.is_zero() and first != polynomial:
                yield [first, polynomial - first]

    def _factored_cost(self, polynomial: Polynomial) -> float:
        cost = 0.0
        for factor, _ in factorise(polynomial)[1]:
            if len(factor) > 1 and self._is_known(factor):
                cost += _KNOWN_SUM_COST
            else:
                values = factor.coeffs()
                minority = min(sum(value > 0 for value in values), sum(value < 0 for value in values))
                cost += len(factor) * max(int(factor.total_degree()), 1) + _MINUS_COST * minority
        return cost


def _cost(parts: list[_Product]) -> float:
    minority = min(sum(part.sign == sign for part in parts) for sign in (1, -1))
    return sum(max(part.cost, 0.5) for part in parts) + _MINUS_COST * minority + _BRACKET_COST


def _weak_quotient(polynomial: Polynomial, divisor: Polynomial) -> Polynomial:
    """A quotient whose product with `divisor` only takes terms away from the polynomial."""
    left = {tuple(map(int, monomial)): int(value) for monomial, value in polynomial.terms()}
    terms = [(tuple(map(int, monomial)), int(value)) for monomial, value in divisor.terms()]
    quotient = {}
    for monomial in list(left):
        base = tuple(power - other for power, other in zip(monomial, terms[0][0], strict=True))
        if min(base) < 0:
            continue
        products = [(tuple(map(sum, zip(base, powers, strict=True))), value) for powers, value in terms]
        shares = [int(left.get(product, 0) / value) for product, value in products]
        if min(shares) > 0 or max(shares) < 0:
            quotient[base] = min(shares, key=abs)
            for product, value in products:
                left[product] -= quotient[base] * value
    return polynomial.context().from_dict(quotient)


def _is_negated(term: Expression) -> bool:
    return is_call(term, "neg")


def _negated(term: Expression) -> Expression:
    return term.args[0] if is_call(term, "neg") else negative(term)


def _turned(difference: Expression) -> Expression:
    assert isinstance(difference, Call)
    return total(sorted(map(_negated, difference.args), key=_is_negated))
