"""Strains and diseases: the independent cycles of infection.

Near the disease-free state, each infected state is fed by some others. A cycle is a strongly connected set of them
that holds a new infection. F and V are block triangular over these sets, so each has its own R0, and the model's R0
is the largest (van den Driessche and Watmough 2002). Only the form of the equations is used, never their values.
"""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import repeat
from typing import NamedTuple

import numpy as np

from bifurcation.epidemic.splitting import split_infections
from bifurcation.errors import InputError, listing
from bifurcation.linalg.blocks import diagonal_blocks
from bifurcation.model.expression import AlikeTerms, Call, Expression, Name, Number, gathered, is_long_sum
from bifurcation.model.model import Model
from bifurcation.model.parameter import constant_value
from bifurcation.model.spelling import split_subscripts
from bifurcation.system.system import compile_model

_INFECTIOUS = re.compile(r"[Ii](?![a-z]{3})|[Ii]nf|[Hh]\w?_?[Ii]")
_OF_VECTORS = re.compile(r"._?[vV]")
_PART = re.compile(r"^I(?!nf)|\d+|[A-Z]?[a-z]{3,}|[A-Z]{3,}|[^_]")


@dataclass(frozen=True)
class Strain:
    """`name` is for R0[name], `title` for legends, and `states` are the equations of its cycle."""

    name: str
    title: str
    states: tuple[str, ...]


def strains_of(model: Model) -> tuple[Strain, ...]:
    """Empty unless there are at least two."""
    return compile_model(model).cached("strains", lambda: _named(model, _cycles(model)))


def strain_named(model: Model, name: str) -> Strain:
    """By its own name, or by one of its states."""
    strains = strains_of(model)
    for strain in [one for one in strains if one.name == name] or [one for one in strains if name in one.states]:
        return strain
    if not strains:
        raise InputError(f"there is no strain '{name}': the model has one cycle of infection, whose number is R0")
    raise InputError(f"there is no strain '{name}'. The numbers are {listing(f'R0[{one.name}]' for one in strains)}.")


def strain_of_axis(model: Model, axis: str) -> Strain | None:
    """The strain of R0[H] or R0_H; None for any other text, and for a name that is the model's own."""
    found = re.fullmatch(r"R0(?:\[(.+)\]|_(\w+))", axis)
    if not found or axis in model.values or split_subscripts(axis)[0] in model._structure.roles:
        return None
    return None if model._entries_named(axis, model._structure.roles) else strain_named(model, found[1] or found[2])


def strain_title(model: Model, present: Collection[str], only: bool = True) -> str:
    """Words for the strains that are among the equations `present`; empty if there are none."""
    strains = strains_of(model)
    chosen = [strain for strain in strains if any(name in present for name in strain.states)]
    if len(chosen) < 2:
        return "".join(f"{strain.title} only" if only else strain.title for strain in chosen)
    if len(chosen) == len(strains) > 2:
        return "all strains"
    is_counted = all(strain.title != strain.name for strain in chosen)
    *others, last = (strain.name if is_counted else strain.title for strain in chosen)
    return f"{'strains ' * is_counted}{', '.join(others)} and {last}"


class _FirstOrder(NamedTuple):
    """An expression without infection: its value if that is evident, and the infected states that move it."""

    value: float | None
    sources: frozenset[str]


_UNKNOWN = _FirstOrder(None, frozenset())


class _Linearisation:
    def __init__(self, model: Model) -> None:
        self._known = {name: _FirstOrder(0.0, frozenset([name])) for name in model.infected}
        for name, tree in model._structure.definitions.items():
            self._known[name] = self.of(tree)

    def _of_alike(self, terms: AlikeTerms) -> _FirstOrder | None:
        """Of their sum; None unless each column is evidently zero throughout, or nowhere."""
        for name, column in terms.named_columns().items():
            if isinstance(column[0], str):
                values, sources = zip(*map(self._known.get, column, repeat(_UNKNOWN)), strict=True)
            else:
                values, sources = tuple(None if value else 0.0 for value in column), ()
            if set(values) not in ({0.0}, {None}):
                return None
            self._known[name] = _FirstOrder(values[0], frozenset().union(*sources))
        return self.of(terms.template)

    def _of_terms(self, long_sum: Call) -> list[_FirstOrder]:
        alike, rest = gathered(long_sum)
        found = [self.of(term) for _, term in rest]
        for terms in alike:
            together = self._of_alike(terms) if terms.is_plain() else None
            found += [together] if together else [self.of(long_sum.args[place]) for place in terms.places]
        return found

    def of(self, node: Expression) -> _FirstOrder:
        if isinstance(node, Name):
            return self._known.get(node.name, _UNKNOWN)
        if isinstance(node, Number):
            return _FirstOrder(node.value, frozenset())
        function = node.function
        args = self._of_terms(node) if is_long_sum(node) else [self.of(arg) for arg in node.args]
        if function in ("*", "incoming", "outgoing") and (args[0].value == 0 or args[1].value == 0):
            left, right = args
            return _FirstOrder(0.0, frozenset()) if left.value == right.value else left if left.value == 0 else right
        if function in ("/", "delay", "neg") and args[0].value == 0:
            return args[0]
        if function in ("^", "pow") and args[0].value == 0 and (args[1].value or 0) > 1:
            return _FirstOrder(0.0, frozenset())
        values, value = [arg.value for arg in args if arg.value is not None], None
        if len(values) == len(args):
            with suppress(InputError):  # it is not finite, or needs a history or a network
                numbers = tuple(map(Number, values))
                value = sum(values) if function == "+" else constant_value(Call(function, numbers), ())
        return _FirstOrder(value, frozenset().union(*(arg.sources for arg in args)))


def _cycles(model: Model) -> list[tuple[str, ...]]:
    names = [name for name in model.equations if name in model.infected]
    if len(names) < 2:
        return []
    linear, place = _Linearisation(model), {name: number for number, name in enumerate(names)}
    feeds = [(place[name], place[by]) for name in names for by in linear.of(model._structure.balances[name]).sources]
    rows, columns = np.array(feeds, dtype=int).reshape(-1, 2).T
    blocks = [tuple(names[k] for k in block) for block in sorted(diagonal_blocks(len(names), rows, columns), key=min)]
    if len(blocks) < 2:
        return []
    try:
        new = split_infections(model, model.infected).new
    except InputError:
        return []  # R0 itself reports this
    return [block for block in blocks if any(not linear.of(new[name]).sources.isdisjoint(block) for name in block)]


def _named(model: Model, cycles: Sequence[tuple[str, ...]]) -> tuple[Strain, ...]:
    if len(cycles) < 2:
        return ()
    given = {state: name for name, text in model.strains.items() for state in model._state_list([text], "strains")}
    own = [next((given[state] for state in cycle if state in given), None) for cycle in cycles]
    short = _short_names(cycles)
    names = [name or automatic for name, automatic in zip(own, short, strict=True)]
    if len(set(names)) < len(names):  # one name was given to a family that holds several strains
        names = [f"{name} {automatic}" if name else automatic for name, automatic in zip(own, short, strict=True)]
    titles = [f"strain {name}" if name.isdigit() or (len(name) < 3 and name.islower()) else name for name in names]
    return tuple(map(Strain, names, titles, cycles))


def _short_names(cycles: Sequence[tuple[str, ...]]) -> list[str]:
    """What sets their states apart: I1 and I2 give 1 and 2; I[flu,old] and I[rsv,old] give flu and rsv."""
    leaders = [min(cycle, key=_prominence) for cycle in cycles]
    parts = [_parts(leader, cycle) for leader, cycle in zip(leaders, cycles, strict=True)]
    for end in (0, -1):
        while all(parts) and len({own[end] for own in parts}) == 1:
            parts = [own[1:] if end == 0 else own[:-1] for own in parts]
    names = ["".join(own).strip(",") for own in parts]
    return names if all(names) and len(set(names)) == len(names) else leaders


def _prominence(state: str) -> tuple[bool, bool, int]:
    stem = split_subscripts(state)[0]
    return not _INFECTIOUS.match(stem), bool(_OF_VECTORS.match(stem)), len(stem)


def _parts(leader: str, cycle: Sequence[str]) -> list[str]:
    """The pieces of a state's name, and then the subscripts that its whole family shares within the cycle."""
    stem = split_subscripts(leader)[0]
    siblings = [subscripts for name, subscripts in map(split_subscripts, cycle) if name == stem]
    return [*_PART.findall(stem), *(f",{own[0]}" for own in zip(*siblings, strict=False) if len(set(own)) == 1)]


def misnamed(model: Model) -> list[str]:
    """A warning for each entry of [strains] that has no effect."""
    used = {word for strain in strains_of(model) for word in (strain.name, strain.name.rpartition(" ")[0])}
    return [
        f"The name {name} under [strains] is not used: {state} is on no cycle of infection of its own."
        for name, state in model.strains.items()
        if name not in used
    ]
