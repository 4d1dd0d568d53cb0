"""A network from its two CSV files."""

from pathlib import Path

from bifurcation.errors import InputError
from bifurcation.formats.sheet import Sheet, read_sheet
from bifurcation.formats.text import FileError
from bifurcation.model.network import Network, RowError


def read_network(nodes_path: Path, edges_path: Path | None) -> Network:
    nodes = read_sheet(nodes_path)
    edges = read_sheet(edges_path) if edges_path else None
    name = _column(nodes, "name") or 0
    pairs: list[tuple[str, str]] = []
    weights: dict[str, list[float]] = {}
    if edges:
        source, target = _column(edges, "from"), _column(edges, "to")
        if source is None or target is None:
            problem = f"the header needs the columns 'from' and 'to', but it has {', '.join(edges.header)[:100]}"
            raise FileError(problem, edges.path, edges.header_line)
        pairs = list(zip(edges.texts(source), edges.texts(target), strict=True))
        weights = _numbers(edges, source, target)
    values = _numbers(nodes, name)
    try:
        return Network(nodes.texts(name), pairs, values, weights)
    except InputError as error:
        sheet = edges if edges and error.place == ("network", "edges") else nodes
        if isinstance(error, RowError):
            raise FileError(error.problem, sheet.path, sheet.lines[error.row]) from None
        raise FileError(error.message, sheet.path, sheet.header_line) from None


def _column(sheet: Sheet, heading: str) -> int | None:
    return next((index for index, name in enumerate(sheet.header) if name.casefold() == heading), None)


def _numbers(sheet: Sheet, *skipped: int) -> dict[str, list[float]]:
    return {name: sheet.numbers(index) for index, name in enumerate(sheet.header) if name and index not in skipped}
