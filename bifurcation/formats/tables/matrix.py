"""A block of numbers, with or without headings above it and beside it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress, zip_longest

from bifurcation.formats.tables.cells import Cells, Row, readings, split_at_spaces, usual_width
from bifurcation.formats.tables.sheet import Sheet
from bifurcation.formats.text import FileError, in_file, warn
from bifurcation.model.indices.arrays import is_counting, matched, order_of
from bifurcation.model.indices.index import Index

TOTALS = ("total", "totals", "sum", "grand total", "average", "mean")
BLANKS = ("", "-", "–", "—", "NA", "NaN", "nan")


@dataclass(frozen=True)
class Matrix:
    """`sheet` has the cells of the block alone. `corner` is the text above the headings of the rows."""

    sheet: Sheet
    row_headings: list[str] | None
    column_headings: list[str] | None
    corner: str = ""

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.sheet.rows), len(self.sheet.header)


def table_rows(found: Cells) -> tuple[Cells, list[Row]]:
    """The rows of the table itself, all as wide, without the titles above it and the remarks below it."""
    if found.text and all(len(cells) == 1 for _, cells in found.rows) and not readings(found.rows[-1][1][0]):
        spaced = split_at_spaces(found)
        found = spaced if readings(spaced.rows[-1][1][-1]) else found
    remarks = [(line, cells) for line, cells in found.rows if re.match(r"#(?![A-Z/0]+[!?]$|N/A$)", cells[0])]
    rows = [(line, list(cells)) for line, cells in found.rows if (line, cells) not in remarks]
    if not rows:
        raise FileError("the file has only remarks", found.path)
    width = usual_width(rows)
    for line, (first, *others) in [remark for remark in remarks if remark[0] < rows[0][0]][-1:]:
        if width > 1 and len(others) + 1 == width and all(map(readings, rows[0][1][1:])):
            rows.insert(0, (line, [first.lstrip("# "), *others]))  # NumPy writes its header as a remark

    def is_prose(cells: list[str]) -> bool:
        return sum(map(bool, cells)) == 1 and not readings(cells[-1])

    while len(rows) > 2 and is_prose(rows[0][1]) and _is_title(rows, width):
        del rows[0]
    while len(rows) > 2 and is_prose(rows[-1][1]) and " " in rows[-1][1][0] and rows[-1][1][0] not in rows[0][1]:
        del rows[-1]
    margin = min(next(position for position, cell in enumerate(cells) if cell) for _, cells in rows)
    return found, [(line, cells[margin:]) for line, cells in rows]


def _is_title(rows: list[Row], width: int) -> bool:
    """Not the one heading of a column of numbers, which may have nameless row headings before it."""
    return width > 2 or not readings(rows[1][1][-1])


def is_text(cell: str) -> bool:
    return cell not in BLANKS and not readings(cell)


def names_or_counts(headings: Sequence[str], index: Index) -> bool:
    return is_counting(headings) or set(matched(headings, index)) == set(index.members)


def read_matrix(found: Cells, down: Index, across: Index) -> Matrix:
    """The indices only help to tell numbers that are headings from those that are values."""
    found, rows = table_rows(found)
    rows = _names_first(rows, down, across)
    header_line, first = rows[0]
    has_header = len(rows) > 1 and any(map(is_text, first[1:] or first))
    if not has_header and len(rows) > 1:
        mirrors_rows = not readings(first[0]) and first[1:] == [cells[0] for _, cells in rows[1:]]
        is_spare = len(rows) == len(down) + 1 and names_or_counts(first[-len(across) :], across)
        has_header = mirrors_rows or is_spare
        if has_header and readings(first[0]):
            warn("the first row is read as headings, since the table has one row too many", found.path, header_line)
    body = rows[has_header:]
    width = max(len(cells) for _, cells in body)
    side = [cells[0] for _, cells in body]
    has_side = 2 * sum(map(is_text, side)) > len(side) or (has_header and (not first[0] or first[1:] == side))
    if not has_side and has_header and width == len(across) + 1:
        has_side = names_or_counts(side, down)
    corner, headings = "", first if has_header else None
    if headings and has_side and (len(first) >= width and not (first == side and len(first) == width)):
        corner, *headings = first  # R leaves the corner out
    count = len(headings) if headings else width - has_side
    for line, cells in body:
        if len(cells) - has_side > count:
            raise FileError(f"the row has {len(cells) - has_side} values for {count} headings", found.path, line)
    block = [(cells[has_side:] + [""] * count)[:count] for _, cells in body]
    names = headings or [str(number + 1) for number in range(count)]
    sheet = Sheet(found.path, names, header_line, block, [line for line, _ in body], found.separator)
    return _without_totals(Matrix(sheet, side if has_side else None, headings, corner), down, across)


def _names_first(rows: list[Row], down: Index, across: Index) -> list[Row]:
    """Under a header that names every member, the rows' names may be in any column, and remarks in others."""
    columns = list(zip_longest(*(cells for _, cells in rows), fillvalue=""))
    values = list(compress(columns, matched([column[0] for column in columns], across)))
    if len(values) != len(across):
        return rows
    others = [column for column in columns if column not in values]
    names = [column for column in others if any(map(is_text, column[1:])) and all(matched(column[1:], down))]
    remarks = [column for column in others if column not in names and not any(map(readings, column[1:]))]
    if len(names) != 1 or len(remarks) + 1 != len(others):
        return rows
    return [(line, list(cells)) for (line, _), cells in zip(rows, zip(*names, *values, strict=True), strict=True)]


def _without_totals(matrix: Matrix, down: Index, across: Index) -> Matrix:
    sheet, side, top = matrix.sheet, matrix.row_headings, matrix.column_headings
    if side and is_total(side[-1], down):
        sheet, side = replace(sheet, rows=sheet.rows[:-1], lines=sheet.lines[:-1]), side[:-1]
    if top and is_total(top[-1], across):
        sheet, top = replace(sheet, header=top[:-1], rows=[row[:-1] for row in sheet.rows]), top[:-1]
    return Matrix(sheet, side, top, matrix.corner)


def headings_of_square(matrix: Matrix, index: Index) -> tuple[list[str] | None, list[str] | None]:
    """Those of the rows and of the columns. Names on one side alone give the order of both."""
    side, top = matrix.row_headings, matrix.column_headings

    def is_nameless(headings: list[str] | None) -> bool:
        return headings is None or (is_counting(headings) and not all(matched(headings, index)))

    return top or side if is_nameless(side) else side, side or top if is_nameless(top) else top


def is_total(heading: str, index: Index) -> bool:
    return heading.casefold().strip(":") in (*TOTALS, "all") and not matched([heading], index)[0]


def order_in(sheet: Sheet, headings: Sequence[str] | None, index: Index) -> list[int]:
    """Where each member lies among the rows or the columns."""
    if headings is None:
        return list(range(len(index)))
    with in_file(sheet.path, sheet.header_line):
        return order_of(headings, index, lambda problem: warn(problem, sheet.path, sheet.header_line))
