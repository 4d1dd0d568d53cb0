"""Changes to a model that alter its structure, and the ranges over which parameters vary."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bifurcation.errors import InputError
from bifurcation.model.indices.names import at_node
from bifurcation.model.model import Model, require_model
from bifurcation.model.parameter import Parameter, read_constant
from bifurcation.model.spelling import resolve, split_subscripts, with_subscripts
from bifurcation.system.system import compile_model
from bifurcation.turns import takes_turns

Ranges = Mapping[str, tuple[float, float]]
_NARROWEST = 1e-10  # of its ends: across a narrower range, a step is lost in rounding


def new_values(model: Model, name: str, entry: Any) -> dict[str, float]:
    """What setting `name` sets: the one thing so spelt, or the entries of a family."""
    columns = model.network.node_values if model.network else ()
    known = dict.fromkeys([*model.values, *model.definitions, *model.equations, *model.states, *columns])
    if not (entries := _family_entries(model, name, known)):
        name = resolve(name, known, "a parameter or a state of the model")
        return {name: read_constant(entry, (name,))}
    from bifurcation.model.indices.arrays import is_array

    if not is_array(entry):
        return dict.fromkeys(entries, read_constant(entry, (name,)))
    assert model._statement is not None
    return {key: read_constant(item, (name,)) for key, item in model._statement.by_entry(name, entry).items()}


def _family_entries(model: Model, name: str, known: Collection[str]) -> list[str]:
    if name in known:
        return []
    stem, node = at_node(name, model.network, model._statement)
    entries = model._entries_named(stem, known) or [stem] * (node is not None and stem in known)
    return [key for entry in entries if (key := with_subscripts(entry, [node] if node else [])) in known]


@takes_turns
def rebuilt(model: Model, changes: Mapping[str, float]) -> Model:
    """The model with new values for names of any kind. A definition that is given a value becomes a parameter."""
    model = model.set({name: value for name, value in changes.items() if name in model.parameters})
    tables = vars(model) | model._stated()
    parameters, definitions, initial, labels = (
        dict(tables[key]) for key in ("parameters", "definitions", "initial", "labels")
    )
    if any(name in model.definitions and name not in definitions for name in changes):
        definitions = dict(model.definitions)  # one entry of a family goes its own way
    nodes = list(model.network.nodes) if model.network else []
    columns = {name: column.copy() for name, column in model.network.node_values.items()} if model.network else {}
    for name, value in changes.items():
        if name in model.parameters:
            continue
        if name in definitions:
            _require_constant(model, name)
            del definitions[name]
            parameters[name] = Parameter(value, label=labels.pop(name, ""))
        elif name in columns:
            columns[name][:] = value
        elif name in model.equations:
            initial[name] = value
        else:
            family, node = at_node(name, model.network, model._statement)
            if family not in columns:
                system = compile_model(model)
                start = system.initial_state(system.parameter_vector(model))
                columns[family] = np.array(start[system.positions([family])])
            columns[family][nodes.index(str(node))] = value
    network = model.network and replace(model.network, node_values=columns)
    return model.replace(
        parameters=parameters, definitions=definitions, initial=initial, network=network, labels=labels
    )


def _require_constant(model: Model, definition: str) -> None:
    structure = model._structure
    if structure.uses(structure.definitions[definition]) - {"parameter", "pi"}:
        raise InputError(f"'{definition}' is a definition that is not one constant, so it cannot be set or varied")


@takes_turns
def with_parameter(model: Model, name: str) -> tuple[Model, str]:
    """The model in which `name` is a parameter (a constant definition is made one), and its declared spelling."""
    if name == "R0" and name not in require_model(model)._structure.roles:
        raise InputError("R0 is computed, not set: vary a parameter, and draw against R0 with --axis R0")
    if name in require_model(model).equations:
        raise InputError(f"'{name}' is a state; only a parameter can be varied")
    if model._structure.roles.get(name) == "node column":
        raise InputError(f"'{name}' differs by node: vary one node's, as {model._expand([name])[0]}, or a factor on it")
    known = dict.fromkeys([*model.values, *model.definitions])
    if name not in known and _family_entries(model, name, model.equations):
        raise InputError(f"'{name}' is a state; only a parameter can be varied")
    if len(entries := _family_entries(model, name, known)) > 1:
        return _with_one_value(model, name, entries)
    name = entries[0] if entries else resolve(name, known, "a parameter of the model")
    if name in model.values:
        return model, name
    _require_constant(model, name)
    system = compile_model(model)
    value = system.constant(system.steady.value(model._structure.definitions[name]), system.parameter_vector(model))
    return rebuilt(model, {name: float(value[0])}), name


def _with_one_value(model: Model, name: str, entries: list[str]) -> tuple[Model, str]:
    """A family of equal parameters becomes one parameter, for which each of its entries stands."""
    assert model._statement is not None
    family, values = model._statement.family(name), {model.values.get(entry) for entry in entries}
    if not family or len(values) > 1 or not model.parameters.keys() >= set(entries) >= set(family.entries.values()):
        raise InputError(f"'{name}' has {len(entries)} entries: vary one, as {entries[0]}, or a factor on them all")
    if family.name in model._structure.roles:
        raise InputError(f"'{family.name}' has another meaning: vary one entry, as {entries[0]}, or a factor on all")
    stated = model._stated()
    keys = [key for key in stated["parameters"] if split_subscripts(key)[0] == family.name]
    parameters = {family.name if key in keys else key: entry for key, entry in stated["parameters"].items()}
    definitions = {**stated["definitions"], **dict.fromkeys(keys, family.name)}
    return model.replace(parameters=parameters, definitions=definitions), family.name


def read_ranges(model: Model, vary: Mapping[str, Any]) -> tuple[Model, dict[str, tuple[float, float]]]:
    """Check a user's {name: (low, high)}. Returns the model in which each name is a parameter, and the ranges."""
    if not isinstance(vary, Mapping) or not vary:
        raise InputError('name the parameter to vary and its range, such as {"beta": (0.5, 8)}')
    ranges = {}
    for given, limits in vary.items():
        model, name = with_parameter(model, given)
        if isinstance(limits, str) or not hasattr(limits, "__len__") or len(limits) != 2:
            raise InputError(f"the range of '{name}' must be two numbers, low and high")
        low, high = (read_constant(limit, (f"the range of '{name}'",)) for limit in limits)
        if not low < high:
            raise InputError(f"the range of '{name}' is empty: {low:g} is not below {high:g}")
        if not math.isfinite(high - low) or high - low < _NARROWEST * max(abs(low), abs(high)):
            raise InputError(f"the range of '{name}' is too narrow or too wide for floating-point numbers")
        if name in ranges:
            raise InputError(f"'{name}' is varied twice")
        ranges[name] = (low, high)
    return model, ranges
