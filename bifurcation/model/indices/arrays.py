"""The values of a family: one for all, nested lists, a NumPy array, or a table whose headings name the members."""

import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from bifurcation.errors import InputError, Place, listing
from bifurcation.model.indices.index import Index, folded

_COUNTING = re.compile(r"(?:V|X|col|column|\.\.\.)? ?(\d+)|\[(\d+),\]|\[,(\d+)\]", re.IGNORECASE)


def is_array(entry: Any) -> bool:
    return isinstance(entry, list | tuple | range | Mapping) or getattr(entry, "ndim", 0) > 0


def flat_values(entry: Any, free: Sequence[Index], place: Place) -> list[Any]:
    """One item for each choice of members, with the last index running fastest."""
    if hasattr(entry, "iloc"):  # pandas, whose headings would otherwise be lost
        _require_shape(entry.shape, free, place)
        orders = [
            order_of([str(heading) for heading in headings], index, warnings.warn, place)
            for headings, index in zip(entry.axes, free, strict=True)
        ]
        entry = entry.to_numpy()[np.ix_(*orders)]
    if hasattr(entry, "tolist"):
        entry = entry.tolist()
    _require_shape(_shape(entry), free, place)
    level = [entry]
    for index in free:
        level = [item for number, row in enumerate(level, start=1) for item in _row(row, number, index, place)]
    if any(is_array(item) for item in level if type(item) is not float):
        raise InputError(f"the lists nest deeper than the {len(free)} subscript(s) of this key", place)
    return level


def nested(values: list[Any], free: Sequence[Index]) -> list[Any]:
    """The inverse of `flat_values`."""
    for index in reversed(free[1:]):
        values = [values[first : first + len(index)] for first in range(0, len(values), len(index))]
    return values


def _shape(entry: Any) -> tuple[int, ...]:
    if not is_array(entry):
        return ()
    return (len(entry), *_shape(next(iter(entry.values() if isinstance(entry, Mapping) else entry), None)))


def _require_shape(shape: Sequence[int], free: Sequence[Index], place: Place) -> None:
    if tuple(shape) != tuple(map(len, free)):
        raise InputError(wrong_shape(shape, free), place)


def wrong_shape(shape: Sequence[int], free: Sequence[Index]) -> str:
    given, wanted = (" × ".join(map(str, sizes)) for sizes in (shape, map(len, free)))
    if not free:
        return f'there are {given} values where one is needed. A list needs a key with an index, such as "N[a]"'
    sizes = "; ".join(map(str, {index.members: index for index in reversed(free)}.values()))
    return f"there are {given} values, but {wanted} are needed: {sizes}"


def _row(row: Any, number: int, index: Index, place: Place) -> list[Any]:
    if not is_array(row) or len(row) != len(index):
        raise InputError(f"row {number} has {len(row) if is_array(row) else 1} value(s), but {index}", place)
    if not isinstance(row, Mapping):
        return list(row)
    by_member = {index.named(str(heading)): item for heading, item in row.items()}
    if missing := [member for member in index.members if member not in by_member]:
        raise InputError(f"there is no value for {listing(missing)}, only for {listing(map(str, row))}", place)
    return [by_member[member] for member in index.members]


def matched(headings: Sequence[str], index: Index) -> list[str | None]:
    """The member that each heading names, in any letter case, and also as R mangles it: 0-4 becomes X0.4."""
    spellings: dict[str, str | None] = {}
    for member in index.members:
        mangled = re.sub(r"\W", ".", member if member[0].isalpha() else f"X{member}")
        for spelling in {folded(member).casefold(), mangled.casefold()}:
            spellings[spelling] = None if spelling in spellings else member
    return [index.named(heading) or spellings.get(folded(heading).casefold()) for heading in headings]


def is_counting(headings: Sequence[str]) -> bool:
    """Whether the headings only number the rows or columns, as R and pandas do where there are no names."""
    numbers = [int(found[found.lastindex or 0]) if (found := _COUNTING.fullmatch(text)) else -1 for text in headings]
    return numbers in (list(range(len(numbers))), list(range(1, len(numbers) + 1)))


def order_of(headings: Sequence[str], index: Index, warn: Callable[[str], None], place: Place = ()) -> list[int]:
    """Where each member lies among as many headings: by name, or in order if no heading is a member's name."""
    members = matched(headings, index)
    if set(members) == set(index.members):
        return [members.index(member) for member in index.members]
    if is_counting(headings):
        return list(range(len(index)))
    if any(members):
        strays = [heading for heading, member in zip(headings, members, strict=True) if not member]
        missing = listing(member for member in index.members if member not in members)
        cause = f"the heading '{strays[0]}' is not known" if strays else "a heading is repeated"
        raise InputError(f"{cause}, and there is none for {missing}: {index}", place)
    if not is_counting(index.members):
        warn(f"the headings {listing(headings, 3)} are taken, in their order, to mean {listing(index.members, 3)}")
    return list(range(len(index)))
