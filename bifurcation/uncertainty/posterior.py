"""Samples that were drawn elsewhere: a CSV file, or columns in memory."""

import re
from collections.abc import Callable, Iterable
from copy import copy
from dataclasses import replace
from difflib import get_close_matches
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from bifurcation.errors import InputError, listing
from bifurcation.formats.tables.sheet import read_sheet
from bifurcation.formats.text import in_file
from bifurcation.frozen import Array
from bifurcation.model.model import Model
from bifurcation.model.spelling import spelled_out
from bifurcation.sources import with_sources
from bifurcation.system.changes import with_parameter

# Stan puts remarks among its draws. A spreadsheet's #N/A or #DIV/0! is no remark, but a sample that went wrong.
_REMARK = re.compile(r"#(?!N/A$|[A-ZÜ/0]+[!?]$)")


def read_posterior(model: Model, source: Any) -> tuple[Model, dict[str, Array], list[str]]:
    """The model in which each usable column is a parameter, those columns, and a warning that names the others."""
    if isinstance(source, str | PathLike):
        sheet = read_sheet(Path(source))
        kept = [k for k, row in enumerate(sheet.rows) if not _REMARK.match(row[0])]
        sheet = replace(sheet, rows=[sheet.rows[k] for k in kept], lines=[sheet.lines[k] for k in kept])
        model = with_sources(copy(model), [source])
        with in_file(sheet.path, sheet.header_line):
            return _columns(model, sheet.header, lambda heading: sheet.numbers(sheet.header.index(heading)))
    if not hasattr(source, "keys"):
        raise InputError("expected a CSV file's path, a DataFrame, or a mapping from names to samples", ("posterior",))
    return _columns(model, list(source.keys()), source.__getitem__)


def _columns(
    model: Model, headings: list[str], read: Callable[[str], Any]
) -> tuple[Model, dict[str, Array], list[str]]:
    columns: dict[str, Array] = {}
    unused, place = [], ("posterior",)
    for heading in filter(None, headings):
        try:
            model, name = with_parameter(model, _model_spelling(heading, headings, model))
        except InputError:
            unused.append(str(heading))
            continue
        if name in columns:
            raise InputError(f"two columns name '{name}'", place)
        columns[name] = _numbers(read(heading), name)
    if not columns and all(re.fullmatch(r"[-+]?[0-9.]+([eE][-+]?[0-9]+)?", str(heading)) for heading in headings):
        raise InputError("the columns have no names; add a first line that names each one's parameter", place)
    if not columns:
        raise InputError(f"no column is named like a parameter. The parameters are {listing(model.values)}.", place)
    lengths = {len(column) for column in columns.values()}
    if lengths == {0} or len(lengths) > 1:
        raise InputError("there are no samples" if lengths == {0} else "the columns differ in length", place)
    # A misspelt heading would leave its parameter fixed, so near misses are pointed out.
    free = {name.casefold(): name for name in model.values if name not in columns}
    close = {heading: get_close_matches(heading.casefold(), free, n=1, cutoff=0.7) for heading in unused}
    named = [f"{heading} (is it '{free[near[0]]}'?)" if near else heading for heading, near in close.items()]
    named.sort(key=lambda text: not text.endswith("?)"))
    return model, columns, [f"These columns are not parameters, and were not used: {listing(named)}."] if named else []


def _model_spelling(heading: str, headings: list[str], model: Model) -> str:
    """A heading may differ in letter case from its parameter, as long as only one reading is possible."""

    def alike(names: Iterable[str]) -> list[str]:
        return [name for name in names if spelled_out(str(name)).casefold() == spelled_out(str(heading)).casefold()]

    matches = alike([*model.values, *model.definitions, *model.equations])
    return matches[0] if len(matches) == len(alike(headings)) == 1 and matches[0] != "R0" else heading


def _numbers(column: Any, name: str) -> Array:
    try:
        values = np.array(column, dtype=float)
    except (TypeError, ValueError):
        raise InputError("expected numbers", ("posterior", name)) from None
    if values.ndim != 1:
        raise InputError("expected one flat list of samples; join the chains first", ("posterior", name))
    for index in np.flatnonzero(~np.isfinite(values))[:1]:
        raise InputError(f"sample {index} is not a finite number", ("posterior", name))
    return values
