"""Derives a model's formulas part by part, so that all that is done when the time runs out can still be shown."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

from bifurcation.exact.algebra.polynomials import OutOfReach
from bifurcation.exact.algebra.rest import at_rest, resting
from bifurcation.exact.formulas.equilibria import Written, write_family
from bifurcation.exact.formulas.families import EquilibriumFamily, Families, State
from bifurcation.exact.formulas.grouping import TooLong
from bifurcation.exact.formulas.reproduction import ThresholdFormula, derive_number
from bifurcation.exact.formulas.sheet import FormulaSheet
from bifurcation.exact.formulas.stability import write_stability
from bifurcation.exact.formulas.threshold import Critical, write_critical_value, write_direction
from bifurcation.exact.formulas.workspace import Workspace
from bifurcation.model.expression import Name, names_in, to_text
from bifurcation.model.model import Model
from bifurcation.model.typesetting.latex import model_symbols

_MOST_FAMILIES = 16


class Derivation:
    """`states` are those that do not only accumulate. Without `has_values` the model's are mere stand-ins."""

    def __init__(
        self, model: Model, states: Sequence[str], solve_for: str | None = None, has_values: bool = True
    ) -> None:
        if model.network:
            raise OutOfReach("formulas are not derived for a network")
        self.model, self.has_values = model, has_values
        self.space = Workspace(at_rest(model, states), model._structure.roles, solve_for)
        self.families = Families(self.space)
        self.threshold: ThresholdFormula | None = None
        self.criticals: list[Critical] = []
        self.written: list[Written] = []
        self.found: list[tuple[State, Written | None]] = []

    @contextmanager
    def _or_note(self, what: str) -> Iterator[None]:
        try:
            yield
        except OutOfReach as reason:
            self.space.notes.append(f"No formula for {what}: {reason}.")

    def number(self, state: State, new: Mapping[str, str], other: Mapping[str, str], value: float) -> Iterator[None]:
        """R0 or an invasion number, given as computed with its state and split; then each cycle's threshold."""
        space, read = self.space, self.model._structure.read
        # No infection depends on a state that only accumulates, so the number is the same without it.
        new, other = ({name: side[name] for name in side if name in space.rest.infected} for side in (new, other))
        with self._or_note("R0" if set(new) == space.rest.infected else "the invasion number"):
            sides = (
                {name: resting(self.model, read(text, ())) for name, text in side.items()} for side in (new, other)
            )
            self.threshold = derive_number(self.families, state, *sides, value)  # type: ignore[call-arg, arg-type]
        yield
        if (threshold := self.threshold) is not None and threshold.family is not None:
            with self._or_note("the threshold"):
                found = [write_critical_value(space, threshold, cycle) for cycle in threshold.cycles]
                self.criticals = [critical for critical in found if critical]
                if space.solve_for and not self.criticals:
                    raise OutOfReach(f"{threshold.name} = 1 cannot be solved for {space.solve_for} in closed form")
            yield

    def equilibria(self, states: Sequence[State]) -> Iterator[None]:
        """Every family, and the one for each of the `states` that the search found; then their stability."""
        self.found = [(state, None) for state in states]
        families, notes = self.families, self.space.notes
        placed: set[int] = set()
        is_smooth = all(families.piece_at(state) == self.space.rest for state in states)
        with suppress(OutOfReach):  # if the rates are not rational, each state that was found gets its own try
            for family in families.every() if is_smooth else ():
                if len(self.written) == _MOST_FAMILIES:
                    notes.append(
                        f"Of the equilibria that are absent here, only the first {_MOST_FAMILIES} were sought."
                    )
                    break
                if self._is_on_continuum(family) and all(families.root_at(family, s) is None for s in states):
                    continue  # one of countless others, which [initial] does not lead to
                placed |= self._write(family)
                yield
        failed = dict(families.failures)
        for k, state in enumerate(states):
            face = families.describe(name for name, value in state.items() if value)
            if k in placed or face in failed:
                continue
            if own := families.holding(state):
                placed |= self._write(own)
                yield
            else:
                failed[face] = families.trouble or "they were not found in closed form"
        notes += [f"No formula for the equilibria with {face}: {reason}." for face, reason in failed.items()]
        yield from self._stability()

    def _is_on_continuum(self, family: EquilibriumFamily) -> bool:
        """Whether it is free of infection, in a model that then conserves a further total, as without births."""
        rest, zero = self.space.rest, self.space.ring.number(0)
        if not rest.infected or any(family.values[name] for name in rest.infected):
            return False
        whole, healthy = (self.families.system(rest, known).laws for known in ({}, dict.fromkeys(rest.infected, zero)))
        return len(healthy) > sum(not rest.infected.issuperset(law.weights) for law in whole)

    def _write(self, family: EquilibriumFamily) -> set[int]:
        """Returns the places of the states that are the family's."""
        families, lines, title = self.families, self.space.lines, self._title(family)
        own = {k for k, (state, _) in enumerate(self.found) if families.root_at(family, state) is not None}
        with self._or_note(f"the {title}"):
            self.written.append(write_family(families, family, title))
            for k in own:
                self.found[k] = self.found[k][0], self.found[k][1] or self.written[-1]
            remarks = [family.condition, "" if own or not self.has_values else "none at these parameter values"]
            if remark := "; ".join(filter(None, remarks)):
                lines[:] = [
                    replace(line, group=f"{title} ({remark})") if line.group == title else line for line in lines
                ]
        return own

    def _title(self, family: EquilibriumFamily) -> str:
        infected, absent = self.space.rest.infected, [name for name, value in family.values.items() if not value]
        kind = "disease-free" if infected <= set(absent) else "endemic"
        title = f"{kind} equilibrium" if infected else "equilibrium"
        missing = [name for name in absent if (name in infected) == title.startswith("endemic")]
        if title.startswith("disease-free") and (resident := self.threshold and self.threshold.resident):
            missing = [name for name in missing if resident[name]]
        if missing and infected:
            title += " without " + ", ".join(missing)
        earlier = sum(each.group.rstrip("0123456789 ") == title for each in self.written)
        return f"{title} {earlier + 1}" if earlier or not infected else title

    def _stability(self) -> Iterator[None]:
        space, structure = self.space, self.model._structure
        if self.model.time == "discrete" or any(
            "delay" in structure.uses(tree) for tree in structure.equations.values()
        ):
            return
        eigenvalue, long = space.fresh("lambda", "z", "s"), []
        for written in self.written:
            if written.variable is None:
                with self._or_note(f"the stability of the {written.group}"):
                    try:
                        laws = self.families.system(written.family.rest, {}).laws
                        write_stability(
                            self.families, written.family, laws, f"stability of the {written.group}", eigenvalue
                        )
                    except TooLong:
                        long.append(written.group)
                yield
        has_only_outbreaks = bool(self.written) and all(self._is_on_continuum(each.family) for each in self.written)
        if (threshold := self.threshold) and self.criticals and threshold.family and not has_only_outbreaks:
            leading = max(self.criticals, key=lambda critical: space.actual.real(Name(critical.cycle.name)))
            with self._or_note("Castillo-Chavez and Song's a and b"):
                write_direction(self.families, threshold, leading, self.families.system(threshold.family.rest, {}).laws)
            yield

    def report(self) -> dict[str, Any]:
        """All that has been derived, as plain data."""
        space = self.space
        sheet = FormulaSheet(space, model_symbols(self.model))
        report: dict[str, Any] = {
            "formulas": sheet.formulas(self.has_values),
            "notes": list(dict.fromkeys(space.notes)),
        }
        if self.threshold is not None and self.threshold.name in space.named:
            alone = sheet.standing_alone(Name(self.threshold.name))
            report |= {"formula": to_text(alone), "latex": sheet.latex(alone)}
            if states := [name for name in names_in(alone) if name in space.rest.equations]:
                report["notes"].append(f"In the formula, {', '.join(states)} stand for equilibrium values.")
        report["families"] = [
            self._described(sheet, written, None) | {"name": written.group} for written in self.written
        ]
        report["equilibria"] = [written and self._described(sheet, written, state) for state, written in self.found]
        return report

    def _described(self, sheet: FormulaSheet, written: Written, state: State | None) -> dict[str, Any]:
        entry: dict[str, Any] = {
            "formula": {name: sheet.text(tree) for name, tree in written.states.items()},
            "symbols": sheet.symbols_for([*written.states.values(), *written.coefficients]),
        }
        if written.variable is not None:
            entry["polynomial"] = {
                "variable": written.variable,
                "coefficients": [*map(sheet.text, written.coefficients)],
            }
            if state is not None and (root := self.families.root_at(written.family, state)):
                entry["polynomial"]["root"] = float(root[written.variable].real.mid())
        return entry
