"""Towns and the weighted roads between them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bifurcation.errors import InputError, suggestion
from bifurcation.frozen import Array, Frozen
from bifurcation.model.spelling import is_name, split_subscripts


@dataclass(frozen=True, eq=False)
class Network(Frozen):
    """Node names, directed edges as (from, to) pairs of names, and columns of numbers for each.

    A node column is a per-node parameter, or initial values if it is named like a state. An edge column is a weight.
    """

    nodes: Sequence[str]
    edges: Sequence[tuple[str, str]] = ()
    node_values: Mapping[str, Any] = field(default_factory=dict)
    weights: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for key in ("nodes", "edges"):
            if isinstance(getattr(self, key), str) or not isinstance(getattr(self, key), Iterable):
                raise InputError(f"expected a list of {key}", ("network", key))
        nodes = _node_names(self.nodes)
        edges = _edge_pairs(self.edges, nodes)
        object.__setattr__(self, "nodes", nodes)
        object.__setattr__(self, "edges", edges)
        object.__setattr__(self, "node_values", _columns(self.node_values, len(nodes), "nodes"))
        object.__setattr__(self, "weights", _columns(self.weights, len(edges), "edges"))
        super().__post_init__()

    def endpoints(self) -> tuple[list[int], list[int]]:
        """For each edge, the positions of its source and of its target among the nodes."""
        position = {name: index for index, name in enumerate(self.nodes)}
        return [position[source] for source, _ in self.edges], [position[target] for _, target in self.edges]

    def to_dict(self) -> dict[str, Any]:
        return {
            "nodes": list(self.nodes),
            "edges": [list(edge) for edge in self.edges],
            "node_values": {name: column.tolist() for name, column in self.node_values.items()},
            "weights": {name: column.tolist() for name, column in self.weights.items()},
        }


class RowError(InputError):
    """A fault in one row (from 0) of the table of "nodes" or "edges". A file reader turns the row into a line."""

    def __init__(self, problem: str, table: str, row: int) -> None:
        super().__init__(f"row {row + 1}: {problem}", ("network", table))
        self.args = (problem, table, row)
        self.problem, self.table, self.row = problem, table, row


def _node_names(nodes: Sequence[str]) -> list[str]:
    names: dict[str, None] = {}
    for row, name in enumerate(map(str, nodes)):
        if not name.strip():
            raise RowError("the node has no name", "nodes", row)
        if name in names:
            raise RowError(f"the node '{name}' is repeated", "nodes", row)
        names[name] = None
    if not names:
        raise InputError("the network has no nodes", ("network", "nodes"))
    return list(names)


def _edge_pairs(edges: Sequence[tuple[str, str]], nodes: list[str]) -> list[tuple[str, str]]:
    known = set(nodes)
    pairs: dict[tuple[str, str], None] = {}
    for row, edge in enumerate(edges):
        if isinstance(edge, str) or not hasattr(edge, "__len__") or len(edge) != 2:
            raise RowError("an edge is a pair of node names", "edges", row)
        source, target = map(str, edge)
        for end in (source, target):
            if end not in known:
                raise RowError(f"unknown node '{end}'.{suggestion(end, nodes)}", "edges", row)
        if (source, target) in pairs:
            raise RowError(f"the edge from '{source}' to '{target}' is repeated", "edges", row)
        pairs[source, target] = None
    return list(pairs)


def _columns(columns: Mapping[str, Any], length: int, table: str) -> dict[str, Array]:
    if not hasattr(columns, "items"):
        raise InputError("expected columns of numbers, each under its name", ("network", table))
    checked = {}
    for name, values in columns.items():
        if not is_name(split_subscripts(str(name))[0]):
            raise InputError(f"the column '{name}' needs a name of letters, digits and _", ("network", table))
        try:
            column = np.array(values, dtype=float)
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"the column '{name}' must hold numbers", ("network", table)) from None
        if column.shape != (length,):
            raise InputError(f"the column '{name}' has {column.size} values for {length} {table}", ("network", table))
        if not np.isfinite(column).all():
            raise RowError(f"'{name}' is missing or not finite", table, int(np.argmin(np.isfinite(column))))
        checked[name] = column
    return checked
