"""Names, and the look-alike characters that arrive with text pasted from a PDF."""

import re
import unicodedata
from collections.abc import Container, Iterable

from bifurcation.errors import InputError, suggestion

EVERY = "*"  # the subscript that stands for all members
SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
NAME_PATTERN = rf"[^\W\d{SUPERSCRIPTS}][^\W{SUPERSCRIPTS}]*(?:[\u0300-\u036f][^\W{SUPERSCRIPTS}]*)*"
_LETTER_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho sigma tau upsilon phi chi "
    "psi omega"
)
_SMALL_GREEK = dict(zip("αβγδεζηθικλμνξοπρστυφχψω", _LETTER_NAMES.split(), strict=True))
_GREEK = str.maketrans(_SMALL_GREEK | {letter.upper(): name.title() for letter, name in _SMALL_GREEK.items()})


def is_name(text: object) -> bool:
    if not isinstance(text, str):
        return False
    return text.isidentifier() if text.isascii() else text.isalpha() or re.fullmatch(NAME_PATTERN, text) is not None


def split_subscripts(text: str) -> tuple[str, tuple[str, ...]]:
    """E[child,2] is the name E with the subscripts child and 2. A comma within round brackets parts nothing."""
    name, bracket, inside = text.partition("[")
    if not bracket or not inside.endswith("]"):
        return text, ()
    return name.strip(), tuple(part.strip() for part in re.split(r",(?![^(]*\))", inside[:-1]))


def with_subscripts(name: str, subscripts: Iterable[str]) -> str:
    """The name with these subscripts after any that it has."""
    inside = ",".join(subscripts)
    if not inside:
        return name
    return f"{name[:-1]},{inside}]" if name.endswith("]") else f"{name}[{inside}]"


def unused_name(wanted: str, taken: Container[str]) -> str:
    while wanted in taken:
        wanted += "_"
    return wanted


def canonical(name: str) -> str:
    """One spelling for the forms of a letter that a reader cannot tell apart: µ and μ, ϕ and φ, 𝛽 and β."""
    return unicodedata.normalize("NFKC", name)


def spelled_out(name: str) -> str:
    """With Greek letters by their names: β_1 is beta_1, and Λ is Lambda."""
    return canonical(name).translate(_GREEK)


def other_alphabet(name: str, known: Iterable[str]) -> str | None:
    """The one known name that differs from `name` only as beta does from β."""
    wanted = spelled_out(name)
    matches = {candidate for candidate in known if spelled_out(candidate) == wanted}
    return matches.pop() if len(matches) == 1 else None


def resolve(name: str, known: Iterable[str], what: str, place: tuple[str, ...] = ()) -> str:
    """The declared spelling of `name`, or an error that offers the nearest one."""
    names = list(known)
    if name in names:
        return name
    for candidate in names:
        if canonical(candidate) == canonical(str(name)):
            return candidate
    if match := other_alphabet(str(name), names):
        return match
    raise InputError(f"'{name}' is not {what}.{suggestion(str(name), names)}", place)
