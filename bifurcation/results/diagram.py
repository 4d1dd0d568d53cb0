"""The result of `trace`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from bifurcation import shortcuts
from bifurcation.errors import listing
from bifurcation.model.model import Model
from bifurcation.results.attractors import Attractor
from bifurcation.results.branch import Branch, Regions, SpecialPoint
from bifurcation.results.document import Result, Table
from bifurcation.results.exact import Proof

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_STATE_COLUMNS = 4


@dataclass(frozen=True, eq=False, repr=False)
class Diagram(Result):
    """Branches and special points of `model` over `ranges`. It carries its model, so saved JSON can be replotted.

    `attractors` lists those that a search found and no branch shows, such as chaos; it is None without a search.
    """

    model: Model
    ranges: Mapping[str, tuple[float, float]]
    branches: Sequence[Branch]
    special: Sequence[SpecialPoint]
    warnings: Sequence[str] = ()
    regions: Regions | None = None
    proof: Proof | None = None
    attractors: Sequence[Attractor] | None = None

    def with_r0(self) -> "Diagram":
        """The same diagram with `R0`, and `strain_R0` if there are several strains, at every point of every branch."""
        return shortcuts.annotation.with_r0_along_branches(self)

    def plot(self, quantity: str | None = None, *, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw a state or an expression against the parameter (`axis="R0"`: against R0), or the parameter plane."""
        return shortcuts.plotting.plot_diagram(self, quantity, ax=ax, **options)

    def _summary(self) -> list[str | Table]:
        title = ", ".join(f"{name} from {low:g} to {high:g}" for name, (low, high) in self.ranges.items())
        heading = f"{self.model.name}: {title}" if self.model.name else title
        special = self._special_table() if self.special else "No special points."
        notes = [*self._attractor_lines(), *([self.proof.statement] if self.proof else [])]
        return [heading, special, self._branch_table(), *notes]

    def _attractor_lines(self) -> list[str]:
        name, lines = next(iter(self.ranges)), []
        for kind in dict.fromkeys(one.kind for one in self.attractors or ()):
            values = {one.parameters[name] for one in self.attractors or () if one.kind == kind and one.parameters}
            where = f"{len(values)} values of {name} from {min(values):.6g} to" if len(values) > 1 else f"{name} ="
            lines.append(f"{kind.capitalize()} attractors, on no branch, were found at {where} {max(values):.6g}.")
        return ["\n".join(lines)] if lines else []

    def _heading(self, computed: str) -> str:
        """A column of ours, set apart from a name of the user's that is spelt the same."""
        return f"computed {computed}" if computed in self.model._structure.roles else computed

    def _special_table(self) -> Table:
        known = self.special[0].state
        order = dict.fromkeys([*self.model.infected, *known])
        states = [name for name in order if name in known][: 0 if self.model.network else _MOST_STATE_COLUMNS]
        extras = [
            key for key in ("R0", "frequency", "period") if any(getattr(p, key) is not None for p in self.special)
        ]
        rows = [
            [
                point.type,
                *(point.parameters[name] for name in self.ranges),
                *(getattr(point, key) for key in extras),
                *(f"{point.state[name]:.6g}" for name in states),
                point._nature,
            ]
            for point in self.special
        ]
        return Table(["point", *self.ranges, *map(self._heading, extras), *states, ""], rows)

    def _title(self, branch: Branch) -> str:
        """The branch's name, with its infected states if endemic branches differ in them."""

        def present(one: Branch) -> tuple[str, ...]:
            model, there = self.model, {key for key, values in one.states.items() if values.any()}
            return tuple(name for name in model.infected if there.intersection(model._expand([name])))

        if branch.name != "endemic" or len(present(branch)) == len(self.model.infected):
            return branch.name
        differ = len({present(other) for other in self.branches if other.name == "endemic"}) > 1
        if not differ:
            return branch.name
        states = self.model._compartments(present(branch))
        return f"endemic ({self.model._strain_title(present(branch)) or listing(states, 4) + ' only'})"

    def _branch_table(self) -> Table:
        rows = []
        for branch in self.branches:
            spans = [f"{values.min():.6g} to {values.max():.6g}" for values in branch.parameters.values()]
            stable = branch.unstable == 0
            stability = "stable" if stable.all() else "partly stable" if stable.any() else "unstable"
            name = f"{branch.kind}, {self._title(branch)}" if branch.name else branch.kind
            rows.append([name, *spans, stability, len(branch), ", ".join(end.reason for end in branch.ends)])
        return Table(["branch", *self.ranges, "stability", "points", "ends"], rows)

    def _table(self) -> Table:
        columns: list[dict[str, Any]] = []
        for branch in self.branches:
            extras = {key: getattr(branch, key) for key in ("R0", "frequency", "period")}
            named = {**branch.parameters, **branch.states}
            for key, values in {"unstable": branch.unstable, **extras}.items():
                if values is not None:
                    named[self._heading(key)] = values
            named |= {f"R0[{name}]": values for name, values in (branch.strain_R0 or {}).items()}
            for side in ("minimum", "maximum"):
                named |= {f"{side} {name}": values for name, values in (getattr(branch, side) or {}).items()}
            columns.append({name: values.tolist() for name, values in named.items()})
        header = list(dict.fromkeys(name for named in columns for name in named))
        marks = {(tuple(point.parameters.values()), tuple(point.state.values())): point.type for point in self.special}
        rows = []
        for number, (branch, named) in enumerate(zip(self.branches, columns, strict=True), start=1):
            for index in range(len(branch)):
                where = tuple(tuple(named[name][index] for name in part) for part in (branch.parameters, branch.states))
                values = [named[name][index] if name in named else None for name in header]
                rows.append([number, branch.kind, branch.name, *values, marks.get(where, "")])  # type: ignore[arg-type]
        return Table(["branch", "kind", "branch name", *header, "special point"], rows)
