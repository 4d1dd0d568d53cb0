"""What a user says of an uncertain parameter, read into a quantile function."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from bifurcation.errors import InputError, Place
from bifurcation.frozen import Array
from bifurcation.model.parameter import read_constant
from bifurcation.model.spelling import resolve


def _lognormal(mean: float, sd: float) -> Any:
    ratio = 1 + (sd / mean) ** 2
    return stats.lognorm(math.sqrt(math.log(ratio)), scale=mean / math.sqrt(ratio))


def _beta(mean: float, sd: float) -> Any:
    size = mean * (1 - mean) / sd**2 - 1
    return stats.beta(mean * size, (1 - mean) * size) if size > 0 else stats.beta(0, 0)


# Each family's ways of being stated: the names of the arguments, and the distribution that they give.
_FAMILIES: Mapping[str, Mapping[tuple[str, ...], Callable[..., Any]]] = {
    "uniform": {("low", "high"): lambda low, high: stats.uniform(low, high - low)},
    "loguniform": {("low", "high"): stats.loguniform},
    "triangular": {
        ("low", "mode", "high"): lambda low, mode, high: stats.triang((mode - low) / (high - low), low, high - low)
    },
    "normal": {("mean", "sd"): stats.norm},
    "lognormal": {
        ("mean", "sd"): _lognormal,
        ("median", "sdlog"): lambda median, sdlog: stats.lognorm(sdlog, scale=median),
        ("meanlog", "sdlog"): lambda meanlog, sdlog: stats.lognorm(sdlog, scale=math.exp(meanlog)),
    },
    "gamma": {
        ("mean", "sd"): lambda mean, sd: stats.gamma((mean / sd) ** 2, scale=sd**2 / mean),
        ("shape", "scale"): lambda shape, scale: stats.gamma(shape, scale=scale),
        ("shape", "rate"): lambda shape, rate: stats.gamma(shape, scale=1 / rate),
    },
    "beta": {("a", "b"): stats.beta, ("mean", "sd"): _beta},
}
_BY_NAME_ONLY = ("lognormal", "gamma")  # books and programs disagree on what their two numbers mean
_CUTS = ("low", "high")
_LEAST_KEPT = 1e-6  # of the probability; cuts that leave less are a slip
_NEEDS = {
    "uniform": "low < high",
    "loguniform": "0 < low < high",
    "triangular": "low <= mode <= high, in that order",
    "normal": "sd > 0",
    "lognormal": "positive arguments (meanlog may have any sign)",
    "gamma": "positive arguments",
    "beta": "a > 0 and b > 0, or 0 < sd^2 < mean*(1 - mean)",
}


@dataclass(frozen=True)
class Distribution:
    """`law` has SciPy's `ppf`; only the part of it between the probabilities `kept` is drawn from."""

    description: str
    law: Any
    kept: tuple[float, float] = (0.0, 1.0)

    def quantiles(self, levels: Array) -> Array:
        first, last = self.kept
        with np.errstate(all="ignore"):
            return np.asarray(self.law.ppf(first + (last - first) * levels), dtype=float)


def read_distribution(entry: Any, name: str, value: float) -> Distribution:
    """`entry` is (low, high), a text or a frozen SciPy distribution. A percentage is taken of `value`."""
    place = (f"the distribution of '{name}'",)
    if isinstance(entry, stats.rv_continuous | stats.rv_discrete) and hasattr(stats, entry.name):
        raise InputError(f"give scipy.stats.{entry.name} its arguments", place)
    if hasattr(entry, "ppf"):
        return Distribution(_scipy_name(entry), entry)
    if isinstance(entry, tuple | list | np.ndarray) and np.shape(entry) == (2,):
        return _family("uniform", [], dict(zip(_CUTS, entry, strict=True)), place)
    text = entry.strip() if isinstance(entry, str) else ""
    if percent := re.fullmatch(r"(?:±|\+/?-)?([^%]+)%", text):
        width = abs(value) * read_constant(percent[1], place) / 100
        if width <= 0:
            raise InputError(f"{text} of the model's value, {value:g}, is no range; give LO:HI", place)
        return _family("uniform", [value - width, value + width], {}, place)
    if text.count(":") == 1:
        return _family("uniform", text.split(":"), {}, place)
    if call := re.fullmatch(r"([A-Za-z_-]+)\s*\((.*)\)", text):
        family = resolve(re.sub("[-_]", "", call[1].lower()), _FAMILIES, "a distribution", place)
        return _family(family, *_arguments(call[2], place), place)
    raise InputError(f"expected a range such as 1:3, a percentage such as 20%, or normal(2, 0.1), not {entry!r}", place)


def _scipy_name(law: Any) -> str:
    if not hasattr(law, "dist"):
        return type(law).__name__
    arguments = [*map(str, law.args), *(f"{key}={item}" for key, item in law.kwds.items())]
    return f"scipy.stats.{law.dist.name}({', '.join(arguments)})"


def _arguments(text: str, place: Place) -> tuple[list[str], dict[str, str]]:
    pieces, depth = [""], 0
    for letter in text:
        depth += (letter == "(") - (letter == ")")
        if letter == "," and not depth:
            pieces.append("")
        else:
            pieces[-1] += letter
    ordered, named = [], dict[str, str]()
    for piece in filter(str.strip, pieces):
        key, equals, item = (part.strip() for part in piece.partition("="))
        if key in named or (named and not equals):
            raise InputError(f"'{piece.strip()}' is repeated, or has no name though it follows a named argument", place)
        if equals:
            named[key] = item
        else:
            ordered.append(piece)
    return ordered, named


def _family(family: str, ordered: list[Any], named: Mapping[str, Any], place: Place) -> Distribution:
    form = _form(family, len(ordered), set(named), place)
    entries = dict(zip(form, ordered, strict=False)) | dict(named)
    numbers = {key: read_constant(entries[key], place) for key in dict.fromkeys([*form, *_CUTS]) if key in entries}
    description = f"{family}({', '.join(f'{key}={number:.10g}' for key, number in numbers.items())})"
    try:
        law = _FAMILIES[family][form](*(numbers[key] for key in form))
        with np.errstate(all="ignore"):
            is_valid = numbers.get("sd", 1) > 0 and np.isfinite(law.ppf(0.5))
    except (ZeroDivisionError, OverflowError):
        is_valid = False
    if not is_valid:
        raise InputError(f"{description} is impossible: it needs {_NEEDS[family]}", place)
    if "low" in form:
        return Distribution(description, law)
    first, last = law.cdf([numbers.get("low", -np.inf), numbers.get("high", np.inf)])
    if last - first < _LEAST_KEPT:
        raise InputError(f"low and high leave next to nothing of {description}", place)
    return Distribution(description, law, (first, last))


def _form(family: str, ordered: int, named: set[str], place: Place) -> tuple[str, ...]:
    """The way of stating `family` that the arguments fit. Only the first may be given without names."""
    forms = list(_FAMILIES[family])
    for form in forms:
        may_be_ordered = form == forms[0] and family not in _BY_NAME_ONLY
        cuts = set(_CUTS) - set(form)
        if ordered <= len(form) * may_be_ordered and named - cuts == set(form[ordered:]):
            return form
    choices = " or ".join(f"{family}({', '.join(f'{key}=...' for key in form)})" for form in forms)
    raise InputError(f"write {choices}", place)
