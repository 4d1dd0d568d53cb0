"""The equations of rest as polynomials, in the states and in auxiliary unknowns.

Totals and forces of infection become unknowns of their own. Given those, a compartment model is linear in its
states with pivots that are sums of rates, which is how such models are solved by hand.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import reduce

from bifurcation.exact.algebra.conversion import Converter
from bifurcation.exact.algebra.matrices import dot, null_vectors
from bifurcation.exact.algebra.polynomials import Polynomial, grouped, variables
from bifurcation.exact.algebra.rational import Ratio, Ring
from bifurcation.exact.algebra.rest import RestEquations
from bifurcation.model.expression import Expression, calls_in

_DIVIDING = ("/", "^", "pow")


@dataclass(frozen=True)
class ExactLaw:
    """Σ weights · states = total, at all times. No other law has a weight on `pivot`."""

    pivot: str
    weights: dict[str, Ratio]
    total: Ratio


@dataclass(frozen=True)
class PolynomialSystem:
    """An equilibrium is a zero of all `equations` at which none of `divisors` is zero.

    `balances` has the same zeros, in the form gain - loss that shows which states can vanish together; the first
    of them belong to the `unknowns`, in order. `auxiliary` gives each further unknown in terms of earlier ones, and
    `rates` are the states' derivatives.
    """

    ring: Ring
    states: dict[str, int]
    auxiliary: dict[int, Ratio]
    nonnegative: frozenset[int]
    equations: list[Polynomial]
    balances: list[Polynomial]
    divisors: list[Polynomial]
    rates: dict[str, Ratio]
    laws: list[ExactLaw]

    @property
    def unknowns(self) -> list[int]:
        return [*self.states.values(), *self.auxiliary]

    def with_auxiliary(self, index: int, value: Ratio) -> "PolynomialSystem":
        defining, place = (self.ring.variable(index) - value).top, len(self.unknowns)
        balances = [*self.balances[:place], defining, *self.balances[place:]]
        equations = [*self.equations, defining]
        return replace(self, auxiliary={**self.auxiliary, index: value}, equations=equations, balances=balances)


def room_needed(rest: RestEquations) -> int:
    """How many variables the states, the definitions and the denominators can take."""
    trees = [*rest.equations.values(), *rest.definitions.values()]
    divisors = {call.args for call in calls_in(trees, *_DIVIDING)}
    return len(trees) + sum(rest.varies(args[1]) or rest.varies(args[0]) for args in divisors)


class _WithAuxiliaries(Converter):
    def __init__(self, plain: Converter, known: Mapping[str, Ratio], states: Mapping[str, int]) -> None:
        super().__init__(plain.ring, plain.definitions, known, opaque=plain.opaque)
        self.unknowns = set(states.values())
        self.auxiliary: dict[int, Ratio] = {}

    def named(self, name: str) -> Ratio:
        value = super().named(name)
        is_worth_it = name in self.definitions and value.variables & self.unknowns and value.size > 2
        return self._unknown(value, name) if is_worth_it or variables(value.bottom) & self.unknowns else value

    def divisor(self, value: Ratio) -> Ratio:
        if len(value.top) > 1 and len(value.variables & self.unknowns) > 1:
            value = self._unknown(value, self.ring.tree(value))
        return super().divisor(value)

    def _unknown(self, value: Ratio, meaning: Expression | str) -> Ratio:
        index = next((index for index, other in self.auxiliary.items() if other == value), None)
        if index is None:
            index = self.ring.index(meaning)
            self.auxiliary[index] = value
            self.unknowns.add(index)
        return self.ring.variable(index)


def polynomial_system(
    rest: RestEquations,
    ring: Ring,
    known: Mapping[str, Ratio],
    *,
    opaque: bool = False,
    total_of: Callable[[Mapping[str, Ratio], Ratio], Ratio] = lambda weights, initial: initial,
) -> PolynomialSystem:
    """`known` gives the names that are no variables, and may hold states at zero, whose equations are then left out.

    `total_of` may replace a law's total, given its weights and the total that [initial] gives it.
    """
    states = {name: ring.index(name) for name in rest.equations if name not in known}
    plain = Converter(ring, rest.definitions, known, opaque=opaque)
    rates = {name: plain(rest.equations[name]) for name in states}
    converter = _WithAuxiliaries(plain, known, states)
    short = {name: converter(rest.equations[name]) for name in states}
    laws = []
    uninfected_last = dict(sorted(rates.items(), key=lambda item: item[0] not in rest.infected))  # these become pivots
    for pivot, weights in _conserved_sums(ring, uninfected_last).items():
        initial = dot(list(weights.values()), [converter(rest.initial[name]) for name in weights])
        laws.append(ExactLaw(pivot, weights, total_of(weights, initial)))
    defining = [(ring.variable(index) - value).top for index, value in converter.auxiliary.items()]
    defining += [(dot(list(law.weights.values()), [*map(ring.variable, law.weights)]) - law.total).top for law in laws]
    # A law makes one equation redundant, unless a weight has a pole, where that equation says something new.
    implied = {law.pivot for law in laws if all(weight.bottom.is_constant() for weight in law.weights.values())}
    equations = _with_totals(ring, short, states, converter.auxiliary, implied)
    return PolynomialSystem(
        ring,
        states,
        converter.auxiliary,
        frozenset(index for name, index in states.items() if name in rest.nonnegative),
        [*equations, *defining],
        [*(rate.top for rate in short.values()), *defining],
        converter.divisors,
        short,
        laws,
    )


def _conserved_sums(ring: Ring, rates: Mapping[str, Ratio]) -> dict[str, dict[str, Ratio]]:
    """A basis of the weights, free of states, with which the rates add up to zero identically."""
    names = list(rates)
    if not names:
        return {}
    states = [ring.index(name) for name in names]
    varying = ring.depending_on(states)
    common = reduce(lambda one, two: one * (two / one.gcd(two)), (rate.bottom for rate in rates.values()))
    columns = [grouped(rate.top * (common / rate.bottom), varying) for rate in rates.values()]
    zero = ring.context.constant(0)
    monomials = dict.fromkeys(monomial for column in columns for monomial in column)
    rows = sorted(([column.get(m, zero) for column in columns] for m in monomials), key=lambda row: sum(map(len, row)))
    basis = null_vectors(ring, ([Ratio(entry) for entry in row] for row in rows), len(names))
    return {names[free]: {n: w for n, w in zip(names, vector, strict=True) if w} for free, vector in basis.items()}


def _with_totals(
    ring: Ring, rates: Mapping[str, Ratio], states: Mapping[str, int], auxiliary: Mapping[int, Ratio], implied: set[str]
) -> list[Polynomial]:
    """The equations, where the one for a total, in which the transfers cancel, replaces that of a member."""
    equations = {name: rate.top for name, rate in rates.items() if name not in implied}
    used = set(implied)
    for index, value in auxiliary.items():
        members = [name for name, state in states.items() if state in value.variables]
        if len(members) < 2 or used.intersection(members) or value != sum(map(ring.variable, members)):
            continue
        change = sum((rates[name] for name in members), ring.number(0))
        forms = [change.at({states[name]: ring.variable(index) - value + ring.variable(name)}).top for name in members]
        shortest, longest = min(forms, key=len), max(members, key=lambda name: len(equations[name]))
        if len(shortest) <= len(equations[longest]) + 1:
            equations[longest] = shortest
            used.update(members)
    return list(equations.values())
