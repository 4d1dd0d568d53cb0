"""A diagram of equilibria from PyDSTool's PyCont. Our search gives the starting points, and nothing else."""

import json
from importlib.util import find_spec
from typing import Any

import numpy as np

from bifurcation.continuation.endings import Ending, unfinished
from bifurcation.equilibria.fixed_parameters import search_equilibria
from bifurcation.equilibria.naming import state_name
from bifurcation.errors import InputError, NumericalError
from bifurcation.frozen import Array
from bifurcation.model.model import Model
from bifurcation.pycont.scaled import Scaled, parameter_at
from bifurcation.results.branch import Branch, SpecialPoint
from bifurcation.results.diagram import Diagram
from bifurcation.subprocesses import run_child
from bifurcation.system.changes import Ranges
from bifurcation.system.reduction import Reduced, reduce_model

_MOST_STATES = 40  # PyCont's test for Hopf points fills a matrix of n⁴/4 entries in a Python loop
_SECONDS = 900
_SEED_SHARES = (0.0131, 0.2713, 0.5077, 0.7411, 0.9871)  # not round, so that none falls on a special point
_SINGULAR = 1e-13  # of the largest eigenvalue: one this small is zero
# In PyCont's units, a real part has no sign below these: at a special point, and along a line of equilibria.
_NOISE_AT_SPECIAL, _NOISE = 1e-7, 1e-10
_ISOLATED = "It needs isolated equilibria, which a model without births or waning does not have."


def trace_with_pycont(model: Model, ranges: Ranges) -> Diagram:
    """Branches and special points over one checked range."""
    if find_spec("PyDSTool") is None:
        raise InputError("the pycont engine needs PyDSTool: pip install PyDSTool==0.91.0 (the extra `pycont`)")
    ((name, limits),) = ranges.items()
    reduced = reduce_model(model, ranges)
    if reduced.dynamics.system.delays:
        raise InputError("PyCont cannot find the stability of a model with delays; use the native engine")
    if not 0 < reduced.dynamics.size <= _MOST_STATES:
        raise InputError(f"the pycont engine takes 1 to {_MOST_STATES} independent states, not {reduced.dynamics.size}")
    seeds, notes = _seeds(reduced, name, limits)
    scaled = Scaled(reduced, name, limits, seeds)
    job = {key: function.serialize() for key, function in scaled.functions.items()}
    reply = _ask_child(job | {"seeds": scaled.seeds.tolist()})
    critical = {tuple(u) for _, u, _ in reply["special"]}
    branches = [_branch(scaled, name, critical, **branch) for branch in reply["branches"]]
    troubles = [*unfinished(branches, "PyCont's branch"), *reply["warnings"]]
    if all(len(branch) == 1 for branch in branches):
        raise NumericalError(" ".join(["PyCont could follow no branch.", *troubles[:1], _ISOLATED]))
    for value in dict.fromkeys(f"{parameter_at(u[-1], limits):.5g}" for u in reply["unexplained"]):
        troubles.append(f"Stability changes near {name} = {value}, where PyCont locates no point.")
    special = [_special(scaled, name, *point) for point in sorted(reply["special"], key=lambda point: point[1][-1])]
    return Diagram(model, ranges, branches, special, [*reduced.notes, *notes, *troubles])


def _seeds(reduced: Reduced, name: str, limits: tuple[float, float]) -> tuple[Array, list[str]]:
    """Isolated equilibria across the range. Those with most zeros come first: the others should branch from them."""
    seeds, notes = [], []
    for share in _SEED_SHARES:
        value = parameter_at(share, limits)
        try:
            found = search_equilibria(reduced.model.set({name: value}))
        except NumericalError as error:
            notes.append(f"PyCont has no starting point at {name} = {value:.6g}: {error}.")
            continue
        for point in found:
            sizes = np.abs(point.eigenvalues)
            if sizes.min(initial=np.inf) > _SINGULAR * sizes.max(initial=0):
                seeds.append([*(point.state[state] for state in reduced.dynamics.names), share])
    if not seeds:
        problem = f"no isolated equilibrium was found for {name} in its range, so PyCont has no start."
        raise NumericalError(" ".join([problem, *notes[:1]]))
    return np.array(sorted(seeds, key=lambda seed: -seed.count(0))), notes


def _ask_child(job: dict[str, Any]) -> dict[str, Any]:
    reply = run_child("bifurcation.pycont.child", job, _SECONDS)
    if reply.timed_out:
        raise NumericalError(f"PyCont did not finish in {_SECONDS // 60} minutes; use the native engine")
    if reply.failure:
        raise NumericalError(f"PyCont failed: {reply.failure}")
    try:
        return json.loads(reply.output.rpartition(b"\n")[2])  # compiled code may have printed before it
    except ValueError:
        raise NumericalError("PyCont failed: its process ended without an answer") from None


def _branch(scaled: Scaled, name: str, critical: set[tuple], points: list[list[float]], ends: list) -> Branch:
    values, states = scaled.original(np.array(points))
    eigenvalues = scaled.eigenvalues(np.array(points))
    noise = np.array([_NOISE_AT_SPECIAL if tuple(u) in critical else _NOISE for u in points]) * scaled.speed
    first, last = (
        Ending(reason, trouble).described(f"{name} = {value:.10g}")
        for (reason, trouble), value in zip(ends, values[[0, -1]], strict=True)
    )
    return Branch(
        kind="equilibrium",
        name=state_name(scaled.reduced.model, states),
        parameters={name: values},
        states=states,
        unstable=(eigenvalues.real > noise[:, None]).sum(axis=1),
        eigenvalues=eigenvalues,
        ends=(first, last),
    )


def _special(scaled: Scaled, name: str, kind: str, u: list[float], frequency: float | None) -> SpecialPoint:
    values, states = scaled.original(np.array([u]))
    state = {key: float(column[0]) for key, column in states.items()}
    if frequency is None:
        return SpecialPoint(kind, {name: float(values[0])}, state)
    frequency *= scaled.speed
    return SpecialPoint(kind, {name: float(values[0])}, state, frequency=frequency, period=2 * np.pi / frequency)
