"""XPPAUT's derived parameters, !q=..., which are computed once and then never change."""

from collections.abc import Collection
from typing import Any

from bifurcation.model.expression import Expression, Name, Number, names_in, substitute
from bifurcation.model.spelling import unused_name


def fix_derived(
    derived: Collection[str],
    parameters: dict[str, float],
    definitions: dict[str, Expression],
    initial: dict[str, Any],
    start_time: float,
) -> dict[str, str]:
    """Where one uses an X that changes, adds the constant X_initial in its place. Returns a warning for each such."""
    uses = {name: names_in(tree) for name, tree in definitions.items()}
    varying = {"t", *initial}
    while more := {name for name in uses.keys() - {*varying, *derived} if not varying.isdisjoint(uses[name])}:
        varying |= more
    problems = {}
    for name in derived:
        if first := next((used for used in uses[name] if used in varying), None):
            advice = f" To move both, set {first}_initial." if first in initial else ""
            problems[name] = f"!{name} is computed once, from {first} at the start.{advice}"
    constants: dict[str, Expression] = {"t": Number(start_time)}
    pending = list(problems)
    while pending:
        name = pending.pop()
        for used in sorted(varying.intersection(names_in(definitions[name])) - constants.keys()):
            constant = unused_name(f"{used}_initial", {*parameters, *definitions, *initial})
            constants[used] = Name(constant)
            start = initial[used] if used in initial else definitions[used]
            if isinstance(start, float):
                parameters[constant] = start
            else:
                definitions[constant] = start
                pending.append(constant)
            if used in initial:
                initial[used] = Name(constant)
        definitions[name] = substitute(definitions[name], constants)
    return problems
