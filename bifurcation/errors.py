"""The two ways in which work fails: the input is at fault, or the numerics are."""

from collections.abc import Iterable, Mapping
from numbers import Integral

Place = tuple[str, ...]  # the path of keys to an entry of a model, such as ("equations", "S")


class BifurcationError(Exception):
    """Base of every error that this package raises on purpose."""


class InputError(BifurcationError, ValueError):
    """The model, a file or an argument is at fault (exit status 2). File readers turn `place` into a line."""

    def __init__(self, message: str, place: Place = ()) -> None:
        super().__init__(message, place)
        self.message = message
        self.place = place

    def __str__(self) -> str:
        if not self.place:
            return self.message
        section, *keys = self.place
        return f"[{section}] {'.'.join(keys)}: {self.message}" if keys else f"{section}: {self.message}"


class NumericalError(BifurcationError, RuntimeError):
    """A computation on valid input failed (exit status 1)."""


class StepRejected(Exception):
    """A step of a numerical method cannot be trusted, so a shorter one is tried. It never reaches the user."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence with the known name nearest to a misspelt one, or with the choices when none is near."""
    from difflib import get_close_matches

    names = list(known)
    by_folded = {candidate.casefold(): candidate for candidate in names}
    if close := get_close_matches(name.casefold(), by_folded, n=1, cutoff=0.5):
        return f" Did you mean '{by_folded[close[0]]}'?"
    return f" Known names: {listing(names)}." if names else ""


def listing(names: Iterable[str], most: int = 12) -> str:
    """Names joined by commas, cut short when there are many."""
    items = list(names)
    return ", ".join(items[:most]) + (f" and {len(items) - most} more" if len(items) > most else "")


def equalities(values: Mapping[str, float], digits: int = 6, most: int = 12) -> str:
    """Such as "beta = 2, mu = 0.01"."""
    return listing((f"{name} = {value:.{digits}g}" for name, value in values.items()), most)


def whole_number(value: object, name: str, least: int, most: int | None = None) -> int:
    """The argument `name`, checked."""
    if isinstance(value, Integral) and not isinstance(value, bool) and least <= int(value) <= (most or int(value)):
        return int(value)
    bounds = f"from {least} to {most:,}" if most else f"of at least {least}"
    raise InputError(f"{name} must be a whole number {bounds}, not {value!r}")
