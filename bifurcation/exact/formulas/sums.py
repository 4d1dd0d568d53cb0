"""The sums of parameters that a model is made of, which a formula should keep whole."""

from bifurcation.exact.algebra.conversion import Converter
from bifurcation.exact.algebra.polynomials import OutOfReach, Polynomial, factorise
from bifurcation.exact.algebra.rational import Ratio
from bifurcation.exact.algebra.rest import RestEquations
from bifurcation.model.expression import Expression, Name, calls_in, names_in, terms_of, total


class Sums:
    """`found` pairs each sum with its tree. `names` has those that the model defines, `exit_rates` the states' own."""

    def __init__(self, rest: RestEquations, convert: Converter) -> None:
        self._rest, self._convert, self._ring = rest, convert, convert.ring
        self.found: list[tuple[Polynomial, Expression]] = []
        self.names: dict[Expression, str] = {}
        for node in calls_in([*rest.equations.values(), *rest.definitions.values()], "+"):
            if not rest.varies(node):
                is_plain = all(Name(name) in self._ring.meanings for name in names_in(node))
                self._add(convert(node), node if is_plain else None)
        for name, definition in rest.definitions.items():
            if not rest.varies(definition) and (tree := self._add(convert(Name(name)))):
                self.names.setdefault(tree, name)
        rates = (self._add(self._exit_rate(state)) for state in rest.equations)
        self.exit_rates = list(dict.fromkeys(filter(None, rates)))

    def _add(self, value: Ratio, tree: Expression | None = None) -> Expression | None:
        """The tree under which an irreducible sum is known, unless it is known with the other sign."""
        constant, factors = factorise(value.top)
        if len(value.top) < 2 or not value.bottom.is_one() or abs(constant) != 1 or [n for _, n in factors] != [1]:
            return None
        for polynomial, known in self.found:
            if polynomial in (value.top, -value.top):
                return known if polynomial == value.top else None
        terms = [self._ring.term(*term) for term in sorted(value.top.terms(), key=lambda term: term[1] < 0)]
        self.found.append((value.top, tree or total(terms)))
        return self.found[-1][1]

    def _exit_rate(self, state: str) -> Ratio:
        """The part of its loss per head that is free of states."""
        rest, ring, equation = self._rest, self._ring, self._rest.equations[state]
        rate = ring.number(0)
        for term in terms_of(equation):
            others = {name: ring.number(0) for name in names_in(term) if name != state and rest.varies(Name(name))}
            try:
                loss = -Converter(ring, rest.definitions, self._convert.known | others, opaque=False)(term)
            except OutOfReach:  # it divides by another state, or is not rational
                continue
            slope = loss.derivative(ring.index(state))
            if slope.bottom.is_one() and slope.top.leading_coefficient() > 0:
                rate += slope.at({ring.index(state): ring.number(0)})
        return rate
