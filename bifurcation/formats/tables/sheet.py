"""A table with a heading for each column, as spreadsheets, NumPy and R save it."""

import csv
import math
import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from bifurcation.formats.tables.cells import Cells, Row, Source, header_position, read_cells, readings
from bifurcation.formats.text import FileError, warn

_OF_NAMES = re.compile(r"name|id|node|from|origin|source|\.?(iter|iteration|draw|sample|step|index|row)", re.IGNORECASE)


@dataclass(frozen=True)
class Sheet:
    """Every row has one cell for each column of `header`; `lines` has each row's line in the file."""

    path: Path
    header: list[str]
    header_line: int
    rows: list[list[str]]
    lines: list[int]
    separator: str

    def texts(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]

    def has_numbers(self, column: int) -> bool:
        return any(map(readings, self.texts(column)))

    def numbers(self, column: int) -> list[float]:
        return [self._number(row[column], column, line) for row, line in zip(self.rows, self.lines, strict=True)]

    def _number(self, cell: str, column: int, line: int) -> float:
        values = readings(cell)
        if len(set(values.values())) > 1:
            choices = " or ".join(f"{value:g}" for value in values.values())
            values = {mark: value for mark, value in values.items() if mark in self._decimal_marks(cell)}
            if len(values) != 1:
                problem = f"'{cell}' in the column '{self.header[column]}' may mean {choices}"
                advice = "Save the file with commas between cells, decimal points and no separator for thousands."
                raise FileError(f"{problem}. {advice}", self.path, line)
        for value in values.values():
            if math.isfinite(value):
                return value
        problem = f"'{cell}' is not a finite number" if cell else "the value is missing"
        raise FileError(f"{problem} in the column '{self.header[column]}'", self.path, line)

    def _decimal_marks(self, cell: str) -> set[str]:
        """What settles a number such as 1,234 or 1.234: the other numbers, or the rule of plain CSV."""
        if self._proven_marks or "," in cell:
            return self._proven_marks
        return {"."} if self.separator == "," else set()

    @cached_property
    def _proven_marks(self) -> set[str]:
        every = (readings(cell) for row in self.rows for cell in row)
        return {mark for reading in every if len(reading) == 1 for mark in reading}


def read_sheet(path: Path) -> Sheet:
    return sheet_of(read_cells(Source(path)))


def sheet_of(found: Cells) -> Sheet:
    path, separator = found.path, found.separator
    (header_line, header), *body = [(line, list(cells)) for line, cells in found.rows[header_position(found.rows) :]]
    header[0] = re.sub(r"^# ?(?=[^\W\d])", "", header[0])  # NumPy writes the header as a remark
    if body and _lacks_row_heading(header, header_line, body, found):
        header.insert(0, "")
    named = [index for index, name in enumerate(header) if name]
    for name, count in Counter(header).items():
        if name and count > 1:
            raise FileError(f"the column '{name}' is repeated", path, header_line)
    if not header[0] and any(cells[0] for _, cells in body):
        named.insert(0, 0)  # R and pandas leave the column of row names without a heading
    for line, cells in body:
        cells.extend([""] * (len(header) - len(cells)))
        if len(cells) > len(named) and sum(map(bool, cells)) > sum(bool(cells[index]) for index in named):
            advice = " If a number has a decimal comma, write it with a point." if separator == "," else ""
            raise FileError(f"the row has a value in a column without a heading.{advice}", path, line)
    table = [cells if len(cells) == len(named) else [cells[index] for index in named] for _, cells in body]
    return Sheet(path, [header[index] for index in named], header_line, table, [line for line, _ in body], separator)


def _lacks_row_heading(header: list[str], header_line: int, body: list[Row], found: Cells) -> bool:
    """R's write.table gives its row names no place in the header. Any other short header is a fault."""
    if not header[0] or not found.text:
        return False
    names, separator = [cells[0] for _, cells in body], found.separator
    is_quoted = found.text[body[0][0] - 1].startswith('"')
    is_count = len(names) > 1 and names == [str(number + 1) for number in range(len(names))]
    is_named = bool(_OF_NAMES.fullmatch(header[0]))
    if max(len(cells) for _, cells in body) == len(header) + 1:
        is_whole = min(_written_width(found, line) for line, _ in body) > len(header)
        is_numbered = is_quoted and all(name.isdigit() for name in names)
        return is_whole and (is_numbered or ((is_quoted or is_count) and separator != "," and not is_named))
    # With its last column empty, such a table looks like one whose rows end in a spare separator.
    wider = _written_width(found, header_line) + 1
    if any(_written_width(found, line) != wider for line, _ in body):
        return False
    if is_quoted and names[0] == "1" and header[0] != "name":
        return True
    if is_named or len(set(names)) < len(names) or any(readings(name) and not name.isdigit() for name in names):
        return False
    reading = "R's row names, which have no heading" if is_count else f"'{header[0]}', and not as R's row names"
    problem = (
        f"each row has one cell more than the header, and that cell is empty. The first column is read as {reading}"
    )
    warn(f"{problem}. If that is wrong, give every column a heading", found.path, header_line)
    return is_count


def _written_width(found: Cells, line: int) -> int:
    """The number of cells in a line, with the empty ones at its end."""
    return len(next(csv.reader([found.text[line - 1]], delimiter=found.separator, skipinitialspace=True)))
