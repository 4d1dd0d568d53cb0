"""What depends on what: the closure of a set in a directed graph."""

from collections.abc import Callable, Iterable, Mapping
from itertools import chain
from typing import TypeVar

from bifurcation.model.expression import ZERO, Expression, names_in

Node = TypeVar("Node")


def reachable(starts: Iterable[Node], neighbours: Callable[[Node], Iterable[Node]]) -> set[Node]:
    """The `starts`, and all that any number of steps leads to."""
    found, pending = set(), list(starts)
    while pending:
        if (node := pending.pop()) not in found:
            found.add(node)
            pending += neighbours(node)
    return found


def names_reached(trees: Iterable[Expression], definitions: Mapping[str, Expression]) -> set[str]:
    """The names that the trees use, through definitions too."""
    return reachable(chain(*map(names_in, trees)), lambda name: names_in(definitions.get(name, ZERO)))
