"""R0 and invasion numbers."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bifurcation.epidemic.elasticity import eigenvectors, elasticities, law_parameters
from bifurcation.epidemic.groups import TIED, contributions, is_tie
from bifurcation.epidemic.next_generation import NextGeneration, disease_free_generation, require_infected
from bifurcation.epidemic.strains import misnamed
from bifurcation.errors import BifurcationError, InputError, listing
from bifurcation.frozen import Array
from bifurcation.linalg.algebra import DENSE
from bifurcation.model.expression import to_text
from bifurcation.model.model import Model, require_model
from bifurcation.results.equilibria import Equilibrium
from bifurcation.results.reproduction import Reproduction
from bifurcation.system.autonomy import without_idle_time
from bifurcation.system.reduction import laws_at
from bifurcation.system.system import NO_PERIOD, compile_model
from bifurcation.turns import takes_turns

_AS_PRINTED, _ABSENT = 1e-3, 1e-12  # a given state may be rounded, and hold traces beside its largest entry
_STEP, _DIGITS = 1e-4, 8  # a central difference over this step in ln p is good to about these decimals


@takes_turns
def reproduction_number(
    model: Model, *, formula: bool = False, solve_for: str | None = None, time_limit: float | None = None
) -> Reproduction:
    """R0, with the disease-free state, the split into new infections and transfers, and the elasticities.

    `formula` also derives a closed form, and solves R0 = 1 for a parameter (`solve_for`, if given), within
    `time_limit` seconds, 30 by default. A seasonal model gives its periodic R0.
    """
    require_infected(model)
    if (autonomous := without_idle_time(model)) is not model:
        result = reproduction_number(autonomous, formula=formula, solve_for=solve_for, time_limit=time_limit)
        return replace(result, model=model, warnings=[*result.warnings, "At these values t has no effect."])
    if compile_model(model).uses_time:
        if model.period is None:
            raise InputError(f"R0 is not defined: {NO_PERIOD}")
        from bifurcation.epidemic.seasonal.reproduction import periodic_reproduction_number

        result = periodic_reproduction_number(model)
        note = ["A periodic R0 has no closed form."] if formula else []
        return replace(result, warnings=[*result.warnings, *note])
    generation = disease_free_generation(model)
    result = _reproduction(generation, generation.state(generation.reduced.p))
    result = replace(_with_formula(result, formula, solve_for, time_limit), model=model)
    return replace(result, local_R0=_local_numbers(model)) if model.network else result


@takes_turns
def invasion_number(
    model: Model,
    invader: Sequence[str],
    *,
    at: Equilibrium | Mapping[str, float] | None = None,
    formula: bool = False,
    solve_for: str | None = None,
    time_limit: float | None = None,
) -> Reproduction:
    """The reproduction number of the states `invader` (one strain, say) at an equilibrium without them.

    That equilibrium is `at`, one from `find_equilibria`; by default, the one that is stable without the invader.
    """
    invader = require_model(model)._state_list(invader, "invader")
    if not invader:
        raise InputError("name the invading states")
    model = without_idle_time(model)
    if compile_model(model).uses_time:
        raise InputError("invasion numbers are not supported with seasons or pulses; `diagram` finds the thresholds")
    generation = NextGeneration(model, invader)
    state = generation.state(generation.reduced.p) if at is None else _given_state(generation, at)
    return replace(_with_formula(_reproduction(generation, state), formula, solve_for, time_limit), invasion=True)


def _given_state(generation: NextGeneration, at: Equilibrium | Mapping[str, float]) -> Array:
    state = at.state if isinstance(at, Equilibrium) else at
    names = generation.reduced.dynamics.names
    if missing := [name for name in names if name not in state]:
        raise InputError(f"`at` has no value for {listing(missing)}")
    if present := [name for name in generation.names if state.get(name, 0)]:
        raise InputError(f"the invader is already present in `at`: {listing(present)}")
    given = np.array([state[name] for name in names], dtype=float)
    polished = generation.residents.polish(given, generation.reduced.p)
    if polished is None or not np.allclose(
        polished, given, rtol=_AS_PRINTED, atol=_ABSENT * np.abs(given).max(initial=0)
    ):
        raise InputError("`at` is not an equilibrium of the model; take one from find_equilibria")
    return polished


def _reproduction(generation: NextGeneration, y: Array) -> Reproduction:
    reduced, split = generation.reduced, generation.split
    new, moves = generation.matrices(y, reduced.p)
    radius, is_dense = generation.radius(new, moves), generation.algebra is DENSE
    warnings = [*reduced.notes, *generation.residents.notes, *split.notes]
    with np.errstate(all="ignore"):
        vectors = eigenvectors(new, moves, radius)
        slopes = vectors and elasticities(generation, y, reduced.p, radius, vectors)
    is_whole = generation.what == "disease-free state"
    strains = generation.strain_radii(new, moves) if is_whole else {}
    warnings += misnamed(generation.model) if is_whole else []
    if generation.system.is_map and (emptied := np.flatnonzero(moves.diagonal() > 1)).size:
        warnings.append(
            f"One step takes more than all out of {listing(generation.names[k] for k in emptied)}, so infection may "
            "fail to die out although R0 is below 1. A shorter step mends that."
        )
    if radius == 0:
        warnings.append("No new infection arises to first order at this state, so R0 is 0. Check the split.")
    elif slopes is None:
        warnings.append("R0 has no derivative here, so there are no elasticities.")
    elif is_tie(strains) or (is_dense and _is_tied(new, moves, radius)):
        vectors = None  # no one pair of them is right
        warnings.append("Two separate cycles of infection tie for R0; the elasticities are an average over them.")
    if slopes and (touching := law_parameters(generation.reduced)):
        moved = {name: _elasticity_by_differences(generation, y, name) for name in touching}
        slopes = {name: value for name, value in (slopes | moved).items() if value is not None}
        if missing := [name for name in touching if name not in slopes]:
            warnings.append(
                f"There is no elasticity to {listing(missing)}: changed alone, each would upset a balance such as "
                f"that of births and deaths, and this {generation.what} would be lost."
            )
    groups = vectors and contributions(generation, new @ np.ones(new.shape[0]) != 0, vectors[0] * (new @ vectors[1]))
    return Reproduction(
        model=generation.model,
        R0=radius,
        state=_whole_state(generation, y),
        elasticity=slopes or {},
        infected=generation.names,
        new_infections={name: to_text(tree) for name, tree in split.new.items()},
        transfers={name: to_text(tree) for name, tree in split.other.items()},
        F=new + 0.0 if is_dense else None,
        V=moves + 0.0 if is_dense else None,
        warnings=warnings,
        strain_R0=strains or None,
        contributions=groups or None,
    )


def _with_formula(result: Reproduction, formula: bool, solve_for: str | None, time_limit: float | None) -> Reproduction:
    if not formula:
        if solve_for is not None:
            raise InputError("solve_for is part of the formulas: add formula=True")
        return result
    from bifurcation.exact.formulas.attaching import number_with_formula

    return number_with_formula(result, solve_for, time_limit)


def _elasticity_by_differences(generation: NextGeneration, y: Array, name: str) -> float | None:
    """For a parameter that changes which sums are conserved. None if it breaks one."""
    model, reduced = generation.model, generation.reduced
    family = {key: value for key, value in model.values.items() if key.partition("[")[0] == name}
    infected = list(generation.split.new)
    logarithms = []
    for step in (_STEP, -_STEP):
        moved = model.set({key: value * np.exp(step) for key, value in family.items()})
        if len(laws_at(moved, generation.positions)) < len(reduced.laws):
            return None
        other = NextGeneration(moved, infected)
        try:
            logarithms.append(np.log(other.at(other.reduced.p, reduced.dynamics.named_point(y, reduced.p))))
        except BifurcationError:
            return None
    return round(float(logarithms[0] - logarithms[1]) / (2 * _STEP), _DIGITS) + 0.0


def _whole_state(generation: NextGeneration, y: Array) -> dict[str, float]:
    """The resident state. One that only accumulates, like R without births or waning, keeps its initial value."""
    reduced, system = generation.reduced, generation.system
    initial = dict(zip(system.state_names, system.initial_state(reduced.p).tolist(), strict=True))
    return initial | reduced.dynamics.named_point(y, reduced.p)


def _is_tied(new: Array, moves: Array, radius: float) -> bool:
    gaps = np.abs(np.linalg.eigvals(np.linalg.solve(moves, new)) - radius)
    return int((gaps < TIED * radius).sum()) > 1


def _local_numbers(model: Model) -> dict[str, float] | None:
    """Each node's R0 with the roads to the others closed; None if a node alone has no disease-free state."""
    network = model.network
    assert network is not None
    own = np.flatnonzero(np.equal(*network.endpoints()))  # such as an age group's contacts within itself
    weights = {name: column[own] for name, column in network.weights.items()}
    closed = replace(network, edges=[network.edges[index] for index in own.tolist()], weights=weights)
    try:
        generation = NextGeneration(model.replace(network=closed), model.infected)
        matrices = generation.matrices(generation.state(generation.reduced.p), generation.reduced.p)
        generation.radius(*matrices)
    except BifurcationError:
        return None
    new, moves = (_by_node(matrix, len(network.nodes)) for matrix in matrices)
    radii = np.abs(np.linalg.eigvals(np.linalg.solve(moves, new))).max(axis=1)
    return dict(zip(network.nodes, radii.tolist(), strict=True))


def _by_node(matrix: Any, count: int) -> Array:
    firsts = range(0, matrix.shape[0], count)
    diagonals = [[matrix[row : row + count, column : column + count].diagonal() for column in firsts] for row in firsts]
    return np.moveaxis(np.array(diagonals), -1, 0)
