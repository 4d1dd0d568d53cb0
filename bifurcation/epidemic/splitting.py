"""Which terms of the infected equations are new infections. docs/methods.md states the rules."""

from collections.abc import Sequence
from dataclasses import dataclass

from bifurcation.epidemic.terms import Expander, Term
from bifurcation.model.expression import Call, Expression, Name, to_text, total
from bifurcation.model.model import Model
from bifurcation.model.system import compile_model


@dataclass(frozen=True)
class Split:
    """Each infected equation is `new` + `other`."""

    new: dict[str, Expression]
    other: dict[str, Expression]
    notes: tuple[str, ...] = ()


def split_infections(model: Model, infected: Sequence[str]) -> Split:
    return compile_model(model).cached(("split", tuple(infected)), lambda: _split(model, infected))


def _split(model: Model, infected: Sequence[str]) -> Split:
    structure = model._structure
    written = {name: _summands(structure.equations[name]) for name in infected}
    stated = {name: tree for name, tree in structure.new_infections.items() if name in written}
    if stated.keys() == written.keys():
        return _stated_split(written, stated, ())
    expander = Expander(structure)
    groups = {name: [expander.terms(summand) for summand in summands] for name, summands in written.items()}
    judge = _Judge(expander, {name: [term for group in parts for term in group] for name, parts in groups.items()})
    new: dict[str, list[Expression]] = {name: [] for name in infected}
    other: dict[str, list[Expression]] = {name: [] for name in infected}
    for name in infected:
        for summand, terms in zip(written[name], groups[name], strict=True):
            verdicts = [judge.is_new(name, term) for term in terms]
            # A summand that falls wholly on one side is kept as the user wrote it.
            parts = [summand] if len(set(verdicts)) == 1 else [term.signed() for term in terms]
            for part, verdict in zip(parts, verdicts, strict=False):
                (new if verdict else other)[name].append(part)
    if stated:
        notes = tuple(
            f"[new_infections] has no entry for {name}, so {to_text(total(terms))} counts as a transfer."
            for name, terms in new.items()
            if terms and name not in stated
        )
        return _stated_split(written, stated, notes)
    return Split({name: total(new[name]) for name in infected}, {name: total(other[name]) for name in infected})


def _summands(expression: Expression) -> list[Expression]:
    return list(expression.args) if isinstance(expression, Call) and expression.function == "+" else [expression]


def _stated_split(written: dict[str, list[Expression]], stated: dict[str, Expression], notes: tuple[str, ...]) -> Split:
    other = {}
    for name, summands in written.items():
        rest = list(summands)
        for part in _summands(stated[name]) if name in stated else []:
            if part in rest:
                rest.remove(part)
            else:
                rest.append(Call("neg", (part,)))
        other[name] = total(rest)
    return Split({name: stated.get(name, total([])) for name in written}, other, notes)


class _Judge:
    def __init__(self, expander: Expander, terms: dict[str, list[Term]]) -> None:
        self.expander, self.terms = expander, terms
        self.feeds = {name: set[str]() for name in terms}
        for target, own in terms.items():
            for term in own:
                if term.sign > 0 and (source := self._linear_source(term)):
                    self.feeds[source].add(target)

    def is_new(self, target: str, term: Term) -> bool:
        sources = self._sources(term)
        if not sources:
            return False
        if term.sign < 0:
            return any(self._takes_back(term, gain) and self.is_new(target, gain) for gain in self.terms[target])
        if any(self._leaves(source, term) for source in sources if source != target or term.moved):
            return False
        source = self._linear_source(term)
        # Shedding of pathogen is a transfer. A linear gain that closes a loop multiplies infection, so it is new.
        return source is None or self._reaches(target, source)

    def _sources(self, term: Term) -> set[str]:
        return {
            name for factor in term.core for name in self.expander.structure.states_in(factor) if name in self.terms
        }

    def _linear_source(self, term: Term) -> str | None:
        only = term.core[0] if len(term.core) == 1 else None
        return only.name if isinstance(only, Name) and only.name in self.terms else None

    def _atoms(self, term: Term) -> frozenset[str | float]:
        return frozenset().union(*map(self.expander.atoms, term.coefficients))

    def _leaves(self, source: str, gain: Term) -> bool:
        """Whether `source` loses what is gained here: a term in the same states with the same rate constant."""
        rates = [atoms for atoms in map(self.expander.atoms, gain.coefficients) if atoms]
        own = self.terms[source]
        return any(
            loss.sign < 0
            and loss.has_core_of(gain)
            and (not rates or any(rate <= self._atoms(loss) for rate in rates))
            and not any(self._takes_back(loss, earlier) for earlier in own if earlier is not gain)
            for loss in own
        )

    def _takes_back(self, loss: Term, gain: Term) -> bool:
        """Whether `loss` only diverts part of an incidence: those traced, or those who outlast a delay."""
        if gain.sign < 0 or not loss.has_core_of(gain) or self._linear_source(gain):
            return False
        return bool(self._atoms(gain)) and self._atoms(gain) <= self._atoms(loss)

    def _reaches(self, start: str, goal: str) -> bool:
        seen = [start]
        for name in seen:
            seen += self.feeds[name].difference(seen)
        return goal in seen
