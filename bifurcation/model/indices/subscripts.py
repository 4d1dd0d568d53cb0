"""An expression with subscripts and sums, written out for one choice of members.

Tests on indices, such as (i != j), are decided here. A term that they switch off is dropped, so its subscripts may be
out of range, as in (k > 1)*E[k-1].
"""

import operator
import re
from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache
from itertools import product
from math import prod
from typing import Any

from bifurcation.errors import InputError, Place, suggestion
from bifurcation.limits import MAX_EXPANDED_TERMS
from bifurcation.model.expression import (
    ARITHMETIC,
    COMPARISONS,
    ONE,
    ZERO,
    Call,
    Expression,
    Name,
    Number,
    is_call,
    names_in,
    terms_of,
    total,
    walk,
)
from bifurcation.model.functions import NONLOCAL_FUNCTIONS
from bifurcation.model.indices.family import IndexedFamily
from bifurcation.model.indices.index import Index
from bifurcation.model.parameter import constant_value
from bifurcation.model.parser import OVER_INDICES, parse
from bifurcation.model.spelling import NAME_PATTERN, other_alphabet, split_subscripts

Chosen = Mapping[str, str]  # the member at which each index stands
_SHIFT = re.compile(rf"({NAME_PATTERN})\s*([-+])\s*([0-9]+)")
_RELATIONS = dict(
    zip(COMPARISONS, (operator.lt, operator.le, operator.gt, operator.ge, operator.eq, operator.ne), strict=True)
)
_TESTS = frozenset({*COMPARISONS, "and", "or", "not", "heav"})
_shared_name = lru_cache(maxsize=4096)(Name)  # every group's sum holds the same states


class _NoSuchEntry(InputError):
    """No fault if the term turns out to be switched off."""


class Writer:
    """`plain` has the model's names that take no subscripts."""

    def __init__(
        self, indices: Mapping[str, Index], families: Mapping[str, IndexedFamily], plain: Collection[str]
    ) -> None:
        self.indices, self.families, self.plain = indices, families, plain
        self._place: Place = ()
        self._terms = 0
        self._references: dict[str, tuple[IndexedFamily | None, tuple[str, ...]]] = {}

    def write(self, tree: Expression, chosen: Chosen, place: Place) -> Expression:
        self._place = place
        return self._write(tree, chosen)

    def _write(self, node: Expression, chosen: Chosen) -> Expression:
        if isinstance(node, Name):
            return self._name(node, chosen)
        if isinstance(node, Number):
            return node
        function = node.function
        if function in ("*", "/", "and"):
            return self._guarded(node, chosen)
        if function in OVER_INDICES:
            return self._over_indices(node, chosen)
        if function == "if" and (test := self._number(self._write(node.args[0], chosen))) is not None:
            return self._write(node.args[1 if test else 2], chosen)
        if function in COMPARISONS:
            left, right = node.args
            args = [self._compared(left, right, chosen), self._compared(right, left, chosen)]
        else:
            args = [self._write(arg, chosen) for arg in node.args]
        return self._simplified(function, args)

    def _guarded(self, node: Call, chosen: Chosen) -> Expression:
        args, fault = [], None
        for arg in node.args:
            try:
                args.append(written := self._write(arg, chosen))
            except _NoSuchEntry as error:
                fault = fault or error
                continue
            if isinstance(written, Number) and written.value == 0 and (node.function != "/" or arg is node.args[0]):
                return ZERO
        if fault:
            raise fault
        if node.function == "*" and (isinstance(args[0], Number) or isinstance(args[1], Number)) and ONE in args:
            return args[args[0] == ONE]
        return self._simplified(node.function, args)

    def _simplified(self, function: str, args: list[Expression]) -> Expression:
        if function == "+":
            terms = [term for arg in args for term in terms_of(arg) if isinstance(term, Call) or term != ZERO]
            value = self._number(total(terms)) if all(map(_is_signed_number, terms)) else None
            return total(terms) if value is None else Number(value)
        if function == "neg" and args[0] == ZERO:
            return ZERO
        node = Call(function, tuple(args))
        return Number(value) if function in _TESTS and (value := self._number(node)) is not None else node

    def _number(self, node: Expression) -> float | None:
        match node:
            case Call(relation, (Number(left), Number(right))) if relation in _RELATIONS:
                return float(_RELATIONS[relation](left, right))
        for part in walk(node):
            if isinstance(part, Name) or (isinstance(part, Call) and part.function in NONLOCAL_FUNCTIONS):
                return None
        return constant_value(node, self._place)

    def _compared(self, node: Expression, other: Expression, chosen: Chosen) -> Expression:
        """In (a == child), the member counts as its number. So does an index over only some members of the other."""
        if isinstance(node, Name) and isinstance(other, Name) and other.name in chosen:
            index = self.indices[other.name]
            if node.name in chosen:
                own = self.indices[node.name]
                if own.members != index.members and not (own.is_numbered or index.is_numbered):
                    return Number(_joint_value(chosen[node.name], own, index))
            elif node.name not in self.plain and (member := index.named(node.name)):
                return Number(index.values[member])
        return self._write(node, chosen)

    def _over_indices(self, node: Call, chosen: Chosen) -> Expression:
        *over, body = node.args
        names = [arg.name if isinstance(arg, Name) else "" for arg in over]
        for name in names:
            if name not in self.indices:
                hint = suggestion(name, self.indices) or " Declare it under [indices]."
                form = f"{node.function}() takes an index first, as in {node.function}(a, I[a])"
                raise InputError(f"{form}, and '{name}' is none.{hint}" if name else form, self._place)
            if name in chosen or names.count(name) > 1:
                advice = f'give the same members a second name, as in [indices] {name}2 = "{name}"'
                raise InputError(f"{node.function}() runs over {name}, which is already in use: {advice}", self._place)
        self._terms += prod(len(self.indices[name]) for name in names)
        if self._terms > MAX_EXPANDED_TERMS:
            raise InputError(f"the sums have more terms than the limit of {MAX_EXPANDED_TERMS:,}", self._place)
        choices = list(product(*(self.indices[name].members for name in names)))
        running = dict(zip(names, zip(*choices, strict=True), strict=True))
        terms = self._side_by_side(body, chosen, running, len(choices)) or [
            self._write(body, {**chosen, **dict(zip(names, members, strict=True))}) for members in choices
        ]
        return self._simplified("+", terms) if node.function == "sum" else _product([t for t in terms if t != ONE])

    def _side_by_side(
        self, node: Expression, chosen: Chosen, running: Mapping[str, Sequence[str]], count: int
    ) -> list[Expression] | None:
        """All the terms of a sum at once; None unless they are arithmetic on entries, which never simplifies."""
        if isinstance(node, Name):
            name, subscripts = split_subscripts(node.name)
            if subscripts and (family := self.families.get(name)):
                members = (running.get(text) or [chosen.get(text, "")] * count for text in subscripts)
                entries: list[Any] = list(map(family.entries.get, zip(*members, strict=True)))
                return None if None in entries else list(map(_shared_name, entries))
            return [node] * count if node.name in self.plain and node.name not in self.indices else None
        if isinstance(node, Number):
            return None if node in (ZERO, ONE) else [node] * count
        is_nested = node.function == "+" and any(is_call(arg, "+") for arg in node.args)
        if node.function not in ARITHMETIC or is_nested or not names_in(node):
            return None
        columns: list[Any] = [self._side_by_side(arg, chosen, running, count) for arg in node.args]
        return None if None in columns else [Call(node.function, args) for args in zip(*columns, strict=True)]

    def _name(self, node: Name, chosen: Chosen) -> Expression:
        if node.name not in self._references:
            self._references[node.name] = self._reference(node.name)
        family, subscripts = self._references[node.name]
        if family is None:
            return self._plain_name(node, chosen)
        entry = family.entries.get(tuple([chosen.get(subscript, "") for subscript in subscripts]))
        return Name(entry) if entry else self.entry(family, subscripts, chosen)

    def _reference(self, text: str) -> tuple[IndexedFamily | None, tuple[str, ...]]:
        name, subscripts = split_subscripts(text)
        if not subscripts and (name in self.plain or name in self.indices):
            return None, ()
        family = self.families.get(name) or self.families.get(other_alphabet(name, self.families) or "")
        if subscripts and family is None:
            if name in self.plain:
                raise InputError(f"{text} has subscripts, but {name} is declared without any", self._place)
            raise InputError(f"unknown name '{name}' in {text}.{suggestion(name, self.families)}", self._place)
        return family, subscripts

    def _plain_name(self, node: Name, chosen: Chosen) -> Expression:
        name = node.name
        if name in chosen and name in self.plain:
            raise InputError(f"'{name}' is both an index and a name of the model; rename one of them", self._place)
        if name in chosen:
            return Number(self.indices[name].values[chosen[name]])
        if name in self.indices and name not in self.plain:
            raise self._unbound(name, name)
        return node

    def _unbound(self, index: str, within: str) -> InputError:
        advice = f"put it in the key, or add up over it with sum({index}, {within})"
        return InputError(f"nothing here says which member the index {index} is: {advice}", self._place)

    def entry(self, family: IndexedFamily, subscripts: tuple[str, ...], chosen: Chosen) -> Expression:
        if not subscripts:
            raise InputError(f"'{family.name}' needs subscripts, as in {family}; sum() adds entries up", self._place)
        family.require_count(subscripts, self._place)
        members = tuple(self.member(family, position, text, chosen) for position, text in enumerate(subscripts))
        if members not in family.entries:
            raise _NoSuchEntry(f"no key gives {family.name}[{','.join(members)}]", self._place)
        return Name(family.entries[members])

    def member(self, family: IndexedFamily, position: int, text: str, chosen: Chosen) -> str:
        axis, shift = family.axes[position], _SHIFT.fullmatch(text)
        if text in chosen:
            if chosen[text] not in axis.places:
                raise _NoSuchEntry(f"{family.out_of_range(position, text)}, and {self.indices[text]}", self._place)
            return chosen[text]
        if member := axis.find(text):
            return member
        if shift and chosen.get(shift[1]) in axis.places:
            place = axis.places[chosen[shift[1]]] + int(shift[2] + shift[3])
            if 0 <= place < len(axis):
                return axis.members[place]
        value = self._subscript_value(family, position, text, chosen)
        if not shift and (member := axis.valued(value)):
            return member
        problem = family.out_of_range(position, text if text == f"{value:g}" else f"{text} = {value:g}")
        if used := [name for name in re.findall(NAME_PATTERN, text) if name in chosen]:
            where = ", ".join(f"{name} = {chosen[name]}" for name in dict.fromkeys(used))
            problem += f". Give the case {where} a key of its own, or switch the term off with a test such as (k > 1)"
        raise _NoSuchEntry(problem, self._place)

    def _subscript_value(self, family: IndexedFamily, position: int, text: str, chosen: Chosen) -> float:
        try:
            tree = parse(text)
        except InputError:
            raise InputError(family.out_of_range(position, f"'{text}'"), self._place) from None
        for name in names_in(tree):
            if name in self.indices and name not in chosen:
                raise self._unbound(name, "...")
            if name not in chosen:
                raise InputError(family.out_of_range(position, f"'{text}'"), self._place)
        arithmetic = Writer(self.indices, {}, ())
        return constant_value(arithmetic.write(tree, chosen, self._place), self._place)


def _joint_value(member: str, one: Index, other: Index) -> float:
    """The member's number in an order that two different indices of names share."""
    longer, shorter = sorted((one, other), key=lambda index: (-len(index), index.name))
    return longer.values.get(member) or len(longer) + shorter.values[member]


def _is_signed_number(node: Expression) -> bool:
    return isinstance(node.args[0] if is_call(node, "neg") else node, Number)


def _product(factors: list[Expression]) -> Expression:
    """By halves, so that the tree stays shallow."""
    if len(factors) < 2:
        return factors[0] if factors else ONE
    return Call("*", (_product(factors[: len(factors) // 2]), _product(factors[len(factors) // 2 :])))
