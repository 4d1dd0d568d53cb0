"""Pulses: at stated times, some states jump to values that follow from those just before."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bifurcation.errors import InputError, suggestion
from bifurcation.model.expression import Call, Expression, Name, is_call, negative, to_text, total
from bifurcation.model.parameter import read_expression

_KEYS = ("at", "set")
_EXAMPLE = 'as in [[pulses]] with at = 0 and set = { S = "(1 - p)*S" }'


@dataclass(frozen=True)
class PulseTrees:
    """One pulse, at one time. `set` gives states their values just after it."""

    at: Expression
    set: dict[str, Expression]


def pulse_table(number: int) -> str:
    """What errors call the pulse at this position."""
    return f"pulse {number + 1}"


def read_pulses(entries: Any) -> list[dict[str, Any]]:
    """Each pulse as plain data. `at` may list several times."""
    if isinstance(entries, Mapping):
        entries = [entries]
    if isinstance(entries, str) or not isinstance(entries, Sequence):
        raise InputError(f"expected a list of pulses, {_EXAMPLE}", ("pulses",))
    return [_read_pulse(entry, pulse_table(number)) for number, entry in enumerate(entries)]


def _read_pulse(entry: Any, table: str) -> dict[str, Any]:
    if not isinstance(entry, Mapping):
        raise InputError(f"a pulse is a table, {_EXAMPLE}", (table,))
    for key in entry:
        if key not in _KEYS:
            repeats = key in ("period", "every", "interval", "repeat")
            hint = " Pulses repeat with the model's `period`, which stands above the first [table] header."
            raise InputError(f"unknown key '{key}'.{hint if repeats else suggestion(str(key), _KEYS)}", (table,))
    for key in _KEYS:
        if key not in entry:
            raise InputError(f"the pulse has no `{key}`; write it {_EXAMPLE}", (table,))
    if not isinstance(entry["set"], Mapping) or not entry["set"]:
        raise InputError(f"`set` gives states their values after the pulse, {_EXAMPLE}", (table,))
    at = _plain(entry["at"], (table, "at"))
    if at == []:
        raise InputError("the list of times is empty", (table, "at"))
    return {"at": at, "set": {name: _plain(value, (table, str(name))) for name, value in entry["set"].items()}}


def _plain(entry: Any, place: tuple[str, ...]) -> Any:
    if isinstance(entry, list | tuple | range | np.ndarray):
        return [_plain(item, place) for item in entry]
    if isinstance(entry, Expression):
        return to_text(entry)
    if isinstance(entry, str):
        return entry
    read_expression(entry, place)
    return float(entry)


def change_to(value: Expression, state: str) -> Expression:
    """`value` less the state. In S + h*f the S is taken out, not subtracted, so that no digits are lost."""
    terms = _summands(value)
    if Name(state) in terms:
        terms.remove(Name(state))
        return total(terms)
    return total([*terms, negative(Name(state))])


def _summands(tree: Expression) -> list[Expression]:
    return [term for part in tree.args for term in _summands(part)] if is_call(tree, "+") else [tree]


def with_pulses_spread(
    rates: Mapping[str, Expression], pulses: Sequence[PulseTrees], weights: Sequence[Expression]
) -> dict[str, Expression]:
    """Each rate, plus each pulse's change to its state times that pulse's weight."""
    terms = {name: [rate] for name, rate in rates.items()}
    for pulse, weight in zip(pulses, weights, strict=True):
        for name, value in pulse.set.items():
            terms[name].append(Call("*", (weight, change_to(value, name))))
    return {name: total(parts) for name, parts in terms.items()}
