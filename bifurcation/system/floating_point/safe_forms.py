"""Equal forms of common terms, whose values and derivatives survive floating point.

    u/(exp(u) - 1)        0/0 at u = 0        by its series there
    1/(1 + exp(u))        overflows           exp(-m)/(exp(-m) + exp(u - m)), with m = max(u, 0)
    (1/(1 + exp(u)))^p    underflows first    the factor exp(-m) is raised apart, as exp(-p m)
    1 + tanh(u)           loses its tail      2/(1 + exp(-2u))
    1/(1 + (K/x)^n)       no slope at x = 0   a power of the smaller of x/K and K/x
    g x/(h + x)           0/0 if g = h = 0    0

The first two are the usual cures for cancellation and overflow (Higham, Accuracy and Stability of Numerical
Algorithms, 2002). The results use the internal functions of `functions.py`, so that none is rewritten again.
"""

from collections.abc import Mapping

from bifurcation.model.expression import (
    ARITHMETIC,
    ONE,
    Call,
    Expression,
    Number,
    functions_in,
    is_call,
    names_in,
    negative,
    times,
    total,
)
from bifurcation.system.floating_point.factors import MINUS_ONE, Factoring

Factors = list[Expression]
_VANISHING = ("expm1", "sin", "sinh", "tanh", "log1p")  # each is about u near u = 0
_GENTLE_POWER = 8  # a fixed power up to this cannot overflow or underflow at the sizes that states have


class SafeForms(Factoring):
    """`variables` names the states and time."""

    def __init__(self, definitions: Mapping[str, Expression], variables: set[str]) -> None:
        super().__init__(definitions)
        self.variables = set(variables)
        self._forms: dict[Expression, Expression | None] = {}
        self._curved: set[str] = set()
        for name, definition in definitions.items():
            if self._is_curved(definition):
                self._curved.add(name)
            if self._varies(definition):
                self.variables.add(name)

    def _varies(self, expression: Expression) -> bool:
        return not self.variables.isdisjoint(names_in(expression))

    def _is_curved(self, expression: Expression) -> bool:
        """Whether it holds more than arithmetic."""
        return not (self._curved.isdisjoint(names_in(expression)) and functions_in(expression) <= ARITHMETIC)

    def of(self, expression: Expression) -> Expression | None:
        """The safe form, or None if the top of the expression needs none."""
        if expression not in self._forms:
            self._forms[expression] = self._form(expression)
        return self._forms[expression]

    def _form(self, expression: Expression) -> Expression | None:
        match expression:
            case Call("+", (_, _)):
                return self._tanh_gate(expression) or self._difference_from_one(expression)
            case Call("*" | "/" as operator, _):
                return self._quotient(expression, rescale=operator == "/")
            case Call("^" | "pow", (_, Call("neg", (Number(1.0),)) | Number(-1.0))):
                return self._quotient(expression, rescale=True)
            case Call("^" | "pow", (base, power)) if not (isinstance(power, Number) and power.value >= 1):
                return self._power(base, power)
            case Call("sqrt", (base,)):
                return self._power(base, Number(0.5))
            case Call("log" | "ln", (inner,)) if scaled := self._scaled_sum(inner):
                return total([scaled[1], Call("log1p", (scaled[2],)) if scaled[2] else Call("log", (scaled[0],))])
        return None

    def _beside_constant(self, expression: Expression) -> tuple[Expression, float, Expression] | None:
        """(c, s, f) for c (1 + s f), where the sign s is 1 or -1 and f is one factor that is curved."""
        terms = self.terms(expression) if self._is_curved(expression) else []
        for first, second in (terms, terms[::-1]) if len(terms) == 2 else ():
            (constant, under), (rest, below) = self.factors(first), self.factors(second)
            sign = (-1.0) ** (constant.count(MINUS_ONE) + rest.count(MINUS_ONE))
            constant, rest = ([factor for factor in side if factor != MINUS_ONE] for side in (constant, rest))
            calls = [factor for factor in rest if factor not in constant]
            if len(calls) == 1 and under == below and [factor for factor in rest if factor in constant] == constant:
                return first, sign, self.resolved(calls[0])
        return None

    def _difference_from_one(self, expression: Expression) -> Expression | None:
        """1 - exp(-aM) would lose every digit at a low prevalence."""
        match self._beside_constant(expression):
            case constant, -1.0, call if exponent := self._exponent(call):
                return times(negative(constant), Call("expm1", (exponent,)))
        return None

    def _tanh_gate(self, expression: Expression) -> Expression | None:
        match self._beside_constant(expression):
            case constant, sign, Call("tanh", (inner,)):
                tail = Call("exp", (times(Number(-2 * sign), inner),))
                return Call("/", (times(constant, Number(2.0)), total([ONE, tail])))
        return None

    def _exponent(self, expression: Expression) -> Expression | None:
        match self.resolved(expression):
            case Call("exp", (exponent,)):
                return exponent
            case Call("^" | "pow", (Number(value) as base, exponent)) if value > 0:
                return times(Call("log", (base,)), exponent)
        return None

    def _quotient(self, expression: Expression, rescale: bool) -> Expression | None:
        above, below = self.factors(expression)
        if not below:
            return None
        changed = self._cancel_zeros(above, below) | self._cancel_zeros(below, above)
        switches = [factor for factor in above if not self._varies(factor) and not _is_nonzero_number(factor)]
        off = Call("==", (times(*switches), Number(0.0)))
        changed |= self._replace_hill(above, below, off)
        if rescale and (exponent := self._take_exponent(above, below, below)):
            above, changed = [*above, Call("scaled exp", (exponent,))], True
        for position, factor in enumerate(below if switches else ()):
            if {self._varies(term) for term in self.terms(factor)} == {True, False} and self._may_vanish(factor):
                below[position], changed = Call("one if both zero", (factor, off)), True
        return Call("quotient", (_product(above), _product(below))) if changed else None

    def _may_vanish(self, denominator: Expression) -> bool:
        return not any(map(_is_nonzero_number, self.terms(denominator)))

    def _cancel_zeros(self, linear: Factors, curved: Factors) -> bool:
        """Divide out each f(u) in `curved`, where a factor of `linear` is a multiple of u and becomes u/f(u)."""
        changed = False
        for position, factor in enumerate(curved):
            constant, call = self._vanishing(factor) or (ONE, None)
            for place, partner in sorted(enumerate(linear), key=lambda entry: not self._varies(entry[1])):
                if call and names_in(partner) and (ratio := self.ratio(call.args[0], partner)):
                    curved[position] = _product([constant, ratio])
                    linear[place] = Call(f"argument over {call.function}", call.args)
                    changed = True
                    break
        return changed

    def _vanishing(self, factor: Expression) -> tuple[Expression, Call] | None:
        """(c, f(u)) for a factor c f(u) that is about c u near u = 0."""
        match self._beside_constant(factor):
            case constant, -1.0, call if exponent := self._exponent(call):
                return negative(constant), Call("expm1", (exponent,))
        node = self.resolved(factor)
        return (ONE, node) if isinstance(node, Call) and node.function in _VANISHING else None

    def _replace_hill(self, above: Factors, below: Factors, off: Expression) -> bool:
        changed = False
        for position, factor in enumerate(below):
            terms = [self.resolved(term) for term in self.terms(factor)]
            for first, second in (terms, terms[::-1]) if len(terms) == 2 and self._varies(factor) else ():
                match first, second:
                    case Number(1.0), Call("^" | "pow", (base, power)):
                        top, bottom = map(_product, self.factors(base))
                        if _is_gentle(power) and not self._varies(bottom):
                            continue
                        twins = [twin for twin in above if self.resolved(twin) == second]
                        if twins:
                            top, bottom = bottom, top
                    case Call("^" | "pow", (top, power)), Call("^" | "pow", (bottom, same)) if power == same:
                        twins = [twin for twin in above if self.resolved(twin) == second]
                        if _is_gentle(power) or not twins:
                            continue
                    case _:
                        continue
                if twins:
                    above.remove(twins[0])
                above.append(Call("hill", (top, bottom, power, off)))
                below[position], changed = ONE, True
                break
        return changed

    def _scaled_sum(self, expression: Expression) -> tuple[Expression, Expression, Expression | None] | None:
        """(s, m, s - 1 or None) for a sum s exp(m) with varying exponentials, of which none is over 1 in s."""
        node = self.resolved(expression)
        parts: list[tuple[Expression, Expression | None]] = []
        if is_call(node, "cosh"):
            parts = [(Number(0.5), node.args[0]), (Number(0.5), negative(node.args[0]))]
        elif len(terms := self.terms(expression)) > 1 and not self._difference_from_one(expression):
            for term in terms:
                above, below = self.factors(term)
                found = self._remove_exponentials(above)
                parts.append(
                    (Call("quotient", (_product(above), _product(below))), total(found)) if found else (term, None)
                )
        exponents = [exponent for _, exponent in parts if exponent]
        if not any(map(self._varies, exponents)):
            return None
        largest = Call("largest", (*exponents, *[Number(0.0)] * (len(exponents) < len(parts))))
        shifted = [total([exponent, negative(largest)]) if exponent else negative(largest) for _, exponent in parts]
        scaled = [_product([part[0], Call("scaled exp", (shift,))]) for part, shift in zip(parts, shifted, strict=True)]
        is_softplus = len(parts) == 2 and {part[0] for part in parts} == {ONE, Call("quotient", (ONE, ONE))}
        return total(scaled), largest, Call("scaled exp", (total(shifted),)) if is_softplus else None

    def _scaled_factor(self, factor: Expression) -> tuple[Expression, Expression] | None:
        """(s, m) for such a sum, or a fixed power of one, as s exp(m)."""
        match self.resolved(factor):
            case Call("^" | "pow", (base, power)) if not self._varies(power) and (scaled := self._scaled_sum(base)):
                return Call("^", (scaled[0], power)), times(power, scaled[1])
        return (scaled := self._scaled_sum(factor)) and scaled[:2]

    def _remove_exponentials(self, factors: Factors) -> list[Expression]:
        exponents = [self._exponent(factor) if self._varies(factor) else None for factor in factors]
        factors[:] = [factor for factor, exponent in zip(factors, exponents, strict=True) if not exponent]
        return [exponent for exponent in exponents if exponent]

    def _take_exponent(self, above: Factors, below: Factors, deciding: Factors) -> Expression | None:
        """If a sum among `deciding` holds exponentials, divide the factors by exp(m) in all, and return m."""
        if not any(map(self._scaled_factor, deciding)):
            return None
        exponents: list[Expression] = []
        for side in (above, below):
            found = self._remove_exponentials(side)
            for position, factor in enumerate(side):
                if scaled := self._scaled_factor(factor):
                    side[position] = scaled[0]
                    found.append(scaled[1])
            exponents += found if side is above else map(negative, found)
        return total(exponents)

    def _power(self, base: Expression, power: Expression) -> Expression | None:
        above, below = self.factors(base)
        for factor in list(above):
            if gate := self._tanh_gate(factor):
                above.remove(factor)
                top, bottom = self.factors(gate)
                above, below = above + top, below + bottom
        if not (exponent := self._take_exponent(above, below, above + below)):
            return None
        rest = Call("quotient", (_product(above), _product(below)))
        return _product([Call("^", (rest, power)), Call("scaled exp", (times(power, exponent),))])


def _product(factors: Factors) -> Expression:
    present = tuple(factor for factor in factors if factor != ONE)
    return Call("product", present) if len(present) > 1 else present[0] if present else ONE


def _is_nonzero_number(expression: Expression) -> bool:
    return isinstance(expression, Number) and expression.value != 0


def _is_gentle(power: Expression) -> bool:
    return isinstance(power, Number) and power.value <= _GENTLE_POWER
