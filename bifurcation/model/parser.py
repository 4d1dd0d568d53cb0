"""Text to expression tree, by recursive descent. Nothing is ever evaluated here."""

import math
import re
from collections.abc import Callable
from functools import lru_cache
from itertools import islice
from typing import NamedTuple, NoReturn

from bifurcation.errors import InputError, suggestion
from bifurcation.limits import MAX_EXPRESSION_CHARACTERS, MAX_NESTING
from bifurcation.model.expression import COMPARISONS, LONG_SUM, Call, Expression, Name, Number, one_of_each_shape, total
from bifurcation.model.functions import FUNCTIONS, NONLOCAL_FUNCTIONS
from bifurcation.model.spelling import NAME_PATTERN, SUPERSCRIPTS, is_name

# One character each, so that columns in messages still match the user's text.
_PASTED = str.maketrans("−–‐‑×·⋅∗∙÷⁄∕\u200b\ufeff", "----*****///  ")
_RAISED = str.maketrans(SUPERSCRIPTS + "⁻", "0123456789-")
_NUMBER = r"(?:[0-9]+(?:_[0-9]{3})*\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_WORD = re.compile(rf"\*\*|[<>=!]=|[-+*/]|{_NUMBER}|{NAME_PATTERN}(?:\[[^\[\]]*\])?|⁻?[{SUPERSCRIPTS}]+|\S")
_AFTER_FACTOR = frozenset(("+", "-", "*", "/", ")", ""))
OVER_INDICES = ("sum", "prod")  # written out before any back end meets them
_ARITY = {name: count for name, (count, _) in FUNCTIONS.items()} | NONLOCAL_FUNCTIONS
LATEX_ADVICE = r"this looks like LaTeX, which is not read: write \frac{\beta S I}{N} as beta*S*I/N"
_ADVICE = {
    "=": " Give only the right-hand side.",
    **dict.fromkeys("[]{}", " Group with round brackets."),
    **dict.fromkeys("'′", " Give only the right-hand side, and use no primes in names."),
}
Groups = dict[tuple[str, ...], Expression]


class Token(NamedTuple):
    kind: str
    text: str
    position: int


def _kind(word: str) -> str:
    """Of one whole match of `_WORD`."""
    if not word:
        return "end"
    if word[0] in "0123456789." and word != ".":
        return "number"
    return "raised" if word[-1] in SUPERSCRIPTS else "name" if is_name(word.partition("[")[0]) else "symbol"


@lru_cache(maxsize=4096)  # the equations of many groups use the same names over and over
def _leaf(word: str) -> Expression | None:
    if (kind := _kind(word)) == "number":
        return Number(value) if math.isfinite(value := float(word)) else None
    return Name(word) if kind == "name" else None


def parse(
    text: str,
    place: tuple[str, ...] = (),
    is_variable: Callable[[str], bool] | None = None,
    groups: Groups | None = None,
) -> Expression:
    """Parse `text`, or raise an InputError that points at the fault. A variable S may also be written S(t).

    `groups` keeps long bracketed groups for later texts: a script writes each force of infection out twice.
    """
    parser = Parser(text, place, is_variable)
    parser.groups = groups
    if "\\" in text or "$" in text:
        for position, word in enumerate(parser.words):
            if word in ("\\", "$"):
                parser.fail(LATEX_ADVICE, Token("symbol", word, position))
    return parser.whole()


class Parser:
    """One method for each level of precedence. The reader of XPPAUT files overrides those that differ there."""

    def __init__(self, text: str, place: tuple[str, ...], is_variable: Callable[[str], bool] | None = None) -> None:
        if len(text) > MAX_EXPRESSION_CHARACTERS:
            limit = f"{MAX_EXPRESSION_CHARACTERS:,} characters"
            raise InputError(f"the expression is longer than the limit of {limit}", place)
        self.text, self.place, self.is_variable = text, place, is_variable
        self.words: list[str] = [*_WORD.findall(text.translate(_PASTED)), ""]
        self.position = 0
        self.depth = 0
        self.groups: Groups | None = None

    @property
    def next(self) -> Token:
        word = self.words[self.position]
        return Token(_kind(word), word, self.position)

    def take(self, *symbols: str) -> str | None:
        if (word := self.words[self.position]) in symbols:
            self.position += 1
            return word
        return None

    def fail(self, problem: str, token: Token) -> NoReturn:
        found = next(islice(_WORD.finditer(self.text.translate(_PASTED)), token.position, None), None)
        start = found.start() if found else len(self.text)
        first = max(0, start - 50)
        excerpt = re.sub(r"\s", " ", self.text[first : start + 30])
        pointer = " " * (start - first) + "^"
        raise InputError(f"{problem} (column {start + 1})\n    {excerpt}\n    {pointer}", self.place)

    def unexpected(self, wanted: str) -> NoReturn:
        token = self.next
        if token.kind == "end":
            self.fail(f"the expression ends where {wanted} is expected", token)
        if token.kind in ("name", "number") or token.text == "(":
            previous = self.words[self.position - 1]
            self.fail(f"'*' is missing between '{previous}' and '{token.text}': write every product with *", token)
        advice = " Write decimals with a point." if token.text == "," else _ADVICE.get(token.text, "")
        self.fail(f"unexpected '{token.text}' where {wanted} is expected.{advice}", token)

    def descend(self) -> None:
        self.depth += 1
        if self.depth > MAX_NESTING:
            self.too_deep()

    def too_deep(self) -> NoReturn:
        self.fail(f"the expression nests deeper than the limit of {MAX_NESTING}; use [definitions]", self.next)

    def whole(self) -> Expression:
        expression = self.comparison()
        if self.next.kind != "end":
            self.unexpected("an operator")
        # A product deepens its first factor after that is read, so the tree can be deeper than the descent was.
        level = [expression]
        for _ in range(2 * MAX_NESTING):
            level = [arg for node in level if isinstance(node, Call) for arg in one_of_each_shape(node)]
            if not level:
                break
        else:
            self.too_deep()
        return expression

    def comparison(self) -> Expression:
        left = self.sum()
        operator = self.take(*COMPARISONS)
        return Call(operator, (left, self.sum())) if operator else left

    def sum(self) -> Expression:
        terms = [self.product()]
        while operator := self.take("+", "-"):
            terms.append(self.product() if operator == "+" else Call("neg", (self.product(),)))
        return total(terms)

    def product(self) -> Expression:
        depth = self.depth
        result = self.factor()
        while (operator := self.words[self.position]) in ("*", "/"):
            self.position += 1
            self.descend()
            result = Call(operator, (result, self.factor()))
        self.depth = depth
        return result

    def factor(self) -> Expression:
        """Most are a bare name or number, which needs no descent."""
        position, words = self.position, self.words
        if (leaf := _leaf(words[position])) and words[position + 1] in _AFTER_FACTOR and self.depth < MAX_NESTING:
            self.position = position + 1
            return leaf
        return self.signed()

    def signed(self) -> Expression:
        self.descend()
        if sign := self.take("+", "-"):
            result = self.signed() if sign == "+" else Call("neg", (self.signed(),))
        else:
            result = self.power()
        self.depth -= 1
        return result

    def power(self) -> Expression:
        base = self.atom()
        if self.next.kind == "raised":
            return Call("^", (base, self.number(self.next.text.translate(_RAISED))))
        return Call("^", (base, self.signed())) if self.take("^", "**") else base

    def number(self, text: str) -> Number:
        if not math.isfinite(value := float(text)):
            self.fail("this number is not finite", self.next)
        self.position += 1
        return Number(value)

    def atom(self) -> Expression:
        token = self.next
        if token.kind == "number":
            return self.number(token.text)
        if token.kind == "name":
            self.position += 1
            return self.call(token) if self.take("(") else Name(token.text)
        if not self.take("("):
            self.unexpected("a number, a name or '('")
        words = self._long_group()
        if self.groups and words in self.groups:
            self.position += len(words) + 1
            return self.groups[words]
        inner = self.comparison()
        self.close()
        if words and self.groups is not None:
            self.groups[words] = inner
        return inner

    def _long_group(self) -> tuple[str, ...]:
        """The words up to the closing bracket, if they are many and hold no other bracket."""
        try:
            words = self.words[self.position : self.words.index(")", self.position)]
        except ValueError:
            return ()
        return tuple(words) if len(words) > 2 * LONG_SUM and "(" not in words else ()

    def call(self, name: Token) -> Expression:
        if name.text not in _ARITY and self.is_variable and self.next.text == "t":
            following = self.words[self.position + 1]
            if following == ")" and self.is_variable(name.text):
                self.position += 2
                return Name(name.text)
            if following == ")":
                advice = f"A function of time belongs in [definitions]; a product is {name.text}*t"
                self.fail(f"'{name.text}' is not a state or a definition, so it takes no (t). {advice}", name)
            if following == "-" and self.is_variable(name.text):
                self.fail(f"write {name.text}(t - tau) as delay({name.text}, tau), and a product with *", name)
        if name.text not in _ARITY and name.text not in OVER_INDICES:
            hint = suggestion(name.text, _ARITY) if len(name.text) > 2 else ""
            hint = hint if "Did you mean" in hint else ""
            self.fail(f"'{name.text}' is not a function.{hint} If it is a factor, '*' is missing before '('", name)
        args = [self.comparison()]
        while self.take(","):
            args.append(self.comparison())
        self.close()
        wanted = _ARITY.get(name.text)
        if len(args) != wanted and (wanted is not None or len(args) < 2):
            self.fail(f"{name.text}() takes {wanted or 'at least 2'} argument(s), not {len(args)}", name)
        return Call(name.text, tuple(args))

    def close(self) -> None:
        if not self.take(")"):
            self.unexpected("')'")
