"""An expression tree as math-mode LaTeX, with only the brackets that a reader needs."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from bifurcation.model.expression import COMPARISONS, Call, Expression, Name, Number, is_call
from bifurcation.model.typesetting.notation import model_symbols, name_latex, text_latex

__all__ = ["expression_latex", "model_symbols", "name_latex", "number_latex", "terms_latex"]

_RELATION, _SUM, _SIGNED, _QUOTIENT, _PRODUCT, _FRACTION, _POWER, _ATOM = range(8)  # how tightly each form binds
_RELATIONS = dict(zip(COMPARISONS, ("<", r"\leq", ">", r"\geq", "=", r"\neq"), strict=True))
_OPERATOR_NAMES = {
    **{name: "\\" + name for name in "exp ln sin cos tan sinh cosh tanh arcsin arccos arctan min max".split()},  # noqa: SIM905
    **{name: r"\arc" + name[1:] for name in ("asin", "acos", "atan")},
    "log": r"\ln",
    "log10": r"\log_{10}",
    "log2": r"\log_{2}",
}
_FENCES = {"abs": ("|", "|"), "floor": (r"\lfloor ", r"\rfloor "), "ceil": (r"\lceil ", r"\rceil ")}
_TALL = re.compile(r"\\frac|\\begin")
_LONGEST_EXPONENT = 60  # characters of LaTeX; a longer one is written exp(...)


def expression_latex(
    tree: Expression, labels: Mapping[str, str] | None = None, kernels: Collection[str] = (), inline: bool = False
) -> str:
    """`labels` gives LaTeX in place of names, as `model_symbols` does. `kernels` are the names that are no lags.

    `inline` writes a/b on one line, as the title of an axis needs, and a formula too wide for the page.
    """
    return _Writer(labels or {}, kernels, inline).write(tree)[0]


def terms_latex(
    tree: Expression, labels: Mapping[str, str] | None = None, kernels: Collection[str] = (), inline: bool = False
) -> list[str]:
    """The same in pieces between which a line may break: the terms of a sum, each with its sign."""
    return _Writer(labels or {}, kernels, inline).terms(tree)


def number_latex(value: float, digits: int = 15) -> str:
    rounded = float(f"{value + 0.0:.{digits}g}")
    mantissa, _, exponent = f"{rounded:.{max(digits, 8)}g}".partition("e")  # 1400000 stays so
    if not exponent:
        return mantissa.replace("inf", r"\infty")
    power = f"10^{{{int(exponent)}}}"
    return mantissa[:-1] + power if mantissa in ("1", "-1") else rf"{mantissa} \times {power}"


def _bracketed(latex: str, left: str = "(", right: str = ")") -> str:
    """TeX can break a line between plain brackets, but not between those that stretch."""
    return rf"\left{left}{latex}\right{right}" if _TALL.search(latex) else f"{left}{latex}{right}"


@dataclass(frozen=True)
class _Writer:
    labels: Mapping[str, str]
    kernels: Collection[str]
    inline: bool = False

    def write(self, tree: Expression) -> tuple[str, int]:
        """The LaTeX, and how tightly it binds."""
        match tree:
            case Number(value):
                latex = number_latex(value)
                return latex, _SIGNED if value < 0 else _PRODUCT if "^" in latex else _ATOM
            case Name(name):
                return self.labels.get(name) or name_latex(name), _ATOM
            case Call("+", _):
                return " ".join(self.terms(tree)), _SUM
            case Call("neg", (inner,)):
                return "-" + self.operand(inner, _QUOTIENT), _SIGNED
            case Call("*" | "/", _) if (positive := _without_sign(tree)) is not None:
                return "-" + self.operand(positive, _QUOTIENT), _SIGNED
            case Call("*", (left, right)):
                return self.product(self.operand(left, _PRODUCT), self.operand(right, _PRODUCT)), _PRODUCT
            case Call("/", _) if self.inline:
                return self.raised(tree), _QUOTIENT
            case Call("/", (above, below)):
                return rf"\frac{{{self.operand(above, _SUM)}}}{{{self.operand(below, _SUM)}}}", _FRACTION
            case Call("^" | "pow", (base, exponent)):
                return self.power(base, exponent), _POWER
            case Call(relation, (left, right)) if relation in _RELATIONS:
                return f"{self.operand(left, _SUM)} {_RELATIONS[relation]} {self.operand(right, _SUM)}", _RELATION
        return self.function(tree)

    def operand(self, tree: Expression, least: int) -> str:
        latex, binding = self.write(tree)
        if binding >= least:
            return latex
        return _bracketed(latex, *("[]" if binding == _RELATION else "()"))  # Iverson's bracket: 1 if true, else 0

    def terms(self, tree: Expression) -> list[str]:
        if not is_call(tree, "+"):
            return [self.write(tree)[0]]
        first, *rest = tree.args
        signed = [self.operand(term, _SIGNED) for term in rest]
        return [self.operand(first, _SUM), *(f"- {term[1:]}" if term[0] == "-" else f"+ {term}" for term in signed)]

    def product(self, left: str, right: str) -> str:
        if right[0].isdigit() or (left[-1].isdigit() and right.startswith(r"\frac")):  # 2 3 or 2 ½ would read as one
            return rf"{left} \cdot {right}"
        beside_word = r"\text" in right[:7] or re.search(r"\\text\{[^{}]*\}+(_\{[^{}]*\})?$", left)
        return rf"{left}\,{right}" if beside_word else f"{left} {right}"

    def power(self, base: Expression, exponent: Expression) -> str:
        match exponent:
            case _ if self.inline:
                pass  # a line can break between brackets, but not under a root
            case Number(0.5) | Call("/", (Number(1), Number(2))):
                return rf"\sqrt{{{self.write(base)[0]}}}"
            case Call("/", (Number(1), Number(degree))) if degree > 2 and degree == int(degree):
                return rf"\sqrt[{int(degree)}]{{{self.write(base)[0]}}}"
        latex = self.operand(base, _ATOM)
        is_raised = isinstance(base, Name) and re.search(r"[\^']", latex)
        return f"{_bracketed(latex) if is_raised else latex}^{{{self.raised(exponent)}}}"

    def raised(self, exponent: Expression) -> str:
        """A stacked fraction is too small to read in an exponent."""
        match exponent:
            case Call("/", (above, below)):
                return f"{self.operand(above, _PRODUCT)}/{self.operand(below, _POWER)}"
        return self.operand(exponent, _SUM)

    def function(self, call: Call) -> tuple[str, int]:
        name, args = call.function, [self.write(arg)[0] for arg in call.args]
        if name == "sqrt":
            return self.power(call.args[0], Call("/", (Number(1), Number(2)))), _POWER
        if name == "exp" and len(raised := self.raised(call.args[0])) <= _LONGEST_EXPONENT and not _TALL.search(raised):
            return rf"\mathrm{{e}}^{{{raised}}}", _POWER
        if name in _FENCES:
            return _bracketed(args[0], *_FENCES[name]), _ATOM
        if name == "sum":
            return rf"\sum_{{{args[0]}}} {self.operand(call.args[1], _PRODUCT)}", _SIGNED
        if name == "if":
            rows = rf"{args[1]} & \text{{if }} {args[0]} \\ {{}}{args[2]} & \text{{otherwise}}"
            return rf"\begin{{cases}} {rows} \end{{cases}}", _SUM
        if name in ("and", "or"):
            return rf" \text{{ {name} }} ".join(self.operand(arg, _SUM) for arg in call.args), _RELATION
        if name == "delay" and not (isinstance(lag := call.args[1], Name) and lag.name in self.kernels):
            when = f"t - {self.operand(call.args[1], _PRODUCT)}"
            if isinstance(call.args[0], Name):
                return args[0] + _bracketed(when), _POWER
            return f"{_bracketed(args[0])}_{{{when}}}", _POWER
        return _OPERATOR_NAMES.get(name, text_latex(name)) + _bracketed(", ".join(args)), _POWER


def _without_sign(tree: Expression) -> Expression | None:
    """The opposite of a product or quotient whose first factor has a minus sign; None if it has none."""
    match tree:
        case Call("neg", (inner,)):
            return inner
        case Number(value) if value < 0:
            return Number(-value)
        case Call("*" | "/" as operator, (first, second)) if (positive := _without_sign(first)) is not None:
            return Call(operator, (positive, second))
    return None
