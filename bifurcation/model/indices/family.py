"""A family: the entries that share a name, such as E[child,1] to E[old,3], and the keys that declare them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product

from bifurcation.errors import InputError, Place, suggestion
from bifurcation.limits import MAX_EXPANDED_TERMS
from bifurcation.model.indices.index import Index
from bifurcation.model.spelling import EVERY, is_name, split_subscripts, with_subscripts

Members = tuple[str, ...]


@dataclass(frozen=True)
class Key:
    """A key of a table, such as "E[a,1]". `covers` has the members of its `free` indices for each entry it gives."""

    text: str
    free: tuple[Index, ...]
    covers: dict[Members, Members]


class IndexedFamily:
    """`axes` has the members that each subscript takes; `entries` has the full name for each set of members."""

    def __init__(self, name: str, places: Sequence[Place], indices: Mapping[str, Index]) -> None:
        """`places` are the (table, key) pairs that declare it."""
        self.name, self._indices = name, indices
        written = {place: split_subscripts(place[1])[1] for place in places}
        first = places[0]
        for place, subscripts in written.items():
            if len(subscripts) != len(written[first]):
                raise InputError(
                    f"this has {len(subscripts)} subscript(s), but {first[1]} has {len(written[first])}", place
                )
        self.axes = tuple(
            _axis({subscripts[position]: place for place, subscripts in written.items()}, indices)
            for position in range(len(written[first]))
        )
        self.keys = {place: self.key(place[1], place) for place in places}
        declared = list(dict.fromkeys(members for key in self.keys.values() for members in key.covers))
        if len(places) > 1 and any(key.free for key in self.keys.values()):
            declared.sort(key=lambda members: [axis.places[m] for axis, m in zip(self.axes, members, strict=True)])
        self.entries = {members: f"{name}[{','.join(members)}]" for members in declared}

    def __str__(self) -> str:
        return with_subscripts(self.name, [axis.name or axis.members[0] for axis in self.axes])

    def require_count(self, subscripts: Sequence[str], place: Place) -> None:
        if len(subscripts) != len(self.axes):
            written = with_subscripts(self.name, subscripts)
            raise InputError(f"{written} has {len(subscripts)} subscript(s), but {self} has {len(self.axes)}", place)

    def out_of_range(self, position: int, subscript: str) -> str:
        return f"the subscript {subscript} is out of range for {self}: {self.axes[position]}"

    def key(self, text: str, place: Place) -> Key:
        """A key without subscripts gives every entry."""
        subscripts = split_subscripts(text)[1]
        if not subscripts:
            return Key(text, (), dict.fromkeys(self.entries, ()))
        self.require_count(subscripts, place)
        free = {name: self._indices[name] for name in subscripts if name in self._indices}
        if (size := math.prod(map(len, free.values()))) > MAX_EXPANDED_TERMS:
            raise InputError(f"this has {size:,} entries, above the limit of {MAX_EXPANDED_TERMS:,}", place)
        sources: list[int | str] = []
        for position, (subscript, axis) in enumerate(zip(subscripts, self.axes, strict=True)):
            if subscript in free:
                if not free[subscript].places.keys() <= axis.places.keys():
                    raise InputError(f"{self.out_of_range(position, subscript)}, and {free[subscript]}", place)
                sources.append(list(free).index(subscript))
            elif (member := axis.find(subscript)) is None:
                raise InputError(self.out_of_range(position, subscript), place)
            else:
                sources.append(member)
        choices = list(product(*(index.members for index in free.values())))
        by_index = list(zip(*choices, strict=True))
        by_position = (by_index[source] if isinstance(source, int) else [source] * size for source in sources)
        covers = dict(zip(zip(*by_position, strict=True), choices, strict=True))
        return Key(text, tuple(free.values()), covers)

    def select(self, subscripts: Sequence[str], place: Place) -> list[str]:
        """The entries with these members. An index, a * or a subscript that is left out stands for all."""
        allowed: dict[int, Iterable[str]] = {}
        if len(subscripts) > len(self.axes):
            self.require_count(subscripts, place)
        first = 0
        for count, subscript in enumerate(subscripts):
            positions = range(first, len(self.axes) - len(subscripts) + count + 1)
            # A name decides before a number does: in E[2], the 2 is a stage and not the second age.
            options = [(p, self._members(subscript, p, exact)) for exact in (True, False) for p in positions]
            position, members = next((option for option in options if option[1]), (first, ()))
            if not members:
                raise InputError(self.out_of_range(first, subscript), place)
            allowed[position], first = set(members), position + 1
        chosen = [name for members, name in self.entries.items() if all(members[p] in allowed[p] for p in allowed)]
        if not chosen:
            raise InputError(f"the model has no {with_subscripts(self.name, subscripts)}", place)
        return chosen

    def _members(self, subscript: str, position: int, exact: bool) -> Members:
        axis = self.axes[position]
        if subscript == EVERY:
            return axis.members
        if index := self._indices.get(subscript):
            fits = index.members == axis.members if exact else index.places.keys() <= axis.places.keys()
            return index.members if fits else ()
        member = axis.named(subscript) if exact else axis.find(subscript)
        return (member,) if member else ()


def _axis(subscripts: Mapping[str, Place], indices: Mapping[str, Index]) -> Index:
    """The members that one subscript takes, from all that the keys have in its position."""
    free = [indices[name] for name in subscripts if name in indices]
    fixed = [text for text in subscripts if text not in indices]
    members = [member for index in free for member in index.members]
    for index in [*sorted(free, key=len, reverse=True), *sorted(indices.values(), key=len)]:
        lookup = index.find if index in free else index.named
        if index.places.keys() >= set(members) and all(map(lookup, fixed)):
            return index
    for text in fixed:
        if not free and not text.isdecimal() and not any(index.named(text) for index in indices.values()):
            known = [*indices, *(member for index in indices.values() for member in index.members)]
            advice = suggestion(text, known) or f" Declare it, as in [indices] {text if is_name(text) else 'a'} = 3."
            raise InputError(f"'{text}' is neither an index nor a member of one.{advice}", subscripts[text])
    if len(set(members)) == max(map(len, free), default=-1):
        return max(free, key=len)  # against which the stray subscript will be reported
    return Index("", dict.fromkeys(members or fixed))


def owners(keys: Sequence[Key], family: IndexedFamily, table: str) -> dict[Members, Key]:
    """The key that gives each entry: of those that cover it, the one that lies within all the others."""
    if len(keys) == 1:
        return dict.fromkeys(keys[0].covers, keys[0])
    owner: dict[Members, Key] = {}
    for key in sorted(keys, key=lambda key: (len(key.covers), len(key.free))):
        shared = {owner[members].text: members for members in key.covers.keys() & owner.keys()}
        for members in shared.values():
            rival = owner[members]
            is_same = len(rival.covers) == len(key.covers) and len(rival.free) == len(key.free)
            if is_same or not rival.covers.keys() <= key.covers.keys():
                entry = with_subscripts(family.name, members)
                advice = "" if is_same else f'; add a key "{entry}" to say which holds'
                raise InputError(f"both {rival.text} and {key.text} give {entry}{advice}", (table, key.text))
        for members in key.covers:
            owner.setdefault(members, key)
    return owner
