"""Ratios of polynomials in lowest terms, and the ring whose variables stand for expression trees."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import reduce

from flint import fmpz_mpoly_ctx

from bifurcation.exact.algebra.polynomials import OutOfReach, Polynomial, TooLarge, degree, substituted, variables
from bifurcation.model.expression import Call, Expression, Name, Number, negative, times, total, walk

_TYPED_DIGITS = 12  # a longer decimal was computed, not typed, and may be a fraction such as 1/7
_LARGEST_DENOMINATOR = 10**7  # beyond this, some fraction rounds to nearly any float by chance
_MOST_TERM_PAIRS = 50_000_000  # in one product: seconds of work, and up to a gigabyte


def exact_number(value: float) -> Fraction:
    """The number that the user meant: the short decimal or the simple fraction that rounds to `value`."""
    if float(f"{value:.{_TYPED_DIGITS}g}") != value:
        simple = Fraction(value).limit_denominator(_LARGEST_DENOMINATOR)
        if float(simple) == value:
            return simple
    return Fraction(repr(float(value)))


class Ratio:
    """top/bottom with no common factor, and a positive leading coefficient below."""

    __slots__ = ("bottom", "top")

    def __init__(self, top: Polynomial, bottom: Polynomial | None = None) -> None:
        if bottom is None:
            bottom = top.context().constant(1)
        elif bottom.is_zero():
            raise OutOfReach("a denominator is zero")
        elif not bottom.is_one():
            common = top.gcd(bottom) * (1 if bottom.leading_coefficient() > 0 else -1)
            top, bottom = top / common, bottom / common
        self.top, self.bottom = top, bottom

    def _like(self, other: "Ratio | int") -> "Ratio":
        return other if isinstance(other, Ratio) else Ratio(self.top.context().constant(other))

    def __add__(self, other: "Ratio | int") -> "Ratio":
        other = self._like(other)
        common = self.bottom.gcd(other.bottom)
        mine, theirs = self.bottom / common, other.bottom / common
        return Ratio(_times(self.top, theirs) + _times(other.top, mine), _times(self.bottom, theirs))

    __radd__ = __add__

    def __neg__(self) -> "Ratio":
        return self * -1

    def __sub__(self, other: "Ratio | int") -> "Ratio":
        return self + -other

    def __mul__(self, other: "Ratio | int") -> "Ratio":
        other = self._like(other)
        return Ratio(_times(self.top, other.top), _times(self.bottom, other.bottom))

    def __truediv__(self, other: "Ratio | int") -> "Ratio":
        other = self._like(other)
        return Ratio(_times(self.top, other.bottom), _times(self.bottom, other.top))

    def __pow__(self, power: int) -> "Ratio":
        result = product([self] * abs(power), self._like(1))
        return result if power >= 0 else self._like(1) / result

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Ratio | int):
            return NotImplemented
        other = self._like(other)
        return bool(self.top == other.top and self.bottom == other.bottom)

    def __bool__(self) -> bool:
        return not self.top.is_zero()

    def __repr__(self) -> str:
        return f"({self.top})/({self.bottom})"

    @property
    def size(self) -> int:
        return len(self.top) + len(self.bottom)

    @property
    def variables(self) -> set[int]:
        return variables(self.top) | variables(self.bottom)

    @property
    def constant(self) -> Fraction | None:
        """The value, if there is no variable."""
        if not (self.top.is_constant() and self.bottom.is_constant()):
            return None
        return Fraction(int(self.top.leading_coefficient()), int(self.bottom.leading_coefficient()))

    def derivative(self, variable: int) -> "Ratio":
        top, bottom = self.top, self.bottom
        return Ratio(top.derivative(variable) * bottom - top * bottom.derivative(variable), bottom * bottom)

    def at(self, values: Mapping[int, "Ratio"]) -> "Ratio":
        """With these variables replaced, one after another."""
        result = self
        for variable, value in values.items():
            above, below = max(degree(result.top, variable), 0), degree(result.bottom, variable)
            if above or below:
                top, bottom = (substituted(side, variable, value.top, value.bottom) for side in result.sides)
                result = Ratio(
                    top * value.bottom ** max(below - above, 0), bottom * value.bottom ** max(above - below, 0)
                )
        return result

    @property
    def sides(self) -> tuple[Polynomial, Polynomial]:
        return self.top, self.bottom


def product(factors: Iterable[Ratio], start: Ratio) -> Ratio:
    return reduce(Ratio.__mul__, factors, start)


def _times(first: Polynomial, second: Polynomial) -> Polynomial:
    if len(first) * len(second) > _MOST_TERM_PAIRS:
        raise TooLarge
    return first * second


class Ring:
    """Room for `capacity` variables. Variable i stands for `meanings[i]`: a name, or a part that is not rational."""

    def __init__(self, capacity: int) -> None:
        self.context = fmpz_mpoly_ctx.get(("v", capacity), "lex")
        self.meanings: list[Expression] = []
        self._renamed: dict[Expression, Expression] = {}
        self.equal_to: dict[Expression, Ratio] = {}  # parts whose value is rational after all, as exp(log(x)) is

    def index(self, meaning: Expression | str) -> int:
        """The variable for `meaning`, which is added if it is new."""
        meaning = Name(meaning) if isinstance(meaning, str) else meaning
        meaning = self._renamed.get(meaning, meaning)
        if meaning not in self.meanings:
            if len(self.meanings) == self.context.nvars():
                raise TooLarge
            self.meanings.append(meaning)
        return self.meanings.index(meaning)

    def rename(self, index: int, name: str) -> None:
        self._renamed[self.meanings[index]] = self.meanings[index] = Name(name)

    def variable(self, meaning: Expression | str | int) -> Ratio:
        return Ratio(self.context.gen(meaning if isinstance(meaning, int) else self.index(meaning)))

    def depending_on(self, chosen: Iterable[int]) -> list[int]:
        """These variables, and those that stand for functions of them."""
        parts = {self.meanings[index] for index in chosen}
        return [index for index, meaning in enumerate(self.meanings) if not parts.isdisjoint(walk(meaning))]

    def number(self, value: Fraction | int) -> Ratio:
        return Ratio(self.context.constant(value.numerator), self.context.constant(value.denominator))

    def tree(self, ratio: Ratio) -> Expression:
        """The ratio with its sides multiplied out."""
        top, bottom = (total([self.term(*term) for term in side.terms()]) for side in ratio.sides)
        return top if ratio.bottom.is_one() else Call("/", (top, bottom))

    def term(self, monomial: tuple[int, ...], coefficient: int) -> Expression:
        factors = [raised(self.meanings[index], int(power)) for index, power in enumerate(monomial) if power]
        term = times(*(factors if abs(coefficient) == 1 else [Number(float(abs(coefficient))), *factors]))
        return term if coefficient > 0 else negative(term)


def raised(base: Expression, power: int) -> Expression:
    return base if power == 1 else Call("^", (base, Number(float(power))))
