"""Which terms of the infected equations are new infections. docs/r0.md states the rules."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import filterfalse, islice

from bifurcation.model.common_factors import with_common_factors
from bifurcation.model.dependencies import reachable
from bifurcation.model.expression import Expression, Name, Number, is_call, negative, terms_of, to_text, total
from bifurcation.model.model import Model
from bifurcation.model.structure import Structure
from bifurcation.model.terms import Core, Expander, Term, expander_of, losses_by_core
from bifurcation.system.system import compile_model


@dataclass(frozen=True)
class Split:
    """Each infected equation is `new` + `other`."""

    new: dict[str, Expression]
    other: dict[str, Expression]
    notes: tuple[str, ...] = ()


def split_infections(model: Model, infected: Sequence[str]) -> Split:
    return compile_model(model).cached(("split", tuple(infected)), lambda: split_structure(model._structure, infected))


def split_structure(structure: Structure, infected: Sequence[str]) -> Split:
    written = {name: terms_of(structure.equations[name]) for name in infected}
    stated = {name: tree for name, tree in structure.new_infections.items() if name in written}
    if stated.keys() == written.keys():
        return _stated_split(written, stated, ())
    factored = {name: with_common_factors(tree, structure) for name, tree in structure.equations.items()}
    sums = {name: total([summand for summand, _ in parts]) for name, parts in factored.items()}
    expander = expander_of(replace(structure, equations=sums))
    groups = {name: [expander.terms(summand) for summand, _ in factored[name]] for name in infected}
    others = [expander.terms(tree) for name, tree in sums.items() if name not in written]
    judge = (_MapJudge if structure.next_values else _Judge)(
        expander,
        {name: [term for group in parts for term in group] for name, parts in groups.items()},
        others,
    )
    new: dict[str, list[Expression]] = {name: [] for name in infected}
    other: dict[str, list[Expression]] = {name: [] for name in infected}
    for name in infected:
        for (_, summands), terms in zip(factored[name], groups[name], strict=True):
            verdicts = [judge.is_new(name, term) for term in terms]
            if len(set(verdicts)) == 1:  # what falls wholly on one side is kept as the user wrote it
                (new if verdicts[0] else other)[name] += summands
                continue
            for term, verdict in zip(terms, verdicts, strict=True):
                (new if verdict else other)[name].append(term.signed())
    if stated:
        notes = tuple(
            f"[new_infections] has no entry for {name}, so {to_text(total(terms))} counts as a transfer."
            for name, terms in new.items()
            if terms and name not in stated
        )
        return _stated_split(written, stated, notes)
    slips = tuple(islice(judge.unbalanced_incidences(), 1))  # with indices, one slip is repeated in every group
    return Split({name: total(new[name]) for name in infected}, {name: total(other[name]) for name in infected}, slips)


def _stated_split(written: dict[str, list[Expression]], stated: dict[str, Expression], notes: tuple[str, ...]) -> Split:
    other = {}
    for name, summands in written.items():
        rest = list(summands)
        for part in terms_of(stated[name]) if name in stated else []:
            if part in rest:
                rest.remove(part)
            else:
                rest.append(negative(part))
        other[name] = total(rest)
    return Split({name: stated.get(name, total([])) for name in written}, other, notes)


def _is_net_rate(coefficient: Expression) -> bool:
    """A difference such as (growth - death), unlike a share such as (1 - q)."""
    parts = terms_of(coefficient)
    is_difference = len(parts) > 1 and any(is_call(part, "neg") for part in parts)
    return is_difference and Number(1.0) not in parts


def _is_divisor(factor: Expression) -> bool:
    return is_call(factor, "/")


def _form(term: Term) -> list[str]:
    """Its coefficients without their subscripts."""
    return sorted(re.sub(r"\[[^]]*\]", "", to_text(factor)) for factor in term.coefficients)


class _Judge:
    def __init__(self, expander: Expander, terms: dict[str, list[Term]], uninfected: list[list[Term]]) -> None:
        self.expander, self.terms = expander, terms
        self.uninfected_losses = losses_by_core(term for own in uninfected for term in own)
        # The -p*b*I of b - p*b*I takes newborns from the susceptible. That of g*I - p*g*I only shares out a transfer.
        self._born_infected = {
            (loss.unordered_core, expander.rate_atoms(loss))
            for own in uninfected
            for loss in own
            if loss.sign < 0
            and self._linear_source(loss)
            and not any(gain.sign > 0 and gain.has_core_of(loss) for gain in own)
        }
        self.losses = {name: losses_by_core(own) for name, own in terms.items()}
        self.feeds = {name: set[str]() for name in terms}
        self._reached: dict[str, set[str]] = {}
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
        if not self._linear_source(term) and any(
            self.expander.shares_rate(term, loss) for loss in self.uninfected_losses.get(term.unordered_core, ())
        ):
            return True  # it uses up susceptibles, even if it also uses up the virus
        if self._born_infected and (term.unordered_core, self.expander.rate_atoms(term)) in self._born_infected:
            return True
        if self._linear_source(term) == target and any(map(_is_net_rate, term.coefficients)):
            return False
        if any(self._leaves(source, term) for source in sources if source != target or term.moved):
            return False
        source = self._linear_source(term)
        if source == target and self._stays(target, term):
            return False
        # Shedding of pathogen is a transfer. A linear gain that closes a loop multiplies infection, so it is new.
        return source is None or self._reaches(target, source)

    def unbalanced_incidences(self) -> Iterator[str]:
        """A gain and a loss that differ only by a division, as when /N is forgotten on one side."""

        def undivided(term: Term) -> tuple[Core, frozenset[str | float]]:
            return replace(term, core=tuple(filterfalse(_is_divisor, term.core))).unordered_core, atoms(term)

        atoms = self.expander.rate_atoms
        gains = [(name, term) for name, own in self.terms.items() for term in own if term.sign > 0]
        gained = {term.unordered_core for _, term in gains}
        lost = {
            undivided(loss): loss for core, own in self.uninfected_losses.items() if core not in gained for loss in own
        }
        for name, gain in gains:
            is_incidence = self._sources(gain) and gain.unordered_core not in self.uninfected_losses
            loss = lost.get(undivided(gain)) if is_incidence else None
            if loss and any(map(_is_divisor, gain.core)) != any(map(_is_divisor, loss.core)):
                yield (
                    f"{name} gains {to_text(gain.expression)}, but the uninfected lose {to_text(loss.expression)}. "
                    "If these are the same individuals, one of the two is mistyped."
                )

    def _sources(self, term: Term) -> set[str]:
        return {
            name for factor in term.core for name in self.expander.structure.states_in(factor) if name in self.terms
        }

    def _linear_source(self, term: Term) -> str | None:
        only = term.core[0] if len(term.core) == 1 else None
        return only.name if isinstance(only, Name) and only.name in self.terms else None

    def _leaves(self, source: str, gain: Term) -> bool:
        """Whether `source` loses what is gained here."""
        own = self.terms[source]
        return any(
            self.expander.shares_rate(gain, loss)
            and not any(self._takes_back(loss, earlier) for earlier in own if earlier is not gain)
            for loss in self.losses[source].get(gain.unordered_core, ())
        )

    def _stays(self, source: str, gain: Term) -> bool:
        """Whether `gain` is the diagonal entry of a matrix of movement, whose other entries are transfers."""
        if not self._leaves(source, gain):
            return False
        moves = (term for target in self.feeds[source] - {source} for term in self.terms[target] if term.sign > 0)
        return any(
            term.has_core_of(gain) and _form(term) == _form(gain) and self._leaves(source, term) for term in moves
        )

    def _takes_back(self, loss: Term, gain: Term) -> bool:
        """Whether `loss` only diverts part of an incidence: those traced, or those who outlast a delay."""
        if gain.sign < 0 or not loss.has_core_of(gain) or self._linear_source(gain):
            return False
        gained, lost = map(self.expander.rate_atoms, (gain, loss))
        return bool(gained) and gained <= lost

    def _reaches(self, start: str, goal: str) -> bool:
        if start not in self._reached:
            self._reached[start] = reachable([start], self.feeds.__getitem__)
        return goal in self._reached[start]


class _MapJudge(_Judge):
    """A map may list who stays, as in (1 - gamma)*I, where a differential equation lists who leaves."""

    def is_new(self, target: str, term: Term) -> bool:
        structure, sources = self.expander.structure, self._sources(term)
        own = [factor.name for factor in term.core if isinstance(factor, Name)]
        has_susceptibles = not self.terms.keys() >= set(own) or any(map(self.expander.is_pool, term.core))
        infected = [name for name in own if name in self.terms]
        if has_susceptibles and not infected and (sources or self._has_escape(target, term)):
            return True  # S*(1 - exp(-beta*I)), whole or multiplied out
        if len(infected) == 1 and not has_susceptibles:
            lists_stayers = negative(Name(infected[0])) in terms_of(structure.equations[infected[0]])
            factors = (factor for factor in term.core if not isinstance(factor, Name))
            if lists_stayers and all(not structure.states_in(factor).isdisjoint(self.terms) for factor in factors):
                return False  # survivors, whose share may depend on the whole population
        return super().is_new(target, term)

    def _has_escape(self, target: str, term: Term) -> bool:
        """Whether `term` is the S of S - S*exp(-beta*I)."""
        return term.sign > 0 and any(loss.sign < 0 and set(term.core) < set(loss.core) for loss in self.terms[target])
