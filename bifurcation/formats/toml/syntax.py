"""TOML as people type and paste it: its data, the line of each key, and advice on its errors."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bifurcation.errors import Place
from bifurcation.formats.text import FileError
from bifurcation.limits import MAX_NESTING
from bifurcation.model.pulses import pulse_table

_STRING = r'''"""(?s:\\.|[^\\])*?(?:"{3,5}|\\?\Z)|\'\'\'(?s:.)*?(?:'{3,5}|\Z)|"(?:[^"\\\n]++|\\.)*+"?|'[^'\n]*+'?'''
_PIECE = (  # compiled only for a file that needs mending, or has a fault
    rf"(?P<string>{_STRING})|(?P<comment>#.*)|(?P<curly>[“„][^“”\"\n]*+[“”\"]|‘[^‘’\n]*+’)"
    r"|(?P<word>[\w\u0300-\u036f-]+)|(?P<other>(?s:.))"
)
_QUOTED_OR_REMARK = re.compile(rf"{_STRING}|#.*")
_MANY_DOTS = re.compile(rf"(?:\.[^\n,=.]*+){{{MAX_NESTING}}}")
_KEY_END = re.compile(r"[^\S\n]*+[=.\]]")
_POSITION = re.compile(r" \(at (?:line (\d+), column \d+|end of document)\)")
# The first pattern that matches the faulty line gives the advice.
_ADVICE = {
    r"=\s*[-+]?\d+,\d+([eE][-+]?\d+)?\s*(#|$|})": "Write decimals with a point, and no separator for thousands.",
    r"=\s*[-+]?(\.\d+|\d+\.)([eE][-+]?\d+)?\s*(#|$|[,}])": "Write a digit on both sides of the point, as in 0.5.",
    r"^\s*(d\w+\s*/\s*dt|\w+['′’](\(t\))?|\w+\(\w+\))\s*=": 'The key is the name alone, as in S = "-beta*S*I".',
    r'"[^"]*\\[^"]*"': r"Put text with a backslash in single quotes, as in '\mu'.",
    r"=\s*(True|False|TRUE|FALSE)\b": "Write true and false in small letters.",
    r'^[^"]*"[^"]*$': 'Close the quotes on the same line, or use """ around text of several lines.',
    r"=\s*\[\s*[^\W\d]": 'Put each name in quotes, as in ["E", "I"].',
    r"""^[^=]*=\s*[^\s"'\[{]""": 'Put an expression or a text in quotes, as in mu = "1/70".',
    r"^[^=\[]*$": "Each line is name = value, a [table] header, or a remark after #.",
}


def parse_toml(text: str, path: Path) -> dict[str, Any]:
    mended = _mended(text, path)
    try:
        return tomllib.loads(mended)
    except ValueError as error:  # not only TOMLDecodeError: an integer may have too many digits
        lines = mended.rstrip().split("\n")
        position = _POSITION.search(str(error))
        if not position:
            raise FileError("a number has too many digits", path) from None
        number = min(int(position[1] or len(lines)), len(lines))
        line = lines[number - 1].strip()[:200]
        problem = _POSITION.sub("", str(error))
        if problem.startswith(("Cannot overwrite", "Cannot declare", "Duplicate")):
            advice = "This name is given twice."
        else:
            advice = next((advice for pattern, advice in _ADVICE.items() if re.search(pattern, line)), "")
        raise FileError(f"not valid TOML: {problem}. {advice}".rstrip() + f"\n    {line}", path, number) from None


def tables_of(document: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    return {key: entry for key, entry in document.items() if isinstance(entry, dict)}


def _mended(text: str, path: Path) -> str:
    """Valid TOML stays as it is. Greek keys get their quotes, and pasted quotes, spaces and minus signs turn plain."""
    if text.isascii() and not _may_need_mending(text):
        return text
    depth = dots = 0

    def mend(match: re.Match[str]) -> str:
        nonlocal depth, dots
        piece, kind = match[0], match.lastgroup
        if kind == "curly":
            quote = "'" if piece[0] == "‘" else '"'
            return quote + piece[1:-1] + quote
        if kind == "word" and not piece.isascii() and _KEY_END.match(text, match.end()):
            return f'"{piece}"'
        if kind != "other":
            return piece
        depth += (piece in "[{") - (piece in "]}")
        dots = 0 if piece in "\n,=" else dots + (piece == ".")
        if max(depth, dots) > MAX_NESTING:
            line = text.count("\n", 0, match.start()) + 1
            raise FileError(f"tables or lists nest deeper than the limit of {MAX_NESTING}", path, line)
        if piece in "−–":
            return "-"
        return " " if piece == "\u200b" or (piece.isspace() and piece != "\n") else piece

    return re.sub(_PIECE, mend, text)


def _may_need_mending(text: str) -> bool:
    """A quick test for plain text, since a script may write millions of characters."""
    bare = _QUOTED_OR_REMARK.sub("", text)
    is_shallow = bare.count("[") + bare.count("{") <= MAX_NESTING and not _MANY_DOTS.search(bare)
    return not is_shallow or any(space in bare for space in "\r\v\f\x1c\x1d\x1e\x1f")


def key_lines(text: str, path: Path) -> dict[Place, int]:
    """The line on which each table and key of a valid document first appears."""
    lines: dict[Place, int] = {}
    table: Place = ()
    keys: list[str] = []
    number, depth, in_value, pulses = 1, 0, False, 0
    for match in re.finditer(_PIECE, _mended(text, path)):
        piece = match[0]
        if in_value:
            depth += (piece in ("[", "{")) - (piece in ("]", "}"))
            in_value = piece != "\n" or depth > 0
        elif match.lastgroup in ("word", "string"):
            keys.append(piece.strip("\"'"))
        elif piece in ("=", "]") and keys:
            in_value = piece == "="
            place = (*table, *keys) if in_value else tuple(keys)
            if place == ("pulses",) and not in_value:
                place, pulses = (pulse_table(pulses),), pulses + 1
                lines.setdefault(("pulses",), number)
            table, keys = table if in_value else place, []
            for length in range(1, len(place) + 1):
                lines.setdefault(place[:length], number)
        number += piece.count("\n")
    return lines
