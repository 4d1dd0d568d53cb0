"""The diagram of a seasonal model: its periodic states, found without a starting point and followed."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from bifurcation.equilibria.diagram import trace_equilibria
from bifurcation.errors import BifurcationError, NumericalError
from bifurcation.frozen import Array
from bifurcation.model.model import Model
from bifurcation.periodic.branches.curves import OrbitCurve
from bifurcation.periodic.branches.description import OrbitDescription
from bifurcation.periodic.branches.explorer import AttractorSearch, OrbitExplorer, OrbitSeed
from bifurcation.periodic.collocation.equations import OrbitEquations
from bifurcation.periodic.collocation.orbit import Solution
from bifurcation.periodic.collocation.problem import OrbitProblem
from bifurcation.periodic.ordinary import ordinary_equations
from bifurcation.periodic.seasonal.forcing import with_mean_coefficients
from bifurcation.periodic.seasonal.seeds import Homotopy, attractor, nudged
from bifurcation.results.attractors import Attractor
from bifurcation.results.branch import Branch, SpecialPoint
from bifurcation.results.diagram import Diagram
from bifurcation.system.changes import Ranges
from bifurcation.system.reduction import Part, Reduced, disease_free_part

_INTEGRATED_AT = (1.0, 0.0, 0.5381966)  # fractions of the range


def trace_forced(model: Model, ranges: Ranges, search: AttractorSearch | None = None) -> Diagram:
    """Branches and special points of the forced periodic states, over one checked range."""
    ((name, (low, high)),) = ranges.items()
    whole, equations = ordinary_equations(model, ranges)
    assert equations.forcing is not None
    for value in _probes(equations):
        equations.forcing.check(equations.parameters(value))
    averaged = with_mean_coefficients(whole.model)
    branches: list[Branch] = []
    special: list[SpecialPoint] = []
    warnings: list[str] = []
    unbranched: list[Attractor] = []
    with np.errstate(all="ignore"):
        equilibria = averaged_branches(averaged, ranges)
        for part in seasonal_parts(whole, ranges, equilibria):
            own = OrbitEquations(part.dynamics, part.p, equations.index, equations.span, equations.forcing)
            explore_forced(model, part, own, averaged, equilibria, explorer := OrbitExplorer(part.covers), search)
            description = OrbitDescription(model, own, explorer)
            unbranched += explorer.unbranched
            warnings += [*part.notes, *description.warnings(len(branches) + 1)]
            branches += description.branches()
            special += description.special()
    if not branches and not unbranched:
        raise NumericalError(
            f"no periodic state was found for {name} from {low:g} to {high:g}. Check whether `simulate` shows a "
            "state growing without bound; [initial] near a periodic state helps the search."
        )
    special.sort(key=lambda point: point.parameters[name])
    return Diagram(model, ranges, branches, special, warnings, attractors=unbranched if search else None)


def _probes(equations: OrbitEquations) -> list[float]:
    low, high = equations.span
    return [low + fraction * (high - low) for fraction in _INTEGRATED_AT]


def averaged_branches(averaged: Model, ranges: Ranges) -> Sequence[Branch]:
    try:
        return trace_equilibria(averaged, ranges).branches
    except BifurcationError:  # the average may be degenerate where the model is not
        return ()


def seasonal_parts(whole: Reduced, ranges: Ranges, equilibria: Sequence[Branch]) -> list[Reduced]:
    """Without births the disease-free states form a continuum, of which the one that R0 is taken at is followed."""
    if (disease_free := disease_free_part(whole, ranges)) is None:
        return [whole]
    system = whole.dynamics.system
    infected = {system.state_names[index] for index in system.infected}
    persists = any(branch.states[name].any() for branch in equilibria for name in infected & set(branch.states))
    return [disease_free, replace(whole, notes=(), part=Part.ENDEMIC)] if persists else [disease_free]


def explore_forced(
    model: Model,
    part: Reduced,
    equations: OrbitEquations,
    averaged: Model,
    equilibria: Sequence[Branch],
    explorer: OrbitExplorer,
    search: AttractorSearch | None = None,
) -> None:
    """Fill `explorer` from the `equilibria` of the `averaged` model, and then by the `search`.

    Without a search, or where infection is held at zero, a few solutions are integrated instead.
    """
    with np.errstate(all="ignore"):
        for seed in _eased_equilibria(part, equations, averaged, equilibria):
            _follow(explorer, seed)
        if search and part.dynamics.size and part.part is not Part.DISEASE_FREE:
            search(model, part, equations, equilibria, explorer)
            return
        held_at_zero = part.dynamics.infected & (part.part is Part.DISEASE_FREE)
        for value in _probes(equations):
            for x in _starting_states(part, explorer, value):
                _follow(explorer, attractor(equations, np.where(held_at_zero, 0.0, x), value))


def _follow(explorer: OrbitExplorer, guess: Solution | None) -> None:
    def follow(orbit: Solution) -> OrbitCurve | None:
        shortest = OrbitProblem(orbit).settle(orbit).data.solution.primitive() if orbit.field.multiple > 1 else orbit
        return explorer.follow_through(shortest) if shortest else None

    if guess:
        explorer.add(OrbitSeed("orbit", guess.value, partial(follow, guess)), guessed=True)
        explorer.run()


def _eased_equilibria(
    part: Reduced, equations: OrbitEquations, averaged: Model, branches: Sequence[Branch]
) -> Iterator[Solution | None]:
    """An orbit for the middle of each stretch of the averaged model's diagram, and for its ends; faces first."""
    seeds = []
    for branch in branches:
        (values,) = branch.parameters.values()
        x = np.column_stack([branch.states[name] for name in equations.dynamics.names])
        cuts = [0, *(np.flatnonzero(np.diff(branch.unstable)) + 1), len(branch)]
        middles = [(first + last) // 2 for first, last in pairwise(cuts) if last - first > 2]
        if (x[len(x) // 2] == 0).any():
            middles = middles[:1] + middles[1:][-1:]
        ends = [index for index, end in zip((0, -1), branch.ends, strict=True) if end.reason == "range"]
        seeds += [(x[index], values[index]) for index in middles + ends if np.ptp(values) > 0]
    homotopy = Homotopy(equations, averaged)
    for x, value in sorted(seeds, key=lambda seed: np.count_nonzero(seed[0])):
        if part.covers(x != 0):
            yield homotopy.orbit(x, value)


def _starting_states(reduced: Reduced, explorer: OrbitExplorer, value: float) -> list[Array]:
    """[initial], and the states next to known unstable orbits, from which a stable one may be reached."""
    dynamics = reduced.dynamics
    starts = [reduced.initial] if reduced.initial.any() or not explorer.branches else []
    nearest = []
    for curve in explorer.branches:
        values = [sample.solution.value for sample in curve.samples]
        if min(values) <= value <= max(values):
            nearest.append(min(curve.samples, key=lambda sample: abs(sample.solution.value - value)))
    any_stable = any(not sample.spectrum.unstable for sample in nearest)
    for sample in nearest:
        if (sample.spectrum.blocks[0].real > 0).any() or not any_stable:
            starts.append(nudged(sample.solution, invaded=not any_stable))
    return starts if dynamics.size else []
