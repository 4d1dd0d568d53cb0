"""Quantities of an indexed model. A subscript that is left out is added up over, and an index splits the quantity."""

import re
from collections.abc import Collection, Mapping
from itertools import product

from bifurcation.errors import InputError
from bifurcation.model.expression import Call, Expression, Name, Number, rewrite, to_text, total
from bifurcation.model.indices.family import IndexedFamily
from bifurcation.model.indices.index import Index
from bifurcation.model.indices.subscripts import Chosen, Writer
from bifurcation.model.parser import OVER_INDICES
from bifurcation.model.spelling import EVERY, NAME_PATTERN, split_subscripts, with_subscripts


class TotalWriter(Writer):
    """Reads I as the total of its family, and E[child] as that of its stages, if all their entries are `summable`."""

    def __init__(
        self,
        indices: Mapping[str, Index],
        families: Mapping[str, IndexedFamily],
        plain: Collection[str],
        summable: Collection[str],
    ) -> None:
        super().__init__(indices, families, plain)
        self.summable = summable

    def entry(self, family: IndexedFamily, subscripts: tuple[str, ...], chosen: Chosen) -> Expression:
        if len(subscripts) >= len(family.axes) and EVERY not in subscripts:
            return super().entry(family, subscripts, chosen)
        for index in (name for name in subscripts if name in self.indices and name not in chosen):
            raise self._unbound(index, with_subscripts(family.name, subscripts))
        entries = family.select([chosen.get(text, text) for text in subscripts], self._place)
        if EVERY not in subscripts and not all(entry in self.summable for entry in entries):
            advice = f"name one entry, or add them up with {with_subscripts(family.name, [EVERY] * len(family.axes))}"
            raise InputError(f"{family} differs by its subscripts: {advice}", self._place)
        return total([Name(entry) for entry in entries])


def split_by_index(tree: Expression, indices: Mapping[str, Index]) -> list[str]:
    """The text of the quantity for each member of its indices that no sum runs over; empty if there are none."""
    free = _free_indices(tree, indices)
    choices = product(*(indices[name].members for name in free))
    return [to_text(_at(tree, dict(zip(free, members, strict=True)), indices)) for members in choices if free]


def _free_indices(node: Expression, indices: Mapping[str, Index]) -> list[str]:
    if isinstance(node, Name):
        return list(dict.fromkeys(text for text in split_subscripts(node.name)[1] if text in indices))
    if isinstance(node, Number):
        return []
    summed = {arg.name for arg in node.args[:-1] if isinstance(arg, Name)} if node.function in OVER_INDICES else ()
    return list(dict.fromkeys(name for arg in node.args for name in _free_indices(arg, indices) if name not in summed))


def _at(tree: Expression, chosen: Chosen, indices: Mapping[str, Index]) -> Expression:
    def number(word: re.Match[str]) -> str:
        return f"{indices[word[0]].values[chosen[word[0]]]:g}" if word[0] in chosen else word[0]

    def fixed(node: Expression) -> Expression:
        if isinstance(node, Call) and node.function in OVER_INDICES and Number in map(type, node.args[:-1]):
            raise InputError(f"in {node.function}(), use a second name for an index that also splits the quantity")
        if not isinstance(node, Name):
            return node
        if node.name in chosen:
            return Number(indices[node.name].values[chosen[node.name]])
        name, subscripts = split_subscripts(node.name)
        return Name(with_subscripts(name, [chosen.get(s) or re.sub(NAME_PATTERN, number, s) for s in subscripts]))

    return rewrite(tree, fixed)
