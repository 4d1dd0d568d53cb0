"""SBML events as pulses. Only those that fire at a stated time can be; one that waits for a state is refused."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from bifurcation.errors import InputError
from bifurcation.formats.sbml.quantities import Quantities
from bifurcation.model.expression import (
    ZERO,
    Call,
    Expression,
    Name,
    Number,
    is_call,
    names_in,
    substitute,
    times,
    total,
)
from bifurcation.model.parameter import constant_value

_TIME = Name("t")
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "=="}
_NOT_TIMED = (
    "only an event that fires at a stated time, as with time >= 10, can become a pulse. Remove it, or write a "
    "switch as a piecewise rule."
)


@dataclass(frozen=True)
class Event:
    """If it `starts_true`, a trigger that already holds at time 0 does not fire."""

    name: str
    trigger: Expression
    assignments: Mapping[str, Expression]
    delay: Expression
    priority: Expression
    starts_true: bool
    uses_trigger_values: bool


def event_pulses(events: Sequence[Event], quantities: Quantities) -> list[dict[str, Any]]:
    """In the order of their priorities. A fault has the place ("events", name)."""
    varying, timed = quantities.varying(), []
    for event in events:
        try:
            if (pulse := _pulse(event, quantities, varying)) is not None:
                timed.append((-_value(event.priority, quantities), _value(pulse["at"], quantities), event, pulse))
        except InputError as error:
            raise InputError(f"not supported: {error.message}", ("events", event.name)) from None
    pulses: list[dict[str, Any]] = []
    latest: dict[float, dict[str, Any]] = {}
    for _, time, event, pulse in sorted(timed, key=lambda entry: entry[0]):
        earlier = latest.get(time) if event.uses_trigger_values else None
        if earlier and earlier["at"] == pulse["at"]:
            earlier["set"] |= pulse["set"]  # both use the values from before either
            continue
        used = {name for value in pulse["set"].values() for name in names_in(value)}
        if earlier and used & quantities.following(earlier["set"]):
            problem = "not supported: it uses values that another event changes at the same time; join the two"
            raise InputError(problem, ("events", event.name))
        pulses.append(pulse)
        latest.setdefault(time, pulse)
    return pulses


def _pulse(event: Event, quantities: Quantities, varying: set[str]) -> dict[str, Any] | None:
    """None if the event never fires, or does nothing."""
    clocks = {name: _TIME for name, formula in quantities.formulas.items() if formula == _TIME}
    starts, conditions, is_strict = _bounds(substitute(event.trigger, clocks), varying)
    at = starts[0] if len(starts) == 1 else Call("max", tuple(starts))
    if any(not varying.isdisjoint(names_in(tree)) for tree in (event.delay, event.priority)):
        raise InputError("its delay or its priority changes with time")
    is_late = event.delay != ZERO and event.uses_trigger_values
    if is_late and any(not varying.isdisjoint(names_in(tree)) for tree in event.assignments.values()):
        raise InputError("it acts after a delay, with values from before the delay")
    if (first := _value(at, quantities)) < 0 or (first == 0 and not is_strict):
        if event.starts_true:
            return None
        at = Call("max", (at, ZERO))
    values = {}
    for name, value in event.assignments.items():
        for condition in conditions:
            value = Call("if", (substitute(condition, {"t": at}), value, Name(name)))
        if name in quantities.rates:
            values[name] = value
        elif name in quantities.in_amounts:
            amount, volume = quantities.in_amounts[name]
            values[amount] = times(value, volume)
        else:
            raise InputError(f"it sets '{name}', which a rule gives at all times")
    return {"at": at if event.delay == ZERO else total([at, event.delay]), "set": values} if values else None


def _bounds(trigger: Expression, varying: set[str]) -> tuple[list[Expression], list[Expression], bool]:
    """The times after which the trigger can hold, what else must be true then, and whether it waits to pass them."""
    starts, conditions, is_strict = list[Expression](), list[Expression](), False
    for part in _conjuncts(trigger):
        match part:
            case Call(relation, (other, Name("t"))) if relation in _MIRRORED:
                part = Call(_MIRRORED[relation], (_TIME, other))
        match part:
            case Call(">" | ">=" | "==" as relation, (Name("t"), time)) if varying.isdisjoint(names_in(time)):
                starts.append(time)
                is_strict |= relation == ">"
            case Call("<" | "<=", (Name("t"), time)) if varying.isdisjoint(names_in(time)):
                conditions.append(part)
            case _ if varying.isdisjoint(names_in(part)):
                conditions.append(part)
            case _:
                raise InputError(_NOT_TIMED)
    if not starts:
        raise InputError(_NOT_TIMED)
    return starts, conditions, is_strict


def _conjuncts(test: Expression) -> Iterator[Expression]:
    if is_call(test, "and"):
        for part in test.args:
            yield from _conjuncts(part)
    else:
        yield test


def _value(tree: Expression, quantities: Quantities, inside: tuple[str, ...] = ()) -> float:
    """Of a constant expression, at the file's own values."""
    values = {}
    for name in names_in(tree):
        if name in inside or (own := quantities.formulas.get(name) or quantities.starts.get(name)) is None:
            raise InputError(f"'{name}' has no value")
        values[name] = Number(_value(own, quantities, (*inside, name)))
    return constant_value(substitute(tree, values), ())
