"""The result of `find_equilibria`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from bifurcation.frozen import Frozen
from bifurcation.results.document import Complexes, Result, Table
from bifurcation.results.exact import Formula, Polynomial, Proof, formula_parts

_MOST_STATE_COLUMNS = 12
_ON_CIRCLE = 1e-15  # the rounding of exp(iθ)


@dataclass(frozen=True, eq=False)
class Equilibrium(Frozen):
    """`eigenvalues` are in falling order of real part; `unstable` counts those with a positive one.

    `negative` names the states that are below zero here, although the equations keep them from falling below it.
    `formula`, if asked for, gives each state in the parameters, the `symbols` and the root of `polynomial`.
    A map's eigenvalues are also its `multipliers`: they fall in modulus, and those beyond 1 are unstable.
    """

    state: Mapping[str, float]
    unstable: int
    eigenvalues: Complexes
    name: str = ""
    negative: Sequence[str] = ()
    formula: Mapping[str, str] | None = None
    symbols: Mapping[str, str] | None = None
    polynomial: Polynomial | None = None
    multipliers: Complexes | None = None

    @property
    def _attracts(self) -> bool:
        if self.multipliers is not None:
            return bool(len(self.multipliers)) and abs(self.multipliers[0]) < 1 - _ON_CIRCLE
        return bool(len(self.eigenvalues)) and self.eigenvalues[0].real < 0


@dataclass(frozen=True, eq=False, repr=False)
class Equilibria(Result):
    """A sequence of `Equilibrium`, the most stable first, and those with `negative` states last."""

    equilibria: Sequence[Equilibrium]
    warnings: Sequence[str] = ()
    formulas: Sequence[Formula] | None = None
    proof: Proof | None = None

    def __len__(self) -> int:
        return len(self.equilibria)

    def __iter__(self) -> Iterator[Equilibrium]:
        return iter(self.equilibria)

    def __getitem__(self, index: int) -> Equilibrium:
        return self.equilibria[index]

    def _summary(self) -> list[str | Table]:
        return [*self._listing(), *([self.proof.statement] if self.proof else []), *formula_parts(self.formulas)]

    def _listing(self) -> list[str | Table]:
        if not self.equilibria:
            return ["No equilibrium was found."]
        names = list(self[0].state)[:_MOST_STATE_COLUMNS]
        rows = [
            [_label(point, number), *_stability(point), *(f"{point.state[name]:.7g}" for name in names)]
            for number, point in enumerate(self, start=1)
        ]
        hidden = len(self[0].state) - len(names)
        rest = [f"{hidden} more states are in the JSON and CSV output."] if hidden else []
        leading = "leading eigenvalue" if self[0].multipliers is None else "leading multiplier"
        return [Table(["equilibrium", "stability", leading, *names], rows), *rest]

    def _table(self) -> Table:
        names = list(self[0].state) if self.equilibria else []
        rows = [[point.name, point.unstable, *point.state.values()] for point in self]
        return Table(["equilibrium", "unstable", *names], rows)


def _label(point: Equilibrium, number: int) -> str | int:
    return f"{point.name or number} (negative)" if point.negative else point.name or number


def _stability(point: Equilibrium) -> tuple[str, str]:
    if not len(point.eigenvalues):
        return "neutral", ""
    leading = point.eigenvalues[0]
    verdict = f"unstable ({point.unstable})" if point.unstable else "stable" if point._attracts else "neutral"
    return verdict, f"{leading.real:.6g}" + (f" ± {abs(leading.imag):.6g}i" if leading.imag else "")
