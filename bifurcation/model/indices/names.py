"""Names that stand for several entries: a family, or an entry at one node of a network."""

from collections.abc import Collection, Iterable, Mapping
from typing import TYPE_CHECKING

from bifurcation.model.network import Network
from bifurcation.model.spelling import EVERY, is_name, split_subscripts, with_subscripts

if TYPE_CHECKING:
    from bifurcation.model.indices.family import IndexedFamily
    from bifurcation.model.indices.statement import IndexedStatement


def at_node(name: str, network: Network | None, statement: "IndexedStatement | None") -> tuple[str, str | None]:
    """I[child,North] as I[child] and North. A subscript that can be read as a member is one."""
    stem, subscripts = split_subscripts(name)
    if not network or not subscripts or not is_name(stem) or (statement and name.count("[") > 1):
        return name, None
    family = statement and statement.family(stem)
    axes = family.axes if family else ()
    for count in range(min(len(axes), len(subscripts) - 1), -1, -1):
        node = name[:-1].partition("[")[2].split(",", count)[-1].strip()
        if node in network.nodes and not any(axis.named(node) for axis in axes[count:]):
            return with_subscripts(stem, subscripts[:count]), node
    return name, None


def collapsed(names: Iterable[str], families: Mapping[str, "IndexedFamily"], taken: Collection[str]) -> list[str]:
    """The names, with each family that is complete among them as its total: I, or I[*] if the name I is `taken`."""
    chosen = dict.fromkeys(names)
    totals = {
        entry: with_subscripts(name, [EVERY] * len(family.axes)) if name in taken else name
        for name, family in families.items()
        if all(entry in chosen for entry in family.entries.values())
        for entry in family.entries.values()
    }
    return list(dict.fromkeys(totals.get(name, name) for name in chosen))
