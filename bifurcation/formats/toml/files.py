"""The tables that a model file names: a network's nodes and edges, and the values of indexed parameters."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bifurcation.errors import InputError, Place, suggestion
from bifurcation.formats.toml.syntax import tables_of
from bifurcation.model.expression import Name, calls_in, names_in
from bifurcation.model.indices.index import index_sets, read_indices
from bifurcation.model.network import Network
from bifurcation.model.parser import parse
from bifurcation.model.shorthand import EXPRESSION_TABLES
from bifurcation.model.spelling import NAME_PATTERN, split_subscripts
from bifurcation.sources import with_sources

if TYPE_CHECKING:  # most models name no table, so the readers are imported when used
    from bifurcation.formats.tables.cells import Source

_INLINE_NETWORK_KEYS = ("nodes", "edges", "node_values", "weights")
_FILE_KEYS = ("file", "sheet", "column")


def _source(entry: Any, model_path: Path, place: Place, usual: str) -> "Source":
    from bifurcation.formats.tables.cells import Source

    table = entry if isinstance(entry, dict) else {"file": entry}
    name = table.get("file")
    if not isinstance(name, str) or not name or "\0" in name:
        raise InputError(f'expected the name of a CSV or Excel file, such as "{usual}.csv"', place)
    for key in _FILE_KEYS:
        if not isinstance(table.get(key, ""), str):
            raise InputError(f"'{key}' must be text in quotes", place)
    return Source(model_path.parent / name.replace("\\", "/"), table.get("sheet"), usual)


def _require_keys(entry: Mapping[str, Any], known: tuple[str, ...], place: Place) -> None:
    for key in entry:
        if key not in known:
            raise InputError(f"unknown key.{suggestion(key, known)}", (*place, key))


def with_values_from_files(document: Mapping[str, Any], path: Path) -> tuple[dict[str, Any], list[Path]]:
    """The tables in which a { file = ... } has been replaced by its numbers, and those files."""
    changed: dict[str, Any] = {}
    paths = []
    for table in ("parameters", "initial"):
        for key, entry in tables_of(document).get(table, {}).items():
            if not isinstance(entry, dict) or "file" not in entry:
                continue
            from bifurcation.formats.tables.indexed import read_values

            place, (name, subscripts) = (table, key), split_subscripts(key)
            indices = index_sets(read_indices(tables_of(document).get("indices", {})))
            if not (free := [indices[text] for text in dict.fromkeys(subscripts) if text in indices]):
                raise InputError(f'values from a file need a key with an index from [indices], as "{name}[a]"', place)
            described = ("unit", "label", "about", "source") if table == "parameters" else ()
            _require_keys(entry, _FILE_KEYS + described, place)
            source = _source(entry, path, place, name)
            values = read_values(source, free, entry.get("column"))
            rest = {word: entry[word] for word in described if word in entry}
            changed.setdefault(table, dict(document[table]))[key] = {"value": values, **rest} if rest else values
            paths.append(source.path)
    return changed, paths


def network_of(document: Mapping[str, Any], path: Path) -> Network:
    from bifurcation.formats.tables.network import read_network

    entry = document["network"]
    if not isinstance(entry, dict):
        raise InputError('expected a table with nodes = "nodes.csv" and edges = "edges.csv"', ("network",))
    is_inline = isinstance(entry.get("nodes"), list)  # as `Model.to_dict` writes it
    _require_keys(entry, _INLINE_NETWORK_KEYS if is_inline else ("nodes", "edges"), ("network",))
    if is_inline:
        return Network(**entry)
    files = {}
    for key in dict.fromkeys(["nodes", *entry]):
        if isinstance(entry.get(key), dict):
            _require_keys(entry[key], ("file", "sheet"), ("network", key))
        files[key] = _source(entry.get(key), path, ("network", key), key)
    given, wanted = tables_of(document).get("parameters", {}), _open_names(document)
    network = read_network(files["nodes"], files.get("edges"), wanted, given, _weights(document) & wanted)
    return with_sources(network, [source.path for source in files.values()])


def _expressions(document: Mapping[str, Any]) -> list[str]:
    return [str(entry) for section in EXPRESSION_TABLES for entry in tables_of(document).get(section, {}).values()]


def _open_names(document: Mapping[str, Any]) -> set[str]:
    """The states, the coordinates for maps, and the names that the expressions use and the file does not give."""
    tables = tables_of(document)
    text = re.sub(r"\[[^\[\]]*\]", " ", " ; ".join(_expressions(document)))
    used = set(re.findall(rf"(?<![\w.])((?>{NAME_PATTERN}))(?!\s*\()", text)) - {"t", "pi"}
    sections = ("parameters", "definitions", "kernels", "indices")
    given = {split_subscripts(key)[0] for section in sections for key in tables.get(section, ())}
    states = (split_subscripts(key)[0] for key in tables.get("equations", ()))
    return (used - given).union(states, ("latitude", "longitude"))


def _weights(document: Mapping[str, Any]) -> set[str]:
    """The names in the first argument of incoming() and outgoing()."""
    names: set[str] = set()
    for text in _expressions(document):
        try:
            tree = parse(text, is_variable=lambda name: True) if re.search("incoming|outgoing", text) else Name("")
        except InputError:
            continue  # the model reports it, with its place
        names.update(name for call in calls_in([tree], "incoming", "outgoing") for name in names_in(call.args[0]))
    return names
