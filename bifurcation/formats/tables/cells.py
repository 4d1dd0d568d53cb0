"""The cells of a table in a text file or a workbook, whatever its separator and its decimal mark."""

import csv
import io
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from bifurcation.formats.tables.workbook import is_workbook, workbook_rows
from bifurcation.formats.text import FileError, read_text

_SEPARATORS = ",;\t|"
_SAMPLE_CHARACTERS = 50_000
_SAMPLE_ROWS = 5
_PLAIN = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
# For each decimal mark, a number whose thousands may be grouped.
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9][0-9]{{0,2}}([{groups} '’])[0-9]{{3}}(\1[0-9]{{3}})*([{mark}][0-9]*)?")
    for mark, groups in ((".", ","), (",", "."))
}

Row = tuple[int, list[str]]  # the line, and the cells


@dataclass(frozen=True)
class Source:
    """A file, and in a workbook the `sheet` that the user names, or else the `usual` one if there are several."""

    path: Path
    sheet: str | None = None
    usual: str = ""


@dataclass(frozen=True)
class Cells:
    """The rows that hold anything, without their empty last cells. `text` has the lines of a text file."""

    path: Path
    rows: list[Row]
    separator: str = ","
    text: tuple[str, ...] = ()


def read_cells(source: Source) -> Cells:
    path = source.path
    if is_workbook(path):
        numbered = enumerate(workbook_rows(path, source.sheet, source.usual), start=1)
        rows = [(line, cells) for line, row in numbered if (cells := _tidy([_cell_text(value) for value in row]))]
        margin = min((next(k for k, cell in enumerate(cells) if cell) for _, cells in rows), default=0)
        found = Cells(path, [(line, cells[margin:]) for line, cells in rows])
    elif source.sheet is not None:
        raise FileError(f"this is no Excel workbook, so it has no sheet '{source.sheet}'", path)
    else:
        text = read_text(path)
        if declared := re.match(r'"?sep=(.)"?\n', text):  # Excel's own hint
            separator, text = declared[1], text[declared.end() - 1 :]
        else:
            separator = _separator(text[:_SAMPLE_CHARACTERS], path)
        found = Cells(path, _split(text, separator, path), separator, tuple(text.split("\n")))
    if not found.rows:
        raise FileError("the file is empty", path)
    return found


def split_at_spaces(cells: Cells) -> Cells:
    return Cells(cells.path, _split("\n".join(cells.text), " ", cells.path), " ", cells.text)


def _cell_text(value: object) -> str:
    text = "" if value is None else str(value)
    if isinstance(value, float):  # one reading only: 1.234 must not pass for a thousand
        return text + "0" if len(set(readings(text).values())) > 1 else text.removesuffix(".0")
    return text.removesuffix(" 00:00:00")


def _tidy(cells: list[str]) -> list[str]:
    whole = "".join(cells)
    if whole.isascii() and whole.isprintable() and " " not in whole:
        tidy = list(cells)
    else:
        tidy = [" ".join(unicodedata.normalize("NFC", cell).replace("\u200b", "").split()) for cell in cells]
    while tidy and not tidy[-1]:
        tidy.pop()
    return tidy


def readings(cell: str) -> dict[str, float]:
    """The cell's value for each decimal mark under which it is a number."""
    if len(cell.partition(".")[2]) not in (0, 3) and _PLAIN.fullmatch(cell):  # the usual case, which cannot be grouped
        return {".": float(cell)}
    text = cell.replace("−", "-").replace("–", "-")
    values = {}
    for mark, other in ((".", ","), (",", ".")):
        grouped = _GROUPED[mark].fullmatch(text)
        digits = text.replace(grouped[1], "") if grouped else text
        if other not in digits and _PLAIN.fullmatch(digits := digits.replace(mark, ".")):
            values[mark] = float(digits)
    return values


def _separator(sample: str, path: Path) -> str:
    splits = {separator: _split(sample, separator, path) for separator in _SEPARATORS}
    best = max(splits, key=lambda separator: _fit(splits[separator]))
    if not any(len(cells) > 1 for _, cells in splits[best] if not cells[0].startswith("#")):
        # NumPy and R separate by spaces unless told otherwise. But names and thousands have spaces in them too.
        rows = [cells for _, cells in _split(sample, " ", path)]
        data = [cells for cells in rows[1:] if not cells[0].startswith("#")][:_SAMPLE_ROWS]
        are_numbers = all(len(cells) > 1 and _PLAIN.fullmatch(cells[-1]) for cells in data)
        is_quoted = sample.startswith('"')
        if data and are_numbers and (is_quoted or (len(rows[0]) > 1 and all(map(_PLAIN.fullmatch, data[0])))):
            return " "
    is_list_of_names = sample.partition("\n")[0].strip('" ').casefold() == "name"
    return "," if is_list_of_names and best == "|" and not readings(splits[best][-1][1][-1]) else best


def _split(text: str, separator: str, path: Path) -> list[Row]:
    rows = []
    try:
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        line = 1
        for cells in reader:
            tidy = _tidy(cells)
            if separator == " " and tidy[:1] == ["#"]:
                tidy[:2] = [" ".join(tidy[:2])]
            if tidy:
                rows.append((line, tidy))
            line = reader.line_num + 1
    except (csv.Error, ValueError) as error:
        raise FileError(f"not valid CSV: {error}", path) from None
    return rows


def usual_width(rows: list[Row]) -> int:
    counts = Counter(len(cells) for _, cells in rows)
    return max(counts, key=lambda width: (width > 1, counts[width], width), default=0)


def _fit(rows: list[Row]) -> tuple[int, int]:
    """How well a separator splits a file: the rows, and then the cells, in which no rival separator is left.

    Only a separator of the header is a rival, so names may hold the others.
    """
    width = usual_width(rows)
    full = [cells for _, cells in rows if len(cells) == width > 1]
    position = header_position(rows)
    above = "".join(cell for _, cells in rows[max(position - 1, 0) : position] for cell in cells)
    heads = "".join(cell for k, (_, cells) in enumerate(rows) if k == position or len(cells) != width for cell in cells)
    rivals = [mark for mark in ";|" if mark in heads] + [mark for mark in "," if mark in above]
    rival = re.compile("|".join(["[0-9] [0-9]", *map(re.escape, rivals)]))  # a tab has become a space
    clean = [[bool(readings(cell)) or not rival.search(cell) for cell in cells] for cells in full]
    return sum(map(all, clean)), sum(1 if is_clean else -1 for row in clean for is_clean in row)


def header_position(rows: list[Row]) -> int:
    """Titles and remarks come first: they are narrower than the table, or begin with #."""
    width = usual_width(rows)
    for position, (_, cells) in enumerate(rows):
        if sum(map(bool, cells)) > 1 and any(map(readings, cells)) and len(cells) >= width:
            return max(position - 1, 0)  # the first row of numbers: its header is too short, or there is none
        follows_remark = position and rows[position - 1][1][0].startswith("# ")
        if position and (width == 1 or follows_remark) and not cells[0].startswith("#") and readings(cells[-1]):
            return position - 1
        if len(cells) >= width and not cells[0].startswith("# "):
            return position
    return 0
