"""What exact algebra adds to a result: formulas, and the proof that nothing was missed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

from bifurcation.frozen import Frozen
from bifurcation.results.document import Result, Table


@dataclass(frozen=True)
class Formula:
    """One line, `name` = `text` (or another `relation`), in the model file's syntax; `latex` is the whole line.

    `group` is the heading that it stands under, and `value` is that of `text` at the model's parameter values.
    """

    name: str
    text: str
    latex: str
    about: str = ""
    group: str = ""
    relation: str = "="
    value: float | None = None

    def __str__(self) -> str:
        return f"{self.name} {self.relation} {self.text}"


@dataclass(frozen=True, eq=False)
class Polynomial(Frozen):
    """`coefficients` run from the highest power of `variable` down. `root` is the one that an equilibrium has."""

    variable: str
    coefficients: Sequence[str]
    root: float | None = None


@dataclass(frozen=True, eq=False)
class Family(Frozen):
    """A kind of equilibrium. Each state's `formula` may use `symbols`, and a root of `polynomial` if there is one."""

    name: str
    formula: Mapping[str, str]
    symbols: Mapping[str, str]
    polynomial: Polynomial | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Formulas(Result):
    """The result of `derive_formulas`. `formula` and `latex` give R0 in the parameters alone."""

    formulas: Sequence[Formula]
    formula: str | None = None
    latex: str | None = None
    equilibria: Sequence[Family] | None = None
    warnings: Sequence[str] = ()

    def _summary(self) -> list[str | Table]:
        return formula_parts(self.formulas) or ["No formula was found."]

    def _table(self) -> Table:
        rows = [[line.group, line.name, line.relation, line.text, line.latex, line.about] for line in self.formulas]
        return Table(["group", "name", "relation", "formula", "LaTeX", "about"], rows)


def formula_parts(formulas: Sequence[Formula] | None) -> list[str | Table]:
    """The lines under their headings, and then the same as LaTeX to paste."""
    parts: list[str | Table] = []
    latex = []
    for group, members in groupby(formulas or (), key=lambda line: line.group):
        lines = list(members)
        shown = []
        for line in lines:
            value = "" if line.value is None else f" = {line.value + 0.0:.7g}" if line.relation == "=" else ""
            shown.append(f"  {line}{value}" + (f"    ({line.about})" if line.about else ""))
        parts.append("\n".join([f"{group[:1].upper()}{group[1:]}:", *shown]))
        latex += [
            f"% {group}",
            r"\begin{gather*}",
            " \\\\\n".join(f"  {line.latex}" for line in lines),
            r"\end{gather*}",
        ]
    return [*parts, "\n".join(["LaTeX:", *latex])] if parts else []


@dataclass(frozen=True)
class Count:
    """The number of `equilibria` from `low` to `high`; None where they may form a continuum."""

    low: float
    high: float
    includes_low: bool
    includes_high: bool
    equilibria: int | None = None

    def where(self, name: str, digits: int) -> str:
        low, high = f"{self.low:.{digits}g}", f"{self.high:.{digits}g}"
        if self.includes_low and self.low == self.high:
            return f"{name} = {low}"
        return f"{low} {'≤' if self.includes_low else '<'} {name} {'≤' if self.includes_high else '<'} {high}"


@dataclass(frozen=True, eq=False)
class Proof(Frozen):
    """`complete` if it is proved that the result holds every admissible equilibrium. `statement` says so in words.

    Otherwise `reason` says why not. `counts` are proved even then, and `added` is how many branches or equilibria
    the search had missed.
    """

    complete: bool
    statement: str
    reason: str | None = None
    counts: Sequence[Count] = ()
    added: int = 0
