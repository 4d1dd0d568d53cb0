"""The terms of a long sum, gathered by their shape, so that each shape is evaluated once, on columns.

A call into CasADi costs far more than the arithmetic in it, and n groups that all meet have n² terms.
"""

from collections.abc import Iterator
from itertools import count
from typing import Any, NamedTuple

from bifurcation.model.expression import Call, Expression, Name, Number, terms_of
from bifurcation.model.structure import Structure

LONG_SUM = 12  # terms; a shorter sum costs little one term at a time


class AlikeTerms(NamedTuple):
    """`template` is a product of the names in `columns`, each of which stands for one leaf of every term."""

    template: Expression
    columns: dict[str, tuple[Expression, ...]]


class Shapes:
    """Only products and quotients of numbers, parameters, states and totals of states are gathered."""

    def __init__(self, structure: Structure) -> None:
        self._kinds = {name: role for name, role in structure.roles.items() if role in ("state", "parameter")}
        for name, tree in structure.definitions.items():
            parts = terms_of(tree)
            kinds = {self._kinds.get(part.name) if isinstance(part, Name) else None for part in parts}
            if len(kinds) == 1 and (kind := kinds.pop()):
                self._kinds[name] = kind
        self._count = count()
        self._gathered: dict[Expression, tuple[list[AlikeTerms], list[Expression]]] = {}

    def gather(self, long_sum: Call) -> tuple[list[AlikeTerms], list[Expression]]:
        """The terms that are alike, and the rest."""
        if long_sum not in self._gathered:
            groups: dict[Any, list[tuple[Expression, list[Expression]]]] = {}
            for term in long_sum.args:
                leaves: list[Expression] = []
                groups.setdefault(self._shape(term, leaves), []).append((term, leaves))
            alike, rest = [], []
            for shape, terms in groups.items():
                if shape is None or len(terms) == 1:
                    rest += [term for term, _ in terms]
                    continue
                leaves_by_place = zip(*(leaves for _, leaves in terms), strict=True)
                prefix = f"column {next(self._count)}"  # with a space, which no name of a user's has
                columns = {f"{prefix}.{place}": column for place, column in enumerate(leaves_by_place)}
                alike.append(AlikeTerms(_template(shape, iter(columns)), columns))
            self._gathered[long_sum] = alike, rest
        return self._gathered[long_sum]

    def _shape(self, node: Expression, leaves: list[Expression]) -> Any:
        if isinstance(node, Call):
            if node.function not in ("*", "/", "neg"):
                return None
            shapes = [self._shape(arg, leaves) for arg in node.args]
            return None if None in shapes else (node.function, *shapes)
        leaves.append(node)
        return "number" if isinstance(node, Number) else self._kinds.get(node.name)


def _template(shape: Any, names: Iterator[str]) -> Expression:
    return (
        Name(next(names)) if isinstance(shape, str) else Call(shape[0], tuple(_template(s, names) for s in shape[1:]))
    )
