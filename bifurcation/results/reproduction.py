"""The results of `reproduction_number`, `invasion_number` and `critical_values`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from bifurcation import shortcuts
from bifurcation.frozen import Array
from bifurcation.model.model import Model
from bifurcation.results.document import Result, Table
from bifurcation.results.exact import Formula, formula_parts

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_STATES = 12
_NEGLIGIBLE = 1e-12  # an elasticity that is rounding


@dataclass(frozen=True, eq=False, repr=False)
class Reproduction(Result):
    """A reproduction number at `state`, for the compartments `infected`, which order the rows of F and V.

    `local_R0` is each node's own number with the roads closed; `averaged_R0` is that of a seasonal model's average.
    `invasion` marks the invasion number of a strain at an equilibrium of the others. `formula` and `latex` are in
    the parameters alone, and `formulas` are the lines for a paper.
    `strain_R0` has the number of each independent cycle of infection, if there are several.
    `contributions` has, for each index and for "node", each group's part of R0.
    """

    model: Model
    R0: float
    state: Mapping[str, float]
    elasticity: Mapping[str, float]
    infected: Sequence[str]
    new_infections: Mapping[str, str]
    transfers: Mapping[str, str]
    F: Array | None = None
    V: Array | None = None
    formula: str | None = None
    latex: str | None = None
    local_R0: Mapping[str, float] | None = None
    averaged_R0: float | None = None
    invasion: bool = False
    warnings: Sequence[str] = ()
    formulas: Sequence[Formula] | None = None
    strain_R0: Mapping[str, float] | None = None
    contributions: Mapping[str, Mapping[str, float]] | None = None

    def __float__(self) -> float:
        return self.R0

    def plot(self, *, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the elasticities as bars."""
        return shortcuts.plotting.plot_elasticities(self, ax=ax, **options)

    @property
    def _acting(self) -> list[tuple[str, float]]:
        """The elasticities that are not zero, the largest first. Rounding keeps equal ones in the model's order."""
        acting = [(name, value) for name, value in self.elasticity.items() if abs(value) > _NEGLIGIBLE]
        return sorted(acting, key=lambda item: -float(f"{abs(item[1]):.6g}"))

    def _summary(self) -> list[str | Table]:
        symbol, where = ("Invasion number", "Resident state") if self.invasion else ("R0", "Disease-free state")
        lines = [f"{symbol} = {self.R0:.10g}"]
        lines += [f"R0[{name}] = {value:.10g}" for name, value in (self.strain_R0 or {}).items()]
        if self.averaged_R0 is not None:
            lines.append(f"R0 of the averaged model = {self.averaged_R0:.10g}")
        if self.formula:
            lines.append(f"Formula: {self.formula}")
        present = [f"{name} = {value:.7g}" for name, value in self.state.items() if value]
        rest = ", ..." if len(present) > _MOST_STATES else ""
        lines.append(f"{where}: {', '.join(present[:_MOST_STATES]) or 'every state is 0'}{rest}")
        split = [[name, term, self.transfers[name]] for name, term in self.new_infections.items()]
        ranked = sorted(self.elasticity.items(), key=lambda item: -abs(item[1]))
        parts: list[str | Table] = ["\n".join(lines), Table(["state", "new infections", "transfers and losses"], split)]
        if ranked:
            parts.append(Table(["parameter", "elasticity"], [[name, f"{value:+.6g}"] for name, value in ranked]))
        for index, groups in (self.contributions or {}).items():
            rows = [[name, f"{part:.6g}", f"{part / self.R0:.1%}"] for name, part in groups.items()]
            parts.append(Table([index, "contribution to R0", "share"], rows))
        if self.local_R0:
            parts.append(Table(["node", "R0 on its own"], list(self.local_R0.items())))
        return parts + formula_parts(self.formulas)

    def _table(self) -> Table:
        rows = [[name, self.model.values.get(name), value, self.R0] for name, value in self.elasticity.items()]
        return Table(["parameter", "value", "elasticity", "R0"], rows)


@dataclass(frozen=True, eq=False, repr=False)
class CriticalValues(Result):
    """The `values` of `parameter` within `range` at which R0 = 1, and the least and greatest R0 met there."""

    parameter: str
    range: tuple[float, float]
    values: Sequence[float]
    R0_range: tuple[float, float]
    answer: str
    warnings: Sequence[str] = ()

    def _summary(self) -> list[str | Table]:
        return [self.answer]

    def _table(self) -> Table:
        return Table([self.parameter], [[value] for value in self.values])
