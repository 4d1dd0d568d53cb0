"""Expression trees as ratios of polynomials."""

from collections.abc import Mapping
from fractions import Fraction

from bifurcation.exact.algebra.polynomials import OutOfReach, Polynomial, TooLarge
from bifurcation.exact.algebra.rational import Ratio, Ring, exact_number
from bifurcation.model.expression import Call, Expression, Name, Number, is_call, to_text

_HIGHEST_POWER = 64  # far above any Hill exponent
_SHOWN_CHARACTERS = 60
_SAME_FUNCTION = {"pow": "^", "ln": "log"}
_ZERO_AT_ZERO = ("sqrt", "sin", "tan", "sinh", "tanh", "asin", "atan", "asinh", "atanh", "erf", "log1p", "expm1")
_SIMPLE_VALUES = {
    **{(name, 0): 0 for name in _ZERO_AT_ZERO},
    **{(name, 0): 1 for name in ("exp", "cos", "cosh")},
    **{(name, 1): 0 for name in ("log", "log2", "log10")},
    ("sqrt", 1): 1,
}


class Converter:
    """Names mean what `known` or else `definitions` says; any other becomes a variable of the ring.

    A part that is not rational becomes a variable too if `opaque`, and is refused otherwise. `divisors` collects all
    that was divided by, since a cancelled factor still makes the expression undefined where it is zero.
    """

    def __init__(
        self, ring: Ring, definitions: Mapping[str, Expression], known: Mapping[str, Ratio], *, opaque: bool
    ) -> None:
        self.ring, self.definitions, self.known, self.opaque = ring, definitions, dict(known), opaque
        self.divisors: list[Polynomial] = []

    def __call__(self, tree: Expression) -> Ratio:
        match tree:
            case Number(value):
                return self.ring.number(exact_number(value))
            case Name(name):
                if name not in self.known:
                    self.known[name] = self.named(name)
                return self.known[name]
            case Call("+", terms):
                return sum(map(self, terms), self.ring.number(0))
            case Call("neg", (inner,)):
                return -self(inner)
            case Call("*", (left, right)):
                return self(left) * self(right)
            case Call("/", (left, right)):
                return self(left) / self.divisor(self(right))
            case Call("^", (base, Number(2.0))) if self.opaque and (square := self._under_root(base)):
                return self(square)
        return self._function(tree, [self(arg) for arg in tree.args])

    def named(self, name: str) -> Ratio:
        return self(self.definitions[name]) if name in self.definitions else self.ring.variable(name)

    def _under_root(self, tree: Expression) -> Expression | None:
        while isinstance(tree, Name) and tree.name in self.definitions:
            tree = self.definitions[tree.name]
        return tree.args[0] if is_call(tree, "sqrt") else None

    def divisor(self, value: Ratio) -> Ratio:
        self.divisors.append(value.top)
        return value

    def _function(self, tree: Call, args: list[Ratio]) -> Ratio:
        function = _SAME_FUNCTION.get(tree.function, tree.function)
        numbers = [arg.constant for arg in args]
        if function == "^" and (power := numbers[1]) is not None:
            if power.denominator == 1:
                if abs(power) > _HIGHEST_POWER:
                    raise TooLarge
                return (args[0] if power >= 0 else self.divisor(args[0])) ** int(power)
            if numbers[0] == 0 and power > 0:
                return args[0]
        if function == "^" and (numbers[0] == 1 or (self.opaque and numbers[0] == 0)):
            return args[0]
        if None not in numbers and (value := _constant_call(function, numbers)) is not None:  # type: ignore[arg-type]
            return self.ring.number(value)
        if not self.opaque:
            text = to_text(tree)
            text = text if len(text) <= _SHOWN_CHARACTERS else text[:_SHOWN_CHARACTERS] + "..."
            raise OutOfReach(f"{text} is not a ratio of polynomials")
        trees = [self.ring.tree(arg) for arg in args]
        meaning = Call(function, tuple(sorted(trees, key=to_text) if function in ("min", "max") else trees))
        return self.ring.equal_to.get(meaning) or self.ring.variable(meaning)


def _constant_call(function: str, numbers: list[Fraction]) -> Fraction | int | None:
    """The value of a function of numbers, where it is plainly rational."""
    if function in ("min", "max"):
        return min(numbers) if function == "min" else max(numbers)
    return abs(numbers[0]) if function == "abs" else _SIMPLE_VALUES.get((function, numbers[0]))  # type: ignore[arg-type]
