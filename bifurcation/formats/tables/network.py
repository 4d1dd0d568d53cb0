"""A network from its two tables."""

import re
from collections.abc import Collection
from difflib import get_close_matches
from itertools import chain

from bifurcation.errors import InputError
from bifurcation.formats.tables.cells import Source, read_cells
from bifurcation.formats.tables.edges import edge_list
from bifurcation.formats.tables.matrix import TOTALS
from bifurcation.formats.tables.sheet import Sheet, sheet_of
from bifurcation.formats.text import FileError, warn
from bifurcation.model.network import Network, RowError
from bifurcation.model.spelling import canonical, other_alphabet, spelled_out, split_subscripts


def read_network(
    nodes_file: Source,
    edges_file: Source | None,
    wanted: Collection[str],
    parameters: Collection[str] = (),
    open_weights: Collection[str] = (),
) -> Network:
    """`wanted` has the names that the model may take from a column, and `parameters` those that it gives itself."""
    nodes, edges = sheet_of(read_cells(nodes_file)), None
    name = next((k for k, heading in enumerate(nodes.header) if heading.casefold() == "name"), 0)
    pairs: list[tuple[str, str]] = []
    weights: dict[str, list[float]] = {}
    if edges_file:
        names = [text for text in dict.fromkeys(nodes.texts(name)) if text]
        edges, source, target = edge_list(read_cells(edges_file), names, open_weights)
        pairs = list(zip(edges.texts(source), edges.texts(target), strict=True))
        weights = _numbers(edges, wanted, source, target)
        if not pairs:
            warn("the file has no rows, so no node is joined to another", edges.path, edges.header_line)
    values = _numbers(nodes, wanted, name)
    if nodes.rows and (last := nodes.rows[-1][name]).casefold().strip(":") in TOTALS and last not in chain(*pairs):
        raise FileError(f"'{last}' looks like a row of totals, not a node; delete it", nodes.path, nodes.lines[-1])
    try:
        network = Network(nodes.texts(name), pairs, values, weights)
    except InputError as error:
        sheet = edges if edges and error.place == ("network", "edges") else nodes
        if isinstance(error, RowError):
            raise FileError(error.problem, sheet.path, sheet.lines[error.row]) from None
        raise FileError(error.message, sheet.path, sheet.header_line) from None
    for table, columns in ((nodes, values), (edges, weights)):
        for heading in dict.fromkeys(split_subscripts(column)[0] for column in columns):
            if table and heading not in parameters and not other_alphabet(heading, wanted) and heading not in wanted:
                advice = _nearest(heading, [known for known in wanted if known not in (*values, *weights)], parameters)
                warn(
                    f"the column '{heading}' has no effect: the model does not use it.{advice}",
                    table.path,
                    table.header_line,
                )
    return network


def _nearest(heading: str, unfilled: Collection[str], parameters: Collection[str]) -> str:
    if (state := re.sub(r"_?(0|init|initial)$", "", heading)) in unfilled:
        return f" Did you mean '{state}'? A column of initial values is named like its state."
    names = {spelled_out(name).casefold(): name for name in (*sorted(unfilled), *parameters)}
    for close in get_close_matches(spelled_out(heading).casefold(), names, n=1):
        removal = " Then remove it from [parameters]." if names[close] in parameters else ""
        return f" Did you mean '{names[close]}'?{removal}"
    return ""


def _numbers(sheet: Sheet, wanted: Collection[str], *skipped: int) -> dict[str, list[float]]:
    columns = {}
    for index, heading in enumerate(sheet.header):
        if not heading or index in skipped:
            continue
        name = _model_spelling(heading, sheet, wanted)
        if split_subscripts(name)[0] in wanted or sheet.has_numbers(index):
            columns[name] = sheet.numbers(index)
        else:
            warn(f"the column '{heading}' holds no numbers and is left out", sheet.path, sheet.header_line)
    return columns


def _model_spelling(heading: str, sheet: Sheet, wanted: Collection[str]) -> str:
    """A heading may differ in letter case from the model's name, as long as only one reading is possible."""

    def alike(names: Collection[str]) -> list[str]:
        return [name for name in names if canonical(name).casefold() == canonical(heading).casefold()]

    matches = alike(wanted)
    if len(matches) > 1 and canonical(heading) not in map(canonical, matches):
        raise FileError(f"the column '{heading}' may be {' or '.join(sorted(matches))}", sheet.path, sheet.header_line)
    return matches[0] if len(matches) == len(alike(sheet.header)) == 1 else heading
