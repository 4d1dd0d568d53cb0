"""XPPAUT's formulas. Its precedence is not the usual one, and is kept here so that a file means what it did there.

From loose to tight:  + - |,  then  * / & and the signs - and not,  then  ^ and the comparisons. All group leftwards.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from bifurcation.errors import suggestion
from bifurcation.formats.expansion import Expansion, argument
from bifurcation.limits import MAX_ARRAY_RANGE
from bifurcation.model.expression import COMPARISONS, Call, Expression, Name, Number, negative, substitute, total
from bifurcation.model.parameter import constant_value
from bifurcation.model.parser import Parser, Token

_OF_ONE = "sin cos tan asin acos atan sinh cosh tanh exp ln log log10 sqrt abs heav sign flr ceil erf erfc"
_ARITY = dict.fromkeys(_OF_ONE.split(), 1) | dict.fromkeys(("atan2", "max", "min", "mod", "delay", "shift"), 2)
_UNSUPPORTED = {
    **dict.fromkeys(("ran", "normal", "poisson"), "noise is not supported"),
    **dict.fromkeys(("besselj", "bessely", "besseli", "lgamma"), "this special function is not supported"),
    **dict.fromkeys(("del_shft", "ishift", "hom_bcs", "set"), "this function is not supported"),
}
_ARITHMETIC = ("+", "-", "*", "/")
_COUNTER = "i'"


@dataclass
class Vocabulary:
    """By each name in small letters: its declared spelling, or for a function its number of arguments."""

    names: dict[str, str] = field(default_factory=lambda: {"t": "t", "pi": "pi"})
    functions: dict[str, int] = field(default_factory=dict)
    expansion: Expansion = field(default_factory=Expansion)


def function_key(name: str) -> str:
    """What a call of a user's function is named until it is written out; it cannot clash with a function of ours."""
    return f"{name.lower()}()"


class XppParser(Parser):
    """After `whole()`, `is_surprising` tells whether the usual precedence would have given another formula."""

    def __init__(self, text: str, vocabulary: Vocabulary, arguments: Sequence[str] = ()) -> None:
        super().__init__(text, ())
        self.vocabulary = vocabulary
        self.arguments: Mapping[str, Name] = {name.lower(): argument(index) for index, name in enumerate(arguments)}
        self.is_surprising = False
        self.open_sums = 0

    def comparison(self) -> Expression:
        depth = self.depth
        terms = [self.product()]
        while operator := self.take("+", "-", "|"):
            if operator == "|":
                self.descend()
                terms = [Call("or", (total(terms), self.product()))]
            else:
                terms.append(self.product() if operator == "+" else negative(self.product()))
        self.depth = depth
        return total(terms)

    def product(self) -> Expression:
        depth = self.depth
        result = self.signed()
        while operator := self.take("*", "/", "&"):
            self.descend()
            result = Call("and" if operator == "&" else operator, (result, self.signed()))
        self.depth = depth
        return result

    def signed(self) -> Expression:
        if self.next.text.lower() != "not":
            return super().signed()
        self.position += 1
        self.descend()
        result = Call("not", (self.signed(),))
        self.depth -= 1
        return result

    def power(self) -> Expression:
        depth, before = self.depth, self.words[self.position - 1]
        result = self.atom()
        operators = []
        while operator := self.take("^", "**", *COMPARISONS):
            self.descend()
            operators.append(operator.replace("**", "^"))
            right = negative(self.atom()) if self.take("-") else self.atom()
            result = Call(operators[-1], (result, right))
        self.depth = depth
        compares = any(operator != "^" for operator in operators)
        if "^" in operators[1:] or (compares and (before in _ARITHMETIC or self.next.text in _ARITHMETIC)):
            self.is_surprising = True
        return result

    def atom(self) -> Expression:
        token = self.next
        if token.kind != "name":
            return super().atom()
        self.position += 1
        name = token.text.lower()
        if self.open_sums and name == "i" and self.take("'"):
            return Name(_COUNTER)
        if self.take("("):
            return self.function(token)
        if name in self.arguments:
            return self.arguments[name]
        if name not in self.vocabulary.names:
            hint = suggestion(token.text, list(self.vocabulary.names.values())[2:])
            self.fail(f"unknown name '{token.text}'.{hint}", token)
        return Name(self.vocabulary.names[name])

    def function(self, token: Token) -> Expression:
        name = token.text.lower()
        args = [self.comparison()]
        while self.take(","):
            args.append(self.comparison())
        self.close()
        wanted = self.vocabulary.functions.get(name) or (_ARITY | {"if": 1, "sum": 2}).get(name)
        if wanted is None:
            self.unknown_function(token)
        if len(args) != wanted:
            self.fail(f"{token.text}() takes {wanted} argument(s), not {len(args)}", token)
        if name in self.vocabulary.functions:
            return Call(function_key(name), tuple(args))
        if name == "if":
            return Call("if", (args[0], self.clause("then"), self.clause("else")))
        if name == "sum":
            return self.series(args, token)
        return Call("floor" if name == "flr" else name, tuple(args))

    def unknown_function(self, token: Token) -> None:
        name = token.text.lower()
        if name in _UNSUPPORTED:
            self.fail(f"{token.text}(): {_UNSUPPORTED[name]}", token)
        if name in self.vocabulary.names or name in self.arguments:
            self.fail(f"'{token.text}' is not a function: write {token.text}*(...), or delay({token.text}, tau)", token)
        self.fail(f"unknown function '{token.text}'.{suggestion(name, [*self.vocabulary.functions, *_ARITY])}", token)

    def clause(self, word: str) -> Expression:
        if self.next.text.lower() != word or self.words[self.position + 1] != "(":
            self.fail(f"expected {word}(...)", self.next)
        self.position += 2
        inner = self.comparison()
        self.close()
        return inner

    def series(self, limits: list[Expression], token: Token) -> Expression:
        """sum(first, last)of(formula in i')."""
        if (first := whole_number(limits[0])) is None or (last := whole_number(limits[1])) is None:
            self.fail("the limits of a sum must be whole numbers, not names", token)
        if last - first >= MAX_ARRAY_RANGE:
            self.fail(f"the sum is longer than the limit of {MAX_ARRAY_RANGE:,} terms", token)
        self.open_sums += 1
        counted = self.vocabulary.expansion.counted
        term = counted(self.clause("of"))
        self.open_sums -= 1
        return total([counted(substitute(term, {_COUNTER: Number(float(i))})) for i in range(first, last + 1)])


def whole_number(expression: Expression) -> int | None:
    try:
        value = constant_value(expression, ())
    except (ValueError, KeyError):  # a name, or a function that is not yet written out
        return None
    return int(value) if value.is_integer() else None
