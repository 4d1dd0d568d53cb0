"""An indexed model as the user states it, beside the tables that it writes out to."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import Any

from bifurcation.errors import InputError, Place
from bifurcation.frozen import freeze
from bifurcation.limits import MAX_STATES
from bifurcation.model.expression import Expression, Number, to_text
from bifurcation.model.indices.arrays import flat_values, is_array, nested
from bifurcation.model.indices.family import IndexedFamily, Key, Members, owners
from bifurcation.model.indices.index import index_sets
from bifurcation.model.indices.subscripts import Writer
from bifurcation.model.indices.totals import TotalWriter
from bifurcation.model.kernel import read_kernel
from bifurcation.model.parameter import Parameter, constant_value, read_constant, read_expression, read_parameter
from bifurcation.model.pulses import pulse_table
from bifurcation.model.spelling import is_name, other_alphabet, split_subscripts, with_subscripts

_DECLARING = ("equations", "parameters", "definitions", "kernels")
_OF_EXPRESSIONS = ("equations", "definitions", "initial", "new_infections")
_DESCRIBING = frozenset({"value", "unit", "label", "about", "source", "file"})


class IndexedStatement:
    """`stated` has the user's own tables, and `written` the same with one entry for each member.

    `trees` has, by (table, entry), each written-out expression with the place of the key that gave it.
    """

    def __init__(self, tables: Mapping[str, Any], columns: Collection[str]) -> None:
        """`tables` are the arguments of `Model`, and `columns` the names that its network gives."""
        self.indices = index_sets(tables["indices"])
        places = [(table, key) for table in _DECLARING for key in tables[table]] + [("network", c) for c in columns]
        self._declare(places)
        self.trees: dict[Place, tuple[Expression, Place]] = {}
        self._parameter_keys: dict[str, tuple[Parameter, Key, IndexedFamily]] = {}
        self._variables = {split_subscripts(str(key))[0] for key in (*tables["equations"], *tables["definitions"])}
        self._writer = Writer(self.indices, self.families, self.plain)
        size = sum(1 for _ in self._entries("equations", tables["equations"]))
        if size > MAX_STATES:
            raise InputError(f"the model has {size:,} states, above the limit of {MAX_STATES:,}", ("equations",))
        self.written: dict[str, Any] = {table: self.expressions(table, tables[table]) for table in _OF_EXPRESSIONS}
        self.pulses = [self.expressions(pulse_table(k), pulse["set"]) for k, pulse in enumerate(tables["pulses"])]
        for name, rate in self.written["equations"].items():
            if rate == 0 and name not in self.plain and name not in columns:  # such as y[1,1] under a factor (i != j)
                self.written["initial"].setdefault(name, 0.0)
        self.written["parameters"] = self._parameters(tables["parameters"])
        self.written["kernels"] = self._kernels(tables["kernels"])
        self.written["labels"] = self._labels(tables["labels"])
        self.stated: dict[str, Any] = freeze(
            {
                table: {key: self._plain(table, key, item) for key, item in tables[table].items()}
                for table in _OF_EXPRESSIONS
            }
            | {
                "kernels": {
                    key: read_kernel(item, ("kernels", key)).to_entry() for key, item in tables["kernels"].items()
                }
            }
            | {key: tables[key] for key in ("labels", "infected", "nonnegative")}
        )
        self._parameter_order = tuple(tables["parameters"])
        del self._writer

    def _declare(self, places: Sequence[Place]) -> None:
        grouped: dict[str, list[Place]] = {}
        self.plain = {key for _, key in places if not split_subscripts(str(key))[1]}
        for table, key in places:
            if key not in self.plain:
                name = split_subscripts(key)[0]
                if not is_name(name):
                    raise InputError(f"'{name}' cannot be a name: a name has letters, digits and _", (table, key))
                # A total may share its family's name, as in N = "sum(a, N[a])", but two states or parameters may not.
                if table != "definitions" and name in self.plain and (table, name) in places:
                    raise InputError(f"'{name}' is given both with and without subscripts", (table, key))
                grouped.setdefault(name, []).append((table, key))
        self.families = {name: IndexedFamily(name, own, self.indices) for name, own in grouped.items()}

    def family(self, name: str) -> IndexedFamily | None:
        """The family that a name, with or without subscripts, speaks of."""
        stem = split_subscripts(str(name))[0]
        return self.families.get(stem) or self.families.get(other_alphabet(stem, self.families) or "")

    def select(self, name: str, among: Collection[str], place: Place = ()) -> list[str]:
        """The entries in `among` that a name such as E, E[child] or E[a,1] stands for."""
        family = self.family(name)
        return [entry for entry in family.select(split_subscripts(name)[1], place) if entry in among] if family else []

    def by_entry(self, name: str, array: Any) -> dict[str, Any]:
        """The item of the array for each entry of a family, or of a part of it such as C[child,b]."""
        family = self.family(name)
        assert family is not None
        if split_subscripts(name)[1]:
            key = family.key(name, (name,))
            every, free = list(key.covers), key.free
        else:
            every, free = list(product(*(axis.members for axis in family.axes))), family.axes
        pairs = zip(every, flat_values(array, free, (name,)), strict=True)
        return {family.entries[members]: item for members, item in pairs if members in family.entries}

    def without_superseded(self, table: Any, present: Mapping[str, Any]) -> Any:
        """In {**model.equations, "I[a]": ...} the new key is meant to hold, although the entries are narrower."""
        if not isinstance(table, Mapping):
            return table
        covered: set[str | None] = set()
        for text in table.keys() - present.keys():
            if (family := self.family(text)) and not self.indices.keys().isdisjoint(split_subscripts(text)[1]):
                with suppress(InputError):  # the indices may be changing too
                    covered.update(map(family.entries.get, family.key(text, ()).covers))
        return {key: item for key, item in table.items() if key not in covered or item is not present.get(key)}

    def total_writer(self, summable: Collection[str]) -> Writer:
        return TotalWriter(self.indices, self.families, self.plain, summable)

    def _key(self, table: str, text: str) -> tuple[IndexedFamily, Key] | None:
        """None for a key that has nothing to do with indices."""
        is_bare = not split_subscripts(str(text))[1]
        family = None if is_bare and table in _DECLARING else self.family(text)
        if family is None or (is_bare and text in self.plain and not self._is_of_states(family)):
            return None
        return family, family.keys.get((table, text)) or family.key(text, (table, text))

    @staticmethod
    def _is_of_states(family: IndexedFamily) -> bool:
        return any(table == "equations" for table, _ in family.keys)

    def _entries(self, table: str, entries: Iterable[str]) -> Iterator[tuple[str, Key, Members]]:
        """Each entry's name, its key and the members of the key's indices. A family stands where it first appears."""
        groups: dict[IndexedFamily | str, list[Key]] = {}
        for text in entries:
            family, key = self._key(table, text) or (text, Key(text, (), {}))
            groups.setdefault(family, []).append(key)
        for group, keys in groups.items():
            if not isinstance(group, IndexedFamily):
                yield group, keys[0], ()
                continue
            owner = owners(keys, group, table)
            for members, name in group.entries.items():
                if key := owner.get(members):  # type: ignore[assignment]
                    yield name, key, key.covers[members]

    def _items(self, item: Any, key: Key, place: Place, read: Callable[[Any, Place], Any]) -> Callable[[Members], Any]:
        """What the key gives for each choice of members."""
        if not is_array(item):
            single = read(item, place)
            return lambda members: single
        values = [read(value, place) for value in flat_values(item, key.free, place)]
        return dict(zip(key.covers.values(), values, strict=True)).__getitem__

    def _tree(self, item: Any, place: Place) -> Expression:
        return read_expression(item, place, lambda name: split_subscripts(name)[0] in self._variables)

    def _write(self, tree: Expression, key: Key, members: Members, place: Place) -> Expression:
        chosen = {index.name: member for index, member in zip(key.free, members, strict=True)}
        return self._writer.write(tree, chosen, place)

    def expressions(self, table: str, entries: Mapping[str, Any]) -> dict[str, str | float]:
        items, written = {}, {}
        for name, key, members in self._entries(table, entries):
            place = (table, key.text)
            if key.text not in items:
                items[key.text] = self._items(entries[key.text], key, place, self._tree)
            tree = self._write(items[key.text](members), key, members, place)
            self.trees[table, name] = tree, place
            written[name] = tree.value if isinstance(tree, Number) else to_text(tree)
        return written

    def _plain(self, table: str, text: str, item: Any) -> Any:
        """An entry as data for JSON or TOML."""
        if is_array(item) and (found := self._key(table, text)):
            values = flat_values(item, found[1].free, (table, text))
            return nested([self._plain(table, text, value) for value in values], found[1].free)
        return to_text(item) if isinstance(item, Expression) else item if isinstance(item, str) else float(item)

    def _parameters(self, entries: Mapping[str, Any]) -> dict[str, Parameter]:
        def read(item: Any, place: Place) -> Any:
            return self._tree(item, place) if isinstance(item, str) else read_constant(item, place)

        items, written = {}, {}
        for text, entry in entries.items():
            if found := self._key("parameters", text):
                template, value = _described(entry, ("parameters", text))
                self._parameter_keys[text] = template, found[1], found[0]
                items[text] = self._items(value, found[1], ("parameters", text), read)
        for name, key, members in self._entries("parameters", entries):
            place = ("parameters", key.text)
            if key.text not in items:
                written[name] = read_parameter(entries[name], place)
                continue
            if not isinstance(value := items[key.text](members), float):
                value = constant_value(self._write(value, key, members, place), place)
            about = self._parameter_keys[key.text][0]
            label = _entry_label(about.label, members) if about.label and members else about.label
            written[name] = Parameter(value, about.unit, label, about.about, about.source)
        return written

    def parameter_entries(self, parameters: Mapping[str, Parameter]) -> dict[str, Any]:
        """The stated table of parameters, with the present values."""
        entries: dict[str, Any] = {}
        for text in self._parameter_order:
            if text not in self._parameter_keys:
                entries[text] = parameters[text].to_entry()
                continue
            template, key, family = self._parameter_keys[text]
            values = [parameters[family.entries[members]].value for members in key.covers]
            value = values[0] if len(set(values)) == 1 else nested(values, key.free)
            described = template.to_entry()
            entries[text] = {**described, "value": value} if isinstance(described, dict) else value
        return entries

    def _kernels(self, entries: Mapping[str, Any]) -> dict[str, Any]:
        written = {}
        for name, key, members in self._entries("kernels", entries):
            place = ("kernels", key.text)
            kernel = read_kernel(entries[key.text], place)
            parts: dict[str, Any] = {part: getattr(kernel, part) for part in ("mean", "shape", "decay")}
            for part in (part for part, item in parts.items() if item is not None):
                tree = self._write(self._items(parts[part], key, place, self._tree)(members), key, members, place)
                parts[part] = tree.value if isinstance(tree, Number) else to_text(tree)
            written[name] = replace(kernel, **parts)
        return written

    def _labels(self, entries: Mapping[str, str]) -> dict[str, str]:
        """A label under a key with indices is that of the family."""
        written = {}
        for text, label in entries.items():
            found = self._key("labels", text) if split_subscripts(str(text))[1] else None
            if found is None:
                written[text] = label
            else:
                family, key = found
                written[family.name if key.free else with_subscripts(family.name, next(iter(key.covers)))] = label
        return written


def _described(entry: Any, place: Place) -> tuple[Parameter, Any]:
    """An indexed parameter's description, and its values."""
    if isinstance(entry, Parameter):
        return replace(entry, value=0.0), entry.value
    if not isinstance(entry, Mapping) or _DESCRIBING.isdisjoint(entry):
        return Parameter(0.0), entry
    if "file" in entry:
        raise InputError("only a model file can name a file; here give a list, an array or a DataFrame", place)
    return read_parameter({**entry, "value": 0.0} if "value" in entry else entry, place), entry["value"]


def _entry_label(label: str, members: Members) -> str:
    """A symbol takes the members as a subscript, and words take them after a comma."""
    if "$" in label or re.search(r"\s|(?<![\\\w{])[^\W\d_]{3}", label) or not all(map(str.isalnum, members)):
        is_formula = "\\" in label and "$" not in label
        return ", ".join([f"${label}$" if is_formula else label, *members])
    return (f"{{{label}}}" if "_" in label else label) + rf"_{{\mathrm{{{','.join(members)}}}}}"
