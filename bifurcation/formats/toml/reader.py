"""Our own model file."""

import re
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from bifurcation.errors import InputError, Place, suggestion
from bifurcation.formats.text import located, read_text, warn
from bifurcation.formats.toml.files import network_of, with_values_from_files
from bifurcation.formats.toml.syntax import key_lines, parse_toml, tables_of
from bifurcation.model.dependencies import names_reached
from bifurcation.model.model import Model
from bifurcation.model.parser import LATEX_ADVICE
from bifurcation.model.shorthand import EXPRESSION_TABLES, plain_keys, with_plain_keys
from bifurcation.sources import with_sources

_KEYS = tuple(field.name for field in fields(Model))
_TOP_LEVEL = ("name", "infected", "nonnegative", "period", "start_time", "time")
_LOST_BACKSLASH = frozenset("\b\t\n\f\r")  # what double quotes make of \beta, \tau, \nu, \frac and \rho
_LOST_COMMAND = re.compile(r"[\x08\f]|(\t(au|heta|imes)|\r(ho|ight))(?![a-z])")


def read_toml(path: Path) -> Model:
    text = read_text(path, comment="#")
    document = parse_toml(text, path)

    def lines() -> dict[Place, int]:
        renamed, found = plain_keys(document), key_lines(text, path)
        return found | {
            (table, name): found[table, key]
            for table, names in renamed.items()
            for key, name in names.items()
            if (table, key) in found
        }

    try:
        model = _model(document | with_plain_keys(document), path)
    except InputError as error:
        raise located(error, path, lines()) from None
    if place := _stray_period(model):
        warn(str(_misplaced(place)), path, lines().get(place, 1))
    if "pi" in model.parameters and model._structure.roles.get("π") == "pi" and "π" in _used(model):
        warn("π is read as 3.14159..., not as the parameter pi", path, lines().get(("parameters", "pi"), 1))
    return model


def _used(model: Model) -> set[str]:
    return names_reached(model._structure.equations.values(), model._structure.definitions)


def _model(document: dict[str, Any], path: Path) -> Model:
    for key, entry in document.items():
        if key not in _KEYS:
            hint = suggestion(key, _KEYS)
            if not isinstance(entry, dict | list):
                hint += " An equation belongs below [equations], and a parameter below [parameters]."
            raise InputError(f"unknown key.{hint}", (key,))
    _check_labels(document)
    _check_backslashes(document)
    try:
        network = {"network": network_of(document, path)} if "network" in document else {}
        filled, files = with_values_from_files(document, path)
        return with_sources(Model(**{"equations": {}, **document, **filled, **network}), files)
    except InputError as error:
        if len(error.place) == 2 and error.place[1] in _TOP_LEVEL and _may_be_misplaced(error.place, document):
            raise _misplaced(error.place) from None
        raise


def _may_be_misplaced(place: Place, document: Mapping[str, Any]) -> bool:
    """`infected = "beta*S*I"` is a fair equation, but `infected = ["I"]` is not."""
    table, key = place
    if key in document or key not in document.get(table, ()):
        return False
    if table in ("equations", "parameters", "definitions"):
        return key == "name" or document[table][key] == "discrete" or isinstance(document[table][key], list | bool)
    return True


def _misplaced(place: Place) -> InputError:
    table, key = place
    return InputError(f"this line is read as part of [{table}]. Move `{key}` above the first [table] header.", place)


def _stray_period(model: Model) -> Place | None:
    """A `period` below a header is a valid parameter or equation, so nothing else would notice it."""
    structure = model._structure
    if model.period is not None or "period" not in structure.roles:
        return None
    used = _used(model)
    if structure.roles["t"] == "time" and "t" in used and "period" not in used:
        for table in ("equations", "parameters", "definitions"):
            if "period" in getattr(model, table):
                return (table, "period")
    return None


def _check_labels(document: Mapping[str, Any]) -> None:
    for table in ("parameters", "labels"):
        entries = document.get(table)
        for name, entry in entries.items() if isinstance(entries, dict) else ():
            label = entry if table == "labels" else entry.get("label") if isinstance(entry, dict) else None
            if isinstance(label, str) and not _LOST_BACKSLASH.isdisjoint(label):
                raise InputError(r"put a label with a backslash in single quotes, as in '\beta'", (table, name))


def _check_backslashes(document: Mapping[str, Any]) -> None:
    tables = tables_of(document)
    has_nu = any(name in entries for entries in tables.values() for name in ("nu", "ν"))
    for table in EXPRESSION_TABLES:
        for name, entry in tables.get(table, {}).items():
            # A line of a long expression may well begin with a variable u.
            is_nu = (
                has_nu
                and "u" not in tables.get("equations", ())
                and re.search(r"(?<![\s+-])\nu\b|[-+] \nu\b", str(entry))
            )
            if is_nu or _LOST_COMMAND.search(str(entry)):
                raise InputError(LATEX_ADVICE, (table, name))
