"""The diagram of equilibria in one parameter."""

from collections.abc import Mapping, Sequence

import numpy as np

from bifurcation.continuation.endings import unfinished
from bifurcation.equilibria.branches.description import AT_MARK, describe_branch, describe_point
from bifurcation.equilibria.branches.explorer import EquilibriumExplorer
from bifurcation.equilibria.branches.special_points import EquilibriumBifurcation
from bifurcation.equilibria.branches.thresholds import threshold_warnings
from bifurcation.equilibria.caveats import CONTINUUM, PARTIAL_SPECTRUM, search_caveats
from bifurcation.equilibria.continuum import LATER_CROSSINGS, belongs_to, is_later_crossing, parts
from bifurcation.equilibria.search.multistart import Search
from bifurcation.errors import InputError, NumericalError, listing
from bifurcation.model.model import Model
from bifurcation.results.branch import Branch, SpecialPoint
from bifurcation.results.diagram import Diagram
from bifurcation.system.changes import Ranges
from bifurcation.system.reduction import Part, Reduced

_POINT_ERROR = 1e-9  # special points are located to this share of the states' sizes


Known = Sequence[tuple[float, Mapping[str, float]]]


def trace_equilibria(model: Model, ranges: Ranges, known: Known = ()) -> Diagram:
    """Branches and special points over one checked range. R0 is left for the caller to add.

    `known` are equilibria to follow besides those of the search, each with its value of the parameter.
    """
    branches: list[Branch] = []
    special: list[SpecialPoint] = []
    warnings: list[str] = []
    for part in parts(model, ranges):
        diagram = _trace_part(part, ranges, len(branches), known)
        branches += diagram.branches
        special += [point for point in diagram.special if belongs_to(part, point)]
        warnings += diagram.warnings
    special.sort(key=lambda point: tuple(point.parameters.values()))
    return Diagram(model, ranges, branches, special, list(dict.fromkeys(warnings)))


def _trace_part(reduced: Reduced, ranges: Ranges, earlier: int, known: Known) -> Diagram:
    """`earlier` branches come before these in the whole diagram."""
    model, ((name, limits),) = reduced.model, ranges.items()
    explorer = EquilibriumExplorer(reduced, name, limits)
    if known:
        explorer.most_outside = explorer.most_branches
    explorer.explore()
    seeds = (explorer.search.seed_at(state, value) for value, state in known)
    explorer.extend([seed for seed in seeds if reduced.covers(seed.face)])
    if not explorer.branches and reduced.part is not Part.ENDEMIC:
        _explain_nothing(explorer, name)
    with np.errstate(all="ignore"):
        branches = [describe_branch(explorer, curve, name) for curve in explorer.branches]
        listed = explorer.listed()
        bifurcations = [bifurcation for bifurcation in listed if not is_later_crossing(reduced, bifurcation)]
        special = [describe_point(explorer, bifurcation, name) for bifurcation in bifurcations]
    notes = [*reduced.notes, *[LATER_CROSSINGS] * (len(bifurcations) < len(listed))]
    warnings = _warnings(explorer, branches, special, bifurcations, name, earlier)
    return Diagram(model, ranges, branches, special, notes + warnings)


def _explain_nothing(explorer: EquilibriumExplorer, name: str) -> None:
    if explorer.degenerate or explorer.search.has_continuum or not explorer.dynamics.size:
        raise InputError(
            "the equilibria of this model are not isolated, so they form no branches. If it has no births or "
            "waning, give [initial] and `infected` to follow one disease-free state, or use `r0` and `simulate`."
        )
    if explorer.lost:
        seed, trouble = explorer.lost[0]
        raise NumericalError(f"an equilibrium at {name} = {seed.value:.6g} could not be followed: {trouble}")
    low, high = explorer.limits
    region = " with the states non-negative" if explorer.dynamics.nonnegative.any() else ""
    raise NumericalError(
        f"no equilibrium was found for {name} from {low:g} to {high:g}{region}. Check the signs in the equations, "
        "and whether `simulate` shows a state growing without bound; [initial] near an equilibrium helps the search."
    )


def _outside(search: Search, branches: list[Branch], special: list[SpecialPoint], name: str) -> list[str]:
    if all(values.min() >= 0 for branch in branches for values in branch.states.values()):
        return []
    region = search.region
    negative = [region.negative(branch.states) for branch in branches]
    numbers = [str(number) for number, states in enumerate(negative, start=1) if states]
    places = [f"on all or part of branch{'es' * (len(numbers) > 1)} {listing(numbers)}"]
    sizes = [np.median(np.abs(values)) for branch in branches for values in branch.states.values()]
    error = _POINT_ERROR * min(filter(None, sizes), default=0.0)
    if points := [point for point in special if region.negative(point.state, error)]:
        places.append(
            "at " + listing(f"the {point.type} point {name} = {point.parameters[name]:.8g}" for point in points)
        )
    return region.warning(places, set().union(*negative))


def _warnings(
    explorer: EquilibriumExplorer,
    branches: list[Branch],
    special: list[SpecialPoint],
    bifurcations: list[EquilibriumBifurcation],
    name: str,
    earlier: int,
) -> list[str]:
    warnings = search_caveats(explorer.search) + _outside(explorer.search, branches, special, name)
    warnings += [*unfinished(branches, first_number=earlier + 1), *explorer.limit_warnings()]
    # A seed that fell exactly on a branch point is no fault, so only those on no branch are reported.
    marks = np.array([bifurcation.point.u[-1] for bifurcation in explorer.special] + list(explorer.limits))
    span = explorer.limits[1] - explorer.limits[0]
    stray = [seed for seed in explorer.degenerate if np.abs(marks - seed.value).min() > AT_MARK * span]
    if any(not explorer.covers(seed) for seed in stray) and not explorer.search.has_continuum:
        warnings.append(CONTINUUM + " They are not drawn.")
    for seed, trouble in explorer.missed()[:1]:
        warnings.append(f"An equilibrium at {name} = {seed.value:.6g} could not be followed: {trouble}.")
    for point, bifurcation in zip(special, bifurcations, strict=True):
        if point.direction and len(bifurcation.visitors) == 1 and explorer.switches_at(bifurcation.point):
            warnings.append(
                f"The branch that leaves the point at {name} = {point.parameters[name]:.8g} could not be started."
            )
    backward = [
        found.point for found, point in zip(bifurcations, special, strict=True) if point.direction == "backward"
    ]
    warnings += [warning for curve in explorer.branches for warning in threshold_warnings(curve, backward, name)]
    if any(curve.problem.skipped_oscillations for curve in explorer.branches):
        warnings.append(
            "On a branch that is already unstable, complex eigenvalues of the absent states cross the axis. These "
            "are not listed as Hopf points, since their cycles would have negative states."
        )
    for corner in explorer.corners:
        warnings.append(
            f"Stability changes abruptly at {name} = {corner.u[-1]:.6g}, where the equations have a corner."
        )
    if explorer.has_partial_spectra:
        warnings.append(PARTIAL_SPECTRUM + " Crossings on a branch that is already unstable may be left unresolved.")
    if not explorer.dynamics.system.depends_on(explorer.index):
        warnings.append(f"No equation depends on {name}.")
    return warnings
