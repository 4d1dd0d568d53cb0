"""What all results share: the JSON form, and the table that the terminal, Jupyter, CSV and pandas all show."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import MISSING, dataclass, fields, is_dataclass
from os import PathLike
from types import NoneType, UnionType
from typing import Annotated, Any, Self, Union, get_args, get_origin

import numpy as np

from bifurcation import shortcuts
from bifurcation.errors import InputError
from bifurcation.frozen import Array, Frozen
from bifurcation.model.model import Model

FORMAT = 1
_MOST_ROWS = 40

# Arrays whose entries are not floats, which `restored` must know.
Integers = Annotated[Array, int]
Complexes = Annotated[Array, complex]


def plain(value: Any) -> Any:
    """JSON data: a complex number is [real, imaginary], and one that is not finite is null."""
    if isinstance(value, np.ndarray):
        if value.dtype.kind == "c":
            value = np.stack([value.real, value.imag], axis=-1)
        finite = np.isfinite(value)
        return (value if finite.all() else np.where(finite, value, np.array(None))).tolist()
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if hasattr(value, "to_dict"):
        return value.to_dict()
    return plain_fields(value) if is_dataclass(value) else value


def plain_fields(record: Any) -> dict[str, Any]:
    """A dataclass's fields as JSON data, leaving out those that are None."""
    values = {field.name: getattr(record, field.name) for field in fields(record)}
    return {name: plain(value) for name, value in values.items() if value is not None}


def restored(kind: Any, data: Any) -> Any:
    """The opposite of `plain`: JSON data as the type `kind`."""
    origin, parts = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):  # with None
        return None if data is None else restored(parts[0], data)
    if kind == Complexes:
        return pairs @ np.array([1, 1j]) if (pairs := np.array(data, dtype=float)).size else pairs.astype(complex)
    if kind in (Array, Integers):
        return np.array(data, dtype=int if kind == Integers else float)
    if origin is Mapping:
        return {key: restored(parts[1], item) for key, item in data.items()}
    if origin is Sequence:
        return [restored(parts[0], item) for item in data]
    if origin is tuple:
        return tuple(restored(part, item) for part, item in zip(parts, data, strict=True))
    if kind is Model:
        return Model(**data)
    if is_dataclass(kind):
        return kind.from_dict(data) if hasattr(kind, "from_dict") else restored_fields(kind, data)
    return data


def restored_fields(kind: Any, data: Mapping[str, Any]) -> Any:
    """The opposite of `plain_fields`. Raises KeyError if a field is missing that has no default and cannot be None."""
    values = {}
    for field in fields(kind):
        if field.name in data or field.default is MISSING:
            entry = data.get(field.name) if NoneType in get_args(field.type) else data[field.name]
            values[field.name] = restored(field.type, entry)
    return kind(**values)


class Record(Frozen):
    """A frozen dataclass that goes to JSON data and back, by the types of its fields."""

    def to_dict(self) -> dict[str, Any]:
        return plain_fields(self)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        return restored_fields(cls, data)


@dataclass(frozen=True)
class Table:
    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]

    def _shown(self) -> tuple[list[list[str]], str]:
        cells = [[_cell(value) for value in row] for row in self.rows[:_MOST_ROWS]]
        hidden = len(self.rows) - len(cells)
        return [list(self.columns), *cells], f"... and {hidden} more rows" if hidden else ""

    def to_text(self) -> str:
        lines, rest = self._shown()
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        text = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in lines]
        return "\n".join([*text, rest] if rest else text)

    def to_html(self) -> str:
        (header, *body), rest = self._shown()
        rows = [_html_row(header, "th"), *(_html_row(row, "td") for row in body)]
        return f"<table>{''.join(rows)}</table>" + (f"<p>{rest}</p>" if rest else "")


def _cell(value: Any) -> str:
    return "" if value is None else f"{value + 0.0:.10g}" if isinstance(value, float) else str(value)


def _html_row(cells: list[str], tag: str) -> str:
    return "<tr>" + "".join(_element(tag, cell) for cell in cells) + "</tr>"


def _element(tag: str, text: str) -> str:
    from html import escape  # with its table of entities, which only a notebook needs

    return f"<{tag}>{escape(text)}</{tag}>"


class Result(Record):
    """Base of the results. A subclass is a frozen dataclass with `warnings`, and gives `_summary` and `_table`."""

    warnings: Sequence[str]

    def _summary(self) -> list[str | Table]:
        """The few lines and tables that a person reads."""
        raise NotImplementedError

    def _table(self) -> Table:
        """All the numbers, one row a point."""
        raise NotImplementedError

    def to_dict(self) -> dict[str, Any]:
        """The JSON document."""
        return {"format": FORMAT, **plain_fields(self)}

    def to_frame(self) -> Any:
        """All the numbers as a pandas DataFrame."""
        try:
            import pandas
        except ImportError:
            raise InputError("to_frame() needs pandas: pip install pandas") from None
        table = self._table()
        return pandas.DataFrame(list(table.rows), columns=list(table.columns))

    def save(self, path: str | PathLike[str], **plot_options: Any) -> None:
        """Write the figure (png, pdf, svg) or the numbers (csv, json), by the ending of `path`."""
        shortcuts.output.save_result(self, path, **plot_options)

    def __str__(self) -> str:
        return "\n\n".join(part if isinstance(part, str) else part.to_text() for part in self._summary())

    def __repr__(self) -> str:
        return "\n".join([str(self), *(f"warning: {warning}" for warning in self.warnings)])

    def _repr_html_(self) -> str:
        parts = [*self._summary(), *(f"Warning: {warning}" for warning in self.warnings)]
        return "".join(_element("p", part) if isinstance(part, str) else part.to_html() for part in parts)
