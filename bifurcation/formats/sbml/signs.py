"""Which states of an SBML model cannot be negative.

A species is an amount of something. But files also use a species with a rate rule for a voltage or a displacement.
"""

import math
from collections.abc import Collection, Mapping

from bifurcation.errors import InputError
from bifurcation.model.expression import Expression, Number, names_in, substitute, undelayed
from bifurcation.model.model import Model
from bifurcation.model.parameter import constant_value


def signed_species(model: Model, species: Collection[str], with_rule: Collection[str]) -> list[str]:
    """The species that start below zero; and all with a rate rule, if one of those does or is driven through zero."""
    structure = model._structure
    constants = _with_definitions(model, {"pi": math.pi, "t": 0.0, **model.values})
    start = {name: _value(tree, constants) for name, tree in structure.initial.items()}

    def is_driven_below_zero(name: str) -> bool:
        return _value(structure.equations[name], _with_definitions(model, constants | start | {name: 0.0}, name)) < 0

    has_signed_rule = any(start[name] < 0 or is_driven_below_zero(name) for name in with_rule)
    return [name for name in species if start[name] < 0 or (has_signed_rule and name in with_rule)]


def _with_definitions(model: Model, values: dict[str, float], state: str | None = None) -> dict[str, float]:
    """Adds the definitions that the equation of `state` uses, or all of them."""
    structure = model._structure
    wanted = structure.reach(structure.equations[state]) if state else structure.definitions
    for name, tree in structure.definitions.items():
        if name in wanted:
            values[name] = _value(tree, values)
    return values


def _value(tree: Expression, values: Mapping[str, float]) -> float:
    """With a constant history; NaN where there is no value."""
    steady = undelayed(tree)
    try:
        return constant_value(substitute(steady, {n: Number(values[n]) for n in names_in(tree) if n in values}), ())
    except InputError:
        return math.nan
