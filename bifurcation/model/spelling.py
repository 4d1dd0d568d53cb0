"""Names, and the look-alike characters that arrive with text pasted from a PDF."""

import re
import unicodedata
from collections.abc import Iterable

from bifurcation.errors import InputError, suggestion

SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
NAME_PATTERN = rf"[^\W\d{SUPERSCRIPTS}](?:[^\W{SUPERSCRIPTS}]|[\u0300-\u036f])*"


def is_name(text: object) -> bool:
    return isinstance(text, str) and re.fullmatch(NAME_PATTERN, text) is not None


def canonical(name: str) -> str:
    """One spelling for the forms of a letter that a reader cannot tell apart: µ and μ, ϕ and φ, 𝛽 and β."""
    return unicodedata.normalize("NFKC", name)


def resolve(name: str, known: Iterable[str], what: str, place: tuple[str, ...] = ()) -> str:
    """The declared spelling of `name`, or an error that offers the nearest one."""
    names = list(known)
    if name in names:
        return name
    for candidate in names:
        if canonical(candidate) == canonical(str(name)):
            return candidate
    raise InputError(f"'{name}' is not {what}.{suggestion(str(name), names)}", place)
