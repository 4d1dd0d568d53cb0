"""A model file that gives its parameters no values, which is enough for formulas."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bifurcation.errors import InputError
from bifurcation.formats.text import located, read_text
from bifurcation.formats.toml.syntax import key_lines, parse_toml, tables_of
from bifurcation.model.model import Model
from bifurcation.model.shorthand import EXPRESSION_TABLES, with_plain_keys
from bifurcation.model.spelling import NAME_PATTERN, canonical

_KEYS = {*EXPRESSION_TABLES, "name", "infected", "nonnegative", "time", "parameters", "kernels", "labels"}


def read_without_values(path: Path) -> tuple[Model, list[str]] | None:
    """The model with a parameter for each name that it leaves open. None if that is not what is wrong with it.

    An open name is taken for a misspelling if a parameter that the file gives is used nowhere.
    """
    try:
        text = read_text(path, comment="#")
        document = parse_toml(text, path)
        document |= with_plain_keys(document)
    except InputError:
        return None
    tables = tables_of(document)
    if not document.keys() <= _KEYS or "equations" not in tables or "parameters" in document.keys() - tables.keys():
        return None
    given, used = tables.get("parameters", {}), _used_names(tables)
    described = {name: entry for name, entry in given.items() if isinstance(entry, dict) and "value" not in entry}
    declared = {
        canonical(name) for key in ("equations", "parameters", "definitions", "kernels") for name in tables.get(key, ())
    }
    names = [*described, *(name for key, name in used.items() if key not in {*declared, "t", "pi", "π"})]
    if not names or any(canonical(name) not in used for name in given.keys() - described.keys()):
        return None
    stand_ins = {name: {**described.get(name, {}), "value": 1.0} for name in names}
    document["parameters"] = given | stand_ins
    try:
        return Model(**document), names
    except InputError as error:
        raise located(error, path, key_lines(text, path)) from None


def _used_names(tables: Mapping[str, Mapping[str, Any]]) -> dict[str, str]:
    """By their canonical spelling, in the order in which the expressions first use them."""
    entries = [entry for section in EXPRESSION_TABLES for entry in tables.get(section, {}).values()]
    for kernel in tables.get("kernels", {}).values():
        entries += [kernel.get(key, 0) for key in ("mean", "shape", "decay")] if isinstance(kernel, dict) else []
    text = " ; ".join(map(str, entries))
    return {canonical(name): name for name in re.findall(rf"(?<![\w.])((?>{NAME_PATTERN}))(?!\s*\()", text)}
