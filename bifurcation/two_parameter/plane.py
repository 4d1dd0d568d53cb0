"""The diagram in two parameters."""

from itertools import product

import numpy as np

from bifurcation.continuation.endings import unfinished
from bifurcation.equilibria.caveats import PARTIAL_SPECTRUM, search_caveats
from bifurcation.equilibria.continuum import parts
from bifurcation.equilibria.invariant_region import Region
from bifurcation.errors import InputError, NumericalError, listing
from bifurcation.model.model import Model
from bifurcation.results.branch import Branch, Regions
from bifurcation.results.diagram import Diagram
from bifurcation.system.changes import Ranges
from bifurcation.system.dynamics import Dynamics
from bifurcation.system.reduction import Part
from bifurcation.two_parameter.curves.codimension_two import DOUBLE_ZERO
from bifurcation.two_parameter.curves.explorer import PlaneExplorer
from bifurcation.two_parameter.description import describe_curve, describe_point
from bifurcation.two_parameter.family import PlaneFamily
from bifurcation.two_parameter.naming import NOTHING_STABLE, OUTBREAK, UNDETERMINED, Names
from bifurcation.two_parameter.regions.borders import hopf_borders
from bifurcation.two_parameter.regions.grid import NODES, Grid
from bifurcation.two_parameter.regions.survey import UNKNOWN, Survey

_CROWDED = 15  # bifurcations on one slice
_SMALL, _MEDIUM = 4, 20  # states


def trace_plane(model: Model, ranges: Ranges, *, cycles: bool = False, search: float = 1.0) -> Diagram:
    """Curves, points of codimension two and regions over two checked ranges. R0 is left for the caller to add."""
    branches, special, warnings = [], [], []
    reductions = parts(model, ranges)
    if not reductions[0].dynamics.size:
        raise InputError("the equilibria of this model are not isolated, so they form no curves")
    with np.errstate(all="ignore"):
        surveys: list[Survey] = []
        for reduced in reductions:
            surveys.append(_survey(PlaneExplorer(PlaneFamily(reduced, ranges)), surveys))
        supports = {support for survey in surveys for stable in survey.contents for support, _ in stable}
        for reduced, survey in zip(reductions, surveys, strict=True):
            explorer, names = survey.explorer, Names(reduced, supports)
            branches += [describe_curve(explorer, curve, names) for curve in explorer.branches]
            special += [describe_point(found) for found in explorer.special if found.type != DOUBLE_ZERO]
            warnings += [*reduced.notes, *_warnings(explorer, survey)]
    special.sort(key=lambda point: tuple(point.parameters.values()))
    warnings += unfinished(branches, "Curve")
    nothing = OUTBREAK if reductions[0].part is Part.DISEASE_FREE else NOTHING_STABLE
    regions = _regions(surveys, names, nothing)
    warnings += _outside(surveys[-1].explorer.family, branches)
    diagram = Diagram(model, ranges, branches, special, list(dict.fromkeys(warnings)), regions)
    if not cycles:
        return diagram
    from bifurcation.two_parameter.cycles.diagram import with_cycle_curves

    with np.errstate(all="ignore"):
        hopf_curves = [border for survey in surveys for border in hopf_borders(survey.explorer)]
        return with_cycle_curves(diagram, hopf_curves, search)


def _outside(family: PlaneFamily, branches: list[Branch]) -> list[str]:
    """A warning if curves have negative states where no solution can."""
    region = Region(family.reduced, np.array([family.at(np.array(corner)) for corner in product(*family.limits)]))
    negative = [region.negative(branch.states) for branch in branches]
    numbers = [str(number) for number, states in enumerate(negative, start=1) if states]
    place = f"on all or part of curve{'s' * (len(numbers) > 1)} {listing(numbers)}"
    return region.warning([place], set().union(*negative))


def _slices_each_way(dynamics: Dynamics) -> int:
    """With the edges of the plane, which every curve meets unless it is closed or ends on others."""
    if not dynamics.effort.second_tests:
        return 2
    if dynamics.system.delays:
        return 5 if dynamics.size <= _SMALL else 3
    return 7 if dynamics.size <= _SMALL else 4 if dynamics.size <= _MEDIUM else 3


def _survey(explorer: PlaneExplorer, earlier: list[Survey]) -> Survey:
    family, grid = explorer.family, Grid(explorer.family.limits)
    count = _slices_each_way(family.dynamics)
    survey = Survey(explorer, grid, 4 * count, [other.explorer for other in earlier])
    for axis in (0, 1):
        lines = np.linspace(0, NODES - 1, count).round().astype(int)
        own = grid.nearest(1 - axis, family.reduced.p[family.indices[1 - axis]])
        if 0 < (closest := int(np.abs(lines - own).argmin())) < count - 1:
            lines[closest] = own
        for line in sorted(lines.tolist(), key=lambda line: abs(line - own)):
            if line in (0, own, NODES - 1) or not _is_crowded(explorer):
                survey.cut(axis, line)
    if not any(piece.explorer.branches for piece in explorer.slices) and family.reduced.part is not Part.ENDEMIC:
        _explain_nothing(explorer)
    _cut_across_near_misses(survey, count - 1 if count > 2 else 0)
    survey.run()
    return survey


def _is_crowded(explorer: PlaneExplorer) -> bool:
    """Long delays give endless Hopf curves of unstable states. Slices then cost much, and show the same ones again."""
    counts = [len(list(piece.explorer.special)) for piece in explorer.slices]
    return bool(explorer.family.dynamics.system.delays) and max(counts, default=0) > _CROWDED


def _cut_across_near_misses(survey: Survey, count: int) -> None:
    """A small closed curve lies where an eigenvalue comes nearest to the axis, so each cut heads for one."""
    for _ in range(count):
        misses = [
            (share, piece, survey.grid.nearest(piece.axis, value))
            for piece in survey.explorer.slices
            for share, value in piece.near_misses(of_unstable=not _is_crowded(survey.explorer))
        ]
        fresh = [(share, piece, line) for share, piece, line in misses if not survey.has_cut(1 - piece.axis, line)]
        if not fresh:
            return
        _, piece, line = min(fresh, key=lambda miss: miss[0])
        survey.cut(1 - piece.axis, line)


def _explain_nothing(explorer: PlaneExplorer) -> None:
    if any(piece.explorer.degenerate or piece.explorer.search.has_continuum for piece in explorer.slices):
        raise InputError(
            "the equilibria of this model are not isolated, so they form no curves. If it has no births or "
            "waning, give [initial] and `infected` to follow one disease-free state."
        )
    raise NumericalError(
        f"no equilibrium could be found and followed on any of {len(explorer.slices)} lines across the plane. "
        "Check the signs in the equations; [initial] near an equilibrium helps the search."
    )


def _regions(surveys: list[Survey], names: Names, nothing: str) -> Regions:
    """What is stable at a node is all that any survey found there; `nothing` names a node without any."""

    def label(positions: list[int]) -> str:
        if UNKNOWN in positions:
            return UNDETERMINED
        stable = frozenset().union(*(survey.contents[at] for survey, at in zip(surveys, positions, strict=True)))
        return names.region(stable) or nothing

    counts = [len(survey.contents) + 1 for survey in surveys]
    labels = np.array([label(list(positions)) for positions in product(*([*range(n - 1), UNKNOWN] for n in counts))])
    at_nodes = labels.reshape(counts)[tuple(survey.index for survey in surveys)]  # UNKNOWN picks the last
    used, index = np.unique(at_nodes, return_inverse=True)
    x, y = surveys[0].grid.axes
    return Regions(x, y, index.reshape(at_nodes.shape), used.tolist())


def _warnings(explorer: PlaneExplorer, survey: Survey) -> list[str]:
    family, slices = explorer.family, explorer.slices
    warnings = [caveat for piece in slices for caveat in search_caveats(piece.explorer.search)]
    if not any(piece.explorer.branches for piece in slices):
        warnings.append("The endemic equilibria are not isolated, so the curves and regions leave them out.")
    warnings += explorer.limit_warnings()
    for seed, trouble in explorer.missed()[:3]:
        warnings.append(f"The curve through the {seed.kind} point at {family.where(seed.z)} is missing: {trouble}.")
    warnings += [f"{trouble} Curves may be missing there." for piece in slices for trouble in piece.troubles()][:1]
    for corner in [corner for piece in slices for corner in piece.corners()][:1]:
        warnings.append(
            f"Stability changes at a corner of the equations, as at {family.where(corner)}. "
            "The regions show that edge, but no curve is listed for it."
        )
    for found in explorer.special:
        if not found.is_exact and found.type != DOUBLE_ZERO:
            where = family.where(found.point.u)
            warnings.append(f"The {found.type} point at {where} is degenerate, and may be less accurate than others.")
    if explorer.skipped_crossings:
        warnings.append(
            "Branch points from which no non-negative branch leaves (later towns crossing) are not followed."
        )
    if survey.unwalled is not None:
        where = family.where(np.append(np.zeros(family.size), survey.unwalled))
        warnings.append(
            f"What is stable changes near {where} although no curve was found there, as when an equilibrium runs to "
            "infinity. Such edges of the regions are approximate."
        )
    if (survey.index == UNKNOWN).any():
        warnings.append(f"The plane has too many small regions to visit; the rest are named '{UNDETERMINED}'.")
    if any(piece.explorer.has_partial_spectra for piece in slices):
        warnings.append(PARTIAL_SPECTRUM + " Curves on equilibria that are already unstable may be missing.")
    system = family.dynamics.system
    unused = [name for name, index in zip(family.names, family.indices, strict=True) if not system.depends_on(index)]
    return list(dict.fromkeys([*warnings, *(f"No equation depends on {name}." for name in unused)]))
